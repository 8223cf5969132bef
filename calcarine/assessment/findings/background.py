"""Findings about the background EEG. They describe; they do not diagnose."""

import math
from collections.abc import Iterable, Iterator
from statistics import median

from calcarine.fileio.text import duration, listed
from calcarine.recording.electrodes import EARS, mirror_of, position_of, region_of, side_of
from calcarine.results.document import Finding, Results
from calcarine.results.eeg import Artifacts, Bands, BandState, Blinks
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
SPOILT_BELOW = 0.2
"""The usable share of a recording below which nothing is said of its background."""
_DRIFT = (
    "They may come from the brain or, since they grow towards 0.5 Hz, from a drifting electrode."
)
ENOUGH_S = 10
_JUST_BESIDE = 0.33
"""Nearer than any two electrodes of the 10-20 system."""
_ADULT_YEARS = 13
_CHILDREN_HZ = {1: None, 3: 5.0, 8: 7.0}
"""The slowest normal rhythm under each age. Lenient and customary; an infant's is not judged."""

# The limits from here on are our own judgement, and come from no study of patients.
_CLEAR, _VERY_CLEAR = 3, 4
"""Times the 1/f background. A peak where none is expected must be very clear."""
_MOSTLY_SLOW = 5
"""Slow power over that of alpha and beta."""
_SIDES_APART_HZ = 1.5
_FOCAL_RATIO = 3.0
_SLOWER_THAN_TWIN, _OVER_USUAL = 2, 1.5
"""A place that is merely larger than its twin, or whose twin is merely quiet, is not slow."""
_NEAR_THE_EYES = 0.55
"""How far forward an electrode lies, where the frontal pole is near 1."""
_SLOW_POSTERIOR_HZ = 8.5
_MOSTLY_DRIFT = 1.6
"""The power from 0.5 to 8 Hz over that from 1.5 to 7 Hz."""
_PROMINENT_BETA, _OVER_GAMMA = 0.25, 3
"""Beta's share of the power, and its ratio to gamma, of which muscle has as much."""
_ALPHA_IN_FRONT = 2
_LEAST_CLOSURES, _CLOSURES_PER_MIN = 4, 2
_TIMED_PER_MIN = 5
"""Fewer blinks than this give no steady duration."""
_LENGTHENED, _LONG_BLINK_S = 1.5, 0.5


def background_findings(results: Results, settings: BandSettings) -> Iterator[Finding]:
    bands, age = results.bands, results.patient.age_years
    if results.followed is None and (why := _not_measured(results)):
        message = f"The background could not be measured: {why}."
        yield Finding(
            code="background_not_measured", severity="warning", message=message, advice=REVIEW
        )
    if not isinstance(bands, Bands) or bands.main.clean_s < ENOUGH_S or is_spoilt(results):
        return
    events = results.episodes.events if isinstance(results.episodes, Episodes) else []
    if bands.includes_episodes and any(event.kind != "rhythmic_delta" for event in events):
        return  # The slow waves of discharges are no slowing of the background.
    # A train of responses makes peaks of its own at the back of the head.
    if results.vep.status == "not_assessed" or bands.eyes == "closed":
        yield from _slow_background(bands, age, settings)
        yield from _asymmetry(bands, settings)
        yield from _no_rhythm(bands, age)
    yield from _focal_slowing(bands)
    yield from _frontal(bands.main)


def _not_measured(results: Results) -> str | None:
    bands = results.bands
    if not isinstance(bands, Bands):
        # With no usable EEG at all there is a graver finding.
        return None if bands.reason.startswith("no usable") else bands.reason
    if bands.includes_episodes and isinstance(results.episodes, Episodes):
        return f"{results.episodes.called} fill the recording, and the spectra include them"
    if bands.main.clean_s < ENOUGH_S or is_spoilt(results):
        return "there is too little clean EEG"
    return None


def _no_rhythm(bands: Bands, age: float | None) -> Iterator[Finding]:
    grown = age is None or age >= _ADULT_YEARS
    if grown and bands.eyes == "closed" and bands.posterior_rhythm_note == "none found":
        yield Finding(
            code="no_posterior_rhythm",
            severity="warning",
            message="There is no posterior rhythm, though the eyes were closed.",
            advice=f"{REVIEW} Was the patient awake? A few healthy people have none.",
        )


def is_spoilt(results: Results) -> bool:
    """What passes as clean in a recording that is mostly artifact is artifact too."""
    artifacts = results.artifacts
    return isinstance(artifacts, Artifacts) and artifacts.usable_fraction < SPOILT_BELOW


def slowest_normal_hz(age_years: float | None, settings: BandSettings) -> float | None:
    floors = (
        hz for under, hz in _CHILDREN_HZ.items() if age_years is not None and age_years < under
    )
    return next(floors, settings.adult_floor_hz)


def _slow_background(bands: Bands, age: float | None, settings: BandSettings) -> Iterator[Finding]:
    state, floor_hz = bands.main, slowest_normal_hz(age, settings)
    whom = (
        "an adult (the age is not given)"
        if age is None
        else f"the age of {age:.2g}"
        if age < 10
        else f"the age of {age:.0f}"
    )
    rhythm, slow = state.posterior_rhythm, state.slow_rhythm
    ratio = median(state.channel_slow_to_fast.values()) if state.channel_slow_to_fast else 0.0
    if (
        floor_hz
        and rhythm
        and round(rhythm.frequency_hz, 1) < floor_hz
        and rhythm.above_background >= _CLEAR
    ):
        seen = f"The posterior rhythm, {rhythm.frequency_hz:.1f} Hz, is slow for {whom}"
        seen += f": under {floor_hz:g} Hz."
    elif (age or _ADULT_YEARS) < _ADULT_YEARS or age == 0 or _mostly_by_the_eyes(bands):
        return
    elif slow and slow.above_background >= _VERY_CLEAR:
        seen = f"Slow waves at {slow.frequency_hz:.1f} Hz stand out on most channels, "
        seen += f"which is unusual awake for {whom}."
    elif ratio >= _MOSTLY_SLOW:
        seen = f"Slow waves have {ratio:.0f} times the power of alpha and beta on most "
        seen += f"channels, which is much for {whom}."
    else:
        return
    yield Finding(
        code="slow_background",
        severity="warning",
        message=seen,
        advice=f"{REVIEW} The patient may be drowsy or asleep, which slows it too.",
    )


def _mostly_by_the_eyes(bands: Bands) -> bool:
    """At the frontal pole the eyes make slow waves of their own, which say nothing of the brain."""
    sites = [bands.sites.get(name, "") for name in bands.main.channels]
    return 2 * sum(site.startswith(("Fp", "AF")) for site in sites) > len(sites)


def _asymmetry(bands: Bands, settings: BandSettings) -> Iterator[Finding]:
    sides, rhythm = bands.symmetry, bands.main.posterior_rhythm
    if sides is None or rhythm is None or rhythm.above_background < _CLEAR:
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
        and abs(sides.left_hz - sides.right_hz) >= _SIDES_APART_HZ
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


def _focal_slowing(bands: Bands) -> Iterator[Finding]:
    """Far more slow power than the same place on the other side, or than the head as a whole."""
    state = bands.main
    named = {
        site: name
        for name, site in bands.sites.items()
        if name in state.slow_power and site not in EARS
    }
    if len(named) < 2:
        return
    usual = median(state.slow_power[name] for name in named.values())
    usual_share = median(state.channel_slow_to_fast.get(name, 0) for name in named.values())
    rhythm = state.posterior_rhythm
    slow_rhythm = rhythm is not None and rhythm.frequency_hz < _SLOW_POSTERIOR_HZ
    ratios = {}
    for site, name in named.items():
        power, share = state.slow_power[name], state.channel_slow_to_fast.get(name, 0)
        twin = named.get(mirror_of(site), name)
        twin_power, twin_share = state.slow_power[twin], state.channel_slow_to_fast.get(twin, 0)
        lopsided = power > _FOCAL_RATIO * twin_power and share > _SLOWER_THAN_TWIN * twin_share
        # The eyes make the front of the head slow on both sides.
        alone = (
            position_of(site)[1] < _NEAR_THE_EYES
            and power > 2 * _FOCAL_RATIO * usual
            and share > _FOCAL_RATIO * usual_share
        )
        # A slow posterior rhythm is large at the back on both sides, and is described as such.
        alone &= not (slow_rhythm and region_of(site) in ("occipital", "parietal"))
        if lopsided and power > _OVER_USUAL * usual:
            ratios[site] = power / twin_power
        elif alone:
            ratios[site] = power / usual
    if ratios:
        sites = sorted(ratios, key=lambda site: -state.slow_power[named[site]])
        drifts = all(_rises_below_delta(state, named[site]) for site in sites)
        # Each frontal pole lies over an eye, so slowing there alone says little of the brain.
        at_one_eye = sites in (["Fp1"], ["Fp2"])
        place = _place({site: state.slow_power[named[site]] for site in sites}, bands.reference)
        yield Finding(
            code="focal_slowing",
            severity="note"
            if at_one_eye or (drifts and _spares_its_neighbours(sites, named))
            else "warning",
            message=f"Slow waves (1.5 to 7 Hz) are focal, {place}: "
            f"{listed((named[site] for site in sites), 5)}, with up to "
            f"{max(ratios.values()):.0f} times the power seen elsewhere.",
            advice=f"{REVIEW} " + (_DRIFT if drifts else "A poor electrode can look the same."),
        )


def _spares_its_neighbours(sites: list[str], recorded: Iterable[str]) -> bool:
    """One electrode of a dense cap, and none of those just beside it: no brain does that."""
    near = [s for s in recorded if math.dist(position_of(s), position_of(sites[0])) < _JUST_BESIDE]
    return len(sites) == 1 and len(near) > 2


def _place(powers: dict[str, float], reference: str) -> str:
    main = max(powers, key=lambda site: powers[site])
    side = side_of(main)
    both = side != "midline" and powers.get(mirror_of(main), 0) > powers[main] / 2
    # A bipolar channel is largest on the slope of a field, so it tells the side but not the centre.
    if "bipolar" in reference:
        return "on both sides" if both else f"on the {side}"
    return f"{'bilateral' if both else side} {region_of(main)}"


def _rises_below_delta(state: BandState, channel: str) -> bool:
    """Whether much of a channel's slow power lies under 1.5 Hz, as a drifting electrode's does."""
    delta, theta, alpha, beta, _ = (
        power.relative or 0 for power in state.channels[channel].values()
    )
    return delta + theta > _MOSTLY_DRIFT * state.channel_slow_to_fast[channel] * (alpha + beta)


def frontal_beta_hz(state: BandState) -> float | None:
    """The frequency of a frontal beta rhythm that is too large, and too narrow to be muscle."""
    rhythm, frontal = state.frontal_rhythm, state.regions.get("frontal")
    if not rhythm or not frontal or rhythm.frequency_hz < 13 or rhythm.above_background < _CLEAR:
        return None
    beta, gamma = (frontal[band].relative or 0 for band in ("beta", "gamma"))
    return rhythm.frequency_hz if beta > max(_PROMINENT_BETA, _OVER_GAMMA * gamma) else None


def frontal_beta_seen(results: Results) -> str:
    """A sentence to follow what a confound's check saw, or nothing."""
    states = results.bands.states if isinstance(results.bands, Bands) else []
    beta_hz = next(filter(None, map(frontal_beta_hz, states)), None)
    return f" There is prominent frontal beta, at {beta_hz:.0f} Hz." if beta_hz else ""


def _frontal(state: BandState) -> Iterator[Finding]:
    if beta_hz := frontal_beta_hz(state):
        share = state.regions["frontal"]["beta"].relative
        message = f"Frontal beta is prominent: {share:.0%} of the power, at {beta_hz:.0f} Hz."
        yield Finding(
            code="frontal_beta", severity="note", message=message, advice="Ask about sedatives."
        )
    front, back = state.frontal_rhythm, state.spectra.get("occipital")
    if front and back and 8 <= front.frequency_hz <= 13 and front.above_background >= _VERY_CLEAR:
        place = round(front.frequency_hz / state.spectrum_step_hz)
        if (ratio := state.spectra["frontal"][place] / max(back[place], 1e-9)) > _ALPHA_IN_FRONT:
            yield Finding(
                code="frontal_alpha",
                severity="note",
                message=f"Alpha at {front.frequency_hz:.1f} Hz has {ratio:.0f} times the "
                "power in front as behind.",
                advice="A reference electrode at the back of the head does this too.",
            )


def drowsiness_signs(results: Results) -> list[str]:
    signs, blinks = [], results.blinks
    if isinstance(results.bands, Bands) and (lost_s := results.bands.alpha_lost_s):
        signs.append(f"alpha gives way to theta for {duration(lost_s)}")
    if isinstance(blinks, Blinks):
        minutes = sum(period.duration_s for period in blinks.trend) / 60
        if blinks.long_closures >= max(_LEAST_CLOSURES, _CLOSURES_PER_MIN * minutes):
            signs.append(f"{blinks.long_closures} long closures of the eyes")
        timed = [
            period
            for period in blinks.trend
            if period.median_duration_s and period.rate_per_min >= _TIMED_PER_MIN
        ]
        if (third := len(timed) // 3) >= 1:
            early, late = (
                median(p.median_duration_s or 0 for p in part)
                for part in (timed[:third], timed[-third:])
            )
            if late > max(_LENGTHENED * early, _LONG_BLINK_S):
                signs.append(f"blinks lengthen from {early:.2f} to {late:.2f} s")
    return signs
