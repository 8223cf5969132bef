"""Removing the patient's studies, and the patient from the rows that belong to no study."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine_service.operation.erasure import reports
from calcarine_service.operation.erasure.mentions import Mentions
from calcarine_service.operation.erasure.patient import has_id
from calcarine_service.operation.erasure.work import Work
from calcarine_service.store import audit, running_totals
from calcarine_service.store.names import lookup_key
from calcarine_service.store.tables import (
    Arrival,
    AuditRow,
    Base,
    ControlGroup,
    OriginalFile,
    PatientConflict,
    SeenOrder,
    StoredClaim,
    Study,
)

OF_A_STUDY = frozenset(
    {"arrivals", "jobs", "reports", "deliveries", "work", "flags", "tags"}
    | {"claims", "conflicts", "sample_keys"}
)
"""The tables whose rows go with their study. `other_studies` cleans those of studies that stay."""
CLEANED_HERE = frozenset(
    {"studies", "original_files", "tallies", "orders", "control_groups", "audit_log"}
)
OF_NO_PATIENT = frozenset(
    {"tokens", "users", "links", "sign_ins", "attempts", "rigs", "parts", "chain_end", "atlases"}
    | {"restores"}
)
"""A test holds every table to be in one of these three."""

_OF_IDENTITY = frozenset(
    {"conflict", "conflict_closed", "patient_changed", "voided"}
    | {"details_changed", "details_corrected", "reported_anew"}
)
"""The actions whose details quote a study's patient."""


def remove_studies(work: Work, studies: Sequence[Study]) -> None:
    session, ids = work.session, [study.id for study in studies]
    for study in studies:
        _note_files(work, study)
        running_totals.replace(session, study, [])
    session.flush()
    for holder in (StoredClaim, PatientConflict):
        pointing = update(holder).where(holder.other_study_id.in_(ids))
        session.execute(pointing.values(other_study_id=None))
    arrivals = select(Arrival.id).where(Arrival.study_id.in_(ids))
    files = OriginalFile.arrival_id.in_(arrivals)
    work.dropped_originals.update(session.scalars(select(OriginalFile.sha256).where(files)))
    session.execute(delete(OriginalFile).where(files))
    for table in reversed(Base.metadata.sorted_tables):
        if table.name in OF_A_STUDY:
            session.execute(delete(table).where(table.c.study_id.in_(ids)))
    session.execute(delete(Study).where(Study.id.in_(ids)))


def _note_files(work: Work, study: Study) -> None:
    trees = reports.trees_of(work, study)
    for tree in filter(None, trees.values()):
        if not has_id(reports.patient_in(tree) or Person(), work.patient.id):
            work.misfiled.append(Results.from_json(json.dumps(tree)))
    reports.drop(work, study, list(trees))
    work.remove_folder(work.folders.reports_of(study.id))
    for path in reports.outbox_files(work.folders, study.name):
        # Another study can be called as this one's notice is.
        owner = work.session.scalar(select(Study.id).filter_by(name_key=lookup_key(path.stem)))
        if owner in (None, study.id):
            work.steps.removals.add(path)


def remove_orders(work: Work) -> int:
    """Return how many orders were the patient's. Each is kept under its number and its UID."""
    numbers = set()
    for row in work.session.scalars(select(SeenOrder)).all():
        theirs = [s for s in row.steps if work.patient.is_meant_by(Person.from_plain(s["patient"]))]
        numbers |= {step["accession_number"] for step in theirs}
        # The worklist gives an order again whenever it is asked.
        if theirs or work.patient.mentions.are_in_tree(row.steps):
            work.session.delete(row)
    return len(numbers)


def remove_controls(work: Work, study_ids: set[str]) -> int:
    """Return how many records of controls had the patient. Their atlases name nobody, and stay."""
    mentions, count = work.patient.mentions, 0

    def is_theirs(remark: dict[str, Any]) -> bool:
        subject = Person(remark["text"].partition(": ")[0])
        is_named = has_id(subject, work.patient.id) or mentions.are_in(remark["text"])
        return is_named or remark.get("study_id") in study_ids

    for group in work.session.scalars(select(ControlGroup)).all():
        cleaned = {
            "study_ids": [each for each in group.study_ids if each not in study_ids],
            "left_out": [remark for remark in group.left_out if not is_theirs(remark)],
            "outliers": [remark for remark in group.outliers if not is_theirs(remark)],
            "remarks": [mentions.taken_from(remark) for remark in group.remarks],
            "file": group.file and mentions.taken_from(group.file),
        }
        if any(getattr(group, name) != value for name, value in cleaned.items()):
            count += 1
            for name, value in cleaned.items():
                setattr(group, name, value)
    return count


def audit_rows(work: Work, erased: set[str], untouched: set[str]) -> list[int]:
    """The rows whose details must go. `erased` and `untouched` are ids of studies."""
    telling = select(AuditRow).where(
        AuditRow.detail.not_in(["", audit.ERASED]), AuditRow.action != audit.VOUCHER
    )
    found = []
    for row in work.session.scalars(telling.execution_options(yield_per=1000)):
        mentions = work.patient.mentions
        if row.action in _OF_IDENTITY:
            mentions = work.linked.get(row.study_id or "", mentions)
        if row.study_id in erased or (
            row.study_id not in untouched and mentions.are_in(row.detail)
        ):
            found.append(row.id)
    return found


def tables_with(session: Session, mentions: Mentions) -> Iterator[str]:
    """A last look at every row, for what was typed where no patient belongs."""
    for table in Base.metadata.sorted_tables:
        with session.execute(select(table).execution_options(yield_per=1000)) as rows:
            if any(mentions.are_in_tree(tuple(row)) for row in rows):
                yield table.name
