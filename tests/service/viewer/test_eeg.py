import hashlib
import io
import json
import zipfile

import httpx
import pytest

from calcarine.details.model import Details
from calcarine.recording import Event, Segment
from calcarine.results.display import View
from calcarine.results.document import Finding, Moment
from calcarine.simulation.eeg import TEN_TWENTY
from calcarine.simulation.samples import write_sample
from calcarine.study.visit import Study
from calcarine_service.viewer import eeg
from calcarine_service.viewer.opened import Shown
from calcarine_service.web.site.links import pieces_of
from tests.service.clinic import details_of
from tests.support.eeg import recording_of
from tests.support.files import noise
from tests.support.reading import pages_of
from tests.support.visits import NOTE, write_absence

VIEW = {"start_s": 19, "montage": "transverse", "highpass_hz": 1, "lowpass_hz": 35}


def upload(clinic, *files):
    study = clinic.technician("POST", "studies", files=[("files", file) for file in files])["id"]
    clinic.work()
    return study


@pytest.fixture
def absence(clinic, tmp_path):
    recording = write_absence(tmp_path / "a.edf").read_bytes()
    return upload(clinic, ("a.edf", recording), ("a.study.json", details_of(1)))


def results(clinic, study):
    return clinic.physician("GET", f"studies/{study}/results.json")


def report(clinic, study):
    return " ".join(pages_of(clinic.physician("GET", f"studies/{study}/report.pdf")))


def logged(clinic, study):
    rows = clinic.qa("GET", "audit", params={"study_id": study})["rows"]
    return [row["action"] for row in reversed(rows)]


def test_a_page_has_its_marks_and_paging_is_logged_once(clinic, absence):
    outline = clinic.qa("GET", f"studies/{absence}/eeg")
    assert [round(stop["at_s"]) for stop in outline["stops"]] == [21, 24]
    page = clinic.qa("GET", f"studies/{absence}/eeg/page", params=VIEW)
    labels = {mark["kind"]: mark["label"] for mark in page["marks"]}
    assert (labels["episode"], labels["note"]) == ("spike and wave", f"“{NOTE}”")
    early = clinic.qa("GET", f"studies/{absence}/eeg/page", params=VIEW | {"start_s": 0})
    assert not {"episode", "note"} & {mark["kind"] for mark in early["marks"]}
    assert logged(clinic, absence).count("view_eeg") == 1
    for wrong, cause in (
        ({"seconds": 61}, "60"),
        ({"start_s": "nan"}, "must be a number"),
        ({"recording": 1}, "no such recording"),
        ({"highpass_hz": 20, "lowpass_hz": 15}, "below the low-pass"),
    ):
        answer = clinic.qa("GET", f"studies/{absence}/eeg/page", None, 422, params=VIEW | wrong)
        assert cause in answer["detail"]


def test_an_open_viewer_is_told_when_the_study_may_have_become_someone_elses(clinic, absence):
    edits = clinic.technician.history(absence)["edits"]
    body = {"edits": edits, "details": json.loads(details_of(2))}
    clinic.technician("PUT", f"studies/{absence}/details", body)
    clinic.physician("GET", f"studies/{absence}/eeg/page", None, 409, params={"version": 1})
    assert clinic.physician("GET", f"studies/{absence}/eeg/page", params={"version": 2})["rows"]


def test_a_dismissed_episode_stays_in_the_report_and_warns_no_more(clinic, absence):
    decide = clinic.physician.edit
    assert "Say why" in decide(absence, "episodes", 422, episode=0, confirmed=False)["detail"]
    decide(absence, "episodes", 422, episode=1, confirmed=True)
    decide(absence, "episodes", episode=0, confirmed=False, reason="<i>Patting")
    assert "episode" not in clinic.physician.history(absence)["warnings"]
    text = report(clinic, absence)
    assert "Dismissed by Sample physician: spike and wave" in text
    assert "Reason: <i>Patting" in text
    assert "The EEG has an episode" not in text
    decide(absence, "episodes", episode=0, confirmed=True)
    assert "episode" in clinic.physician.history(absence)["warnings"]
    assert "Confirmed by Sample physician" in report(clinic, absence)
    assert {"episode_dismissed", "episode_confirmed"} <= set(logged(clinic, absence))
    decide(absence, "signature", text="Seen.")
    decide(absence, "episodes", 409, episode=0, confirmed=False, reason="Late")
    assert results(clinic, absence)["episodes"]["events"][0]["decision"]["confirmed"]


def test_an_episode_is_added_and_changed_on_the_record_until_the_signature(clinic, absence):
    edit, span = clinic.physician.edit, {"start_s": 40, "end_s": 45}
    assert "a name" in edit(absence, "episodes/addition", 422, **span, label=" ")["detail"]
    edit(absence, "episodes/addition", **span, label="Tremor", reason="On the video")
    edit(absence, "episodes/change", episode=1, start_s=38, end_s=45, seizure_like=True)
    edit(absence, "episodes/change", 422, episode=-1, **span)
    rows = clinic.qa("GET", "audit", params={"study_id": absence})["rows"]
    told = {row["action"]: row["detail"] for row in rows}
    assert told["episode_added"].startswith("episode 2, “Tremor”, 40.0 to 45.0 s, version")
    assert told["episode_changed"].startswith("episode 2, “Tremor”, 38.0 to 45.0 s, like a seizure")
    edit(absence, "signature", text="Seen.")
    edit(absence, "episodes/addition", 409, **span, label="Late")
    edit(absence, "episodes/change", 409, episode=1, **span)


def test_a_struck_finding_is_not_offered_as_standing(clinic, absence):
    for place, finding in enumerate(results(clinic, absence)["findings"]):
        if finding["code"] in ("episode", "noted_event"):
            clinic.physician.edit(absence, "findings", finding=place, struck=True, reason="No")
    outline = clinic.qa("GET", f"studies/{absence}/eeg")
    labels = [stop["label"] for stop in outline["stops"]]
    assert labels == ["spike and wave, struck", f"“{NOTE}”, struck"]
    assert "episodes" not in outline["recordings"][0]["strip"]
    page = clinic.qa("GET", f"studies/{absence}/eeg/page", params=VIEW)
    assert {m["kind"]: m["label"] for m in page["marks"]}["dismissed"] == labels[0]


def test_an_added_page_is_in_the_signed_report_with_its_montage_and_filters(clinic, absence):
    edit = clinic.physician.edit
    edit(absence, "pages", view=VIEW | {"start_s": 0}, per_row=100, caption="By mistake")
    edit(absence, "pages", view=VIEW, per_row=150, caption="<b>The onset")
    edit(absence, "pages", 422, view=VIEW | {"start_s": 500}, per_row=100)
    edit(absence, "pages/removal", page=0)
    edit(absence, "signature", text="Seen.")
    text = report(clinic, absence)
    assert (
        "“<b>The onset” Chosen by Sample physician from a.edf. Transverse bipolar; high-pass 1 Hz, "
        "low-pass 35 Hz, notch off. 150 µV between rows." in text
    )
    assert "F7–Fp1" in text
    assert "By mistake" not in text
    assert {"page_added", "page_removed"} <= set(logged(clinic, absence))


def test_a_time_inside_a_note_is_no_link():
    moment = Moment(recording=0, at_s=21, text="0:21")
    message = "Noted: “jerk at 0:21” at 10:21 and “x” at 0:21."
    finding = Finding(code="noted_event", severity="note", message=message, moments=[moment])
    assert pieces_of(finding) == [(message[:-5], None), ("0:21", moment), (".", None)]


def test_the_originals_come_back_as_they_arrived_even_from_a_failed_study(clinic):
    files = {"Müller ü.edf": b"0       broken", "Müller ü.study.yaml": details_of(1)}
    study = upload(clinic, *files.items())
    archive = zipfile.ZipFile(io.BytesIO(clinic.qa("GET", f"studies/{study}/originals.zip")))
    assert {name: archive.read(name) for name in archive.namelist()} == files
    assert logged(clinic, study).count("download") == 1
    refusal = clinic.qa("GET", f"studies/{study}/eeg", None, 422)["detail"]
    assert refusal.startswith("Müller ü.edf cannot be read")


def test_a_damaged_original_never_comes_in_a_whole_zip(clinic):
    study = upload(clinic, ("x.edf", clinic.recording(1)))
    (kept,) = clinic.store.folders.store.glob("originals/*/*")
    kept.chmod(0o644)
    kept.write_bytes(clinic.recording(2))
    with pytest.raises(httpx.RemoteProtocolError):
        clinic.qa("GET", f"studies/{study}/originals.zip")
    kept.unlink()
    assert "doctor" in clinic.qa("GET", f"studies/{study}/originals.zip", None, 503)["detail"]


def test_a_damaged_original_is_not_reported_again(clinic):
    study = upload(clinic, ("a.edf", content := clinic.recording(1)))
    stored = clinic.store.folders.original(hashlib.sha256(content).hexdigest())
    stored.chmod(0o644)
    for held, state in ((content[:-400] + bytes(400), "failed"), (content, "done")):
        stored.write_bytes(held)
        clinic.qa("POST", f"studies/{study}/retry")
        clinic.work()
        status = clinic.qa("GET", f"studies/{study}")
        assert status["state"] == state
        assert ("a.edf has been changed" in (status["error"] or "")) == (state == "failed")


def test_only_this_patients_earlier_traces_are_offered(clinic, tmp_path):
    def visit(sample, day, born):
        recording, _ = write_sample(sample, tmp_path)
        details = {"recorded_on": day, "patient": {"id": "SAMPLE-1", "birth_date": born}}
        study = upload(
            clinic,
            (recording.name, recording.read_bytes()),
            (f"{sample}.study.json", json.dumps(details)),
        )
        if clinic.technician.history(study)["held"]:
            clinic.technician.edit(study, "patient")
        return study

    visit("plus-lenses", "2023-01-01", "1950-01-01")
    earlier = visit("normal-vep", "2024-01-01", "1980-01-01")
    latest = visit("one-eyed-delay", "2025-01-01", "1980-01-01")
    page = clinic.physician.page(f"/studies/{latest}/traces")
    assert "Earlier: 2024-01-01" in page
    assert "2023-01-01" not in page
    assert "view_traces" in logged(clinic, earlier)


def shown_of(signals, **fields):
    return Shown(Study((recording_of(signals, 200, **fields),), Details()), None)


def test_a_join_is_marked_on_the_screen_and_on_paper_and_ends_the_time_of_day():
    segments = (Segment(0, 0, 5), Segment(7, 5, 5), Segment(12, 10, 10))
    shown = shown_of({"Cz": noise(1, 4000)[0]}, segments=segments, events=[Event(9, "S 1")])
    view = View(start_s=7)
    marks = [(mark.kind, mark.start_s) for mark in eeg.page_of(shown, view).marks]
    assert marks == [("join", 12), ("stimulus", 9)]
    assert [(m.kind, m.start_s) for m in eeg.for_the_report(shown, view, 50, "", "").marks] == marks
    assert eeg.outline(shown).recordings[0].clock_until_s == 12


def test_one_electrodes_lost_samples_break_only_its_own_row_of_the_average():
    signals = dict(zip(TEN_TWENTY, noise(19, 4000), strict=True))
    signals["F3"][400:800] = float("nan")
    rows = eeg.page_of(shown_of(signals), View(montage="average")).rows
    assert [row.name for row in rows if len(row.stretches) != 1] == ["F3–avg"]
