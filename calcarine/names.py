"""File names, as they compare on Windows and macOS, where they are typed."""

import re
import unicodedata


def name_key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def base_name(typed: str) -> str:
    """The last part of a path that a file or a person gave, whichever slash it uses."""
    return re.split(r"[\\/]", typed)[-1]


def is_hidden(name: str) -> bool:
    """Whether a system or an editor made this file or folder for itself."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")
