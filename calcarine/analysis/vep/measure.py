"""The VEP of each condition of a study."""

import math

from calcarine.analysis.quality import Quality, no_eeg_reason
from calcarine.analysis.vep.contrasts import between_conditions, between_eyes
from calcarine.analysis.vep.departures import departures
from calcarine.analysis.vep.derivations import Chosen, choose_derivations
from calcarine.analysis.vep.doubts.evidence import Read
from calcarine.analysis.vep.doubts.raising import with_doubts
from calcarine.analysis.vep.exported import Exported
from calcarine.analysis.vep.filters import filter_shifts
from calcarine.analysis.vep.gathering import gather
from calcarine.analysis.vep.response import FEWEST_SWEEPS, Averaged, Fields, too_few_sweeps
from calcarine.analysis.vep.shapes import SHAPES, Shape
from calcarine.recording.epochs import Epoch
from calcarine.results.base import NotAssessed
from calcarine.results.vep import PEAK_NAMES, Response, Vep
from calcarine.settings import VepSettings
from calcarine.study.stimuli.conditions import Train
from calcarine.study.stimuli.traces import Traces, find_traces
from calcarine.study.visit import Study

_LEAST_RATE_HZ = 90
_OF_NOISE = (
    "p_value", "p100_interval_ms", "amplitude_interval_uv", "residual_noise_uv", "absent_below_uv",
)  # fmt: skip


def measure_vep(study: Study, qualities: list[Quality], settings: VepSettings) -> Vep | NotAssessed:
    stated = study.details.stimulus.kind
    kind = stated or "pattern_reversal"
    shape, exported = SHAPES[kind], find_traces(study.recordings, study.details)
    trains = (
        study.stimuli.trains if any(r.averaged_from_ms is None for r in study.recordings) else []
    )
    trains = [train for train in trains if not train.condition.traces]
    if exported:
        trains = [train for train in trains if train.events or train.condition.marker]
    if stated is None and not study.details.conditions:
        trains = [train for train in trains if _looks_like_a_vep(train, study)]
    if stated is None:
        trains = [train for train in trains if not _is_photic(train, qualities)]
    chosen = [_derivations(quality) if trains else None for quality in qualities]
    channels = [
        quality.recording.channels[index]
        for quality, own in zip(qualities, chosen, strict=True)
        for index in (own["main"].weights if own else ())
    ]
    channels += [study.recordings[n].channels[i] for traces in exported for n, i in traces.runs]
    if not (exported or any(chosen)):
        return NotAssessed(reason=_why_not(trains, qualities))
    conditions = [_condition(t, study, qualities, chosen, shape, settings) for t in trains]
    conditions += [_exported(traces, study, shape, settings) for traces in exported]
    stated_of = [train.condition for train in (*trains, *(traces.train for traces in exported))]
    unwatched = [
        kind != "flash" and (c.fixation or study.details.fixation) != "good" for c in stated_of
    ]
    responses = _responses(conditions, unwatched)
    rate_hz = min((channel.rate_hz for channel in channels), default=math.inf)
    return Vep.model_validate(
        {
            "stimulus": kind,
            "stimulus_assumed": stated is None,
            "peak_name": PEAK_NAMES[kind],
            "responses": responses,
            "interocular": between_eyes(responses),
            "contrasts": between_conditions(responses),
            "departures": list(departures(kind, responses, rate_hz, settings)),
            "filter_shifts": list(filter_shifts(channels, shape)) if channels else [],
        }
    )


def _why_not(trains: list[Train], qualities: list[Quality]) -> str:
    if not trains:
        return "the recording has no run of stimulus markers"
    if not any(quality.sound for quality in qualities):
        return no_eeg_reason(qualities)
    return (
        f"no sound occipital channel sampled at {_LEAST_RATE_HZ} Hz or more; "
        "if there is one, name it under 'channels' in the details"
    )


def _looks_like_a_vep(train: Train, study: Study) -> bool:
    """Without details, only a long run at a VEP's pace is taken for one."""
    count = sum(map(len, train.events.values()))
    return count >= 40 and (_is_epoched(train, study) or 0.24 <= (train.interval_s or 0) <= 1.2)


def _is_photic(train: Train, qualities: list[Quality]) -> bool:
    """Whether most of its markers are those of a routine EEG's flashes."""
    lit = [
        any(p.start_s - 1 <= event.onset_s < p.end_s for p in qualities[number].course.flashes)
        for number, events in train.events.items()
        for event in events
    ]
    return 2 * sum(lit) > len(lit)


def _is_epoched(train: Train, study: Study) -> bool:
    return any(isinstance(s, Epoch) for n in train.events for s in study.recordings[n].segments[:1])


def _interval_ms(train: Train, study: Study) -> float | None:
    """Between stimuli. The spacing of epochs does not tell it."""
    return 1000 * train.interval_s if train.interval_s and not _is_epoched(train, study) else None


def _derivations(quality: Quality) -> Chosen | None:
    chosen = choose_derivations(quality)
    rates = (
        [quality.recording.channels[i].rate_hz for i in chosen["main"].weights] if chosen else [0]
    )
    return chosen if min(rates) >= _LEAST_RATE_HZ else None


def _unmeasured(train: Train, study: Study) -> Fields:
    condition, details = train.condition, study.details
    fields: Fields = {
        "name": train.name,
        "eye": condition.eye,
        "check_arcmin": condition.check_arcmin,
        "glasses_worn": details.glasses.worn
        if condition.glasses_worn is None
        else condition.glasses_worn,
        "luminance_cd_m2": condition.luminance_cd_m2 or details.stimulus.luminance_cd_m2,
        "inferred": train.inferred,
        "stimuli_per_s": 1000 / ms if (ms := _interval_ms(train, study)) else None,
        "sweeps_total": sum(map(len, train.events.values())),
    }
    fields |= {"derivation": "none", "time_zero": "marker", "delay_ms": None, "sweeps_used": 0}
    fields |= {"response": "inconclusive", "stages": [], "rejections": []}
    return fields


def _exported(
    traces: Traces, study: Study, shape: Shape, settings: VepSettings
) -> tuple[Response, Averaged | None]:
    """As `_condition`, for averages that an instrument made."""
    delay_ms = study.details.stimulus.delay_ms
    fields = _unmeasured(traces.train, study) | {"delay_ms": delay_ms}
    fields["time_zero"] = "marker" if delay_ms is None else "marker_plus_delay"
    found = traces.train.problem or Exported.of(
        study.recordings, traces.runs, delay_ms or 0, bool(study.details.negative_up)
    )
    if isinstance(found, str):
        return Response.model_validate(fields | {"reason": found, "noise_from": "nothing"}), None
    fields |= {"derivation": found.derivation.name, "noise_from": found.noise_from}
    return Response.model_validate(fields), Averaged(found, None, shape, settings)


def _claiming_no_test(response: Response) -> Response:
    """Where no noise could be measured, nothing that rests on it is stated."""
    if response.noise_from != "nothing" or response.trace is None:
        return response
    fields: Fields = dict.fromkeys(_OF_NOISE)
    if response.response == "present":
        return response.model_copy(update=fields)
    reason = "the trace has no clear peak, and no second run or baseline to test it against"
    return response.model_copy(update=fields | {"response": "inconclusive", "reason": reason})


def _condition(
    train: Train,
    study: Study,
    qualities: list[Quality],
    chosen: list[Chosen | None],
    shape: Shape,
    settings: VepSettings,
) -> tuple[Response, Averaged | None]:
    """The response as yet unread, and its average if it has one."""
    usable = {number: own for number in train.events if (own := chosen[number])}
    fields = _unmeasured(train, study)
    if not usable:
        reason = train.problem or "its recording has no sound occipital channel"
        return Response.model_validate(fields | {"reason": reason}), None
    found = gather(train, study, qualities, usable, settings)
    count = found.sweeps.shape[1]
    fields |= {
        "derivation": found.derivations["main"].name,
        "time_zero": found.timings[0].source,
        "delay_ms": found.timings[0].delay_ms,
        "photodiode_unused": next((t.unused for t in found.timings if t.unused), None),
        "sweeps_used": count,
        "stages": found.screening.stages,
        "rejections": found.rejections,
    }
    if count < FEWEST_SWEEPS:
        return Response.model_validate(fields | too_few_sweeps(count, settings)), None
    interval_ms = _interval_ms(train, study)
    return Response.model_validate(fields), Averaged(found, interval_ms, shape, settings)


def _responses(
    conditions: list[tuple[Response, Averaged | None]], unwatched: list[bool]
) -> list[Response]:
    """Every condition is read before any is doubted, since each is evidence for the others."""
    averaged = [(unread, own) for unread, own in conditions if own]
    reads = [
        _read(unread, own, [other for other in averaged if other[1] is not own], may_look_away)
        for (unread, own), may_look_away in zip(conditions, unwatched, strict=True)
        if own
    ]
    doubted = iter(with_doubts(reads))
    return [_claiming_no_test(next(doubted)) if own else unread for unread, own in conditions]


def _read(
    unread: Response,
    averaged: Averaged,
    others: list[tuple[Response, Averaged]],
    may_look_away: bool,
) -> Read:
    """Read with the patient's other responses on the same leads as evidence."""
    peaks, reversed_ = None, False
    found = [
        (other, theirs.reading)
        for other, theirs in others
        if theirs.responds_either_way and other.derivation == unread.derivation
    ]
    if averaged.responds_either_way:
        reversed_ = averaged.reading.looks_reversed([reading for _, reading in found])
    if averaged.has_response:
        clear = [(other, reading) for other, reading in found if reading.is_clear]
        other_eye = next((reading for other, reading in clear if other.is_fellow_of(unread)), None)
        same_eye = [
            reading
            for other, reading in clear
            if other.eye == unread.eye is not None and other.check_arcmin != unread.check_arcmin
        ]
        peaks = averaged.reading.peaks_beside(other_eye, same_eye)
    response = Response.model_validate(dict(unread) | averaged.fields(peaks, reversed_))
    return Read(response, averaged, peaks, may_look_away)
