"""Keeping a study's files, with other details laid over or under its own."""

import json
from collections.abc import Container
from pathlib import Path

from calcarine import InputError
from calcarine.details.files import read_details
from calcarine.details.model import OF_THE_ORDER, OF_THE_PATIENT, OTHER_PATIENT, Details
from calcarine.details.person import Person
from calcarine_service.store.folders import Folders
from calcarine_service.store.names import report_stem
from calcarine_service.store.originals import KeptFile, copy_to, keep_by_moving
from calcarine_service.store.rigs import OF_ONE_VISIT
from calcarine_service.store.tables import FileKind

_NONE = Details()


def keep_details(
    folders: Folders, stem: str, details: Details, kind: FileKind = FileKind.DETAILS
) -> KeptFile:
    with folders.workspace() as workspace:
        path = workspace / f"{report_stem(stem)}.study.json"
        path.write_text(json.dumps(details.given(), indent=1, ensure_ascii=False), encoding="utf-8")
        return keep_by_moving(folders, path, kind)


def for_person(details: Details, person: Person) -> Details:
    patient = details.patient.given() | person.plain()
    return Details.model_validate(details.given() | {"patient": patient})


def without_visit(details: Details) -> Details:
    """What holds for the rig and the files, whoever the patient is."""
    own = {*OF_ONE_VISIT, *OF_THE_ORDER, *OF_THE_PATIENT} - {"recordings"}
    given = details.without_sitting().given()
    given["cautions"] = [told for told in details.cautions if not told.startswith(OTHER_PATIENT)]
    return Details.model_validate({k: v for k, v in given.items() if k not in own})


def for_every_visit(of_rig: Details) -> Details:
    """An agent's details, less one patient's. Refusing them would hold up its recordings."""
    kept = of_rig.without_sitting()
    if kept == of_rig:
        return of_rig
    told = "The rig's details give fixation, impedances or phases of one visit; left out."
    return kept.model_copy(update={"cautions": (*kept.cautions, told)})


def keep_files(
    folders: Folders,
    stem: str,
    kinds: dict[Path, FileKind],
    *,
    above: Details = _NONE,
    beneath: Details = _NONE,
    shared: Container[Path] = (),
) -> tuple[KeptFile, ...]:
    """Files are moved from the scratch folder, except those `shared` with another study."""
    own = next((path for path, kind in kinds.items() if kind == FileKind.DETAILS), None)
    merged = []
    if above.given() or beneath.given():
        try:
            details = above.over(read_details(own) if own else _NONE).over(beneath)
        except InputError:
            # A faulty details file stays the study's, and its job will name the fault.
            if above.given():
                merged = [keep_details(folders, "form", above, FileKind.FORM)]
        else:
            merged = [keep_details(folders, stem, details)]
            kinds = kinds | ({own: FileKind.AMENDED} if own else {})
    with folders.workspace() as workspace:
        kept = [
            keep_by_moving(folders, copy_to(workspace, path) if path in shared else path, kind)
            for path, kind in kinds.items()
        ]
    return (*kept, *merged)
