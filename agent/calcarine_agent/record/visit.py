"""Who is recorded, and in what conditions: the study's details file."""

import json
import math
import re
import sys
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from calcarine_agent.errors import AgentError

UNKNOWN = "unknown"
ACCESSION = "accession_number"
_GLASSES = {
    "worn": {"prescribed": True, "worn": True},
    "not-worn": {"prescribed": True, "worn": False},
    "none": {"prescribed": False, "worn": False},
}
_LONGEST_NOTES = 2000
# The service's other names for the fields that say whose recording it is, by `key_of`.
_SPELLINGS = {
    "patient": "patient",
    **dict.fromkeys(("id", "mrn"), "id"),
    **dict.fromkeys(("accessionnumber", "accession", "accessionno", "ordernumber"), ACCESSION),
}
_OF_THE_ORDER = (
    *("accessionnumber", "studyuid", "studyinstanceuid"),
    *("referrer", "referringphysician", "referringdoctor", "referredby"),
    *("indication", "reason", "reasonforreferral", "clinicalquestion"),
)
_OF_THE_PATIENT = (
    *("medication", "medications", "drugs", "meds"),
    *("notes", "note", "comment", "comments", "remarks"),
    *("glasses", "acuity", "pupilmm", "pupil", "pupils"),
)
_OF_THE_SITTING = re.compile("fixation|imped[ae]nce|^phases$")

Details = dict[str, Any]


def _patient(text: str) -> Details:
    if len(text) > 300:
        raise AgentError("The patient's id should have at most 300 characters.")
    return {"patient": {"id": text}}


def _accession(text: str) -> Details:
    if len(text) > 300 or not text.isprintable():
        raise AgentError("The accession number should have at most 300 printable characters.")
    return {ACCESSION: text}


def _glasses(text: str) -> Details:
    if (key := text.lower().replace(" ", "-")) not in _GLASSES:
        raise AgentError(f"Glasses should be {', '.join(_GLASSES)} or unknown, not '{text}'.")
    return {"glasses": _GLASSES[key]}


def _light(text: str) -> Details:
    lux = math.nan
    with suppress(ValueError):
        lux = float(text)
    if not 0 <= lux <= 150_000:
        raise AgentError(f"The light should be 0 to 150000 lux, or unknown, not '{text}'.")
    return {"room_lux": lux}


_QUESTIONS: dict[str, tuple[str, str, Callable[[str], Details]]] = {
    "--patient": ("patient", "Patient's id", _patient),
    "--glasses": ("glasses", "Glasses (worn, not-worn, none)", _glasses),
    "--lux": ("room_lux", "Room light in lux", _light),
}


def gather(
    given: Details, flags: dict[str, str | None], has_light_sensor: bool, needed: bool = True
) -> Details:
    """`given`, with the flags over it. What neither says is asked.

    With no terminal to ask on it stays unknown, unless it is `needed`.
    """
    given, order = _respelled(given), _parsed(flags.get("--accession") or "", _accession)
    named = _parsed(flags["--patient"] or "", _patient)
    # Nothing of another patient or another order may stay beside the new one.
    if id_in(given) and named and not is_same_id(id_in(given), id_in(named)):
        given = _without_sitting(_without(given, *_OF_THE_ORDER, *_OF_THE_PATIENT)) | named
    if _differ(given.get(ACCESSION), order.get(ACCESSION)):
        given = _without(given, *_OF_THE_ORDER)
    details = given | order
    known = {"--patient": bool(details.get(ACCESSION)), "--lux": has_light_sensor}
    open_flags = [
        flag
        for flag, (field, _, _) in _QUESTIONS.items()
        if flags[flag] is None and field not in given and not known.get(flag)
    ]
    if not (needed or sys.stdin.isatty()):
        open_flags = []
    # Piped input carries markers, and one must never be taken for a patient's id.
    if open_flags and not sys.stdin.isatty():
        raise AgentError(
            f"There is no terminal to ask on. Give {', '.join(open_flags)}; each takes 'unknown'."
        )
    for flag, (_, question, parse) in _QUESTIONS.items():
        answer = _ask(question, parse) if flag in open_flags else _parsed(flags[flag] or "", parse)
        for field, value in answer.items():
            under = details.get(field)
            details[field] = under | value if isinstance(under, dict) else value
    return details


def key_of(text: object) -> str:
    """A field's name without case, spaces or punctuation, as the service reads it."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(text)).casefold())


def is_same_id(ours: object, theirs: object) -> bool:
    """As the service compares: where a sign stands matters, but not which it is, nor case."""
    return _id_key(ours) == _id_key(theirs)


def _id_key(text: object) -> str:
    return re.sub(r"\W", "_", unicodedata.normalize("NFKC", str(text)).strip().casefold())


def _respelled(fields: Details) -> Details:
    return {
        _SPELLINGS.get(key_of(field), field): (
            _respelled(value) if key_of(field) == "patient" and isinstance(value, dict) else value
        )
        for field, value in fields.items()
    }


def _differ(old: object, new: object) -> bool:
    return bool(old and new and old != new)


def _without(details: Details, *keys: str) -> Details:
    return {field: value for field, value in details.items() if key_of(field) not in keys}


def _without_sitting(details: Details) -> Details:
    """Without fixation, impedances and phases, however they are spelt and wherever they stand."""

    def kept(value: object) -> object:
        if isinstance(value, list):
            return [kept(each) for each in value]
        return _without_sitting(value) if isinstance(value, dict) else value

    return {f: kept(v) for f, v in details.items() if not _OF_THE_SITTING.search(key_of(f))}


def _parsed(text: str, parse: Callable[[str], Details]) -> Details:
    return {} if text.strip().lower() in ("", UNKNOWN) else parse(text.strip())


def _ask(question: str, parse: Callable[[str], Details]) -> Details:
    while True:
        print(f"{question} [{UNKNOWN}]: ", end="", file=sys.stderr, flush=True)
        try:
            return _parsed(input(), parse)
        except AgentError as error:
            print(error, file=sys.stderr)


def id_in(details: Details) -> object:
    patient = details.get("patient")
    return patient.get("id") if isinstance(patient, dict) else None


def header_id(details: Details) -> str:
    """The patient's id, if an EDF header can hold it unchanged."""
    text = str(id_in(details) or "")
    return text if text.isascii() and text.replace("-", "").isalnum() and len(text) <= 60 else ""


class DetailsFile:
    """Kept up to date while recording, so that it too survives a crash."""

    def __init__(self, recording: Path) -> None:
        self.path = recording.with_suffix(".study.json")
        self._saved = ""

    def save(self, given: Details, notes: list[str], room_lux: float | None) -> None:
        details: Details = {} if room_lux is None else {"room_lux": room_lux}
        details |= given
        if notes:
            joined = " ".join([*notes, str(details.get("notes") or "")]).strip()
            details["notes"] = joined[:_LONGEST_NOTES]
        text = json.dumps(details, indent=2, ensure_ascii=False)
        if text == self._saved:
            return
        draft = self.path.with_name(f".{self.path.name}.tmp")
        draft.write_text(text, encoding="utf-8")
        # Windows refuses while another program reads the file; the next save tries again.
        with suppress(PermissionError):
            draft.replace(self.path)
            self._saved = text
