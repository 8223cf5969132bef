"""The marker sits where a person would put it."""

import numpy as np
import pytest

from calcarine import analyse, load_study, render_pdf
from tests.support import averages
from tests.support.averages import cut_to, top_ms
from tests.support.eeg import codes
from tests.support.patients import Case, occipital, through
from tests.support.reading import pages_of
from tests.support.vep_visits import reported, simulated_background

SHELF = (76, -1), (104, 8), (126, 6.3), (160, 1.5), (250, 16), (420, 1)
SHOULDER = (73, -4), (100, 9), (118, 5.5), (156, -5), (215, 2)


def case_of(points):
    return Case(occipital(np.random.default_rng(0), through(*points)), "normal")


def report(points, **options):
    rng = np.random.default_rng(0)
    return reported(case_of(points), simulated_background(rng, 4), rng, **options)


@pytest.mark.parametrize("span_ms", [(0, 250), (-50, 450)])
@pytest.mark.parametrize("points", [SHELF, SHOULDER], ids=["shelf", "shoulder"])
def test_an_export_is_marked_on_its_top_and_not_on_what_follows(tmp_path, points, span_ms):
    rng = np.random.default_rng(0)
    table = averages.averaged(case_of(points), simulated_background(rng, 3), rng, span_ms=span_ms)
    results = averages.reported(averages.write_table(tmp_path / "a.csv", *table))
    for response in results.vep.responses:
        assert response.p100_ms == pytest.approx(points[1][0], abs=2.5)
        assert [run.p100_ms for run in response.runs] == pytest.approx([points[1][0]] * 2, abs=4)
        assert (response.rivals, response.doubts, response.verdict) == ([], [], "within_limits")


@pytest.mark.parametrize("with_atlas", [True, False])
@pytest.mark.parametrize("first_ms", [96, 135])
@pytest.mark.parametrize("notch_uv", [1, 5])
def test_a_w_is_named_whether_or_not_it_is_doubted(first_ms, notch_uv, with_atlas):
    points = [(-25, -3), (0, 7.5), (16, notch_uv), (32, 7), (68, -4)]
    results = report([(first_ms + ms, uv) for ms, uv in points], with_atlas=with_atlas)
    left = results.vep.responses[1]
    assert left.w_shaped
    tops_ms = sorted([left.p100_ms, left.second_peak_ms])
    assert tops_ms == pytest.approx([first_ms, first_ms + 32], abs=3)
    assert "vep_double_peak" in codes(results)
    assert "W-shaped" in pages_of(render_pdf(results))[0]


def test_two_peaks_with_a_whole_trough_between_them_are_no_w():
    left = report([(66, -1), (88, 6), (112, -4), (138, 6), (180, -3)]).vep.responses[1]
    assert (len(left.rivals), left.w_shaped) == (1, False)


@pytest.mark.parametrize("span_ms", [(0, 250), (-50, 450)])
@pytest.mark.parametrize("person", ["S02", "S07", "S21"])
def test_real_averages_are_marked_on_their_tops(public_data, tmp_path, person, span_ms):
    path = cut_to(public_data / f"real_averages/{person}_450.csv", span_ms, tmp_path)
    for side, response in enumerate(analyse(load_study([path])).vep.responses):
        assert response.p100_ms == pytest.approx(top_ms(path, side), abs=2.5)
        assert response.doubts == []
