"""A manifest: a spreadsheet with a row of details for each recording."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calcarine.details.columns import (
    NOTES,
    Column,
    Place,
    column_named,
    manifest_columns,
    nearest_column,
    orders_in,
    points_in,
    vep_column_named,
)
from calcarine.details.model import Details, is_uid
from calcarine.details.other_rows import is_of_totals, units_in
from calcarine.details.own_columns import is_plainly_own, own_cells
from calcarine.details.values import is_blank
from calcarine.details.vep_names import FIXATION, as_one
from calcarine.errors import InputError
from calcarine.fileio.names import base_name
from calcarine.fileio.tables import Row, Table, read_table
from calcarine.fileio.text import key_of, listed, sentence

_OPTIONAL = ("referrer", "study_uid")
"""Release 0.1.0 passed over columns named like these, so none may stop a manifest."""
_IF_OWN = " If it is a column of your own, start its title with 'manifest_'."
_DITTOS = {'"', "''", "”", "〃", '-"-', "ditto", "as above", "same as above"}


@dataclass(frozen=True)
class Entry:
    """One row. A fault in it fails its own study and no other."""

    source: str
    file: str
    study: str | None
    details: Details
    problem: str | None = None
    own: Mapping[str, str] = field(default_factory=dict)
    """Its cells in the columns that a batch's tables repeat, by title."""


@dataclass(frozen=True)
class Manifest:
    entries: list[Entry]
    unused_columns: list[str]
    remarks: list[str] = field(default_factory=list)
    """The rows and sheets that were passed over, and how dates were read."""


def read_manifest(path: Path) -> Manifest:
    known = manifest_columns()
    table = read_table(
        path,
        lambda title: column_named(title, known) is not None,
        "file",
        lambda title: known.get(key_of(title)) == NOTES,
    )
    others = (title for title in table.titles if column_named(title, known) is None)
    of_vep = {title: found for title in others if (found := vep_column_named(title))}
    titles = [t for t in table.titles if t not in of_vep and not is_plainly_own(t)]
    columns = match_columns(replace(table, titles=titles), known, path.name, _IF_OWN) | of_vep
    if ("file",) not in (column.place for column in columns.values()):
        raise InputError(f"{path.name} needs a column 'file' with each recording's name.")
    rows, remarks = table.rows, list(_on_the_whole(table, columns, path.name))
    if rows and (units := units_in(rows[0], columns)) is not None:
        remarks.append(f"{path.name}, row {rows[0].number} gives units, and is no study.")
        columns = {t: replace(c, hint=c.hint or units.get(t, "")) for t, c in columns.items()}
        rows = rows[1:]
    entries, are_totals = [], False
    rows = list(_without_dittos(rows))
    for row, own in zip(rows, own_cells(rows, table, columns), strict=True):
        are_totals = is_of_totals(row, columns, are_totals)
        if not are_totals and (entry := _entry(row, columns, table, path.name)):
            entries.append(replace(entry, own=own))
        else:
            what = "a row of totals" if are_totals else "a remark"
            cells = ", ".join(row.cells.values())[:60]
            remarks.append(f"{path.name}, row {row.number} was passed over as {what}: {cells}")
    return Manifest(entries, [title for title in table.titles if title not in columns], remarks)


def _on_the_whole(table: Table, columns: dict[str, Column], name: str) -> Iterator[str]:
    """Remarks on the other sheets, and on the order of the dates."""
    if table.other_sheets:
        others = listed((f"'{sheet}'" for sheet in table.other_sheets), len(table.other_sheets))
        yield (
            f"Only the sheet '{table.sheet}' of {name} is read, and not {others}. "
            "Put all recordings on one sheet."
        )
    shown = [f"{order}, as {date} shows" for order, date in orders_in(table, columns).items()]
    if len(shown) == 1:
        yield f"The dates of {name} are read {shown[0]}."
    elif shown:
        yield f"{name} has dates in both orders: {'; and '.join(shown)}. Write them as YYYY-MM-DD."


def match_columns(
    table: Table, known: Mapping[str, Place], name: str, advice: str = ""
) -> dict[str, Column]:
    """The columns that are understood. A near miss is refused, lest its values go unused."""
    columns = {title: found for title in table.titles if (found := column_named(title, known))}
    columns = _without_unfit(_patient_as_name(columns), table)
    titles: dict[Place, str] = {}
    for title, column in columns.items():
        if titles.setdefault(column.place, title) != title and column.place != NOTES:
            raise InputError(
                f"{name}: the columns '{titles[column.place]}' and '{title}' mean the same."
            )
    taken = {".".join(place).removeprefix("condition.") for place in titles} | {*_OPTIONAL}
    for title in table.titles:
        if title not in columns and (near := nearest_column(title, known)) and near not in taken:
            raise InputError(f"{name}: unknown column '{title}'. Did you mean '{near}'?{advice}")
    points, orders = points_in(table, columns), list(orders_in(table, columns))
    order = orders[0] if len(orders) == 1 else None
    return {title: replace(own, points=points, order=order) for title, own in columns.items()}


def _without_unfit(columns: dict[str, Column], table: Table) -> dict[str, Column]:
    """A second column for an optional field goes unused, as do a lab's own ids for its studies."""
    fit: dict[str, Column] = {}
    for title, column in columns.items():
        cells = (cell for row in table.rows if not is_blank(cell := row.cells.get(title, "")))
        is_second = column.place[0] in _OPTIONAL and column.place in (c.place for c in fit.values())
        if not (is_second or (column.place == ("study_uid",) and not all(map(is_uid, cells)))):
            fit[title] = column
    return fit


def _patient_as_name(columns: dict[str, Column]) -> dict[str, Column]:
    """`Patient` holds the id, unless another column does."""
    ids = [title for title, column in columns.items() if column.place == ("patient", "id")]
    names = [title for title in ids if key_of(title) == "patient" and len(ids) > 1]
    return columns | dict.fromkeys(names, Column(("patient", "name")))


def _without_dittos(rows: list[Row]) -> Iterator[Row]:
    """A ditto mark stands for the cell above; it is nobody's id."""
    above: dict[str, str] = {}
    for row in rows:
        above = {
            title: above.get(title, "") if cell.casefold() in _DITTOS else cell
            for title, cell in row.cells.items()
        }
        yield Row(row.number, above)


def _add_vep_facts(tree: dict[str, Any], cells: list[tuple[Column, str]], source: str) -> list[str]:
    """Returns a caution for each that cannot be read.

    Release 0.2.0 passed over these columns, so whatever they hold, it fails no study.
    """
    cautions = []
    for place in dict.fromkeys(column.place for column, _ in cells):
        said = [(c.part, c.value(cell)) for c, cell in cells if c.place == place]
        try:
            value = as_one(place, list(said))
            Details.parse({place[-1]: value}, "")
        except (InputError, ValueError) as error:
            cautions.append(
                sentence(f"In {source}, a value was left out: {str(error).lstrip(': ')}")
            )
            continue
        # A row that is one eye's gives that eye's fixation, and the other row may differ.
        if place == FIXATION and "condition" in tree:
            tree["condition"]["fixation"] = value
        else:
            tree[place[-1]] = value
    return cautions


def _entry(row: Row, columns: dict[str, Column], table: Table, name: str) -> Entry | None:
    source = f"{name}, row {row.number}"
    tree: dict[str, Any] = {}
    cells = {
        title: row.cells[title]
        for title in columns
        if columns[title].is_filled(row.cells.get(title))
    }
    of_vep = [
        (columns[title], cells.pop(title)) for title in [*cells] if columns[title].is_of_a_vep
    ]
    for title, cell in cells.items():
        column, branch = columns[title], tree
        for step in column.place[:-1]:
            branch = branch.setdefault(step, {})
        # Only remarks can have several columns.
        said = [branch.get(column.place[-1]), column.value(cell)]
        branch[column.place[-1]] = "; ".join(dict.fromkeys(filter(None, said)))
    file, study = tree.pop("file", ""), tree.pop("study", None)
    if not file:
        # A lone remark under the table is no row of it.
        problem = f"{source} names no file."
        return Entry(source, "", study, Details(), problem) if len(row.cells) > 2 else None
    left_out = _add_vep_facts(tree, of_vep, source)
    if "condition" in tree:
        tree["conditions"] = [tree.pop("condition") | {"recording": base_name(file)}]
    if "channels" in tree:
        pairs = re.findall(r"([^=:;,]+)[=:]([^;,]*)", tree["channels"])
        tree["channels"] = dict(pairs) or tree["channels"]
    for title, cell in cells.items():
        if ambiguity := columns[title].ambiguity(cell):
            return Entry(source, file, study, Details(), f"{source}: {title}: {ambiguity}")
    tree["cautions"] = [
        f"In {name}, '{title}' holds a number, which was read as a spreadsheet's date; check it."
        for title, cell in cells.items()
        if columns[title].day_numbered(cell)
    ]
    tree["cautions"] += left_out
    if table.caution and not "".join(row.cells.values()).isascii():
        tree["cautions"].append(table.caution)
    try:
        return Entry(source, file, study, Details.parse(tree, source))
    except InputError as error:
        return Entry(source, file, study, Details(), str(error))
