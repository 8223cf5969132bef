"""The little that the agent knows of formats: what belongs to a recording, and when it is whole."""

import re
import unicodedata
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

_RECORDINGS = {
    *(".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".lay", ".fif", ".zip", ".dcm"),
    *(".cnt", ".cdt", ".raw", ".xdf"),
    # The service does not read these, but it keeps them and says how to export them.
    *(".trc", ".e", ".mff", ".poly5", ".abf", ".adicht", ".acq", ".erd"),
}
_TEXT = {".csv", ".tsv", ".txt", ".lvm"}
_SIDE_FILE = re.compile(
    r".*(\.(eeg|vmrk|amrk|fdt|dat|21e|pnt|cmt|cn2|cn3|11d|bft|egf|trd|vf2"
    r"|dap|dpa|dpo|rs3|cef|ceo|evt|trg|seg|epoc)"
    r"|_(events|channels|electrodes)\.tsv)",
    re.IGNORECASE,
)
_DETAILS = re.compile(r"(.*)\.study\.(?:ya?ml|json)(?:\.txt)?", re.IGNORECASE)
_NIHON_KOHDEN = re.compile(rb"EEG-\d{4}|QI-403|DAE-2100")
_BESIDE_NIHON_KOHDEN = (
    *(".21e", ".pnt", ".log"),
    *(".cmt", ".cn2", ".cn3", ".11d", ".bft", ".egf", ".evt", ".trd", ".vf2"),
)
_OTHER_OPENINGS = re.compile(
    rb"Version 3\.0\0|XDF:|RIFF.{4}CNT |RF64.{8}CNT |\* MICROMED|POLY SAMPLE FILE|BCI2000V"
    rb"|HeaderLen=|GALILEO EEG TRACE FILE|ATES MEDICA SOFT|@ {1,2}MFE?R |CFWB\x01",
    re.DOTALL,
)
_EDF, _BDF = b"0       ", b"\xffBIOSEMI"
# These words say what a file holds, and not which visit it is of.
_ROLE = re.compile(
    r"annot(ations?|s)?|events?|evts?|hypno(gram)?|mark(er)?s?|notes?|comments?|scor(ing|es?)"
    r"|stages?|eeg|psg|vep|signals?|data|raw|[eb]df"
)
_EDF_ENDINGS = (".edf", ".bdf", ".rec", ".edf+", ".bdf+")

MAX_BYTES = 8 * 1024**3
"""The service reads no larger file."""
WRONG_RATE = "CALCARINE_WRONG_RATE"
"""In the header's recording field, where `record` found that the clock contradicts the rate."""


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


def is_recording(path: Path, beside: Collection[str] = ()) -> bool:
    """`beside` holds the `name_key` of each file in its folder."""
    suffix = path.suffix.lower()
    if path.parent.suffix.lower() == ".mff":
        return path.name.lower() == "signal1.bin"  # one file stands for EGI's folder
    if suffix == ".dat" and name_key(f"{path.stem}.dap") in beside:
        return True  # Curry 7
    if is_side_file(path):
        return suffix in (".eeg", ".dat") and _starts_as_recording(path)
    return suffix in _RECORDINGS | _TEXT or _starts_as_recording(path)


def companions_of(path: Path, beside: Collection[str]) -> list[Companion]:
    """`beside` holds the `name_key` of each file in its folder."""
    stem, suffix = path.stem, path.suffix.lower()
    found = [
        Companion((f"{re.sub(r'_i?eeg$', '', stem)}_{table}.tsv", f"{stem}_{table}.tsv"))
        for table in ("events", "channels")
    ]
    if suffix == ".vhdr":
        found += _named_in_header(path, beside, {"DataFile": ".eeg", "MarkerFile": ".vmrk"})
    elif suffix == ".ahdr":
        found += _named_in_header(path, beside, {"DataFile": ".eeg", "MarkerFile": ".amrk"})
    elif suffix == ".cdt":
        found.append(Companion((f"{path.name}.dpa", f"{path.name}.dpo"), required=True))
        found.append(Companion((f"{path.name}.cef", f"{path.name}.ceo")))
    elif suffix == ".dat" and name_key(f"{stem}.dap") in beside:
        found += [Companion((stem + ending,), required=True) for ending in (".dap", ".rs3")]
        found.append(Companion((f"{stem}.cef", f"{stem}.ceo")))
    elif suffix == ".cnt" and _head(path, 4) in (b"RIFF", b"RF64"):
        found += [Companion((stem + ending,)) for ending in (".evt", ".trg", ".seg")]
    elif suffix == ".raw":
        found.append(Companion((f"{stem}.epoc",)))
    elif suffix == ".lay":
        found += _named_in_header(path, beside, {"File": ".dat"})
    elif suffix == ".set":
        found.append(Companion(_sample_files(path, beside)))
    elif suffix == ".eeg":
        found += [Companion((stem + ending,)) for ending in _BESIDE_NIHON_KOHDEN]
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


def is_named_as_edf(path: Path) -> bool:
    return path.suffix.lower() in _EDF_ENDINGS


def holds_only_annotations(path: Path) -> bool:
    """Whether it is an EDF+ or BDF+ file with no signal."""
    head = _head(path, 1024)
    if not head.startswith((_EDF, _BDF)) or not head[252:256].strip().isdigit():
        return False
    starts = range(256, 256 + 16 * int(head[252:256]), 16)
    return bool(starts) and all(b"annotation" in head[at : at + 16].lower() for at in starts)


def visit_in_name(path: Path) -> list[str]:
    """The words of a file's name that tell which visit it is of."""
    words = re.findall(r"[^\W\d_]+|\d+", name_key(path.stem))
    return [word for word in words if not _ROLE.fullmatch(word)]


def patient_and_start(edf: Path) -> bytes:
    head = _head(edf, 184)
    return head[8:88] + head[168:]


def has_wrong_rate(path: Path) -> bool:
    """Raises OSError: a file that cannot be read has not passed."""
    with path.open("rb") as file:
        head = file.read(168)
    return head.startswith((_EDF, _BDF)) and WRONG_RATE.encode() in head[88:]


def _starts_as_recording(path: Path) -> bool:
    head = _head(path, 132)
    known = _NIHON_KOHDEN.match(head) or _OTHER_OPENINGS.match(head)
    return head.startswith((_EDF, _BDF)) or head[128:] == b"DICM" or bool(known)


def _sample_files(dataset: Path, beside: Collection[str]) -> tuple[str, ...]:
    """A renamed EEGLAB dataset still names its old .fdt, legibly unless it is compressed."""
    own = name_key(f"{dataset.stem}.fdt")
    others = [name for name in beside if name.endswith(".fdt")]
    if own in others or not others:
        return (own,)
    content = _head(dataset, 4_000_000).replace(b"\0", b"").lower()
    named = [name for name in others if name.encode(errors="replace") in content]
    return tuple(sorted(named, key=len, reverse=True))


def _named_in_header(
    path: Path, beside: Collection[str], endings: dict[str, str]
) -> list[Companion]:
    content = _head(path, 64_000)
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    found = []
    for field, ending in endings.items():
        if match := re.search(rf"^ *{field} *= *(\S[^\r\n]*)", text, re.I | re.M):
            named, own = base_name(match[1]).replace("$b", path.stem), path.stem + ending
            # After a renaming, the name in the header may have passed to another patient's file.
            # Both then go, and the service says which is which; another header's file never does.
            other_header = name_key(PureWindowsPath(named).stem + path.suffix)
            is_taken = other_header != name_key(path.name) and other_header in beside
            names = (own,) if is_taken and name_key(own) not in beside else (named, own)
            found += [Companion(names, required=True), Companion((own,))]
    return found


def _head(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""  # the fault is reported when the file is read for sending
