"""The claims that other studies make: those with the same samples, and those with the same id."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine.study.fingerprint import Fingerprint, are_same_samples
from calcarine_service.identity.case import Case
from calcarine_service.identity.claims import Claim
from calcarine_service.identity.records import claim_in
from calcarine_service.store import conflicts, index, jobs, reports
from calcarine_service.store.arrivals import person_given_so_far
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import (
    Arrival,
    Cause,
    Fate,
    FileKind,
    OriginalFile,
    PatientConflict,
    SampleKey,
    Source,
    Study,
    now,
)

_MOST = 200
"""Of the studies that share an id or a key of a fingerprint, this many are compared."""
_YEARS_APART = 2.0
"""Two ages in whole years, each given up to a year late, date one birth to within this."""


@dataclass(frozen=True)
class Known:
    """A study's patient, with the year of birth that a birth date or an age gives."""

    person: Person
    born: float | None = None

    @classmethod
    def of(cls, person: Person, age_years: float | None = None, on: date | None = None) -> "Known":
        if person.birth_date:
            return cls(person, _year_of(person.birth_date))
        if age_years is not None and on:
            return cls(person, _year_of(on) - age_years)
        return cls(person)

    def differences(self, other: "Known") -> list[str]:
        """The fields that make them two people, counting `age`."""
        found = self.person.differences(other.person)
        if self.born and other.born and abs(self.born - other.born) > _YEARS_APART:
            found.append("age")
        return found

    def gives(self, field: str) -> bool:
        return bool(self.born if field == "age" else getattr(self.person, field))


def _year_of(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / 366


def known_of(
    session: Session, folders: Folders, study: Study, person: Person | None = None
) -> Known:
    """An age stands only in the results, so they are read if there is no birth date."""
    person = person or index.person_of(study)
    report = reports.newest(session, study.id, study.version, or_notice=False)
    if person.birth_date or report is None:
        return Known.of(person)
    try:
        age_years = reports.age_in(folders, report)
    except OSError:  # A damaged report must not stop another study; `doctor` names it.
        age_years = None
    return Known.of(person, age_years, date.fromisoformat(study.day))


def compare_ids(case: Case, results: Results | None = None) -> None:
    """Claim for the patient who had this id before, if that was someone else.

    Once a person has let a study go with the new name, others like it are not held. A sex that
    differs by itself is far more often a slip than another patient.
    """
    ours = known_of(case.session, case.store.folders, case.study, case.verdict.patient)
    if results:
        day = results.recorded_on or case.study.created_at.date()
        ours = Known.of(ours.person, results.patient.age_years, day)
    earlier = {
        study: known_of(case.session, case.store.folders, study)
        for study in _with_the_id_before(case, ours.person.id)
    }
    alike = [k for study, k in earlier.items() if not (study.held or ours.differences(k))]
    claims = []
    for study, theirs in earlier.items():
        differing = set(ours.differences(theirs)) - {"sex"}
        if differing and not any(all(map(known.gives, differing)) for known in alike):
            claims.append(Claim(Source.SAME_ID, theirs.person, Cause.ID_REUSED, study.id))
    if any(map(case.was_decided, claims)):
        claims = []
    _replace(case, Source.SAME_ID, claims[:1])


def _with_the_id_before(case: Case, patient_id: str | None) -> list[Study]:
    """Newest first."""
    if not (key := index.patient_key(patient_id)):
        return []
    given = (row.created_at for row in case.rows if index.patient_key(row.person.get("id")) == key)
    same_id = select(Study).where(
        Study.patient_key == key,
        Study.id != case.study.id,
        Study.created_at <= min(given, default=now()),
        ~Study.dismissed,
    )
    found = case.session.scalars(same_id.order_by(Study.rank.desc()).limit(_MOST))
    return [study for study in found if not study.void]


def ask_again(case: Case) -> None:
    """This study has changed or is void. Weigh again those that are held because of it."""
    session = case.session
    causes = (Cause.RECORDING_REUSED, Cause.ID_REUSED)
    held = select(PatientConflict.study_id).filter_by(other_study_id=case.study.id, closed_at=None)
    studies = select(Study).where(Study.id.in_(held.where(PatientConflict.cause.in_(causes))))
    for study in session.scalars(studies.order_by(Study.id).with_for_update()).all():
        other = Case(session, case.store, case.notes, study)
        if job := jobs.latest(session, study.id):
            compare_samples(other, job.arrival)
        compare_ids(other)
        other.settle(why=f"study {case.study.id} was put right")


def keep_fingerprints(case: Case, fingerprints: Sequence[Fingerprint]) -> None:
    case.session.execute(delete(SampleKey).filter_by(study_id=case.study.id))
    case.session.add_all(
        SampleKey(study_id=case.study.id, recording=place, key=key)
        for place, fingerprint in enumerate(fingerprints)
        for key in set(fingerprint)
    )


def compare_samples(case: Case, arrival: Arrival) -> None:
    """Claim for the patient of each other study that has one of these files, or its samples."""
    session = case.session
    counts = _recordings_shared(session, case.study)
    found = [*sharing_files(session, arrival), *(session.get_one(Study, id_) for id_ in counts)]
    claims: dict[Person, Claim] = {}
    for study in found:
        person = index.person_of(study)
        if not case.store.settings.trust_headers:
            person = person_given_so_far(session, case.store.folders, study)
        is_whole = counts.get(study.id) == len(arrival.recordings)
        if is_whole and not person.is_named:
            person = _perhaps_of(case, study)
        if study.void or not person.is_named:
            continue
        claims.setdefault(person, Claim(Source.SAME_SAMPLES, person, other_study_id=study.id))
        if is_whole and not study.held:
            _believe_details_of(case, study.id, person)
    _replace(case, Source.SAME_SAMPLES, [c for c in claims.values() if not case.was_decided(c)])


def _perhaps_of(case: Case, other: Study) -> Person:
    """Whom details name that may be the other study's, unless some agree with this one."""
    offers = conflicts.open_on(case.session, other)
    people = [conflicts.offered_by(c) for c in offers if c.cause != Cause.DETAILS_REUSED]
    if not people or any(map(case.verdict.patient.may_be, people)):
        return Person()
    return people[0]


def _believe_details_of(case: Case, study_id: str, person: Person) -> None:
    """A visit that is exported again rightly comes with the same details."""
    for row in case.since_the_decision:
        is_reused = (row.doubt, row.other_study_id) == (Cause.DETAILS_REUSED, study_id)
        if is_reused and claim_in(row).person.is_same(person):
            row.doubt = None


def sharing_files(session: Session, arrival: Arrival) -> list[Study]:
    """The other studies that have one of its recordings' files, oldest first."""
    # Where companions hold the samples, the headers of two visits can be equal.
    if any(file.kind == FileKind.COMPANION for file in arrival.files):
        return []
    hashes = [file.sha256 for file in arrival.recordings if file.size_bytes]
    holders = select(Arrival.study_id).join(OriginalFile).where(OriginalFile.sha256.in_(hashes))
    others = select(Study).where(Study.id.in_(holders), Study.id != arrival.study_id)
    return list(session.scalars(others.order_by(Study.created_at)))


def _recordings_shared(session: Session, study: Study) -> dict[str, int]:
    """By each other study's id, how many of this one's recordings it has too."""
    own = select(SampleKey).filter_by(study_id=study.id)
    ours = _fingerprints(session.scalars(own)).get(study.id, [])
    keys = {key for fingerprint in ours for key in fingerprint}
    holders = select(SampleKey.study_id).where(
        SampleKey.key.in_(keys), SampleKey.study_id != study.id
    )
    ids = session.scalars(holders.distinct().order_by(SampleKey.study_id).limit(_MOST)).all()
    found = _fingerprints(session.scalars(select(SampleKey).where(SampleKey.study_id.in_(ids))))
    counts = {
        study_id: sum(any(are_same_samples(one, other) for other in theirs) for one in ours)
        for study_id, theirs in sorted(found.items())
    }
    return {study_id: count for study_id, count in counts.items() if count}


def _fingerprints(rows: Iterable[SampleKey]) -> dict[str, list[Fingerprint]]:
    keys: dict[tuple[str, int], list[str]] = defaultdict(list)
    for row in rows:
        keys[row.study_id, row.recording].append(row.key)
    by_study: dict[str, list[Fingerprint]] = defaultdict(list)
    for (study_id, _), own in keys.items():
        by_study[study_id].append(tuple(own))
    return by_study


def _replace(case: Case, source: Source, claims: Sequence[Claim]) -> None:
    """Other studies change, so their claims are made afresh. One that holds keeps its place."""
    wanted = {claim.person: claim for claim in claims}
    for row in case.since_the_decision:
        is_standing = row.source == source and row.fate == Fate.OPEN
        if is_standing and not wanted.pop(claim_in(row).person, None):
            row.fate = Fate.SET_ASIDE
    for claim in wanted.values():
        case.add(claim)
