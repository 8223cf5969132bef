"""Healthy controls for an atlas: the mark on a study, and which studies or rows can be used."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.assessment.atlas.controls import LEFT_OUT, Control, Controls, add_table
from calcarine.assessment.atlas.measured import controls_of
from calcarine.batch.controls import is_table
from calcarine.fileio.text import key_of
from calcarine_service.errors import Conflict
from calcarine_service.review.patients import is_sure
from calcarine_service.review.studies import check_unchanged, study_of
from calcarine_service.store import audit, reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.index import person_of
from calcarine_service.store.tables import SIGNED, JobState, Study


class Remark(BaseModel):
    """About a study, or about a table's row. A study is known by its id alone."""

    study_id: str | None = None
    text: str


@dataclass
class Group:
    """Controls from a table, or else from studies, where each one's subject is the study's id."""

    file: str | None = None
    rows: list[Control] = field(default_factory=list)
    left_out: list[Remark] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """About the table as a whole: its sheets and columns."""

    @property
    def study_ids(self) -> list[str]:
        return [] if self.file else list(dict.fromkeys(row.subject for row in self.rows))

    def remark(self, subject: str, text: str) -> Remark:
        if self.file:
            return Remark(text=f"{subject}: {text}")
        return Remark(study_id=subject, text=text)

    def leave_out(self, rows: Sequence[Control], reason: str) -> None:
        gone = set(map(id, rows))
        self.rows = [row for row in self.rows if id(row) not in gone]
        self.left_out += [self.remark(s, reason) for s in dict.fromkeys(r.subject for r in rows)]

    def call_rigs(self, present_name: Callable[[str | None], str | None]) -> None:
        """A table may give a name that a rig has no more."""
        names = {rig: present_name(rig) for rig in {row.rig for row in self.rows}}
        self.rows = [row.model_copy(update={"rig": names[row.rig]}) for row in self.rows]

    def keep_rigs(self, rigs: Sequence[str]) -> None:
        """A table that names no rig is taken at its word. A study must have the rig."""
        keys = set(map(key_of, rigs or [""])) | ({""} if self.file else set())
        for rig in dict.fromkeys(row.rig for row in self.rows):
            if key_of(rig or "") not in keys:
                reason = f"it is from another rig, {rig}" if rig else "its rig is not given"
                self.leave_out([row for row in self.rows if row.rig == rig], reason)

    def name_rig(self, rig: str) -> None:
        """Make it the rig of every row, so that an atlas of them knows where it was measured."""
        self.rows = [row.model_copy(update={"rig": row.rig or rig}) for row in self.rows]

    def keep_simulated(self, simulated: bool) -> None:
        kind = "real" if simulated else "simulated"
        others = [row for row in self.rows if row.simulated != simulated]
        self.leave_out(others, f"it is {kind}, and simulated and real controls are never mixed")


def mark(session: Session, study_id: str, healthy: bool, edits: int, actor: str) -> None:
    study = study_of(session, study_id, lock=True)
    if healthy:
        check_unchanged(study, edits)
        if reason := _unfit(study):
            raise Conflict(f"The study cannot be a control now: {reason}.")
    if study.healthy_control != healthy:
        study.healthy_control = healthy
        audit.record(session, actor, "control_marked" if healthy else "control_unmarked", study.id)


def marked(session: Session) -> Sequence[Study]:
    """Oldest first."""
    return session.scalars(select(Study).filter_by(healthy_control=True).order_by(Study.rank)).all()


def _unfit(study: Study) -> str | None:
    if study.void:
        return "it was entered in error"
    if study.held:
        return "it is held until someone decides whose it is"
    if study.state == JobState.FAILED:
        return "its newest version failed"
    if study.state not in (JobState.DONE, SIGNED):
        return "its report is still being made"
    return None if is_sure(study) else "its details and its header name different people"


def of_table(path: Path) -> Group:
    """The controls of an uploaded table."""
    if not is_table(path):
        raise InputError(
            f"{path.name} is a recording, or a table with no column titled P100. Upload a "
            "recording as a study, and mark that as a healthy control."
        )
    controls = Controls()
    add_table(controls, path)
    group = Group(path.name, controls.rows)
    for text in controls.remarks:
        if text.startswith(LEFT_OUT):
            group.left_out.append(Remark(text=text.removeprefix(LEFT_OUT)))
        else:
            group.remarks.append(text)
    return group


def of_studies(session: Session, folders: Folders, studies: Sequence[Study]) -> Group:
    """From each one's newest results, and so with the markers that a physician has moved."""
    group = Group()
    for study in studies:
        try:
            rows, reasons = _measured(session, folders, study)
        except InputError as error:
            rows, reasons = [], [str(error)]
        group.rows += rows
        group.left_out += [group.remark(study.id, reason) for reason in reasons]
    return group


def _measured(session: Session, folders: Folders, study: Study) -> tuple[list[Control], list[str]]:
    reason, report = _unfit(study), reports.newest(session, study.id, study.version)
    if reason or report is None:
        raise InputError(reason or "it has no report")
    rows, reasons = controls_of(reports.results_of(folders, report), study.id)
    # Its report may give a former name of the rig.
    return [row.model_copy(update={"rig": study.rig}) for row in rows], reasons


def keep_first_visits(session: Session, group: Group, builders: Sequence[str] = ()) -> None:
    """One study of each person, and none of those whose studies are among the `builders`."""
    built = [session.get_one(Study, study_id) for study_id in builders]
    taken: list[Study] = []
    for study in [session.get_one(Study, study_id) for study_id in group.study_ids]:
        rows = [row for row in group.rows if row.subject == study.id]
        if study in built:
            group.leave_out(rows, "it built the atlas")
        elif any(_is_one_person(study, other) for other in built):
            group.leave_out(rows, "another visit of this person built the atlas")
        elif any(_is_one_person(study, other) for other in taken):
            group.leave_out(rows, "it is a second visit of the same person")
        else:
            taken.append(study)


def _is_one_person(one: Study, other: Study) -> bool:
    """By the id; or by the name, since a volunteer may be given a new id at each visit."""
    if one.simulated != other.simulated:
        return False
    if one.patient_key and one.patient_key == other.patient_key:
        return True
    born_alike = one.birth_date is not None and one.birth_date == other.birth_date
    if one.patient_key and other.patient_key and not born_alike:
        return False
    return replace(person_of(one), id=None).is_same(person_of(other))
