"""Which stimuli belong together: from the details' conditions, or else from the markers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from calcarine.details.model import Condition, Details
from calcarine.fileio.names import base_name, name_key
from calcarine.fileio.text import listed, suggestion
from calcarine.readers.markers import (
    LEAST_REPEATS,
    by_text,
    code_of,
    may_be_stimulus,
    onsets_of,
    tied_text,
)
from calcarine.readers.triggers import pulse_onsets
from calcarine.recording import Event, Kind, Recording
from calcarine.results.protocols import protocol_of
from calcarine.study.stimuli.names import completed, glasses_in, name_for, side_in
from calcarine.study.stimuli.photodiode import Photodiode
from calcarine.study.stimuli.sources import (
    SAME_S,
    SAME_SHARE,
    are_among,
    meant_by,
    not_the_stimulators,
    rivals_for,
)

MOST_FOUND = 16
"""Conditions that are found from the markers of one recording, where the details name none."""


@dataclass(frozen=True)
class Train:
    """The stimuli of one condition, by the recording's place in the study."""

    name: str
    condition: Condition
    events: dict[int, list[Event]]
    inferred: str | None = None
    problem: str | None = None
    """Why there are no stimuli."""

    @property
    def interval_s(self) -> float | None:
        steps = [np.diff([event.onset_s for event in run]) for run in self.events.values()]
        found = np.concatenate([[], *steps])
        return float(np.median(found)) if len(found) else None


@dataclass(frozen=True)
class Marker:
    file: str
    text: str
    count: int
    repeats: bool
    """As a stimulus does."""
    stated: Condition | None


def find_trains(
    recordings: Sequence[Recording],
    details: Details,
    photodiodes: Callable[[int], list[Photodiode]],
) -> list[Train]:
    """`photodiodes` reads those of one recording, which stand in where it has no markers."""
    markers = _markers(recordings, photodiodes)
    stated = _stated(recordings, details) or [Condition()]
    trains = [train for c in stated for train in _trains(recordings, details, markers, c)]
    is_vep = protocol_of(details.stimulus.kind) == "vep"
    return named_apart(_joined(trains) if is_vep and details.conditions else trains)


def find_markers(
    recordings: Sequence[Recording],
    details: Details,
    photodiodes: Callable[[int], list[Photodiode]],
) -> Iterator[Marker]:
    """Every marker of every recording, with only what the details say of it."""
    stated = [c for c in _stated(recordings, details) if not c.traces]
    for recording, found in zip(recordings, _markers(recordings, photodiodes), strict=True):
        repeated, given = _repeated(found), dict[str, Condition]()
        for c in stated:
            if c.recording is None or is_file(recording, c.recording):
                given = dict.fromkeys(_named_by(c, found) if c.codes else repeated, c) | given
        for text, events in found.items():
            yield Marker(recording.file, text, len(events), text in repeated, given.get(text))


def _markers(
    recordings: Sequence[Recording], photodiodes: Callable[[int], list[Photodiode]]
) -> list[dict[str, list[Event]]]:
    markers = [_by_marker(recording) for recording in recordings]
    for number, (recording, found) in enumerate(zip(recordings, markers, strict=True)):
        for index in [] if _repeated(found) else recording.usable(Kind.PHOTODIODE)[:1]:
            # Clean pulses may come faster than a VEP's, which the search for edges takes as one.
            onsets_s = pulse_onsets(recording, index) or photodiodes(number)[0].onsets_s.tolist()
            found["photodiode"] = [Event(at_s, "photodiode") for at_s in onsets_s]
    return markers


def _stated(recordings: Sequence[Recording], details: Details) -> Sequence[Condition]:
    """Conditions that name neither marker nor file go with the recordings in the order listed."""
    stated = details.conditions
    if len(stated) == len(recordings) > 1 and not any(c.marker or c.recording for c in stated):
        order = details.recordings or [recording.file for recording in recordings]
        return [c.model_copy(update={"recording": f}) for c, f in zip(stated, order, strict=False)]
    return stated


def _by_marker(recording: Recording) -> dict[str, list[Event]]:
    found: dict[str, list[Event]] = {}
    for text, events in by_text(recording.events).items():
        found |= _by_channel(text, once(events))
    return found


def _by_channel(text: str, events: list[Event]) -> dict[str, list[Event]]:
    """One text that repeats on separate channels at separate times may be the two eyes."""
    tied: dict[tuple[str, ...], list[Event]] = {}
    for event in events:
        tied.setdefault(event.channels, []).append(event)
    runs = {labels: run for labels, run in tied.items() if labels and len(run) >= LEAST_REPEATS}
    if len(runs) < 2 or len(set().union(*runs)) < sum(map(len, runs)):
        return {text: events}
    return {tied_text(text, labels[0]): run for labels, run in runs.items()}


def markers_not_named(recording: Recording, details: Details) -> list[str]:
    """The markers that repeat as a VEP's stimuli do, and that no condition takes."""
    own = [c for c in details.conditions if not c.recording or is_file(recording, c.recording)]
    if protocol_of(details.stimulus.kind) != "vep":
        return []
    found = _by_marker(recording)
    named = {text for c in own for text in _named_by(c, found)}
    if not own or not all(c.codes for c in own):
        named.update(_distinct(found))
    named_s = np.sort([event.onset_s for text in named for event in found[text]])
    return [
        text
        for text in (*_repeated(found), *not_the_stimulators(_candidates(found), found))
        if not (named and are_among(onsets_of(found[text]), named_s))
    ]


def markers_left_out(recording: Recording, details: Details) -> list[str]:
    """The markers that would be conditions, were there not too many."""
    stated = details.conditions or (Condition(),)
    if all(c.codes or (c.recording and not is_file(recording, c.recording)) for c in stated):
        return []
    found = _by_marker(recording)
    used = {text for c in stated for text in _named_by(c, found)}
    used.update(_repeated(found))
    # Flashes and colours that are marked by name, and a reflex's trials, are found without a limit.
    protocol = protocol_of(details.stimulus.kind)
    return [
        text
        for text in _distinct(found)
        if text not in used
        and (protocol == "vep" or (protocol == "photic" and code_of(text).isdecimal()))
    ]


def _named_by(condition: Condition, found: dict[str, list[Event]]) -> list[str]:
    if any(rivals_for(code, found) for code in condition.codes):
        return []
    texts = (text for code in condition.codes for text in meant_by(code, found))
    return list(dict.fromkeys(texts))


def _trains(
    recordings: Sequence[Recording],
    details: Details,
    markers: list[dict[str, list[Event]]],
    given: Condition,
) -> list[Train]:
    numbers = [
        number
        for number, recording in enumerate(recordings)
        if given.recording is None or is_file(recording, given.recording)
    ]
    names = [f"{c.name} {c.marker_text}" for c in details.conditions]
    runs_named = [
        f"{r.file} {text}"
        for r, found in zip(recordings, markers, strict=True)
        for text in _repeated(found)
    ]
    glasses_vary = any(len(set(map(glasses_in, texts))) > 1 for texts in (names, runs_named))
    grouped: dict[tuple[str, Condition, str | None], dict[int, list[Event]]] = {}
    for number in numbers:
        found = markers[number]
        for text in _named_by(given, found) if given.codes else _repeated(found):
            marker = given.marker_text or text
            condition, inferred = completed(given, marker, recordings[number].file, glasses_vary)
            runs = grouped.setdefault((marker, condition, inferred), {})
            runs[number] = once(runs.get(number, []) + found[text])
    ambiguity = _ambiguity(given, [markers[n] for n in numbers])
    if grouped and not ambiguity:
        return [
            Train(condition.name or name_for(marker, condition), condition, events, inferred)
            for (marker, condition, inferred), events in grouped.items()
        ]
    if given == Condition():
        return []
    name = given.name or name_for(given.marker_text or given.recording or "stimulus", given)
    problem = ambiguity or _problem(given, [markers[n] for n in numbers])
    return [Train(name, given, {}, problem=problem)]


def once(events: list[Event], within_s: float = SAME_S) -> list[Event]:
    """In order. A stimulus that is marked twice, as on a trigger channel and in a note, is one."""
    kept: list[Event] = []
    for event in sorted(events):
        if not kept or event.onset_s - kept[-1].onset_s > within_s:
            kept.append(event)
    return kept


def _joined(trains: list[Train]) -> list[Train]:
    """Conditions that are alike in all but the marker are one, as with a code for each phase.

    Where no eye is named they stay apart: they may be the two eyes.
    """
    joined: dict[object, Train] = {}
    for place, train in enumerate(trains):
        alike = train.condition.model_copy(update={"marker": None, "fixation": None})
        key = alike if alike.eye and train.condition.marker and not train.problem else place
        first = joined.setdefault(key, train)
        numbers = sorted(first.events | train.events)
        events = {n: once(first.events.get(n, []) + train.events.get(n, [])) for n in numbers}
        joined[key] = replace(first, events=events)
    return list(joined.values())


def is_file(recording: Recording, typed: str) -> bool:
    file = PurePath(name_key(recording.file))
    return name_key(base_name(typed)) in (file.name, file.stem)


def _repeated(found: dict[str, list[Event]]) -> list[str]:
    distinct = _distinct(found)
    frequent = sorted(distinct, key=lambda text: -len(found[text]))[:MOST_FOUND]
    return [text for text in distinct if text in frequent]


def _candidates(found: dict[str, list[Event]]) -> list[str]:
    return [t for t, events in found.items() if len(events) >= LEAST_REPEATS and may_be_stimulus(t)]


def _distinct(found: dict[str, list[Event]]) -> list[str]:
    """The markers that repeat as stimuli do, without those that only restate others.

    A BIDS table or a trigger line often does, under one name or several. The name that tells the
    eye is kept, and else those that tell the stimuli apart most finely.
    """
    candidates = _candidates(found)
    others = not_the_stimulators(candidates, found)
    onsets_s = {text: onsets_of(found[text]) for text in candidates if text not in others}
    kept: list[str] = []
    for text in sorted(onsets_s, key=lambda t: (not side_in(t), len(found[t]), t.isdecimal())):
        own_s = onsets_s[text]
        finer = [onsets_s[other] for other in kept if SAME_SHARE * len(found[other]) <= len(own_s)]
        # A code that is sent with each of several others is the lab's way to ask for their pool.
        pooled = [] if code_of(text).isdecimal() or not finer else [np.sort(np.concatenate(finer))]
        if not any(are_among(own_s, others_s) for others_s in pooled or finer):
            kept.append(text)
    return [text for text in onsets_s if text in kept]


def _ambiguity(given: Condition, markers: list[dict[str, list[Event]]]) -> str | None:
    for found in markers:
        for code in given.codes:
            if rivals := rivals_for(code, found):
                named = listed(f"'{text}' ({len(found[text])})" for text in rivals)
                return (
                    f"the marker '{code}' fits {named}, which come at different times. "
                    "Name the stimulus's marker in full in the details"
                )
    return None


def _problem(given: Condition, markers: list[dict[str, list[Event]]]) -> str:
    if not markers:
        return f"the study has no recording named '{given.recording}'"
    texts = [text for found in markers for text in found]
    if given.marker is None or not texts:
        return "the recording has no stimulus markers"
    hint = suggestion(given.codes[0], texts)
    return f"no marker '{given.marker_text}' is in the recording. {hint}"


def named_apart(trains: list[Train]) -> list[Train]:
    names = [train.name for train in trains]
    return [
        replace(t, name=f"{t.name} ({names[: i + 1].count(t.name)})")
        if names.count(t.name) > 1
        else t
        for i, t in enumerate(trains)
    ]
