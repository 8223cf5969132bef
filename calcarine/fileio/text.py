"""Comparing text as people type it, and wording lists and times for them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def tidy(text: str) -> str:
    """One line with single spaces, and no control or zero-width characters."""
    # An escaped character can come as two halves.
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    visible = re.sub("[\u200b\ufeff\u2060]|\x1b\\[[0-9;]*m", "", whole)
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", visible).split())


def key_of(text: str) -> str:
    """A field's name however it was typed: `Birth date`, `birthDate` and `BIRTH-DATE` are equal."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]+", "", plain.replace("μ", "u").replace("%", "percent"))


def without_accents(text: str) -> str:
    """Ligatures and other compatibility forms are spelt out too."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def suggestion(typed: str, names: Iterable[str]) -> str:
    """A sentence that offers the nearest of `names`, or lists them."""
    by_key = {key_of(name): name for name in names}
    near = difflib.get_close_matches(key_of(typed), by_key, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{by_key[near[0]]}'?"
    shown = list(by_key.values())
    return f"Use one of: {', '.join(shown[:30])}{', …' if len(shown) > 30 else ''}."


def listed(items: Iterable[str], most: int = 8) -> str:
    """`a, b and c`, cut short after `most`."""
    names = list(items)
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def clock(seconds: float) -> str:
    """A time within a recording: 2:05, or 1:02:05."""
    minutes, rest = divmod(max(0, int(seconds)), 60)
    hours = f"{minutes // 60}:" * (minutes >= 60)
    return f"{hours}{minutes % 60:0{2 if hours else 1}}:{rest:02}"
