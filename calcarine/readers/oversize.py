"""Refusing a file that is too large before it is hashed, copied or sent whole."""

from pathlib import Path

from calcarine.errors import InputError
from calcarine.readers import limits
from calcarine.readers.edf_header import looks_like_edf, read_header

LARGE_BYTES = 1024**2
"""Any EDF's header ends before this. A smaller file costs nothing to keep, whatever it promises."""


def refuse_oversize(path: Path, name: str | None = None) -> None:
    """Raise InputError if the file passes the limit on size, or will when all of it has come."""
    size = path.stat().st_size
    if size < LARGE_BYTES:
        return
    try:
        limits.check_size(size)
        limits.check_size(_promised_bytes(path))
    except InputError as error:
        raise InputError(f"{name or path.name} cannot be read: {error}") from None


def _promised_bytes(path: Path) -> int:
    """By the header of an EDF or BDF. Any other fault is left for the reader to name."""
    with path.open("rb") as file:
        if not looks_like_edf(file.read(256)):
            return 0
        file.seek(0)
        try:
            header = read_header(file)
        except InputError:
            return 0
    return (header.promised_records or 0) * header.record_bytes
