"""Which earlier study a report is compared with."""

import json
from datetime import date

import pytest

from calcarine.results.document import PatientInfo
from calcarine_service.review.last_visit import last_visit
from calcarine_service.store import reports
from calcarine_service.store.tables import Study
from calcarine_workers import reporting
from tests.support.samples import sample

ANN = {"id": "SAMPLE-1", "name": "Ann Sample", "birth_date": "1950-01-02"}
BOB = {"id": "SAMPLE-1", "name": "Bob Example", "birth_date": "1990-03-04"}


@pytest.fixture
def visit(clinic, monkeypatch):
    """Sends a recording that measures as a sample study does, and returns its last visit."""
    monkeypatch.setattr(reporting, "render_pdf", lambda *_: b"%PDF")

    def send(name, day, patient=ANN):
        def analyse(study, *_):
            whose = PatientInfo(**study.patient.model_dump())
            own = {"patient": whose, "recorded_on": study.recorded_on}
            return sample(name).model_copy(update=own)

        monkeypatch.setattr(reporting, "analyse", analyse)
        seed, details = len(clinic.studies()), {"patient": patient, "recorded_on": day}
        clinic.send("inbox", seed, json.dumps(details).encode(), stem=f"visit-{seed}")
        with clinic.store.reading() as session:
            study, folders = session.get(Study, clinic.studies()[-1].id), clinic.store.folders
            results = reports.results_of(folders, reports.newest(session, study.id))
            return last_visit(session, folders, study, results)

    return send


def test_the_newest_earlier_study_of_the_same_kind_is_taken_without_its_doubted_peak(visit):
    assert visit("doubted-peak", "2020-01-01") is None
    assert visit("resting-eeg", "2021-01-01") is None
    eeg = visit("resting-eeg", "2022-01-01")
    assert eeg.day == date(2021, 1, 1)
    assert eeg.posterior_rhythm_hz == sample("resting-eeg").bands.posterior_rhythm_hz
    vep = visit("one-eyed-delay", "2023-01-01")
    right = sample("doubted-peak").vep.responses[0]
    assert vep.day == date(2020, 1, 1)
    assert [(r.eye, r.p100_ms) for r in vep.responses] == [("right", right.p100_ms)]
    assert visit("normal-vep", "2019-01-01") is None


def test_another_person_with_the_same_id_gets_no_last_visit(visit, clinic):
    visit("normal-vep", "2020-01-01")
    assert visit("normal-vep", "2021-01-01", BOB) is None
    assert clinic.studies()[-1].held
