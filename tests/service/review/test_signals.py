"""Saying what a study's channels and markers are, and joining files, through the API."""

import json

import numpy as np
import pytest

from tests.support import unnamed
from tests.support.averages import write_table
from tests.support.service import all_rows
from tests.support.unnamed import AMPS, EYES, TRUE_MS, p100s

PATIENT = {"id": "SAMPLE-1", "name": "Sample 1"}
JOIN = {
    "recordings": ["right.edf", "left.edf"],
    "conditions": [{"recording": f"{eye}.edf", "eye": eye} for eye in TRUE_MS],
}


def upload(clinic, *paths, status=202, **form):
    files = [(path.name, path.read_bytes()) for path in paths] + [("form.json", json.dumps(form))]
    parts = [("files", file) for file in files]
    answer = clinic.technician("POST", "folders", status=status, files=parts)
    return next(iter(answer["ids"].values())) if status == 202 else answer["detail"]


def save(api, study, status=200, eyes=EYES, file="a.edf", **more):
    sources = [{"file": file, "key": key, "use": use} for key, use in eyes.items()]
    body = {"edits": api.history(study)["edits"], "channels": AMPS, "sources": sources} | more
    return api("PUT", f"studies/{study}/signals", body, status)


def results(clinic, study):
    clinic.work()
    return clinic.technician("GET", f"studies/{study}/results.json")


def set_rig(clinic, **details):
    clinic.technician("POST", "rigs", {"name": "vep-1", "details": details, "takes_inbox": True})


def rig(clinic):
    return clinic.technician("GET", "rigs")[0]


def shown(clinic, study):
    return clinic.technician("GET", f"studies/{study}/signals")["contents"]


@pytest.fixture
def edf(tmp_path):
    return unnamed.write_edf(tmp_path / "a.edf")


def eyes_files(folder, patients=(None, None)):
    return [
        unnamed.write_edf(folder / f"{eye}.edf", {"1": eye}, unnamed.SITES, seed, patient)
        for seed, (eye, patient) in enumerate(zip(TRUE_MS, patients, strict=True))
    ]


def test_a_second_of_each_channel_is_shown_with_no_eye_guessed_and_the_view_logged(
    clinic, tmp_path
):
    eyes = {"R60": "right", "L60": "left"}
    found = shown(clinic, upload(clinic, unnamed.write_edf(tmp_path / "left.edf", eyes)))
    true = unnamed.simulated(eyes, 1).values[6]
    second = true[round((len(true) - unnamed.RATE) * 0.4) :][: unnamed.RATE]
    assert found["channels"][6]["glimpses"][0]["values"] == pytest.approx(second, abs=0.1)
    markers = [(m["label"], m["count"], m["use"]) for m in found["markers"]]
    assert markers == [("L60", 70, None), ("R60", 70, None)]
    assert "view_signals" in str(all_rows(clinic.store))


def test_other_details_stay_and_the_rig_gets_nothing_of_the_visit(clinic, edf):
    set_rig(clinic, stimulus={"delay_ms": 0}, channels={"Former": "Oz"})
    visit = {"patient": PATIENT, "glasses": {"worn": True}, "notes": "Drowsy", "rig": "vep-1"}
    study = upload(clinic, edf, **visit)
    save(clinic.technician, study, as_default=True, kind="pattern_reversal")
    assert results(clinic, study)["details"].items() >= visit.items()
    assert rig(clinic)["takes_inbox"]
    assert rig(clinic)["defaults"] == {
        "channels": AMPS,
        "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
        "conditions": [{"marker": marker, "eye": eye} for marker, eye in EYES.items()],
    }


def test_a_marker_that_serves_one_eye_today_is_not_that_eyes_for_the_rig(clinic, tmp_path):
    study = upload(clinic, unnamed.write_edf(tmp_path / "a.edf", {"1": "right"}))
    save(clinic.technician, study, eyes={"1": "right"}, as_default=True, rig="vep-1")
    assert rig(clinic)["defaults"] == {"channels": AMPS}


def test_a_study_that_failed_on_its_rigs_channels_is_mended_and_the_rig_left_alone(clinic, edf):
    swapped = [{"marker": "S11", "eye": "right", "name": "Right"}, {"marker": "S12", "eye": "left"}]
    set_rig(clinic, channels={"Former": "Oz", "7": "ECG"}, conditions=swapped)
    study, before = upload(clinic, edf, rig="vep-1"), rig(clinic)
    clinic.work()
    assert "Former" in clinic.technician.history(study)["error"]
    save(clinic.technician, study)
    mended = results(clinic, study)
    assert p100s(mended) == pytest.approx(TRUE_MS, abs=4)
    assert [r["name"] for r in mended["vep"]["responses"]] == ["left eye", "right eye"]
    assert rig(clinic) == before


@pytest.mark.parametrize(
    ("choices", "status", "cause"),
    [
        ({"edits": 0}, 409, "changed this study"),
        ({"eyes": {"S11": "left"}}, 422, "Choose what S12 is"),
        ({"eyes": dict.fromkeys(EYES, "none")}, 422, "At least one"),
        ({"channels": {"Amp 9": "Oz"}}, 422, "no channel Amp 9"),
        ({"channels": {"Amp 1": "Qz"}}, 422, "no electrode"),
        ({"unit": None}, 422, "the unit would not hold"),
    ],
)
def test_a_refusal_changes_neither_the_study_nor_the_rig(clinic, edf, choices, status, cause):
    set_rig(clinic, unit="uV")
    study, before = upload(clinic, edf, rig="vep-1"), rig(clinic)
    answer = save(clinic.technician, study, status, **{"unit": "uV", "as_default": True} | choices)
    assert cause in answer["detail"]
    assert (clinic.technician.history(study)["version"], rig(clinic)) == (1, before)


def test_a_physician_chooses_for_the_study_alone_and_nobody_once_it_is_signed(clinic, edf):
    study = upload(clinic, edf, patient=PATIENT)
    save(clinic.physician, study, 403, as_default=True, rig="vep-1")
    save(clinic.physician, study)
    clinic.work()
    clinic.physician.edit(study, "signature", text="Delayed on the left.")
    assert "signed" in save(clinic.technician, study, 409, as_default=True, rig="vep-1")["detail"]
    assert clinic.technician("GET", "rigs") == []


def test_channels_with_one_label_are_told_apart_by_number(clinic, tmp_path):
    study = upload(clinic, unnamed.write_edf(tmp_path / "a.edf", labels=["<b>Amp"] * 8))
    assert "<b>" not in clinic.technician.page(f"/studies/{study}/signals")
    save(clinic.technician, study, channels={"3": "Fz", "7": "Oz"})
    roles = [channel["role"] for channel in shown(clinic, study)["channels"]]
    assert (roles[2], roles[6], roles.count("OTHER")) == ("Fz", "Oz", 6)


def test_a_table_beside_an_eeg_has_its_own_channels_and_eyes(clinic, edf, tmp_path):
    traces = {"OD 1": np.sin(np.arange(300) / 20)}
    table = write_table(tmp_path / "b.csv", np.arange(300), traces)
    study = upload(clinic, edf, table, recordings=["a.edf", "b.csv"])
    markers = [{"file": "a.edf", "key": key, "use": use} for key, use in EYES.items()]
    column, channels = {"file": "b.csv", "key": "OD 1"}, AMPS | {"OD 1": "Oz-Fz"}
    refusal = save(clinic.technician, study, 422, sources=[*markers, column | {"use": "left"}])
    assert "different eyes" in refusal["detail"]
    save(clinic.technician, study, sources=[*markers, column | {"use": "right"}], channels=channels)
    responses = results(clinic, study)["vep"]["responses"]
    assert [r["eye"] for r in responses] == ["left", "right", "right"]


def test_a_channel_that_no_file_of_a_study_has_still_fails_it(clinic, tmp_path):
    study = upload(clinic, *eyes_files(tmp_path), **JOIN, channels={"Amp 1": "Oz"})
    clinic.work()
    assert "'Amp 1', which is in none of" in clinic.technician.history(study)["error"]


def test_files_of_two_patients_are_not_joined(clinic, tmp_path):
    files = eyes_files(tmp_path, ("SAMPLE-1", "SAMPLE-2"))
    assert "different patients" in upload(clinic, *files, status=409, **JOIN)
    assert clinic.studies() == []


def test_files_whose_headers_contradict_the_form_are_joined_and_held(clinic, tmp_path):
    upload(clinic, *eyes_files(tmp_path, ("SAMPLE-2", None)), patient=PATIENT, **JOIN)
    clinic.work()
    assert (clinic.standing(), clinic.outbox()) == ([("SAMPLE-1", True)], {})


def test_a_table_of_averages_that_names_another_patient_is_held(clinic, tmp_path):
    times_ms = np.arange(0, 300, 2)
    table = write_table(tmp_path / "a.csv", times_ms, {"OD": 5 * np.sin(times_ms / 20)})
    table.write_bytes(b"Patient ID: SAMPLE-2\n" + table.read_bytes())
    upload(clinic, table, patient=PATIENT)
    clinic.work()
    assert (clinic.standing(), clinic.outbox()) == ([("SAMPLE-1", True)], {})


def test_choices_neither_forestall_nor_release_a_hold(clinic, edf):
    content = edf.read_bytes()
    edf.write_bytes(content[:8] + b"SAMPLE-2 X X X".ljust(80) + content[88:])
    study = upload(clinic, edf, patient=PATIENT)
    save(clinic.technician, study)
    clinic.work()
    assert "whose it is" in save(clinic.technician, study, 409)["detail"]
    assert (clinic.standing(), clinic.outbox()) == ([("SAMPLE-1", True)], {})


def test_a_file_left_from_another_day_is_not_joined(clinic, tmp_path):
    right, left = eyes_files(tmp_path)
    content = left.read_bytes().replace(b"05-JAN-2026", b"04-JAN-2026", 1)
    left.write_bytes(content.replace(b"05.01.26", b"04.01.26", 1))
    assert "left.edf on 2026-01-04" in upload(clinic, right, left, status=409, **JOIN)


def test_one_recording_under_two_names_is_not_two_eyes(clinic, tmp_path):
    right, left = eyes_files(tmp_path)
    left.write_bytes(right.read_bytes())
    assert "copies of one recording" in upload(clinic, right, left, status=422, **JOIN)


def test_a_file_with_details_of_its_own_is_not_joined(clinic, tmp_path):
    (own := tmp_path / "left.study.json").write_text(json.dumps({"patient": PATIENT}))
    assert "details of its own" in upload(clinic, *eyes_files(tmp_path), own, status=422, **JOIN)


def test_files_are_joined_only_once_their_own_reports_cannot_be_signed(clinic, tmp_path):
    files = eyes_files(tmp_path)
    upload(clinic, *files)
    clinic.work()
    for half in clinic.studies():
        assert "is already in the study" in upload(clinic, *files, status=409, **JOIN)
        clinic.physician.edit(half.id, "void", reason="Half of a visit.")
    study = upload(clinic, *files, patient=PATIENT, **JOIN)
    assert p100s(results(clinic, study)) == pytest.approx(TRUE_MS, abs=4)
    assert upload(clinic, *files, patient=PATIENT, **JOIN) == study
    assert [(s.void, s.held) for s in clinic.studies()] == [(True, False)] * 2 + [(False, False)]


@pytest.mark.parametrize(
    ("markers", "source"), [(("R60", "L60"), "its name"), (("S12", "S11"), "the rig's default")]
)
def test_a_files_eye_is_not_put_over_a_marker_of_the_other_eye(clinic, tmp_path, markers, source):
    set_rig(clinic, conditions=[{"marker": marker, "eye": eye} for marker, eye in EYES.items()])
    right, left = ({marker: eye} for marker, eye in zip(markers, TRUE_MS, strict=True))
    files = [
        unnamed.write_edf(tmp_path / "right.edf", right | left, unnamed.SITES),
        unnamed.write_edf(tmp_path / "left.edf", left, unnamed.SITES, 2),
    ]
    refusal = upload(clinic, *files, status=422, rig="vep-1", **JOIN)
    assert (f"{markers[1]} is 'left' by {source}" in refusal, clinic.studies()) == (True, [])
    unnamed.write_edf(files[0], right, unnamed.SITES)
    upload(clinic, *files, rig="vep-1", **JOIN)


def test_a_rig_is_not_left_with_the_eye_that_was_just_corrected(clinic, tmp_path):
    set_rig(clinic, conditions=[{"marker": "1", "eye": "right"}, {"marker": "2", "eye": "left"}])
    study = upload(clinic, unnamed.write_edf(tmp_path / "a.edf", {"1": "left"}), rig="vep-1")
    refusal = save(clinic.technician, study, 422, eyes={"1": "left"}, as_default=True)
    assert "would still give 1 the eye 'right'" in refusal["detail"]
    save(clinic.technician, study, eyes={"1": "left"})


def test_a_default_saved_from_right_labels_ends_a_former_layout(clinic, tmp_path):
    set_rig(clinic, channels={"Former": "Oz"})
    first, second = (
        unnamed.write_edf(tmp_path / f"{name}.edf", labels=unnamed.SITES, seed=seed)
        for seed, name in enumerate("ab")
    )
    save(clinic.technician, upload(clinic, first, rig="vep-1"), channels={}, as_default=True)
    study = upload(clinic, second, rig="vep-1")
    assert p100s(results(clinic, study)) == pytest.approx(TRUE_MS, abs=4)
