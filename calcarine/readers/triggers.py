"""Events from trigger channels, whether they carry codes or an analogue pulse."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calcarine.details.model import Details
from calcarine.fileio.text import listed
from calcarine.readers import limits
from calcarine.readers.held_bits import Held, held_bits
from calcarine.readers.idle_lines import is_micromeds, is_noise, ticks_among
from calcarine.readers.markers import (
    LEAST_REPEATS,
    bounces_among,
    by_text,
    code_of,
    is_from_the_patient,
    may_be_stimulus,
    source_of,
)
from calcarine.recording import Event, Floats, Kind, Recording, Segment

_BLOCK = 1_000_000
_SLOWEST_HZ = 10
# Stimulators use a port's lower eight bits, and response boxes those above.
_STIMULUS_BITS = 0xFF


@dataclass(frozen=True)
class Triggers:
    events: list[Event]
    bounces: list[Event]
    """Pulses that were left out, because they only repeat the one before."""
    doubts: list[str]
    repairs: list[str]
    lines: list[str]
    """The names of the channels that gave events."""


def read_triggers(recording: Recording, details: Details, besides: Sequence[Event]) -> Triggers:
    """An event at the first sample of each pulse: its code, or `1` for an analogue pulse.

    `besides` has the events that the recording lists. A code that the details ask for is
    never taken apart.
    """
    named = {code_of(code) for condition in details.conditions for code in condition.codes}
    found: dict[int, list[Event]] = {}
    doubts, repairs = [], []
    for index in recording.usable(Kind.TRIGGER):
        line, name = _Line(recording, index), recording.name_of(index)
        if line.rate_hz < _SLOWEST_HZ:
            continue
        pulses, held = _channel_events(line, named)
        if is_noise(sorted(set(pulses) - bounces_among(pulses)), line.rate_hz):
            repairs.append(f"'{name}' only flickers, as noise does, so it gave no markers.")
            continue
        found[index] = pulses
        doubts += [_held_doubt(name, held)] if held else []
    for index, ticks in _clocks(recording, found, details, besides).items():
        found[index] = [pulse for pulse in found[index] if pulse not in ticks]
        name = recording.name_of(index)
        repairs.append(
            f"'{name}' ticks like a clock from start to end, so its ticks are no markers. If they "
            f"are stimuli, name the marker '{name}/{min(ticks).text}' in the details."
        )
    active = {recording.name_of(index): pulses for index, pulses in found.items() if pulses}
    # The same code on two lines would otherwise be averaged as one stimulus.
    pulses = [
        replace(pulse, text=f"{name}/{pulse.text}") if len(active) > 1 else pulse
        for name, own in active.items()
        for pulse in own
    ]
    bounces = bounces_among(pulses)
    events = [Event(pulse.onset_s, pulse.text) for pulse in pulses if pulse not in bounces]
    return Triggers(events, sorted(bounces), doubts, repairs, list(active))


def _clocks(
    recording: Recording, found: dict[int, list[Event]], details: Details, besides: Sequence[Event]
) -> dict[int, set[Event]]:
    """The ticks to leave out, by channel.

    A stimulator that runs all the time ticks too. So ticks stay if the details name them, or if
    the details expect stimuli and nothing else marks any.
    """
    ticks = {
        index: set(ticks_among(pulses, recording.segments, recording.channels[index].rate_hz))
        for index, pulses in found.items()
    }
    others = [*besides, *(p for index in found for p in found[index] if p not in ticks[index])]
    other_codes = {
        code_of(text)
        for text, alike in by_text(others).items()
        if len(alike) >= LEAST_REPEATS and may_be_stimulus(text) and not is_from_the_patient(text)
    }
    codes = [code for condition in details.conditions for code in condition.codes]
    are_wanted = bool(details.stimulus.kind or details.conditions) and not other_codes
    clocks = {}
    for index, own in ticks.items():
        name = recording.name_of(index)
        own_codes = {code_of(tick.text) for tick in own} - other_codes
        is_named = any(code_of(code) in own_codes or source_of(code) == name for code in codes)
        if own and not is_named and (is_micromeds(name) or not are_wanted):
            clocks[index] = own
    return clocks


def _held_doubt(line: str, held: Held) -> str:
    counted = listed(f"{shown} as {own}" for shown, own in sorted(held.codes.items()))
    return (
        f"On '{line}', the code {held.bits} stays on while others come, as a held button does, "
        f"so it was taken out of them: {counted}. If those are stimuli of their own, name them "
        "as markers in the details."
    )


def pulse_onsets(recording: Recording, index: int) -> list[float]:
    """When an analogue channel, such as a photodiode's, leaves its resting level."""
    return [event.onset_s for event in _pulse_events(_Line(recording, index))]


@dataclass(frozen=True)
class _Run:
    """Samples of one value."""

    onset_s: float
    value: float
    length: int
    opens_segment: bool


@dataclass(frozen=True)
class _Line:
    recording: Recording
    index: int

    @property
    def rate_hz(self) -> float:
        return self.recording.channels[self.index].rate_hz

    def blocks(self) -> Iterator[tuple[Segment, int, Floats]]:
        """Each block with its segment, and its first sample's place in that segment."""
        for segment in self.recording.segments:
            span = segment.samples(self.rate_hz)
            for start in span[::_BLOCK]:
                values = self.recording.samples.read(
                    [self.index], start, min(start + _BLOCK, span.stop)
                )
                yield segment, start - span.start, np.nan_to_num(values[0], posinf=0, neginf=0)

    def runs(self) -> list[_Run] | None:
        """None if the line changes too often to be carrying codes."""
        runs: list[_Run] = []
        for segment, first, values in self.blocks():
            starts = np.flatnonzero(np.diff(values, prepend=np.nan))
            if len(starts) > len(values) / 4 + 2:
                return None
            lengths = np.diff(starts, append=len(values)).tolist()
            for start, length in zip(starts.tolist(), lengths, strict=True):
                if first and not start and runs[-1].value == values[0]:
                    last = runs.pop()
                    runs.append(
                        _Run(last.onset_s, last.value, last.length + length, last.opens_segment)
                    )
                else:
                    onset_s = segment.start_s + (first + start) / self.rate_hz
                    runs.append(_Run(onset_s, float(values[start]), length, not first + start))
            limits.check_events(len(runs) // 2)
        return runs


def _channel_events(line: _Line, named: Collection[str]) -> tuple[list[Event], Held | None]:
    """The pulses, each with its length, and the bits that were read apart from them."""
    runs = line.runs()
    levels = {run.value for run in runs or ()}
    # Scaling to 16 bits leaves a code a little off its whole number.
    codes = {round(level) for level in levels}
    if runs and len(codes) > 1 and all(abs(level - round(level)) < 0.1 for level in levels):
        return _port_events(runs, line.rate_hz, named)
    return _level_events(runs or [], line.rate_hz) or _pulse_events(line), None


def _port_events(
    runs: list[_Run], rate_hz: float, named: Collection[str]
) -> tuple[list[Event], Held | None]:
    held = held_bits([round(run.value) for run in runs], [run.length for run in runs])
    if held is None or any(str(code) in named for code in held.codes):
        return _code_events(runs, rate_hz), None
    prefix = "" if held.bits & _STIMULUS_BITS else "button/"
    presses = [
        # A line that falls to 0 gives the code 1, which here is a stimulus's.
        replace(press, text=f"{prefix}{int(press.text) & held.bits or held.bits}")
        for press in _code_events(_masked(runs, held.bits), rate_hz)
    ]
    return _code_events(_masked(runs, ~held.bits), rate_hz) + presses, held


def _masked(runs: list[_Run], bits: int) -> list[_Run]:
    kept: list[_Run] = []
    for run in runs:
        code = round(run.value) & bits
        if kept and kept[-1].value == code and not run.opens_segment:
            kept[-1] = replace(kept[-1], length=kept[-1].length + run.length)
        else:
            kept.append(replace(run, value=code))
    return kept


def _level_events(runs: list[_Run], rate_hz: float) -> list[Event]:
    """Codes that an exporter scaled like a voltage: flat pulses of a few clearly unequal heights.

    Read as one analogue pulse, the low codes would be lost and the high ones averaged together.
    """
    rests, pulses = {run.value for run in runs[::2]}, runs[1::2]
    levels = sorted(rests | {run.value for run in pulses})
    if len(rests) != 1 or not 2 < len(levels) <= 32:
        return []
    if np.diff(levels).min() < (levels[-1] - levels[0]) / 256:
        return []
    (rest,) = rests
    return [
        Event(run.onset_s, f"{run.value - rest:.4g}", run.length / rate_hz)
        for run in pulses
        if run.value != rest
    ]


def _resting_code(runs: list[_Run]) -> int:
    """0, unless the line plainly rests elsewhere: active-low, or with some bits always set."""
    held: dict[int, int] = {}
    for run in runs:
        held[round(run.value)] = held.get(round(run.value), 0) + run.length
    longest = max(held, key=lambda code: held[code])
    mostly = held[longest] > 0.7 * sum(held.values())
    return longest if mostly and round(runs[0].value) != 0 else 0


def _code_events(runs: list[_Run], rate_hz: float) -> list[Event]:
    rest = _resting_code(runs)
    events: list[Event] = []
    for place, run in enumerate(runs):
        code, before = round(run.value), runs[place - 1]
        # A line that is already high at the start shows no onset, unless the pulse is one sample.
        if code == rest or (run.opens_segment and run.length > 1):
            continue
        text = str(code & ~rest if code & rest == rest else code or 1)
        follows_code = not run.opens_segment and round(before.value) != rest and events
        after = runs[min(place + 1, len(runs) - 1)]
        if follows_code and before.length == 1:
            # The lines of a port, and the edge of a pulse, take a sample to settle.
            rising = abs(code - rest) > abs(before.value - rest)
            events[-1] = Event(
                events[-1].onset_s, text if rising else events[-1].text, (run.length + 1) / rate_hz
            )
        elif not (follows_code and run.length == 1 and abs(after.value - rest) < abs(code - rest)):
            events.append(Event(run.onset_s, text, run.length / rate_hz))
    return events


def _pulse_levels(line: _Line) -> tuple[float, float] | None:
    """The resting level and the pulses', if the line switches between two clear of its noise."""
    sample = [
        np.concatenate([np.sort(values)[:: max(1, len(values) // 2000)], [values.max()]])
        for _, _, values in line.blocks()
    ]
    if not sample:
        return None
    values = np.concatenate(sample)
    low, high = float(values.min()), float(values.max())
    if high == low:
        return None
    upward = np.mean(values < (low + high) / 2) > 0.3
    resting = values[(values < (low + high) / 2) == upward]
    rest, far = float(np.median(resting)), high if upward else low
    noisy = np.median(np.abs(resting - rest)) > 0.06 * abs(far - rest)
    between = np.mean(np.abs((values - rest) / (far - rest) - 0.375) <= 0.125)
    pulsed = np.mean((values - rest) / (far - rest) > 0.5)
    return None if noisy or between > 2 * pulsed else (rest, far)


def _pulse_events(line: _Line) -> list[Event]:
    """A pulse begins above half its height, and another cannot until it has fallen to a quarter."""
    levels = _pulse_levels(line)
    if levels is None:
        return []
    (rest, far), events, high = levels, [], True
    for segment, first, values in line.blocks():
        height = (values - rest) / (far - rest)
        decided = np.flatnonzero((height > 0.5) | (height < 0.25))
        states = np.concatenate([[high or not first], height[decided] > 0.5])
        falls = np.append(decided[states[:-1] & ~states[1:]], len(values))
        rises = decided[states[1:] & ~states[:-1]]
        lengths = falls[np.searchsorted(falls, rises)] - rises
        for place, length in zip(rises.tolist(), lengths.tolist(), strict=True):
            onset_s = segment.start_s + (first + place) / line.rate_hz
            events.append(Event(onset_s, "1", length / line.rate_hz))
        limits.check_events(len(events))
        high = bool(states[-1])
    return events
