"""What the worklist and QA need of a study's newest results, kept where a query can reach it."""

import re
from collections.abc import Iterable, Mapping
from datetime import tzinfo
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from calcarine.assessment.decided import as_decided
from calcarine.details.person import Person, words_of
from calcarine.results.document import Results
from calcarine.results.review import Review
from calcarine.results.vep import Vep
from calcarine_service.store import flags, rigs, running_totals
from calcarine_service.store.names import order_key
from calcarine_service.store.priority import concern_of, priority_of
from calcarine_service.store.tables import FlagStatus, Study, Tag

_ORDER = ("accession_number", "referrer", "indication")
_GRAVITY = ("within_limits", "not_compared", "borderline", "outside_limits")
EVER = "ever "
"""Starts a tag of a patient that the study has or once had. The audit log is searched by these."""


def patient_key(patient_id: str | None) -> str | None:
    return patient_id.casefold() if patient_id else None


def place(session: Session, study: Study, day: str, tags: Iterable[str]) -> None:
    """Give a study its place in the worklist, and the tags that it can be found by."""
    study.rank = f"{day} {study.created_at:%Y%m%d%H%M%S%f} {study.id[:8]}"
    study.priority = priority_of(study)
    session.execute(delete(Tag).where(Tag.study_id == study.id, ~Tag.tag.startswith(EVER)))
    session.add_all(Tag(tag=tag, rank=study.rank, study_id=study.id) for tag in set(tags))


def person_of(study: Study) -> Person:
    own = {"id": study.patient_id, "name": study.patient_name, "sex": study.sex}
    return Person.from_plain(own | {"birth_date": study.birth_date})


def order_tag(accession_number: str) -> str:
    return f"order {order_key(accession_number)}"


def set_order(study: Study, details: Mapping[str, Any]) -> None:
    """It can be found by these once its patient has been set."""
    for name in _ORDER:
        setattr(study, name, details.get(name))


def set_person(session: Session, study: Study, person: Person, day: str | None = None) -> None:
    if study.healthy_control and person != person_of(study):
        study.healthy_control = False
    study.patient_id, study.patient_key = person.id, patient_key(person.id)
    study.patient_name, study.sex = person.name, person.sex
    study.birth_date = person.plain().get("birth_date")
    warnings = study.warnings or []
    tags = [f"warning {code}" for code in [*warnings, *["any"] * bool(warnings)]]
    tags += word_tags(person.id, person.name, study.name, *(getattr(study, n) for n in _ORDER))
    tags += [order_tag(study.accession_number)] if study.accession_number else []
    place(session, study, day or study.day, tags)
    remember(session, study, person)


def remember(session: Session, study: Study, person: Person) -> None:
    known = select(Tag.tag).where(Tag.study_id == study.id, Tag.tag.startswith(EVER))
    tags = {EVER + tag for tag in word_tags(person.id, person.name)} - {*session.scalars(known)}
    session.add_all(Tag(tag=tag, rank="", study_id=study.id) for tag in tags)


def clear(session: Session, study: Study) -> None:
    """Its results hold no longer: they leave the worklist, the trends and QA's queue."""
    study.verdict, study.warnings, study.peaks, study.retest = None, [], [], False
    study.concern, study.has_draft = None, False
    set_person(session, study, person_of(study))
    flags.clear(session, study)
    running_totals.replace(session, study, [])


def word_tags(*texts: str | None) -> list[str]:
    parts = [part for text in texts if text for part in (text, re.sub(r"[^\w'’]|_", " ", text))]
    return [f"word {word}" for part in parts for word in words_of(part)]


def set_standing(study: Study, results: Results) -> None:
    """How grave it is, and whether a physician has begun to write."""
    study.concern = concern_of(results.findings)
    review = results.review or Review()
    study.has_draft = not review.signature and bool(review.impression or review.classification)


def index(
    session: Session,
    study: Study,
    results: Results,
    zone: tzinfo | None,
    *,
    is_current: bool = True,
) -> None:
    """The study's row must be locked. Only its current version says whose it is."""
    # QA audits what the software flagged. All else follows the physician.
    as_analysed, results = results, as_decided(results)
    vep = results.vep
    warnings = list(dict.fromkeys(f.code for f in results.findings if f.severity != "note"))
    verdicts = [r.verdict for r in vep.responses] if isinstance(vep, Vep) else []
    verdicts += (
        [p.verdict for p in vep.interocular if p.verdict != "not_compared"]
        if isinstance(vep, Vep)
        else []
    )
    study.simulated = results.simulated
    study.rig, study.technician = (results.details.get(name) for name in ("rig", "technician"))
    if saved := rigs.find(session, study.rig):
        study.rig = saved.name  # else each spelling would have its own line in QA's charts
    study.verdict = max(verdicts, key=_GRAVITY.index, default=None)
    study.warnings = warnings
    study.peaks = _peaks(results)
    set_standing(study, results)
    study.day_known = results.recorded_on is not None
    day = results.recorded_on or study.created_at.astimezone(zone).date()
    person = Person.of(results.patient) if is_current else person_of(study)
    if is_current:
        set_order(study, results.details | {"accession_number": results.accession_number})
    set_person(session, study, person, day.isoformat())
    current = flags.renew(session, study, as_analysed)
    study.retest = any(flag.status == FlagStatus.RETEST for flag in current)
    running_totals.replace(
        session,
        study,
        running_totals.of_results(study, results) + running_totals.of_flags(study, current),
    )


def _peaks(results: Results) -> list[dict[str, Any]]:
    """The latencies that are not in doubt."""
    if not isinstance(vep := results.vep, Vep):
        return []
    return [
        {
            "stimulus": _stimulus(vep, response.check_arcmin),
            "eye": response.eye,
            "ms": response.p100_ms,
            "time_zero": response.time_zero,
        }
        for response in vep.responses
        if response.p100_ms and not response.doubts
    ]


def _stimulus(vep: Vep, check_arcmin: float | None) -> str:
    return vep.stimulus.replace("_", " ") + (f", {check_arcmin:g}′" if check_arcmin else "")
