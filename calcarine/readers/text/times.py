"""How a table says that a column holds times, and in which unit."""

import re
import unicodedata
from functools import lru_cache

_WORDS = "time|times|t|latency|zeit|latenz|temps|latence|tiempo|tempo|latencia|latenza|tijd|tid"
_WORDS += "|czas|čas|aika|idő|zaman|время|χρόνος|时间|時間|시간"
_MS_PER = {
    1e-3: "us|μs|usec|μsec|microsec[a-z]*|мкс",
    1.0: "ms|msecs?|mseg|mi[l]+ise[ckg][a-z]*|мс|毫秒|ミリ秒",
    1000.0: "s|secs?|sek|seg|se[ckg][ou]nd[a-z]*|с|сек|秒",
}
_ANY_UNIT = "|".join(_MS_PER.values())
_TITLE = re.compile(rf"(?:{_WORDS})(?:[\W_]+(?:(?:in|en) )?({_ANY_UNIT}))?[\W_]*")
_WORDY_TITLE = re.compile(rf"(?:{_WORDS})[ _][^\d:=]*[(\[]({_ANY_UNIT})[)\]]")
_TITLE_WITH_A_REMARK = re.compile(rf"(?:{_WORDS}) ?[(\[](?![x×]? ?[\d.,]+ ?\w+[)\]])")
"""As `Time (0-300 ms)`. The numbers under `Time (0.1 ms)` may be in either unit."""
_WITHIN_A_TITLE = re.compile(
    rf"(?<![^\W\d_])(?:({_MS_PER[1.0]})|(?:time|latency)[\W_]+({_ANY_UNIT}))(?![^\W\d_])"
)
_QUANTITY = re.compile(rf"([-+−–]?[\d.,]*\d(?:e[-+]?\d+)?) ?({_ANY_UNIT})(?![^\W_])", re.I)


def _plain(text: str) -> str:
    """`TimeMs` is two words."""
    spaced = re.sub(r"(?<=[a-z])(?=Ms\b)", " ", text)
    return unicodedata.normalize("NFKC", spaced).casefold().strip()


def ms_per_unit(unit: str) -> float | None:
    """The size of a unit of time that stands alone, perhaps in brackets."""
    bare = _plain(unit).strip("()[]. ")
    return next((ms for ms, names in _MS_PER.items() if re.fullmatch(names, bare)), None)


def is_time_title(title: str) -> bool:
    """Whether a title is a word for time, with or without a unit."""
    return _TITLE.fullmatch(_plain(title)) is not None


@lru_cache(4096)
def ms_per_tick(title: str) -> float | None:
    """The unit that a column's title gives its times. A remark such as `Sweep: 320 ms` is none."""
    plain = _plain(title)
    if match := _TITLE.fullmatch(plain):
        return ms_per_unit(match[1] or "")
    if match := _WORDY_TITLE.fullmatch(plain):
        return ms_per_unit(match[1])
    if _QUANTITY.search(plain) and not _TITLE_WITH_A_REMARK.match(plain):
        return None
    if match := _WITHIN_A_TITLE.search(plain):
        return ms_per_unit(match[1] or match[2])
    return ms_per_unit(plain)


def split_time(cell: str) -> tuple[str, float] | None:
    """The digits of a time such as `-50 ms`, and its unit in ms."""
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell).strip())
    if match and (unit_ms := ms_per_unit(match[2])):
        return match[1], unit_ms
    return None


def holds_a_time(text: str) -> bool:
    """Whether a text holds a number with a unit of time."""
    return _QUANTITY.search(_plain(text)) is not None
