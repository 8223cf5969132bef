"""The traces that can be laid over one another: a study's own, and the patient's earlier ones."""

from collections.abc import Iterator

from pydantic import BaseModel
from sqlalchemy.orm import Session

from calcarine import Results
from calcarine.results.vep import Vep
from calcarine_service.review.studies import visits_of
from calcarine_service.store import reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Study

_EARLIER_VISITS = 6
_TIME_ZERO = {"marker": "timed from the marker"}


class Overlay(BaseModel):
    name: str
    note: str
    eye: str | None
    response: int | None = None
    """Its place among this study's responses."""
    is_run: bool = False
    has_sweeps: bool = False
    start_ms: float
    step_ms: float
    values: list[float]
    peak_ms: float | None
    doubted: bool


class Visit(BaseModel):
    study_id: str
    day: str
    overlays: list[Overlay]


def visits(session: Session, folders: Folders, study: Study, results: Results) -> list[Visit]:
    """This study first. An earlier one only if it is surely this patient's, in the same unit."""
    found = [Visit(study_id=study.id, day=study.day, overlays=list(_overlays(results, True)))]
    earlier = (
        [] if study.held else [v for v in visits_of(session, folders, study)[0] if v is not study]
    )
    for visit in reversed(earlier):
        report = reports.newest(session, visit.id, visit.version)
        if report and len(found) <= _EARLIER_VISITS:
            theirs = reports.results_of(folders, report)
            overlays = list(_overlays(theirs, False))
            if overlays and theirs.amplitude_unit == results.amplitude_unit == "uV":
                found.append(Visit(study_id=visit.id, day=visit.day, overlays=overlays))
    return found


def _overlays(results: Results, is_own: bool) -> Iterator[Overlay]:
    if not isinstance(vep := results.vep, Vep):
        return
    for place, response in enumerate(vep.responses):
        if (trace := response.trace) is None:
            continue
        about = (vep.stimulus.replace("_", " "), response.derivation)
        whole = Overlay(
            name=response.name,
            note=", ".join(filter(None, (*about, _TIME_ZERO.get(response.time_zero)))),
            eye=response.eye,
            response=place if is_own else None,
            has_sweeps=is_own and not response.is_exported,
            start_ms=trace.start_ms,
            step_ms=trace.step_ms,
            values=trace.average,
            peak_ms=response.p100_ms,
            doubted=bool(response.doubts),
        )
        yield whole
        for number, values in enumerate(trace.replicates if is_own else ()):
            run = response.runs[number] if number < len(response.runs) else None
            own = {"name": run.name if run else f"replicate {number + 1}", "note": ""}
            yield whole.model_copy(
                update=own
                | {"is_run": True, "has_sweeps": False, "values": values, "peak_ms": None}
            )
