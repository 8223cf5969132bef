"""Building and verifying an atlas in the service."""

import json

import pytest

from calcarine import read_atlas
from calcarine.simulation.controls import RIG
from tests.service.controls import study_files, table
from tests.support import unnamed
from tests.support.reading import run


def send(clinic, files):
    study = clinic.rig("POST", "studies", files=[("files", file) for file in files])["id"]
    clinic.work()
    return study


def control(clinic, number, **options):
    study = send(clinic, study_files(clinic.home, number, **options))
    clinic.qa.edit(study, "control")
    return study


def built(clinic):
    row = clinic.qa("POST", "atlases/from-studies", {"name": "Lab", "rig": RIG})
    (group,) = clinic.qa("GET", f"atlases/{row['id']}/controls")
    return row["id"], clinic.qa("GET", f"atlases/{row['id']}"), group


def with_table(clinic, path, content, status=None):
    files = {"files": ("controls.csv", content)}
    return clinic.qa("POST", f"atlases/{path}", status=status, files=files)


def actions(clinic, study):
    rows = clinic.qa("GET", f"audit?study_id={study}")["rows"]
    return [row["action"] for row in reversed(rows) if row["action"].startswith("control")]


def test_a_table_gives_the_atlas_that_the_command_line_builds(clinic, tmp_path):
    (tmp_path / "controls.csv").write_bytes(table(25))
    out = tmp_path / "Lab.json"
    assert (
        run("atlas", "build", tmp_path / "controls.csv", "--out", out, "--outside-percent", 2.5)[0]
        == 0
    )
    row = clinic.qa(
        "POST",
        "atlases/from-table?name=Lab&outside_percent=2.5",
        files={"files": ("c.csv", table(25))},
    )
    assert (row["sha256"], row["rig"], row["activated_at"]) == (read_atlas(out).sha256, RIG, None)


@pytest.mark.long
def test_marked_studies_build_with_moved_markers_and_each_unfit_one_is_listed(clinic):
    used = [control(clinic, n, simulated=False) for n in (1, 2, 3)]
    clinic.physician.edit(used[0], "peaks", response=0, peak="p100", to_ms=107.7, reason="Centre")
    send(clinic, study_files(clinic.home, 4, simulated=False))
    used += [control(clinic, 5, simulated=False, split=True)]
    unfit = {
        "age": control(clinic, 6, simulated=False, patient={"age_years": None}),
        "second visit": control(
            clinic, 7, simulated=False, patient={"id": "SAMPLE-2", "name": "Sample 2"}
        ),
        "never mixed": control(clinic, 8),
        "another rig": control(clinic, 9, simulated=False, rig="other"),
        "stimulus, flash": control(
            clinic, 10, simulated=False, stimulus={"kind": "flash", "delay_ms": 0}
        ),
        "entered in error": control(clinic, 11, simulated=False),
        "held": control(clinic, 12, simulated=False),
        "failed": control(clinic, 13, simulated=False),
        "left eye": used[-1],
    }
    clinic.physician.edit(unfit["entered in error"], "void", reason="A sample")
    send(clinic, study_files(clinic.home, 12, simulated=False, patient={"id": "X", "name": "Else"}))
    clinic.send("upload", details=b"patient: {age: old}", stem="control-13")
    _, atlas, group = built(clinic)
    reasons = {remark["study_id"]: remark["text"] for remark in group["left_out"]}
    assert reasons.keys() == {*unfit.values()}
    assert {words: reasons[s] for words, s in unfit.items() if words not in reasons[s]} == {}
    assert (group["study_ids"], atlas["people"], atlas["simulated"]) == (used, 4, False)
    (norms,) = atlas["stimuli"]
    latencies = [point["p100_ms"] for point in norms["points"]]
    assert len(latencies) == 7
    assert 107.7 in latencies
    assert "sample" not in json.dumps([atlas, group | {"author": ""}]).lower()
    assert not any(study in json.dumps(atlas) for study in used)


def test_a_mark_is_audited_and_outlasts_a_correction_but_not_a_change_of_patient(clinic):
    study = control(clinic, 1)
    clinic.qa.edit(study, "control", healthy=False)
    assert clinic.qa("GET", "controls") == []
    clinic.qa.edit(study, "control")
    seen = clinic.qa.history(study)["edits"]
    send(clinic, study_files(clinic.home, 1, room_lux=20))
    assert [line["responses"] for line in clinic.qa("GET", "controls")] == [2]
    send(clinic, study_files(clinic.home, 1, patient={"id": "SAMPLE-9", "name": "Someone Else"}))
    clinic.decide(clinic.studies()[0], 0)
    assert (clinic.standing(), clinic.qa("GET", "controls")) == ([("SAMPLE-9", False)], [])
    clinic.qa("POST", f"studies/{study}/control", {"edits": seen}, 409)
    assert actions(clinic, study) == ["control_marked", "control_unmarked"] * 2


def test_an_atlas_is_not_verified_by_its_own_studies_or_their_peoples_later_visits(clinic):
    for number in (1, 2, 3):
        control(clinic, number)
    atlas_id, _, _ = built(clinic)
    control(clinic, 6, patient={"id": None, "name": "Sample 1"})
    refusal = clinic.qa("POST", f"atlases/{atlas_id}/verification/studies", status=422)["detail"]
    assert "it built the atlas (3 times); another visit of this person built" in refusal


def test_only_new_controls_of_its_rig_and_kind_verify_an_atlas(clinic):
    row = clinic.qa("POST", "atlases/from-table?name=Lab", files={"files": ("c.csv", table(40))})
    path = f"{row['id']}/verification/table"
    outcomes = [with_table(clinic, path, t)["outcome"] for t in (table(40), table(30, 1))]
    assert outcomes == ["not_verified", "verified"]
    for content in (table(30, 1, simulated="no"), table(30, 1, rig="other")):
        assert "No control can be used" in with_table(clinic, path, content, 422)["detail"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("c.csv", b"", "c.csv"),
        ("c.csv", b"subject,age\nA,3\n", "needs a column"),
        ("c.xlsx", b"PK\x03\x04 broken", "c.xlsx"),
        ("c.edf", b"0       ", "is a recording"),
        ("c.csv", table(2), "fewer than 3 controls"),
    ],
    ids=range(5),
)
def test_a_table_that_cannot_be_used_is_refused_with_the_cause(clinic, name, content, cause):
    files = {"files": (name, content)}
    assert (
        cause in clinic.qa("POST", "atlases/from-table?name=Lab", status=422, files=files)["detail"]
    )
    assert clinic.qa("GET", "atlases") == []


def test_a_mark_outlasts_a_new_version_of_a_study_whose_header_names_the_control(clinic, tmp_path):
    path = unnamed.write_edf(tmp_path / "a.edf", patient="SAMPLE-7")
    study = send(clinic, [(path.name, path.read_bytes())])
    clinic.qa.edit(study, "control")
    send(clinic, [(path.name, path.read_bytes()), ("a.study.yaml", b"room_lux: 20")])
    assert (clinic.qa.history(study)["version"], clinic.standing()) == (2, [("SAMPLE-7", False)])
    assert (len(clinic.qa("GET", "controls")), actions(clinic, study)) == (1, ["control_marked"])
