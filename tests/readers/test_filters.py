import pytest

from calcarine import Settings, analyse
from calcarine.details.model import Details
from calcarine.recording import Channel
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, recording_of
from tests.support.reversals import RATE_HZ, is_right, marks, signals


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
