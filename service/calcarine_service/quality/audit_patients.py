"""Which patient a row of the audit log is about, and which studies a search for one finds."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Select, String, bindparam, select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.review.worklist import starting, words_sought
from calcarine_service.store.index import EVER, person_of, word_tags
from calcarine_service.store.tables import AuditRow, PatientConflict, StoredClaim, Study, Tag

_NOBODY = str(Person())


def patients_of(session: Session, rows: Sequence[AuditRow]) -> list[tuple[str | None, str | None]]:
    """For each row: whose its study was at the time, and whose it is now if that is different.

    A look at a study that was misfiled showed the name of the one and the recording of the other.
    """
    ids = {row.study_id for row in rows}
    studies = session.scalars(select(Study).where(Study.id.in_(ids)))
    present = {study.id: str(person_of(study)) for study in studies}
    former = _former_patients(session, present.keys())
    patients: list[tuple[str | None, str | None]] = []
    for row in rows:
        study_id = row.study_id or ""
        now = present.get(study_id)
        then = next((who for until, who in former[study_id] if row.id < until), now)
        if then != now:
            patients.append((then, now))
        elif now == _NOBODY:
            patients.append((None, None))
        else:
            patients.append((now, None))
    return patients


def _former_patients(
    session: Session, study_ids: Collection[str]
) -> defaultdict[str, list[tuple[int, str]]]:
    """For each study, oldest first: the row that changed its patient, and who that had been."""
    changes = select(AuditRow).where(
        AuditRow.study_id.in_(study_ids), AuditRow.action == "patient_changed"
    )
    former = defaultdict(list)
    for change in session.scalars(changes.order_by(AuditRow.id)):
        before = change.detail.partition(" → ")[0]
        if before != _NOBODY:
            former[change.study_id or ""].append((change.id, before))
    return former


def about_patient(session: Session, typed: str) -> ColumnElement[bool]:
    """The rows of every study that ever had, or was offered, this id or a name that starts so.

    The tags find the studies quickly, but do not tell an id from a name. So those are taken out
    again that were found only by a part of an id.
    """
    words, tagged = words_sought(typed), select(Study.id)
    for word in words:
        fits = starting(Tag, f"{EVER}word {word}")
        if _is_whole(word):
            fits = Tag.tag == f"{EVER}word {word}"
        tagged = tagged.where(Study.id.in_(select(Tag.study_id).where(fits)))
    others = [
        study_id
        for study_id, people in _people_of(session, tagged).items()
        if any(_fit(words, person.id, person.name) for person in people)
        and not any(_is_meant(typed, person) for person in people)
    ]
    # Written into the statement, since they may be more than it can have parameters.
    unwanted = bindparam("others", others, String(), expanding=True, literal_execute=True)
    return AuditRow.study_id.in_(tagged.where(Study.id.not_in(unwanted)))


def _people_of(session: Session, study_ids: Select[str]) -> dict[str, set[Person]]:
    """The ids and names that each study has, and that any source has claimed for it."""
    people = defaultdict(set)
    own = select(Study.id, Study.patient_id, Study.patient_name)
    for study_id, patient_id, name in session.execute(own.where(Study.id.in_(study_ids))):
        people[study_id].add(Person(patient_id, name))
    for holder, claimed in (
        (StoredClaim.study_id, StoredClaim.person),
        (PatientConflict.study_id, PatientConflict.offered),
    ):
        for study_id, plain in session.execute(
            select(holder, claimed).where(holder.in_(study_ids))
        ):
            people[study_id].add(Person(plain.get("id"), plain.get("name")))
    return people


def _is_meant(typed: str, person: Person) -> bool:
    """Whether the text is the person's id, starts of words of their name, or both."""
    if _is_id(typed, person):
        return True
    rest = [part for part in typed.replace(",", " ").split() if not _is_id(part, person)]
    return _fit(words_sought(" ".join(rest)), person.name)


def _is_id(text: str, person: Person) -> bool:
    sought = Person(id=text)
    return bool(sought.id and person.id) and sought.is_same(person)


def _is_whole(word: str) -> bool:
    """A word with a digit is not the start of a longer one: 1 is not 10."""
    return any(map(str.isdigit, word))


def _fit(words: list[str], *texts: str | None) -> bool:
    """Whether the tags of these texts alone would be found by the words."""
    own = [tag.removeprefix("word ") for tag in word_tags(*texts)]
    return all(
        word in own or (not _is_whole(word) and any(tag.startswith(word) for tag in own))
        for word in words
    )
