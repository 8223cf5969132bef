"""The markers of a join: where a recording was paused or cut, for a time that is not known."""

import re
from functools import lru_cache

from calcarine.fileio.text import key_of
from calcarine.recording import Event

_OF_RECORDING = "(recording|rec|acquisition|data|signal)"
# Exporters carry these marks from one format into another. Each is matched without its spaces,
# hyphens and underscores. A bare "pause", "break" or "gap" may be part of the test, and is none.
_WORDS = re.compile(
    rf"(bad|edge|{_OF_RECORDING}|segment)?(boundary|discontinuity)"
    r"|newsegment|dc(correction|reset)|epoc|splice"
    rf"|{_OF_RECORDING}(gap|break|paused?|resumed?|restart(ed)?|interrupted|interruption)"
    rf"|(pause|resume|restart)(d|ed)?{_OF_RECORDING}"
)
_EEGLABS_NUMBER = re.compile(r"-99(\.0*)?")
SKIP = "bad_acq_skip"


def marks_a_join(event: Event) -> bool:
    """A skip that states its length is a loss of samples instead."""
    return names_a_join(event.text) or (event.text.casefold() == SKIP and not event.duration_s)


@lru_cache(maxsize=4096)
def names_a_join(text: str) -> bool:
    """In any of its parts, since a marker's type comes before it and a table's value after it."""
    return any(
        _WORDS.fullmatch(key_of(part)) or _EEGLABS_NUMBER.fullmatch(part.strip())
        for part in text.split("/")
    )
