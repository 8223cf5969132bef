import pytest

from calcarine.results.document import PatientInfo
from calcarine_workers import reporting
from tests.service.jobs.test_jobs import RESULTS


@pytest.fixture
def no_analysis(monkeypatch):
    """The files and details are read as ever; only the measuring and drawing are left out."""

    def analyse(study, *_):
        inputs = [pair for recording in study.recordings for pair in recording.hashes]
        own = {
            "patient": PatientInfo(**study.patient.model_dump()),
            "details": study.details.given(),
            "recorded_on": study.recorded_on,
            "provenance": RESULTS.provenance.model_copy(update={"inputs": inputs}),
        }
        return RESULTS.model_copy(update=own)

    monkeypatch.setattr(reporting, "analyse", analyse)
    monkeypatch.setattr(reporting, "render_pdf", lambda *_: b"%PDF")
