"""From a study to its results: the one path behind the command line and the workers."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from calcarine.analysis.artifacts.summary import summarise_artifacts
from calcarine.analysis.bands.measure import measure_bands
from calcarine.analysis.blinks.summary import summarise_blinks
from calcarine.analysis.correction import correct_blinks
from calcarine.analysis.episodes.summary import summarise_episodes, summarise_voltage
from calcarine.analysis.excerpts import choose_excerpts
from calcarine.analysis.heart import measure_heart
from calcarine.analysis.hyperventilation import measure_hyperventilation
from calcarine.analysis.quality import Quality, assess_study
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.conclusion import conclude
from calcarine.assessment.findings.input import input_findings
from calcarine.cores import beside
from calcarine.recording import Recording
from calcarine.results.amplitudes import without_amplitudes
from calcarine.results.base import Assessed, NotAssessed
from calcarine.results.document import (
    ChannelInfo,
    DicomSource,
    Gap,
    Note,
    PatientInfo,
    Provenance,
    RecordingInfo,
    Results,
)
from calcarine.results.protocols import PROTOCOLS, ProtocolKey, protocol_of
from calcarine.settings import Settings
from calcarine.study.stimuli.notes import notes_of, tells_of_an_event
from calcarine.study.visit import Study
from calcarine.version import __version__


def analyse(study: Study, settings: Settings | None = None, atlas: Atlas | None = None) -> Results:
    """Run every analysis that applies. The same study, settings and atlas give the same results."""
    settings = settings or Settings()
    details = study.details
    qualities = assess_study(study, settings)
    protocols: Callable[[], dict[str, Any]] = partial(_protocols, study, qualities, settings)
    # Without stimuli there is nothing to do, and the bands have more use for the second core.
    if study.stimuli.trains:
        # Both processes will need its modules, and can share what is imported before they part.
        import_module(f"calcarine.analysis.{protocol_of(details.stimulus.kind)}.measure")
        protocols = beside(protocols)
    corrected, correction = correct_blinks(qualities, settings.artifacts.ocular_correction)
    bands = measure_bands(corrected)
    artifacts = summarise_artifacts(qualities, details.mains_hz)
    calibrated = not any(recording.unit_doubt for recording in study.recordings)
    results = Results(
        simulated=study.simulated,
        patient=PatientInfo(**study.patient.model_dump()),
        recorded_on=study.recorded_on,
        details=details.given(),
        order=study.order,
        amplitude_unit="uV" if calibrated else "arbitrary",
        recordings=[describe(recording) for recording in study.recordings],
        heart=measure_heart(study),
        phases=[phase for quality in qualities for phase in quality.course.phases],
        hyperventilation=measure_hyperventilation(qualities, settings.bands),
        blinks=summarise_blinks(qualities, settings.blinks, artifacts),
        artifacts=artifacts,
        episodes=summarise_episodes(qualities),
        voltage=summarise_voltage(qualities),
        correction=correction,
        bands=bands,
        excerpts=choose_excerpts(qualities, bands),
        **protocols(),
        provenance=Provenance(
            version=__version__,
            inputs=[pair for recording in study.recordings for pair in recording.hashes],
            settings=settings.model_dump(mode="json", exclude={"report", "hl7"}),
        ),
    )
    if not calibrated:
        results = without_amplitudes(results)
    return conclude(results, input_findings(study), settings, atlas)


Section = Assessed | NotAssessed


# Each analysis is imported only when it is chosen, so that other reports do not wait for it.
def _vep(study: Study, qualities: list[Quality], settings: Settings) -> Section:
    from calcarine.analysis.vep.measure import measure_vep

    return measure_vep(study, qualities, settings.vep)


def _photic(study: Study, qualities: list[Quality], settings: Settings) -> Section:
    from calcarine.analysis.photic.measure import measure_photic

    return measure_photic(study, qualities, settings)


def _reflex(study: Study, qualities: list[Quality], settings: Settings) -> Section:
    from calcarine.analysis.reflex.measure import measure_reflex

    return measure_reflex(study, qualities, settings)


def _colour(study: Study, qualities: list[Quality], settings: Settings) -> Section:
    from calcarine.analysis.colour.measure import measure_colour

    return measure_colour(study, qualities, settings.colour)


ANALYSES: dict[ProtocolKey, Callable[[Study, list[Quality], Settings], Section]] = {
    "vep": _vep,
    "photic": _photic,
    "reflex": _reflex,
    "colour": _colour,
}


def _protocols(study: Study, qualities: list[Quality], settings: Settings) -> dict[str, Any]:
    """Every protocol's section: results for the chosen one and marked flashes, or why not."""
    kind = study.details.stimulus.kind
    reasons = dict.fromkeys(PROTOCOLS, "the details name no such stimulus")
    if kind:
        reasons["vep"] = f"the stimulus is {kind.replace('_', ' ')}"
    chosen = {protocol_of(kind)}
    if any(quality.course.flashes for quality in qualities):
        chosen.add("photic")
    return {
        key: ANALYSES[key](study, qualities, settings)
        if key in chosen
        else NotAssessed(reason=reason)
        for key, reason in reasons.items()
    }


def is_slow(study: Study) -> bool:
    return PROTOCOLS[protocol_of(study.details.stimulus.kind)].slow


def describe(recording: Recording) -> RecordingInfo:
    return RecordingInfo(
        file=recording.file,
        format=recording.format,
        started=recording.started,
        duration_s=round(recording.duration_s, 9),
        missing_s=recording.missing_s,
        channels=[
            ChannelInfo(
                label=channel.label,
                site=channel.site,
                reference=channel.reference,
                kind=str(channel.kind),
                rate_hz=round(channel.rate_hz, 9),
                unit=channel.unit,
            )
            for channel in recording.channels
        ],
        gaps=[Gap(start_s=start_s, length_s=length_s) for start_s, length_s in recording.gaps],
        markers=dict(Counter(event.text for event in recording.events).most_common(200)),
        notes=[
            Note(
                onset_s=n.onset_s,
                duration_s=n.duration_s,
                text=n.text[:300],
                clinical=tells_of_an_event(n.text),
            )
            for n in notes_of(recording)
        ],
        repairs=list(recording.repairs),
        dicom=DicomSource(**recording.dicom) if recording.dicom else None,
    )
