"""Filling in, once, what earlier releases kept only in a study's files."""

import json
from contextlib import suppress

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine.results.vep import Vep
from calcarine_service.store import Store, index, jobs, reports
from calcarine_service.store.arrivals import person_given_so_far
from calcarine_service.store.folders import Folders
from calcarine_service.store.priority import priority_of
from calcarine_service.store.tables import SIGNED, Flag, FlagStatus, JobState, Report, Study

_AT_ONCE = 200
_IS_BEHIND = ~Study.caught_up | (Study.priority == "")


def catch_up(store: Store) -> None:
    """It works in short transactions, so that a start that is cut off goes on where it was."""
    behind = select(Study.id).where(_IS_BEHIND)
    with store.reading() as session:
        ids = session.scalars(behind).all()
    for start in range(0, len(ids), _AT_ONCE):
        some = select(Study).where(Study.id.in_(ids[start : start + _AT_ONCE]), _IS_BEHIND)
        with store.writing() as session:
            for study in session.scalars(some.order_by(Study.id).with_for_update()).all():
                if not study.caught_up:
                    _read_patient(session, store.folders, study)
                _read_priority(session, store.folders, study)


def _read_priority(session: Session, folders: Folders, study: Study) -> None:
    """What release 0.2.0 left out of the row."""
    job = jobs.latest(session, study.id)
    study.urgent = job is not None and job.urgent
    if report := reports.newest(session, study.id, or_notice=False):
        # A damaged report must not keep the service from starting; `doctor` names it.
        with suppress(OSError):
            results = reports.results_of(folders, report)
            study.day_known = results.recorded_on is not None
            if report.version > max(study.void_through, study.withdrawn_through):
                index.set_standing(study, results)
                _add_time_zeros(study, results)
    study.priority = priority_of(study)


def _add_time_zeros(study: Study, results: Results) -> None:
    if isinstance(results.vep, Vep):
        zeros = {(r.eye, r.p100_ms): r.time_zero for r in results.vep.responses}
        study.peaks = [
            peak | {"time_zero": zeros.get((peak["eye"], peak["ms"]))} for peak in study.peaks
        ]


def _read_patient(session: Session, folders: Folders, study: Study) -> None:
    """What release 0.1.0 left out of the row."""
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
