"""Building and verifying an atlas in the service, with a record of the controls that were used."""

from collections import Counter
from dataclasses import asdict
from datetime import datetime

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.assessment.atlas.build import build_atlas, by_person, by_stimulus
from calcarine.assessment.atlas.fitting import FEWEST_PEOPLE
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.atlas.verify import Check, verify_atlas
from calcarine.fileio.text import tidy
from calcarine_service.accounts.caller import Caller
from calcarine_service.quality.controls import Group, Remark, keep_first_visits
from calcarine_service.store import Store, atlases, audit
from calcarine_service.store.tables import ControlGroup, Outcome, StoredAtlas

_MOST_REASONS = 5


class GroupLine(BaseModel):
    outcome: Outcome
    author: str
    created_at: datetime
    file: str | None
    """The table's name, if the controls were not studies."""
    people: int
    study_ids: list[str]
    left_out: list[Remark]
    outliers: list[Remark]
    remarks: list[str]
    checks: list[Check]


def groups_of(session: Session, atlas_id: int) -> list[GroupLine]:
    """Newest first."""
    found = select(ControlGroup).filter_by(atlas_id=atlas_id).order_by(ControlGroup.id.desc())
    return [GroupLine.model_validate(row, from_attributes=True) for row in session.scalars(found)]


def build(
    store: Store, caller: Caller, group: Group, name: str, rig: str | None, share_outside: float
) -> StoredAtlas:
    """It is kept, and not used until it is activated."""
    if not tidy(name):
        raise InputError("Give the atlas a name.")
    if rig or not group.file:
        group.keep_rigs([rig] if rig else [])
    group.keep_simulated(all(row.simulated for row in group.rows))
    with store.reading() as session:
        keep_first_visits(session, group)
    for rows in by_stimulus(group.rows).values():
        if len(by_person(rows)) < FEWEST_PEOPLE:
            stimulus = rows[0].stimulus
            group.leave_out(
                rows, f"fewer than {FEWEST_PEOPLE} controls had its stimulus, {stimulus}"
            )
    _check_any_left(group)
    built = build_atlas(group.rows, tidy(name), share_outside)
    outliers = [group.remark(o.subject, o.measured).model_dump() for o in built.outliers]
    record = _record(group, caller, Outcome.BUILT, built.remarks)
    with store.writing() as session:
        row = atlases.keep(session, built.atlas, rig)
        record.atlas_id, record.outliers = row.id, outliers
        _keep(session, caller, record, row)
    return row


def verify(store: Store, caller: Caller, group: Group, row: StoredAtlas) -> GroupLine:
    atlas = atlases.content_of(row)
    if rigs := [row.rig] if row.rig else atlas.conditions.rigs:
        group.keep_rigs(rigs)
    group.keep_simulated(atlas.simulated)
    _keep_stimuli(group, atlas)
    with store.reading() as session:
        built = [g for g in groups_of(session, row.id) if g.outcome == Outcome.BUILT]
        keep_first_visits(session, group, [study_id for g in built for study_id in g.study_ids])
    _check_any_left(group)
    checks = verify_atlas(atlas, group.rows)
    checked = {check.stimulus for check in checks}
    remarks = [f"No control had {s.name}." for s in atlas.stimuli if s.name not in checked]
    outcome = Outcome.VERIFIED_IN_PART if remarks else Outcome.VERIFIED
    passed = all(check.passed for check in checks)
    record = _record(group, caller, outcome if passed else Outcome.NOT_VERIFIED, remarks)
    record.atlas_id, record.checks = row.id, [asdict(check) for check in checks]
    with store.writing() as session:
        _keep(session, caller, record, row)
    return GroupLine.model_validate(record, from_attributes=True)


def _keep_stimuli(group: Group, atlas: Atlas) -> None:
    for stimulus, rows in by_stimulus(group.rows).items():
        if atlas.norms_for(*stimulus) is None:
            group.leave_out(rows, f"the atlas lacks its stimulus, {rows[0].stimulus}")


def _check_any_left(group: Group) -> None:
    if group.rows:
        return
    if not group.left_out:
        empty = f"{group.file} holds no control." if group.file else None
        raise InputError(empty or "No study is marked as a healthy control.")
    commonest = Counter(remark.text for remark in group.left_out).most_common(_MOST_REASONS)
    reasons = "; ".join(text.rstrip(".") + f" ({n} times)" * (n > 1) for text, n in commonest)
    raise InputError(f"No control can be used. Left out: {reasons}.")


def _record(group: Group, caller: Caller, outcome: Outcome, remarks: list[str]) -> ControlGroup:
    return ControlGroup(
        outcome=outcome,
        author=caller.name,
        file=group.file,
        people=len(by_person(group.rows)),
        study_ids=group.study_ids,
        left_out=[remark.model_dump() for remark in group.left_out],
        remarks=remarks,
    )


def _keep(session: Session, caller: Caller, record: ControlGroup, row: StoredAtlas) -> None:
    session.add(record)
    source = record.file or "marked studies"
    detail = f"{row.name} {row.sha256[:12]}, with {record.people} controls from {source}"
    audit.record(session, caller.actor, f"atlas_{record.outcome}", detail=detail)
