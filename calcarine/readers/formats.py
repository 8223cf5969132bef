"""The table of formats. A new format is one new module and one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from calcarine.details.model import Details
from calcarine.readers import edf, edf_header
from calcarine.recording import Recording

HEAD_BYTES = 65_536


@dataclass(frozen=True)
class Companion:
    """A file that belongs beside a recording."""

    name: str
    required: bool = True


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[bytes], bool]
    """Decides from the first `HEAD_BYTES` of a file."""
    read: Callable[[Path, Details], Recording]
    """Raises InputError with a clause that can follow 'FILE cannot be read: '."""
    companions: Callable[[Path], list[Companion]] = lambda path: []
    is_short: Callable[[Path], bool] = lambda path: False


FORMATS = (
    Format("EDF or BDF", edf_header.looks_like_edf, edf.read_edf, is_short=edf.edf_is_short),
)


def format_of(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    return next((format for format in FORMATS if format.recognises(head)), None)
