"""What the technician wrote during a recording, apart from the stimuli's markers."""

import re
from collections import Counter

from calcarine.readers.joins import marks_a_join
from calcarine.recording import Event, Recording

_MOST_REPEATS, _MOST_NOTES = 9, 300
_CODE = re.compile(r"(.*/)?[SRT]? *[-+]?[\d.]*", re.IGNORECASE)
_CLINICAL = re.compile(
    r"seiz|\bsz\b|ictal|convuls|absence|jerk|myoclon|\bclonic|\btonic|twitch|shak|stiff|star(e|ing)\b"
    r"|unrespons|not respond|no response|spike|\baura\b|\bspell\b|\bfit\b|episode|patient event"
    r"|push.?button|anfall|krampf|\bcrise|crisi|aanval|приступ|судорог"
    r"|发作|發作|発作|抽搐|痉挛|痙攣|けいれん|발작",
    re.IGNORECASE,
)
_NO_DRIVING = re.compile(r"no response to (the )?(phot|flash|ips)|(photic|ips)\W*no response", re.I)
"""Of the EEG, and not of the patient."""


def tells_of_an_event(text: str) -> bool:
    """Whether a note may be about a clinical event. It only decides what is shown first."""
    return bool(_CLINICAL.search(_NO_DRIVING.sub("", text)))


def notes_of(recording: Recording) -> list[Event]:
    """In order. Codes are no notes, nor is a text that repeats as a stimulus's marker does."""
    counts = Counter(event.text for event in recording.events)
    urgent = set(filter(tells_of_an_event, counts))
    plain = {t for t, count in counts.items() if count <= _MOST_REPEATS and not _CODE.fullmatch(t)}
    written = urgent | plain
    notes = [e for e in recording.events if e.text in written and not marks_a_join(e)]
    return sorted(sorted(notes, key=lambda note: note.text not in urgent)[:_MOST_NOTES])
