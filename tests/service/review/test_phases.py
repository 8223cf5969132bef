"""A physician's corrections of the phases, through the API."""

import json

import pytest
import yaml

from calcarine.details.model import Details
from calcarine.details.phases import StatedPhase
from calcarine.results.phases import Phase
from calcarine_service.review.restating import restated
from calcarine_service.store.layers import for_every_visit
from calcarine_service.web.site.details_form import OF_VISIT, filled
from tests.support.reading import run
from tests.support.visits import write_phased

PATIENT = {"id": "SAMPLE-1", "name": "Sample 1"}


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    return write_phased(tmp_path_factory.mktemp("phased") / "a.edf").read_bytes()


def upload(clinic, content, header_id=None, **details):
    if header_id:
        content = content[:8] + f"{header_id} X X X".encode().ljust(80) + content[88:]
    files = [("files", ("a.edf", content))]
    if details:
        files.append(("files", ("a.study.json", json.dumps(details))))
    clinic.technician("POST", "studies", files=files)
    clinic.work()
    return clinic.studies()[-1].id


@pytest.fixture
def study(clinic, content):
    return upload(clinic, content, patient=PATIENT)


def results(clinic, study):
    clinic.work()
    return clinic.physician("GET", f"studies/{study}/results.json")


def spans(clinic, study, kind):
    phases = results(clinic, study)["phases"]
    return [(phase["start_s"], phase["end_s"]) for phase in phases if phase["kind"] == kind]


def place_of(clinic, study, kind):
    return [phase["kind"] for phase in results(clinic, study)["phases"]].index(kind)


def add(clinic, study, status=None, **changes):
    phase = {"kind": "sleep", "start_s": 170, "end_s": 180} | changes
    return clinic.physician.edit(study, "phases/addition", status, **phase)


def test_a_correction_is_measured_as_a_new_version_with_the_physicians_work(clinic, study):
    clinic.physician.edit(study, "episodes", episode=0, confirmed=True)
    clinic.physician.edit(study, "impression", text="An absence.")
    place = place_of(clinic, study, "hyperventilation")
    change = {"phase": place, "kind": "hyperventilation", "start_s": 65, "end_s": 95}
    assert clinic.physician.edit(study, "phases/change", **change)["version"] == 2
    after = results(clinic, study)
    assert [(one["start_s"], one["end_s"]) for one in after["hyperventilation"]] == [(65, 95)]
    assert spans(clinic, study, "eyes_closed")[1] == (40, 65)
    assert spans(clinic, study, "after_hyperventilation")[0][0] == 95
    assert after["review"]["impression"] == "An absence."
    assert after["episodes"]["events"][0]["decision"]["confirmed"]
    (row,) = clinic.qa("GET", "audit?action=phase_corrected")["rows"]
    assert "Sample physician" in json.dumps(row)
    assert "hyperventilation, 60.0 to 100.0 s → hyperventilation, 65.0 to 95.0 s" in row["detail"]


def test_a_removed_hyperventilation_takes_the_time_after_it_along(clinic, study):
    clinic.physician.edit(
        study, "phases/removal", phase=place_of(clinic, study, "hyperventilation")
    )
    assert results(clinic, study)["hyperventilation"] == []
    assert spans(clinic, study, "eyes_closed")[1] == (40, 165)


def test_a_phase_that_cannot_be_is_refused_and_makes_no_version(clinic, study):
    assert "ends at 3:00" in add(clinic, study, 422, end_s=181)["detail"]
    assert "ends at 3:00" in add(clinic, study, 422, start_s=-1)["detail"]
    assert "after it starts" in add(clinic, study, 422, end_s=100)["detail"]
    assert "no such recording" in add(clinic, study, 422, recording=-1)["detail"]
    assert "kind" in add(clinic, study, 422, kind="nap")["detail"]
    for place, why in ((-1, "no such phase"), (99, "no such phase"), (0, "another kind")):
        assert why in clinic.physician.edit(study, "phases/removal", 422, phase=place)["detail"]
    assert "has changed" in add(clinic, study, 409, edits=0)["detail"]
    assert clinic.studies()[0].version == 1


def test_only_a_finished_report_that_is_neither_signed_nor_void_is_corrected(clinic, study):
    add(clinic, study)
    assert "no finished report" in add(clinic, study, 409)["detail"]
    clinic.work()
    clinic.physician.edit(study, "signature", text="Abnormal.")
    assert "signed" in add(clinic, study, 409)["detail"]
    clinic.physician.edit(study, "void", reason="Another patient's.")
    assert "in error" in add(clinic, study, 409)["detail"]


def test_a_held_study_stays_held(clinic, content):
    study = upload(clinic, content, "SAMPLE-2", patient=PATIENT)
    assert "whose it is" in add(clinic, study, 409)["detail"]
    assert (clinic.standing(), clinic.outbox()) == ([("SAMPLE-1", True)], {})


@pytest.mark.parametrize("details", [{}, {"patient": PATIENT, "accession_number": "A1"}])
def test_the_patient_and_the_order_stay(clinic, content, details):
    study = upload(clinic, content, "SAMPLE-1", **details)
    before = results(clinic, study)
    add(clinic, study)
    after = results(clinic, study)
    assert after["details"].pop("phases")[0]["recording"] == "a.edf"
    assert (after["patient"], after["details"]) == (before["patient"], before["details"])
    assert clinic.standing() == [("SAMPLE-1", False)]
    assert clinic.qa("GET", "audit?action=patient_changed")["rows"] == []


def test_the_form_and_the_signals_page_keep_the_phases_and_the_rig_gets_none(clinic, study):
    add(clinic, study)
    form = filled(json.dumps(results(clinic, study)["details"]), OF_VISIT)
    assert list(yaml.safe_load(form.more)) == ["phases"]
    typed = {"details": {"patient": PATIENT, "medication": "none"}, "more": form.more}
    edits = clinic.technician.history(study)["edits"]
    clinic.technician("PUT", f"studies/{study}/details", typed | {"edits": edits})
    choices = {"channels": {"Cz": "OTHER"}, "as_default": True, "rig": "eeg-1"}
    clinic.technician("PUT", f"studies/{study}/signals", choices | {"edits": edits + 1})
    assert spans(clinic, study, "sleep") == [(170, 180)]
    assert "phases" not in json.dumps(clinic.technician("GET", "rigs"))


def test_a_rigs_defaults_cannot_hold_phases(clinic):
    details = {"phases": [{"kind": "sleep", "start_s": 1, "end_s": 9}]}
    refused = clinic.technician("POST", "rigs", {"name": "eeg-1", "details": details}, 422)
    assert "'phases' belongs to one visit" in refused["detail"]
    kept = for_every_visit(Details.model_validate(details))
    assert kept.phases is None
    assert "phases" in kept.cautions[0]


def test_the_study_page_and_the_viewer_have_the_phases_and_the_heart(clinic, study):
    page = clinic.physician.page(f"/studies/{study}")
    for text in ("Hyperventilation from 1:00", "66 times a minute", "<td>drowsiness</td>"):
        assert text in page
    outline = clinic.physician("GET", f"studies/{study}/eeg")
    assert outline["phases"] == results(clinic, study)["phases"]


def stated(*phases, file="a.edf"):
    return [StatedPhase(kind=k, start_s=a, end_s=b, recording=file) for k, a, b in phases]


def phase(kind, start_s, end_s):
    return Phase(recording=0, kind=kind, start_s=start_s, end_s=end_s)


@pytest.mark.parametrize(
    ("before", "old", "new", "after"),
    [
        ([], ("drowsy", 10, 50), ("sleep", 20, 50), [("rest", 10, 20), ("sleep", 20, 50)]),
        ([("sleep", 20, 50)], ("sleep", 20, 50), ("sleep", 10, 60), [("sleep", 10, 60)]),
        ([("sleep", 20, 50)], ("sleep", 20, 50), None, [("rest", 20, 50)]),
        ([("eyes_open", 20, 50)], ("eyes_open", 20, 50), None, []),
        ([("eyes_open", 2, 5)], None, ("sleep", 1, 6), [("eyes_open", 2, 5), ("sleep", 1, 6)]),
        (
            [],
            ("eyes_open", 2, 9),
            ("eyes_open", 2, 5),
            [("eyes_closed", 5, 9), ("eyes_open", 2, 5)],
        ),
        (
            [],
            ("hyperventilation", 60, 90),
            ("hyperventilation", 10, 40),
            [("rest", 60, 90), ("hyperventilation", 10, 40)],
        ),
    ],
)
def test_the_details_state_no_more_than_still_shows(before, old, new, after):
    others = stated(("photic", 0, 99), file="b.edf")
    old, new = (phase(*each) if each else None for each in (old, new))
    assert restated(others + stated(*before), [], "a.edf", old, new) == others + stated(*after)


def test_a_routine_visits_page_has_the_driving_of_its_flashes(clinic, tmp_path):
    assert run("simulate", "routine-visit", "--out", tmp_path)[0] == 0
    study = upload(clinic, (tmp_path / "routine-visit.edf").read_bytes())
    assert "<h2>Photic driving</h2>" in clinic.physician.page(f"/studies/{study}")
