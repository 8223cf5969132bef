"""The ways a running job ends.

A job's files reach the outbox or rejected/ inside the transaction that ends it, with the study's
row locked. So whoever sees it ended finds them, and a slow old version cannot replace a newer one.
"""

import logging

from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine_service.delivery import courier, notices, rejected
from calcarine_service.identity.analysed import Found, weigh_in
from calcarine_service.identity.case import Case
from calcarine_service.jobs import states
from calcarine_service.jobs.carrying import Carried
from calcarine_service.jobs.leases import Leases
from calcarine_service.store import Store, index, jobs, reports, work
from calcarine_service.store.audit import Notes
from calcarine_service.store.names import printable
from calcarine_service.store.tables import Channel, Job, JobState, Lane, Report, Study

_NOTHING = Found()

log = logging.getLogger(__name__)


def succeed(
    store: Store,
    job: Job,
    results: Results,
    pdf: bytes,
    atlas_id: int | None,
    found: Found = _NOTHING,
    carried: Carried | None = None,
) -> None:
    """Keep the report, and send it if all that was `found` agrees with its patient.

    `results` have the physicians' decisions that were `carried` over, and not their draft.
    """
    notes = Notes("worker")
    with store.writing() as session:
        study = session.get_one(Study, job.study_id, with_for_update=True)
        if not states.finish(session, job):
            return
        weigh_in(Case(session, store, notes, study), job, results, found)
        report = Report(
            study_id=study.id, version=job.version, revision=0, change="analysed", atlas_id=atlas_id
        )
        reports.keep(session, store.folders, report, results, pdf)
        is_current = job.version == study.version
        is_of_another = job.version <= study.withdrawn_through or (
            not is_current
            and (
                study.held
                or found.order
                or Person.of(results.patient).differences(index.person_of(study))
            )
        )
        if _is_newest(session, job, JobState.DONE) and not is_of_another:
            if is_current:
                notices.withdraw_misfiled(session, store, study, results)
            made = [report]
            if carried and is_current:
                made += _keep_work(session, store, study, report, carried)
                results = carried.results
            index.index(
                session, study, results, store.settings.lab.report.zone, is_current=is_current
            )
            planned = [courier.plan(session, store.settings, each) for each in made]
            if delivery := planned[-1].get(Channel.OUTBOX):
                courier.attempt_outbox(session, store, delivery)
        if _is_newest(session, job, JobState.DONE, JobState.FAILED):
            rejected.clear(store.folders, study)
        notes.record(session)
    log.info("Study %s: version %d is done", job.study_id, job.version)


def _keep_work(
    session: Session, store: Store, study: Study, report: Report, carried: Carried
) -> list[Report]:
    """Return the revision that holds the draft impression, if there is one."""
    work.keep_from(session, study, carried.results, carried.waiting)
    if carried.draft_pdf is None:
        return []
    draft = Report(
        study_id=study.id,
        version=report.version,
        revision=1,
        change="carried_over",
        atlas_id=report.atlas_id,
    )
    reports.keep(session, store.folders, draft, carried.results, carried.draft_pdf)
    return [draft]


def fail(store: Store, job: Job, error: str) -> None:
    error = "\n".join(map(printable, error.splitlines()))
    try:
        _fail_visibly(store, job, error)
    except OSError:
        # A full disk must not leave the job running: the API still gives the cause.
        log.exception("Study %s: cannot write to rejected/", job.study_id)
        with store.writing() as session:
            states.fail(session, job, error)
    log.warning("Study %s: version %d failed; see its note in rejected/", job.study_id, job.version)


def retry_or_fail(store: Store, job: Job, cause: str, *, suspect: bool = False) -> None:
    """For trouble that may pass. Attempts are counted, so a file that kills workers cannot loop."""
    if job.attempts >= states.MAX_ATTEMPTS:
        fail(store, job, f"The analysis was tried {job.attempts} times. The last time, {cause}.")
        return
    # A file that seems to be the cause is tried again where it holds up nobody.
    _release(store, job, lane=Lane.SLOW if suspect or job.attempts > 1 else None)
    log.warning("Study %s: %s; it will be tried again", job.study_id, cause)


def reclaim(store: Store, leases: Leases) -> None:
    """Take back the jobs of workers that have stopped renewing their leases."""
    for job in leases.lapsed():
        retry_or_fail(store, job, "its worker was killed or lost touch with the database")


def take_back(store: Store, holder: str, cause: str, *, suspect: bool = False) -> None:
    """Of a holder known to be dead: sooner than its lease would lapse, and with the true cause."""
    with store.reading() as session:
        held = states.held_by(session, holder)
    for job in held:
        retry_or_fail(store, job, cause, suspect=suspect)


def suspend(store: Store, worker: str) -> None:
    """At a worker's orderly stop: its jobs wait for the next one, at no cost to them."""
    with store.reading() as session:
        held = states.held_by(session, worker)
    for job in held:
        _release(store, job, counted=False)


def move_to_slow_lane(store: Store, job: Job) -> None:
    _release(store, job, counted=False, lane=Lane.SLOW)


def _release(store: Store, job: Job, *, counted: bool = True, lane: Lane | None = None) -> None:
    with store.writing() as session:
        session.get_one(Study, job.study_id, with_for_update=True)
        states.release(session, job, counted=counted, lane=lane)


def _fail_visibly(store: Store, job: Job, error: str) -> None:
    with store.folders.workspace() as workspace:
        # Before the transaction, because copying a long recording takes a while.
        staged = rejected.stage(store.folders, job, workspace)
        with store.writing() as session:
            study = session.get_one(Study, job.study_id, with_for_update=True)
            failed = states.fail(session, job, error)
            if failed and _is_newest(session, job, JobState.DONE, JobState.FAILED):
                rejected.deliver(store.folders, study, job, error, staged)


def _is_newest(session: Session, job: Job, *states: JobState) -> bool:
    newest = jobs.latest(session, job.study_id, *states)
    return newest is not None and newest.id == job.id
