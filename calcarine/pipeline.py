"""From a study to its results: the one path behind the command line and the workers."""

from collections import Counter
from typing import Any

from calcarine.analysis.artifacts.summary import summarise_artifacts
from calcarine.analysis.bands.measure import measure_bands
from calcarine.analysis.blinks.summary import summarise_blinks
from calcarine.analysis.correction import correct_blinks
from calcarine.analysis.excerpts import choose_excerpts
from calcarine.analysis.stimulation import with_stimulation
from calcarine.analysis.survey import Survey, survey
from calcarine.analysis.vep.measure import measure_vep
from calcarine.atlas.model import Atlas
from calcarine.conclusion import conclude
from calcarine.findings.input import input_findings
from calcarine.recording import Recording
from calcarine.results.amplitudes import without_amplitudes
from calcarine.results.base import NotAssessed
from calcarine.results.document import (
    PROTOCOLS,
    ChannelInfo,
    DicomSource,
    Gap,
    PatientInfo,
    Provenance,
    RecordingInfo,
    Results,
)
from calcarine.settings import Settings
from calcarine.study import Study
from calcarine.version import __version__


def analyse(study: Study, settings: Settings | None = None, atlas: Atlas | None = None) -> Results:
    """Run every analysis that applies. The same study, settings and atlas give the same results."""
    settings = settings or Settings()
    details = study.details
    surveys = [survey(recording, details, settings) for recording in study.recordings]
    surveys = with_stimulation(study, surveys)
    corrected, correction = correct_blinks(surveys, settings.artifacts.ocular_correction)
    calibrated = not any(recording.unit_doubt for recording in study.recordings)
    results = Results(
        simulated=study.simulated,
        patient=PatientInfo(**study.patient.model_dump()),
        recorded_on=study.recorded_on,
        details=details.given(),
        amplitude_unit="uV" if calibrated else "arbitrary",
        recordings=[describe(recording) for recording in study.recordings],
        blinks=summarise_blinks(surveys, settings.blinks),
        artifacts=summarise_artifacts(surveys, details.mains_hz),
        correction=correction,
        bands=measure_bands(corrected),
        vep=measure_vep(study, surveys, settings.vep),
        **_protocols(study, surveys, settings),
        excerpts=choose_excerpts(surveys),
        provenance=Provenance(
            version=__version__,
            inputs=[pair for recording in study.recordings for pair in recording.hashes],
            settings=settings.model_dump(mode="json", exclude={"report"}),
        ),
    )
    if not calibrated:
        results = without_amplitudes(results)
    return conclude(results, input_findings(study), settings, atlas)


def _protocols(study: Study, surveys: list[Survey], settings: Settings) -> dict[str, Any]:
    """Each analysis is imported only when it is chosen, so that other reports do not wait."""
    unasked = NotAssessed(reason="the details name no such stimulus")
    sections: dict[str, Any] = dict.fromkeys(PROTOCOLS.values(), unasked)
    match PROTOCOLS.get(study.details.stimulus.kind or ""):
        case "photic":
            from calcarine.analysis.photic.measure import measure_photic

            sections["photic"] = measure_photic(study, surveys, settings)
        case "reflex":
            from calcarine.analysis.reflex.measure import measure_reflex

            sections["reflex"] = measure_reflex(study, surveys, settings)
        case "colour":
            from calcarine.analysis.colour.measure import measure_colour

            sections["colour"] = measure_colour(study, surveys, settings.colour)
        case _ if any(survey.stimulated_s for survey in surveys):
            sections["photic"] = NotAssessed(
                reason="the marked flashes were left out of the background; "
                "give 'photic' as 'stimulus.kind' in the details to test for driving"
            )
    return sections


def is_slow(study: Study) -> bool:
    """Whether the analysis takes minutes, and so should not stand in the way of other reports."""
    return study.details.stimulus.kind == "colour"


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
        repairs=list(recording.repairs),
        dicom=DicomSource(**recording.dicom) if recording.dicom else None,
    )
