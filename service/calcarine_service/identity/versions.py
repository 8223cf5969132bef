"""Starting a study's next version, with a record of what has changed."""

import json
from collections.abc import Iterator
from typing import Any

from sqlalchemy.orm import Session

from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine_service.store import index, jobs
from calcarine_service.store.arrivals import details_in, person_given
from calcarine_service.store.audit import Notes
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Arrival, Job, Study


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
