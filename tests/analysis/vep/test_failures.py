"""Tests that failed are named, and get no verdict. `benchmarks.failed_tests` gives the rates."""

import zlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from calcarine import render_pdf
from calcarine.assessment.atlas.measured import controls_of
from calcarine.assessment.revision import move_peak
from calcarine.simulation.waves import blink_wave
from tests.support import averages
from tests.support.eeg import codes
from tests.support.failures import (
    FAILURES,
    Failure,
    healthy,
    marked,
    more_alpha,
    off_the_skin,
    reported,
    scaled,
    weakened,
)
from tests.support.patients import KINDS, RATE
from tests.support.reading import pages_of
from tests.support.vep_visits import ATLAS, RUN_S, is_cleared, simulated_background


def report(failed, rng):
    return reported(failed, simulated_background(rng, 7), rng)


@cache
def study(name):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    failed = FAILURES[name](rng)
    return failed, report(failed, rng)


def doubts(results):
    return [[doubt.code for doubt in response.doubts] for response in results.vep.responses]


@pytest.mark.parametrize("name", FAILURES)
def test_a_failed_test_is_named_on_page_1_with_what_to_do_and_gets_no_verdict(name):
    failed, results = study(name)
    assert marked(failed, results) == "named"
    assert results.vep.responses[1].verdict == "not_compared"
    assert {pair.verdict for pair in results.vep.interocular} <= {"not_compared"}
    assert not codes(results, "critical")
    warnings = [f for f in results.findings if f.code in [f"vep_{code}" for code in failed.codes]]
    page = pages_of(render_pdf(results))[0]
    assert warnings[0].message in page
    assert warnings[0].advice in page


@pytest.mark.parametrize("name", ["eye_shut", "oz_comes_off", "oz_comes_off_on_one_channel"])
def test_the_eye_whose_test_worked_keeps_its_verdict_and_the_other_is_not_called_absent(name):
    right, left = study(name)[1].vep.responses
    assert (right.verdict, right.doubts) == ("within_limits", [])
    assert (left.response, left.absent_below_uv) == ("inconclusive", None)


@pytest.mark.parametrize("name", ["gain_changed", "clock_drifts", "one_eye_exported_twice"])
def test_where_either_eye_may_be_wrong_neither_gets_a_verdict_or_enters_an_atlas(name):
    failed, results = study(name)
    assert [own[0] for own in doubts(results)] == [failed.codes[0]] * 2
    assert controls_of(results, "SAMPLE-1")[0] == []


@pytest.mark.parametrize("kind", ["delayed", "blind_eye", "smaller_than_the_other_eye"])
def test_disease_is_not_explained_away_by_an_ordinary_change_of_background(kind):
    rng = np.random.default_rng(0)
    case = KINDS[kind](rng)
    for spoil in (more_alpha(rng, 1.2), scaled(0.87)):
        results = report(Failure(case, spoil=spoil), rng)
        assert doubts(results) == [[], []]
        assert codes(results, "critical")


def test_more_alpha_is_no_doubt_beside_a_response_as_good_as_the_other_eyes():
    rng = np.random.default_rng(0)
    assert is_cleared(report(Failure(weakened(rng, 1), spoil=more_alpha(rng, 2)), rng))


@pytest.mark.parametrize("blinking_stops", [True, False])
def test_less_alpha_is_enough_where_blinking_stops_too(blinking_stops):
    rng = np.random.default_rng(0)
    alpha = more_alpha(rng, 1.4)

    def spoil(signals):
        alpha(signals)
        times_s = np.arange(len(signals["Fp1"])) / RATE
        for at_s in np.cumsum(rng.uniform(2, 7, 30)):
            if at_s < RUN_S - 2 or not blinking_stops:
                for site, share in (("Fp1", 1), ("Fp2", 1), ("Fz", 0.3)):
                    signals[site] += share * 150 * blink_wave(times_s - at_s)

    results = report(Failure(weakened(rng, 0), spoil=spoil), rng)
    assert doubts(results)[1] == ["eyes_shut"] * blinking_stops


@pytest.mark.parametrize("ms_a_minute", [-30, 18])
def test_a_drift_is_told_with_its_size_and_way(ms_a_minute):
    rng = np.random.default_rng(0)
    failed = Failure(weakened(rng, 1), marked_at=lambda at_s: at_s * (1 - ms_a_minute / 60_000))
    words = report(failed, rng).vep.responses[0].doubts[0].seen.split()
    assert float(words[4]) == pytest.approx(abs(ms_a_minute), rel=0.25)
    assert words[6] == ("later" if ms_a_minute > 0 else "earlier")


def test_a_good_crystal_is_no_drift():
    rng = np.random.default_rng(0)
    assert is_cleared(report(Failure(healthy(rng), marked_at=lambda at_s: at_s * 1.00002), rng))


def test_one_copied_run_is_seen_even_in_another_unit_and_on_another_level():
    rng = np.random.default_rng(0)
    failed = Failure(healthy(rng), export=lambda traces: traces | {"OS 2": 2 * traces["OD 1"] + 5})
    assert [own[0] for own in doubts(report(failed, rng))] == ["duplicate"] * 2


def test_an_export_that_is_said_to_be_negative_up_is_cleared(tmp_path):
    rng = np.random.default_rng(0)
    times_ms, traces = averages.averaged(healthy(rng), simulated_background(rng), rng)
    path = averages.write_table(tmp_path / "a.csv", times_ms, {k: -v for k, v in traces.items()})
    assert "vep_polarity" in codes(averages.reported(path), "warning")
    assert is_cleared(averages.reported(path, negative_up=True))


def confirmed(results):
    left = results.vep.responses[1]
    return move_peak(results, 1, "p100", left.p100_ms, "A sample reason", "Sample", ATLAS)


def test_a_physician_who_confirms_a_peak_is_recorded_as_ending_each_of_its_doubts():
    rng = np.random.default_rng(0)
    failed = Failure(replace(weakened(rng, 0.5), delay_ms=25), spoil=more_alpha(rng, 2))
    results = report(failed, rng)
    assert doubts(results)[1] == ["eyes_shut", "too_early"]
    (told,) = [f.message for f in confirmed(results).findings if f.code == "peak_moved"]
    assert all(doubt.seen in told for doubt in results.vep.responses[1].doubts)
    assert doubts(confirmed(results))[1] == []


@pytest.mark.parametrize("name", ["gain_changed", "clock_drifts", "one_eye_exported_twice"])
def test_no_marker_gives_a_verdict_to_a_trace_that_is_false(name):
    failed, results = study(name)
    left = confirmed(results).vep.responses[1]
    assert left.verdict == "not_compared"
    assert [doubt.code for doubt in left.doubts] == [*failed.codes]
    assert "until its marker is confirmed" not in pages_of(render_pdf(results))[0]


@pytest.mark.parametrize("name", ["gain_changed", "clenched_jaw", "off_the_target"])
def test_a_long_delay_keeps_its_verdict_beside_a_doubt_that_cannot_account_for_it(name):
    rng = np.random.default_rng(0)
    failed = replace(FAILURES[name](rng), case=weakened(rng, 1, later_ms=45))
    results = report(failed, rng)
    for judged in (results, move_peak(results, 0, "n135", 160, "A sample", "Sample", ATLAS)):
        left = judged.vep.responses[1]
        assert (left.verdict, left.amplitude_verdict) == ("outside_limits", "not_compared")
        assert [doubt.code for doubt in left.amplitude_doubts] == [*failed.codes]
        assert judged.vep.interocular[0].ratio_verdict == "not_compared"
        assert f"vep_{failed.codes[0]}" in codes(judged, "warning")
    assert "late, and its amplitude is in doubt" in pages_of(render_pdf(results))[0]


@pytest.mark.parametrize(
    ("stimulus", "details"), [("flash", {}), ("pattern_reversal", {"fixation": "steady"})]
)
def test_alpha_does_not_excuse_an_eye_that_needed_no_gaze_or_was_seen_to_keep_it(stimulus, details):
    rng = np.random.default_rng(0)
    failed = Failure(replace(weakened(rng, 0), stimulus=stimulus), spoil=more_alpha(rng, 2))
    left = reported(failed, simulated_background(rng, 4), rng, **details).vep.responses[1]
    assert (left.response, left.doubts) == ("absent", [])


def test_a_side_electrode_that_comes_off_is_no_asymmetry_and_spares_the_midline():
    rng = np.random.default_rng(0)
    results = report(Failure(healthy(rng), spoil=off_the_skin(rng, "O1", 30)), rng)
    left = results.vep.responses[1]
    assert (left.lateral.faulty, left.lateral.weaker) == ("left", None)
    assert left.verdict == "within_limits"
    assert codes(results, "warning") == ["vep_side_electrode"]


def test_judging_again_keeps_the_doubt_of_an_eye_with_no_peak():
    _, results = study("eye_shut")
    right = results.vep.responses[0]
    results = move_peak(results, 0, "p100", right.p100_ms + 1, "A sample reason", "Sample", ATLAS)
    assert doubts(results) == [[], ["eyes_shut"]]
