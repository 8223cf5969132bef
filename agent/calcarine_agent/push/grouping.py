"""Which files of a folder make a study. The rules are the service's."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from calcarine_agent.documents import read_fields
from calcarine_agent.errors import AgentError
from calcarine_agent.push import formats
from calcarine_agent.push.formats import name_key

_GROUP_FIELDS = ("recordings", "recording", "files", "file")


@dataclass(frozen=True)
class Study:
    recordings: tuple[Path, ...]
    companions: tuple[Path, ...]
    details: Path | None
    missing: tuple[str, ...]
    annotations: tuple[Path, ...] = ()
    """Those of the companions that are EDF+ files of annotations alone."""

    @property
    def recorded(self) -> tuple[Path, ...]:
        return (*self.recordings, *self.companions)

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*self.recorded, *filter(None, [self.details]))

    def apart(self) -> list["Study"]:
        """The study without its files of annotations, and then each of those by itself."""
        others = tuple(path for path in self.companions if path not in self.annotations)
        alone = [Study((path,), (), None, ()) for path in self.annotations]
        return [replace(self, companions=others, annotations=()), *alone]


def group(files: list[Path]) -> tuple[list[Study], list[Path]]:
    """The studies among one folder's files, and the side files that have no recording."""
    beside = {name_key(path.name): path for path in files}
    recordings = {name_key(path.name): path for path in files if formats.is_recording(path, beside)}
    studies, by_stem = [], dict[str, Path]()
    for details in files:
        if (stem := formats.details_stem(details)) is None:
            continue
        names = _grouped_names(details)
        if found := [recordings[key] for key in map(name_key, names) if key in recordings]:
            missing = [name for name in names if name_key(name) not in recordings]
            studies.append(_study(list(dict.fromkeys(found)), details, missing, beside))
        else:
            by_stem.setdefault(name_key(stem), details)
    grouped = {path for study in studies for path in study.recordings}
    for key, path in recordings.items():
        if path not in grouped:
            own = by_stem.get(key) or by_stem.get(name_key(path.stem))
            studies.append(_study([path], own, [], beside))
    used = {path for study in studies for path in study.paths}
    strays = [path for path in files if path not in used and formats.is_side_file(path)]
    return _with_annotations(studies), strays


def _with_annotations(studies: list[Study]) -> list[Study]:
    """Put each lone file of annotations with its recording. The service checks that it fits."""
    edfs = {path for study in studies for path in study.recordings if formats.is_named_as_edf(path)}
    annotations = set(filter(formats.holds_only_annotations, edfs))
    lone = [s.paths[0] for s in studies if len(s.paths) == 1 and s.paths[0] in annotations]
    if not lone:
        return studies
    owned = _by_owner(lone, edfs - annotations)
    joined = {path for paths in owned.values() for path in paths}
    found = []
    for study in studies:
        if own := tuple(path for each in study.recordings for path in owned.get(each, ())):
            found.append(replace(study, companions=study.companions + own, annotations=own))
        elif study.recordings[0] not in joined:
            found.append(study)
    return found


def _by_owner(annotations: list[Path], recordings: set[Path]) -> dict[Path, list[Path]]:
    """The owner is the only recording of that name or, with none, of that patient and start."""
    by_name: dict[tuple[str, ...], list[Path]] = {}
    by_header: dict[bytes, list[Path]] = {}
    for path in recordings:
        by_name.setdefault(tuple(formats.visit_in_name(path)), []).append(path)
        by_header.setdefault(formats.patient_and_start(path), []).append(path)
    owned: dict[Path, list[Path]] = {}
    for path in annotations:
        fitting = by_name.get(tuple(formats.visit_in_name(path)))
        fitting = fitting or by_header.get(formats.patient_and_start(path), [])
        if len(fitting) == 1:
            owned.setdefault(fitting[0], []).append(path)
    return owned


def _study(
    recordings: list[Path], details: Path | None, missing: list[str], beside: dict[str, Path]
) -> Study:
    companions: list[Path] = []
    for companion in (each for path in recordings for each in formats.companions_of(path, beside)):
        there = [beside[key] for key in map(name_key, companion.names) if key in beside]
        companions += [path for path in there[:1] if path not in (*recordings, *companions)]
        if companion.required and not there:
            missing.append(companion.names[0])
    return Study(tuple(recordings), tuple(companions), details, tuple(missing))


def _grouped_names(details: Path) -> list[str]:
    try:
        status = details.stat()
        return _names_in(details, status.st_size, status.st_mtime_ns)
    except (AgentError, OSError):
        return []  # it goes with the recording of its own name, and the service names the fault


@lru_cache(maxsize=50_000)
def _names_in(details: Path, size: int, modified_ns: int) -> list[str]:
    """Cached by size and time: a folder is grouped again whenever any file in it grows."""
    fields = read_fields(details, lenient=True)
    named: object = next(
        (value for key, value in fields.items() if key.lower() in _GROUP_FIELDS), []
    )
    names = named if isinstance(named, list) else [named]
    return [formats.base_name(name) for name in names if name and isinstance(name, str)]
