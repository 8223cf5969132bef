"""The EEG's lines. None is flagged as normal: that is for the physician to say."""

from collections.abc import Iterator
from dataclasses import replace

from calcarine.assessment.findings.background import is_spoilt, why_no_rhythm
from calcarine.assessment.findings.slowing import slowest_normal_hz
from calcarine.fileio.text import sentence
from calcarine.outputs.hl7.observation import STRUCK, Observation, measured, not_assessed
from calcarine.results.base import NotAssessed
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts, Blinks
from calcarine.results.episodes import Voltage
from calcarine.results.heart import Heart
from calcarine.settings import BandSettings


def eeg_observations(results: Results) -> Iterator[Observation]:
    if not results.needs_eeg:
        return
    yield _episodes(results)
    yield from _background(results)
    lines = list(_voltage_and_blinks(results))
    spoilt = "The recording is mostly artifact."
    yield from (line.in_doubt(spoilt) if is_spoilt(results) else line for line in lines)
    if isinstance(results.artifacts, Artifacts):
        usable = _percent(results.artifacts.usable_fraction)
        line = measured("EEG_USABLE", "Share free of artifacts", usable, "%")
        yield _warned(results, line, "mostly_artifact", "no_usable_eeg")
    yield from _heart(results)


def _heart(results: Results) -> Iterator[Observation]:
    code, name, heart = "EEG_HEART_RATE", "Mean heart rate, from the ECG lead", results.heart
    if isinstance(heart, Heart):
        yield measured(code, name, round(heart.rate_per_min), "/min")
    elif results.wants_heart:
        yield not_assessed(code, name, heart.reason)


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)


def _warned(results: Results, line: Observation, *codes: str) -> Observation:
    """Flagged, if the report has a warning of these."""
    found = [f.message for f in results.findings if f.code in codes and f.severity != "note"]
    if found:
        return replace(line, flag="A").noting(*found)
    return line.noting(STRUCK * results.has_struck(*codes))


def _episodes(results: Results) -> Observation:
    code, name, episodes = "EEG_EPISODES", "Episodes flagged", results.episodes
    if isinstance(episodes, NotAssessed):
        return not_assessed(code, name, episodes.reason)
    standing = [event.standing for event in episodes.events if not event.dismissed]
    line = measured(code, name, len(standing), "1")
    if standing:
        return replace(line, flag="A").noting(*map(sentence, dict.fromkeys(standing)))
    if is_spoilt(results):
        return not_assessed(code, name, "the recording is mostly artifact")
    dismissed = "The physician dismissed all that were flagged." * bool(episodes.events)
    return line.noting(dismissed, "Finding none does not make the EEG normal.")


def _background(results: Results) -> Iterator[Observation]:
    code, name, bands = "EEG_RHYTHM", "Posterior rhythm", results.bands
    if isinstance(bands, NotAssessed):
        yield not_assessed(code, name, bands.reason)
        return
    if why := why_no_rhythm(results, bands):
        yield _warned(results, not_assessed(code, name, why), "slow_background")
        return
    eyes, note = f"Eyes {bands.eyes}.", bands.posterior_rhythm_note
    if hz := bands.posterior_rhythm_hz:
        line = _against_floor(results, measured(code, name, round(hz, 1), "Hz"), round(hz, 1))
        yield line.noting(eyes, note and sentence(note))
    else:
        line = Observation(code, name, sentence(note or "none found")).noting(eyes)
        yield _warned(results, line, "no_posterior_rhythm", "slow_background")
    if sides := bands.symmetry:
        line = measured("EEG_SYMMETRY", f"{name}, left / right", sides.left_to_right, "1")
        yield _warned(results, line, "asymmetry")
    if bands.reactivity:
        yield measured("EEG_REACTIVITY", f"{name}, eyes closed / open", bands.reactivity, "1")
    for region, powers in bands.regions.items():
        for band, power in powers.items():
            code, name = f"EEG_{band}_{region}".upper(), f"Share of {band} power, {region}"
            yield measured(code, f"{name}, eyes {bands.eyes}", _percent(power.relative), "%")


def _against_floor(results: Results, line: Observation, hz: float) -> Observation:
    settings = BandSettings.model_validate(results.provenance.settings.get("bands", {}))
    floor_hz = slowest_normal_hz(results.patient.age_years, settings)
    line = _warned(results, line, "slow_background")
    if floor_hz and hz >= floor_hz:
        return replace(line, limits=f">{floor_hz:g}")
    # A slow peak with no warning was too weak to be judged.
    return replace(line, limits=f">{floor_hz:g}", flag="L") if floor_hz and line.flag else line


def _voltage_and_blinks(results: Results) -> Iterator[Observation]:
    if isinstance(voltage := results.voltage, Voltage):
        line = measured("EEG_VOLTAGE", "Usual voltage, peak to peak", voltage.usual_uv, "uV")
        yield _warned(results, line, "low_voltage")
        share = _percent(voltage.suppressed_fraction)
        line = measured("EEG_SUPPRESSED", "Share of the time suppressed", share, "%")
        yield _warned(results, line, "discontinuous")
    if isinstance(results.blinks, Blinks):
        yield measured("EEG_BLINK_RATE", "Blink rate", results.blinks.rate_per_min, "/min")
