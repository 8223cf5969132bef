import csv
import os
import signal
import sys
import zipfile

import pytest

from calcarine import InputError
from calcarine.batch import run as batch_run
from calcarine.batch.plan import plan_batch
from calcarine.details.files import read_details
from tests.support.files import small_edf
from tests.support.reading import json_in, run

# pytest-xdist keeps a thread in each of its processes, which the batch forks from.
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def summary(out):
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["study"]: row for row in csv.DictReader(file)}


@pytest.fixture
def clinic(tmp_path):
    for seed, name in enumerate(["a.edf", "one/visit.edf", "two/Visit.edf"]):
        small_edf(tmp_path / "clinic" / name, seed)
    return tmp_path / "clinic"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_a_folder_is_walked_past_bad_files_and_equal_stems_stay_apart(clinic, out):
    (clinic / "bad.edf").write_text("no")
    (clinic / "letter.txt").write_text("Dear colleague")
    code, printed = run("report", clinic, "--out", out, "--jobs", 2)
    assert code == 1
    assert "3 reported, 1 failed" in printed
    assert "letter.txt" in printed
    assert sorted(path.stem for path in out.glob("*.pdf")) == ["Visit-2", "a", "visit"]
    assert "not a recording" in summary(out)["bad"]["error"]


def test_a_hidden_file_is_looked_at_only_if_it_is_named(clinic):
    hidden = (clinic / "a.edf").rename(clinic / ".a.edf")
    details = clinic / ".a.study.yaml"
    details.write_text("recordings: [.a.edf, b.edf]")
    shown = clinic / "b.edf"
    shown.write_bytes(hidden.read_bytes())
    (named,), (beside,) = (plan_batch([p], None, None, set()).tasks for p in (hidden, shown))
    assert (named.files.details, beside.files.paths) == (details, (shown,))


def test_a_second_run_redoes_only_what_changed(clinic, out):
    run("report", clinic, "--out", out, "--jobs", 1)
    untouched = (out / "visit.pdf").stat().st_mtime_ns
    (clinic / "a.study.yaml").write_text("patient: {id: =1+1}")
    (out / "Visit-2.json").unlink()
    code, printed = run("report", clinic, "--out", out, "--jobs", 1)
    assert (code, "1 up to date, 2 reported" in printed) == (0, True)
    assert (out / "visit.pdf").stat().st_mtime_ns == untouched
    assert summary(out)["a"]["patient_id"] == "'=1+1"
    assert len(summary(out)) == 3


def test_separate_runs_never_overwrite_each_other_or_anyones_files(clinic, out):
    out.mkdir()
    (out / "visit.json").write_text("mine")
    for name in ("one/visit.edf", "two/Visit.edf"):
        run("report", clinic / name, "--out", out)
    assert (out / "visit.json").read_text() == "mine"
    assert sorted(summary(out)) == ["Visit-3", "visit-2"]


def test_reports_may_go_into_the_folder_itself(clinic):
    run("report", clinic, "--out", clinic, "--jobs", 1)
    assert run("report", clinic, "--out", clinic) == (
        0,
        f"3 up to date. Summary: {clinic}/summary.csv\n",
    )


def test_a_file_that_kills_its_process_fails_alone(clinic, out, monkeypatch):
    analyse = batch_run.analyse

    def deadly(study, *arguments):
        if study.recordings[0].file == "a.edf":
            os.kill(os.getpid(), signal.SIGKILL)
        return analyse(study, *arguments)

    monkeypatch.setattr(batch_run, "analyse", deadly)
    assert run("report", clinic, "--out", out, "--jobs", 2)[0] == 1
    assert [row["status"] for row in summary(out).values()] == ["reported", "failed", "reported"]


def test_details_group_recordings_into_one_study(tmp_path, out):
    for name in ("right", "left"):
        small_edf(tmp_path / f"in/{name}.edf")
    (tmp_path / "in/visit.study.yaml").write_text("recordings: [Right.edf, left.edf]")
    assert run("report", tmp_path / "in/left.edf", "--out", out)[0] == 0
    assert [r["file"] for r in json_in(out / "visit.json")["recordings"]] == [
        "right.edf",
        "left.edf",
    ]


def test_a_manifest_gives_each_recording_its_row(clinic, out):
    rows = "file;id;ward\nA;P1;3\ntwo\\visit.edf;P2;4\nthree/visit.edf;P3;\n"
    (clinic / "list.csv").write_text(rows)
    code, printed = run("report", clinic, "--manifest", clinic / "list.csv", "--out", out)
    ids = {
        row["files"].removeprefix(f"{clinic}/"): row["patient_id"] for row in summary(out).values()
    }
    assert ids == {"a.edf": "P1", "two/Visit.edf": "P2", "one/visit.edf": "", "three/visit.edf": ""}
    assert code == 1
    assert "row 4: there is no recording 'three/visit.edf'" in printed
    assert "No row in the manifest: visit" in printed


def test_a_row_that_fits_two_recordings_is_given_to_neither(clinic, out):
    (clinic / "list.csv").write_text("file,id\nvisit.edf,P1\n")
    assert "could be" in run("report", clinic, "--manifest", clinic / "list.csv", "--out", out)[1]
    assert [path.stem for path in out.glob("*.pdf")] == ["a"]


def test_rows_of_one_visit_are_one_study(clinic, out):
    (clinic / "list.csv").write_text("file,study,id,eye\na.edf,v,P1,OD\none/visit.edf,v,P1,OS\n")
    assert run("report", "--manifest", clinic / "list.csv", "--out", out)[0] == 0
    assert json_in(out / "v.json")["details"]["conditions"] == [
        {"recording": "a.edf", "eye": "right"},
        {"recording": "visit.edf", "eye": "left"},
    ]


def test_a_zip_of_a_clinic_gives_a_report_each(clinic, out, tmp_path):
    with zipfile.ZipFile(tmp_path / "clinic.zip", "w") as archive:
        for path in clinic.rglob("*.edf"):
            archive.write(path, path.relative_to(clinic))
    assert "3 reported" in run("report", tmp_path / "clinic.zip", "--out", out)[1]
    assert "3 up to date" in run("report", tmp_path / "clinic.zip", "--out", out)[1]


def test_inspect_shows_a_text_file_without_a_rate_and_writes_details_to_fill_in(tmp_path):
    path = tmp_path / "rig.csv"
    path.write_text(
        "probe,Marker\n" + "".join(f"{n % 7}.5,{int(n % 20 == 9)}\n" for n in range(400))
    )
    code, printed = run("inspect", path, "--write-details")
    assert (code, "rate unknown" in printed, "20 ×" in printed) == (0, True, True)
    written = tmp_path / "rig.study.yaml"
    assert read_details(written).given() == {}
    assert '"probe":' in written.read_text()
    assert "was not written" in run("inspect", path, "--write-details")[1]


def one_visit(folder, *names):
    rows = "".join(f"{small_edf(folder / name).relative_to(folder)},v1\n" for name in names)
    (folder / "m.csv").write_text(f"file,study\n{rows}")
    (task,) = plan_batch([], manifest=folder / "m.csv").tasks
    return task


def test_joined_recordings_each_keep_the_details_beside_them(tmp_path):
    (tmp_path / "a.study.yaml").write_text("conditions: {eye: right}")
    (tmp_path / "b.study.yaml").write_text("conditions: {eye: left}\nrig: r1")
    details = one_visit(tmp_path, "a.edf", "b.edf").details()
    assert [(c.recording, c.eye) for c in details.conditions] == [
        ("a.edf", "right"),
        ("b.edf", "left"),
    ]
    assert details.rig == "r1"


def test_recordings_of_two_patients_are_not_joined(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.study.yaml").write_text(f"patient: {{id: {name}}}")
    with pytest.raises(InputError, match=r"disagree about patient\.id"):
        one_visit(tmp_path, "a.edf", "b.edf").details()


def test_recordings_of_one_name_are_not_joined(tmp_path):
    assert "Rename one" in one_visit(tmp_path, "right/vep.edf", "left/vep.edf").problem


def test_linked_folders_are_walked_once_and_broken_links_fail_aloud(tmp_path, out):
    clinic = small_edf(tmp_path / "clinic/a.edf").parent
    small_edf(tmp_path / "beside.edf")
    links = {
        "more": small_edf(tmp_path / "elsewhere/b.edf").parent,
        "again": clinic,
        "up": tmp_path,
        "gone.edf": "nowhere",
        "loop.edf": "loop.edf",
    }
    for name, target in links.items():
        (clinic / name).symlink_to(target)
    assert run("report", clinic, "--out", out, "--jobs", 1, "--format", "json")[0] == 1
    statuses = {study: row["status"] for study, row in summary(out).items()}
    assert statuses == {"a": "reported", "b": "reported", "gone": "failed", "loop": "failed"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_names_in_an_old_code_page_are_reported(tmp_path, out):
    for name in (b"M\xfcller.edf", b"M\xf6ller.edf"):
        small_edf(tmp_path / "clinic" / os.fsdecode(name))
    assert run("report", tmp_path / "clinic", "--out", out, "--jobs", 1)[0] == 0
    assert len(summary(out)) == 2
