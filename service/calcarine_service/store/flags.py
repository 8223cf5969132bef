"""A study's flags for QA, as its results change."""

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from calcarine.results.document import Results
from calcarine_service.store.tables import Flag, FlagStatus, Study


def renew(session: Session, study: Study, results: Results) -> list[Flag]:
    """A decision stands while what was seen is the same. An open flag that is gone is dropped."""
    seen = {
        confound.code: confound for confound in results.confounds if confound.status == "flagged"
    }
    evidence = {f.code: " ".join(filter(None, (f.message, f.basis))) for f in results.findings}
    current = []
    for flag in session.scalars(select(Flag).where(Flag.study_id == study.id, Flag.current)):
        if flag.code in seen and seen[flag.code].seen == flag.seen:
            current.append(flag)
        elif flag.status == FlagStatus.OPEN:
            session.delete(flag)
        else:
            flag.current = False
    for code in [code for code in seen if code not in {flag.code for flag in current}]:
        current.append(
            Flag(study_id=study.id, code=code, seen=seen[code].seen, status=FlagStatus.OPEN)
        )
    for flag in current:
        flag.evidence, flag.touches_result = evidence[flag.code], bool(seen[flag.code].ties)
    session.add_all(current)
    return current


def clear(session: Session, study: Study) -> None:
    """Its results hold no longer."""
    session.execute(delete(Flag).filter_by(study_id=study.id, status=FlagStatus.OPEN))
    session.execute(update(Flag).filter_by(study_id=study.id).values(current=False))
