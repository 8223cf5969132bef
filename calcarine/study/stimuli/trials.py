"""The puffs and tones of a study, put together into trials."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calcarine.details.model import Details
from calcarine.fileio.text import listed
from calcarine.readers.markers import by_text
from calcarine.readers.triggers import pulse_onsets
from calcarine.recording import Event, Kind, Recording
from calcarine.study.stimuli.conditions import Train, once

_PUFF = re.compile(r"puff|(?<![a-z])(air|us|ucs)(?![a-z])", re.IGNORECASE)
_TONE = re.compile(r"tone|sound|beep|(?<![a-z])cs(?![a-z])", re.IGNORECASE)
_ENDING = re.compile(r"(?<![a-z])(off|offset|end|stop)(?![a-z])", re.IGNORECASE)
_PAIRED_WITHIN_S = 3.0
_SAME_S = 0.1
_LEAST_UNNAMED = 3


@dataclass(frozen=True, order=True)
class Trial:
    recording: int
    at_s: float
    kind: Literal["puff", "paired", "tone"]
    puff_after_s: float | None
    tone_s: float = 0.0
    """The tone's length; 0 if unknown."""


@dataclass(frozen=True)
class Trials:
    trials: list[Trial]
    problem: str | None = None


def find_trials(recordings: Sequence[Recording], details: Details, found: list[Train]) -> Trials:
    conditioning = details.stimulus.kind == "conditioning"
    delay_s = (details.stimulus.delay_ms or 0) / 1000
    trains = found if details.conditions else []
    if problem := next((train.problem for train in trains if train.problem), None):
        return Trials([], problem)
    trials: list[Trial] = []
    for number, recording in enumerate(recordings):
        stated = {
            f"{train.name} {train.condition.marker_text or ''}": [
                Event(e.onset_s, e.text, train.condition.duration_s or e.duration_s)
                for e in train.events.get(number, [])
            ]
            for train in trains
        }
        markers = stated or by_text(e for e in recording.events if not _ENDING.search(e.text))
        named = [text for text in markers if _TONE.search(text)]
        tones = [event for text in named for event in markers.pop(text)] or _on_line(recording)
        puffs = [text for text in markers if _PUFF.search(text)]
        if not puffs:
            puffs = [text for text in markers if stated or len(markers[text]) >= _LEAST_UNNAMED]
            if len(puffs) > 1 and (conditioning or not stated):
                return Trials([], _unclear(puffs))
        puffs_s = [event.onset_s + delay_s for text in puffs for event in markers[text]]
        tones = once(tones, _SAME_S) if conditioning else []
        trials += _trials(number, recording, tones, puffs_s)
    if conditioning and trials and all(trial.kind == "puff" for trial in trials):
        return Trials([], "no marker is named as the tone; name one 'tone' under 'conditions'")
    return Trials(trials, None if trials else "the recording has no markers of air puffs")


def _unclear(texts: list[str]) -> str:
    return (
        f"it is unclear which of the markers {listed(texts)} is the puff; "
        "name it 'puff', and any tone 'tone', under 'conditions' in the details"
    )


def _tone_line(recording: Recording) -> int | None:
    lines = recording.usable(Kind.TRIGGER, Kind.OTHER)
    return next((i for i in lines if _TONE.search(recording.channels[i].label)), None)


def _on_line(recording: Recording) -> list[Event]:
    index = _tone_line(recording)
    return [] if index is None else [Event(at_s, "tone") for at_s in pulse_onsets(recording, index)]


def _tone_length_s(recording: Recording, tone: Event) -> float:
    index, segment = _tone_line(recording), recording.segment_at(tone.onset_s)
    if tone.duration_s or index is None or segment is None:
        return tone.duration_s
    rate_hz = recording.channels[index].rate_hz
    first = max(0, round((tone.onset_s - segment.start_s) * rate_hz) - 2)
    span = segment.samples(rate_hz)[first : first + round(_PAIRED_WITHIN_S * rate_hz)]
    line = recording.samples.read([index], span.start, span.stop)[0]
    line = line[np.isfinite(line)]
    level = np.abs(line - line[:1])
    length_s = float(np.sum(level > level.max(initial=0) / 2)) / rate_hz
    # A brief pulse marks the tone's start and says nothing of its length.
    return length_s if length_s > _SAME_S else 0.0


def _trials(
    number: int, recording: Recording, tones: list[Event], puffs_s: list[float]
) -> list[Trial]:
    alone = [event.onset_s for event in once([Event(at_s, "") for at_s in puffs_s], _SAME_S)]
    trials = []
    for tone in reversed(tones):
        puff_s = next((s for s in alone if 0 <= s - tone.onset_s <= _PAIRED_WITHIN_S), None)
        length_s = _tone_length_s(recording, tone)
        if puff_s is None:
            trials.append(Trial(number, tone.onset_s, "tone", None, length_s))
        else:
            alone.remove(puff_s)
            trials.append(Trial(number, tone.onset_s, "paired", puff_s - tone.onset_s, length_s))
    return sorted(trials + [Trial(number, at_s, "puff", 0.0) for at_s in alone])
