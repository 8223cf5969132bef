"""What becomes of QA's decisions when a study's results change."""

import csv
from importlib import import_module

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import text

from tests.service.controls import study_files
from tests.service.quality.test_controls import send
from tests.support.vep_visits import ATLAS

NO_GLASSES = {"glasses": {"prescribed": True, "worn": False}}


def decide(clinic, flag, decision, comment="", status=None):
    body = {"ids": [flag["id"]], "decision": decision, "comment": comment}
    clinic.qa("POST", "flags/decisions", body | {"seen_as": flag["status"]}, status)


def flags(clinic, study, code):
    return [flag for flag in clinic.physician.history(study)["flags"] if flag["code"] == code]


def test_a_dismissal_stays_only_while_its_flag_says_the_same(clinic):
    study = send(clinic, study_files(clinic.home, 1, 135, **NO_GLASSES))
    (first,) = flags(clinic, study, "uncorrected_refraction")
    decide(clinic, first, "dismissed", "Touches nothing")
    clinic.qa("POST", f"studies/{study}/retry")
    clinic.work()
    assert [flag["status"] for flag in flags(clinic, study, first["code"])] == ["dismissed"]

    atlas = clinic.qa("POST", "atlases", files={"files": ("a.json", ATLAS.to_json())})
    clinic.qa("POST", f"atlases/{atlas['id']}/activation")
    clinic.qa("POST", f"studies/{study}/retry")
    clinic.work()
    (second,) = flags(clinic, study, first["code"])
    assert second["evidence"] != first["evidence"]
    assert (second["status"], second["earlier"]["status"]) == ("open", "dismissed")
    assert second["earlier"]["evidence"] == first["evidence"]
    decide(clinic, second, "dismissed")
    assert flags(clinic, study, first["code"])[0]["comment"] == "Touches nothing"


def test_a_decision_from_a_stale_page_lands_on_no_other_evidence(clinic):
    study = send(clinic, study_files(clinic.home, 1, room_lux=5000))
    (seen,) = flags(clinic, study, "bright_room")
    send(clinic, study_files(clinic.home, 1, room_lux=20))
    send(clinic, study_files(clinic.home, 2, room_lux=9000))
    decide(clinic, seen, "dismissed", status=404)
    rows = csv.DictReader(clinic.qa("GET", "flags.csv").decode("utf-8-sig").splitlines())
    assert [row["patient_id"] for row in rows if row["code"] == "bright_room"] == ["SAMPLE-2"]
    assert rows.fieldnames[-3:] == ["decided_at", "birth_date", "outdated"]


def test_a_corrected_patient_reopens_a_dismissal_and_keeps_a_request_for_a_retest(clinic):
    facts = NO_GLASSES | {"room_lux": 5000}
    study = send(clinic, study_files(clinic.home, 1, **facts))
    decide(clinic, *flags(clinic, study, "uncorrected_refraction"), "dismissed", "Wears lenses")
    decide(clinic, *flags(clinic, study, "bright_room"), "retest", "In the dark")
    other = {"id": "SAMPLE-9", "name": "Someone Else"}
    send(clinic, study_files(clinic.home, 1, patient=other, **facts))
    clinic.decide(clinic.studies()[0], 0)
    history = clinic.physician.history(study)
    assert (history["patient_id"], history["retest"]) == ("SAMPLE-9", True)
    (reopened,) = flags(clinic, study, "uncorrected_refraction")
    assert (reopened["status"], reopened["earlier"]["comment"]) == ("open", "Wears lenses")
    assert "In the dark" in clinic.physician.page(f"/studies/{study}")


def test_an_upgrade_brings_back_a_request_that_a_new_version_had_hidden(clinic):
    study = send(clinic, study_files(clinic.home, 1, room_lux=5000))
    decide(clinic, *flags(clinic, study, "bright_room"), "retest")
    with clinic.store.writing() as session:
        for as_before in (
            "ALTER TABLE flags DROP outdated",
            "ALTER TABLE atlases DROP retired_at",
            'UPDATE flags SET "current" = FALSE',
            "UPDATE studies SET retest = FALSE",
        ):
            session.execute(text(as_before))
        with Operations.context(MigrationContext.configure(session.connection())):
            import_module("calcarine_service.store.migrations.versions.0009_quality").upgrade()
    (flag,) = flags(clinic, study, "bright_room")
    assert (flag["outdated"], clinic.physician.history(study)["retest"]) == (True, True)
