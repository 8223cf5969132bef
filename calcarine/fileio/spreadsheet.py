"""Writing CSV that a spreadsheet opens as it was meant."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

Value = str | float | Decimal | None

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SIGNED_NUMBER = re.compile(r"(-[0-9]+|\+[0-9]{1,6})(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?")
"""After a plus, more digits are a telephone's."""


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Value]]) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that starts like a formula stays text."""
    return "\ufeff".encode() + csv_rows([header, *rows])


def csv_rows(rows: Iterable[Sequence[Value]]) -> bytes:
    """Further rows for a file that `csv_bytes` began."""
    output = io.StringIO()
    csv.writer(output).writerows([_written(value) for value in row] for row in rows)
    return output.getvalue().encode(errors="replace")


def as_typed(cell: str) -> Value:
    """A person's cell. A number with a sign is no formula, and must stay a number."""
    if _SIGNED_NUMBER.fullmatch(cell):
        return Decimal(cell)
    return cell


def _written(value: Value) -> Value:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"  # R, pandas and spreadsheets all know these.
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    ):
        return f"'{value}"
    return value
