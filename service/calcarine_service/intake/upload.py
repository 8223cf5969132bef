"""An upload: the files of exactly one study, waiting in the scratch folder."""

from dataclasses import replace
from pathlib import Path

from calcarine import InputError
from calcarine.discovery import StudyFiles, details_stem, group_files, is_details_file
from calcarine_service.intake import earlier
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.submission import Origin, Submission, kinds_of
from calcarine_service.store.originals import keep_by_moving
from calcarine_service.store.tables import FileKind


def accept_upload(intake: Intake, token_id: int, paths: list[Path]) -> str:
    """Return the study's id, or raise InputError if the files do not make up one study."""
    origin = Origin(token_id=token_id)
    if len(paths) == 1 and is_details_file(paths[0]):
        return _accept_late_details(intake, origin, paths[0])
    study = _only_study(paths)
    folders = intake.store.folders
    kept = tuple(keep_by_moving(folders, path, kind) for path, kind in kinds_of(study).items())
    return intake.accept(Submission(origin, study.stem, kept))


def _accept_late_details(intake: Intake, origin: Origin, path: Path) -> str:
    with intake.store.reading() as session:
        recordings = earlier.described_by(session, origin, path)
    if not recordings:
        raise InputError(f"No recording was uploaded for {path.name}. Send the two together.")
    details = keep_by_moving(intake.store.folders, path, FileKind.DETAILS)
    return intake.accept(Submission(origin, details_stem(path), (*recordings, details)))


def _only_study(paths: list[Path]) -> StudyFiles:
    grouping = group_files(paths)
    if not grouping.studies:
        raise InputError("The upload holds no recording. Send it in the form field 'files'.")
    if len(grouping.studies) > 1:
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
