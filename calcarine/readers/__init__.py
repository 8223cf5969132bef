"""One way in for every format: `read_recording`."""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.files import sha256_of
from calcarine.fileio.names import shown_name
from calcarine.readers import annotation_files, bids, limits
from calcarine.readers.bids_channels import with_bids_channels
from calcarine.readers.companions import Companion, by_name
from calcarine.readers.completion import complete as complete
from calcarine.readers.formats import format_of, is_named_as_recording, is_zip, not_a_recording
from calcarine.readers.labels import channels_named
from calcarine.recording import Recording


def read_recording(
    path: Path,
    details: Details | None = None,
    hash_of: Callable[[Path], str] = sha256_of,
    *,
    may_lack_channels: bool = False,
) -> Recording:
    """Open a recording, recognised by its content. Samples are read when they are needed.

    With `may_lack_channels`, the details may also name the channels of other files.
    """
    try:
        return _read(path, details or Details(), hash_of, may_lack_channels)
    except InputError as error:
        raise type(error)(f"{path.name} cannot be read: {error}") from None
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror or error}.") from None


def is_short(path: Path) -> bool:
    """Whether a file holds less than its header promises, and so may still be growing."""
    try:
        if is_zip(path):
            return not zipfile.is_zipfile(path)
        format = format_of(path)
        return format.is_short(path) if format else path.stat().st_size == 0
    except (OSError, InputError):
        return False


def is_recording(path: Path) -> bool:
    try:
        return is_zip(path) or format_of(path) is not None
    except OSError:
        return False


def may_be_recording(path: Path) -> bool:
    """Whether a file is a recording, or is named like one and so deserves to be heard of."""
    return is_named_as_recording(path) or is_recording(path)


def companions_of(path: Path) -> list[Companion]:
    """Those that are known by their names. Files of annotations are known by their headers."""
    try:
        format = format_of(path)
        tables = [bids.table_beside(path, kind) for kind in ("events", "channels")]
        return [*format.companions(path), *tables, bids.sidecar_beside(path)] if format else []
    except (OSError, InputError):
        return []


def _read(
    path: Path, details: Details, hash_of: Callable[[Path], str], may_lack_channels: bool
) -> Recording:
    size = path.stat().st_size
    if size == 0:
        raise InputError("it is empty. Copy it again from the rig.")
    limits.check_size(size)
    format = format_of(path)
    if format is None:
        raise InputError(not_a_recording(path))
    if annotation_files.holds_only_annotations(path):
        raise InputError(annotation_files.ALONE)
    recording, beside = format.read(path, details), by_name(path.parent.iterdir())
    annotations = annotation_files.annotation_files_of(path)
    for source in annotations:
        recording = annotation_files.with_annotations(recording, path, source)
    channels = bids.table_beside(path, "channels").among(beside)
    recording = with_bids_channels(recording, channels, bids.sidecar_beside(path).among(beside))
    if may_lack_channels:
        own = {n: r for n, r in details.channels.items() if channels_named(recording.channels, n)}
        details = details.model_copy(update={"channels": own})
    events = bids.table_beside(path, "events").among(beside)
    recording = complete(recording, details, bids.read_events(events) if events else None)
    files = [path, *filter(None, (companion.among(beside) for companion in companions_of(path)))]
    hashes = tuple((shown_name(file.name), hash_of(file)) for file in (*files, *annotations))
    return replace(recording, file=shown_name(path.name), hashes=hashes)
