"""Responses, blinks and discharges during a VEP, all simulated."""

import numpy as np
import pytest

from calcarine.recording import Event
from calcarine.simulation.waves import blink_wave
from tests.support import episodes as made
from tests.support.eeg import REVERSAL, codes, results_of
from tests.support.scenes import GRAVE, RATE, TIMES_S, healthy

LIGHTS_S = np.arange(1.2, 58, 0.6)
AT_RANDOM_S = [8.03, 15.5, 21.37, 34.71, 42.2, 50.95]
DISCHARGES = {"episode", "sharp_transients"}


def responding(size_uv, lights_s=LIGHTS_S):
    return made.added(healthy(), -size_uv * made.discharges(TIMES_S, lights_s + 0.1, 0.08, 0), "Oz")


def reported(signals, markers_s=LIGHTS_S, details=REVERSAL):
    return results_of(signals, RATE, [Event(at_s, "S") for at_s in markers_s.tolist()], details)


def warned(results):
    return DISCHARGES & set(codes(results, *GRAVE))


def at_oz(signals):
    return {"Oz-Fz": (signals["O1"] + signals["O2"]) / 2 - signals["Fz"]}


@pytest.mark.parametrize(
    "markers_s",
    [
        LIGHTS_S,
        LIGHTS_S[::2],
        LIGHTS_S - 0.26,
        LIGHTS_S * (1 + 500e-6),
        LIGHTS_S + np.random.default_rng(0).uniform(-0.008, 0.008, len(LIGHTS_S)),
    ],
    ids=["exact", "every second", "early", "drifting", "jittered"],
)
@pytest.mark.parametrize("montage", [dict, at_oz], ids=["whole scalp", "Oz-Fz"])
def test_a_response_that_is_plain_in_each_sweep_is_no_discharge(markers_s, montage):
    signals = montage(responding(250))
    assert warned(results_of(signals, RATE))
    assert not warned(reported(signals, markers_s))


def test_one_eyes_large_response_is_no_discharge_beside_a_blind_eye():
    seeing_s = LIGHTS_S[LIGHTS_S < 20]
    events = [Event(at_s, "R" if at_s < 20 else "L") for at_s in LIGHTS_S.tolist()]
    assert not warned(results_of(responding(130, seeing_s), RATE, events, REVERSAL))


@pytest.mark.parametrize(
    "at_s", [AT_RANDOM_S, LIGHTS_S[5::10] + 0.1], ids=["at any time", "after some stimuli"]
)
@pytest.mark.parametrize("sign", [1, -1], ids=["negative", "positive"])
@pytest.mark.parametrize("montage", [dict, at_oz], ids=["whole scalp", "Oz-Fz"])
def test_occipital_spikes_during_a_vep_are_warned_of(at_s, sign, montage):
    spikes = sign * 220 * made.discharges(TIMES_S, at_s, 0.07)
    results = reported(montage(made.added(responding(20), spikes, "O2")))
    assert warned(results) == {"sharp_transients"}


def test_a_burst_of_posterior_spike_and_wave_in_time_with_the_stimuli_is_an_episode():
    lights_s = np.arange(1, 58, 1 / 3)
    burst = 250 * made.spike_and_wave(TIMES_S, 21, 29, 3.0)
    results = reported(made.added(responding(15, lights_s), burst, "Oz"), lights_s)
    (episode,) = results.episodes.events
    assert (episode.kind, episode.start_s) == ("spike_and_wave", pytest.approx(21, abs=1.5))


def blinking(length_s):
    blinks = sum(blink_wave(TIMES_S - at_s, length_s) for at_s in np.arange(3, 58, 3.7))
    return made.added(responding(10), 300 * blinks, "Fpz", 0.4)


@pytest.mark.parametrize("sign", [1, -1], ids=["as labelled", "swapped leads"])
def test_blinks_at_the_reference_are_listed_as_such_and_give_no_warning(sign):
    signals = {"Oz-Fz": sign * at_oz(blinking(0.2))["Oz-Fz"]}
    results = reported(signals)
    assert {one.could_be for one in results.artifacts.sharp_transients} == {"a blink"}
    assert not warned(results)
    assert warned(results_of(signals, RATE)) == {"sharp_transients"}


def test_frontal_spikes_during_a_vep_are_no_blinks():
    spikes = 250 * made.discharges(TIMES_S, AT_RANDOM_S, 0.06)
    results = reported(made.added(responding(10), spikes, "Fpz", 0.5))
    assert warned(results) == {"sharp_transients"}


@pytest.mark.parametrize(("in_front", "is_warned"), [(0.7, False), (0, True)])
def test_a_pulse_that_reaches_the_eyes_is_the_references_and_one_behind_is_not(in_front, is_warned):
    beats = 58 * made.discharges(TIMES_S, np.arange(20, 40, 0.87), 0.05, 0)
    quiet = healthy(alpha_uv=2, background_uv=4)
    signals = {site: quiet[site] + in_front * beats for site in ("Fp1", "Fp2", "Fz")}
    signals |= {site: quiet[site] + beats for site in ("O1", "O2")}
    assert warned(results_of(signals, RATE))
    assert bool(warned(reported(signals))) == is_warned


@pytest.mark.parametrize(("at_the_eye", "is_warned"), [(1, False), (0.2, True), (-1, True)])
def test_a_wave_as_large_at_the_eye_as_at_the_occiput_is_the_references(at_the_eye, is_warned):
    spikes, quiet = 150 * made.discharges(TIMES_S, AT_RANDOM_S, 0.05), healthy()
    shares = {"Fp1": at_the_eye, "Fp2": 0, "Fz": 0.5, "O1": 1, "O2": 0.4}
    signals = {site: quiet[site] + share * spikes for site, share in shares.items()}
    results = reported(signals)
    assert results.artifacts.sharp_transients
    assert bool(warned(results)) == is_warned
