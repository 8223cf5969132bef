"""A physician's work outlives a new analysis, and the physician has the last word."""

import json

import pytest
from sqlalchemy import delete

from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.eeg import Run, Scenario, simulate
from calcarine.simulation.files import write_edf
from calcarine_service.store.tables import Work
from tests.service.clinic import details_of
from tests.service.staff import Api
from tests.service.viewer.test_eeg import VIEW, report, results, upload
from tests.support.reading import pages_of
from tests.support.visits import write_absence

pytestmark = pytest.mark.long

VEP = {
    "patient": {"id": "SAMPLE-1", "name": "Sample One", "age_years": 40, "sex": "F"},
    "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
    "recorded_on": "2026-03-01",
    "rig": "desk",
}


def write_vep(path, seed=1):
    """The left eye is late."""
    runs = (Run("R60", 100, sweeps=40), Run("L60", 130, sweeps=40))
    scenario = Scenario(("Oz",), duration_s=1, background_uv=2, alpha_uv=1, runs=runs)
    write_edf(simulate(scenario, seed), path)
    return path


@pytest.fixture
def eeg(clinic, tmp_path):
    """With a draft, a dismissed episode, an added one, a page and a struck finding."""
    recording = write_absence(tmp_path / "x.edf").read_bytes()
    clinic.send("inbox", None, details_of(1), work=False)
    (clinic.inbox.path / "x.edf").write_bytes(recording)
    clinic.send("inbox")
    study, edit = clinic.studies()[0].id, clinic.physician.edit
    edit(study, "impression", text="A draft.", classification="normal")
    edit(study, "episodes", episode=0, confirmed=False, reason="Chewing")
    edit(study, "episodes/addition", start_s=40, end_s=45, label="Tremor")
    edit(study, "pages", view=VIEW, per_row=100, caption="A caption")
    strike(clinic, study, "noted_event")
    return study


@pytest.fixture
def vep(clinic, tmp_path):
    atlas = clinic.qa(
        "POST", "atlases?rig=desk", files={"files": ("a.json", simulated_atlas().to_json())}
    )
    clinic.qa("POST", f"atlases/{atlas['id']}/activation")
    recording = write_vep(tmp_path / "v.edf").read_bytes()
    return upload(clinic, ("v.edf", recording), ("v.study.json", json.dumps(VEP)))


def strike(clinic, study, code, status=None, **body):
    codes = [finding["code"] for finding in results(clinic, study)["findings"]]
    body = {"struck": True, "reason": "Not so"} | body
    return clinic.physician.edit(study, "findings", status, finding=codes.index(code), **body)


def correct(clinic, study, details):
    body = {"edits": clinic.qa.history(study)["edits"], "details": details}
    clinic.technician("PUT", f"studies/{study}/details", body)
    clinic.work()


def work_of(found):
    return (
        found["review"],
        [(event["label"], event["decision"]) for event in found["episodes"]["events"]],
        found["added_pages"],
        [
            (finding["code"], finding["struck"])
            for finding in found["findings"]
            if finding["struck"]
        ],
    )


def waiting(clinic, study):
    return [(line["work"], line["why"]) for line in clinic.qa.history(study)["waiting_work"]]


@pytest.mark.parametrize("how", ["a correction", "late details", "retry", "after an upgrade"])
def test_all_work_is_in_the_next_version(clinic, eeg, how):
    before = work_of(results(clinic, eeg))
    assert all(before)
    if how == "after an upgrade":
        with clinic.store.writing() as session:
            session.execute(delete(Work))
    if how == "a correction":
        correct(clinic, eeg, json.loads(details_of(1, room_lux="5", channels={"No such": "Oz"})))
        assert clinic.studies()[0].state == "failed"
        correct(clinic, eeg, json.loads(details_of(1, room_lux=5)))
    elif how == "late details":
        clinic.send("inbox", None, details_of(1, room_lux=5))
    else:
        clinic.qa("POST", f"studies/{eeg}/retry")
        clinic.work()
    assert clinic.studies()[0].version > 1
    assert (work_of(results(clinic, eeg)), waiting(clinic, eeg)) == (before, [])
    assert work_of(clinic.outbox()["x"]) == before


@pytest.mark.parametrize("settings", [{"pacs_host": "127.0.0.1", "pacs_port": 1}], indirect=True)
def test_a_pacs_is_to_get_the_decisions_and_not_the_draft(clinic, eeg):
    clinic.qa("POST", f"studies/{eeg}/retry")
    clinic.work()
    sent = clinic.qa.history(eeg)["deliveries"]
    assert [d["revision"] for d in sent if (d["channel"], d["version"]) == ("pacs", 2)] == [0]
    first = clinic.physician("GET", f"studies/{eeg}/results.json?version=2&revision=0")
    assert work_of(first) == (None, *work_of(results(clinic, eeg))[1:])


@pytest.mark.parametrize("how", ["another patient", "another name", "void"])
def test_nothing_passes_to_another_patient_until_it_is_confirmed(clinic, eeg, how):
    other = json.loads(details_of(2))
    if how == "another name":
        other["patient"]["id"] = "SAMPLE-1"
    if how == "void":
        clinic.physician.edit(eeg, "signature")
        clinic.physician.edit(eeg, "void", reason="A mistake.")
        clinic.physician.edit(eeg, "anew", details=other)
        clinic.work()
    else:
        correct(clinic, eeg, other)
    assert not any(text in json.dumps(clinic.outbox()["x"]) for text in ("A draft.", "Chewing"))
    assert len(waiting(clinic, eeg)) == 5
    for _ in range(4):
        clinic.physician.edit(eeg, "work", work=0, holds=True)
    clinic.physician.edit(eeg, "work", work=0, holds=False)
    review, episodes, pages, strikes = work_of(results(clinic, eeg))
    assert (review, len(episodes), len(pages), len(strikes)) == (None, 2, 1, 1)
    rows = clinic.qa("GET", "audit", params={"study_id": eeg})["rows"]
    assert "A draft." in next(row["detail"] for row in rows if row["action"] == "work_dropped")
    clinic.physician.edit(eeg, "work", 404, work=0, holds=True)


def test_a_page_whose_channels_have_changed_is_drawn_again(clinic, eeg):
    old = results(clinic, eeg)["added_pages"]
    correct(clinic, eeg, json.loads(details_of(1, channels={"O1": "O2", "O2": "O1"})))
    place = next(n for n, (_, why) in enumerate(waiting(clinic, eeg)) if "drawn again" in why)
    assert results(clinic, eeg)["added_pages"] == []
    clinic.physician.edit(eeg, "work", work=place, holds=True)
    (new,) = results(clinic, eeg)["added_pages"]
    assert (new["caption"], new["rows"] != old[0]["rows"]) == ("A caption", True)


def test_a_moved_peak_follows_its_trace_and_waits_once_that_has_changed(clinic, vep):
    def moved():
        responses = results(clinic, vep)["vep"]["responses"]
        return [(each["eye"], each["p100_ms"]) for each in responses if each["moves"]]

    clinic.physician.edit(vep, "peaks", response=1, to_ms=127, reason="The first top")
    swapped = [{"marker": "R60", "eye": "left"}, {"marker": "L60", "eye": "right"}]
    correct(clinic, vep, VEP | {"conditions": swapped})
    assert (moved(), waiting(clinic, vep)) == ([("right", 127)], [])
    later = {"stimulus": VEP["stimulus"] | {"delay_ms": 4}}
    correct(clinic, vep, VEP | {"conditions": swapped} | later)
    ((work, why),) = waiting(clinic, vep)
    assert (moved(), "The first top" in work, why) == ([], True, "The trace is no longer the same.")
    clinic.physician.edit(vep, "work", work=0, holds=True)
    assert moved() == [("right", 127)]


def test_a_struck_finding_leaves_page_one_and_the_worklist_and_is_kept(clinic, vep):
    code = "latency_outside_limits"
    assert "why" in strike(clinic, vep, code, 422, reason=" ")["detail"]
    strike(clinic, vep, code)
    first, *rest = pages_of(clinic.physician("GET", f"studies/{vep}/report.pdf"))
    assert ("is late" in first, "Not so" in " ".join(rest)) == (False, True)
    assert code not in clinic.studies()[0].warnings
    rows = clinic.qa("GET", "audit", params={"study_id": vep})["rows"]
    assert "Not so" in next(row["detail"] for row in rows if row["action"] == "finding_struck")
    strike(clinic, vep, code, struck=False)
    assert code in clinic.studies()[0].warnings


def test_a_strike_waits_once_an_edit_has_reworded_its_finding(clinic, vep):
    strike(clinic, vep, "latency_outside_limits")
    clinic.physician.edit(vep, "peaks", response=1, to_ms=133, reason="The second top")
    ((_, why),) = waiting(clinic, vep)
    assert "133.0 ms" in why
    assert "latency_outside_limits" in clinic.studies()[0].warnings


def test_ones_own_edits_hinder_no_signature_and_a_colleagues_do(clinic, vep):
    def post(part, edits, status=None, **body):
        return clinic.physician("POST", f"studies/{vep}/{part}", {"edits": edits, **body}, status)

    opened = clinic.qa.history(vep)["edits"]
    strike(clinic, vep, "latency_outside_limits")
    post("findings", opened, 409, finding=0, struck=True, reason="By an old place")
    post("impression", opened, text="One.")
    seen = post("impression", opened + 2, text="Two.")["edits"]
    post("impression", opened, 409, text="Over the other tab's.")
    colleague = Api(clinic, "physician")
    colleague.headers = clinic.token("physician", "Sample colleague")
    colleague.edit(vep, "impression", text="Theirs.")
    opened = clinic.physician.edit(vep, "impression", text="Mine.")["edits"]
    post("signature", seen, 409, text="Unseen.")
    strike(clinic, vep, "latency_difference_outside_limits")
    post("signature", opened, text="Signed.", classification="abnormal")
    assert results(clinic, vep)["review"]["classification"] == "abnormal"


def test_text_that_would_print_as_boxes_is_signed_only_when_asked_twice(clinic, vep):
    edit = clinic.physician.edit
    assert "正常" in edit(vep, "signature", 422, text="正常")["detail"]
    edit(vep, "signature", text="正常", despite_unprintable=True)
    edit(vep, "addenda", 422, text="सामान्य")
    edit(vep, "addenda", text="Müller, Иванова")


def test_the_signed_report_has_the_last_visits_values(clinic, vep, tmp_path):
    details = json.dumps(VEP | {"recorded_on": "2026-09-01"})
    recording = write_vep(tmp_path / "w.edf", 2).read_bytes()
    today = upload(clinic, ("w.edf", recording), ("w.study.json", details))
    clinic.physician.edit(today, "signature", text="No change.")
    earlier = [each["p100_ms"] for each in results(clinic, vep)["vep"]["responses"]]
    assert [
        each["p100_ms"] for each in results(clinic, today)["last_visit"]["responses"]
    ] == earlier
    assert "2026-03-01" in report(clinic, today)


def test_waiting_work_is_confirmed_only_on_what_it_was_about(clinic, eeg):
    edit = clinic.physician.edit
    edit(eeg, "episodes", episode=0, confirmed=True)
    findings = results(clinic, eeg)["findings"]
    place = next(n for n, finding in enumerate(findings) if "pike and wave" in finding["message"])
    edit(eeg, "findings", finding=place, struck=True, reason="Not so")
    edit(eeg, "episodes/change", episode=0, start_s=21, end_s=24)
    assert "now says" in waiting(clinic, eeg)[0][1]
    edit(eeg, "episodes", episode=0, confirmed=False, reason="Chewing")
    assert waiting(clinic, eeg)[0][1] == "The report no longer has this finding."
    edit(eeg, "work", 422, work=0, holds=True)


def test_an_episode_that_was_decided_meanwhile_is_not_added_again(clinic, eeg):
    correct(clinic, eeg, json.loads(details_of(2)))
    clinic.physician.edit(eeg, "episodes", episode=0, confirmed=True)
    assert "decided on since" in waiting(clinic, eeg)[0][1]
    clinic.physician.edit(eeg, "work", work=0, holds=True)
    (event,) = results(clinic, eeg)["episodes"]["events"]
    assert event["decision"]["reason"] == "Chewing"


def test_a_seizure_leads_the_summary_whatever_was_added_and_a_draft_can_be_cleared(clinic, eeg):
    clinic.physician.edit(eeg, "episodes", episode=0, confirmed=True)
    clinic.physician.edit(eeg, "impression", text=" ")
    assert results(clinic, eeg)["review"] is None
    assert "most remarkable is spike and wave" in report(clinic, eeg)
