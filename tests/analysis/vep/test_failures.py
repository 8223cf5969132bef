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
    reported,
    scaled,
    weakened,
)
from tests.support.patients import (
    ATLAS,
    KINDS,
    RATE,
    RUN_S,
    is_cleared,
    simulated_background,
)
from tests.support.reading import pages_of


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


def test_a_physician_who_confirms_a_peak_is_recorded_as_ending_each_of_its_doubts():
    rng = np.random.default_rng(0)
    failed = Failure(replace(weakened(rng, 1), delay_ms=25), spoil=scaled(3))
    results = report(failed, rng)
    left = results.vep.responses[1]
    assert doubts(results)[1] == ["gain", "too_early"]
    results = move_peak(results, 1, "p100", left.p100_ms, "A sample reason", "Sample", ATLAS)
    (told,) = [finding.message for finding in results.findings if finding.code == "peak_moved"]
    assert all(doubt.seen in told for doubt in left.doubts)


def test_judging_again_keeps_the_doubt_of_an_eye_with_no_peak():
    _, results = study("eye_shut")
    right = results.vep.responses[0]
    results = move_peak(results, 0, "p100", right.p100_ms + 1, "A sample reason", "Sample", ATLAS)
    assert doubts(results) == [[], ["eyes_shut"]]
