"""One study: its history, and the queue that it passes through."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.fileio.decoding import decode, decode_typed
from calcarine.results.vep import TimeZero
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.review.conflicts import Offer, offers_for
from calcarine_service.review.earlier_work import WaitingLine, lines_of
from calcarine_service.review.flag_lines import FlagLine, flag_line
from calcarine_service.review.newer_atlas import NewerAtlas, newer_atlas
from calcarine_service.review.patients import is_sure, with_this_id
from calcarine_service.review.worklist import Line
from calcarine_service.store import audit, jobs
from calcarine_service.store.arrivals import form_apart, is_repeat
from calcarine_service.store.flags import current_flags
from calcarine_service.store.folders import Folders
from calcarine_service.store.names import printable
from calcarine_service.store.priority import priority_of
from calcarine_service.store.tables import (
    SIGNED,
    Arrival,
    Channel,
    Delivery,
    DeliveryState,
    Fate,
    Job,
    JobState,
    PatientConflict,
    Report,
    StoredClaim,
    Study,
    Wait,
    Way,
)

_VISITS = 30
_QUEUE_LINES = {JobState.RUNNING: 50, JobState.QUEUED: 100, JobState.FAILED: 50, JobState.DONE: 20}


class ReportLine(BaseModel):
    version: int
    revision: int
    change: str
    author: str | None
    signed: bool
    created_at: datetime
    pdf_sha256: str
    void: bool = False
    """It was entered in error, or was made for another patient."""


class DeliveryLine(BaseModel):
    version: int
    revision: int
    channel: Channel
    state: DeliveryState
    attempts: int
    error: str | None
    delivered_at: datetime | None
    waits_for: Wait | None
    needs_person: bool


class Peak(BaseModel):
    study_id: str
    day: str
    day_known: bool = True
    """If not, `day` is that of its arrival."""
    stimulus: str
    eye: str | None
    ms: float
    time_zero: TimeZero | None = None
    """From `marker`, a latency includes its rig's unknown delay. None if its report is damaged."""
    rig: str | None = None


class History(Line):
    version: int
    edits: int
    """An edit must give this number, and is refused if the study has changed since."""
    error: str | None
    files: list[str]
    details: str
    """The text of its details file."""
    typed_details: dict[str, Any]
    """What was typed at the upload, while a fault in that file keeps the two apart."""
    unapplied_details: str | None
    """Details that came after it was signed."""
    waiting_work: list[WaitingLine]
    """What physicians did on an earlier version, and must confirm again for this one."""
    reports: list[ReportLine]
    deliveries: list[DeliveryLine]
    flags: list[FlagLine]
    trend: list[Peak]
    """This patient's peaks up to this study, by patient id."""
    not_in_trend: list[Line]
    """Earlier studies with this patient id that may be of someone else."""
    offers: list[Offer]
    """While it is held: the other patients that it could be of."""
    newer_atlas: NewerAtlas | None
    """The atlas now in force, if the report was made with another."""


class QueueLine(BaseModel):
    id: str
    name: str
    version: int
    state: JobState
    urgent: bool
    attempts: int
    error: str | None
    created_at: datetime
    study: Line
    edits: int


def study_of(session: Session, study_id: str, *, lock: bool = False) -> Study:
    if study := session.get(Study, printable(study_id), with_for_update=lock or None):
        return study
    raise NotFound("There is no such study.")


def newest_job(session: Session, study: Study) -> Job:
    return session.scalars(select(Job).filter_by(study_id=study.id, version=study.version)).one()


def check_unchanged(study: Study, edits: int) -> None:
    if study.edits != edits:
        raise Conflict(
            "Someone has changed this study since you opened it. Nothing was saved: "
            "copy what you typed, and reload."
        )


def check_unsigned(study: Study) -> None:
    if study.state == SIGNED:
        raise Conflict("The report is signed and never changes. A correction is an addendum.")


def check_not_void(study: Study) -> None:
    if study.void:
        raise Conflict("The report was entered in error. The recording can be reported anew.")


def _details_text(folders: Folders, arrival: Arrival) -> str:
    if arrival.details is None:
        return ""
    with folders.original(arrival.details.sha256).open("rb") as file:
        content = file.read(200_000)
    try:
        return decode_typed(content, arrival.details.name)[0]
    except InputError:
        return decode(content)


def _report_line(report: Report, study: Study) -> ReportLine:
    line = ReportLine.model_validate(report, from_attributes=True)
    line.void = report.version <= study.withdrawn_through and not report.is_notice
    return line


def history(session: Session, folders: Folders, study_id: str) -> History:
    study = study_of(session, study_id)
    job = newest_job(session, study)
    reports = session.scalars(
        select(Report)
        .filter_by(study_id=study.id)
        .order_by(Report.version.desc(), Report.revision.desc())
    )
    later = select(Arrival).where(Arrival.study_id == study.id, Arrival.id > job.arrival_id)
    offered = select(PatientConflict.arrival_id).filter_by(study_id=study.id)
    for_the_next = select(StoredClaim.id).filter_by(study_id=study.id, fate=Fate.SET_ASIDE)
    later = later.where(
        Arrival.way != Way.DERIVED,
        ~offered.filter_by(arrival_id=Arrival.id).exists(),
        ~for_the_next.filter_by(arrival_id=Arrival.id).exists(),
    )
    details = _details_text(folders, job.arrival)
    newest_first = session.scalars(later.order_by(Arrival.id.desc())).all()
    others = (_details_text(folders, a) for a in newest_first if not is_repeat(session, a))
    drawn, doubtful = visits_of(session, folders, study)
    return History(
        **dict(Line.of(study)),
        version=study.version,
        edits=study.edits,
        error=job.error,
        files=[file.name for file in job.arrival.files],
        details=details,
        typed_details=form_apart(folders, job.arrival).given(),
        unapplied_details=next((text for text in others if text and text != details), None)
        if study.state == SIGNED
        else None,
        waiting_work=lines_of(session, folders, study),
        reports=[_report_line(report, study) for report in reports],
        deliveries=[
            DeliveryLine.model_validate(delivery, from_attributes=True)
            for delivery in session.scalars(
                select(Delivery).filter_by(study_id=study.id).order_by(Delivery.id)
            )
        ],
        flags=[flag_line(flag, study) for flag in current_flags(session, study)],
        trend=[
            Peak(study_id=visit.id, day=visit.day, day_known=visit.day_known, rig=visit.rig, **peak)
            for visit in drawn
            for peak in visit.peaks
        ],
        not_in_trend=list(map(Line.of, doubtful)),
        offers=offers_for(session, study),
        newer_atlas=newer_atlas(session, folders, study),
    )


def visits_of(session: Session, folders: Folders, study: Study) -> tuple[list[Study], list[Study]]:
    """With this patient id, up to this study and oldest first: those to draw, and the rest."""
    own, others = with_this_id(session, folders, study)
    earlier = [visit for visit in (*own, *others) if visit.rank <= study.rank and not visit.void]
    visits = sorted(earlier, key=lambda visit: visit.rank)[-_VISITS:]
    drawn = [visit for visit in visits if visit is study or (visit in own and is_sure(visit))]
    return drawn, [visit for visit in visits if visit not in drawn]


def queue(session: Session) -> list[QueueLine]:
    """What runs, what waits (in its order), what has failed, and what was just done."""
    lines = []
    for state, most in _QUEUE_LINES.items():
        order = [Job.urgent.desc(), Job.id.asc()] if state == JobState.QUEUED else [Job.id.desc()]
        found = (
            select(Job, Study)
            .join(Study)
            .where(Job.state == state, Job.version == Study.version, ~Study.dismissed)
        )
        for job, study in session.execute(found.order_by(*order).limit(most)):
            own = {
                field: getattr(job, field)
                for field in QueueLine.model_fields
                if field not in ("id", "name", "study", "edits")
            }
            of_study = {"name": study.name, "study": Line.of(study), "edits": study.edits}
            lines.append(QueueLine(id=study.id, **of_study, **own))
    return lines


def retry(session: Session, study_id: str, actor: str) -> None:
    """Report it again, with today's atlas, rig defaults and settings."""
    study = study_of(session, study_id, lock=True)
    check_not_void(study)
    check_unsigned(study)
    if study.state in (JobState.DONE, JobState.FAILED):
        jobs.add(session, study, newest_job(session, study).arrival)
        audit.record(session, actor, "retry", study.id)


def mark_urgent(session: Session, study_id: str, urgent: bool, actor: str) -> None:
    study = study_of(session, study_id, lock=True)
    study.urgent = urgent
    study.priority = priority_of(study)
    session.execute(
        update(Job).filter_by(study_id=study.id, version=study.version).values(urgent=urgent)
    )
    audit.record(session, actor, "urgent" if urgent else "not_urgent", study.id)
