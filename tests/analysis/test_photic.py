import numpy as np
import pytest

from calcarine import analyse, load_study, render_pdf
from calcarine.details.model import Details
from calcarine.recording import Event
from tests.support.eeg import codes, results_of, simulated
from tests.support.protocols import photic_of, with_wave
from tests.support.reading import pages_of

SITES = ("O1", "Oz", "O2")
PHOTIC = {"stimulus": {"kind": "photic"}}


def resting(seed=0, **scenario):
    return simulated(seed, sites=SITES, blinks_per_min=0, muscle_per_min=0, **scenario)[0]


def flashed(hz, gains, events=None, **scenario):
    events = events or [Event(20, f"Photic {hz} Hz", 10)]
    return with_wave(
        resting(**scenario), 250, gains, events, lambda t: np.sin(2 * np.pi * hz * t)
    ), events


@pytest.mark.parametrize(("marker", "driven"), [("photic {} Hz", True), ("rest", False)])
def test_led_flicker_drives_in_its_own_trials_and_not_at_rest(public_data, marker, driven):
    conditions = [{"marker": marker.format(hz), "frequency_hz": hz} for hz in (13, 17, 21)]
    details = Details.model_validate(PHOTIC | {"conditions": conditions})
    photic = analyse(load_study([public_data / "photic" / "led_flicker.edf"], details)).photic
    assert [response.driving for response in photic.responses] == [driven] * 3


def test_the_amplitude_and_each_harmonic_are_measured():
    signals, events = flashed(15, dict.fromkeys(SITES, 8))
    signals = with_wave(
        signals, 250, dict.fromkeys(SITES, 4), events, lambda t: np.cos(60 * np.pi * t)
    )
    (response,) = photic_of(signals, 250, events).responses
    assert [h.driving for h in response.harmonics] == [True, True, False]
    assert [h.amplitude_uv for h in response.harmonics[:2]] == pytest.approx([8, 4], abs=0.8)
    assert response.sides.left_to_right == pytest.approx(1, abs=0.15)
    assert response.sides.weaker is None


def test_alpha_that_comes_only_with_the_flashes_is_not_driving():
    events = [Event(12 + 6 * n, "10 Hz", 5) for n in range(8)]
    calls = [
        photic_of(resting(seed, alpha_uv=10.0, eyes_closed_s=(11, 60)), 250, events).responses[0]
        for seed in range(25)
    ]
    assert np.mean([call.snr for call in calls]) > 1.4
    assert sum(call.driving for call in calls) <= 1


def test_mains_and_a_line_that_is_there_at_rest_are_not_driving():
    signals, _ = flashed(
        18, dict.fromkeys(SITES, 6), [Event(0, "", 120)], mains_uv=40, duration_s=120
    )
    events = [Event(10 + 12 * n, f"{hz} Hz", 10) for n, hz in enumerate((10, 18, 25, 50))]
    responses = photic_of(signals, 250, events).responses
    assert [response.driving for response in responses] == [False, False, False, None]
    assert responses[1].snr > 20
    assert "mains" in responses[3].reason


@pytest.mark.parametrize(
    ("gains", "weaker"), [({"O1": 2, "O2": 12}, "left"), ({"O1": 12}, "right")]
)
def test_the_weaker_side_is_named(gains, weaker):
    signals, events = flashed(15, gains)
    results = results_of(signals, 250, events, PHOTIC)
    assert results.photic.responses[0].sides.weaker == weaker
    assert "photic_asymmetry" in codes(results)


def test_the_rates_are_read_from_a_line_that_marks_each_flash():
    signals, _ = flashed(14.3, dict.fromkeys(SITES, 8))
    line = np.zeros(60 * 250)
    for start_s, hz in ((5, 6), (20, 14.3)):
        for place in np.rint(250 * (start_s + np.arange(int(10 * hz)) / hz)).astype(int):
            line[place : place + 2] = 1
    responses = photic_of(signals | {"Photic": line}, 250, []).responses
    assert [(r.frequency_hz, r.driving) for r in responses] == [(6, False), (14.3, True)]


@pytest.mark.parametrize("details", [PHOTIC, {}], ids=["stated", "only marked"])
def test_driving_does_not_pass_for_the_posterior_rhythm(details):
    signals, events = flashed(7, dict.fromkeys(SITES, 40), [Event(10, "Photic 7 Hz", 30)])
    assert results_of(signals, 250).bands.posterior_rhythm_hz == pytest.approx(7, abs=0.2)
    results = results_of(signals, 250, events, details)
    assert results.bands.posterior_rhythm_hz == pytest.approx(10, abs=0.5)
    assert not 0 < results.excerpts[0].start_s < 40
    assert [response.driving for response in results.photic.responses] == [True]


@pytest.mark.parametrize(
    ("events", "code", "said"),
    [
        ([], "photic_not_measured", "no marker names a flash rate"),
        ([Event(20, "Photic 9 Hz", 1)], "photic_untested", "a train must last"),
        ([Event(58, "Photic 9 Hz", 10)], "photic_untested", "cut short"),
    ],
)
def test_what_cannot_be_tested_says_why_on_page_1(events, code, said):
    results = results_of(resting(), 250, events, PHOTIC)
    assert code in codes(results)
    assert said in pages_of(render_pdf(results))[0]


def test_a_stated_condition_with_no_length_is_asked_for_one():
    details = PHOTIC | {"conditions": [{"marker": "Photic 9 Hz"}]}
    results = results_of(resting(), 250, [Event(20, "Photic 9 Hz")], details)
    assert "photic_untested" in codes(results)
    assert "give 'duration_s'" in pages_of(render_pdf(results))[0]
