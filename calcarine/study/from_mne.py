"""A study from a recording that is open in MNE."""

from typing import TYPE_CHECKING

from calcarine.errors import InputError
from calcarine.fileio.names import base_name, name_key
from calcarine.fileio.text import listed
from calcarine.readers.vendor.raw_in_memory import file_of, read_raw
from calcarine.study.own_marks import without_own_marks
from calcarine.study.visit import GivenDetails, Study, details_given

if TYPE_CHECKING:
    from mne.io import BaseRaw


def study_from_mne(raw: "BaseRaw", details: GivenDetails = None) -> Study:
    """One visit from an MNE Raw, as it is now. The Raw is not changed, and need not be preloaded.

    `details` are a dict, a details object or a file's path. Without them, `<stem>.study.yaml`
    beside the Raw's file serves. Raises InputError, which names the cause.
    """
    settled = details_given(details, file_of(raw))
    recording = without_own_marks(read_raw(raw, settled))
    if others := [
        name for name in settled.recordings if name_key(base_name(name)) != name_key(recording.file)
    ]:
        raise InputError(
            f"The details list {listed(others)} under 'recordings', but the study has only the "
            f"Raw, '{recording.file}'. Leave that field out, or give the files to load_study."
        )
    return Study((recording,), settled)
