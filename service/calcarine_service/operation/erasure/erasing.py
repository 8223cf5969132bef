"""An erasure from start to end: plan it, ask, commit the rows, and then change the files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import select, text

from calcarine.details.person import Person
from calcarine.fileio.text import tidy
from calcarine_service.errors import NotFound, ServiceError
from calcarine_service.operation.erasure import journal, locks, rows, whose
from calcarine_service.operation.erasure.loose_files import LooseFiles
from calcarine_service.operation.erasure.other_studies import OtherStudy
from calcarine_service.operation.erasure.patient import has_name
from calcarine_service.operation.erasure.work import Work
from calcarine_service.store import Store, archives, audit
from calcarine_service.store.index import person_of
from calcarine_service.store.tables import Channel, OriginalFile, Study


@dataclass(frozen=True)
class Request:
    patient_id: str
    reason: str
    actor: str
    vouched: Sequence[str] = ()
    """The ids of studies in doubt that the actor says are the patient's."""


@dataclass
class Plan:
    """What an erasure does, for a person to read."""

    studies: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """Other patients' studies that speak of this one."""
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    remains: list[str] = field(default_factory=list)
    """What is or may be the patient's, and stays."""
    sent_to: set[Channel] = field(default_factory=set)
    was_begun: bool = False
    """An earlier run was cut short, and has now been finished."""

    @property
    def removes_anything(self) -> bool:
        return bool(self.studies or self.others or self.counts)


def erase(store: Store, request: Request, confirm: Callable[[Plan], None]) -> Plan:
    """`confirm` is shown the plan before anything changes, and stops the erasure by raising."""
    if not Person(request.patient_id).id:
        raise ServiceError("That is a placeholder, and not a patient's id.")
    if not tidy(request.reason):
        raise ServiceError("Give the reason. It goes into the audit log.")
    with locks.alone(store):
        was_begun = journal.was_begun(store, request.patient_id)
        stuck = journal.finish(store)
        try:
            plan = _commit(store, request, confirm)
        except NotFound:
            if not was_begun:
                raise
            plan = Plan()
        plan.was_begun = was_begun
        plan.remains += [*stuck, *journal.finish(store)]
    return plan


def _commit(store: Store, request: Request, confirm: Callable[[Plan], None]) -> Plan:
    with store.writing() as session:
        if store.engine.dialect.name == "postgresql":  # It waits for a person's answer.
            session.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        if fault := audit.verify(session).fault:
            raise ServiceError(f"The audit log is broken: {fault}. An erasure could hide that.")
        choice = whose.choose(session, store.folders, request.patient_id, request.vouched)
        work = Work(session, store, choice.patient, audit.Notes(request.actor))
        plan, audit_rows = _planned(work, choice)
        if not plan.removes_anything:
            session.rollback()
            return plan
        confirm(plan)
        audit.erase_details(session, audit_rows, request.actor)
        work.notes.record(session)
        reason = choice.patient.left_out_of(tidy(request.reason))
        for study in choice.studies:
            audit.record(session, request.actor, "erased", study.id, reason)
        if not choice.studies:
            audit.record(session, request.actor, "erased", detail=reason)
        if not plan.remains:
            for table in rows.tables_with(session, choice.patient.mentions):
                plan.remains.append(f"The database's table {table} has the patient's id or name.")
        journal.save(store.folders, work.steps, request.patient_id, audit.last_sha256(session))
    return plan


def _planned(work: Work, choice: whose.Choice) -> tuple[Plan, list[int]]:
    """Change the rows, and note the steps. Also return the audit rows whose details must go."""
    session, plan = work.session, Plan(list(map(_described, choice.studies)))
    erased, untouched = ({study.id for study in some} for some in (choice.studies, choice.doubts))
    _note_what_stays(work, choice, erased)
    rows.remove_studies(work, choice.studies)
    for study_id in session.scalars(select(Study.id).order_by(Study.created_at)).all():
        study = session.get_one(Study, study_id)
        if study_id not in untouched and OtherStudy(work, study).clean():
            plan.others.append(_described(study))
    orders, controls = rows.remove_orders(work), rows.remove_controls(work, erased)
    originals = _remove_originals(work)
    loose = LooseFiles(work, originals)
    loose.sweep(choice.studies, choice.doubts)
    # A word that merely stands in some text is not a patient.
    if not (erased or untouched or work.linked or orders or controls or loose.count):
        unknown = f"No patient has the id {work.patient.id}. Nothing was erased."
        raise NotFound(" ".join([unknown, *work.remains]))
    _note_missing_archives(work)
    audit_rows = rows.audit_rows(work, erased, untouched)
    counts = {
        "Original files": len(originals),
        "Other files": loose.count,
        "Orders": orders,
        "Records of an atlas's controls": controls,
        "Details of rows in the audit log": len(audit_rows),
    }
    plan.counts = {name: count for name, count in counts.items() if count}
    plan.warnings, plan.remains, plan.sent_to = work.warnings, work.remains, work.sent_to
    return plan, audit_rows


def _note_what_stays(work: Work, choice: whose.Choice, erased: set[str]) -> None:
    for study, doubt in choice.doubts.items():
        work.remains.append(f"{_described(study)}. {doubt}")
    for study_id in sorted(whose.sharing_samples(work.session, erased)):
        if (study := work.session.get_one(Study, study_id)) not in choice.doubts:
            work.remains.append(
                f"{_described(study)}. It is someone else's, with the same samples."
            )
    for study in choice.namesakes:
        work.warnings.append(f"{_described(study)}. It is someone else's, and keeps its id.")
    if any(
        has_name(other, own.name) for other in work.patient.alike for own in work.patient.spellings
    ):
        work.warnings.append("Another patient, or one of the staff, has this name and keeps it.")


def _remove_originals(work: Work) -> list[Path]:
    """Those that no study has any more, also from the archives."""
    folders, steps = work.folders, work.steps
    kept = select(OriginalFile.sha256).where(OriginalFile.sha256.in_(work.dropped_originals))
    hashes = work.dropped_originals.difference(work.session.scalars(kept))
    paths = list(map(folders.original, hashes))
    steps.archives.update(filter(None, map(archives.archive_of, paths)))
    for archive in steps.archives:
        if not archives.is_connected(archive):
            raise ServiceError(
                f"A recording of the patient is in the archive {archive}, which is not there. "
                "Connect its disk. Nothing was erased."
            )
    steps.archives.update(filter(archives.is_connected, archives.known(folders)))
    steps.removals.update(paths)
    steps.folders.update(path.parent for path in paths)
    for archive in steps.archives:
        for sha256 in hashes:
            steps.removals |= {
                archives.place_in(archive, sha256),
                archives.draft_in(archive, sha256),
            }
    return paths


def _note_missing_archives(work: Work) -> None:
    for archive in archives.known(work.folders):
        if not archives.is_connected(archive):
            work.warnings.append(f"The archive {archive} is not there, and is not searched.")


def _described(study: Study) -> str:
    state = study.state
    if study.void:
        state = "entered in error"
    return f"Study {whose.short_id(study)}, {study.day}, {state}: {person_of(study)}"
