"""A recording is known by its samples, and no other is taken for it."""

import hashlib
import subprocess
import sys
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pytest

from calcarine import load_study
from calcarine.readers import read_recording
from calcarine.recording import Channel, Kind, Recording, unbroken
from calcarine.simulation.eeg import VEP_SITES, Run, Scenario, simulate
from calcarine.simulation.samples import SAMPLES, write_sample
from calcarine.study.fingerprint import are_same_samples, fingerprint_of
from tests.support.files import noise, small_edf

RATE_HZ = 250
TIMES_S = np.arange(40 * RATE_HZ) / RATE_HZ
WAVES = {
    "flat": np.zeros_like(TIMES_S),
    "saturated": np.full_like(TIMES_S, 3276.7),
    "missing": np.full_like(TIMES_S, np.nan),
    "infinite": np.full_like(TIMES_S, np.inf),
    "drift": 17.3 * TIMES_S,
    "settling": 900 * np.exp(-TIMES_S / 9),
    "mains": 80 * np.sin(2 * np.pi * 50 * TIMES_S),
    "mains off its rate": 80 * np.sin(2 * np.pi * 59.93 * TIMES_S),
    "mains on a drift": 80 * np.sin(2 * np.pi * 50 * TIMES_S) + 3.71 * TIMES_S,
    "square": 50 * np.sign(np.sin(2 * np.pi * TIMES_S + 0.1)),
    "slow square": 50 * np.sign(np.sin(2 * np.pi * 0.25 * TIMES_S + 0.1)),
    "sine": 50 * np.sin(2 * np.pi * 7 * TIMES_S),
}


@dataclass
class Looped:
    """Samples that start again where they end, and note how many were read."""

    values: np.ndarray
    counts_read: list = field(default_factory=list)

    def read(self, channels, start, stop):
        self.counts_read.append(stop - start)
        return self.values[list(channels)].take(range(start, stop), axis=1, mode="wrap")


def recording_of(values, rate_hz=RATE_HZ):
    channels = tuple(Channel(str(number), rate_hz) for number in range(len(values)))
    return Recording("a", "EDF", channels, unbroken(values.shape[1] / rate_hz), Looped(values))


def keys_of(values, rate_hz=RATE_HZ):
    return fingerprint_of(recording_of(np.asarray(values, float), rate_hz))


def is_found(one, other):
    """As an index finds it: by one equal key, and then by the whole, in any order."""
    is_same = are_same_samples(one, other)
    assert is_same == are_same_samples(other[::-1], one)
    return is_same and not set(one).isdisjoint(other)


def test_the_stored_keys_never_change():
    values = [list(hashlib.shake_128(b"EEG").digest(800))]
    assert keys_of(values, 200) == ("ae3e2960e33c7b3273",)


def test_header_and_format_do_not_matter(tmp_path):
    first = small_edf(tmp_path / "a.edf", patient="S1 F X Ann")
    second = small_edf(tmp_path / "b.bdf", patient="S2 M X Ben", date="01.01.25", bdf=True)
    assert is_found(*(fingerprint_of(read_recording(path)) for path in (first, second)))


@pytest.mark.parametrize("seed", range(30))
def test_an_export_is_found_whatever_its_range_unit_channels_and_padding(seed):
    rng = np.random.default_rng(seed)
    rows, rate_hz = rng.choice([4, 8, 21, 64]), rng.choice([128, 200, 250, 256, 500])
    values = noise(rows, int(rng.uniform(4, 110) * rate_hz), seed)
    kept = rng.permutation(rows)[rng.integers(3) :]
    step_uv = rng.uniform(0.02, 0.3)
    export = (np.rint(values[kept] / step_uv) * step_uv + 40) * rng.choice([1e-6, 1e-3, 1, 1e3])
    export = np.pad(export, [(0, 0), (0, rng.integers(2 * rate_hz))])
    keys = keys_of(values, rate_hz)
    assert is_found(keys, keys_of(export, rate_hz + 0.01))
    assert len(keys) <= 16
    assert not are_same_samples(keys, keys_of(noise(*values.shape, seed + 100), rate_hz))


@pytest.mark.parametrize("step_uv", [1e-9, 0.1, 1])
@pytest.mark.parametrize("name", WAVES)
def test_a_signal_that_any_rig_can_make_has_no_key(name, step_uv):
    assert keys_of([np.rint(WAVES[name] / step_uv) * step_uv]) == ()


def test_two_empty_fingerprints_are_not_the_same_samples():
    assert not are_same_samples((), ())


def test_keys_of_another_version_are_passed_over():
    assert not are_same_samples(("z-later",), ("z-later",))


@pytest.mark.parametrize("calibration_s", [16, 60, 120])
def test_a_calibration_neither_joins_two_eegs_nor_hides_one(calibration_s):
    wave = np.tile(np.resize(WAVES["square"], calibration_s * RATE_HZ), (4, 1))
    one, other = (np.hstack([wave, noise(4, 300 * RATE_HZ, seed)]) for seed in (1, 2))
    assert set(keys_of(one)).isdisjoint(keys_of(other))
    assert is_found(keys_of(one), keys_of(np.rint(one * 7)))


def test_an_eeg_is_found_under_millivolts_of_mains():
    values = noise(2, len(TIMES_S)) + 60 * WAVES["mains"]
    assert is_found(keys_of(values), keys_of(np.rint(values * 5)))


def test_one_stimulus_channel_does_not_join_two_patients():
    stimulus = noise(1, len(TIMES_S), 9)
    one, other = (np.vstack([stimulus, noise(1, len(TIMES_S), seed)]) for seed in (1, 2))
    assert not are_same_samples(keys_of(one), keys_of(other))
    alone = replace(recording_of(stimulus), channels=(Channel("1", RATE_HZ, kind=Kind.TRIGGER),))
    assert fingerprint_of(alone) == ()


@pytest.mark.parametrize("seed", range(3))
def test_a_late_response_in_both_eyes_on_the_same_simulated_noise_is_another_recording(seed):
    def visit(p100_ms):
        runs = (Run("R", p100_ms, 11), Run("L", p100_ms, 11))
        scenario = Scenario(VEP_SITES, rate_hz=500, background_uv=7, alpha_uv=4, runs=runs)
        return keys_of(simulate(scenario, seed).values, 500)

    assert not are_same_samples(visit(100), visit(128))


def test_no_two_of_the_demos_samples_match(tmp_path):
    studies = [load_study(write_sample(name, tmp_path)[:1]) for name in SAMPLES]
    keys = [fingerprint_of(study.recordings[0]) for study in studies]
    # Movement fills every stretch of this one.
    assert [name for name, own in zip(SAMPLES, keys, strict=True) if not own] == ["unusable"]
    assert not any(are_same_samples(one, other) for one, other in combinations(keys, 2))


def test_averages_are_known_by_their_exact_values():
    def table(values, to_uv=1.0):
        channels = (Channel("OD", 1000, to_uv=to_uv),)
        recording = recording_of(values[None], 1000)
        return fingerprint_of(replace(recording, channels=channels, averaged_from_ms=0))

    wave_uv = np.round(10 * np.exp(-(((np.arange(300) - 100) / 20) ** 2)), 3)
    assert is_found(table(wave_uv), table(wave_uv * 1000, to_uv=1e-3))
    assert not are_same_samples(table(wave_uv), table(wave_uv * 1.01))
    assert table(np.zeros(300)) == ()


@pytest.mark.parametrize(("values", "most_s"), [(noise(4, 9973), 7), (np.zeros((4, 9)), 24)])
def test_only_seconds_of_a_day_are_read(values, most_s):
    recording = replace(recording_of(values), segments=unbroken(86_400))
    fingerprint_of(recording)
    assert 0 < sum(recording.samples.counts_read) <= most_s * RATE_HZ


@pytest.mark.parametrize(("count", "rate_hz"), [(0, 250), (700, 250), (900, 1), (900, 0.01)])
def test_too_few_or_too_slow_samples_have_no_key(count, rate_hz):
    assert keys_of(noise(2, count), rate_hz) == ()


def test_a_file_that_has_gone_has_no_key(tmp_path):
    recording = read_recording(small_edf(tmp_path / "a.edf"))
    (tmp_path / "a.edf").unlink()
    assert fingerprint_of(recording) == ()


def test_neither_scipy_nor_mne_is_imported():
    code = "import sys, calcarine.study.fingerprint; print({'scipy', 'mne'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
