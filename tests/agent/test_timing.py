"""What the times of arrival show, on simulated ones."""

import numpy as np
import pytest

from calcarine_agent.record.daisy import WholeSamples
from calcarine_agent.record.source import Block, Signal
from calcarine_agent.record.track import Track


@pytest.mark.parametrize(("late_s", "is_whole"), [(0.001, True), (0.008, False)])
def test_a_daisy_s_sample_before_a_gap_is_whole_only_if_it_came_on_time(late_s, is_whole):
    samples = np.delete(np.arange(200), 141)
    stamps_s = samples / 125 + late_s * (samples == 140)
    whole = WholeSamples(125, 0, 1).among(np.array([2 * samples % 256, stamps_s, samples]))
    assert {*range(199)} - {sample[2] for sample in whole} == ({141} if is_whole else {140, 141})


def checked(arrivals_s):
    """A device that should send 250 samples a second, five at a time."""
    track = Track("board", (Signal("Oz", "uV", 250, (-1, 1)),))
    late_s = np.random.default_rng(0).exponential(0.03, len(arrivals_s))
    for number, arrived_s in enumerate(np.maximum.accumulate(arrivals_s + late_s)):
        track.add(Block(np.zeros((1, 5)), arrived_s))
        if number % 50 == 49:
            track.check_rate()
    return track.wrong_rate


STEADY_S = np.arange(60 * 50) / 50


@pytest.mark.parametrize("true_hz", [125, 240, 256, 500])
def test_the_clock_contradicts_another_rate(true_hz):
    assert f"sends about {true_hz}." in checked(STEADY_S * 250 / true_hz)


def test_a_rate_that_was_wrong_for_a_while_stays_refused():
    assert checked(np.r_[STEADY_S / 2, 30 + STEADY_S])


@pytest.mark.parametrize(
    "arrivals_s",
    [
        STEADY_S * 1.01,
        STEADY_S + 1.024 * (STEADY_S > 12),
        np.where((STEADY_S > 11) & (STEADY_S < 13.5), 13.5, STEADY_S),
        np.maximum(STEADY_S, 1.5),
        np.ceil(STEADY_S / 0.48) * 0.48,
    ],
    ids=["drift", "one unseen gap", "a stall", "a slow start", "bursts"],
)
def test_an_uneven_link_is_no_wrong_rate(arrivals_s):
    assert checked(arrivals_s) is None
