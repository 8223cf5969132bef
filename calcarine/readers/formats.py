"""The table of formats. A new format is one new module and one line here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from calcarine.details.model import Details
from calcarine.fileio.decoding import HEAD_BYTES
from calcarine.readers import dicom, edf, edf_header
from calcarine.readers.companions import Companion
from calcarine.readers.vendor import unread
from calcarine.recording import Recording

HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set", ".dat": ".lay"}
"""The endings of files that cannot be read without their header, and the header's."""

# Many makers use these endings, so the ending alone does not say which header is missing.
_SHARED_ENDINGS = {
    ".eeg": "BrainVision's, put its header, {stem}.vhdr (V-Amp: {stem}.ahdr),",
    ".dat": "Persyst's or Curry's, put its header, {stem}.lay or {stem}.dap,",
}
_RECORDING_SUFFIXES = {
    *(".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".eeg", ".fdt", ".lay", ".fif", ".zip"),
    *(".cnt", ".cdt", ".raw", ".xdf"),
    *(suffix for format in unread.UNREAD for suffix in format.suffixes),
}


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[bytes], bool]
    """Decides from the start of a file."""
    read: Callable[[Path, Details], Recording]
    """Raises InputError with a clause that can follow 'FILE cannot be read: '."""
    companions: Callable[[Path], list[Companion]] = lambda path: []
    is_short: Callable[[Path], bool] = lambda path: False
    confirms: Callable[[Path], bool] = lambda path: True
    """A closer look, where the start of a file cannot tell."""


_UNREAD = Format(
    "not read", lambda head: True, unread.refuse, unread.companions, confirms=unread.is_unread
)


def _formats() -> Iterator[Format]:
    """In the order in which they are tried. An EDF does not wait for the others to be imported."""
    yield Format("DICOM", dicom.recognises, dicom.read)
    yield Format("EDF, BDF", edf_header.looks_like_edf, edf.read_edf, is_short=edf.edf_is_short)
    from calcarine.readers import averages
    from calcarine.readers.text import acqknowledge, columns, labchart, openbci
    from calcarine.readers.vendor import (
        ant,
        brainvision,
        curry,
        eeglab,
        egi,
        fif,
        gdf,
        neuroscan,
        nihon_kohden,
        persyst,
        xdf,
    )

    yield from (
        Format("BrainVision", brainvision.recognises, brainvision.read, brainvision.companions),
        Format("EEGLAB", eeglab.recognises, eeglab.read, eeglab.companions),
        Format("Nihon Kohden", nihon_kohden.recognises, nihon_kohden.read, nihon_kohden.companions),
        Format("GDF", gdf.recognises, gdf.read),
        Format("FIF", fif.recognises, fif.read),
        Format("Persyst", persyst.recognises, persyst.read, persyst.companions),
        Format("Neuroscan CNT", neuroscan.recognises, neuroscan.read, is_short=neuroscan.is_short),
        Format("ANT Neuro CNT", ant.recognises, ant.read, ant.companions, ant.is_short),
        Format("XDF", xdf.recognises, xdf.read, is_short=xdf.is_short),
        Format("Curry", curry.recognises_header, curry.read_header, curry.header_companions),
        Format(
            "Curry",
            lambda head: True,
            curry.read,
            curry.companions,
            curry.is_short,
            curry.is_samples,
        ),
        Format("EGI raw", egi.recognises, egi.read, egi.companions, egi.is_short),
        _UNREAD,
        Format("LabChart text", labchart.recognises, labchart.read),
        Format("AcqKnowledge text", acqknowledge.recognises, acqknowledge.read),
        Format("OpenBCI", openbci.recognises, openbci.read),
        Format("averages", averages.recognises, averages.read, confirms=averages.confirms),
        Format("CSV, TSV", columns.recognises, columns.read),
    )


def _head(path: Path) -> bytes:
    if path.is_dir() and unread.is_unread(path):
        return b""
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def format_of(path: Path) -> Format | None:
    head = _head(path)
    return next((f for f in _formats() if f.recognises(head) and f.confirms(path)), None)


def is_zip(path: Path) -> bool:
    """Office documents are zips too, and are not meant."""
    head = _head(path)
    marks = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"word/", b"mimetype")
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not head[30:].startswith(marks)


def is_named_as_recording(path: Path) -> bool:
    return path.suffix.lower() in _RECORDING_SUFFIXES


def not_a_recording(path: Path) -> str:
    """Why a file of no known format cannot be read."""
    suffix = path.suffix.lower()
    if whose := _SHARED_ENDINGS.get(suffix):
        return (
            "its header is missing, or it is of a maker whose files Calcarine does not read. "
            f"If it is {whose.format(stem=path.stem)} in the same folder. If not, export it as EDF."
        )
    if header := HEADER_OF.get(suffix):
        return f"its header, {path.stem}{header}, is missing. Put it in the same folder."
    known = ", ".join(dict.fromkeys(format.name for format in _formats() if format is not _UNREAD))
    if suffix in (".xlsx", ".ods"):
        return (
            "it is not a recording. A workbook is read only as a table of averages, with a column "
            "of times that spans 0.1 to 2 s and is titled with their unit, as 'Time (ms)'."
        )
    return unread.by_ending(path) or (
        f"it is not a recording in a format that Calcarine reads ({known})."
    )
