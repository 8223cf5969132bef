"""The YAML and JSON files that people type."""

import codecs
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from calcarine_agent.errors import AgentError

MAX_BYTES = 200_000


def read_text(path: Path, lenient: bool = False) -> str:
    """`lenient` takes what is not Unicode for Windows-1252, which is a guess."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise AgentError(f"{path} cannot be opened: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise AgentError(f"{path.name} is too large (the limit is 200 kB).")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        if lenient:
            return content.decode("cp1252", errors="replace")
        raise AgentError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None


def parse_fields(text: str, name: str) -> dict[str, Any]:
    """Every value stays text: YAML's own guesses turn the id 0042 into 34."""
    try:
        tree = _load(text)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}," if mark else ""
        raise AgentError(f"{name}{line} is not valid YAML or JSON.") from None
    if not isinstance(tree or {}, dict):
        raise AgentError(f"{name} should hold lines of the form 'name: value'.")
    return tree or {}


def read_fields(path: Path, lenient: bool = False) -> dict[str, Any]:
    return parse_fields(read_text(path, lenient), path.name)


def _load(text: str) -> Any:
    with suppress(json.JSONDecodeError):
        return json.loads(text, parse_int=str, parse_float=str)
    return yaml.load(text.expandtabs(4), Loader=yaml.BaseLoader)
