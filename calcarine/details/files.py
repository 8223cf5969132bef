"""Details saved as YAML or JSON."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.errors import InputError
from calcarine.fileio.decoding import decode_typed

MAX_BYTES = 200_000
_BOUND = re.compile(r">=? ?\d(?:[+-]? *(?:#.*)?(?:\r?\n)+(?P<indent> *))?")


def read_details(path: Path) -> Details:
    text, caution = _text_of(path)
    details = parse_details(text, path.name)
    return details.model_copy(update={"cautions": (caution,)}) if caution else details


def person_in(path: Path) -> Person | None:
    """The patient that details name, whatever is wrong with the rest. None if it cannot be told."""
    with suppress(InputError, yaml.YAMLError, RecursionError, ValueError):
        tree = _load(_text_of(path)[0]) or {}
        if isinstance(tree, dict):
            own = {key: tree[key] for key in tree if Details.field_named(key) == "patient"}
            return Person.of(Details.parse(own, path.name).patient)
    return None


def _text_of(path: Path) -> tuple[str, str | None]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path.name} is too large for study details (the limit is 200 kB).")
    return decode_typed(content, path.name)


def parse_details(text: str, source: str) -> Details:
    try:
        tree = _load(text)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line} is not valid YAML or JSON: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{source} is not valid YAML or JSON: {cause}.") from None
    return Details.parse(tree or {}, source)


def _load(text: str) -> object:
    """Keep every value as typed: YAML's own guesses turn the id 0042 into 34."""
    try:
        return json.loads(text, parse_int=str, parse_float=str, object_pairs_hook=_mapping)
    except json.JSONDecodeError:
        spaced = re.sub("[\u00a0\u202f]", " ", text).expandtabs(4)
        return yaml.load(re.sub("[“”]", '"', spaced), Loader=_Loader)


def _mapping(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if str(key) in mapping:
            raise ValueError(f"'{key}' is given twice")
        mapping[str(key)] = value
    return mapping


class _Loader(yaml.BaseLoader):
    def _is_at_a_bound(self) -> bool:
        """To YAML the impedance `>5` starts a block of text, and would be read as empty."""
        bound = _BOUND.match(self.buffer, self.pointer)
        return bound is not None and len(bound["indent"] or "") <= max(self.indent, 0)

    def fetch_folded(self) -> None:
        if self._is_at_a_bound():
            self.fetch_plain()
        else:
            super().fetch_folded()

    def check_plain(self) -> bool:
        return self._is_at_a_bound() or super().check_plain()

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        pairs: list[tuple[str, Any]] = []
        end = -1
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise ValueError("a field's name must be plain text")
            key, value = key_node.value, self.construct_object(value_node, deep=True)
            # Inside braces YAML splits `sphere_d: -3,50 D` at the decimal comma.
            if key_node.start_mark.index == end + 1 and value == "" and key[:1].isdigit() and pairs:
                pairs[-1] = (pairs[-1][0], f"{pairs[-1][1]},{key}")
            else:
                pairs.append((key, value))
            end = value_node.end_mark.index if isinstance(value, str) else -1
        return _mapping(pairs)
