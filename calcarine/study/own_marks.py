"""What Calcarine wrote into an annotated copy. Read again, it is neither a note nor a stimulus."""

import re
from dataclasses import replace

from calcarine.readers.markers import OWN_BAD_SPANS, OWN_START
from calcarine.recording import Event, Recording

_PART = re.compile(r"\[\d+/(\d+)\] (.*)")
"""A long text goes on in numbered parts, which share their time."""


def without_own_marks(recording: Recording) -> Recording:
    """Whatever they mark is found again from the samples."""
    split = {
        _whole_of(event)
        for event in recording.events
        if (part := _PART.match(event.text)) and part[2].startswith(OWN_START.strip())
    }

    def is_own(event: Event) -> bool:
        if event.text.startswith(OWN_START) or event.text in OWN_BAD_SPANS.values():
            return True
        return bool(split) and _whole_of(event) in split

    return replace(recording, events=tuple(e for e in recording.events if not is_own(e)))


def _whole_of(event: Event) -> tuple[float, float, str] | None:
    """What the parts of one text have in common."""
    part = _PART.match(event.text)
    return (event.onset_s, event.duration_s, part[1]) if part else None
