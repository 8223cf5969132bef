"""A healthy control's eyes, from the results of their study."""

from calcarine.analysis.vep.doubts.raising import doubts_of
from calcarine.assessment.atlas.controls import Control
from calcarine.errors import InputError
from calcarine.results.document import Results
from calcarine.results.vep import Response, Vep


def controls_of(results: Results, subject: str) -> tuple[list[Control], list[str]]:
    """And each response that is left out, with the reason. Raises if the study is of no use."""
    vep, patient = results.vep, results.patient
    if not isinstance(vep, Vep):
        raise InputError(f"it has no VEP: {vep.reason}")
    if vep.stimulus_assumed:
        raise InputError("its details need 'stimulus.kind'")
    if patient.age_years is None:
        raise InputError("its details need the control's age")
    stimulus = results.details.get("stimulus", {})
    controls = [
        Control.model_construct(
            subject=subject,
            age_years=patient.age_years,
            sex=patient.sex,  # type: ignore[arg-type]
            eye=response.eye,
            kind=vep.stimulus,
            check_arcmin=response.check_arcmin,
            p100_ms=response.p100_ms,
            amplitude_uv=response.amplitude_uv if response.at_oz else None,
            rig=results.details.get("rig"),
            luminance_cd_m2=response.luminance_cd_m2,
            contrast_percent=stimulus.get("contrast_percent"),
            display=stimulus.get("display"),
            simulated=results.simulated,
            time_zero="marker" if response.time_zero == "marker" else "light",
            delay_ms=response.delay_ms,
        )
        for response in vep.responses
        if response.eye and response.p100_ms and not _fault(vep, response)
    ]
    return controls, [f"{r.name}: {fault}" for r in vep.responses if (fault := _fault(vep, r))]


def _fault(vep: Vep, response: Response) -> str | None:
    if response.p100_ms is None:
        return response.reason or "it has no peak"
    # An atlas that judged the study may have passed over a rival, which matters to a new one.
    doubts = [*response.doubts, *doubts_of(response, vep.peak_name, None, None)]
    # A healthy control is known to have a response.
    if doubt := next((doubt for doubt in doubts if doubt.code != "untested"), None):
        return f"in doubt, because {doubt.seen}"
    with_glasses = [(r.eye, r.check_arcmin) for r in vep.responses if r.glasses_worn]
    if response.glasses_worn is False and (response.eye, response.check_arcmin) in with_glasses:
        return "it is without the glasses that the control wears, and blur delays a response"
    if vep.stimulus != "flash" and response.check_arcmin is None:
        return "the check size is not given"
    return None if response.eye else "the eye is not given"
