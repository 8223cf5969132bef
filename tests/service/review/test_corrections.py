"""What must survive a correction, and what must not."""

import pytest
from sqlalchemy import select

from calcarine.details.model import Details
from calcarine_service.intake.submission import Origin
from calcarine_service.quality.trends import trends
from calcarine_service.review import studies
from calcarine_service.review.decisions import Deciding
from calcarine_service.store import rigs
from calcarine_service.store.tables import Channel, Delivery, Job, Lane, Study
from calcarine_workers.reporting import run_job
from tests.support.service import write_edf


def newest(store):
    with store.reading() as session:
        return session.scalars(select(Job).order_by(Job.id.desc())).first()


def history(store):
    with store.reading() as session:
        return studies.history(session, store.folders, newest(store).study_id)


def drop(inbox, details, stem="a", seed=1):
    write_edf(inbox.path / f"{stem}.edf", seed)
    (inbox.path / f"{stem}.study.yaml").write_bytes(
        details if isinstance(details, bytes) else details.encode()
    )
    inbox.wait()


def correct(intake, **details):
    seen = history(intake.store)
    deciding = Deciding(intake, Origin(actor="desk"), "Sample Desk", seen.id, seen.edits)
    deciding.correct_details(Details.parse(details, ""))


def work(store):
    while newest(store).state == "queued":
        run_job(store, Lane.USUAL, "worker")


@pytest.mark.parametrize(("stem", "delay_ms"), [("a", 5), ("two/a", 30)])
def test_a_correction_keeps_the_rig_and_the_urgency(store, intake, inbox, stem, delay_ms):
    with store.writing() as session:
        for name, ms in (("one", 5), ("two", 30)):
            defaults = Details.parse({"stimulus": {"delay_ms": ms}}, "")
            rigs.save_defaults(session, name, defaults, takes_inbox=name == "one")
    drop(inbox, "room_lux: 5", stem)
    with store.writing() as session:
        studies.mark_urgent(session, newest(store).study_id, True, "test")
    (inbox.path / f"{stem}.study.yaml").write_text("room_lux: 6")
    inbox.wait()
    correct(intake, patient={"id": "P2"})
    job = newest(store)
    assert (job.version, job.urgent) == (3, True)
    with store.reading() as session:
        assert rigs.defaults_for(session, job.arrival, None).stimulus.delay_ms == delay_ms


def test_files_that_come_again_do_not_undo_a_correction(store, intake, inbox):
    drop(inbox, "notes: wrong")
    original = store.folders.original(newest(store).arrival.files[0].sha256)
    correct(intake, notes="right")
    for notes, version in (("wrong", 2), ("other", 3), ("wrong", 4)):
        (inbox.path / "a.edf").write_bytes(original.read_bytes())
        (inbox.path / "a.study.yaml").write_text(f"notes: {notes}")
        inbox.wait()
        assert (newest(store).version, inbox.names()) == (version, [])


def test_typed_details_that_are_rejected_can_be_mended_through_the_inbox(store, intake, inbox):
    drop(inbox, "room_lux: 5")
    correct(intake, patient={"id": "P1"}, recordings=["a.edf", "absent.edf"])
    work(store)
    (rejected,) = store.folders.rejected.glob("*.json")
    (inbox.path / rejected.name).write_text('{"patient": {"id": "P1"}}')
    inbox.wait()
    work(store)
    assert (history(store).version, history(store).patient_id) == (3, "P1")


@pytest.mark.parametrize("settings", [{"pacs_host": "127.0.0.1"}], indirect=True)
@pytest.mark.parametrize("was_done", [False, True])
def test_a_version_that_has_been_corrected_goes_to_no_pacs(store, intake, inbox, was_done):
    def for_pacs():
        waiting = select(Delivery.version).filter_by(channel=Channel.PACS, state="waiting")
        with store.reading() as session:
            return session.scalars(waiting).all()

    drop(inbox, "patient: {id: wrong}")
    if was_done:
        work(store)
    correct(intake, patient={"id": "right"})
    if not was_done:
        run_job(store, Lane.USUAL, "worker")
    assert for_pacs() == []
    work(store)
    assert for_pacs() == [2]


def test_the_form_shows_a_name_as_the_report_read_it(store, inbox):
    drop(inbox, "patient: {name: Иванова Мария Петровна}".encode("cp1251"))
    assert "Иванова Мария Петровна" in history(store).details


def test_a_trend_leaves_out_studies_that_may_be_of_someone_else(store, inbox):
    visits = [
        ("Ann Lee", [], "signed"), ("Bob Lee", [], "done"), (None, [], "done"),
        ("Ann Lee", ["patient_mismatch"], "done"), ("Ann Lee", [], "failed"),
        ("LEE, Ann M.", [], "done"),
    ]  # fmt: skip
    for n, (name, warnings, state) in enumerate(visits):
        drop(inbox, "", str(n), n)
        with store.writing() as session:
            study = session.get_one(Study, newest(store).study_id)
            study.patient_key, study.patient_name = "p1", name
            study.warnings, study.state = warnings, state
            study.peaks = [{"stimulus": "flash", "eye": None, "ms": n}]
    assert [peak.ms for peak in history(store).trend] == [0, 2, 5]
    assert [line.name for line in history(store).not_in_trend] == ["1", "3", "4"]


def test_a_saved_rig_has_one_name_in_the_charts_however_it_is_spelt(store, inbox):
    with store.writing() as session:
        rigs.save_defaults(session, "VEP-1", Details(), takes_inbox=False)
    drop(inbox, "rig: vep 1")
    work(store)
    with store.reading() as session:
        assert [rates.key for rates in trends(session).rig] == ["VEP-1"]
