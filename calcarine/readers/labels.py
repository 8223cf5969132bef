"""From a channel's label to its kind, electrode and reference."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

from calcarine.errors import InputError
from calcarine.fileio.text import key_of, suggestion
from calcarine.recording import Channel, Kind
from calcarine.recording.electrodes import EARS, site_named
from calcarine.recording.units import voltage_unit

# Tried in order on each word of a label, before any word is taken for an electrode.
_WORDS = {
    Kind.ECG: r"([LR]|POL)?(ECG|EKG)[A-Z]{0,3}\d*([A-Z]|REF)?|HEART|CARDIO|CARDIAC"
    r"|ELE[CK]TRO[CK]ARDIOGRAMM?",
    Kind.EOG: r"[VHLR]?EOG[A-Z]{0,2}\d*|LOC|ROC|PG[12]|[LS]O[12]|IO[12]?|VEO[ULG]?|HEO[LRG]?"
    r"|LUC|RLC|EYE",
    Kind.EMG: r"[LR]?EMG[A-Z]?\d*|CHIN[\dZLR]?|SUBMENTAL|ORBICULARIS|[LR]?LEG\d*",
    Kind.PHOTODIODE: r"PHOTO(DIODE|CELL|SENSOR)?\d*|DIODE",
    Kind.TRIGGER: r"D?TRIG(GER)?S?\d*|TRG\d*|STATUS|STIM?(ULUS)?\d*|MARK(ER)?S?\d*|EVENTS?|MKR"
    r"|TTL\d*|PHOTIC|PUFF",
    Kind.IR: r"IR\d*|INFRARED",
    Kind.OTHER: r"S[AP]O2|OSAT|PLETH|PULSE|RESP\w*|TEMP\w*|AIRFLOW|FLOW|SNORE|THOR\w*|ABDO\w*"
    r"|CHEST|HR|GSR\d*|EDA|PPG\d*|ACC\w*|GYRO\w*|DC\d+|BP\d*|E?T?CO2|AUX\d*|MISC\d*|ERG\d*|MEG"
    r"|ECOG|SEEG|LIGHT|LUX|SOUND|TONE|TIME\w*|COUNTER|INDEX|BATTERY|CQ|QUALITY|IMP\w*|POW"
    r"|DELTA|THETA|ALPHA|BETA|GAMMA|IBI|BURSTS|SUPPR|GND|GROUND"
    r"|SAT|SATURATION|PRESSURE|POWER|RESISTANCE|Q",
}
_NAMELESS_EEG = re.compile(
    # Emotiv puts "EEG." before every column of its stream, the battery's charge among them.
    r"(EEG|EXG ?CHANNEL|CH|CHAN|CHANNEL|ELECTRODE|E)[ _.-]*\d+|EEG\b(?!\.[A-Z]).*"
)
_EMOTIV_MARKERS = {"markervalueint", "eegmarkerhardware"}
_ABOUT_MARKERS = {"eventdate", "eventduration"}
_NUMBERING = re.compile(r"^((EEG|CH|CHAN|CHANNEL) ?)?\d+ (?=[A-Z])")
# Micro, and the Cyrillic letters that look like Latin ones.
_LOOKALIKES = str.maketrans("ΜАСМОРТ", "UACMOPT")
_ECG_OTHERWISE = re.compile(r"[ЭЕ]КГ|ΗΚΓ|心[电電]|심전도|\bE\.[CK]\.G")
_REFERENCES = {
    "LE": "ears", "A12": "ears", "A1A2": "ears", "M1M2": "ears", "LM": "ears",
    "AV": "average", "AVG": "average", "AVE": "average", "AR": "average", "CAR": "average",
    "AVERAGE": "average", "AVEREF": "average",
}  # fmt: skip
_NOT_AT = {"BETWEEN", "NEAR", "ANTERIOR", "POSTERIOR", "BEHIND", "ABOVE", "BELOW", "GROUND", "GND"}
"""With one of these words, the electrode that a text names may not be the reference."""
# Equidistant caps count from the forehead back: 0Z, 1L and 2RB, or Z1, L1 and RB2.
_EQUIDISTANT = (re.compile(r"\d\d?(Z|[LR][A-E]?)"), re.compile(r"(Z|[LR][A-ELR]?)\d\d?Z?"))
_NOISE = {"EEG", "POL", "RAW", "REF", "ORG", "UV", "MV", "V", "G2"}


def identify_channels(channels: Sequence[Channel], roles: Mapping[str, str]) -> tuple[Channel, ...]:
    """Give each channel a kind, and EEG channels their electrodes. `roles` win over labels."""
    check_named(channels, roles)
    numbered = _numbered_contacts([channel.label for channel in channels])
    siteless = _siteless([channel.label for channel in channels])
    stated = (replace(c, reference=reference_named(c.reference or "")) for c in channels)
    found = [_identified(channel, numbered, siteless) for channel in stated]
    for name, role in roles.items():
        for index in channels_named(channels, name):
            found[index] = _with_role(found[index], role)
    return tuple(c if c.kind is Kind.EEG else replace(c, reference=None) for c in found)


def reference_named(text: str) -> str | None:
    """The electrode, `ears` or `average` that a file states as a reference, if it is plain.

    Files state it as a label or in words: `Fz`, `A1+A2`, `placed on Cz`, `left mastoid`.
    """
    words = _words(text)
    if _NOT_AT.intersection(words):
        return None
    named = {name for word in words if (name := site_named(word) or _REFERENCES.get(word))}
    if not named & EARS and (ear := re.search(r"\b(MASTOID|EAR(?:LOBE)?)S?\b", " ".join(words))):
        letter = "M" if ear[1] == "MASTOID" else "A"
        sides = [number for side, number in (("LEFT", 1), ("RIGHT", 2)) if side in words]
        named.update(f"{letter}{number}" for number in sides or (1, 2))
    if len(named & EARS) > 1 or "ears" in named:
        # The average of the two ears is no average reference.
        named = named - EARS - {"average"} | {"ears"}
    return named.pop() if len(named) == 1 else None


def check_named(channels: Sequence[Channel], roles: Mapping[str, str]) -> None:
    """Refuse a name that no channel has, unless it is only to be left out."""
    for name, role in roles.items():
        if role != Kind.OTHER and not channels_named(channels, name):
            raise InputError(
                f"the details name the channel '{name}', which it does not have. "
                + suggestion(name, [channel.label for channel in channels])
            )


def kind_in_label(label: str) -> Kind | None:
    """The kind of a channel whose label says that it is no EEG."""
    if key_of(label) in _EMOTIV_MARKERS:
        return Kind.TRIGGER
    if key_of(label) in _ABOUT_MARKERS:
        return Kind.OTHER
    words = _words(label)
    # What follows an electrode may be its reference.
    if words[1:] in (["GND"], ["GROUND"]) and site_named(words[0]):
        return None
    # In sleep montages E1 and E2 lie beside the eyes; on a numbered net they have no reference.
    if re.fullmatch(r"E[12] [AM][12]", " ".join(words)):
        return Kind.EOG
    return next(
        (k for k, known in _WORDS.items() if any(re.fullmatch(known, w) for w in words)), None
    )


def _words(label: str) -> list[str]:
    upper = unicodedata.normalize("NFKC", label).upper()
    latin = _ECG_OTHERWISE.sub(" ECG", upper).translate(_LOOKALIKES)
    joined = re.sub(r"([AM]1) ?[+/] ?([AM]2)", r"\1\2", latin)
    return re.findall(r"[A-Z0-9]+", re.sub(r"^EEG(?=[A-Z])", "EEG ", joined))


def _numbered_contacts(labels: Sequence[str]) -> set[str]:
    """Letters that number a cap's or a grid's contacts, so that C3 in C1…C32 is no 10-20 site."""
    numbers: dict[str, set[int]] = {}
    for label in labels:
        for word in _words(label):
            if match := re.fullmatch(r"([A-Z]{1,2})(\d{1,3})", word):
                numbers.setdefault(match[1], set()).add(int(match[2]))
    midline = {word[:-1] for label in labels for word in _words(label) if word.endswith("Z")}
    return {
        letters
        for letters, seen in numbers.items()
        if seen >= set(range(1, 13)) or (letters not in midline and _outruns_sites(letters, seen))
    }


def _outruns_sites(letter: str, seen: set[int]) -> bool:
    """Whether a short count goes on where the electrodes of that letter end, as in O1…O4."""
    last = {"A": 2, "M": 2, "O": 2, "C": 6}.get(letter)
    return last is not None and seen >= set(range(1, last + 3))


def _siteless(labels: Sequence[str]) -> set[str]:
    """The names of an equidistant cap. Its 0Z lies on the forehead, and is no mistyped Oz."""
    words = [_electrode_words(label) for label in labels]
    firsts = {own[0] for own in words if own}
    counted, lettered = (set(filter(style.fullmatch, firsts)) for style in _EQUIDISTANT)
    among_sites = any(site_named(word) for own in words for word in own)
    found = counted if len(counted) > 1 or (counted == {"0Z"} and not among_sites) else set()
    # L1 and R1 alone may be any pair of sensors.
    has_midline = any(word.startswith("Z") for word in lettered)
    return found | (lettered if len(lettered) > 2 and has_midline else set())


def _identified(channel: Channel, numbered: set[str], siteless: set[str]) -> Channel:
    if channel.site or channel.kind not in (None, Kind.EEG):
        return replace(channel, kind=channel.kind or Kind.EEG)
    if kind := kind_in_label(channel.label):
        return replace(channel, kind=kind)
    # Nihon Kohden's $A1 and $A2 record which reference is in use, not a voltage.
    if "$" in channel.label or _is_other_quantity(channel.unit):
        return replace(channel, kind=Kind.OTHER)
    words = _electrode_words(channel.label)
    if words and words[0] in siteless:
        return replace(channel, kind=Kind.EEG)
    letters = words[0].rstrip("0123456789") if words else ""
    if letters in numbered and len(letters) == 1 and "POL" not in channel.label.upper():
        return replace(channel, kind=Kind.EEG)
    if words and letters not in numbered and (site := _site(words[0])):
        second = words[1] if len(words) > 1 and words[1] not in siteless else ""
        reference = _reference(second) or channel.reference
        return replace(channel, kind=Kind.EEG, site=site, reference=reference)
    nameless = _NAMELESS_EEG.fullmatch(channel.label.upper()) or (
        channel.label.isdecimal() and voltage_unit(channel.unit)
    )
    return replace(channel, kind=Kind.EEG if nameless else channel.kind or Kind.OTHER)


def _electrode_words(label: str) -> list[str]:
    """The electrode first, then its reference: `Ch 1 (Fp 1)` gives FP1, `C3A2` gives C3 and A2."""
    text = _NUMBERING.sub("", " ".join(word for word in _words(label) if word not in _NOISE))
    words = re.sub(r"^(FP|[FCPOT]) (\d)\b", r"\1\2", text).split()
    pair = re.fullmatch(r"([A-Z]+?(?:\d+|Z))([A-Z]+(?:\d+|Z))", words[0]) if words else None
    return list(pair.groups()) if pair and all(map(site_named, pair.groups())) else words


def _site(word: str) -> str | None:
    # Oz is often typed with a zero.
    return site_named({"0Z": "OZ"}.get(word, word))


def _reference(word: str) -> str | None:
    # After an electrode, 01 is a mistyped O1; alone it may be a channel's number.
    return _site({"01": "O1", "02": "O2"}.get(word, word)) or _REFERENCES.get(word)


def _is_other_quantity(unit: str) -> bool:
    known = r"%|bpm|deg ?c|°?c|mmhg|cmh2o|k?ohm|lux|lx|m?g|[uμ]?s|ms|hz|f?t|l/min|kpa"
    return voltage_unit(unit) is None and re.fullmatch(known, unit.casefold()) is not None


def channels_named(channels: Sequence[Channel], name: str) -> list[int]:
    """The channels that the details mean by a label or by a column number, counted from 1."""
    for same in (str.strip, key_of):
        if matches := [i for i, c in enumerate(channels) if same(c.label) == same(name)]:
            return matches
    if matches := [i for i, c in enumerate(channels) if str(c.number or i + 1) == name]:
        return matches
    sites = [
        site_named(next(iter(w for w in _words(c.label) if w not in _NOISE), "")) for c in channels
    ]
    return [i for i, site in enumerate(sites) if site and site == site_named(name)]


def _with_role(channel: Channel, role: str) -> Channel:
    if role in Kind.__members__:
        if role == Kind.EEG == channel.kind:
            return channel
        return replace(channel, kind=Kind(role), site=None, reference=None)
    site, _, reference = role.partition("-")
    kept = channel.reference if channel.site in (site, None) else None
    return replace(channel, kind=Kind.EEG, site=site, reference=reference or kept)
