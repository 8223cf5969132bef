import numpy as np
import pytest

from calcarine import render_pdf
from calcarine.analysis.colour.contrast import pulsed_change, steady_change
from calcarine.analysis.colour.modes import RATE_HZ, decompose
from calcarine.recording import Event
from tests.support.eeg import codes, results_of, simulated
from tests.support.protocols import burst, colour_of, with_wave
from tests.support.public import real_eeg
from tests.support.reading import pages_of

COLOUR = {"stimulus": {"kind": "colour"}}
QUICK = {"colour": {"ensemble": 4}}
PULSES = [Event(2 + 4 * n, "red", 1) for n in range(14)]


def resting():
    return simulated(sites=("O1", "O2"), blinks_per_min=0, muscle_per_min=0)[0]


def test_known_tones_come_back_as_separate_modes():
    times_s, known_hz = np.arange(6 * RATE_HZ) / RATE_HZ, np.array([30, 10, 2.5])
    modes = decompose(np.sin(2 * np.pi * np.outer(known_hz, times_s)).sum(axis=0), 16)
    modes = modes.part(RATE_HZ, -RATE_HZ)
    assert modes.mean_hz[np.sort(np.argsort(modes.power)[-3:])] == pytest.approx(known_hz, rel=0.05)


@pytest.mark.usefixtures("public_data")
def test_a_burst_in_real_eeg_is_found_on_its_channel_at_its_time():
    signals, rate_hz = real_eeg("S001R01")
    signals = {site: signals[site] for site in ("O1", "Oz", "PO8")}
    added = with_wave(signals, rate_hz, {"PO8": 80}, PULSES, burst(0.6))
    (response,) = colour_of(added, rate_hz, PULSES, ensemble=4).responses
    assert (response.strongest_channel, response.strongest_mode) == ("PO8", 1)
    assert response.peak_s == pytest.approx(0.6, abs=0.05)
    assert {power.channel for power in response.powers if power.differs} == {"PO8"}
    assert min(power.epochs for power in response.powers) >= 10
    course = response.course
    column = course.hilbert_spectrum_db[round((0.6 - course.start_s) / course.step_s)]
    assert course.step_hz * (np.argmax(column) + 0.5) == pytest.approx(30, abs=2)


@pytest.mark.parametrize(("change", "epochs"), [(pulsed_change, 14), (steady_change, 8)])
def test_chance_differences_keep_to_the_stated_rate(change, epochs):
    levels = np.random.default_rng(0).standard_normal((2 * epochs, 20_000))
    for place in range(1, 2 * epochs):
        levels[place] += 0.3 * levels[place - 1]
    halves = (levels[1::2], levels[::2]) if change is pulsed_change else np.split(levels, 2)
    assert np.mean(change(*halves).p_values < 0.05) < 0.055
    assert np.mean(change(halves[0] + 5, halves[1]).p_values < 0.05) > 0.9


def test_nothing_is_claimed_from_nothing_and_a_second_run_is_the_same():
    first, second = (results_of(resting(), 250, PULSES[:6], COLOUR, QUICK) for _ in range(2))
    assert first.colour.responses[0].powers
    assert first.colour.responses[0].strongest_channel is None
    assert first.to_json() == second.to_json()
    assert "descriptive" in pages_of(render_pdf(first))[0]


def test_steady_light_is_compared_with_the_dark_before_it_and_kept_out_of_the_bands():
    events = [Event(25, "blue", 30)]
    signals = with_wave(resting(), 250, {"O1": 20}, events, lambda t: np.sin(2 * np.pi * 31 * t))
    signals["O1"][30 * 250 + 100 :][:25] += 300 * np.hanning(25)
    results = results_of(signals, 250, events, COLOUR, QUICK)
    (response,) = results.colour.responses
    assert (response.light, response.compared_s, response.strongest_channel) == ("steady", 16, "O1")
    assert response.powers[0].epochs == 7
    assert response.powers[0].lit_uv2 == pytest.approx(20**2 / 2, rel=0.2)
    assert results.bands.regions["occipital"]["gamma"].power_uv2 < 10
    assert "steady light" in " ".join(pages_of(render_pdf(results)))


@pytest.mark.parametrize(
    ("events", "code", "said"),
    [
        ([], "colour_not_measured", "no marker names a colour"),
        ([Event(20, "red")], "colour_untested", "give 'duration_s'"),
        (PULSES[:3], "colour_untested", "fewer than 5"),
        ([Event(1, "green", 50)], "colour_untested", "too little darkness"),
    ],
)
def test_what_cannot_be_measured_says_why_on_page_1(events, code, said):
    results = results_of(resting(), 250, events, COLOUR, QUICK)
    assert code in codes(results)
    assert said in pages_of(render_pdf(results))[0]
