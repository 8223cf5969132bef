"""The one intake: files in the store become committed rows, and only then a message."""

import hashlib
import logging
import uuid
from contextlib import suppress
from datetime import tzinfo

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError, IntegrityError
from sqlalchemy.orm import Session

from calcarine_service.identity.arriving import Arriving
from calcarine_service.identity.case import Case
from calcarine_service.intake.late_details import with_stem
from calcarine_service.intake.submission import Submission, record_arrival
from calcarine_service.jobs.broker import Publisher
from calcarine_service.store import Store, index, jobs
from calcarine_service.store.audit import Notes
from calcarine_service.store.names import lookup_key, report_stem
from calcarine_service.store.tables import JobState, Study, Way, now

log = logging.getLogger(__name__)


class Intake:
    def __init__(self, store: Store, publisher: Publisher) -> None:
        self.store = store
        self.wake_workers = publisher.wake_workers

    def accept(self, submission: Submission) -> str:
        """Return the study's id. From then on the source of the files is no longer needed."""
        try:
            study_id = self._commit(submission)
        except IntegrityError:
            # On PostgreSQL, a rival took the same content or name first. Now its row shows.
            study_id = self._commit(submission)
        # The study is safe; if this fails, the reconciler wakes a worker within seconds.
        with suppress(DBAPIError):
            self.wake_workers()
        return study_id

    def _commit(self, submission: Submission) -> str:
        with self.store.writing() as session:
            study = _study_for(session, submission, self.store.settings.lab.report.zone)
            notes = Notes(submission.origin.actor)
            notes.add("arrived", study.id)
            arrival = record_arrival(session, study.id, submission)
            version = study.version
            Arriving(Case(session, self.store, notes, study), arrival, submission.manner).place()
            notes.record(session)
        if study.held:
            log.warning("Study %s is held until a person decides whose it is", study.id)
        elif study.version > version:
            log.info("Study %s: version %d is queued", study.id, study.version)
        else:
            log.info("Study %s arrived again, with nothing new", study.id)
        return study.id


def _study_for(session: Session, submission: Submission, zone: tzinfo | None) -> Study:
    content = _content_sha256(session, submission)
    study = session.scalar(select(Study).where(Study.content_sha256 == content).with_for_update())
    if study is None:
        study = Study(
            id=uuid.uuid4().hex,
            content_sha256=content,
            created_at=now(),
            version=0,
            edits=0,
            state=JobState.QUEUED,
            rank="",
        )
    elif jobs.latest(session, study.id, *jobs.NOT_FAILED):
        return study
    # Nothing is in the outbox for it yet, so it can still take the name it came with this time.
    name = _free_name(session, report_stem(submission.stem), study.id)
    study.name, study.name_key = name, lookup_key(name)
    session.add(study)
    session.flush()
    day = f"{study.created_at.astimezone(zone):%Y-%m-%d}"
    index.set_person(session, study, index.person_of(study), day)
    return study


def _content_sha256(session: Session, submission: Submission) -> str:
    """What a study is known by."""
    # Companions count: in some formats they hold the samples, and the headers can be equal.
    recorded = [file for file in submission.files if file.kind.is_recorded]
    marks = sorted(file.sha256 for file in recorded or submission.files)
    if recorded and not any(file.size_bytes for file in recorded):
        # Every empty file is the same, so here a visit is known by all else that came with it.
        origin = submission.origin
        known = with_stem(session, origin, submission.stem)
        if known and submission.way == Way.ALONE:
            return session.get_one(Study, known.study_id).content_sha256
        marks = sorted(f"{lookup_key(file.name)} {file.sha256}" for file in submission.files)
        marks.append(repr((origin.folder, origin.token_id, origin.user_id, origin.place)))
    return hashlib.sha256(" ".join(marks).encode()).hexdigest()


def _free_name(session: Session, stem: str, study_id: str) -> str:
    owner = session.scalar(select(Study.id).where(Study.name_key == lookup_key(stem)))
    return stem if owner in (None, study_id) else f"{stem}-{study_id[:8]}"
