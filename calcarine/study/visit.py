"""A study: one visit, with its recordings and their details."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from calcarine.details.files import read_details
from calcarine.details.free_text import person_in_header
from calcarine.details.model import Details, Patient
from calcarine.details.person import Person
from calcarine.errors import InputError
from calcarine.fileio.files import sha256_of
from calcarine.fileio.names import base_name, name_key
from calcarine.fileio.text import listed, suggestion
from calcarine.readers import read_recording
from calcarine.readers.annotation_files import annotation_files_of
from calcarine.readers.formats import is_zip
from calcarine.readers.labels import channels_named
from calcarine.recording import Kind, Recording
from calcarine.results.document import OrderCheck
from calcarine.study.archive import unpack
from calcarine.study.discovery import details_for
from calcarine.study.own_marks import without_own_marks
from calcarine.study.stimuli import Stimuli

GivenDetails = Details | Mapping[str, Any] | str | PathLike[str] | None

_IDENTITY = {"id": "id", "name": "name", "birth_date": "date of birth", "sex": "sex"}


@dataclass(frozen=True)
class Study:
    recordings: tuple[Recording, ...]
    details: Details
    in_archives: tuple[Person, ...] = ()
    """Whom the details inside its zips name."""
    order: OrderCheck | None = None

    @cached_property
    def stimuli(self) -> Stimuli:
        return Stimuli(self.recordings, self.details)

    @property
    def simulated(self) -> bool:
        return bool(self.details.simulated) or any(r.simulated for r in self.recordings)

    @property
    def recorded_on(self) -> date | None:
        days = [r.started.date() for r in self.recordings if r.started]
        return self.details.recorded_on or min(days, default=None)

    @property
    def patient(self) -> Patient:
        """The details' patient, completed from the headers unless those name someone else."""
        given = self.details.patient
        person = Person.of(given)
        for recording in self.recordings:
            header = person_in_header(recording.patient, person)
            if not {"id", "name"} & {*person.differences(header)}:
                person = person.over(header)
        # A placeholder in the details stays only where nothing better is known.
        fields = given.model_dump() | {name: value for name, value in vars(person).items() if value}
        if given.age_years is None:
            fields["age_years"] = self._age_on_the_day(fields["birth_date"])
        return Patient.model_construct(**fields)

    def absent_channels(self) -> list[str]:
        """Those that the details give a use, and no recording has."""
        return [
            name
            for name, role in self.details.channels.items()
            if role != Kind.OTHER
            and not any(channels_named(r.channels, name) for r in self.recordings)
        ]

    def in_headers(self) -> list[Person]:
        """Whom the headers name: a person for each recording whose header says anything.

        A header of free text is searched for the id and name of the study's patient.
        """
        expected = Person.of(self.patient)
        people = (person_in_header(recording.patient, expected) for recording in self.recordings)
        return [person for person in people if person.plain()]

    def identity_conflicts(self) -> Iterator[str]:
        """Where the headers, or the dates, contradict what the report says of the patient."""
        patient = Person.of(self.patient)
        for recording in self.recordings:
            header = person_in_header(recording.patient, patient)
            for name in patient.differences(header):
                yield (
                    f"the patient's {_IDENTITY[name]} is {getattr(patient, name)} in this report "
                    f"but {getattr(header, name)} in {recording.file}"
                )
        born, day, stated = patient.birth_date, self.recorded_on, self.details.patient.age_years
        age = self._age_on_the_day(born)
        if born and day and born > day:
            yield f"the date of birth, {born}, is after the recording"
        elif stated is not None and age is not None and abs(stated - age) > 1.5:
            yield f"the age is given as {stated:g}, but the date of birth makes it {age:.0f}"

    def _age_on_the_day(self, born: date | None) -> float | None:
        day = self.recorded_on
        if born is None or day is None or not 0 <= (day - born).days < 125 * 365:
            return None
        years = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
        return float(years) if years >= 3 else round((day - born).days / 365.25, 2)


def details_of(recording: Path, given: Path | None = None) -> Details:
    """The details in the given file, or else in the one beside the recording, if any."""
    if given is None and recording.parent.is_dir():
        given = details_for(recording, recording.parent.iterdir())
    return read_details(given) if given else Details()


def details_given(details: GivenDetails, recording: Path | None) -> Details:
    """In any form that a script may give them; or else those beside the recording, if any."""
    if isinstance(details, Details):
        return details
    if isinstance(details, Mapping):
        return Details.parse(details, "The details")
    if details:
        return read_details(Path(details))
    return details_of(recording) if recording else Details()


def load_study(
    recordings: str | PathLike[str] | Iterable[str | PathLike[str]], details: GivenDetails = None
) -> Study:
    """Read one visit, from one path or several.

    `details` are a dict, a details object or a file's path. Without them, `<stem>.study.yaml`
    beside the first recording serves.

    Raises InputError, which names the file and the cause, if any part cannot be read.
    """
    if isinstance(recordings, str | PathLike):
        recordings = [recordings]
    paths = [Path(path) for path in recordings]
    return open_study(paths, details_given(details, next(iter(paths), None)), lambda _: Details())


def open_study(
    paths: list[Path],
    details: Details,
    defaults_for: Callable[[Details], Details],
    hash_of: Callable[[Path], str] = sha256_of,
    *,
    may_lack_channels: bool = False,
) -> Study:
    """`defaults_for` gives what fills in the details, once those inside any zip are known too.

    Unless it `may_lack_channels`, each channel that the details name must be in some recording.
    """
    named: list[Person] = []
    unpacked, present = [], {name_key(path.name) for path in paths}
    for archive in [path for path in paths if path.is_file() and is_zip(path)]:
        scratch, studies = unpack(archive)
        inside = [path for files in studies for path in files.recordings]
        if len(studies) > 1 and len(details.recordings) < len(inside):
            raise InputError(
                f"{archive.name} holds {len(studies)} studies ({listed(s.stem for s in studies)}). "
                "Send them apart or, if they are one visit, "
                "list them under 'recordings' in the details."
            )
        if studies[0].details:
            own = read_details(studies[0].details)
            details, named = details.over(own), [*named, Person.of(own.patient)]
        paths = [*(path for path in paths if path != archive), *inside]
        unpacked.append(scratch)
    annotations = [file for path in paths for file in annotation_files_of(path)]
    present |= {name_key(path.name) for path in (*paths, *annotations)}
    paths = [path for path in paths if path not in annotations]
    if missing := [n for n in details.recordings if name_key(base_name(n)) not in present]:
        raise InputError(
            f"The details list {listed(missing)} under 'recordings', but the study has only "
            f"{listed(path.name for path in paths)}. Add what is missing, or correct the name."
        )
    if not paths:
        raise InputError("A study needs at least one recording.")
    details = details.over(defaults_for(details))
    may_lack = may_lack_channels or len(paths) > 1
    read = (read_recording(path, details, hash_of, may_lack_channels=may_lack) for path in paths)
    recordings = tuple(replace(without_own_marks(one), keeps=unpacked) for one in read)
    if mistimed := [recording.file for recording in recordings if recording.wrong_rate]:
        raise InputError(
            f"The rig's clock contradicted the sampling rate of {listed(mistimed)}, so every time "
            "and frequency would be wrong. Mend the rig's hardware file, and record again."
        )
    study = Study(recordings, details, tuple(named))
    has_eeg = any(recording.averaged_from_ms is None for recording in recordings)
    if has_eeg and not may_lack_channels and (absent := study.absent_channels()):
        labels = [channel.label for recording in recordings for channel in recording.channels]
        raise InputError(
            f"The details name the channel '{absent[0]}', which is in none of "
            f"{listed(r.file for r in recordings)}. {suggestion(absent[0], labels)}"
        )
    return study
