"""The annotated copy, as MNE and Calcarine read it."""

import mne
import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.details.model import Details
from calcarine.outputs.edf import write_annotated_edf
from calcarine.recording import Event, Segment
from calcarine.results.eeg import Span
from calcarine.results.episodes import Episode, Episodes
from calcarine.simulation.samples import write_sample
from calcarine.study.bad_spans import marked_bad
from calcarine.study.visit import Study
from tests.support.eeg import recording_of
from tests.support.files import noise

ARTIFACT, NO_DATA = "BAD_artifact (Calcarine)", "BAD_no_data (Calcarine)"


def in_mne(folder, spans=(), episodes=(), **options):
    recording = recording_of(dict(zip(("O1", "O2"), noise(2, 2000), strict=True)), 100, **options)
    study = Study((recording,), Details())
    results = analyse(study)
    spans = [
        Span(recording=0, kind=kind, start_s=start_s, end_s=end_s, channels=["O1"], reason="")
        for kind, start_s, end_s in spans
    ]
    measured = {"channels": ["O1"], "frequency_hz": 3, "place": None, "amplitude_uv": None}
    events = [
        Episode(recording=0, kind="spike_and_wave", start_s=start_s, end_s=end_s, **measured)
        for start_s, end_s in episodes
    ]
    changes = {
        "artifacts": results.artifacts.model_copy(update={"spans": spans}),
        "episodes": Episodes(searched=[], whole_scalp=False, events=events),
    }
    write_annotated_edf(folder / "copy.edf", study, results.model_copy(update=changes))
    return mne.io.read_raw_edf(folder / "copy.edf", verbose="error")


def spans_of(raw, start):
    marks = (mark for mark in raw.annotations if mark["description"].startswith(start))
    return [(m["onset"], round(m["onset"] + m["duration"], 4)) for m in marks]


def test_artifacts_are_merged_and_mne_leaves_them_out(tmp_path):
    spans = [("muscle", 2, 4), ("pop", 3, 5), ("blink", 5.2, 5.8), ("movement", 10.1, 10.9)]
    raw = in_mne(tmp_path, [*spans, ("mains", 0, 20), ("heartbeat", 0, 20)])
    assert spans_of(raw, "BAD") == spans_of(raw, ARTIFACT) == [(2, 5.8), (10.1, 10.9)]
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")
    assert [second for second, why in enumerate(epochs.drop_log) if why] == [2, 3, 4, 5, 10]
    assert spans_of(raw, "Calcarine: pop O1") == [(3, 5)]


def test_an_episode_is_never_bad(tmp_path):
    raw = in_mne(tmp_path, [("movement", 2, 15), ("blink", 17, 17.5)], [(5, 10), (16, 19)])
    assert spans_of(raw, "BAD") == [(2, 5), (10, 15)]


def test_what_the_copy_fills_in_is_bad(tmp_path):
    raw = in_mne(tmp_path, segments=(Segment(0, 0, 10), Segment(14.5, 10, 10)))
    assert spans_of(raw, NO_DATA) == [(10, 14.5), (24.5, 25)]
    kept = raw.get_data(reject_by_annotation="omit", verbose="error")
    assert (kept.shape[1], np.count_nonzero(np.abs(kept).max(axis=0) < 1e-8)) == (2000, 0)


def test_a_long_mark_of_bad_data_stays_one(tmp_path):
    raw = in_mne(
        tmp_path, events=[Event(3, "BAD_the patient turned over and spoke for a while", 2)]
    )
    assert spans_of(raw, "BAD") == marked_bad(load_study(tmp_path / "copy.edf").recordings[0])
    assert spans_of(raw, "BAD") == [(3, 5)]


@pytest.mark.parametrize("name", ["normal-vep", "spike-and-wave"])
def test_the_copy_gives_the_results_of_its_original(tmp_path, name):
    (tmp_path / "copy").mkdir()
    path = write_sample(name, tmp_path)[0]
    study, copy = load_study(path), tmp_path / "copy" / path.name
    write_annotated_edf(copy, study, results := analyse(study))
    assert spans_of(mne.io.read_raw_edf(copy, verbose="error"), ARTIFACT)
    again = analyse(load_study(copy, study.details))
    assert again.model_dump(exclude={"provenance"}) == results.model_dump(exclude={"provenance"})
