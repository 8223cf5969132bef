"""Files that come in chunks. Each waits under its uploader and hash until a study claims it."""

import fcntl
import os
from collections.abc import Sequence
from pathlib import Path

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.fileio.files import sha256_of
from calcarine.readers.oversize import LARGE_BYTES, refuse_oversize
from calcarine_service.errors import Conflict
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.submission import Origin
from calcarine_service.intake.upload import accept_upload
from calcarine_service.store.folders import Folders
from calcarine_service.store.names import safe_file_name


def _part(folders: Folders, origin: Origin, sha256: str) -> Path:
    return folders.partial / f"{origin.token_id}-{origin.user_id}-{sha256}"


def received_bytes(folders: Folders, origin: Origin, sha256: str) -> int:
    try:
        return _part(folders, origin, sha256).stat().st_size
    except FileNotFoundError:
        return 0


def append(folders: Folders, origin: Origin, sha256: str, offset: int, chunk: bytes) -> int:
    folders.check_room(len(chunk))
    part = _part(folders, origin, sha256)
    with part.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if (held := os.fstat(file.fileno()).st_size) != offset:
            raise Conflict(f"The service holds {held} bytes of this file. Go on from there.")
        file.write(chunk)
    if offset < LARGE_BYTES:
        try:
            refuse_oversize(part, "The file")
        except InputError:
            _drop([part])
            raise
    return offset + len(chunk)


def accept_parts(
    intake: Intake,
    origin: Origin,
    files: Sequence[tuple[str, str]],
    beneath: Details,
    lead_s: float = 0,
) -> str:
    """`files` are names and hashes. The parts stay until the study is safe, or is refused."""
    folders = intake.store.folders
    parts = [_part(folders, origin, sha256) for _, sha256 in files]
    with folders.workspace() as workspace:
        paths = [workspace / safe_file_name(name) for name, _ in files]
        if len(set(paths)) < len(paths):
            raise InputError("The upload holds two files of one name. Send each once.")
        for (name, sha256), part, path in zip(files, parts, paths, strict=True):
            part.touch()
            if sha256_of(part) != sha256:
                part.unlink()
                raise Conflict(f"{name} is incomplete or fails its checksum. Send it again.")
            try:
                path.hardlink_to(part)
            except OSError:  # a volume without hard links
                part.replace(path)
        try:
            study_id = accept_upload(intake, origin, paths, beneath, lead_s)
        except InputError:
            _drop(parts)
            raise
    _drop(parts)
    return study_id


def _drop(parts: list[Path]) -> None:
    for part in parts:
        part.unlink(missing_ok=True)
