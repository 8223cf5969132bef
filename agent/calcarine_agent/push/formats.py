"""The little that the agent knows of formats: what belongs to a recording, and when it is whole."""

import re
import unicodedata
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

_RECORDINGS = {".edf", ".bdf", ".gdf", ".vhdr", ".set", ".lay", ".fif", ".zip", ".dcm"}
_TEXT = {".csv", ".tsv", ".txt", ".lvm"}
_SIDE_FILE = re.compile(
    r".*(\.(eeg|vmrk|fdt|dat|21e|pnt)|_(events|channels|electrodes)\.tsv)", re.IGNORECASE
)
_DETAILS = re.compile(r"(.*)\.study\.(?:ya?ml|json)(?:\.txt)?", re.IGNORECASE)
_NIHON_KOHDEN = re.compile(rb"EEG-\d{4}|QI-403|DAE-2100")
_EDF, _BDF = b"0       ", b"\xffBIOSEMI"


@dataclass(frozen=True)
class Companion:
    names: tuple[str, ...]
    """The first that is there serves."""
    required: bool = False


def name_key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def base_name(name: str) -> str:
    return PureWindowsPath(name.strip()).name


def details_stem(path: Path) -> str | None:
    return match[1] if (match := _DETAILS.fullmatch(path.name)) else None


def is_side_file(path: Path) -> bool:
    return bool(details_stem(path) or _SIDE_FILE.fullmatch(path.name))


def is_recording(path: Path) -> bool:
    if is_side_file(path):
        return path.suffix.lower() == ".eeg" and _starts_as_recording(path)
    return path.suffix.lower() in _RECORDINGS | _TEXT or _starts_as_recording(path)


def companions_of(path: Path, beside: Collection[str]) -> list[Companion]:
    """`beside` holds the `name_key` of each file in its folder."""
    stem, suffix = path.stem, path.suffix.lower()
    found = [Companion((f"{re.sub(r'_i?eeg$', '', stem)}_events.tsv", f"{stem}_events.tsv"))]
    if suffix == ".vhdr":
        found += _named_in_header(path, {"DataFile": ".eeg", "MarkerFile": ".vmrk"})
    elif suffix == ".lay":
        found += _named_in_header(path, {"File": ".dat"})
    elif suffix == ".set":
        found.append(Companion(_sample_files(path, beside)))
    elif suffix == ".eeg":
        found += [Companion((stem + ending,)) for ending in (".21e", ".pnt", ".log")]
    return found


def is_short(path: Path) -> bool:
    """Whether a recording holds less than it promises, and so may yet grow."""
    head = _head(path, 140_000)
    if head.startswith(b"PK\x03\x04"):
        return not zipfile.is_zipfile(path)
    if not head.startswith((_EDF, _BDF)):
        return not head
    try:
        records, signals = int(head[236:244]), int(head[252:256])
        first, start = 256 + 216 * signals, 256 * (1 + signals)
        samples = sum(int(head[at : at + 8]) for at in range(first, first + 8 * signals, 8))
    except ValueError:
        return len(head) < 140_000
    width = 3 if head.startswith(_BDF) else 2
    # A recorder writes -1 as the number of records until it closes the file.
    return records <= 0 or path.stat().st_size < start + records * samples * width


def _starts_as_recording(path: Path) -> bool:
    head = _head(path, 132)
    return head.startswith((_EDF, _BDF)) or head[128:] == b"DICM" or bool(_NIHON_KOHDEN.match(head))


def _sample_files(dataset: Path, beside: Collection[str]) -> tuple[str, ...]:
    """A renamed EEGLAB dataset still names its old .fdt, legibly unless it is compressed."""
    own = name_key(f"{dataset.stem}.fdt")
    others = [name for name in beside if name.endswith(".fdt")]
    if own in others or not others:
        return (own,)
    content = _head(dataset, 4_000_000).replace(b"\0", b"").lower()
    named = [name for name in others if name.encode(errors="replace") in content]
    return tuple(sorted(named, key=len, reverse=True))


def _named_in_header(path: Path, endings: dict[str, str]) -> list[Companion]:
    content = _head(path, 64_000)
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return [
        Companion((base_name(match[1]).replace("$b", path.stem), path.stem + ending), required=True)
        for field, ending in endings.items()
        if (match := re.search(rf"^ *{field} *= *(\S[^\r\n]*)", text, re.I | re.M))
    ]


def _head(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""  # the fault is reported when the file is read for sending
