"""Checks of the screen, its timing, and how well the atlas fits them."""

import math

from calcarine.assessment.atlas.describe import span
from calcarine.assessment.atlas.verdicts import is_same_rig
from calcarine.assessment.confounds.outcome import (
    NO_VEP,
    SIDES,
    Case,
    Clear,
    Flagged,
    Outcome,
    Push,
    Unknown,
)
from calcarine.fileio.text import key_of, listed, sentence
from calcarine.results.vep import Response

MS_PER_TENFOLD = 15.0
"""The upper end of Tobimatsu 1988's delay for a tenfold loss of light."""

# 11 ms between contrasts of 85% and 10% (PMC2869044), taken as linear in the logarithm.
_MS_PER_TENFOLD_CONTRAST = 11 / math.log10(8.5)


def _push(value: float, wanted: tuple[float, float], ms_per_tenfold: float) -> Push:
    decades = math.log10(sum(wanted) / 2 / max(value, 0.01))
    later = decades > 0
    return Push(
        "later" if later else "earlier", smaller=later, most_ms=ms_per_tenfold * abs(decades)
    )


def screen_luminance(case: Case) -> Outcome:
    values = {r.luminance_cd_m2 for r in case.responses} or {case.details.stimulus.luminance_cd_m2}
    known = sorted(value for value in values if value is not None)
    own = case.results.atlas and case.results.atlas.luminance_cd_m2
    slack = case.settings.luminance_tolerance if own else 0.0
    wanted = own or case.settings.luminance_cd_m2
    off = [
        value for value in known if not wanted[0] * (1 - slack) <= value <= wanted[1] * (1 + slack)
    ]
    if not off and None in values:
        return Unknown(("stimulus.luminance_cd_m2",))
    seen = f"The screen had {listed(f'{value:g}' for value in off or known)} cd/m²"
    seen += f"; {'the atlas' if own else 'the standard test'} has {span(wanted, ' cd/m²')}."
    if not off:
        return Clear(seen)

    def push(response: Response) -> Push | None:
        value = response.luminance_cd_m2
        return _push(value, wanted, MS_PER_TENFOLD) if value is not None and value in off else None

    return Flagged(seen, SIDES, push)


def screen_contrast(case: Case) -> Outcome:
    contrast = case.details.stimulus.contrast_percent
    if contrast is None:
        return Unknown(("stimulus.contrast_percent",))
    own = case.results.atlas and case.results.atlas.contrast_percent
    slack = case.settings.contrast_tolerance_percent if own else 0.0
    wanted = own or (case.settings.contrast_percent, 100.0)
    seen = f"The contrast was {contrast:g}%"
    seen += f"; {'the atlas' if own else 'the standard test'} has {span(wanted, '%')}."
    if wanted[0] - slack <= contrast <= wanted[1] + slack:
        return Clear(seen)
    return Flagged(seen, SIDES, lambda response: _push(contrast, wanted, _MS_PER_TENFOLD_CONTRAST))


def uncalibrated_delay(case: Case) -> Outcome:
    measured = [response for response in case.responses if response.sweeps_used or response.trace]
    if not measured:
        return NO_VEP
    if all(response.time_zero != "marker" for response in measured):
        by_light = all(response.time_zero == "photodiode" for response in measured)
        return Clear(
            "A photodiode timed the stimulus." if by_light else "The rig's delay is given."
        )
    atlas = case.results.atlas
    if atlas and is_same_rig(case.details.rig, atlas.rigs):
        return Clear("The atlas was made on the same rig.")
    return Flagged(
        "Latencies count from a marker whose delay to the light is unknown, so none is judged.",
        SIDES,
        lambda response: Push("later") if response.time_zero == "marker" else None,
    )


def atlas_mismatch(case: Case) -> Outcome:
    atlas, details = case.results.atlas, case.details
    if not case.responses:
        return NO_VEP
    if atlas is None:
        return Unknown(reason="No atlas was used.")
    uncovered = {
        r.name: reason
        for r in case.responses
        if "another stimulus" in (reason := r.verdict_reason or "") or "not covered" in reason
    }
    unlike = []
    missing = ["patient.age_years"] if case.results.patient.age_years is None else []
    for field, value, own in (
        ("rig", details.rig, atlas.rigs),
        ("stimulus.display", details.stimulus.display, atlas.displays),
    ):
        if own and value is None:
            missing.append(field)
        elif own and value and key_of(value) not in map(key_of, own):
            unlike.append(f"the {field.rpartition('.')[2]} is {value}, the atlas's {listed(own)}")
    if unlike or uncovered:
        # A stimulus that the atlas lacks casts no doubt on those that it has.
        return Flagged(
            sentence("; ".join([*dict.fromkeys(uncovered.values()), *unlike])),
            SIDES,
            lambda r: Push("either", smaller=True) if unlike or r.name in uncovered else None,
        )
    return Unknown(tuple(missing)) if missing else Clear("Nothing that the atlas records differs.")
