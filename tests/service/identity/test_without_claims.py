"""Release 0.2.0 stored a study's patient and conflicts, and no claims."""

import pytest
from sqlalchemy import delete

from calcarine_service.store.tables import SampleKey, StoredClaim
from tests.service.clinic import details_of
from tests.service.identity.test_patients import ONE, TWO, delivered_to

pytestmark = pytest.mark.usefixtures("no_analysis")


def as_released(clinic):
    with clinic.store.writing() as session:
        for table in (StoredClaim, SampleKey):
            session.execute(delete(table))


def held(clinic, cause):
    if cause == "header":
        clinic.send("inbox", clinic.exported_again(1, TWO), details_of(1))
    elif cause == "other_patient":
        clinic.send("inbox", 1, details_of(1))
        clinic.send("inbox", None, details_of(2))
    elif cause == "details_reused":
        for seed in (1, 2):
            clinic.send("inbox", seed, details_of(1))
    else:
        for step in ((1, None), (None, details_of(2)), (2, None)):
            clinic.send("inbox", *step, work=False)
            clinic.wait(seconds=90)
        clinic.work()


def report_again(clinic):
    for study in clinic.studies():
        clinic.technician("POST", f"studies/{study.id}/retry")
    clinic.work()
    clinic.wait(hours=1)


@pytest.mark.parametrize("cause", ["header", "other_patient", "details_reused", "later_details"])
@pytest.mark.parametrize("is_decided", [False, True])
def test_a_study_stays_as_it_was_through_a_new_analysis(clinic, cause, is_decided):
    def offers():
        return [(line["id"], line["offers"][0]["id"]) for line in clinic.qa("GET", "conflicts")]

    held(clinic, cause)
    assert clinic.qa("GET", "conflicts")[0]["offers"][0]["cause"] == cause
    for study in clinic.studies():
        if is_decided and study.held:
            clinic.decide(study)
    before = clinic.standing(), offers()
    as_released(clinic)
    report_again(clinic)
    assert (clinic.standing(), offers()) == before


def test_details_that_were_waiting_still_go_to_their_recording(clinic):
    held(clinic, "other_patient")
    as_released(clinic)
    clinic.send("inbox", 2)
    assert (clinic.standing(), sorted(delivered_to(clinic))) == (
        [(ONE, False), (TWO, False)],
        [ONE, TWO],
    )


def test_its_patient_is_still_defended(clinic):
    clinic.send("inbox", 1, details_of(1))
    as_released(clinic)
    clinic.send("inbox", None, details_of(2))
    assert clinic.standing() == [(ONE, True)]
