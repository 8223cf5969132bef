"""Building and verifying an atlas in the service, with a record of the controls that were used."""

from collections import Counter
from dataclasses import asdict
from datetime import datetime
from functools import partial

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
from calcarine_service.store.rigs import present_name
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
    with store.reading() as session:
        rig = present_name(session, rig)
        group.call_rigs(partial(present_name, session))
    if rig or not group.file:
        group.keep_rigs([rig] if rig else [])
    if rig:
        group.name_rig(tidy(rig))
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
    """With too few controls for every stimulus it is refused, and nothing is recorded."""
    atlas = atlases.content_of(row)
    with store.reading() as session:
        group.call_rigs(partial(present_name, session))
        own = [row.rig] if row.rig else atlas.conditions.rigs
        rigs = [present_name(session, rig) or rig for rig in own]
    if rigs:
        group.keep_rigs(rigs)
    group.keep_simulated(atlas.simulated)
    _keep_stimuli(group, atlas)
    with store.reading() as session:
        built = [g for g in groups_of(session, row.id) if g.outcome == Outcome.BUILT]
        keep_first_visits(session, group, [study_id for g in built for study_id in g.study_ids])
    _check_any_left(group)
    found = verify_atlas(atlas, group.rows)
    checks = [check for check in found if not check.has_too_few]
    too_few = [f"For {check.stimulus}, {check.message}." for check in found if check.has_too_few]
    if not checks:
        refusal = "There are too few controls, so nothing is decided."
        raise InputError(" ".join([refusal, *too_few, *group.remarks, *_reasons(group)]))
    remarks = [f"{remark} Nothing is decided about it." for remark in too_few]
    tried = {check.stimulus for check in found}
    remarks += [f"No control had {s.name}." for s in atlas.stimuli if s.name not in tried]
    record = _record(group, caller, _outcome(atlas, checks), remarks)
    record.atlas_id, record.checks = row.id, [asdict(check) for check in checks]
    with store.writing() as session:
        _keep(session, caller, record, row)
    return GroupLine.model_validate(record, from_attributes=True)


def standing(atlas: Atlas, groups: list[GroupLine]) -> Outcome | None:
    """Each stimulus stands as the last verification with enough controls for it left it.

    `groups` are newest first. None if no verification has decided anything.
    """
    checks: list[Check] = []
    for group in groups:
        decided = {check.stimulus for check in checks}
        checks += [c for c in group.checks if c.stimulus not in decided and not c.has_too_few]
    if not checks:
        return None
    return _outcome(atlas, checks)


def _outcome(atlas: Atlas, checks: list[Check]) -> Outcome:
    if not all(check.passed for check in checks):
        return Outcome.NOT_VERIFIED
    if {norms.name for norms in atlas.stimuli} - {check.stimulus for check in checks}:
        return Outcome.VERIFIED_IN_PART
    return Outcome.VERIFIED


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
    raise InputError(" ".join(["No control can be used.", *_reasons(group)]))


def _reasons(group: Group) -> list[str]:
    """A sentence with the commonest reasons why controls were left out, if any were."""
    commonest = Counter(remark.text for remark in group.left_out).most_common(_MOST_REASONS)
    if not commonest:
        return []
    reasons = "; ".join(text.rstrip(".") + f" ({n} times)" * (n > 1) for text, n in commonest)
    return [f"Left out: {reasons}."]


def _record(group: Group, caller: Caller, outcome: Outcome, remarks: list[str]) -> ControlGroup:
    return ControlGroup(
        outcome=outcome,
        author=caller.name,
        file=group.file,
        people=len(by_person(group.rows)),
        study_ids=group.study_ids,
        left_out=[remark.model_dump() for remark in group.left_out],
        remarks=[*group.remarks, *remarks],
    )


def _keep(session: Session, caller: Caller, record: ControlGroup, row: StoredAtlas) -> None:
    session.add(record)
    source = record.file or "marked studies"
    detail = f"{row.name} {row.sha256[:12]}, with {record.people} controls from {source}"
    audit.record(session, caller.actor, f"atlas_{record.outcome}", detail=detail)
