"""The patient's last visit, for a report to set beside today's values."""

from collections.abc import Iterator

from sqlalchemy.orm import Session

from calcarine.assessment.atlas.verdicts import is_same_rig
from calcarine.assessment.decided import as_decided
from calcarine.assessment.findings.background import why_no_rhythm
from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine.results.eeg import Bands
from calcarine.results.last_visit import EarlierResponse, LastVisit
from calcarine.results.vep import Response, Vep
from calcarine_service.review.studies import visits_of
from calcarine_service.store import reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Study


def last_visit(
    session: Session, folders: Folders, study: Study, results: Results
) -> LastVisit | None:
    """The newest earlier study that is surely this patient's, and has a value of today's kind.

    `results` are today's. Without the day of both recordings, neither is known to be the earlier.
    """
    if study.held or _may_be_anothers(study, results) or results.recorded_on is None:
        return None
    drawn, _ = visits_of(session, folders, study)
    for visit in reversed(drawn):
        if visit is study or not (report := reports.newest(session, visit.id, visit.version)):
            continue
        try:
            earlier = reports.results_of(folders, report)
        except OSError:
            return None  # Damage to an old report must not keep today's from being signed.
        if _may_be_anothers(visit, earlier):
            continue
        if found := beside(as_decided(earlier), results):
            return found
    return None


def _may_be_anothers(study: Study, results: Results) -> bool:
    """Striking the finding does not say whose recording it is."""
    return not study.confirmed and any(f.code == "patient_mismatch" for f in results.findings)


def beside(earlier: Results, today: Results) -> LastVisit | None:
    """What an earlier visit has to set beside today's, if anything."""
    if earlier.recorded_on is None or Person.of(earlier.patient).differences(
        Person.of(today.patient)
    ):
        return None
    if earlier.review and earlier.review.classification == "technically_inadequate":
        return None
    rig = earlier.details.get("rig")
    same_rig = rig is not None and is_same_rig(today.details.get("rig"), [rig])
    last = LastVisit(day=earlier.recorded_on, same_rig=same_rig)
    if isinstance(vep := today.vep, Vep):
        last = last.model_copy(update={"responses": list(_responses(earlier))})
        if any(last.response_like(vep.stimulus, response) for response in vep.responses):
            return last
        return None
    bands = earlier.bands
    if not isinstance(bands, Bands) or why_no_rhythm(earlier, bands):
        return None
    if bands.posterior_rhythm_hz is None:
        return None
    return last.model_copy(
        update={"posterior_rhythm_hz": bands.posterior_rhythm_hz, "eyes": bands.eyes}
    )


def _responses(results: Results) -> Iterator[EarlierResponse]:
    """Those of a known stimulus and eye that gave an answer beyond doubt."""
    vep = results.vep
    if not isinstance(vep, Vep) or vep.stimulus_assumed:
        return
    for response in vep.responses:
        if response.eye and response.response != "inconclusive" and not response.doubts:
            yield EarlierResponse(
                stimulus=vep.stimulus,
                check_arcmin=response.check_arcmin,
                eye=response.eye,
                p100_ms=response.p100_ms,
                amplitude_uv=_sure_amplitude_uv(response),
                time_zero=response.time_zero,
                absent=response.response == "absent",
                derivation=response.derivation,
                glasses_worn=response.glasses_worn,
                luminance_cd_m2=response.luminance_cd_m2,
            )


def _sure_amplitude_uv(response: Response) -> float | None:
    if response.amplitude_doubts:
        return None
    return response.amplitude_uv
