"""Which columns of a table of averages are the runs of one condition."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from calcarine.details.model import Condition, Details
from calcarine.fileio.text import listed, suggestion
from calcarine.readers.averages.listing import traces_listed
from calcarine.recording import Channel, Recording
from calcarine.study.stimuli.conditions import Train, is_file, named_apart
from calcarine.study.stimuli.names import completed, name_for

Column = tuple[int, int]
"""A recording's place in the study, and a channel's in it."""

_MEAN = re.compile(r"(?<![a-z])(avg|average|mean|grand)", re.IGNORECASE)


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
        if given.traces:
            found.append(_listed(recordings, given))
        else:
            found += _each_alone(recordings, given, stated)
    trains = named_apart([traces.train for traces in found])
    return [replace(traces, train=train) for traces, train in zip(found, trains, strict=True)]


def stated_traces(recordings: Sequence[Recording], details: Details) -> dict[Column, Condition]:
    """What the details say of each column that they speak of."""
    found: dict[Column, Condition] = {}
    for given in (c for c in details.conditions if c.traces or not c.marker):
        channels = _channels(recordings, given)
        named = [column for own in traces_listed(given, channels).values() for column in own]
        found = dict.fromkeys(named if given.traces else channels, given) | found
    return found


def _channels(recordings: Sequence[Recording], given: Condition) -> dict[Column, Channel]:
    """Of the tables that the condition may speak of."""
    return {
        (number, index): channel
        for number, recording in enumerate(recordings)
        if recording.averaged_from_ms is not None
        and (not given.recording or is_file(recording, given.recording))
        for index, channel in enumerate(recording.channels)
    }


def _each_alone(
    recordings: Sequence[Recording], given: Condition, stated: list[Condition]
) -> Iterator[Traces]:
    """A trace of another eye is refused, unless another condition is that eye's."""
    for column, channel in _channels(recordings, given).items():
        if channel.fault:
            continue
        if (problem := _other_eyes(given, [channel])) is None:
            yield _of(recordings, given, [column])
        elif not any(c.eye == channel.eye and column in _channels(recordings, c) for c in stated):
            name = f"{given.name or name_for(channel.label, given)} ({channel.label})"
            yield Traces(Train(name, given, {}, problem=problem), [])


def _listed(recordings: Sequence[Recording], given: Condition) -> Traces:
    channels = _channels(recordings, given)
    named = traces_listed(given, channels)
    given = given.model_copy(update={"traces": tuple(named)})
    if problem := _problem(given, named, channels):
        name = given.name or name_for(given.traces[0], given)
        return Traces(Train(name, given, {}, problem=problem), [])
    runs = [
        run for run in dict.fromkeys(own[0] for own in named.values()) if not channels[run].fault
    ]
    # The instrument's mean of the runs is no further run, and would hide their noise.
    single = [run for run in runs if not _MEAN.search(channels[run].label)]
    return _of(recordings, given, single or runs)


def _problem(
    given: Condition, named: dict[str, list[Column]], channels: dict[Column, Channel]
) -> str | None:
    if not channels:
        return "the study has no such table of averages"
    for typed, columns in named.items():
        if not columns:
            labels = [channel.label for channel in channels.values()]
            return f"no trace '{typed}' is in the table. {suggestion(typed, labels)}"
        if len(columns) > 1:
            return f"{len(columns)} traces are named '{typed}'; give its 'recording', or its number"
    runs = [channels[columns[0]] for columns in named.values()]
    if all(run.fault for run in runs):
        return f"'{runs[0].label}' is not measured: {runs[0].fault}"
    return _other_eyes(given, runs)


def _other_eyes(given: Condition, runs: list[Channel]) -> str | None:
    """Says so if the table and the details do not give these traces one eye."""
    sources = {run.eye: run.eye_from for run in reversed(runs) if run.eye}
    if given.eye:
        sources.setdefault(given.eye, "the details")
    if len(sources) < 2:
        return None
    said = listed(f"{eye} in {source}" for eye, source in sorted(sources.items()))
    return f"the traces {listed(run.label for run in runs)} are given different eyes ({said})"


def _of(recordings: Sequence[Recording], given: Condition, runs: list[Column]) -> Traces:
    """What the details leave open is filled in from the table, and then from its file's name."""
    channels = [recordings[number].channels[index] for number, index in runs]
    first, told = channels[0], next((channel for channel in channels if channel.eye), channels[0])
    known = {"eye": given.eye or told.eye, "check_arcmin": given.check_arcmin or first.check_arcmin}
    file = recordings[runs[0][0]].file
    condition, inferred = completed(given.model_copy(update=known), "", file, False)
    if told.eye and not given.eye:
        inferred = told.eye_from
    name = name_for(first.label, condition).removeprefix("marker ")
    if not given.traces and condition.eye:
        name += f" ({first.label})"
    return Traces(Train(given.name or name, condition, {}, inferred), runs)
