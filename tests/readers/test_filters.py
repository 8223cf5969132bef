import numpy as np
import pytest

from calcarine import Settings, analyse
from calcarine.details.model import Details
from calcarine.recording import Channel
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, recording_of
from tests.support.reversals import RATE_HZ, TIMES_S, is_right, marks, signals


def filtered(highpass_hz, lowpass_hz, **fields):
    corners = {"highpass_hz": highpass_hz, "lowpass_hz": lowpass_hz}
    channels = tuple(Channel(label, RATE_HZ, "uV", **corners) for label in signals())
    return recording_of(signals(), RATE_HZ, marks("R60"), channels=channels, **fields)


@pytest.mark.parametrize("fields", [{}, {"averaged_from_ms": 0}], ids=["EEG", "averages"])
@pytest.mark.parametrize("corners_hz", [(60, 0.5), (30, 30)])
def test_a_high_pass_that_is_not_below_the_low_pass_is_ignored_and_listed(corners_hz, fields):
    recording = filtered(*corners_hz, **fields)
    assert {(c.highpass_hz, c.lowpass_hz) for c in recording.channels} == {(None, None)}
    (repair,) = recording.repairs
    assert f"high-pass at {corners_hz[0]} Hz" in repair


@pytest.mark.parametrize(("corners_hz", "shifts"), [((30, 1), 0), ((1, 30), 1)])
def test_only_filters_that_can_be_are_said_to_shift_the_p100(corners_hz, shifts):
    study = Study((filtered(*corners_hz),), Details.model_validate(REVERSAL))
    vep = analyse(study, Settings()).vep
    assert (is_right(vep.responses[0]), len(vep.filter_shifts)) == (True, shifts)


@pytest.mark.parametrize(
    ("corners_hz", "wave_hz", "is_kept"),
    [
        ((70, None), 10, False),
        ((70, None), 90, True),
        ((None, 0.5), 10, False),
        ((None, 0.5), 0.3, True),
    ],
)
def test_an_odd_filter_that_stands_alone_is_held_against_the_samples(corners_hz, wave_hz, is_kept):
    stated = Channel("Oz", RATE_HZ, "uV", highpass_hz=corners_hz[0], lowpass_hz=corners_hz[1])
    wave = {"Oz": 20 * np.sin(2 * np.pi * wave_hz * TIMES_S)}
    (channel,) = recording_of(wave, RATE_HZ, channels=(stated,)).channels
    assert ((channel.highpass_hz, channel.lowpass_hz) == corners_hz) == is_kept


def test_an_emgs_envelope_may_state_its_low_pass_below_its_high_pass():
    stated = Channel("EMG chin", RATE_HZ, "uV", highpass_hz=16, lowpass_hz=0.7)
    assert recording_of({"EMG": TIMES_S}, RATE_HZ, channels=(stated,)).repairs == ()
