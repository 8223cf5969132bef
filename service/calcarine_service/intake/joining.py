"""Joining recordings that are uploaded together into one study, before any is a study alone."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.details.model import Condition, Details
from calcarine.details.person import Person
from calcarine.fileio.files import sha256_of
from calcarine.fileio.names import base_name, name_key
from calcarine.fileio.text import listed
from calcarine.readers import read_recording
from calcarine.readers.formats import is_zip
from calcarine.recording import Recording
from calcarine.study.discovery import StudyFiles
from calcarine.study.stimuli import Stimuli
from calcarine.study.stimuli.conditions import is_file
from calcarine.study.stimuli.names import completed
from calcarine_service.errors import Conflict
from calcarine_service.identity.pairing import CLINIC_DAY
from calcarine_service.store import Store, rigs
from calcarine_service.store.tables import Arrival, OriginalFile, Study, now


def joined(store: Store, parts: Sequence[StudyFiles], form: Details) -> StudyFiles:
    """The recordings that the form lists, as one study. A refusal stores nothing."""
    recordings = {name_key(path.name): path for part in parts for path in part.recordings}
    named = [name_key(base_name(name)) for name in form.recordings]
    if unsaid := [path.name for key, path in recordings.items() if key not in named]:
        raise InputError(f"Choose the eye of {listed(unsaid)} too, or send it apart.")
    if others := [n for n in form.recordings if name_key(base_name(n)) not in recordings]:
        raise InputError(f"{others[0]} is not a recording in this upload, so it has no eye.")
    for part in parts:
        if part.details or any(map(is_zip, part.recordings)):
            raise InputError(
                f"{part.recordings[0].name} has details of its own or is a zip, and so is a study "
                "already. Only bare recordings can be joined here."
            )
    readable = list(_readable(recordings.values(), form))
    if store.settings.trust_headers:
        _check_one_patient(readable)
    _check_one_visit(readable)
    with store.reading() as session:
        _check_not_reported(session, parts)
        rig = rigs.serving(session, form.rig, now())
    _check_eyes(recordings.values(), form, Details.model_validate(rig.defaults if rig else {}))
    in_order = tuple(recordings[key] for key in dict.fromkeys(named))
    companions = tuple(dict.fromkeys(path for part in parts for path in part.companions))
    return StudyFiles("+".join(path.stem for path in in_order), in_order, None, companions)


def _readable(paths: Iterable[Path], form: Details) -> Iterator[Recording]:
    for path in paths:
        # A file that cannot be read is stored all the same, and its job names the fault.
        with suppress(InputError):
            yield read_recording(path, form, lambda _: "", may_lack_channels=True)


def _check_one_visit(recordings: Iterable[Recording]) -> None:
    """Rigs use a name again, so one file may be left over from the patient before."""
    starts = sorted((r.started.replace(tzinfo=None), r.file) for r in recordings if r.started)
    if starts and starts[-1][0] - starts[0][0] > CLINIC_DAY:
        days = [f"{file} on {at:%Y-%m-%d at %H:%M}" for at, file in (starts[0], starts[-1])]
        raise Conflict(
            f"These files are not of one visit: they were recorded apart, {listed(days)}. "
            "Nothing was stored. Send them apart."
        )


def _check_one_patient(recordings: Iterable[Recording]) -> None:
    people = {recording.file: Person.of(recording.patient) for recording in recordings}
    for (first, one), (second, other) in combinations(people.items(), 2):
        if not one.may_be(other):
            raise Conflict(
                f"These files name different patients, and were not joined: {first} is of {one}, "
                f"and {second} of {other}. Nothing was stored. Send them apart."
            )


def _check_eyes(paths: Iterable[Path], form: Details, of_rig: Details) -> None:
    """A file's eye goes over all its markers, so no marker may be known as another eye's."""
    unsaid = form.model_copy(update={"conditions": (), "recordings": ()}).over(of_rig)
    for recording in _readable(paths, unsaid):
        whole = (c for c in form.conditions if c.recording and not c.marker)
        chosen = next((c.eye for c in whole if is_file(recording, c.recording or "")), None)
        for marker in Stimuli([recording], unsaid).markers if chosen else ():
            stated = marker.stated if marker.stated and marker.stated.marker else Condition()
            eye = completed(stated, marker.text, "", glasses_vary=False)[0].eye
            if marker.repeats and eye not in (None, chosen):
                source = "the rig's default" if stated.eye else "its name"
                raise InputError(
                    f"The eye chosen for {recording.file} is '{chosen}', but its marker "
                    f"{marker.text} is '{eye}' by {source}. Nothing was stored. Choose 'As its "
                    "markers say'. If they are wrong, correct them after the upload."
                )


def _check_not_reported(session: Session, parts: Sequence[StudyFiles]) -> None:
    """A part's own report could still be signed, beside the whole."""
    contents = [frozenset(map(sha256_of, part.paths)) for part in parts]
    if len(set(contents)) < len(contents):
        raise InputError("Two of these files are copies of one recording. Export each eye's again.")
    holders = [set.intersection(*(_holding(session, sha) for sha in own)) for own in contents]
    # One that holds every part is this study, sent before.
    whole = set.intersection(*holders)
    for part, ids in zip(parts, holders, strict=True):
        for study in session.scalars(select(Study).where(Study.id.in_(ids - whole))):
            if not (study.void or study.dismissed):
                raise Conflict(
                    f"{part.recordings[0].name} is already in the study '{study.name}'. Have a "
                    "physician or admin mark that as entered in error, or dismiss it if it failed. "
                    "Then join the files again."
                )


def _holding(session: Session, sha256: str) -> set[str]:
    holders = select(Arrival.study_id).join(OriginalFile).where(OriginalFile.sha256 == sha256)
    return set(session.scalars(holders))
