"""What a table is made of."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from calcarine.fileio.spreadsheet import Value
from calcarine.results.document import Results

Row = Mapping[str, Value]
"""By the column's name. What it leaves out is missing."""


class Holds(Enum):
    """What a column holds. That settles its type in pandas, and whether it could name a patient."""

    NUMBER = auto()
    COUNT = auto()
    FLAG = auto()
    WORDS = auto()
    """Calcarine's own, and never anything from a file or a person."""
    LABEL = auto()
    """A channel's name, which is a file's own label where that names no electrode."""
    PRIVATE = auto()
    """Text that tells who the patient is, or that may quote a file or a person."""


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, Holds]
    rows_of: Callable[[Results], Iterable[Row]]
    """It is given the results as the physician has decided them."""


def all_of(holds: Holds, names: str) -> dict[str, Holds]:
    """Columns of one kind, from their names with spaces between."""
    return dict.fromkeys(names.split(), holds)


def ends_of(interval: tuple[float, float] | None, name: str) -> dict[str, Value]:
    """The two columns of an interval. `name` has `{}` in the place of `low` and `high`."""
    low, high = interval or (None, None)
    return {name.format("low"): low, name.format("high"): high}
