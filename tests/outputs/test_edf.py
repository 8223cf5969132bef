from dataclasses import replace
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from calcarine import InputError, Settings, analyse, load_study
from calcarine.details.model import Details
from calcarine.outputs.edf import layout
from calcarine.outputs.formats import OUTPUTS
from calcarine.readers import read_recording
from calcarine.recording import Event, Segment
from calcarine.results.eeg import SharpTransient, Span
from calcarine.simulation.waves import blink_wave
from calcarine.study.visit import Study
from tests.support.eeg import recording_of
from tests.support.files import edf_bytes, noise, samples_of


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(layout, "_BLOCK_SAMPLES", 500)


def written(folder, *recordings, results=None, name="copy.edf"):
    """The copy as our reader sees it, once pyedflib has found the same annotations in it."""
    study = Study(recordings, Details())
    OUTPUTS["edf"].write(folder / name, study, results or analyse(study), Settings())
    copy = read_recording(folder / name)
    with pyedflib.EdfReader(str(folder / name)) as reader:
        onsets, _, texts = reader.readAnnotations()
    theirs = {(round(onset, 4), text) for onset, text in zip(onsets, texts, strict=True)}
    assert theirs == {(round(event.onset_s, 4), event.text) for event in copy.events}
    return copy


def plain(count=400, rate_hz=100, labels=("O1", "O2"), seed=0, **options):
    signals = dict(zip(labels, noise(len(labels), count, seed), strict=True))
    return recording_of(signals, rate_hz, **options)


def times(copy, text):
    return [(e.onset_s, e.duration_s) for e in copy.events if e.text == text]


def test_a_16_bit_source_keeps_every_sample_each_rate_and_its_patient(tmp_path):
    signals = {"O1": noise(1, 800)[0] * 9, "Resp": noise(1, 40)[0]}
    content = edf_bytes(signals, patient="P7 F 02-MAY-1951 Ann_Sample")
    (tmp_path / "in.edf").write_bytes(content)
    (source,) = load_study([tmp_path / "in.edf"]).recordings
    copy = written(tmp_path, source)
    assert copy.channels == source.channels
    assert (copy.patient, copy.simulated) == (source.patient, False)
    assert copy.started == datetime(2024, 3, 9, 9)
    assert all(np.array_equal(samples_of(copy, n), samples_of(source, n)) for n in (0, 1))
    written(tmp_path, source, name="again.edf")
    assert (tmp_path / "again.edf").read_bytes() == (tmp_path / "copy.edf").read_bytes()


@pytest.mark.parametrize("step", [0.1, 0.5, 1])
def test_values_on_steps_stay_on_them(tmp_path, step):
    values = np.rint(noise(1, 400)[0] / step) * step
    copy = written(tmp_path, recording_of({"O1": values}, 100))
    assert samples_of(copy, 0) == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize(("size", "offset"), [(1, 0), (1, -187_500), (1e-3, 0.3), (400, 0)])
def test_finer_values_get_the_best_range(tmp_path, size, offset):
    values = noise(1, 400)[0] * size + offset
    copy = written(tmp_path, recording_of({"O1": values}, 100))
    assert np.abs(samples_of(copy, 0) - values).max() < np.ptp(values) / 120_000


def test_values_too_large_for_the_header_are_scaled_and_that_is_said(tmp_path):
    values = 1.7e9 + 1e6 * np.arange(400)
    copy = written(tmp_path, recording_of({"Clock": values}, 100))
    assert samples_of(copy, 0) == pytest.approx(values * 1e-6, rel=1e-5)
    assert any("signal 1 is 1e-06" in event.text for event in copy.events)


@pytest.mark.parametrize("rate_hz", [100 / 0.29, 250.4, 1000 / 3, 255.98731, 512.5])
def test_a_rate_that_is_no_whole_number_is_kept(tmp_path, rate_hz):
    source = plain(2000, rate_hz)
    copy = written(tmp_path, source)
    assert copy.channels[0].rate_hz == pytest.approx(rate_hz, rel=1e-7)
    assert samples_of(copy, 1, 2000) == pytest.approx(samples_of(source, 1), abs=0.002)


def test_blinks_artifacts_transients_and_bad_channels_are_annotated(tmp_path):
    blink = 200 * blink_wave(np.arange(1000) / 100 - 4)
    fp1, fp2, o1 = noise(3, 1000) / 4
    source = recording_of({"Fp1": fp1 + blink, "Fp2": fp2 + blink, "O1": o1, "O2": 0 * o1}, 100)
    results = analyse(Study((source,), Details()))
    span = Span(recording=0, kind="pop", start_s=6, end_s=7, channels=["O1"], reason="")
    wave = SharpTransient.model_construct(recording=0, peak_s=8.25, channels=["Fp2"])
    artifacts = results.artifacts.model_copy(update={"spans": [span], "sharp_transients": [wave]})
    copy = written(tmp_path, source, results=results.model_copy(update={"artifacts": artifacts}))
    ((onset_s, duration_s),) = times(copy, "Calcarine: blink")
    assert 3.7 < onset_s < 4 < onset_s + duration_s < 4.4
    assert times(copy, "Calcarine: pop O1") == [(6, 1)]
    assert times(copy, "Calcarine: sharp transient Fp2") == [(8.25, 0)]
    assert times(copy, "Calcarine: bad channel O2 (flat)") == [(0, 0)]


@pytest.mark.parametrize("count", [50, 700])
def test_no_event_is_dropped_however_many_there_are(tmp_path, count):
    events = [Event(round(n * 0.005, 4), f"mark {n}", 0.25) for n in range(count)]
    copy = written(tmp_path, plain(events=events))
    assert [event for event in copy.events if event.text.startswith("mark")] == events


def test_long_texts_and_labels_and_early_events_are_kept(tmp_path):
    text = "Пациент повернулся на левый бок, then spoke to the technician for a while"
    events = [Event(-2, "early"), Event(1.5, text)]
    copy = written(tmp_path, plain(labels=("O1", "Oberschenkel über Knie"), events=events))
    assert " ".join(e.text.partition("] ")[2] for e in copy.events if e.onset_s == 1.5) == text
    assert times(copy, "early (at -2.0000 s)") == [(0, 0)]
    assert copy.channels[1].label == "Oberschenkel ube"
    assert any("über Knie" in event.text for event in copy.events)


def test_gaps_and_missing_samples_are_filled_and_annotated(tmp_path):
    source = plain(events=[Event(11, "after")], segments=(Segment(0, 0, 2), Segment(10.5, 2, 2)))
    source.samples.values[1, 320:380] = np.nan
    copy, values = written(tmp_path, source), np.nan_to_num(samples_of(source, 1))
    expected = np.concatenate([values[:200], np.zeros(850), values[200:], np.zeros(50)])
    assert samples_of(copy, 1) == pytest.approx(expected, abs=0.002)
    assert times(copy, "after") == [(11, 0)]
    assert times(copy, "Calcarine: gap, no data") == [(2, 8.5)]
    assert times(copy, "Calcarine: no data: O2") == [(11.7, 0.6)]
    assert times(copy, "Calcarine: padding, no data") == [(12.5, 0.5)]


def test_recordings_follow_each_other_on_shared_signals(tmp_path):
    second = plain(labels=("Oz", "O1"), seed=1, events=[Event(1, "flash")], file="b.edf")
    copy = written(tmp_path, plain(350), second)
    assert [channel.label for channel in copy.channels] == ["O1", "O2", "Oz"]
    assert samples_of(copy, 0)[400:] == pytest.approx(samples_of(second, 1), abs=0.002)
    assert times(copy, "Calcarine: start of b.edf") == [(4, 0)]
    assert times(copy, "Calcarine: not recorded: O2") == [(4, 4)]
    assert times(copy, "flash") == [(5, 0)]


def test_a_simulated_study_stays_marked_and_an_unknown_date_unknown(tmp_path):
    copy = written(tmp_path, plain(simulated=True))
    assert (copy.simulated, copy.started) == (True, None)


def test_a_study_without_signals_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="holds no signals"):
        written(tmp_path, replace(plain(), channels=(), segments=()))
    assert not list(tmp_path.iterdir())


def test_an_event_stays_tied_to_its_channel(tmp_path):
    study = Study((plain(events=[Event(1, "spike@@O2", 0.5)]),), Details())
    OUTPUTS["edf"].write(tmp_path / "copy.edf", study, analyse(study), Settings())
    assert Event(1, "spike", 0.5, ("O2",)) in read_recording(tmp_path / "copy.edf").events
