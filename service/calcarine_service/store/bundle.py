"""An arrival's originals as one zip, made as it is sent."""

import errno
import hashlib
import io
import zipfile
from collections.abc import Iterator

from calcarine_service.store import archives
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Arrival

_CHUNK_BYTES = 1 << 20
_DAMAGED = "a stored original is missing or changed; run 'calcarine doctor'"


class _Outgoing(io.RawIOBase):
    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, content: bytes) -> int:  # type: ignore[override]
        self._written.append(bytes(content))
        return len(content)

    def taken(self) -> bytes:
        content, self._written = b"".join(self._written), []
        return content


def zipped(folders: Folders, arrival: Arrival) -> Iterator[bytes]:
    """A file whose content has changed breaks the zip off, so that it is never taken for whole."""
    archives.check_reachable(folders, arrival.files)
    for file in arrival.files:
        path = folders.original(file.sha256)
        if not path.is_file() or path.stat().st_size != file.size_bytes:
            raise OSError(errno.EIO, _DAMAGED)
    return _chunks(folders, arrival)


def _chunks(folders: Folders, arrival: Arrival) -> Iterator[bytes]:
    outgoing = _Outgoing()
    with zipfile.ZipFile(outgoing, "w") as archive:
        for file in arrival.files:
            # Beside the details in force, it would give the recording two details files.
            name = file.name if file.kind.is_used else f"amended/{file.name}"
            entry = zipfile.ZipInfo(name, arrival.created_at.timetuple()[:6])
            entry.file_size, entry.external_attr = file.size_bytes, 0o600 << 16
            digest = hashlib.sha256()
            with folders.original(file.sha256).open("rb") as source, archive.open(entry, "w") as to:
                while chunk := source.read(_CHUNK_BYTES):
                    digest.update(chunk)
                    to.write(chunk)
                    yield outgoing.taken()
            if digest.hexdigest() != file.sha256:
                raise OSError(errno.EIO, _DAMAGED)
    yield outgoing.taken()
