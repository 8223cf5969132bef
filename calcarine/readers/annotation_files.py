"""EDF+ and BDF+ files of annotations alone, and the recording that each belongs to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from stat import S_ISREG

from calcarine.details.free_text import person_in_header
from calcarine.details.person import Person
from calcarine.errors import InputError
from calcarine.fileio.names import is_hidden, name_key
from calcarine.readers import limits
from calcarine.readers.edf_annotations import Timeline, read_timeline
from calcarine.readers.edf_header import Header, header_if_sound
from calcarine.recording import Recording

ALONE = (
    "it holds only annotations, and no signal. They join an EDF or BDF recording that comes with "
    "them, if it has the same start and patient, and a name that matches, as visit.edf and "
    "visit-events.edf do."
)
_ENDINGS = {".edf", ".bdf", ".rec", ".edf+", ".bdf+"}
_FIRST_LABEL = slice(256, 272)
# These words say what a file holds, and not which visit it is of.
_ROLE = re.compile(
    r"annot(ations?|s)?|events?|evts?|hypno(gram)?|mark(er)?s?|notes?|comments?|scor(ing|es?)"
    r"|stages?|eeg|psg|vep|signals?|data|raw|[eb]df"
)


@dataclass(frozen=True)
class _File:
    path: Path
    header: Header
    size: int

    @property
    def records(self) -> int:
        return (self.size - self.header.data_start) // self.header.record_bytes

    @property
    def visit(self) -> list[str]:
        """The words of its name that tell which visit it is of."""
        words = re.findall(r"[^\W\d_]+|\d+", name_key(self.path.stem))
        return [word for word in words if not _ROLE.fullmatch(word)]

    def timeline(self, records: int) -> Timeline:
        with self.path.open("rb") as file:
            return read_timeline(file, self.header, records)


def holds_only_annotations(path: Path) -> bool:
    """The first label rules out nearly every recording, whose header is then not read."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as start:
            if b"annotation" not in start.read(_FIRST_LABEL.stop)[_FIRST_LABEL].lower():
                return False
    except OSError:
        return False
    file = _opened(path)
    return file is not None and file.header.holds_only_annotations


def owners_among(paths: Iterable[Path]) -> dict[Path, Path]:
    """The recording of each file of annotations in one folder, where that is certain."""
    annotations, recordings = _sorted_out(paths)
    return {notes.path: owner for notes in annotations if (owner := _owner(notes, recordings))}


def annotation_files_of(path: Path) -> list[Path]:
    if path.suffix.lower() not in _ENDINGS or (own := _opened(path)) is None:
        return []
    annotations, recordings = _sorted_out(path.parent.iterdir())
    fitting = (notes for notes in annotations if _may_belong(notes, own))
    return [notes.path for notes in fitting if _owner(notes, recordings) == path]


def _sorted_out(paths: Iterable[Path]) -> tuple[list[_File], list[_File]]:
    """The files of annotations and, if there are any, the recordings that could have them."""
    named = sorted(p for p in paths if p.suffix.lower() in _ENDINGS and not is_hidden(p.name))
    alone = set(filter(holds_only_annotations, named))
    files = [file for path in named if alone and (file := _opened(path))]
    return [f for f in files if f.path in alone], [f for f in files if f.path not in alone]


def _owner(notes: _File, recordings: list[_File]) -> Path | None:
    fitting = [recording for recording in recordings if _may_belong(notes, recording)]
    fitting = [recording for recording in fitting if recording.visit == notes.visit] or fitting
    return fitting[0].path if len(fitting) == 1 else None


def with_annotations(recording: Recording, path: Path, source: Path) -> Recording:
    """The recording that was read from `path`, with the annotations in `source` on its clock."""
    own, notes = _opened(path), _opened(source)
    if own is None or notes is None:
        raise InputError(f"{source.name} changed while it was being read.")
    try:
        timeline = notes.timeline(notes.records)
    except InputError as error:
        raise InputError(f"of its annotations in {source.name}, {error}") from None
    shift_s = (_later_s(notes, own) or 0.0) + timeline.zero_s - own.timeline(1).zero_s
    events = [replace(e, onset_s=round(e.onset_s + shift_s, 9)) for e in timeline.events]
    limits.check_events(len(recording.events) + len(events))
    repair = f"The annotations in {source.name} were added ({len(events)})."
    conflicts = list(recording.conflicts)
    if notes.records < (notes.header.promised_records or 1):
        conflicts.append(f"{source.name} is cut short, so annotations may be missing.")
    return replace(
        recording,
        events=(*recording.events, *events),
        repairs=(*recording.repairs, repair, *timeline.repairs),
        conflicts=tuple(conflicts),
    )


def _may_belong(notes: _File, recording: _File) -> bool:
    """The times must agree, and so must the patient or else the files' names.

    Neither is enough alone: rigs use a name again, and anonymisers give every file one start.
    """
    later_s = _later_s(notes, recording)
    if later_s is None or later_s >= recording.records * recording.header.record_s:
        return False
    annotated = person_in_header(notes.header.patient, Person.of(recording.header.patient))
    recorded = person_in_header(recording.header.patient, annotated)
    if annotated.is_named:
        agrees = annotated.is_same(recorded) and not _are_numbered_apart(notes, recording)
    else:
        agrees = notes.visit == recording.visit and not annotated.differences(recorded)
    # Where the day is hidden, a patient's visits can be told apart only by name.
    if not agrees or (notes.header.started is None and notes.visit != recording.visit):
        return False
    return later_s >= 0 or later_s + _last_onset_s(notes) >= 0


def _are_numbered_apart(*files: _File) -> bool:
    """Whether their names count different visits, as `day1` and `day2` do."""
    numbers = ([int(word) for word in file.visit if word.isdecimal()] for file in files)
    return any(first != second for first, second in zip(*numbers, strict=False))


def _later_s(notes: _File, recording: _File) -> float | None:
    """How long after the recording the annotations' clock starts, if that can be known."""
    if notes.header.started and recording.header.started:
        return (notes.header.started - recording.header.started).total_seconds()
    return 0.0 if notes.header.start_text == recording.header.start_text else None


def _last_onset_s(notes: _File) -> float:
    try:
        timeline = notes.timeline(max(1, notes.records))
    except (OSError, InputError):
        return 0.0
    return timeline.zero_s + max((event.onset_s for event in timeline.events), default=0.0)


def _opened(path: Path) -> _File | None:
    """None for what is no EDF or BDF with a sound header."""
    try:
        status = path.stat()
        if not S_ISREG(status.st_mode):
            return None
        header = _header(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None
    return _File(path, header, status.st_size) if header else None


@lru_cache(maxsize=4096)
def _header(path: Path, size: int, modified_ns: int, changed_ns: int) -> Header | None:
    """Kept, since each recording of a folder asks about all the others."""
    return header_if_sound(path)
