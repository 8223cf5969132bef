from functools import partial
from itertools import pairwise

import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.analysis.blinks.detect import detect_blinks
from calcarine.settings import BlinkSettings
from calcarine.simulation.waves import blink_wave, shaped_noise, spike_wave
from tests.support.blink_cases import POLE_AND_FZ, ward
from tests.support.blink_scenes import SCENES, Scene
from tests.support.blink_scores import f1_by_set, ours, score, transients_called_blinks, with_blinks
from tests.support.eeg import codes, recording_of, results_of, simulated
from tests.support.public import real_eeg
from tests.support.samples import sample

QUIET = {"blinks_per_min": 0, "muscle_per_min": 0}
FRONT = ("Fp1", "Fp2", "F7", "F8", "Fz", "O1")
DOUBLE_BANANA = (
    "Fp1 F7 T7 P7 O1",
    "Fp2 F8 T8 P8 O2",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
)


def bipolar(signals):
    pairs = [pair for chain in DOUBLE_BANANA for pair in pairwise(chain.split())]
    return {f"{first}-{second}": signals[first] - signals[second] for first, second in pairs}


def peaks(results):
    return [blink.peak_s for blink in results.blinks.events]


@pytest.mark.parametrize("rate_hz", [100, 256, 2000])
@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_are_found_at_any_rate_and_polarity(rate_hz, sign):
    signals, truth = simulated(sites=FRONT, rate_hz=rate_hz, muscle_per_min=0)
    results = results_of({site: sign * values for site, values in signals.items()}, rate_hz)
    assert peaks(results) == pytest.approx(truth.blinks_s, abs=0.05)
    blinks = results.blinks
    assert (blinks.rate_per_min, blinks.polarity) == (12, "positive" if sign > 0 else "negative")
    assert blinks.median_amplitude_uv == pytest.approx(140, rel=0.2)
    assert all(
        0.05 < b.peak_s - b.onset_s < 0.3 and 0.05 < b.offset_s - b.peak_s < 0.45
        for b in blinks.events
    )


@pytest.mark.parametrize(
    "montage",
    [
        lambda s: {"Fp1-F7": s["Fp1"] - s["F7"], "Fp2-F8": s["Fp2"] - s["F8"]},
        lambda s: {"VEOG": s["Fp1"], "O1": s["O1"]},
        lambda s: {"IR": -0.01 * s["Fp1"]},
        lambda s: s | {"Fp1": 0 * s["Fp1"]},
        lambda s: s | {"Fp2": np.random.default_rng(0).normal(0, 150, len(s["Fp2"]))},
        lambda s: s | {"Fp2": np.random.default_rng(5).normal(0, 8, len(s["Fp2"]))},
    ],
    ids=["bipolar", "EOG", "infrared", "one flat", "one noisy", "one with no blinks"],
)
def test_blinks_are_found_on_whatever_lies_near_the_eyes(montage):
    signals, truth = simulated(sites=FRONT, muscle_per_min=0, background_uv=7)
    assert peaks(results_of(montage(signals), 250)) == pytest.approx(truth.blinks_s, abs=0.06)


def test_small_blinks_are_found_and_none_where_there_are_none():
    signals, truth = simulated(sites=FRONT, blink_uv=60, background_uv=6, muscle_per_min=0)
    assert peaks(results_of(signals, 250)) == pytest.approx(truth.blinks_s, abs=0.06)
    assert peaks(results_of(simulated(sites=FRONT, **QUIET)[0], 250)) == []


def test_with_no_channel_near_the_eyes_blinks_are_not_assessed():
    assert results_of(simulated(sites=("O1",))[0], 250).blinks.status == "not_assessed"


def test_blinks_that_artifact_hides_are_not_counted_as_none():
    assert sample("unusable").blinks.status == "not_assessed"
    signals = simulated(blinks_per_min=0, muscle_per_min=0)[0]
    assert results_of(signals, 250).blinks.rate_per_min == 0


def test_single_and_double_blinks_closures_and_eye_movements_are_told_apart():
    signals, eeg = simulated(sites=FRONT, background_uv=5, **QUIET)
    eyes = np.array([1, 1, 0.4, 0.4, 0.3, 0])
    for at_s in (3, 8, 13, 13.45, 20, 25):
        eeg.add(at_s, 150 * eyes, partial(blink_wave, duration_s=0.3))
    for at_s, length_s in ((30, 0.9), (40, 1.8)):
        eeg.add(
            at_s,
            150 * eyes,
            partial(np.interp, xp=[0, 0.1, length_s, length_s + 0.12], fp=[0, 1, 1, 0]),
        )
    eeg.add(
        50,
        np.array([20, -20, 60, -60, 0, 0]),
        partial(np.interp, xp=[0, 0.05, 1.5, 1.55], fp=[0, 1, 1, 0]),
    )
    results = results_of(signals, 250)
    blinks = results.blinks
    assert (blinks.singles, blinks.doubles, blinks.long_closures) == (4, 1, 2)
    sideways = [s for s in results.artifacts.spans if s.kind == "eye_movement" and s.start_s > 45]
    assert [s.start_s for s in sideways] == pytest.approx([50, 51.5], abs=0.2)
    assert "F7" in sideways[0].channels


def test_the_trend_follows_the_rate():
    first, second = (
        simulated(n, sites=FRONT, blinks_per_min=rate)[0] for n, rate in enumerate((6, 24))
    )
    results = results_of({site: np.concatenate([first[site], second[site]]) for site in FRONT}, 250)
    assert [period.rate_per_min for period in results.blinks.trend] == pytest.approx([6, 24], abs=1)


@pytest.mark.parametrize("duration_s", [0.04, 0.07, 0.13])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_spike_and_wave_is_listed_apart_and_is_no_blink_or_artifact(duration_s, sign):
    signals, eeg = simulated(sites=FRONT, muscle_per_min=0, background_uv=7)
    added = [t for t in np.arange(3.0, 57, 2) if min(abs(t - b) for b in eeg.blinks_s) > 1.6][:4]
    for at_s in added:
        eeg.add(
            at_s, sign * 170 * eeg.field_of("Fpz", 0.6), partial(spike_wave, duration_s=duration_s)
        )
    results = results_of(signals, 250)
    assert peaks(results) == pytest.approx(eeg.blinks_s, abs=0.06)
    assert [t.peak_s for t in results.artifacts.sharp_transients] == pytest.approx(added, abs=0.03)
    assert {span.kind for span in results.artifacts.spans} == {"blink"}
    assert "sharp_transients" in codes(results)


def test_frontal_rhythmic_delta_is_no_run_of_blinks():
    signals, eeg = simulated(**QUIET)
    for at_s in range(5, 55, 6):
        eeg.add(
            at_s,
            90 * eeg.field_of("AFz", 0.6),
            lambda t: np.sin(2 * np.pi * 2.2 * t) * np.exp(-((t / 0.9) ** 4)),
        )
    assert results_of(signals, 250).artifacts.spans == []


def test_blinks_that_people_labelled_are_found(public_data):
    scores = f1_by_set(ours, public_data / "blinks")
    floors = {"io": 0.97, "vv": 0.98, "vr": 0.98, "ucsd": 0.93}
    assert {name: score for name, score in scores.items() if score < floors[name]} == {}


def test_real_eeg_without_blinks_gets_next_to_none(public_data):
    assert analyse(load_study([public_data / "resting/Subject00_1.edf"])).blinks.rate_per_min <= 1


def test_faint_waves_over_one_eye_do_not_discredit_the_other(public_data):
    assert ours(public_data / "healthy/Subject02_1.edf") == []


def test_transients_added_to_real_eeg_are_not_called_blinks(public_data):
    assert (
        transients_called_blinks(("Fp1", "Fp2", "F3", "F4", "Fz", "C3", "C4", "Cz"), seeds=2)[1]
        <= 0.02
    )


def test_blinks_that_fill_half_the_time_are_not_taken_for_the_background():
    signals, _ = simulated(sites=("Fp1",), background_uv=6, **QUIET)
    times_s, added = np.arange(60 * 250) / 250, np.arange(1, 59, 0.7)
    blinking = sum(150 * blink_wave(times_s - at_s) for at_s in added)
    results = results_of({"Fp1": signals["Fp1"] + blinking}, 250)
    assert len(peaks(results)) == pytest.approx(len(added), abs=4)
    assert "slow_background" not in codes(results)


def test_the_ends_of_a_run_of_frontal_delta_are_no_blinks():
    signals, _ = simulated(sites=("Fp1", "Fp2"), background_uv=5, **QUIET)
    times_s = np.arange(60 * 250) / 250
    delta = 110 * np.sin(2 * np.pi * 2 * times_s) * (times_s % 6 > 3)
    assert peaks(results_of({site: row + delta for site, row in signals.items()}, 250)) == []


def small_blinks_amid_muscle():
    signals, truth = simulated(sites=POLE_AND_FZ, blink_uv=40, background_uv=4, muscle_per_min=0)
    hz = np.fft.rfftfreq(60 * 250, 1 / 250)
    muscle = 20 * shaped_noise(np.random.default_rng(1), 3, 60 * 250, np.minimum(hz / 40, 1) ** 2)
    return dict(zip(signals, truth.values + muscle, strict=True)), truth


def test_blinks_of_30_to_50_uv_are_found_amid_muscle():
    signals, truth = small_blinks_amid_muscle()
    assert peaks(results_of(signals, 250)) == pytest.approx(truth.blinks_s, abs=0.06)


def test_no_blink_is_smaller_than_the_setting():
    signals, _ = small_blinks_amid_muscle()
    assert peaks(results_of(signals, 250, settings={"blinks": {"least_uv": 70}})) == []


def f1_of(cases):
    totals = 0
    for case in cases:
        blinks = detect_blinks(case.recording, (), BlinkSettings()).blinks
        totals += score([blink.peak_s for blink in blinks], case.labels)
    return 2 * totals[0] / (totals[0] + totals.sum())


def scenes_on_real_eeg(kind, count):
    rng = np.random.default_rng(7)
    for background in count // 2 * ("blinks/ucsd_hc_18", "blinks/ucsd_hc_20"):
        scene = Scene(background, POLE_AND_FZ, rng)
        SCENES[kind](scene)
        yield scene.case(kind, background)


def test_small_blinks_amid_muscle_are_found_on_real_eeg(public_data):
    assert f1_of(scenes_on_real_eeg("small", 60)) >= 0.92


def test_a_bipolar_export_has_the_blinks_of_its_referential_twin():
    signals, truth = simulated()
    one, twin = (results_of(s, 250).blinks.events for s in (signals, bipolar(signals)))
    assert [b.peak_s for b in one] == pytest.approx(truth.blinks_s, abs=0.05)
    assert [b.peak_s for b in twin] == [b.peak_s for b in one]
    assert [b.amplitude_uv for b in twin] == pytest.approx([b.amplitude_uv for b in one], abs=0.1)


@pytest.mark.parametrize("montage", [dict, bipolar])
@pytest.mark.parametrize("cycle_s", [0.7, 1.5])
def test_what_is_periodic_is_no_blink_whatever_its_shape_and_field(montage, cycle_s):
    signals, eeg = simulated(background_uv=5, **QUIET)
    for at_s in np.cumsum(cycle_s * np.random.default_rng(0).uniform(0.92, 1.08, 20)):
        eeg.add(10 + at_s, 200 * eeg.field_of("Fpz", 0.45), blink_wave)
    assert peaks(results_of(montage(signals), 250)) == []


@pytest.mark.parametrize("montage", [dict, bipolar])
@pytest.mark.parametrize(("site", "spread"), [("Fz", 0.8), ("F4", 0.6), ("Fp1", 0.2)])
def test_a_wave_with_a_field_that_no_eye_could_make_is_no_blink(montage, site, spread):
    signals, eeg = simulated(background_uv=5, **QUIET)
    for at_s in (4, 9, 17, 21, 30, 38, 43, 54):
        eeg.add(at_s, 200 * eeg.field_of(site, spread), blink_wave)
    assert peaks(results_of(montage(signals), 250)) == []


@pytest.mark.parametrize("name", ["GPD1", "GPD2", "LPD1", "LPD1_bi", "LPD2", "LRDA1", "GRDA2"])
def test_patients_discharges_are_no_blinks(public_data, name):
    assert len(ours(public_data / f"hospital/{name}.edf")) <= 3


@pytest.mark.parametrize("name", ["hospital/GPD1", "hospital/LPD1", "resting/S003R01"])
def test_real_eeg_has_the_same_blinks_as_its_double_banana(public_data, name):
    signals, rate_hz = real_eeg(name)
    assert peaks(results_of(bipolar(signals), rate_hz)) == peaks(results_of(signals, rate_hz))


def test_one_eye_is_enough_where_the_scalp_behind_both_sees_the_blinks():
    signals, truth = simulated(muscle_per_min=0, background_uv=7)
    signals["Fp2"] = np.random.default_rng(5).normal(0, 8, len(signals["Fp2"]))
    assert peaks(results_of(signals, 250)) == pytest.approx(truth.blinks_s, abs=0.06)


def detected_s(signals, rate_hz=250):
    found = detect_blinks(recording_of(signals, rate_hz), (), BlinkSettings())
    return [blink.peak_s for blink in found.blinks]


@pytest.mark.parametrize("site", ["Fp1", "Fp2"])
def test_a_loose_electrode_over_one_eye_does_not_hide_the_blinks(site):
    signals, truth = simulated(muscle_per_min=0, background_uv=7)
    hz = np.fft.rfftfreq(60 * 250, 1 / 250)
    wander = shaped_noise(np.random.default_rng(3), 1, 60 * 250, 1 / (1 + (hz / 3) ** 2))[0]
    signals[site] = signals[site] + 100 * wander
    assert detected_s(signals) == pytest.approx(truth.blinks_s, abs=0.06)


def test_most_blinks_added_to_real_eeg_with_a_loose_electrode_are_found(public_data):
    for seed in range(4):
        sites, rate_hz, clean, blinks = with_blinks("S003R02", 0, None, seed)
        found_s = np.array(detected_s(dict(zip(sites, clean + blinks, strict=True)), rate_hz))
        added_uv = blinks[sites.index("Fp1"), np.round(found_s * rate_hz).astype(int)]
        assert (added_uv > 60).sum() >= 8
        assert (added_uv <= 60).sum() <= 1


def test_quick_blinks_that_keep_time_for_a_spell_are_still_blinks():
    signals, eeg = simulated(background_uv=5, **QUIET)
    uneven_s = 3 * [0.7, 1.9, 1.0, 1.4]
    added_s = 2 + np.cumsum([*uneven_s, *6 * [0.9], *uneven_s[::-1]])
    for at_s in added_s:
        eeg.add(at_s, 150 * eeg.field_of("Fpz", 0.45), blink_wave)
    assert detected_s(signals) == pytest.approx(added_s, abs=0.06)


def test_large_blinks_are_no_part_of_a_steady_run_of_ripples(public_data):
    found_s = np.array(detected_s(*real_eeg("resting/S001R01")))
    assert np.abs(found_s[:, None] - [37.7, 38.15, 40.75]).min(axis=0).max() < 0.15


@pytest.mark.parametrize("kind", ["saccades", "rolling"])
def test_blinks_are_found_among_simulated_eye_movements_on_real_eeg(public_data, kind):
    assert f1_of(scenes_on_real_eeg(kind, 16)) >= 0.92


def test_the_blinks_of_patients_who_look_about_are_found(public_data):
    assert f1_of(ward()) >= 0.95
