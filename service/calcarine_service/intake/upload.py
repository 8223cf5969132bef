"""An upload: the files of exactly one study, waiting in the scratch folder."""

from dataclasses import replace
from pathlib import Path

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.readers.annotation_files import ALONE, holds_only_annotations
from calcarine.study.discovery import StudyFiles, details_stem, group_files, is_details_file
from calcarine_service.identity.arriving import Manner
from calcarine_service.intake import late_details
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.submission import Origin, Submission, kinds_of
from calcarine_service.store.layers import keep_files
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import FileKind, Way


def accept_upload(
    intake: Intake,
    origin: Origin,
    paths: list[Path],
    beneath: Details | None = None,
    lead_s: float = 0,
) -> str:
    """Return the study's id, or raise InputError if the files do not make up one study.

    `lead_s` is how long before the recording its details file was saved, if that is known.
    """
    earlier_files: tuple[KeptFile, ...] = ()
    if len(paths) == 1 and is_details_file(paths[0]):
        stem, kinds = details_stem(paths[0]), {paths[0]: FileKind.DETAILS}
        with intake.store.reading() as session:
            earlier_files = late_details.described_by(session, origin, paths[0])
        if not earlier_files:
            raise InputError(
                f"No recording was uploaded for {paths[0].name}. Send the two together."
            )
    else:
        study = _only_study(paths)
        stem, kinds = study.stem, kinds_of(study)
    kept = keep_files(intake.store.folders, stem, kinds, beneath=beneath or Details())
    manner = Manner(has_file=FileKind.DETAILS in kinds.values(), lead_s=lead_s)
    way = Way.ALONE if earlier_files else Way.TOGETHER
    return intake.accept(Submission(origin, stem, (*earlier_files, *kept), way, manner))


def _only_study(paths: list[Path]) -> StudyFiles:
    grouping = group_files(paths)
    if not grouping.studies:
        raise InputError("The upload holds no recording. Send it in the form field 'files'.")
    if len(grouping.studies) > 1:
        for path in (path for study in grouping.studies for path in study.recordings):
            if holds_only_annotations(path):
                raise InputError(f"{path.name} does not fit a recording in this upload: {ALONE}")
        raise InputError(
            f"The upload holds {len(grouping.studies)} studies. Send one at a time, or add a "
            "details file that groups the recordings under 'recordings'."
        )
    study, strays = grouping.studies[0], grouping.strays
    if study.details is None and len(strays) == 1 and is_details_file(strays[0]):
        return replace(study, details=strays[0])  # sent together, so the stems need not match
    if strays:
        raise InputError(f"{strays[0].name} does not belong to the recording in this upload.")
    if study.missing:
        raise InputError(f"The upload lacks {', '.join(study.missing)}. Send all files together.")
    return study
