"""Orthanc, a real PACS, on loopback."""

import json
from contextlib import contextmanager

from pydicom import dcmread

from tests.support.dcmtk import on_loopback
from tests.support.tools import system_program


@contextmanager
def orthanc(folder, port):
    """Gives a function that reads what it has kept, oldest first."""
    folder.mkdir()
    settings = {
        "StorageDirectory": str(folder / "stored"),
        "IndexDirectory": str(folder / "index"),
        "HttpServerEnabled": False,
        "DicomPort": port,
        "SyncStorageArea": False,
    }
    (folder / "orthanc.json").write_text(json.dumps(settings))

    def kept():
        files = [path for path in (folder / "stored").rglob("*") if path.is_file()]
        return [dcmread(path) for path in sorted(files, key=lambda path: path.stat().st_mtime_ns)]

    with on_loopback([system_program("Orthanc"), folder / "orthanc.json"], folder):
        yield kept
