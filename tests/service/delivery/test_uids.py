"""UIDs and filler numbers, at a real PACS, for new studies and for what a release has sent."""

import hashlib
import json

import pytest
from alembic import command
from alembic.config import Config
from pydicom import dcmread
from sqlalchemy import text, update

from calcarine_service.settings import ServiceSettings
from calcarine_service.store import database
from calcarine_service.store.tables import Delivery
from tests.service.clinic import details_of
from tests.service.delivery.test_delivery import pacs
from tests.service.delivery.test_hl7 import first_study
from tests.service.delivery.test_void import correct, edit
from tests.support.hl7 import record_system
from tests.support.orthanc import orthanc
from tests.support.reading import run
from tests.support.service import free_port


@pytest.fixture
def settings(tmp_path):
    hl7 = {"hl7_host": "127.0.0.1", "hl7_port": free_port()}
    own = {"pacs_host": "127.0.0.1", "pacs_port": free_port(), "pacs_ae_title": "ARCHIVE"}
    return ServiceSettings(data=tmp_path / "data", **hl7, **own)


@pytest.fixture
def kept(settings, tmp_path):
    with orthanc(tmp_path / "orthanc", settings.pacs_port) as kept:
        yield kept


def uids(dataset):
    return dataset.StudyInstanceUID, dataset.SeriesInstanceUID, dataset.SOPInstanceUID


def replaced(dataset):
    return [
        (study.StudyInstanceUID, series.SeriesInstanceUID, instance.ReferencedSOPInstanceUID)
        for study in dataset.get("PredecessorDocumentsSequence", [])
        for series in study.ReferencedSeriesSequence
        for instance in series.ReferencedSOPSequence
    ]


def released_uid(*parts):
    """As releases 0.1.0 and 0.2.0 derived one."""
    digest = hashlib.sha256("\n".join(("calcarine", *parts)).encode()).digest()
    return f"2.25.{int.from_bytes(digest[:16])}"


def test_files_of_one_recording_under_two_orders_share_no_uid(clinic, tmp_path):
    (tmp_path / "x.edf").write_bytes(clinic.recording(1))
    made = []
    for number, study_uid in enumerate(("2.25.1", "2.25.2", "2.25.1")):
        (tmp_path / "x.study.yaml").write_bytes(details_of(1, study_uid=study_uid))
        out = tmp_path / f"out{number}"
        assert run("report", tmp_path / "x.edf", "--format", "dicom", "--out", out)[0] == 0
        made.append(uids(dcmread(out / "x.dcm")))
    assert (len({*made[0], *made[1]}), made[2]) == (6, made[0])


@pytest.mark.long
def test_a_report_moved_to_another_order_shares_no_uid_with_the_first(clinic, kept):
    study = first_study(clinic, details_of(1, study_uid="2.25.1"))
    correct(clinic, study, details_of(1, study_uid="2.25.2"))
    draft, notice, moved = kept()
    assert (uids(notice)[:2], replaced(notice)) == (uids(draft)[:2], [uids(draft)])
    assert (moved.StudyInstanceUID, {*uids(moved)} & {*uids(draft)}) == ("2.25.2", set())


@pytest.mark.long
def test_a_report_made_anew_is_kept_though_its_pdf_is_the_withdrawn_ones(clinic, kept):
    study = first_study(clinic)
    edit(clinic, study, "void", reason="By mistake.")
    edit(clinic, study, "anew", details=json.loads(details_of(1)))
    edit(clinic, study, "signature", text="Normal.")
    draft, _, anew, signed = kept()
    assert anew.EncapsulatedDocument == draft.EncapsulatedDocument
    assert replaced(signed) == [uids(anew)] != [uids(draft)]


def left_unanswered_by_a_release(clinic):
    """A study whose draft may have arrived, as the migration leaves it."""
    study = first_study(clinic, details_of(1, study_uid="2.25.1"))
    with clinic.store.writing() as session:
        far = update(Delivery).where(Delivery.channel != "outbox")
        session.execute(far.values(may_have_arrived=True, has_old_ids=True))
    return study


def test_what_a_release_sent_keeps_its_uids_and_later_reports_join_it(clinic, settings):
    study = left_unanswered_by_a_release(clinic)
    pdf = clinic.physician("GET", f"studies/{study}/report.pdf")
    with pacs(settings.pacs_port) as stored:
        clinic.wait(minutes=5)
        edit(clinic, study, "signature", text="Normal.")
        edit(clinic, study, "void", reason="The wrong order.")
        edit(clinic, study, "anew", details=json.loads(details_of(1, study_uid="2.25.2")))
    retried, signed, notice, moved = stored
    series = released_uid("series", "SAMPLE-1", hashlib.sha256(clinic.recording(1)).hexdigest())
    instance = released_uid("instance", hashlib.sha256(pdf).hexdigest())
    assert uids(retried) == ("2.25.1", series, instance)
    assert uids(signed)[:2] == uids(notice)[:2] == ("2.25.1", series)
    assert (replaced(signed), replaced(notice)) == ([uids(retried)], [uids(retried), uids(signed)])
    assert {*uids(moved)} & {*uids(retried)} == set()


def test_what_a_release_sent_keeps_its_long_filler_number_and_no_other_gets_one(clinic, settings):
    study = left_unanswered_by_a_release(clinic)
    with record_system(settings.hl7_port) as received:
        clinic.wait(minutes=5)
        edit(clinic, study, "signature", text="Normal.")
        edit(clinic, study, "addenda", text="Seen again.")
        edit(clinic, study, "void", reason="The wrong patient.")
        edit(clinic, study, "anew", details=json.loads(details_of(2)))
    assert [(oru["ORC-3.2"], oru["OBR-3.2"]) for oru in received] == [
        *[("CALCARINE", "CALCARINE")] * 4,
        ("", ""),
    ]
    assert len({oru["OBR-3"] for oru in received[:4]}) == 1


def test_the_migration_marks_only_what_arrived_or_may_have(tmp_path):
    rows = [
        ("pacs", "delivered", False, None, True),
        ("hl7", "delivered", False, None, True),
        ("hl7", "superseded", True, "The record system did not acknowledge in time.", True),
        ("pacs", "waiting", False, "The PACS broke off without an answer.", True),
        ("pacs", "waiting", False, "The PACS refused, with status 0x0111.", False),
        ("hl7", "waiting", False, "The record system answered with an error (AE).", False),
        ("outbox", "delivered", False, None, False),
    ]
    engine = database.connect(database.url_of(None, tmp_path / "old.sqlite"), pooled=False)
    config = Config()
    config.set_main_option("script_location", str(database.MIGRATIONS).replace("%", "%%"))
    with engine.connect() as connection:
        config.attributes["connection"] = connection
        connection.connection.execute("PRAGMA foreign_keys = OFF")
        connection.begin()
        command.upgrade(config, "0005")
        for *row, _ in rows:
            connection.exec_driver_sql(
                "INSERT INTO deliveries (channel, state, may_have_arrived, error, study_id, "
                "version, revision, attempts, due_at) VALUES (?, ?, ?, ?, 's', 1, 0, 1, '')",
                tuple(row),
            )
        command.upgrade(config, "head")
        marked = connection.scalars(text("SELECT has_old_ids FROM deliveries ORDER BY id")).all()
    assert marked == [row[-1] for row in rows]
