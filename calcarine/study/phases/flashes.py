"""The photic stimulation that a recording tells of, whatever the details say of the stimulus."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calcarine.details.model import Condition, Details
from calcarine.recording import Event, Recording
from calcarine.results.phases import NOT_AWAKE, Phase
from calcarine.results.protocols import protocol_of
from calcarine.study.phases.layers import joined
from calcarine.study.phases.noted import NOMINAL_S, Noted
from calcarine.study.stimuli.conditions import Train
from calcarine.study.stimuli.lights import Period, even_runs, find_flashes, rate_in

_TRAIN_S = 10.0
"""Customary, for a train whose length nothing gives."""
UNKNOWN_TRAIN_S = 60.0
"""The longest that such a train may have lasted."""
_PAUSE_S = 30.0
"""Trains that are closer than this belong to one stimulation."""
_FEWEST_RATES = 3
"""Notes or triggers with no word for flashes must show so many rates to be taken for them."""
_FASTEST_VEP_HZ = 4.2
_ONLY_A_RATE = re.compile(r"([a-z ]+/)?(stim\w*|fs)?\W*[\d.,]+ ?(hz|/s|гц)\W*", re.IGNORECASE)
_FLASH_ALONE = re.compile(r"flash|blitz|flits", re.IGNORECASE)


@dataclass(frozen=True)
class Flashes:
    trains: list[Period]
    """One of unknown rate stands for all that the notes only frame."""
    phases: list[Phase]


def marked_flashes(
    recording: Recording, number: int, noted: Noted, trains: Sequence[Train], details: Details
) -> Flashes:
    """`trains` are the study's stimuli. Those of another protocol are never flashes."""
    is_routine = details.stimulus.kind in (None, "photic")
    own = [t for t in trains if number in t.events and _may_be_flashes(t, details)]
    taken = {e for t in trains if t not in own for e in t.events.get(number, [])}
    worded = [n.event for n in noted.notes if n.begins("photic") and n.event not in taken]
    singly = _singly_marked(number, worded)
    if details.stimulus.kind is None and _is_a_flash_vep(singly, worded):
        return Flashes([], [])
    counted = {event for event in worded if _lies_in(event.onset_s, singly)}
    apart = taken | counted | {event for event in worded if rate_in(event.text)}
    notes = [n for n in noted.notes if n.event not in apart or not n.begins("photic")]
    frames = list(noted.provocation("photic", notes, (), ("hyperventilation", *NOT_AWAKE)))
    announced = [event for event in worded if rate_in(event.text) and event not in counted]
    found = list(singly)
    if is_routine:
        announced += _bare_rates(recording, is_expected=bool(worded))
        triggered = _triggered(recording, number, own, frames, details)
        found += [period for period in triggered if not _repeats(period, singly)]
    found += [p for p in _announced(number, sorted({*announced}), noted) if not _repeats(p, found)]
    found += _only_framed(number, frames, found)
    frames = [frame for frame in frames if not frame.end_assumed] + _begun(frames, found)
    lit = [noted.phase("photic", p.start_s, p.end_s, p.length_assumed) for p in found]
    return Flashes(found, joined([*frames, *lit], _PAUSE_S))


def _may_be_flashes(train: Train, details: Details) -> bool:
    """Without a stimulus in the details, a condition is a VEP's unless it gives a rate."""
    if details.stimulus.kind:
        return protocol_of(details.stimulus.kind) == "photic"
    condition = train.condition
    return not details.conditions or bool(condition.frequency_hz and not condition.eye)


def _singly_marked(number: int, worded: list[Event]) -> list[Period]:
    by_text: dict[str, list[Event]] = {}
    for event in worded:
        by_text.setdefault(event.text, []).append(event)
    trains = (Train(text, Condition(), {number: events}) for text, events in by_text.items())
    return [run for train in trains for run in even_runs(train)]


def _is_a_flash_vep(singly: list[Period], worded: list[Event]) -> bool:
    """Slow flashes at one rate, with no other word for them."""
    rates = _rates(singly)
    is_slow = len(rates) == 1 and min(rates) <= _FASTEST_VEP_HZ
    return is_slow and all(_FLASH_ALONE.search(event.text) for event in worded)


def _rates(periods: list[Period]) -> set[int]:
    return {round(period.frequency_hz or 0) for period in periods}


def _lies_in(time_s: float, periods: list[Period]) -> bool:
    return any(period.start_s <= time_s < period.end_s for period in periods)


def _bare_rates(recording: Recording, *, is_expected: bool) -> list[Event]:
    """Notes such as `6 Hz`."""
    texts = {t for t in {event.text for event in recording.events} if _ONLY_A_RATE.fullmatch(t)}
    if is_expected or len(set(map(rate_in, texts))) >= _FEWEST_RATES:
        return [event for event in recording.events if event.text in texts]
    return []


def _triggered(
    recording: Recording, number: int, trains: list[Train], frames: list[Phase], details: Details
) -> list[Period]:
    """From codes or a trigger line, where the details, a channel's name, the notes around them
    or their many rates tell that they are flashes."""
    if details.conditions or details.stimulus.kind:
        lights = find_flashes([], trains, stated=bool(details.conditions))
        periods = [period for light in lights for period in light.periods]
        return [period for period in periods if period.recording == number and period.duration_s]
    runs = [run for train in trains for run in even_runs(train) if run.recording == number]
    rates = _rates([run for run in runs if run.duration_s > NOMINAL_S])
    steps_up = len(rates) >= _FEWEST_RATES and max(rates) > _FASTEST_VEP_HZ
    if steps_up or any("photic" in channel.label.casefold() for channel in recording.channels):
        return runs
    return [run for run in runs if any(f.start_s - 1 <= run.start_s < f.end_s for f in frames)]


def _announced(number: int, events: list[Event], noted: Noted) -> Iterator[Period]:
    """A train lasts for its note's duration, or to a note that ends it before the next begins."""
    ends_s = [note.at_s for note in noted.notes if note.ends("photic")]
    for event, following in zip(events, [*events[1:], None], strict=False):
        rate_hz, start_s = rate_in(event.text), event.onset_s
        room_s = min(UNKNOWN_TRAIN_S, following.onset_s - start_s if following else UNKNOWN_TRAIN_S)
        stops_s = [end_s - start_s for end_s in ends_s if 0 < end_s - start_s <= room_s]
        if not rate_hz:
            continue
        if event.duration_s > NOMINAL_S or stops_s:
            length_s = event.duration_s if event.duration_s > NOMINAL_S else stops_s[0]
            yield Period(number, start_s, length_s, rate_hz)
        elif room_s > 0:
            yield Period(number, start_s, min(_TRAIN_S, room_s), rate_hz, length_assumed=True)


def _repeats(train: Period, counted: list[Period]) -> bool:
    """Whether the same flashes are known already, from markers that tell more."""
    return any(p.start_s < train.end_s - 1 and p.end_s > train.start_s + 1 for p in counted)


def _only_framed(number: int, frames: list[Phase], found: list[Period]) -> Iterator[Period]:
    for frame in frames:
        if not _trains_in(frame, found):
            length_s = frame.end_s - frame.start_s
            yield Period(number, frame.start_s, length_s, length_assumed=frame.end_assumed)


def _trains_in(frame: Phase, found: list[Period]) -> list[Period]:
    return [p for p in found if p.start_s < frame.end_s and p.end_s > frame.start_s - _PAUSE_S]


def _begun(frames: list[Phase], found: list[Period]) -> list[Phase]:
    """A frame with no end stops with its last train."""
    return [
        frame.model_copy(update={"end_s": max(p.end_s for p in own), "end_assumed": False})
        for frame in frames
        if frame.end_assumed
        and (own := [p for p in _trains_in(frame, found) if p.frequency_hz])
        and max(p.end_s for p in own) > frame.start_s
    ]
