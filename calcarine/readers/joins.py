"""The markers of a join: where a recording was paused or cut, for a time that is not known."""

import re

from calcarine.recording import Event

# Exporters carry these marks from one format into another. EEGLAB's numeric boundary is -99.
_MARK = re.compile(r"(.*/)?((BAD |EDGE )?boundary|-99(\.0*)?|New Segment(/.*)?)", re.IGNORECASE)
SKIP = "bad_acq_skip"


def marks_a_join(event: Event) -> bool:
    """A skip that states its length is a loss of samples instead."""
    is_skip = event.text.casefold() == SKIP and not event.duration_s
    return is_skip or _MARK.fullmatch(event.text) is not None
