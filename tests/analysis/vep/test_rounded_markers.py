"""Markers whose times are too coarse for a VEP."""

import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.recording import Event
from tests.readers.vendor_files import COUNTS, LABELS, LENGTH, ONSETS, RATE, nihon_kohden
from tests.support.eeg import codes, results_of

DETAILS = {"stimulus": {"kind": "pattern_reversal", "delay_ms": 0}}
QUIET = np.random.default_rng(0).normal(0, 5, (4, LENGTH))


def reported(values, onsets_s, **more):
    signals = dict(zip(LABELS, values, strict=True)) | more
    results = results_of(signals, RATE, [Event(at_s, "1") for at_s in onsets_s], DETAILS)
    (response,) = results.vep.responses
    return response.response, "vep_coarse_markers" in codes(results)


@pytest.mark.parametrize("step_s", [1, 0.5, 0.25, 0.1, 0.05])
@pytest.mark.parametrize("rounding", [np.floor, np.rint])
def test_rounded_markers_are_named_and_show_no_response_to_be_absent(step_s, rounding):
    onsets_s = step_s * rounding(ONSETS / RATE / step_s)
    assert reported(QUIET, onsets_s) == ("inconclusive", True)


def test_a_peak_that_rounding_has_smeared_is_doubted():
    assert reported(COUNTS / 10, 0.04 * np.floor(ONSETS / RATE / 0.04)) == ("present", True)


@pytest.mark.parametrize(
    "onsets_s",
    [
        ONSETS / RATE,
        np.arange(1, 41, 0.5),
        np.arange(1.3, 43),
        1 + np.cumsum([0.48] * 40 + [0.505] + [0.48] * 40),
    ],
)
def test_true_times_can_show_a_response_to_be_absent(onsets_s):
    assert reported(QUIET, onsets_s) == ("absent", False)


@pytest.mark.parametrize(
    ("height", "outcome"), [(1, ("absent", False)), (0, ("inconclusive", True))]
)
def test_whole_seconds_are_true_only_if_a_trigger_line_shows_them(height, outcome):
    line = height * (np.arange(LENGTH) % RATE < 5) * (np.arange(LENGTH) >= RATE)
    assert reported(QUIET, np.arange(1.0, 44), Trigger=line) == outcome


def test_a_response_shows_whole_seconds_to_be_true():
    values = np.hstack([COUNTS[:, n : n + 125] / 10 for n in ONSETS])
    assert reported(values, np.arange(1.0, 39)) == ("present", False)


def test_a_nihon_kohden_log_of_whole_seconds_gives_no_absent_response(tmp_path):
    path = nihon_kohden(tmp_path / "a.EEG", log=[(b"reversal", n // RATE) for n in ONSETS])
    path.with_suffix(".study.yaml").write_text("stimulus: {kind: pattern_reversal}")
    results = analyse(load_study([path]))
    assert [response.response for response in results.vep.responses] == ["inconclusive"]
    assert "vep_coarse_markers" in codes(results, "warning")
