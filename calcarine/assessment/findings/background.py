"""Findings about the background EEG. They describe; they do not diagnose."""

from collections.abc import Iterator

from calcarine.assessment.findings.focal import covers_the_scalp, find_focus, unlocalised_note
from calcarine.assessment.findings.frontal import frontal_notes
from calcarine.assessment.findings.slowing import TEENAGE_YEARS, slowing_as_recorded, slowing_seen
from calcarine.fileio.text import listed
from calcarine.results.document import Finding, Results
from calcarine.results.eeg import CLEAR_RHYTHM, Bands, little_is_usable
from calcarine.results.episodes import Episodes
from calcarine.settings import BandSettings

BACKGROUND_CODES = (
    "no_posterior_rhythm",
    "slow_background",
    "asymmetry",
    "focal_slowing",
    "frontal_beta",
    "frontal_alpha",
)
REVIEW = "Review in the EEG."
"""The study's page makes these words a link."""
_DRIFT = (
    "They may come from the brain or, since they grow towards 0.5 Hz, from a drifting electrode."
)
ENOUGH_S = 10
DISMISSED = "it was not measured apart from the stretches that the physician dismissed"
"""Why the background has no verdict, once the episodes in its spectra are dismissed."""
_LEAST_STANDING = 0.5
"""Of the episodes' time as found. With less, the spectra are mostly of what was dismissed."""
_MOSTLY_FAST = 0.5
"""Of `theta_ratio`. With so little theta, an EEG without a rhythm is a known healthy variant."""


def background_findings(results: Results, settings: BandSettings) -> Iterator[Finding]:
    """Judged in the longitudinal bipolar montage where there is one, else as recorded."""
    bands, age = results.bands, results.patient.age_years
    if rests_on_dismissed(results):
        if results.followed is None:
            yield dismissed_note()
        return
    if results.followed is None and (why := _not_measured(results)):
        message = f"The background could not be measured: {why}."
        yield Finding(
            code="background_not_measured", severity="warning", message=message, advice=REVIEW
        )
    if not isinstance(bands, Bands) or bands.judged.clean_s < ENOUGH_S or is_spoilt(results):
        return
    events = results.listed_episodes
    if bands.includes_episodes and any(
        event.kind not in ("rhythmic_delta", "added") for event in events
    ):
        return  # The slow waves of discharges are no slowing of the background.
    # A train of responses makes peaks of its own at the back of the head.
    if results.vep.status == "not_assessed" or bands.eyes == "closed":
        yield from _slow_background(bands, age, settings)
        yield from _asymmetry(bands, settings)
        yield from _no_rhythm(bands, age, settings)
    yield from _focal_slowing(bands, is_vep=results.vep.status == "assessed")
    yield from frontal_notes(bands)


def rests_on_dismissed(results: Results) -> bool:
    """Whether the spectra include episodes, and most of their time is dismissed or cut off."""
    bands, episodes = results.bands, results.episodes
    if not (isinstance(bands, Bands) and bands.includes_episodes):
        return False
    if not isinstance(episodes, Episodes):
        return False
    found_s = standing_s = 0.0
    for episode in episodes.events:
        found = episode.as_found or episode
        if not episode.added:
            found_s += found.end_s - found.start_s
        if not episode.dismissed:
            standing_s += episode.end_s - episode.start_s
    return standing_s < _LEAST_STANDING * found_s


def dismissed_note() -> Finding:
    """It takes the place of every finding about a background that `rests_on_dismissed`."""
    return Finding(
        code="background_not_measured",
        severity="note",
        message=f"The background has no verdict: {DISMISSED}.",
        advice=REVIEW,
    )


def why_no_rhythm(results: Results, bands: Bands) -> str | None:
    """Why no posterior rhythm may be given as a bare number, if that is so."""
    if bands.no_verdict:
        return bands.no_verdict
    if bands.includes_episodes:
        return "it cannot be measured apart from what fills the recording"
    if bands.judged.clean_s < ENOUGH_S or is_spoilt(results):
        return "there is too little clean EEG"
    if results.measured == "vep" and bands.eyes != "closed":
        return "the stimulus may be driving it"
    return None


def _not_measured(results: Results) -> str | None:
    bands = results.bands
    if not isinstance(bands, Bands):
        # With no usable EEG at all there is a graver finding.
        return None if bands.reason.startswith("no usable") else bands.reason
    if bands.includes_episodes:
        return "episodes fill the recording, and the spectra include them"
    if bands.judged.clean_s < ENOUGH_S or is_spoilt(results):
        return "there is too little clean EEG"
    return None


def _no_rhythm(bands: Bands, age: float | None, settings: BandSettings) -> Iterator[Finding]:
    """None with the eyes closed. It is only a note where fast activity prevails."""
    grown = age is None or age >= TEENAGE_YEARS
    if not grown or bands.eyes != "closed" or bands.posterior_rhythm_note != "none found":
        return
    ratio = bands.judged.posterior_theta_ratio
    fast = ratio is not None and ratio < _MOSTLY_FAST * settings.theta_ratio
    message = "There is no posterior rhythm, though the eyes were closed."
    if fast:
        message += " Fast activity prevails, with little theta."
    yield Finding(
        code="no_posterior_rhythm",
        severity="note" if fast else "warning",
        message=message,
        advice=f"{REVIEW} Was the patient awake? A few healthy people have none.",
    )


def is_spoilt(results: Results) -> bool:
    """What passes as clean in a recording that is mostly artifact is artifact too."""
    if results.has_struck("mostly_artifact"):
        return False
    return little_is_usable(results.artifacts)


def _slow_background(bands: Bands, age: float | None, settings: BandSettings) -> Iterator[Finding]:
    """Only a note if the bipolar montage does not show it."""
    if seen := slowing_seen(bands, age, settings):
        yield Finding(
            code="slow_background",
            severity="warning",
            message=seen,
            advice=f"{REVIEW} The patient may be drowsy or asleep, which slows it too.",
        )
    elif seen := slowing_as_recorded(bands, age):
        yield Finding(
            code="slow_background",
            severity="note",
            message=seen,
            advice=f"{REVIEW} They may come from the reference electrode.",
        )


def _asymmetry(bands: Bands, settings: BandSettings) -> Iterator[Finding]:
    """Of a clear posterior rhythm. Open eyes leave too little of it to time each side."""
    sides, rhythm = bands.symmetry, bands.judged.posterior_rhythm
    if not sides or not rhythm or rhythm.above_background < CLEAR_RHYTHM:
        return
    ratio = max(sides.left_to_right, 1 / sides.left_to_right)
    if ratio >= settings.asymmetry_ratio:
        weak, strong = (
            (sides.left, sides.right) if sides.left_to_right < 1 else (sides.right, sides.left)
        )
        seen = f"The posterior rhythm is {ratio:.1f} times as large at {strong} as at {weak}."
    elif (
        bands.eyes != "open"
        and sides.left_hz
        and sides.right_hz
        and abs(sides.left_hz - sides.right_hz) > settings.asymmetry_hz
    ):
        seen = f"The posterior rhythm is {sides.left_hz:.1f} Hz at {sides.left} "
        seen += f"and {sides.right_hz:.1f} Hz at {sides.right}."
    else:
        return
    yield Finding(
        code="asymmetry",
        severity="warning",
        message=seen,
        advice=f"{REVIEW} Check the electrodes' places.",
    )


def _focal_slowing(bands: Bands, *, is_vep: bool) -> Iterator[Finding]:
    """A warning if the slow waves have a field, and a note if one electrode could make them."""
    if (focus := find_focus(bands)) is None:
        return
    if is_vep and not covers_the_scalp(bands):
        yield unlocalised_note(focus)
        return
    message = f"Slow waves (1.5 to 7 Hz) are focal, {focus.place}: {listed(focus.rows, 5)}, "
    message += f"with up to {focus.times:.0f} times the power seen elsewhere."
    if focus.only_electrode:
        message += f" The electrode {focus.only_electrode} alone could make them."
    yield Finding(
        code="focal_slowing",
        severity="note" if focus.only_electrode else "warning",
        message=message,
        advice=f"{REVIEW} " + (_DRIFT if focus.drifts else "A poor electrode can look the same."),
    )
