import zipfile

import pytest

from calcarine import InputError, load_study
from calcarine.readers import read_recording
from calcarine.recording import Event
from calcarine.study.discovery import group_files
from tests.support.files import annotations_edf, small_edf

ANN, BOB = "P1 F 02-MAY-1980 Ann_Sample", "P2 M 03-JUN-1975 Bob_Other"
HIDDEN = {"recording": "Startdate X X X X", "date": "01.01.85"}
SEIZURE = (3, "Seizure")


def pair(folder, name, own=None, **theirs):
    recording = small_edf(folder / "visit1-PSG.edf", **(own or {}))
    return recording, annotations_edf(folder / name, SEIZURE, **theirs)


@pytest.mark.parametrize(
    ("name", "own", "theirs", "onset_s"),
    [
        ("visit1-Events.edf", {}, {}, 3),
        ("Visit1_annotations.bdf", {"patient": ANN}, {}, 3),
        ("scored.edf", {"patient": ANN}, {"patient": ANN}, 3),
        ("scored.edf", {"patient": "P1 Ann Sample"}, {"patient": ANN}, 3),
        ("visit1.events.edf", HIDDEN, HIDDEN, 3),
        ("visit1-Events.edf", {}, {"time": "09.00.01"}, 4),
        ("visit1-Events.edf", {}, {"time": "08.59.58"}, 1),
        ("visit1-Events.edf", {}, {"stamp_s": 2}, 3),
        ("visit1-Events.edf", {"annotations": [b"+%d.25\x14\x14" % n for n in range(4)]}, {}, 2.75),
    ],
)
def test_annotations_join_their_recording_at_the_right_time(tmp_path, name, own, theirs, onset_s):
    path, notes = pair(tmp_path, name, own, **theirs)
    (study,) = group_files(tmp_path.iterdir()).studies
    assert (study.recordings, study.companions) == ((path,), (notes,))
    recording = read_recording(path)
    assert recording.events == (Event(onset_s, "Seizure"),)
    assert name in dict(recording.hashes)
    assert name in recording.repairs[-1]


@pytest.mark.parametrize(
    ("name", "own", "theirs"),
    [
        ("visit1-Events.edf", {"patient": ANN}, {"patient": BOB}),
        ("visit1-Events.edf", {}, {"patient": BOB}),
        ("visit1-Events.edf", {"patient": "X F X X"}, {"patient": "X M X X"}),
        ("visit1-Events.edf", {}, {"time": "08.30.00"}),
        ("visit1-Events.edf", {}, {"time": "09.30.00"}),
        ("visit1-Events.edf", {}, HIDDEN),
        ("visit2-Events.edf", {}, {}),
        ("visit2-Events.edf", {"patient": ANN}, {"patient": ANN}),
        ("scored.edf", HIDDEN | {"patient": ANN}, HIDDEN | {"patient": ANN}),
    ],
)
def test_annotations_that_may_be_another_visits_are_refused_alone(tmp_path, name, own, theirs):
    path, notes = pair(tmp_path, name, own, **theirs)
    assert len(group_files(tmp_path.iterdir()).studies) == 2
    assert read_recording(path).events == ()
    with pytest.raises(InputError, match="holds only annotations"):
        read_recording(notes)


@pytest.mark.parametrize(("name", "owners"), [("scored.edf", []), ("b-events.edf", ["b.edf"])])
def test_annotations_that_fit_two_recordings_join_only_their_namesake(tmp_path, name, owners):
    paths = [small_edf(tmp_path / own, patient=ANN) for own in ("a.edf", "b.edf")]
    annotations_edf(tmp_path / name, SEIZURE, patient=ANN)
    assert [path.name for path in paths if read_recording(path).events] == owners


def test_annotations_that_are_cut_short_are_warned_of(tmp_path):
    path, _ = pair(tmp_path, "visit1-Events.edf", count=2)
    assert "cut short" in read_recording(path).conflicts[0]


def test_annotations_may_be_listed_among_the_recordings(tmp_path):
    paths = pair(tmp_path, "visit1-Events.edf")
    details = tmp_path / "both.study.yaml"
    details.write_text("recordings: [visit1-PSG.edf, visit1-Events.edf]")
    (files,) = group_files(tmp_path.iterdir()).studies
    assert (files.missing, files.details) == ((), details)
    for given in (paths, files.recordings):
        (recording,) = load_study(given, details).recordings
        assert recording.events == (Event(*SEIZURE),)


def test_annotations_join_their_recording_in_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for path in pair(tmp_path / "in", "visit1-Events.edf"):
            archive.write(path, path.name)
    assert load_study([tmp_path / "a.zip"]).recordings[0].events == (Event(*SEIZURE),)
