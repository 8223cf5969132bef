from dataclasses import replace

import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.details.model import Details
from calcarine.recording import Event
from calcarine.simulation.waves import rhythm
from calcarine.study.visit import Study
from tests.support.eeg import codes, recording_of, results_of, simulated, simulated_results
from tests.support.public import real_eeg

CLOSED = {"eyes": "closed", "patient": {"age_years": 40}}
AWAKE = {"alpha_uv": 18, "blinks_per_min": 0}


def sine(frequency_hz, amplitude_uv, rate_hz=250, seconds=60):
    return amplitude_uv * np.sin(
        2 * np.pi * frequency_hz * np.arange(round(seconds * rate_hz)) / rate_hz
    )


@pytest.mark.parametrize(
    ("band", "hz"), [("delta", 1), ("theta", 6.1), ("alpha", 8.5), ("beta", 21.3), ("gamma", 36)]
)
@pytest.mark.parametrize("rate_hz", [100, 173.61, 1024])
def test_a_sines_band_power_is_the_arithmetics(band, hz, rate_hz):
    power = results_of({"O1": sine(hz, 20, rate_hz) + 3000}, rate_hz).bands.regions["occipital"][
        band
    ]
    assert power.power_uv2 == pytest.approx(200, rel=0.02)
    assert power.relative > 0.98


def test_eyes_open_and_closed_are_kept_apart_and_give_the_reactivity():
    events = [Event(0, "Eyes Open"), Event(30, "Yeux fermés")]
    values = np.concatenate([sine(10, 10, seconds=30), sine(10, 30, seconds=30)])
    bands = results_of(
        {"O1": values + np.random.default_rng(0).normal(0, 3, len(values))}, 250, events
    ).bands
    alpha = {state.eyes: state.regions["occipital"]["alpha"].power_uv2 for state in bands.states}
    assert alpha == pytest.approx({"open": 50, "closed": 450}, rel=0.03)
    assert (bands.eyes, bands.reactivity) == ("closed", pytest.approx(9, rel=0.05))


def test_blinks_are_left_out_of_frontal_delta():
    delta = [
        simulated_results(blinks_per_min=rate).bands.regions["frontal"]["delta"].power_uv2
        for rate in (0, 20)
    ]
    assert delta[1] == pytest.approx(delta[0], rel=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_no_rhythm_is_found_where_there_is_none(seed):
    bands = simulated_results(
        CLOSED, seed=seed, alpha_uv=0, sites=("O1", "O2"), duration_s=30
    ).bands
    assert (bands.posterior_rhythm_hz, bands.posterior_rhythm_note) == (None, "none found")


def test_a_bipolar_montage_gives_the_rhythm_and_names_its_reference():
    s, _ = simulated(alpha_hz=9.3, **AWAKE)
    bands = results_of(
        {"P3-O1": s["P3"] - s["O1"], "P4-O2": s["P4"] - s["O2"]}, 250, (), CLOSED
    ).bands
    assert bands.posterior_rhythm_hz == pytest.approx(9.3, abs=0.3)
    assert "bipolar" in bands.reference


def test_a_band_that_the_rate_or_a_filter_cuts_off_is_not_assessed():
    assert list(results_of({"O1": sine(10, 20, 80)}, 80).bands.bands_not_assessed) == ["gamma"]
    recording = recording_of({"O1": sine(10, 20)}, 250)
    filtered = replace(
        recording, channels=(replace(recording.channels[0], lowpass_hz=35, highpass_hz=2),)
    )
    bands = analyse(Study((filtered,), Details())).bands
    assert list(bands.bands_not_assessed) == ["delta", "gamma"]
    assert bands.regions["occipital"]["gamma"].power_uv2 is None


@pytest.mark.parametrize(
    ("alpha_hz", "age_years", "slow"),
    [
        *((10, 40, False), (6.5, 40, True), (6.5, None, True)),
        *((6.5, 2, False), (4, 2, True), (7.3, 3, False), (7.3, 7.5, True), (8.3, 7.5, False)),
    ],
)
def test_a_slow_background_takes_age_into_account(alpha_hz, age_years, slow):
    details = {"eyes": "closed", "patient": {"age_years": age_years}}
    assert (
        codes(simulated_results(details, alpha_hz=alpha_hz, **AWAKE), "warning")
        == ["slow_background"] * slow
    )


def changed(change, **scenario):
    signals, eeg = simulated(**AWAKE | scenario)
    eeg.values[:] = change(eeg)
    return results_of(signals, 250, (), CLOSED)


def at(eeg, site, spread, wave):
    return eeg.values + np.outer(eeg.field_of(site, spread), wave)


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("asymmetry", lambda eeg: eeg.values * (1 - 0.65 * eeg.field_of("O1", 0.3))[:, None]),
        ("focal_slowing", lambda eeg: at(eeg, "T7", 0.35, sine(2, 40))),
        ("focal_slowing", lambda eeg: at(eeg, "P4", 0.05, sine(2, 150))),
        ("focal_slowing", lambda eeg: at(eeg, "Cz", 0.2, sine(3, 40))),
        ("slow_background", lambda eeg: at(eeg, "Cz", 2, sine(2, 100))),
        (
            "frontal_beta",
            lambda eeg: at(
                eeg, "Fz", 0.7, 12 * rhythm(np.random.default_rng(0), 1, 15_000, 250, 19, 2)[0]
            ),
        ),
        ("frontal_alpha", lambda eeg: at(eeg, "Fz", 0.5, sine(10, 60))),
    ],
)
def test_what_the_physician_looks_for_is_described_and_not_rejected(code, change):
    results = changed(change, muscle_per_min=0)
    assert code in codes(results)
    assert (results.artifacts.usable_fraction, results.artifacts.bad_channels) == (1, [])


def test_alpha_giving_way_to_theta_is_a_sign_of_drowsiness():
    awake, drowsy = (
        simulated(sites=("O1", "O2"), alpha_hz=hz, alpha_uv=uv)[0]
        for hz, uv in ((10, 18), (5.5, 9))
    )
    results = results_of({s: np.concatenate([awake[s], drowsy[s]]) for s in awake}, 250, (), CLOSED)
    assert results.bands.alpha_lost_s == pytest.approx(60, abs=10)
    assert "drowsiness" in codes(results)


@pytest.mark.parametrize(
    ("name", "hz"),
    [("S001R02", 10.0), ("S002R02", 11.25), ("S003R02", 10.3), ("Subject00_1", 10.5)],
)
def test_the_posterior_rhythm_of_healthy_people_with_no_warning(public_data, name, hz):
    results = analyse(load_study([public_data / f"resting/{name}.edf"]))
    assert results.bands.posterior_rhythm_hz == pytest.approx(hz, abs=0.3)
    assert codes(results, "warning", "critical") == []


def test_focal_slowing_added_to_real_eeg_is_reported_and_not_rejected(public_data):
    signals, rate_hz = real_eeg("S002R02")
    slowed = signals | {
        site: signals[site] + sine(2, 50, rate_hz) for site in ("F7", "FT7", "T7", "C5")
    }
    before, after = (results_of(s, rate_hz, (), CLOSED) for s in (signals, slowed))
    assert codes(after, "critical", "warning") == [
        "episode",
        "background_not_measured",
        "focal_slowing",
    ]
    assert after.artifacts.usable_fraction >= before.artifacts.usable_fraction - 0.02


@pytest.mark.parametrize(
    ("slow", "place"), [(("F3",), "on the left"), (("F3", "F4"), "on both sides")]
)
def test_a_bipolar_montage_gives_the_side_of_slow_waves_and_no_region(slow, place):
    signals, _ = simulated(blinks_per_min=0, muscle_per_min=0)
    wave = 70 * np.sin(2 * np.pi * 2 * np.arange(60 * 250) / 250)
    pairs = ["F3-C3", "F4-C4", "C3-P3", "C4-P4", "P3-O1", "P4-O2", "T7-P7", "T8-P8"]
    bipolar = {p: signals[p[:2]] - signals[p[3:]] + wave * (p[:2] in slow) for p in pairs}
    (finding,) = [f for f in results_of(bipolar, 250).findings if f.code == "focal_slowing"]
    assert f"are focal, {place}: F" in finding.message
