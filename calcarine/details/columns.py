"""Which field of the details a spreadsheet's column title means."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import permutations, product
from typing import Literal

from calcarine.details.form import Form
from calcarine.details.model import Condition, Details
from calcarine.details.values import Order, in_order, is_blank, is_blank_name, order_shown
from calcarine.details.vep_names import FIXATION, meaning_of, with_unit
from calcarine.fileio.tables import Table
from calcarine.fileio.text import key_of

Place = tuple[str, ...]
Points = Literal["decimal", "thousands", "unclear"]

NOTES = ("notes",)

_OWN_NAMES: dict[Place, str] = {
    ("file",): "file,filename,recording,recordings,path,recording file,edf,edf file",
    ("study",): "study,visit,study id,visit id",
    ("patient", "id"): "id,patient,subject,subject id,patient no,patient number,pid",
    ("patient", "name"): "name,full name",
    ("glasses", "worn"): "glasses,wearing glasses,wore glasses,glasses on",
    ("stimulus", "kind"): "stimulus,protocol",
    NOTES: "remark,observations",
    ("technician",): "tech,operator",
    ("acuity", "right"): "va right,va r,va od,right va,od va,visual acuity right",
    ("acuity", "left"): "va left,va l,va os,left va,os va,visual acuity left",
}
_NOT_COLUMNS = {"recordings", "conditions", "cautions", "recording"}
OF_A_VEP = {"field_deg", "distance_cm", "fixation", "impedance_kohm"}
"""Their titles are known to `vep_names`."""
_SUFFIX = re.compile(r"(.*?)\s*[(\[]([^)\]]*)[)\]]\W*")
_MEASURED = re.compile(r"_(ms|hz|d|mm|lux|years|percent|arcmin|cd_m2|uv|s)\b")
_REACHES_THOUSANDS = re.compile(r".*_(hz|lux|arcmin|cd_m2|s)")
_GROUPED = re.compile(r"['+]?([1-9]\d{0,2})([.,])(\d{3})(?![\d.,])(.*)")
_DAYS = (("patient", "birth_date"), ("recorded_on",))
# Five digits reach from 1927 to 2064. Four could be a year.
_DAY_NUMBER = re.compile(r"([1-5]\d{4})([.,]\d+)?")
_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True)
class Column:
    place: Place
    hint: str = ""
    """What the title adds in brackets: a unit, or the order of a date's parts."""
    points: Points = "decimal"
    """What the point of 1.200 is in its table."""
    part: str = ""
    """The one electrode or eye that the column is about."""
    order: Order | None = None
    """Of day and month in the slashed dates of its table, if these show one."""

    @property
    def is_of_a_vep(self) -> bool:
        return self.place[-1] in OF_A_VEP

    @property
    def stated_order(self) -> Order | None:
        """The order of a date's parts that the title gives, as `(dd/mm/yyyy)` does."""
        if re.match(r"(d+|t+|j+)\W?m+", self.hint, re.IGNORECASE):
            return "day first"
        if re.match(r"m+\W?d+", self.hint, re.IGNORECASE):
            return "month first"
        return None

    def is_filled(self, cell: str | None) -> bool:
        """Whether a cell of this column says anything."""
        if self.place == ("patient", "name"):
            return not is_blank_name(cell)
        return not is_blank(cell)

    def day_numbered(self, cell: str) -> date | None:
        """The date that a spreadsheet shows as a number when the cell has lost its format."""
        number = _DAY_NUMBER.fullmatch(cell) if self.place in _DAYS else None
        return _DAY_ZERO + timedelta(int(number[1])) if number else None

    def ambiguity(self, cell: str) -> str | None:
        if self.points == "unclear" and (grouped := self._grouped(cell)):
            whole, _, rest, _ = grouped.groups()
            return f"'{cell}' is ambiguous: write {whole}{rest} or {whole}.{rest}0"
        return None

    def _grouped(self, cell: str) -> re.Match[str] | None:
        plain = unicodedata.normalize("NFKC", cell)
        return _GROUPED.fullmatch(plain) if _REACHES_THOUSANDS.fullmatch(self.place[-1]) else None

    def value(self, cell: str) -> str:
        if self.is_of_a_vep:
            return cell if self.place == FIXATION else str(with_unit(cell, self.hint))
        if numbered := self.day_numbered(cell):
            return numbered.isoformat()
        if self.points == "thousands" and (grouped := self._grouped(cell)):
            whole, mark, rest, unit = grouped.groups()
            cell = f"{whole}{'.' * (mark == ',')}{rest}{unit}"
        hint = self.hint.casefold()
        if self.place in _DAYS and self.stated_order:
            return in_order(re.sub(r"^(\d\d?)\W(\d\d?)\W", r"\1/\2/", cell), self.stated_order)
        if self.place in _DAYS and self.order:
            return in_order(cell, self.order)
        measured = _MEASURED.search(" ".join(self.place))
        if hint == "logmar" or (hint and measured and re.fullmatch(r"[-+−\d., ]+", cell)):
            return f"{cell} {self.hint}"
        return cell


def points_in(table: Table, columns: Mapping[str, Column]) -> Points:
    """From the table's other numbers. Semicolons between cells hint at decimal commas too."""
    if table.separator is None:
        return "decimal"  # A workbook holds numbers, not their spelling.
    numbers = [
        unicodedata.normalize("NFKC", cell)
        for title, column in columns.items()
        if _MEASURED.search(" ".join(column.place)) or column.place[0] == "acuity"
        for row in table.rows
        if (cell := row.cells.get(title))
    ]
    commas, points = (
        any(re.search(rf"\d{mark}(\d\d?|\d{{4,}})(?!\d)|(?<!\d)0{mark}\d", n) for n in numbers)
        for mark in (",", r"\.")
    )
    if commas != points:
        return "thousands" if commas else "decimal"
    return "unclear" if commas or table.separator == ";" else "decimal"


def orders_in(table: Table, columns: Mapping[str, Column]) -> dict[Order, str]:
    """Each order of day and month that the table's dates show, with the first date that does."""
    dated = [
        t for t, column in columns.items() if column.place in _DAYS and not column.stated_order
    ]
    found: dict[Order, str] = {}
    for row in table.rows:
        for cell in (row.cells.get(title, "") for title in dated):
            if order := order_shown(cell):
                found.setdefault(order, f"'{cell}' in row {row.number}")
    return found


def _leaves(
    form: type[Form], above: tuple[tuple[str, ...], ...] = ()
) -> Iterator[tuple[tuple[str, ...], ...]]:
    """For each field, the spellings of each step of its path; the first is the proper one."""
    for name, field in form.model_fields.items():
        step = (name, *filter(None, form.synonyms.get(name, "").split(",")))
        if isinstance(field.annotation, type) and issubclass(field.annotation, Form):
            yield from _leaves(field.annotation, (*above, step))
        elif name not in _NOT_COLUMNS | OF_A_VEP:
            yield (*above, step)


@cache
def manifest_columns() -> dict[str, Place]:
    """Every spelling: `glasses.right.sphere_d` is also `Sphere OD` and `right sphere`."""
    known = {
        key_of(name): place for place, names in _OWN_NAMES.items() for name in names.split(",")
    }
    leaves = [*_leaves(Details), *_leaves(Condition, (("condition",),))]
    for shortened in (False, True):
        for steps in leaves:
            place = tuple(step[0] for step in steps)
            if shortened and (len(steps) == 1 or place[-1] in ("right", "left")):
                continue
            for words in product(*steps[shortened:]):
                for order in permutations(words):
                    known.setdefault(key_of(" ".join(order)), place)
    return known


def column_named(title: str, known: Mapping[str, Place]) -> Column | None:
    if key_of(title) in known:
        return Column(known[key_of(title)])
    if match := _SUFFIX.fullmatch(title) or re.fullmatch(r"(.*)[ _](mm|[dD])", title):
        place = known.get(key_of(match[1]))
        return Column(place, match[2].strip()) if place else None
    return None


def vep_column_named(title: str) -> Column | None:
    """A column for the field, the distance, fixation or impedances."""
    if meaning := meaning_of(title):
        return Column(meaning.place, meaning.unit, part=meaning.part)
    if (match := _SUFFIX.fullmatch(title)) and (meaning := meaning_of(match[1])):
        return Column(meaning.place, match[2].strip(), part=meaning.part)
    return None


def nearest_column(title: str, known: Mapping[str, Place]) -> str | None:
    """The column that a title is most likely a misspelling of."""
    bare = match[1] if (match := _SUFFIX.fullmatch(title)) else title
    key = key_of(bare)
    near = difflib.get_close_matches(key, [k for k in known if abs(len(k) - len(key)) <= 2], 1, 0.8)
    return ".".join(known[near[0]]).removeprefix("condition.") if near else None
