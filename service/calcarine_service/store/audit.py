"""The audit log. Each row's hash covers the row before it, so no change goes unseen.

An erasure takes the detail out of a row. The row keeps its hash, so the chain and any copy of its
end still hold. A later row, its voucher, says who did that, and has a hash of what is left.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from calcarine_service.store.names import printable
from calcarine_service.store.tables import AuditRow, ChainEnd, now

ERASED = "[erased]"
VOUCHER = "detail_erased"
"""The action of a row that vouches for one whose detail is `ERASED`."""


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


def last_sha256(session: Session) -> str:
    return session.scalars(select(ChainEnd.sha256)).one()


def erase_details(session: Session, row_ids: Sequence[int], actor: str) -> None:
    """Verify the log first: this would vouch for a row that had been changed."""
    rows = [session.get_one(AuditRow, row_id) for row_id in sorted(row_ids)]
    with _unguarded(session):
        for row in rows:
            row.detail = ERASED
        session.flush()
    for row in rows:
        previous = session.scalar(select(AuditRow.sha256).filter_by(id=row.id - 1)) or ""
        record(session, actor, VOUCHER, row.study_id, _voucher(previous, row))


def _voucher(previous: str, row: AuditRow) -> str:
    """It also covers the row's own hash, and so joins the rows before and after it."""
    return f"row {row.id}, now {_hash(f'{previous} {row.sha256}', row)}"


@contextmanager
def _unguarded(session: Session) -> Iterator[None]:
    """Without the trigger that refuses a change. No other transaction ever sees it gone."""
    if session.get_bind().dialect.name == "postgresql":
        session.execute(text("ALTER TABLE audit_log DISABLE TRIGGER audit_log_no_change"))
        yield
        session.execute(text("ALTER TABLE audit_log ENABLE TRIGGER audit_log_no_change"))
        return
    made_by = session.scalar(
        text("SELECT sql FROM sqlite_master WHERE name = 'audit_log_no_update'")
    )
    session.execute(text("DROP TRIGGER IF EXISTS audit_log_no_update"))
    yield
    if made_by:
        session.execute(text(made_by))


def count_erased(session: Session) -> int:
    return session.scalars(select(func.count()).where(AuditRow.action == VOUCHER)).one()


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
    unvouched: dict[str, int] = {}
    # Rows added while this runs lie beyond the end that was read.
    rows = select(AuditRow).where(AuditRow.id <= end.rows).order_by(AuditRow.id)
    for row in session.scalars(rows.execution_options(yield_per=1000)):
        if row.id != count + 1:
            return Verification(count, previous, f"row {count + 1} has been removed")
        if row.sha256 == _hash(previous, row):
            if row.action == VOUCHER:
                unvouched.pop(row.detail, None)
        elif row.detail == ERASED:
            unvouched[_voucher(previous, row)] = row.id
        else:
            return Verification(count, previous, f"row {row.id} has been changed")
        count, previous = row.id, row.sha256
    if unvouched:
        return Verification(count, previous, f"row {min(unvouched.values())} has been changed")
    if count < end.rows:
        return Verification(count, previous, f"row {count + 1} has been removed")
    beyond = select(AuditRow.id).where(AuditRow.id > select(ChainEnd.rows).scalar_subquery())
    if previous != end.sha256 or session.scalar(beyond.limit(1)):
        return Verification(count, previous, "it does not end where it should")
    return Verification(count, previous)
