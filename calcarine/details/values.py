"""Single values as people type them. Each parser raises ValueError with the fix."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Literal, TypeVar

from calcarine.fileio.text import key_of, suggestion, tidy
from calcarine.recording.units import voltage_unit

T = TypeVar("T")
Order = Literal["day first", "month first"]

ORDERS: tuple[Order, ...] = ("day first", "month first")
_SLASHED = re.compile(r"'?(\d\d?) ?([-/ ]) ?(\d\d?) ?\2 ?(\d{4})(?:[T ,]+\d\d?:\d\d.*)?")

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_BLANKS = {"", "-", "--", "–", "—", "?", "~", "n/a", "#n/a", "null", "unknown", "not known"}
_NUMBER = re.compile(r"([+-]?) ?(\d[\d., ']*\d|\d|[.,]\d+)\.?(e[+-]?\d+)? ?(.*)")


def is_blank(value: object) -> bool:
    return value in (None, "NaN", "nan") or (
        isinstance(value, str) and tidy(value).casefold() in _BLANKS
    )


def is_blank_name(value: object) -> bool:
    """Null is a surname. Programs write a gap as `null` or `NULL`."""
    return is_blank(value) and tidy(str(value)) != "Null"


def folded(value: object) -> str:
    """A single value in lower case, with plain dashes and apostrophes."""
    if isinstance(value, dict | list | tuple):
        raise ValueError("expected a single value, not a list or a group")
    text = unicodedata.normalize("NFKC", tidy(str(value))).casefold()
    return re.sub("[−–—]", "-", text).replace("’", "'").replace("′", "'").lstrip("'")


def text(value: object) -> str:
    folded(value)
    return tidy(str(value))


def _digits(digits: str) -> float:
    """Read digits with a decimal point or comma, and perhaps marks between thousands."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f"'{digits}' is ambiguous: write {digits.replace(',', '')} "
            f"or {digits.replace(',', '.')}"
        )
    if re.fullmatch(r"\d*[.,]?\d+", digits):
        return float(digits.replace(",", "."))
    grouped = re.fullmatch(r"(\d{1,3}(?:([., '])\d{3})(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits)
    if not grouped:
        raise ValueError(f"'{digits}' is not a number")
    return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")


def number(low: float, high: float, *units: str, **scaled: float) -> Callable[[object], float]:
    """A parser for a number in a range, typed bare, with one of `units`, or a `scaled` unit."""
    factors = {"": 1.0} | dict.fromkeys(units, 1.0) | scaled

    def parse(value: object) -> float:
        match = _NUMBER.fullmatch(folded(value).replace("°", " deg"))
        if not match or isinstance(value, bool):
            raise ValueError(f"'{value}' is not a number")
        unit = match[4].replace(" ", "").replace("^", "").rstrip(".")
        if unit not in factors:
            wanted = f" in {units[0]}" if units else ""
            raise ValueError(f"'{value}' should be a number{wanted}")
        size = float(f"{match[1]}{_digits(match[2]):.17f}{match[3] or ''}") * factors[unit]
        if not low <= size <= high:
            raise ValueError(f"'{value}' is outside the possible range, {low:g} to {high:g}")
        return size

    return parse


def choice(spellings: Mapping[T, str]) -> Callable[[object], T]:
    """A parser for one of a few values; each maps to its other spellings, split by commas."""
    known = {
        key_of(word): result
        for result, words in spellings.items()
        for word in (str(result), *words.split(","))
        if key_of(word)
    }

    def parse(value: object) -> T:
        if (key := key_of(folded(value))) in known:
            return known[key]
        names = [w.split(",")[0] if isinstance(r, bool) else str(r) for r, w in spellings.items()]
        raise ValueError(f"'{value}' is not understood. {suggestion(str(value), names)}")

    return parse


yes_or_no = choice({True: "yes,y,1,t,on,ja,oui,si,wahr", False: "no,n,0,f,off,nein,non,falsch"})
eye = choice(
    {
        "right": "r,od,re,right eye,r eye,rt,od right,right od,rechts",
        "left": "l,os,le,left eye,l eye,lt,os left,left os,links",
        "both": "b,ou,be,both eyes,binocular",
    }
)
sex = choice({"F": "female,woman,w", "M": "male,man", "X": "other,o,diverse,d,intersex"})
age_years = number(
    0,
    125,
    "years",
    "year",
    "y",
    "yr",
    "yrs",
    "yo",
    "y/o",
    "y.o",
    "yearsold",
    months=1 / 12,
    mo=1 / 12,
    weeks=7 / 365.25,
)
check_arcmin = number(
    0.5, 1200, "arcmin", "'", "min", "minutes", "minarc", deg=60, degree=60, degrees=60
)
luminance = number(0, 10_000, "cd/m2", "cdm2", "cdm-2", "nit", "nits")
_dioptres = number(-40, 40, "d", "ds", "dc", "dpt", "dioptres", "diopters", "sph", "cyl")
_percent = number(0, 100, "%", "percent")


def dioptres(value: object) -> float:
    return 0.0 if folded(value) in ("plano", "pl", "ds", "sph") else _dioptres(value)


def percent(value: object) -> float:
    size = _percent(value)
    if 0 < size < 1 and "%" not in str(value):
        raise ValueError(f"'{value}' is ambiguous: write {size * 100:g} or {size:g}%")
    return size


def voltage(value: object) -> str:
    if unit := voltage_unit(text(value)):
        return unit
    raise ValueError(f"'{value}' is not a unit of voltage. Use one of: uV, mV, V, nV.")


_LOW_VISION = {"cf": 1.9, "hm": 2.3, "lp": 2.7, "pl": 2.7, "nlp": 3.0, "npl": 3.0}


def logmar(acuity: str) -> float:
    """Snellen (6/9, 20/30), decimal (0.67) or `logMAR 0.2` as logMAR.

    Counting fingers, hand movements and light perception get values that only keep their order.
    """
    plain = folded(acuity)
    if key_of(plain) in _LOW_VISION:
        return _LOW_VISION[key_of(plain)]
    if "logmar" in plain:
        return number(-0.5, 3)(plain.replace("logmar", "").strip())
    snellen = re.fullmatch(r"([\d.,]+) ?[/⁄] ?([\d.,]+)(?: ?[+-]\d?| ?p)?", plain)
    try:
        if snellen:
            ratio = number(0.1, 20)(snellen[1]) / number(1, 2000)(snellen[2])
        else:
            ratio = number(0.005, 2.5)(plain)
    except ValueError:
        raise ValueError(
            f"'{acuity}' is not an acuity: write it like 6/9, 20/30, 0.67 or logMAR 0.2 "
            "(in a spreadsheet, format the column as text so that it does not become a date)"
        ) from None
    return -math.log10(ratio)


def acuity(value: object) -> str:
    logmar(text(value))
    return text(value)


def month_number(word: str) -> int | None:
    found = [i for i, name in enumerate(_MONTHS, 1) if len(word) >= 3 and name.startswith(word)]
    return found[0] if found else None


def order_shown(text: str) -> Order | None:
    """The order that a date such as 25/03/1984 shows, since it is a date in no other."""
    parts = _SLASHED.fullmatch(text)
    if parts is None:
        return None
    first, second = int(parts[1]), int(parts[3])
    if 1 <= second <= 12 < first <= 31:
        return "day first"
    if 1 <= first <= 12 < second <= 31:
        return "month first"
    return None


def in_order(text: str, order: Order) -> str:
    """A date such as 03/04/1984 as YYYY-MM-DD. Any other text is returned as it is."""
    parts = _SLASHED.fullmatch(text)
    if parts is None:
        return text
    if order == "day first":
        return f"{parts[4]}-{parts[3]}-{parts[1]}"
    return f"{parts[4]}-{parts[1]}-{parts[3]}"


def day(value: object) -> date:
    """A date with a four-digit year. Dots mean day first; 03/04/1984 is refused as ambiguous."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    plain = re.sub(r"[t ,]+\d{1,2}:\d\d.*$", "", folded(value))
    plain = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b", "", plain)
    plain = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", plain)
    parts = re.findall(r"\d+|[a-z]+", plain)
    numbers = [int(part) for part in parts if part.isdigit()]
    months = [month_number(part) for part in parts if not part.isdigit()]
    years = [int(part) for part in parts if part.isdigit() and len(part) == 4]
    if len(parts) != 3 or len(years) != 1 or None in months or len(months) > 1:
        raise ValueError(f"'{value}' is not a date with a four-digit year: write it as YYYY-MM-DD")
    year = years[0]
    numbers.remove(year)
    first, second = numbers[0], months[0] if months and months[0] else numbers[1]
    if months or (len(parts[0]) != 4 and ("." in plain or first > 12 or first == second)):
        first, second = second, first
    elif len(parts[0]) != 4 and second <= 12:
        raise ValueError(
            f"'{value}' is ambiguous: write {year}-{second:02}-{first:02} "
            f"or {year}-{first:02}-{second:02}"
        )
    try:
        if year < 1890:
            raise ValueError
        return date(year, first, second)
    except (ValueError, OverflowError):
        raise ValueError(f"'{value}' is not a possible date: write it as YYYY-MM-DD") from None
