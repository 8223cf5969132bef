"""Which files belong together as a study."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from calcarine.details.files import read_details
from calcarine.errors import InputError

# Windows hides known extensions, so Notepad's files often end in an unseen .txt.
_DETAILS = re.compile(r"(.*)\.study\.(?:ya?ml|json)(?:\.txt)?", re.IGNORECASE | re.DOTALL)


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


def name_key(name: str) -> str:
    """File names compare as on Windows and macOS, where they are typed."""
    return unicodedata.normalize("NFC", name).casefold()


def base_name(typed: str) -> str:
    """The last part of a path that a file or a person gave, whichever slash it uses."""
    return re.split(r"[\\/]", typed)[-1]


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


def _group_folder(files: list[Path]) -> list[StudyFiles]:
    details_files = [path for path in files if is_details_file(path)]
    recordings = [path for path in files if not is_details_file(path)]
    by_name = {name_key(path.name): path for path in recordings}
    studies = []
    for details in details_files:
        names = [base_name(name) for name in _grouped_names(details)]
        found = dict.fromkeys(by_name[key] for key in map(name_key, names) if key in by_name)
        if found:
            missing = tuple(name for name in names if name_key(name) not in by_name)
            studies.append(StudyFiles(details_stem(details), tuple(found), details, (), missing))
    grouped = {path for study in studies for path in study.paths}
    by_stem: dict[str, list[Path]] = {}
    for details in details_files:
        if details not in grouped:
            by_stem.setdefault(name_key(details_stem(details)), []).append(details)
    for path in recordings:
        if path not in grouped:
            near = [d for key in (path.name, path.stem) for d in by_stem.get(name_key(key), [])]
            studies.append(StudyFiles(path.stem, (path,), details_for(path, near)))
    return studies


def _grouped_names(details: Path) -> tuple[str, ...]:
    try:
        return read_details(details).recordings
    except InputError:
        # The study that these details belong to by name reports the fault.
        return ()
