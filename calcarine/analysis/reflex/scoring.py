"""One sensor's trials: whether the lid blinked, when, and in answer to what."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.reflex.bursts import is_raw, read_bursts
from calcarine.analysis.reflex.closures import Blink, Reading, polarity_of, read_closures
from calcarine.analysis.reflex.cue_step import without_cue_steps
from calcarine.analysis.reflex.traces import Trace, cut_trace, running_mean
from calcarine.recording import Channel, Floats, Kind, Recording
from calcarine.results.reflex import AVERAGE_START_MS, AVERAGE_STEP_MS, ReflexTrial, ResponseKind
from calcarine.settings import ReflexSettings
from calcarine.study.stimuli.trials import Trial

AVERAGE_START_S, AVERAGE_STEP_S = AVERAGE_START_MS / 1000, AVERAGE_STEP_MS / 1000
_EARLIEST_S = 0.01
"""No reflex is quicker, so a blink that begins sooner was under way."""
_ANSWERED_S, _AVERAGED_S = 0.6, 0.8
"""After the puff: the time in which size and clipping are judged, and that which is drawn."""
_CLIPPED_S = 0.01
_STILL_SHUT_S = 0.5
"""A lid that shut this long before the stimulus, and is not seen to open, may be shut at it."""
_BROKEN_TRIAL = "bad_trial"
"""A rig's mark for a trial that was cut short. A tone that lost its puff is no tone-only trial."""


@dataclass(frozen=True)
class Scored:
    row: ReflexTrial
    puff_s: float
    """From the stimulus to the puff, or to when it would have come."""
    sign: int | None = None
    height: float | None = None
    """The greatest deflection after the stimulus, blink or not."""
    hum: float | None = None
    shape: Floats | None = None


def score_sensor(
    recording: Recording,
    index: int,
    trials: dict[int, Trial],
    usual_puff_s: float,
    mains_hz: list[float],
    settings: ReflexSettings,
) -> list[Scored]:
    channel = recording.channels[index]
    puffs_s = {
        n: usual_puff_s if s.puff_after_s is None else s.puff_after_s for n, s in trials.items()
    }
    whole = _given_whole(recording, trials)
    cut = {n: cut_trace(recording, index, s.at_s, puffs_s[n], mains_hz) for n, s in whole.items()}
    traces = {number: trace for number, trace in cut.items() if trace}
    sign, readings = _read(channel, list(traces.values()), settings)
    read = dict(zip(traces, readings, strict=True))
    limits = _limits(channel, list(traces.values()), sign)
    grid_s = np.arange(AVERAGE_START_S, usual_puff_s + _AVERAGED_S, AVERAGE_STEP_S)
    scored = []
    for number, stimulus in trials.items():
        puff_s = puffs_s[number]
        row = ReflexTrial(
            trial=number,
            recording=stimulus.recording,
            stimulus_s=stimulus.at_s,
            stimulus=stimulus.kind,
            sensor=recording.name_of(index),
            outcome="unreadable",
            responses_ms={},
        )
        if number not in traces:
            scored.append(Scored(row, puff_s))
            continue
        trace, reading = traces[number], read[number]
        during = trace.between(0, puff_s + _ANSWERED_S)
        saturated = np.isin(trace.raw[during], limits).sum() >= max(3, trace.samples(_CLIPPED_S))
        fields = _measures(reading, stimulus, puff_s, bool(saturated), settings)
        wave = running_mean(reading.closing, trace.samples(AVERAGE_STEP_S))
        wave -= np.median(wave[trace.between(AVERAGE_START_S, 0)])
        row = ReflexTrial.model_validate(row.model_dump() | fields)
        shape = np.interp(grid_s, trace.times_s, wave)
        scored.append(Scored(row, puff_s, sign, float(wave[during].max()), trace.hum, shape))
    return scored


def _given_whole(recording: Recording, trials: dict[int, Trial]) -> dict[int, Trial]:
    marks = [event for event in recording.events if event.text.casefold() == _BROKEN_TRIAL]
    return {
        number: trial
        for number, trial in trials.items()
        if not any(0 <= trial.at_s - mark.onset_s <= mark.duration_s for mark in marks)
    }


def _read(
    channel: Channel, traces: list[Trace], settings: ReflexSettings
) -> tuple[int | None, list[Reading]]:
    if not traces:
        return None, []
    if channel.kind is Kind.EMG and is_raw(traces):
        return None, read_bursts(traces, settings.least_share)
    sign = polarity_of(traces)
    readings = read_closures(traces, sign, settings.least_share)
    return sign, without_cue_steps(readings, settings.least_share)


def _limits(channel: Channel, traces: list[Trace], sign: int | None) -> list[float]:
    """The values at which the signal would rest if it were clipped."""
    if not traces:
        return []
    low, high = min(t.raw.min() for t in traces), max(t.raw.max() for t in traces)
    rails = channel.rails or (-np.inf, np.inf)
    near = 1e-3 * (high - low)
    return [
        float(value)
        for value, side, railed in (
            (low, -1, low <= rails[0] + near),
            (high, 1, high >= rails[1] - near),
        )
        if railed or sign in (None, side)
    ]


def _kind(blink: Blink, stimulus: Trial, puff_s: float, startle_s: float) -> ResponseKind:
    if stimulus.kind != "tone" and blink.onset_s >= puff_s + _EARLIEST_S:
        return "unconditioned"
    return "startle" if blink.onset_s < startle_s else "conditioned"


def _measures(
    reading: Reading, stimulus: Trial, puff_s: float, saturated: bool, settings: ReflexSettings
) -> dict[str, object]:
    early = [blink for blink in reading.blinks if blink.onset_s < _EARLIEST_S]
    if any(b.peak_s > -_STILL_SHUT_S if b.offset_s is None else b.offset_s > 0 for b in early):
        return {"outcome": "under_way", "saturated": saturated}
    latest_s = puff_s + settings.latest_onset_ms / 1000
    blinks = [blink for blink in reading.blinks if _EARLIEST_S <= blink.onset_s <= latest_s]
    if not blinks:
        return {"outcome": "unreadable" if saturated else "no_blink", "saturated": saturated}
    responses_ms: dict[ResponseKind, float] = {}
    for blink in blinks:
        kind = _kind(blink, stimulus, puff_s, settings.startle_until_ms / 1000)
        responses_ms.setdefault(kind, 1000 * blink.onset_s)
    first = blinks[0]
    fields: dict[str, object] = {
        "outcome": "blink",
        "onset_ms": 1000 * first.onset_s,
        "responses_ms": responses_ms,
        "saturated": saturated,
    }
    if first.offset_s is not None:
        fields["offset_ms"] = 1000 * first.offset_s
        fields["duration_ms"] = 1000 * (first.offset_s - first.onset_s)
    if not saturated:
        snr = first.size / reading.noise if reading.noise > 1e-6 * first.size else None
        fields |= {"peak_ms": 1000 * first.peak_s, "size": first.size, "snr": snr}
    return fields
