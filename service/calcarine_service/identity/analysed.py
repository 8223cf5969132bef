"""The claims that show only when a worker opens a study's files."""

from dataclasses import dataclass

from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine.study.fingerprint import Fingerprint, fingerprint_of
from calcarine.study.visit import Study as Visit
from calcarine_service.identity import others
from calcarine_service.identity.case import Case
from calcarine_service.identity.claims import Claim
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import reports
from calcarine_service.store.tables import Job, Source


@dataclass(frozen=True)
class Found:
    in_files: tuple[Claim, ...] = ()
    fingerprints: tuple[Fingerprint, ...] = ()
    order: Claim | None = None
    """The order's claim, if a person must weigh it."""


def found_in(visit: Visit, order: Claim | None, settings: ServiceSettings) -> Found:
    """Reads samples, so call it before any row is locked."""
    claims = [Claim(Source.ENCLOSED, person) for person in visit.in_archives]
    if settings.trust_headers:
        claims += [Claim(Source.HEADER, person) for person in visit.in_headers()]
    telling = tuple(dict.fromkeys(claim for claim in claims if claim.person != Person()))
    return Found(telling, tuple(map(fingerprint_of, visit.recordings)), order)


def weigh_in(case: Case, job: Job, results: Results, found: Found) -> None:
    """Add what the job found to its study's claims. Call it before the job's report is kept."""
    study = case.study
    is_current = job.version == study.version
    # The files never change. Whoever decided with a report before them knew what these say.
    if not (study.confirmed and reports.newest(case.session, study.id)):
        for claim in found.in_files:
            known = ((row.source, row.person) for row in case.rows)
            if (claim.source, claim.person.plain()) not in known:
                case.add(claim)
    if found.order and is_current and not case.was_decided(found.order):
        case.add(found.order)
    others.keep_fingerprints(case, found.fingerprints)
    others.compare_samples(case, job.arrival)
    others.compare_ids(case, results if is_current else None)
    case.settle()
