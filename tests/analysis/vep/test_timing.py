from dataclasses import replace

import numpy as np
import pytest

from calcarine import analyse
from calcarine.details.model import Details
from calcarine.recording import Event
from calcarine.study.visit import Study
from tests.analysis.vep.test_measure import EVENTS, ONSETS_S, RATE, TIMES_S, VEP, noise
from tests.support.eeg import REVERSAL, codes, recording_of, results_of
from tests.support.vep_visits import photodiode


def timed(light, late_ms=50, jitter_ms=0, events=None):
    early_s = np.random.default_rng(1).normal(late_ms, jitter_ms, len(ONSETS_S)) / 1000
    events = [Event(s, "R60") for s in (ONSETS_S - early_s).tolist()] if events is None else events
    return results_of({"Oz": VEP + noise(), "Photodiode": light}, RATE, events, REVERSAL)


def light_with(**faults):
    return photodiode(len(TIMES_S), ONSETS_S, np.random.default_rng(0), **faults)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("lit_ms", [17, 100, 250, 350, None])
@pytest.mark.parametrize(
    ("faults", "late_ms", "jitter_ms"),
    [
        ({"hum": 2}, 50, 0),
        ({"hum": 0.3, "mains_hz": 49.9}, 10, 0),
        ({"highpass_hz": 1}, 270, 20),
        ({"highpass_hz": 15, "hum": 0.2}, 200, 8),
    ],
)
def test_a_real_photodiode_gives_time_zero(faults, late_ms, jitter_ms, lit_ms, sign):
    (response,) = timed(
        sign * light_with(lit_ms=lit_ms, **faults), late_ms, jitter_ms
    ).vep.responses
    assert (response.time_zero, response.sweeps_used) == ("photodiode", 80)
    assert response.p100_ms == pytest.approx(103.3, abs=2)
    assert response.delay_ms == pytest.approx(late_ms, abs=2 + jitter_ms / 3)


def test_a_humming_photodiode_serves_where_there_are_no_markers():
    (response,) = timed(light_with(hum=0.5), events=[]).vep.responses
    assert response.p100_ms == pytest.approx(103.3, abs=2)


@pytest.mark.parametrize(
    ("light", "why"),
    [
        (noise(0.01), "no clear change of light"),
        (np.zeros(len(TIMES_S)), "no clear change of light"),
        (np.sin(2 * np.pi * 50 * TIMES_S) + noise(0.01), "no clear change of light"),
        (photodiode(len(TIMES_S), np.arange(1, 44, 0.377), np.random.default_rng(0)), "keep time"),
        (light_with() * (TIMES_S < 12), "of 80 markers"),
    ],
    ids=["noise", "flat", "hum", "another clock", "fell off"],
)
def test_a_photodiode_that_is_there_and_unused_is_a_warning(light, why):
    results = timed(light)
    (finding,) = [f for f in results.findings if f.code == "photodiode_unused"]
    assert (finding.severity, why in finding.message) == ("warning", True)
    assert results.vep.responses[0].time_zero == "marker_plus_delay"


@pytest.mark.parametrize(
    ("highpass_hz", "lowpass_hz", "shift_ms"),
    [(1, 100, None), (0.3, 70, None), (None, None, None), (1, 30, 5.5), (10, 100, -4)],
)
def test_stated_filters_that_move_the_peak_are_a_warning(highpass_hz, lowpass_hz, shift_ms):
    recording = recording_of({"Oz": VEP + noise()}, RATE, EVENTS)
    channel = replace(recording.channels[0], highpass_hz=highpass_hz, lowpass_hz=lowpass_hz)
    results = analyse(
        Study((replace(recording, channels=(channel,)),), Details.parse(REVERSAL, ""))
    )
    assert ("vep_filters" in codes(results, "warning")) == bool(shift_ms)
    shifts_ms = [shift.shift_ms for shift in results.vep.filter_shifts]
    assert shifts_ms == pytest.approx([shift_ms] if shift_ms else [], abs=1)
