"""Saving the files that a restored database does not know. None is reported unasked."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from calcarine.fileio.files import sha256_of
from calcarine_service.operation.copying import Contents
from calcarine_service.store.folders import Folders
from calcarine_service.store.names import safe_file_name


def recover(old_store: Path, contents: Contents, folders: Folders, target: Path) -> list[str]:
    """Put each lost study's reports in a folder, with its recordings under their own names.

    From the service's own store they are moved, since a new report could take a lost one's path.
    """
    known = {old_store / file.path for file in contents.files}
    reports = [path for path in old_store.glob("reports/*/*/[!.]*") if path not in known]
    originals = {p.name: p for p in old_store.glob("originals/*/[!.]*") if p not in known}
    places = {target / path.parent.name / path.name: path for path in reports}
    for report in reports:
        for name, sha256 in _inputs_of(report):
            if sha256 in originals:
                place = target / report.parent.name / safe_file_name(name)
                places.setdefault(place, originals[sha256])
    for path in set(originals.values()) - set(places.values()):
        places[target / "unnamed" / path.name] = path
    is_own = old_store == folders.store
    unreadable = {path for place, path in places.items() if not _save(path, place, link=is_own)}
    if is_own:
        for path in set(places.values()) - unreadable:
            path.unlink()
    told = [f"{path} is not in the backup, and cannot be read." for path in sorted(unreadable)]
    if places:
        told.append(
            f"Originals and reports that the database lacks are in {target}, by study: "
            f"{len(originals) + len(reports)} files. Upload the recordings that no rig sends "
            "again, each for the patient that its report names."
        )
    return told


def newer_in_outbox(contents: Contents, folders: Folders) -> list[str]:
    known = {file.sha256 for file in contents.files}
    newer = [path for path in folders.outbox.glob("*.pdf") if sha256_of(path) not in known]
    if not newer:
        return []
    return [
        f"Reports in the outbox that the database lacks: {len(newer)}. Each stays there until "
        f"another needs its name, and then moves to {folders.recovered / 'outbox'}."
    ]


def _inputs_of(report: Path) -> Iterator[tuple[str, str]]:
    if report.suffix == ".json":
        with suppress(OSError, ValueError, LookupError, TypeError):
            yield from json.loads(report.read_bytes())["provenance"]["inputs"]


def _save(path: Path, place: Path, *, link: bool) -> bool:
    """False if it cannot be read. A failure to write is raised."""
    try:
        path.open("rb").close()
    except OSError:
        return False
    place.parent.mkdir(parents=True, exist_ok=True)
    if link and not path.is_symlink():
        with suppress(OSError):  # a disk without hard links
            place.hardlink_to(path)
            return True
    shutil.copyfile(path, place)
    return True
