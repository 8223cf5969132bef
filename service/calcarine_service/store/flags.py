"""A study's flags for QA, as its results change.

A confirmation or a dismissal is about what a flag said. When the report says something else, that
is a new flag, and open. A request for a retest is about the recording, and only a person ends it.
"""

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.results.document import Results
from calcarine_service.store.tables import Flag, FlagStatus, Study


def current_flags(session: Session, study: Study) -> list[Flag]:
    """Those that its report has, and every request for a retest."""
    return list(session.scalars(select(Flag).filter_by(study_id=study.id, current=True)))


def renew(session: Session, study: Study, results: Results) -> list[Flag]:
    """Bring the study's flags in line with its newest results, and return the current ones."""
    new = {_what_it_says(flag): flag for flag in _flags_in(results, study)}
    for flag in current_flags(session, study):
        if not flag.outdated and new.pop(_what_it_says(flag), None) is None:
            _outdate(flag)
    session.add_all(new.values())
    return current_flags(session, study)


def clear(session: Session, study: Study) -> None:
    """Its results hold no longer, as when they were another patient's."""
    flags = current_flags(session, study)
    for flag in flags:
        _outdate(flag)
    study.retest = any(flag.current for flag in flags)


def set_status(flag: Flag, status: FlagStatus) -> None:
    """An outdated flag counts for its study for as long as it asks for a retest."""
    flag.status = status
    flag.current = not flag.outdated or status == FlagStatus.RETEST


def _outdate(flag: Flag) -> None:
    flag.outdated = True
    set_status(flag, flag.status)


def _what_it_says(flag: Flag) -> tuple[str, str, str, bool]:
    return flag.code, flag.seen, flag.evidence, flag.touches_result


def _flags_in(results: Results, study: Study) -> list[Flag]:
    evidence = {f.code: " ".join(filter(None, (f.message, f.basis))) for f in results.findings}
    return [
        Flag(
            study_id=study.id,
            code=confound.code,
            seen=confound.seen,
            evidence=evidence[confound.code],
            touches_result=bool(confound.ties),
            status=FlagStatus.OPEN,
        )
        for confound in results.confounds
        if confound.status == "flagged"
    ]
