"""What stays in doubt after a restore, and what a rig has sent that the service now lacks."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from calcarine_service.store.tables import (
    Arrival,
    AuditRow,
    Delivery,
    OriginalFile,
    Restore,
    Study,
    Wait,
    Way,
    now,
)

COMING_BACK = timedelta(days=90)
"""How long lost recordings are expected to return. A rig can be off for a summer."""
_AHEAD_OF_UTC = timedelta(hours=14)
"""A recording's day is the rig's own, and no zone is further ahead."""
_MAY_BE_THERE = (
    "The service was restored from a backup, and this study's report may have gone there after "
    "that backup was made. Look there first."
)


def latest_id(session: Session) -> str | None:
    return session.scalar(select(Restore.id).order_by(Restore.created_at.desc()).limit(1))


def may_have_been_sent(session: Session, study: Study) -> bool:
    """Whether a report of this study may have gone out in the time that a restore lost."""
    return any(_doubts(restore, study) for restore in session.scalars(select(Restore)))


def _doubts(restore: Restore, study: Study) -> bool:
    if study.content_sha256 in restore.in_doubt:
        return True
    if restore.is_known or study.created_at > restore.created_at + COMING_BACK:
        return False
    if study.created_at <= restore.created_at or not study.day_known:
        return True
    return study.day <= f"{restore.created_at + _AHEAD_OF_UTC:%Y-%m-%d}"


def hold(delivery: Delivery) -> None:
    """It waits for a person. It counts as perhaps arrived, so that a notice would follow it."""
    delivery.waits_for, delivery.error = Wait.RESTORE, _MAY_BE_THERE
    delivery.may_have_arrived, delivery.taken = True, False


def may_have_lost_since(session: Session, moment: datetime) -> bool:
    """Whether a recent restore may have lost a recording that came after this moment."""
    recent = Restore.created_at > max(moment, now() - COMING_BACK)
    return bool(session.scalar(select(exists().where(recent, Restore.may_lack_recordings))))


def erased_ids(session: Session) -> set[str]:
    return {study_id for ids in session.scalars(select(Restore.erased)) for study_id in ids}


def sendings_held(session: Session, study_id: str, details: Sequence[str]) -> int:
    """How many of a rig's sendings of one study have arrived, counted from the first.

    Each is given by the hash of its details file, or by nothing if it had none.
    """
    if session.get(Study, study_id) is None:
        # Only an erasure removes a study that the log saw arrive. It must not come back.
        if session.scalar(select(AuditRow.id).filter_by(study_id=study_id, action="arrived")):
            return len(details)
        return 0
    came = select(OriginalFile.sha256, Arrival.id).join(Arrival).distinct()
    came = came.where(Arrival.study_id == study_id, Arrival.way != Way.DERIVED)
    left = Counter(session.scalars(came))
    for count, sha256 in enumerate(details):
        if sha256 and not left[sha256]:
            return count
        left[sha256] -= 1
    return len(details)
