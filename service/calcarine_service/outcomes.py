"""The ways a running job ends.

Files are delivered inside the transaction that ends the job, with the study's row locked. So a
job that is done has been delivered, and a slow old version cannot replace a newer one.
"""

import hashlib
import logging

from sqlalchemy.orm import Session

from calcarine.files import write_whole
from calcarine_service.delivery import outbox, rejected
from calcarine_service.names import printable
from calcarine_service.store import Store, jobs
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.tables import Job, JobState, Report, Study

log = logging.getLogger(__name__)


def succeed(store: Store, job: Job, pdf: bytes, results_json: bytes) -> None:
    with store.writing() as session:
        study = session.get_one(Study, job.study_id, with_for_update=True)
        if not jobs.finish(session, job):
            return
        session.add(_keep_report(store.folders, job, pdf, results_json))
        if _is_newest(session, job, JobState.DONE):
            outbox.deliver(store.folders, study, job.version)
        if _is_newest(session, job, JobState.DONE, JobState.FAILED):
            rejected.clear(store.folders, study)
    log.info("Study %s: version %d is done", job.study_id, job.version)


def fail(store: Store, job: Job, error: str) -> None:
    error = "\n".join(map(printable, error.splitlines()))
    try:
        _fail_visibly(store, job, error)
    except OSError:
        # A full disk must not leave the job running: the API still gives the cause.
        log.exception("Study %s: cannot write to rejected/", job.study_id)
        with store.writing() as session:
            jobs.fail(session, job, error)
    log.warning("Study %s: version %d failed; see its note in rejected/", job.study_id, job.version)


def retry_or_fail(store: Store, job: Job, cause: str) -> None:
    """For trouble that may pass. Attempts are counted, so a file that kills workers cannot loop."""
    if job.attempts >= jobs.MAX_ATTEMPTS:
        fail(store, job, f"The analysis was tried {job.attempts} times. The last time, {cause}.")
        return
    with store.writing() as session:
        jobs.release(session, job)
    log.warning("Study %s: %s; it will be tried again", job.study_id, cause)


def recover(store: Store) -> None:
    """At start, before any worker runs: take up what the last run left unfinished."""
    with store.writing() as session:
        jobs.mark_queued_unpublished(session)
        interrupted = jobs.running(session)
    for job in interrupted:
        retry_or_fail(store, job, "the service was killed while it ran")


def suspend(store: Store) -> None:
    """At an orderly stop, after the workers have gone: their jobs wait for the next start."""
    with store.writing() as session:
        for job in jobs.running(session):
            jobs.release(session, job, counted=False)


def _fail_visibly(store: Store, job: Job, error: str) -> None:
    with store.folders.workspace() as workspace:
        # Before the transaction, because copying a long recording takes a while.
        staged = rejected.stage(store.folders, job, workspace)
        with store.writing() as session:
            study = session.get_one(Study, job.study_id, with_for_update=True)
            failed = jobs.fail(session, job, error)
            if failed and _is_newest(session, job, JobState.DONE, JobState.FAILED):
                rejected.deliver(store.folders, study, job, error, staged)


def _is_newest(session: Session, job: Job, *states: JobState) -> bool:
    newest = jobs.latest(session, job.study_id, *states)
    return newest is not None and newest.id == job.id


def _keep_report(folders: Folders, job: Job, pdf: bytes, results_json: bytes) -> Report:
    pdf_path = folders.report(job.study_id, job.version, "pdf")
    pdf_path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(pdf_path, pdf)
    write_whole(folders.report(job.study_id, job.version, "json"), results_json)
    flush(pdf_path.parent, pdf_path.parent.parent)
    return Report(
        study_id=job.study_id,
        version=job.version,
        job_id=job.id,
        pdf_sha256=hashlib.sha256(pdf).hexdigest(),
        json_sha256=hashlib.sha256(results_json).hexdigest(),
    )
