"""Filling in, once, what release 0.1.0 kept only in a study's files."""

import json
from contextlib import suppress

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.store import Store, index, reports
from calcarine_service.store.arrivals import person_given_so_far
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import SIGNED, Flag, FlagStatus, JobState, Report, Study

_AT_ONCE = 200


def catch_up(store: Store) -> None:
    behind = select(Study.id).where(~Study.caught_up)
    with store.reading() as session:
        ids = session.scalars(behind).all()
    for start in range(0, len(ids), _AT_ONCE):
        some = select(Study).where(Study.id.in_(ids[start : start + _AT_ONCE]), ~Study.caught_up)
        with store.writing() as session:
            for study in session.scalars(some.order_by(Study.id).with_for_update()).all():
                _read(session, store.folders, study)


def _read(session: Session, folders: Folders, study: Study) -> None:
    person = index.person_of(study)
    analysed = select(Report).filter_by(study_id=study.id, revision=0).order_by(Report.version)
    for report in session.scalars(analysed).all():
        # A damaged report must not keep the service from starting; `doctor` names it.
        with suppress(OSError):
            results = json.loads(reports.content_of(folders, report, "json"))
            person = Person.from_plain(results["patient"])
            index.set_order(study, results["details"])
            index.remember(session, study, person)
    if study.state not in (JobState.DONE, SIGNED):
        given = person_given_so_far(session, folders, study)
        person = given.over(person) if given.may_be(person) else given
    index.set_person(session, study, person)
    asked = exists().where(
        Flag.study_id == study.id, Flag.current, Flag.status == FlagStatus.RETEST
    )
    study.retest, study.caught_up = bool(session.scalar(select(asked))), True
