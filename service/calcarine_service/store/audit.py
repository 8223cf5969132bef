"""The audit log. Each row's hash covers the row before it, so no change goes unseen."""

import hashlib
import json
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine_service.store.names import printable
from calcarine_service.store.tables import AuditRow, ChainEnd, now


def _hash(previous: str, row: AuditRow) -> str:
    fields = [previous, row.id, row.at, row.actor, row.action, row.study_id, row.detail]
    return hashlib.sha256(json.dumps(fields, default=repr).encode()).hexdigest()


def record(
    session: Session, actor: str, action: str, study_id: str | None = None, detail: str = ""
) -> None:
    """Call this last in a transaction: it takes a lock that every other writer needs."""
    end = session.scalars(
        select(ChainEnd).with_for_update().execution_options(populate_existing=True)
    ).one()
    at = now().isoformat(timespec="seconds")
    row = AuditRow(
        id=end.rows + 1,
        at=at,
        actor=printable(actor),
        action=action,
        study_id=study_id,
        detail=printable(detail),
    )
    row.sha256 = _hash(end.sha256, row)
    end.rows, end.sha256 = row.id, row.sha256
    session.add(row)
    session.flush()


class Notes:
    """Rows to be recorded once a transaction has taken its other locks."""

    def __init__(self, actor: str) -> None:
        self.actor = actor
        self._rows: list[tuple[str, str, str]] = []

    def add(self, action: str, study_id: str, detail: str = "") -> None:
        self._rows.append((action, study_id, detail))

    def record(self, session: Session) -> None:
        for row in self._rows:
            record(session, self.actor, *row)


@dataclass(frozen=True)
class Verification:
    rows: int
    sha256: str
    fault: str | None = None


def verify(session: Session) -> Verification:
    end = session.scalar(select(ChainEnd))
    if end is None:
        return Verification(0, "", "the record of where it ends has been removed")
    count, previous = 0, ""
    # Rows added while this runs lie beyond the end that was read.
    rows = select(AuditRow).where(AuditRow.id <= end.rows).order_by(AuditRow.id)
    for row in session.scalars(rows.execution_options(yield_per=1000)):
        if row.id != count + 1:
            return Verification(count, previous, f"row {count + 1} has been removed")
        if row.sha256 != _hash(previous, row):
            return Verification(count, previous, f"row {row.id} has been changed")
        count, previous = row.id, row.sha256
    if count < end.rows:
        return Verification(count, previous, f"row {count + 1} has been removed")
    beyond = select(AuditRow.id).where(AuditRow.id > select(ChainEnd.rows).scalar_subquery())
    if previous != end.sha256 or session.scalar(beyond.limit(1)):
        return Verification(count, previous, "it does not end where it should")
    return Verification(count, previous)
