"""The stretches of a study that are not rest."""

from dataclasses import replace

from calcarine.analysis.lights import Period, announced_flashes, find_colours, find_flashes
from calcarine.analysis.survey import Survey
from calcarine.study import Study

Spans = list[tuple[float, float]]

_BEFORE_S, _AFTER_S = 0.1, 1.0
_UNKNOWN_LENGTH_S = 60.0
_TRIAL_S = 1.5


def with_stimulation(study: Study, surveys: list[Survey]) -> list[Survey]:
    pairs = zip(surveys, _spans(study), strict=True)
    return [replace(survey, stimulated_s=spans) for survey, spans in pairs]


def _spans(study: Study) -> list[Spans]:
    """For each recording. Where a protocol's stimuli cannot be found, none of it counts as rest."""
    kind = study.details.stimulus.kind
    periods = announced_flashes(study)
    if kind in ("photic", "colour"):
        lights = find_flashes(study) if kind == "photic" else find_colours(study)
        periods += [period for light in lights for period in light.periods]
    elif kind in ("air_puff", "conditioning"):
        from calcarine.analysis.reflex.stimuli import find_stimuli

        for stimulus in find_stimuli(study).stimuli:
            length_s = (stimulus.puff_after_s or 0) + _TRIAL_S
            periods.append(Period(stimulus.recording, stimulus.at_s, length_s))
    elif kind:
        periods = []
    if kind in ("photic", "colour", "air_puff", "conditioning") and not periods:
        return [[(s.start_s, s.end_s) for s in r.segments] for r in study.recordings]
    known = {(p.recording, round(p.start_s)) for p in periods if p.duration_s}
    spans: list[Spans] = [[] for _ in study.recordings]
    for period in periods:
        if period.duration_s or (period.recording, round(period.start_s)) not in known:
            end_s = period.start_s + (period.duration_s or _UNKNOWN_LENGTH_S) + _AFTER_S
            spans[period.recording].append((period.start_s - _BEFORE_S, end_s))
    return [sorted(found) for found in spans]
