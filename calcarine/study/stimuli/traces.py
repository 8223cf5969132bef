"""Which columns of a table of averages are the runs of one condition."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from calcarine.details.model import Condition, Details
from calcarine.fileio.text import key_of, listed, suggestion
from calcarine.recording import Recording
from calcarine.study.stimuli.conditions import Train, is_file, named_apart
from calcarine.study.stimuli.names import completed, name_for, side_in

Column = tuple[int, int]
"""A recording's place in the study, and a channel's in it."""

_MEAN = re.compile(r"(?<![a-z])(avg|average|mean|grand)", re.IGNORECASE)
_RUN_NUMBER = re.compile(r"[ _-]*(?:run|trial|#)?[ _-]*(?<!\d)\(?\d\)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Traces:
    train: Train
    """The condition's name and facts. It has no events."""
    runs: list[Column]


def find_traces(recordings: Sequence[Recording], details: Details) -> list[Traces]:
    """A condition that names no traces holds for each trace of its recordings, by itself."""
    stated = [c for c in details.conditions if c.traces or not c.marker] or [Condition()]
    found: list[Traces] = []
    for given in stated:
        labels = _labels(recordings, given)
        titles = [part for typed in given.traces for part in _parts(typed, labels)]
        given = given.model_copy(update={"traces": tuple(titles)})
        if not given.traces:
            found += [_of(recordings, given, [column], label) for column, label in labels.items()]
        elif problem := _problem(given, labels):
            name = given.name or name_for(given.traces[0], given)
            found.append(Traces(Train(name, given, {}, problem=problem), []))
        else:
            runs = dict.fromkeys(_matching(typed, labels)[0] for typed in given.traces)
            # The instrument's mean of the runs is no further run, and would hide their noise.
            single = [run for run in runs if not _MEAN.search(labels[run])] or list(runs)
            found.append(_of(recordings, given, single, labels[single[0]]))
    trains = named_apart([traces.train for traces in found])
    return [replace(traces, train=train) for traces, train in zip(found, trains, strict=True)]


def stated_traces(recordings: Sequence[Recording], details: Details) -> dict[Column, Condition]:
    """What the details say of each column that they speak of."""
    found: dict[Column, Condition] = {}
    for given in (c for c in details.conditions if c.traces or not c.marker):
        labels = _labels(recordings, given)
        titles = [part for typed in given.traces for part in _parts(typed, labels)]
        named = [column for title in titles for column in _matching(title, labels)]
        found = dict.fromkeys(named if titles else labels, given) | found
    return found


def _labels(recordings: Sequence[Recording], given: Condition) -> dict[Column, str]:
    """Of the tables that the condition may speak of."""
    return {
        (number, index): channel.label
        for number, recording in enumerate(recordings)
        if recording.averaged_from_ms is not None
        and (not given.recording or is_file(recording, given.recording))
        for index, channel in enumerate(recording.channels)
    }


def _parts(typed: str, labels: dict[Column, str]) -> list[str]:
    """A manifest's cell holds a list as one text."""
    parts = [part.strip() for part in re.split("[,;|+]", typed) if part.strip()]
    return [typed] if _matching(typed, labels) or not parts else parts


def _eye_in(label: str) -> str | None:
    return side_in(_RUN_NUMBER.sub("", label) or label)


def _matching(typed: str, labels: dict[Column, str]) -> list[Column]:
    """By its title, with or without the unit; or by its number among the traces."""
    for wanted in (typed, re.sub(r"\s*[(\[][^)\]]*V[)\]]$", "", typed)):
        if found := [c for c, label in labels.items() if key_of(label) == key_of(wanted)]:
            return found
    return [column for column in labels if str(column[1] + 1) == typed]


def _problem(given: Condition, labels: dict[Column, str]) -> str | None:
    if not labels:
        return "the study has no such table of averages"
    for typed in given.traces:
        count = len(_matching(typed, labels))
        if count == 0:
            return f"no trace '{typed}' is in the table. {suggestion(typed, labels.values())}"
        if count > 1:
            return f"{count} traces are named '{typed}'; give its 'recording', or its number"
    titles = [labels[_matching(typed, labels)[0]] for typed in given.traces]
    if len(eyes := {given.eye, *map(_eye_in, titles)} - {None}) > 1:
        named = listed(sorted(map(str, eyes)))
        return f"the traces {listed(titles)} and their details name different eyes ({named})"
    return None


def _of(
    recordings: Sequence[Recording], given: Condition, runs: list[Column], label: str
) -> Traces:
    title = _RUN_NUMBER.sub("", label) or label
    condition, inferred = completed(given, title, recordings[runs[0][0]].file, False)
    name = name_for(label, condition).removeprefix("marker ")
    if not given.traces and condition.eye:
        name += f" ({label})"
    inferred = inferred and inferred.replace("the marker", "the title")
    return Traces(Train(given.name or name, condition, {}, inferred), runs)
