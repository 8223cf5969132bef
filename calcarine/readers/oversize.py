"""Refusing a file that is too large before it is hashed, copied or sent whole."""

from pathlib import Path

from calcarine.errors import InputError
from calcarine.readers import limits
from calcarine.readers.edf_header import header_if_sound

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
    header = header_if_sound(path)
    if header is None:
        return 0
    return (header.promised_records or 0) * header.record_bytes
