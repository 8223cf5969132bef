"""What stands in for scipy gives what scipy gives."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import fft, special

from calcarine import numerics
from tests.support.reading import run

FREEDOMS = [1, 1.5, 2, 7.3, 19, 100, 2500]


def test_lengths():
    for least in (*range(1, 700), 36_001, 1_234_567):
        assert numerics.fast_length(least) == fft.next_fast_len(least, real=True)
        assert numerics.fast_length(least, (3, 5, 7, 11)) == fft.next_fast_len(least)


@pytest.mark.parametrize("length", [1, 2, 15, 128])
def test_transforms(length):
    values = np.random.default_rng(length).normal(size=(3, length))
    assert numerics.dct(values) == pytest.approx(fft.dct(values, norm="ortho"))
    single = numerics.rfft(values.astype(np.float32), 200)
    assert single.dtype == np.complex64
    assert single == pytest.approx(fft.rfft(values, 200), abs=1e-4)
    assert numerics.irfft(single, 300) == pytest.approx(fft.irfft(single, 300), abs=1e-5)


@pytest.mark.parametrize("shape", [(), (1,), (2,), (3, 2), (18,), (35,)])
def test_a_rows_transform_is_the_same_whatever_rows_come_with_it(shape):
    values = np.random.default_rng(0).normal(size=(*shape, 90)).astype(np.float32)
    bins = numerics.rfft(values, 100, 20)
    back = numerics.irfft(bins, 100)
    for row in np.ndindex(shape):
        assert bins[row] == pytest.approx(fft.rfft(values[row], 100)[:20], abs=1e-4)
        assert back[row] == pytest.approx(fft.irfft(bins[row], 100), abs=1e-5)


@pytest.mark.parametrize("shape", [(1,), (8,), (3, 7), (2, 5, 6), (0, 4), (3, 0, 4)])
def test_medians_and_swings_are_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    holed = np.where(values > 1, np.nan, values)
    for each in (values, holed, values[..., ::-1]):
        np.testing.assert_array_equal(numerics.peak_to_peak(each), np.ptp(each, axis=-1))
        for axis in np.flatnonzero(shape):
            if each.size:
                np.testing.assert_array_equal(numerics.median(each, axis), np.median(each, axis))


@pytest.mark.parametrize("length", [1, 2, 7, 8, 30, 41])
def test_running_sums_and_extremes(length):
    values = np.random.default_rng(length).normal(size=(2, 41))
    windows = np.lib.stride_tricks.sliding_window_view(values, length, axis=1)
    assert numerics.running(np.add, values, length) == pytest.approx(windows.sum(axis=2))
    assert (numerics.running(np.minimum, values, length) == windows.min(axis=2)).all()


def test_sums_of_logarithms():
    logs = np.array([-np.inf, -2000, -1001.5, -1000])
    assert numerics.log_sum_exp(logs) == pytest.approx(special.logsumexp(logs))
    assert numerics.softmax(logs) == pytest.approx(special.softmax(logs))


@pytest.mark.parametrize("freedom", FREEDOMS)
def test_students_t(freedom):
    for t in (-9, -0.3, 0, 1e-6, 0.999, 1, 2.33, 8, 30, 1e4):
        expected = special.stdtr(freedom, -t)
        assert numerics.t_tail(freedom, t) == pytest.approx(expected, rel=1e-9, abs=1e-300)
    for share in (0.49, 0.05, 0.01, 0.005, 1e-7):
        assert numerics.t_beyond(freedom, share) == pytest.approx(-special.stdtrit(freedom, share))


def test_an_absurd_atlas_still_gives_a_limit():
    assert numerics.t_beyond(1e300, 0.01) == pytest.approx(2.3263, abs=1e-3)
    assert numerics.t_beyond(1, 1e-300) > 1e50


def test_a_vep_is_reported_without_scipy(tmp_path):
    assert run("simulate", "normal-vep", "--out", tmp_path)[0] == 0
    code = "import sys; sys.modules['scipy'] = None; import calcarine_service.cli as c; c.main()"
    command = ["report", tmp_path / "normal-vep.edf", "--out", tmp_path / "out"]
    subprocess.run([sys.executable, "-c", code, *command], check=True)
    assert "P100" in (tmp_path / "out/normal-vep.json").read_text(encoding="utf-8")
