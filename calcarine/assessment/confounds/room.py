"""Checks of the room's light and the patient's wakefulness."""

from calcarine.assessment.confounds.outcome import Case, Clear, Flagged, Outcome, Push, Unknown
from calcarine.assessment.findings.background import is_spoilt
from calcarine.assessment.findings.drowsiness import drowsiness_signs, marked_not_awake
from calcarine.assessment.findings.frontal import frontal_beta_seen
from calcarine.fileio.text import listed, sentence
from calcarine.results.document import Results
from calcarine.results.eeg import Bands, Blinks


def dim_room(case: Case) -> Outcome:
    lux, bands = case.details.room_lux, case.results.bands
    if case.is_vep:
        return Clear("A dim room is normal for a VEP.")
    if lux is None:
        return Unknown(("room_lux",))
    seen = f"The room had {lux:g} lux"
    if lux >= case.settings.dim_room_lux:
        return Clear(f"{seen}.")
    states = (
        {state.eyes for state in bands.states}
        if isinstance(bands, Bands)
        else {case.details.eyes or "unknown"}
    )
    if "open" in states:
        seen += f" and the eyes were open.{frontal_beta_seen(case.results)}"
        return Flagged(seen, mimics={"frontal_beta": "the frontal beta"})
    return (
        Unknown(("eyes",)) if "unknown" in states else Clear(f"{seen}, but the eyes were closed.")
    )


def bright_room(case: Case) -> Outcome:
    lux, blinks = case.details.room_lux, case.results.blinks
    if lux is None:
        return Unknown(("room_lux",))
    seen = f"The room had {lux:g} lux."
    if lux < case.settings.bright_room_lux:
        return Clear(seen)
    if isinstance(blinks, Blinks) and (size_uv := blinks.median_amplitude_uv):
        seen += f" Blinks are {size_uv:.0f} µV."
    return Flagged(seen, mimics={"sharp_transients": "the sharp transients"})


def _why_signs_are_hidden(results: Results) -> str | None:
    if is_spoilt(results):
        return "There are too many artifacts to tell."
    if results.protocol == "reflex":
        return "Provoked blinks say nothing of it."
    return None


def drowsiness(case: Case) -> Outcome:
    results = case.results
    marked, hidden = marked_not_awake(results), _why_signs_are_hidden(results)
    signs = [] if hidden else drowsiness_signs(results)
    if hidden and not marked:
        return Unknown(reason=hidden)
    if marked or signs:
        # What is marked is left out of the background, so only the signs can have slowed it.
        mimics = {"slow_background": "the slow background"} if signs else {}
        return Flagged(
            sentence(listed(marked + signs)),
            push=lambda response: Push(None, smaller=True),
            mimics=mimics,
        )
    looked_at = (
        ["the blinks"]
        if isinstance(results.blinks, Blinks) and len(results.blinks.events) >= 3
        else []
    )
    if isinstance(results.bands, Bands) and results.bands.alpha_lost_s is not None:
        looked_at.append("the alpha rhythm")
    if not looked_at:
        return Unknown(reason="There are too few blinks, and too little alpha, to tell.")
    return Clear(f"No sign of it in {listed(looked_at)}.")
