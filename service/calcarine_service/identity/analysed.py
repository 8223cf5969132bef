"""The claims that show only when a worker opens a study's files."""

from dataclasses import dataclass, replace

from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine.study.fingerprint import Fingerprint, fingerprint_of
from calcarine.study.visit import Study as Visit
from calcarine_service.identity import others
from calcarine_service.identity.case import Case
from calcarine_service.identity.claims import Claim
from calcarine_service.identity.namesakes import Namesakes
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import reports
from calcarine_service.store.tables import Cause, Fate, Job, Source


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
                case.add(_unless_left_over(case, job, results, claim))
    if found.order and is_current and not case.was_decided(found.order):
        case.add(found.order)
    elif is_current and results.order and results.order.outcome == "matched":
        for row in case.since_the_decision:
            if row.source == Source.ORDER and row.doubt:
                row.fate = Fate.SET_ASIDE  # It was about an order that the study names no more.
    others.keep_fingerprints(case, found.fingerprints)
    others.compare_samples(case, job.arrival)
    others.compare_ids(case, results)
    case.settle()


def _unless_left_over(case: Case, job: Job, results: Results, claim: Claim) -> Claim:
    """Details in a zip are in doubt if the last zip of its name gave the very same."""
    if (
        claim.source != Source.ENCLOSED
        or not claim.person.is_named
        or case.verdict.patient.is_named
    ):
        return claim
    for study in Namesakes(case.session, case.store, job.arrival).studies[:1]:
        report = reports.newest(case.session, study.id, or_notice=False)
        if report and reports.results_of(case.store.folders, report).details == results.details:
            return replace(claim, doubt=Cause.DETAILS_REUSED, other_study_id=study.id)
    return claim
