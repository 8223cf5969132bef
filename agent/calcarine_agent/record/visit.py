"""Who is recorded, and in what conditions: the study's details file."""

import json
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from calcarine_agent.errors import AgentError

UNKNOWN = "unknown"
_GLASSES = {
    "worn": {"prescribed": True, "worn": True},
    "not-worn": {"prescribed": True, "worn": False},
    "none": {"prescribed": False, "worn": False},
}
_LONGEST_NOTES = 2000

Details = dict[str, Any]


def _patient(text: str) -> Details:
    if len(text) > 300:
        raise AgentError("The patient's id should have at most 300 characters.")
    return {"patient": {"id": text}}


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


def gather(given: Details, flags: dict[str, str | None], has_light_sensor: bool) -> Details:
    """`given`, with the flags over it. What neither says is asked."""
    open_flags = [
        flag
        for flag, (field, _, _) in _QUESTIONS.items()
        if flags[flag] is None and field not in given and not (flag == "--lux" and has_light_sensor)
    ]
    # Piped input carries markers, and one must never be taken for a patient's id.
    if open_flags and not sys.stdin.isatty():
        raise AgentError(
            f"There is no terminal to ask on. Give {', '.join(open_flags)}; each takes 'unknown'."
        )
    details = dict(given)
    for flag, (_, question, parse) in _QUESTIONS.items():
        answer = _ask(question, parse) if flag in open_flags else _parsed(flags[flag] or "", parse)
        for field, value in answer.items():
            # Another patient's name or birth date must not stay beside the new id.
            is_other = field == "patient" and _id_in(details) not in (None, _id_in(answer))
            under = None if is_other else details.get(field)
            details[field] = under | value if isinstance(under, dict) else value
    return details


def _parsed(text: str, parse: Callable[[str], Details]) -> Details:
    return {} if text.strip().lower() in ("", UNKNOWN) else parse(text.strip())


def _ask(question: str, parse: Callable[[str], Details]) -> Details:
    while True:
        print(f"{question} [{UNKNOWN}]: ", end="", file=sys.stderr, flush=True)
        try:
            return _parsed(input(), parse)
        except AgentError as error:
            print(error, file=sys.stderr)


def _id_in(details: Details) -> object:
    patient = details.get("patient")
    return patient.get("id") if isinstance(patient, dict) else None


def header_id(details: Details) -> str:
    """The patient's id, if an EDF header can hold it unchanged."""
    text = str(_id_in(details) or "")
    return text if text.isascii() and text.replace("-", "").isalnum() and len(text) <= 60 else ""


class DetailsFile:
    """Kept up to date while recording, so that it too survives a crash."""

    def __init__(self, recording: Path, details: Details) -> None:
        self.path = recording.with_suffix(".study.json")
        self._details, self._saved = details, ""

    def save(self, notes: list[str], room_lux: float | None) -> None:
        details: Details = {} if room_lux is None else {"room_lux": room_lux}
        details |= self._details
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
