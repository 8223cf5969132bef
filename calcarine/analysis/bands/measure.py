"""Band powers by channel and region, and the posterior dominant rhythm."""

from dataclasses import replace

import numpy as np

from calcarine.analysis.bands.course import alpha_lost_s, spectrogram_of
from calcarine.analysis.bands.layout import (
    BANDS_HZ,
    Layout,
    layout_of_channels,
    layout_of_pairs,
    montages_of,
)
from calcarine.analysis.bands.rhythms import (
    FRONTAL_HZ,
    POSTERIOR_HZ,
    SLOW_HZ,
    find_rhythm,
    power_around,
    power_between,
)
from calcarine.analysis.bands.sides import symmetry_of
from calcarine.analysis.bands.spectra import (
    STEP_HZ,
    Tally,
    estimate_spectra,
    mean_of,
    median_powers,
)
from calcarine.analysis.bands.typical import typical_pages
from calcarine.analysis.quality import Quality, no_eeg_reason
from calcarine.fileio.text import listed
from calcarine.recording import Floats
from calcarine.recording.electrodes import REGIONS
from calcarine.results.base import NotAssessed
from calcarine.results.eeg import BandPower, Bands, BandState, Eyes, Rhythm, UsualPower
from calcarine.results.phases import NOT_AWAKE, OVERBREATHING

_PREFERRED: tuple[Eyes, ...] = ("closed", "unknown", "open")
_CLEAR: dict[Eyes, float] = {"closed": 2, "unknown": 3, "open": 4}
"""How far above the background a peak must stand. With open eyes a weak one is often another."""
_LEAST_S = 2.0
_ENOUGH_S = 6.0
_SAME_PEAK_HZ = 0.5
_SOME_BETA_HZ = 20
"""Where a filter leaves less, theta cannot be weighed against alpha and beta."""
_OVER_EPISODES = 2.2
"""A peak under this many times an episode's frequency may be the episode, or its harmonic."""


def measure_bands(qualities: list[Quality]) -> Bands | NotAssessed:
    """Outside the episodes. Where they fill the recording they are included, and it says so."""
    apart = _measure(qualities)
    episodes = [episode for quality in qualities for episode in quality.episodes]
    if not episodes or (isinstance(apart, Bands) and apart.judged.clean_s >= _ENOUGH_S):
        return apart
    whole = _measure([replace(quality, search=None) for quality in qualities])
    if isinstance(whole, NotAssessed):
        return whole
    update: dict[str, object] = {"includes_episodes": True, "typical_pages": []}
    if (whole.posterior_rhythm_hz or 0) < _OVER_EPISODES * max(e.frequency_hz for e in episodes):
        note = "not assessed: episodes fill the recording"
        update["posterior_rhythm_note"] = note
        for name, states in (("states", whole.states), ("bipolar_states", whole.bipolar_states)):
            update[name] = [state.model_copy(update={"posterior_rhythm": None}) for state in states]
        update |= dict.fromkeys(("posterior_rhythm_hz", "symmetry", "reactivity"))
    return whole.model_copy(update=update)


def _measure(qualities: list[Quality]) -> Bands | NotAssessed:
    """Band powers as recorded, and the background in the bipolar montage if there is one."""
    if not any(quality.sound for quality in qualities):
        return NotAssessed(reason=no_eeg_reason(qualities))
    recorded = layout_of_channels(qualities)
    montages = montages_of(qualities, recorded)
    layout = layout_of_pairs(montages, recorded) if any(montages) else recorded
    followed = layout.posterior or layout.names
    spectra = estimate_spectra(qualities, montages, set(followed))
    of_channels, of_pairs = _long_enough(spectra.of_channels), _long_enough(spectra.of_pairs)
    tallies = of_pairs if any(montages) else of_channels
    measured = [eyes for eyes in tallies if eyes in of_channels]
    if not measured:
        return NotAssessed(reason=_too_little(qualities))
    states = {eyes: _state(eyes, found, recorded) for eyes, found in of_channels.items()}
    bipolar = {eyes: _state(eyes, found, layout) for eyes, found in of_pairs.items()}
    judged = bipolar or states
    eyes = next((eyes for eyes in measured if judged[eyes].clean_s >= _ENOUGH_S), measured[0])
    rhythm = judged[eyes].posterior_rhythm
    usual = median_powers(spectra, eyes) if bipolar else {}
    return Bands(
        reference=_reference(qualities),
        eyes=eyes,
        posterior_rhythm_hz=_timed_hz(rhythm, states[eyes].posterior_rhythm) if rhythm else None,
        posterior_rhythm_note=_note(judged[eyes], tallies[eyes], layout),
        symmetry=symmetry_of(tallies[eyes], layout, rhythm.frequency_hz) if rhythm else None,
        reactivity=_reactivity(tallies, layout, rhythm.frequency_hz) if rhythm else None,
        regions=states[eyes].regions,
        bands_not_assessed=layout.cut_off,
        states=list(states.values()),
        sites=recorded.sites,
        alpha_lost_s=alpha_lost_s(spectra) if layout.posterior else None,
        spectrogram=spectrogram_of(spectra, followed, layout.top_hz),
        bipolar_states=list(bipolar.values()),
        usual_powers={
            name: UsualPower(slow=slow, fast=fast)
            for name, (slow, fast) in usual.items()
            if name in tallies[eyes] and tallies[eyes][name].seconds >= _ENOUGH_S
        },
        typical_pages=typical_pages(spectra.outlines, eyes),
    )


def _too_little(qualities: list[Quality]) -> str:
    reason = "too little of the EEG is free of artifacts"
    if any(quality.course.of_kind(*OVERBREATHING, *NOT_AWAKE) for quality in qualities):
        return f"{reason} and in waking rest"
    return reason + " and of stimulation" * any(quality.not_resting_s for quality in qualities)


def _timed_hz(judged: Rhythm, recorded: Rhythm | None) -> float:
    """The occipital electrodes' own frequency, unless the reference hides it or adds another."""
    if recorded and abs(recorded.frequency_hz - judged.frequency_hz) <= _SAME_PEAK_HZ:
        return recorded.frequency_hz
    return judged.frequency_hz


def _long_enough(by_state: dict[Eyes, dict[str, Tally]]) -> dict[Eyes, dict[str, Tally]]:
    """The rows with enough clean EEG for a spectrum, in the preferred order of the states."""
    return {
        eyes: kept
        for eyes in _PREFERRED
        if (kept := {n: t for n, t in by_state.get(eyes, {}).items() if _holds(t)})
    }


def _holds(tally: Tally) -> bool:
    return tally.seconds >= _LEAST_S and bool(tally.total.any())


def _reference(qualities: list[Quality]) -> str:
    names = dict.fromkeys(
        "bipolar pairs" if s.recording.is_bipolar(i) else s.recording.channels[i].reference
        for s in qualities
        for i in s.sound
    )
    return f"as recorded ({listed(filter(None, names)) or 'the file does not name it'})"


def _powers(density: Floats, layout: Layout) -> dict[str, BandPower]:
    powers = {
        b: power_between(density, *hz) for b, hz in BANDS_HZ.items() if b not in layout.cut_off
    }
    total = sum(powers.values())
    return {
        band: BandPower(power_uv2=powers[band], relative=powers[band] / total)
        if band in powers and total
        else BandPower(power_uv2=None, relative=None)
        for band in BANDS_HZ
    }


def _ratios(
    regions: dict[str, dict[str, BandPower]], slow: tuple[str, ...], fast: tuple[str, ...]
) -> dict[str, float]:
    ratios = {}
    for region, bands in regions.items():
        above, below = ([bands[band].power_uv2 or 0.0 for band in side] for side in (slow, fast))
        if all(above + below):
            ratios[region] = sum(above) / sum(below)
    return ratios


def _back(tallies: dict[str, Tally], layout: Layout) -> Tally | None:
    """The posterior spectrum. Of pairs it is the median, which one poor electrode cannot make."""
    mean = mean_of(tallies, layout.posterior)
    if mean is None or not layout.bipolar:
        return mean
    densities = [tallies[name].density for name in layout.posterior if name in tallies]
    return Tally(np.median(densities, axis=0) * mean.seconds, mean.seconds)


def _state(eyes: Eyes, tallies: dict[str, Tally], layout: Layout) -> BandState:
    found = {region: mean_of(tallies, layout.in_region(region)) for region in REGIONS}
    means = {region: mean for region, mean in found.items() if mean}
    if not means and (everything := mean_of(tallies, list(tallies))):
        means = {"all": everything}
    regions = {region: _powers(mean.density, layout) for region, mean in means.items()}
    back, front = _back(tallies, layout), means.get("frontal")
    shown = int(layout.top_hz / STEP_HZ) + 1
    slow = {name: power_between(tally.density, 1.5, 7) for name, tally in tallies.items()}
    typical = np.median([tally.density for tally in tallies.values()], axis=0)
    clean_s = float(np.median([tally.seconds for tally in tallies.values()]))
    if layout.bipolar and back:
        # Half of the pairs touch the front, where blinks can leave nothing of a good recording.
        clean_s = back.seconds
    rhythm = back and find_rhythm(back.density, back.seconds, POSTERIOR_HZ, layout.top_hz)
    return BandState(
        eyes=eyes,
        clean_s=clean_s,
        slow_power=slow,
        channel_slow_to_fast={
            n: slow[n] / (power_between(t.density, 8, 30) + 1e-12) for n, t in tallies.items()
        },
        slow_rhythm=find_rhythm(typical, clean_s, SLOW_HZ, layout.top_hz),
        regions=regions,
        channels={name: _powers(tally.density, layout) for name, tally in tallies.items()},
        slow_to_fast=_ratios(regions, ("delta", "theta"), ("alpha", "beta")),
        theta_to_alpha=_ratios(regions, ("theta",), ("alpha",)),
        posterior_rhythm=rhythm if rhythm and rhythm.above_background >= _CLEAR[eyes] else None,
        frontal_rhythm=front
        and find_rhythm(front.density, front.seconds, FRONTAL_HZ, layout.top_hz),
        spectrum_step_hz=STEP_HZ,
        spectra={region: mean.density[:shown].tolist() for region, mean in means.items()},
        posterior_theta_ratio=_theta_ratio(back, layout),
    )


def _theta_ratio(back: Tally | None, layout: Layout) -> float | None:
    """Theta over alpha and beta. Delta is left out, since most artifacts lie there."""
    if back is None or layout.top_hz < _SOME_BETA_HZ:
        return None
    return power_between(back.density, 4, 8) / (power_between(back.density, 8, 30) + 1e-12)


def _note(state: BandState, tallies: dict[str, Tally], layout: Layout) -> str | None:
    if not layout.posterior:
        return "not assessed: no sound electrode is known to lie at the back of the head"
    if not mean_of(tallies, layout.posterior):
        return "not assessed: the posterior electrodes are never free of artifacts"
    if state.posterior_rhythm is None:
        return "none found" + (", but the eyes were open" if state.eyes == "open" else "")
    return {
        "open": "read with the eyes open; it is properly read with them closed",
        "unknown": "it is not known whether the eyes were closed",
    }.get(state.eyes)


def _reactivity(
    tallies: dict[Eyes, dict[str, Tally]], layout: Layout, frequency_hz: float
) -> float | None:
    closed = mean_of(tallies.get("closed", {}), layout.posterior)
    opened = mean_of(tallies.get("open", {}), layout.posterior)
    if not closed or not opened or min(closed.seconds, opened.seconds) < 4:
        return None
    return power_around(closed.density, frequency_hz) / power_around(opened.density, frequency_hz)
