"""The one intake: files in the store become committed rows, and only then a message."""

import hashlib
import logging
import uuid
from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from calcarine_service.broker import Publisher
from calcarine_service.intake.submission import Submission
from calcarine_service.names import lookup_key, report_stem
from calcarine_service.store import Store, jobs
from calcarine_service.store.tables import Arrival, FileKind, Job, JobState, OriginalFile, Study

_NOT_FAILED = (JobState.QUEUED, JobState.RUNNING, JobState.DONE)

log = logging.getLogger(__name__)


class Intake:
    def __init__(self, store: Store, publisher: Publisher) -> None:
        self.store = store
        self._publisher = publisher

    def accept(self, submission: Submission) -> str:
        """Return the study's id. From then on the source of the files is no longer needed."""
        try:
            study_id = self._commit(submission)
        except IntegrityError:
            # On PostgreSQL, a rival took the same content or name first. Now its row shows.
            study_id = self._commit(submission)
        self._publisher.publish_waiting()
        return study_id

    def _commit(self, submission: Submission) -> str:
        with self.store.writing() as session:
            study = _study_for(session, submission)
            job = _job_for(session, _record_arrival(session, study, submission))
        if job:
            log.info("Study %s: version %d is queued", study.id, job.version)
        else:
            log.info("Study %s arrived again, with nothing new", study.id)
        return study.id


def _study_for(session: Session, submission: Submission) -> Study:
    content = _content_sha256(submission)
    study = session.scalar(select(Study).where(Study.content_sha256 == content).with_for_update())
    if study is None:
        study = Study(id=uuid.uuid4().hex, content_sha256=content)
    elif jobs.latest(session, study.id, *_NOT_FAILED):
        return study
    # Nothing is in the outbox for it yet, so it can still take the name it came with this time.
    name = _free_name(session, report_stem(submission.stem), study.id)
    study.name, study.name_key = name, lookup_key(name)
    session.add(study)
    session.flush()
    return study


def _content_sha256(submission: Submission) -> str:
    # Companions count: in some formats they hold the samples, and the headers can be equal.
    recorded = [file for file in submission.files if file.kind != FileKind.DETAILS]
    hashes = sorted(file.sha256 for file in recorded or submission.files)
    return hashlib.sha256(" ".join(hashes).encode()).hexdigest()


def _free_name(session: Session, stem: str, study_id: str) -> str:
    owner = session.scalar(select(Study.id).where(Study.name_key == lookup_key(stem)))
    return stem if owner in (None, study_id) else f"{stem}-{study_id[:8]}"


def _record_arrival(session: Session, study: Study, submission: Submission) -> Arrival:
    arrival = Arrival(
        study_id=study.id,
        folder=submission.origin.folder,
        token_id=submission.origin.token_id,
        stem_key=lookup_key(submission.stem),
        files=[
            OriginalFile(**asdict(file), name_key=lookup_key(file.name))
            for file in submission.files
        ],
    )
    session.add(arrival)
    return arrival


def _job_for(session: Session, arrival: Arrival) -> Job | None:
    """A job for the next version, unless the newest one already covers these files."""
    study_id = arrival.study_id
    newest = jobs.latest(session, study_id)
    sound = jobs.latest(session, study_id, *_NOT_FAILED)
    if sound and _details_sha256(arrival) is None:
        arrival = sound.arrival  # a bare copy of the recording does not erase what is known
    if sound and sound is newest and _details_sha256(arrival) == _details_sha256(sound.arrival):
        return None
    job = Job(study_id=study_id, arrival=arrival, version=newest.version + 1 if newest else 1)
    session.add(job)
    return job


def _details_sha256(arrival: Arrival) -> str | None:
    return next((file.sha256 for file in arrival.files if file.kind == FileKind.DETAILS), None)
