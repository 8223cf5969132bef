"""Is another export of the same samples known, and is no other recording taken for it?"""

import tempfile
import time
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pyedflib

from benchmarks.common import table
from calcarine import InputError, load_study
from calcarine.details.model import Details
from calcarine.readers import read_recording
from calcarine.recording import Kind
from calcarine.simulation.eeg import VEP_SITES, Run, Scenario, simulate
from calcarine.simulation.files import write_edf
from calcarine.study.discovery import studies_among
from calcarine.study.fingerprint import are_same_samples, fingerprint_of
from tests.support.public import public_data

TUNED_ON = ("resting", "healthy", "hospital", "blinks", "vep", "photic")
KEPT_ASIDE = ("clinic",)
ONLY_COMPARED = ("real_averages", "formats", "vendors")
LATENCIES_MS = ((128, 128), (115, 115), (100, 128), (105, 105))
"""Of the right and left eye, each against 100 ms in both."""
SEEDS = range(100, 120)


def is_found(one, other):
    """As an index finds it: by one equal key, and then by the whole."""
    return not set(one).isdisjoint(other) and are_same_samples(one, other)


def recordings_in(folders):
    paths = [path for folder in folders for path in (public_data() / folder).rglob("*")]
    studies, _ = studies_among(sorted(filter(Path.is_file, paths)))
    for path in (path for files in studies for path in files.recordings):
        try:
            yield str(path.relative_to(public_data())), load_study([path]).recordings[0]
        except InputError:
            continue


def as_edf(values, rate_hz, folder, step_uv=None, bits=16):
    """In the narrowest range that holds them, or in steps of a given size."""
    path, top = folder / f"export.{'bdf' if bits == 24 else 'edf'}", 2 ** (bits - 1) - 1
    values = values - np.median(values, axis=1, keepdims=True)
    most_uv = np.ceil(max(np.abs(values).max(), (step_uv or 0) * top))
    headers = pyedflib.highlevel.make_signal_headers(
        [f"E{row}" for row in range(len(values))], "uV", rate_hz, -most_uv, most_uv, -top, top
    )
    kind = pyedflib.FILETYPE_BDFPLUS if bits == 24 else pyedflib.FILETYPE_EDFPLUS
    with pyedflib.EdfWriter(str(path), len(values), kind) as writer:
        writer.setSignalHeaders(headers)
        writer.setPatientCode("OTHER-1")
        counts = np.rint(values * top / most_uv).astype(np.int32)
        writer.writeSamples(np.ascontiguousarray(counts), digital=True)
    return read_recording(path)


def as_brainvision(values, rate_hz, folder):
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "DataFile=export.eeg",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(values)}",
        f"SamplingInterval={1e6 / rate_hz:.3f}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{row + 1}=E{row},,1,V" for row in range(len(values))),
    ]
    (folder / "export.vhdr").write_text("\n".join(lines), encoding="utf-8")
    (values.T * 1e-6).astype("<f4").tofile(folder / "export.eeg")
    return read_recording(folder / "export.vhdr")


def as_csv(values, rate_hz, folder):
    titles = ",".join(f"E{row} (mV)" for row in range(len(values)))
    np.savetxt(folder / "export.csv", values.T / 1000, "%.4f", ",", header=titles, comments="")
    return read_recording(folder / "export.csv", Details(sampling_rate_hz=rate_hz))


def exports(recording, folder, rng):
    """Each has other labels and another header, and is read before the next is written."""
    rate_hz = recording.channels[0].rate_hz
    rows = [
        row
        for row, channel in enumerate(recording.channels)
        if channel.rate_hz == rate_hz and channel.kind != Kind.TRIGGER
    ]
    values = recording.samples.read(rows, 0, round(recording.duration_s * rate_hz))
    values = np.nan_to_num(values) * [[recording.channels[row].to_uv] for row in rows]
    fewer = values[rng.permutation(len(values))[min(3, len(values) // 2) :]]
    padded = np.pad(values, [(0, 0), (0, round(5 * rate_hz))])
    yield "EDF, narrowest range", as_edf(values, rate_hz, folder)
    yield "EDF, steps of 0.5 µV", as_edf(values, rate_hz, folder, 0.5)
    yield "EDF, steps of 1 µV", as_edf(values, rate_hz, folder, 1.0)
    yield "BDF", as_edf(values, rate_hz, folder, bits=24)
    yield "BrainVision, in V", as_brainvision(values, rate_hz, folder)
    yield "CSV, in mV to 0.1 µV", as_csv(values, rate_hz, folder)
    yield "EDF, shuffled, up to 3 channels left out", as_edf(fewer, rate_hz, folder, 0.1)
    yield "EDF, padded by 5 s", as_edf(padded, rate_hz, folder, 0.1)


def count_found(recordings, keys, folder):
    found, rng = Counter(), np.random.default_rng(0)
    for name, recording in recordings.items():
        for way, export in exports(recording, folder, rng):
            found[way] += is_found(keys[name], fingerprint_of(export))
    return {way: f"{count} of {len(recordings)}" for way, count in found.items()}


def simulated_visit(latencies_ms, seed, folder):
    runs = tuple(Run(eye, ms, 11) for eye, ms in zip("RL", latencies_ms, strict=True))
    scenario = Scenario(VEP_SITES, rate_hz=500, background_uv=7, alpha_uv=4, runs=runs)
    write_edf(simulate(scenario, seed), folder / "visit.edf")
    return fingerprint_of(read_recording(folder / "visit.edf"))


def on_shared_noise(folder):
    normal = {seed: simulated_visit((100, 100), seed, folder) for seed in SEEDS}
    for latencies_ms in LATENCIES_MS:
        same = sum(is_found(normal[s], simulated_visit(latencies_ms, s, folder)) for s in SEEDS)
        yield ["{} and {} ms".format(*latencies_ms), f"{same} of {len(SEEDS)}"]


def compare_all(recordings):
    """Prints every pair that matches, so that each can be checked. Returns the keys."""
    keys, times_ms = {}, []
    for name, recording in recordings.items():
        started = time.process_time()
        keys[name] = fingerprint_of(recording)
        times_ms.append(1000 * (time.process_time() - started))
    pairs = list(combinations(keys, 2))
    matched = [pair for pair in pairs if are_same_samples(*map(keys.get, pair))]
    table(f"Matches in {len(pairs)} pairs of {len(keys)} recordings", ["one", "other"], matched)
    keyless = [[name, f"{recordings[name].duration_s:.1f}"] for name in keys if not keys[name]]
    table("Without keys", ["recording", "seconds"], keyless)
    print(f"\nCPU time: median {np.median(times_ms):.1f} ms, at most {max(times_ms):.0f} ms")
    return keys


def main():
    tuned, aside = dict(recordings_in(TUNED_ON)), dict(recordings_in(KEPT_ASIDE))
    keys = compare_all(tuned | aside | dict(recordings_in(ONLY_COMPARED)))
    with tempfile.TemporaryDirectory() as folder:
        first, second = (count_found(own, keys, Path(folder)) for own in (tuned, aside))
        rows = [[way, first[way], second[way]] for way in first]
        table("Exports that are known", ["", "tuned on", "kept aside"], rows)
        title = "Simulated VEPs on the noise of a normal one"
        table(title, ["P100", "taken for it"], list(on_shared_noise(Path(folder))))


if __name__ == "__main__":
    main()
