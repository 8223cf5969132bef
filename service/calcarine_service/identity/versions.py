"""A study's next version: its details, and a record of what has changed."""

import json
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine_service.store import index, jobs
from calcarine_service.store.arrivals import (
    derived,
    details_in,
    details_stem_of,
    form_apart,
    person_given,
)
from calcarine_service.store.audit import Notes
from calcarine_service.store.folders import Folders
from calcarine_service.store.layers import for_person, keep_details
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import (
    Arrival,
    Fate,
    FileKind,
    Job,
    JobState,
    Source,
    StoredClaim,
    Study,
)


class Laid(Enum):
    """How newly believed details go with a study's earlier ones."""

    INSTEAD = auto()
    """A details file that was written anew. The patient, the rig and what people typed stay."""
    OVER = auto()
    """A form, which says only what is to change."""
    OVER_SOUND = auto()
    """A file that came with a copy of the recording. It leaves behind details that failed."""
    UNDER = auto()
    """A bare copy of the recording, with at most its rig's details."""


def with_earlier_details(
    session: Session, folders: Folders, study: Study, arrival: Arrival, laid: Laid, stated: Person
) -> Arrival | None:
    """The files of the study's next version; None if its newest already has all that they say."""
    made = select(Job).filter_by(study_id=study.id).where(Job.version > study.withdrawn_through)
    versions = session.scalars(made.order_by(Job.version.desc())).all()
    form = form_apart(folders, versions[0].arrival) if versions else Details()
    new = details_in(folders, arrival.details)
    if new is None:
        # Its job will name the fault. What was typed waits on for details that can be read.
        if form.given() and not form_apart(folders, arrival).given() and arrival.details:
            kept = keep_details(folders, "form", form, FileKind.FORM)
            return derived(session, arrival, KeptFile.of(arrival.details), [kept])
        return arrival
    earlier = _last_details(folders, versions)
    rig = Details(rig=earlier.rig)
    if laid == Laid.INSTEAD:
        typed = Details()
        if versions and versions[0].state != JobState.FAILED:
            typed = _beyond(earlier, _last_file(session, folders, arrival))
        details = form.over(new).over(typed).over(rig)
    elif laid == Laid.OVER_SOUND:
        sound = [job for job in versions if job.state != JobState.FAILED]
        details = form.over(new).over(_last_details(folders, sound)).over(rig)
    elif laid == Laid.OVER:
        details = new.over(form).over(earlier)
    else:
        details = form.over(earlier).over(new)
    details = for_person(details, stated)
    is_sound = bool(versions) and versions[0].state != JobState.FAILED
    if is_sound and details == details_in(folders, versions[0].arrival.details):
        return None
    if details == new:
        return arrival
    return derived(session, arrival, keep_details(folders, details_stem_of(arrival), details))


def _last_file(session: Session, folders: Folders, arrival: Arrival) -> Details:
    """The details file that the study last took, without what was laid over or under it."""
    used = select(StoredClaim).filter_by(study_id=arrival.study_id, fate=Fate.USED)
    for claim in session.scalars(used.order_by(StoredClaim.id.desc())).all():
        if claim.arrival is None or claim.came is None:
            continue
        own = [file for file in claim.arrival.files if file.kind == FileKind.AMENDED]
        if own or claim.source == Source.DETAILS:
            return details_in(folders, next(iter(own), claim.arrival.details)) or Details()
    return Details()


def _beyond(details: Details, file: Details) -> Details:
    """The fields that a file did not give, or gave otherwise."""
    theirs = file.given()
    own = {name: value for name, value in details.given().items() if theirs.get(name) != value}
    return Details.model_validate(own | {"cautions": []})


def _last_details(folders: Folders, newest_first: Sequence[Job]) -> Details:
    readable = (details_in(folders, job.arrival.details) for job in newest_first)
    return next(filter(None, readable), Details())


def next_version(
    session: Session,
    folders: Folders,
    notes: Notes,
    study: Study,
    arrival: Arrival,
    person: Person,
    action: str = "details_changed",
) -> Job:
    """The study's row must be locked. From now on it is `person`'s, even if the job fails."""
    last, before = jobs.latest(session, study.id), index.person_of(study)
    if last and _names_nobody_new(folders, last.arrival, arrival, person):
        person = before  # with what its headers have added
    job = jobs.add(session, study, arrival)
    was_control = study.healthy_control
    index.set_order(study, (details_in(folders, arrival.details) or Details()).given())
    index.set_person(session, study, person)
    if last:
        old, new = (_values(folders, each) for each in (last.arrival, arrival))
        changes = [
            f"{name}: {old.get(name, 'not given')} → {new.get(name, 'not given')}"
            for name in new | old
            if old.get(name) != new.get(name)
        ]
        notes.add(action, study.id, "; ".join([f"version {study.version}", *changes]))
        if person != before:
            notes.add("patient_changed", study.id, f"{before} → {person}")
    if was_control and not study.healthy_control:
        notes.add("control_unmarked", study.id, "the patient was changed")
    return job


def _names_nobody_new(folders: Folders, last: Arrival, arrival: Arrival, person: Person) -> bool:
    old, new = ({file.sha256 for file in each.recordings} for each in (last, arrival))
    return old == new and person == person_given(folders, last)


def _values(folders: Folders, arrival: Arrival) -> dict[str, str]:
    details = details_in(folders, arrival.details)
    if details is None:
        return {"unreadable file": arrival.details.sha256[:12] if arrival.details else ""}
    return dict(_leaves(details.given()))


def _leaves(tree: dict[str, Any], path: str = "") -> Iterator[tuple[str, str]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{name}.")
        elif name != "cautions":
            yield path + name, json.dumps(value, ensure_ascii=False)
