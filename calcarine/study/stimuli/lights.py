"""When a light was on or flashing, from the details' conditions or else from the markers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from calcarine.details.model import Condition
from calcarine.recording import Event, Floats, Recording
from calcarine.study.stimuli.conditions import Train

_RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:hz|/s|гц)", re.IGNORECASE)
_FILTER = re.compile(r"filter|notch|[hl][fp]f|(high|low).?(pass|cut)|sampl", re.IGNORECASE)
_COLOUR = re.compile(r"(?<![a-z])(red|green|blue|yellow|white)(?![a-z])", re.IGNORECASE)
_ENDING = re.compile(r"(?<![a-z])(off|end|stop)(?![a-z])", re.IGNORECASE)
_SLOWEST_FLASH_S = 2.1
_LEAST_FLASHES = 4
_NO_LENGTH = "the markers do not say how long the light lasted; give 'duration_s' in its condition"


@dataclass(frozen=True)
class Period:
    recording: int
    start_s: float
    duration_s: float
    """0 if unknown."""
    frequency_hz: float | None = None
    length_assumed: bool = False

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


@dataclass(frozen=True)
class Light:
    """The periods of one flash rate or one colour."""

    name: str
    periods: list[Period] = field(default_factory=list)
    frequency_hz: float | None = None
    colour: str | None = None
    problem: str | None = None


def find_flashes(recordings: Sequence[Recording], trains: list[Train], stated: bool) -> list[Light]:
    """A marker may stand for a whole train of flashes, or for each flash.

    `stated` tells whether the trains come from the details' conditions.
    """
    if stated:
        return [light for train in trains for light in _stated_flashes(train)]
    named = [_marked_trains(train) for train in _annotated(recordings, _RATE)]
    counted = _by_rate([run for train in trains for run in even_runs(train)])
    usable = named and not all(light.problem for light in named)
    return sorted(named if usable or not counted else counted, key=lambda f: f.frequency_hz or 0)


def lights_of(trains: list[Period]) -> list[Light]:
    """Trains of flashes by their rate, and then those of which the notes give none."""
    lights = _by_rate([train for train in trains if train.frequency_hz])
    if framed := [train for train in trains if not train.frequency_hz]:
        lights.append(Light("the marked flashes", framed, problem="no note gives their rate"))
    return lights


def find_colours(recordings: Sequence[Recording], trains: list[Train], stated: bool) -> list[Light]:
    lights = []
    for train in trains if stated else _annotated(recordings, _COLOUR):
        named = _COLOUR.search(f"{train.name} {train.condition.marker_text}")
        colour = train.condition.colour or (named[1] if named else None)
        periods = _periods(train)
        problem = train.problem or (None if all(p.duration_s for p in periods) else _NO_LENGTH)
        name = train.condition.name or (colour if train.name.startswith("marker ") else None)
        lights.append(Light(name or train.name, periods, None, colour and colour.lower(), problem))
    return lights


def _annotated(recordings: Sequence[Recording], pattern: re.Pattern[str]) -> list[Train]:
    found: dict[str, dict[int, list[Event]]] = {}
    for number, recording in enumerate(recordings):
        for event in recording.events:
            text = event.text
            if pattern.search(text) and not _FILTER.search(text) and not _ENDING.search(text):
                found.setdefault(text, {}).setdefault(number, []).append(event)
    return [Train(text, Condition(), events) for text, events in found.items()]


def _lasts(train: Train) -> bool:
    return any(event.duration_s >= 1 for events in train.events.values() for event in events)


def _periods(train: Train, frequency_hz: float | None = None) -> list[Period]:
    return [
        Period(number, event.onset_s, train.condition.duration_s or event.duration_s, frequency_hz)
        for number, events in train.events.items()
        for event in events
    ]


def rate_in(text: str) -> float | None:
    """The rate that a text such as `Photic 10 Hz` names."""
    named = _RATE.search(text)
    return float(named[1].replace(",", ".")) if named else None


def _stated_rate(train: Train) -> float | None:
    return train.condition.frequency_hz or rate_in(f"{train.name} {train.condition.marker_text}")


def _marked_trains(train: Train) -> Light:
    rate_hz = _stated_rate(train)
    if not _lasts(train) and (runs := _near(list(even_runs(train)), rate_hz)):
        return Light(train.name, runs, rate_hz)
    periods = _periods(train, rate_hz)
    problem = train.problem
    if not problem and not rate_hz:
        problem = "the flash rate is unknown; give 'frequency_hz' in its condition"
    elif not problem and not any(period.duration_s for period in periods):
        problem = _NO_LENGTH
    return Light(train.name, periods, rate_hz, problem=problem)


def _stated_flashes(train: Train) -> list[Light]:
    rate_hz = _stated_rate(train)
    longest_s = train.condition.duration_s or 0
    whole_trains = _lasts(train) or 1 <= longest_s <= 1.05 * (train.interval_s or np.inf)
    counted = [] if whole_trains else _by_rate(list(even_runs(train)))
    if not counted:
        return [_marked_trains(train)]
    if not rate_hz:
        return counted
    runs = [period for light in counted for period in light.periods]
    if near := _near(runs, rate_hz):
        return [Light(train.condition.name or f"{rate_hz:g} Hz", near, rate_hz)]
    rates = ", ".join(light.name for light in counted)
    return [Light(train.name, runs, rate_hz, problem=f"its markers come at {rates}")]


def _near(runs: list[Period], rate_hz: float | None) -> list[Period]:
    return [r for r in runs if rate_hz and abs((r.frequency_hz or 0) / rate_hz - 1) < 0.03]


def _by_rate(runs: list[Period]) -> list[Light]:
    lights = []
    left = sorted(runs, key=lambda run: run.frequency_hz or 0)
    while left:
        alike = _near(left, left[0].frequency_hz)
        left = left[len(alike) :]
        rate_hz = float(np.median([run.frequency_hz or 0 for run in alike]))
        # Two lines or labels often mark the same flashes.
        once = {(run.recording, round(run.start_s)): run for run in alike}
        lights.append(Light(f"{rate_hz:.3g} Hz", [once[key] for key in sorted(once)], rate_hz))
    return lights


def even_runs(train: Train) -> Iterator[Period]:
    """Each run of evenly spaced markers, with the rate that they keep."""
    for number, events in train.events.items():
        times = np.array([event.onset_s for event in events])
        first = 0
        for stop in range(1, len(times) + 1):
            if stop < len(times) and _keeps_pace(times[first : stop + 1]):
                continue
            run = times[first:stop]
            if len(run) >= _LEAST_FLASHES:
                step_s = float(np.polyfit(np.arange(len(run)), run, 1)[0])
                yield Period(number, float(run[0]), len(run) * step_s, 1 / step_s)
            first = stop


def _keeps_pace(times: Floats) -> bool:
    step_s = times[-1] - times[-2]
    if len(times) < 3:
        return bool(0 < step_s <= _SLOWEST_FLASH_S)
    usual_s = (times[-2] - times[0]) / (len(times) - 2)
    return bool(abs(step_s - usual_s) <= max(0.05 * usual_s, 0.009))
