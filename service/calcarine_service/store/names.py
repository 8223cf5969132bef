"""Making names that others chose safe to keep in the database and to use as file names."""

import re

from calcarine.fileio.names import base_name, name_key

MAX_NAME_BYTES = 255
# Leaves room for a study's id and the longest ending that the service adds.
MAX_STEM_BYTES = 200

SHORT_TEXT = r"^[^\x00]{0,200}$"
"""The pattern of a typed name or word. PostgreSQL refuses text that holds a NUL."""
_CONTROL_OR_UNDECODED = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_ENDING = re.compile(r"(\.study)?\.[a-z0-9]{1,10}$", re.IGNORECASE)


def printable(text: str) -> str:
    return _CONTROL_OR_UNDECODED.sub("_", text)


def safe_file_name(name: str) -> str:
    """The last part of `name`, printable, and cut to what a file system takes, ending kept."""
    name = printable(base_name(name))
    if not name.strip(". "):
        return "unnamed"
    ending = match.group() if (match := _ENDING.search(name)) else ""
    return _cut(name.removesuffix(ending), MAX_NAME_BYTES - len(ending.encode())) + ending


def report_stem(stem: str) -> str:
    """A stem for a study's files in the outbox; never one that would hide them."""
    return _cut(safe_file_name(stem).lstrip(". "), MAX_STEM_BYTES)


def lookup_key(name: str) -> str:
    """Equal for names that a Windows share or macOS would take for the same file."""
    return name_key(safe_file_name(name))


def _cut(text: str, size_bytes: int) -> str:
    return text.encode()[:size_bytes].decode(errors="ignore")


def order_key(accession_number: str) -> str:
    return accession_number.casefold()
