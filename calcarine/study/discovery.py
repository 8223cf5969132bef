"""Which files belong together as a study."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from calcarine.details.files import read_details
from calcarine.errors import InputError
from calcarine.fileio.names import base_name, name_key
from calcarine.readers import companions_of, is_recording, may_be_recording
from calcarine.readers.annotation_files import owners_among
from calcarine.readers.companions import CURRY_HEADERS, Companion, by_name
from calcarine.readers.formats import HEADER_OF

# Windows hides known extensions, so Notepad's files often end in an unseen .txt.
_DETAILS = re.compile(r"(.*)\.study\.(?:ya?ml|json)(?:\.txt)?", re.IGNORECASE | re.DOTALL)
_NEVER_RECORDINGS = re.compile(
    r".*(\.(vmrk|amrk|21e|pnt|log|cmt|cn2|cn3|11d|bft|egf|trd|vf2"
    r"|dap|dpa|dpo|rs3|cef|ceo|evt|trg|seg)"
    r"|_(events|channels|electrodes)\.tsv|_eeg\.json)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StudyFiles:
    stem: str
    recordings: tuple[Path, ...]
    details: Path | None = None
    companions: tuple[Path, ...] = ()
    missing: tuple[str, ...] = ()
    """Names of files that the study needs and that were not among those given."""

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*self.recordings, *self.companions, *filter(None, [self.details]))


@dataclass(frozen=True)
class Grouping:
    studies: list[StudyFiles]
    strays: list[Path]
    """Details and companion files whose recording is not among those given."""


def is_details_file(path: Path) -> bool:
    return _DETAILS.fullmatch(path.name) is not None


def details_stem(path: Path) -> str:
    match = _DETAILS.fullmatch(path.name)
    return match[1] if match else path.stem


def details_for(recording: Path, candidates: Iterable[Path]) -> Path | None:
    """`a.study.yaml`, or `a.edf.study.yaml`, for `a.edf`."""
    files = sorted(filter(is_details_file, candidates))
    for same in (str, name_key):
        for stem in (recording.name, recording.stem):
            for path in files:
                if same(details_stem(path)) == same(stem):
                    return path
    return None


def group_files(paths: Iterable[Path]) -> Grouping:
    """Sort files into studies, folder by folder. An unreadable file is a study of its own."""
    folders: dict[Path, list[Path]] = {}
    for path in sorted(set(paths)):
        folders.setdefault(path.parent, []).append(path)
    studies = [study for files in folders.values() for study in _group_folder(files)]
    used = {path for study in studies for path in study.paths}
    return Grouping(studies, [p for files in folders.values() for p in files if p not in used])


def studies_among(paths: Iterable[Path]) -> tuple[list[StudyFiles], list[Path]]:
    """The studies in folders that hold other things too, and those other things."""
    grouping = group_files(paths)
    # Samples without their header, or the reverse, are a study that fails aloud.
    alone = [
        StudyFiles(path.stem, (path,))
        for path in grouping.strays
        if path.suffix.lower() in (".eeg", ".fdt", *CURRY_HEADERS)
    ]
    studies = [
        files for files in grouping.studies if any(map(may_be_recording, files.recordings))
    ] + alone
    used = {path for files in studies for path in files.paths}
    everything = [*grouping.strays, *(path for files in grouping.studies for path in files.paths)]
    return studies, sorted(set(everything) - used)


def _is_side_file(path: Path) -> bool:
    if is_details_file(path) or _NEVER_RECORDINGS.fullmatch(path.name):
        return True
    return path.suffix.lower() in HEADER_OF and not is_recording(path)


def _group_folder(files: list[Path]) -> list[StudyFiles]:
    beside = by_name(files)
    needs = {path: companions_of(path) for path in files if not _is_side_file(path)}
    for annotations, recording in owners_among(needs).items():
        needs[recording].append(Companion((annotations.name,)))
    claimed = {
        c.among(beside) for path, own in needs.items() for c in own if c.among(beside) != path
    }

    def with_companions(study: StudyFiles) -> StudyFiles:
        found = {c: c.among(beside) for path in study.recordings for c in needs[path]}
        missing = [c.names[0] for c, path in found.items() if c.required and path is None]
        companions = tuple(dict.fromkeys(filter(None, found.values())))
        # The details may list a file of annotations among the recordings.
        absent = [name for name in study.missing if name_key(name) not in by_name(companions)]
        return replace(study, companions=companions, missing=(*absent, *missing))

    recordings = [path for path in needs if path not in claimed]
    return list(
        map(with_companions, _with_details(recordings, list(filter(is_details_file, files))))
    )


def _with_details(recordings: list[Path], details_files: list[Path]) -> list[StudyFiles]:
    named = by_name(recordings)
    studies = []
    for details in details_files:
        names = [base_name(name) for name in grouped_names(details)]
        found = dict.fromkeys(named[key] for key in map(name_key, names) if key in named)
        if found:
            missing = tuple(name for name in names if name_key(name) not in named)
            studies.append(StudyFiles(details_stem(details), tuple(found), details, (), missing))
    grouped = {path for study in studies for path in study.paths}
    by_stem: dict[str, list[Path]] = {}
    for details in details_files:
        if details not in grouped:
            by_stem.setdefault(name_key(details_stem(details)), []).append(details)
    for path in recordings:
        if path not in grouped:
            near = [d for key in (path.name, path.stem) for d in by_stem.get(name_key(key), [])]
            studies.append(StudyFiles(_stem(path), (path,), details_for(path, near)))
    return studies


def _stem(recording: Path) -> str:
    """An MFF is a folder, and its files have the same names in every study."""
    in_mff = recording.parent.suffix.lower() == ".mff"
    return recording.parent.stem if in_mff else recording.stem


def grouped_names(details: Path) -> tuple[str, ...]:
    """The recordings that a details file lists as one study."""
    try:
        return read_details(details).recordings
    except InputError:
        # The study that these details belong to by name reports the fault.
        return ()
