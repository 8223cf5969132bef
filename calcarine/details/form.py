"""The base of everything that people fill in: forgiving of spelling, strict about meaning."""

import json
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from calcarine.details.values import is_blank
from calcarine.errors import InputError
from calcarine.fileio.text import key_of, suggestion


class Form(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    synonyms: ClassVar[Mapping[str, str]] = {}
    """Other names for a field, split by commas."""

    @classmethod
    def field_named(cls, typed: str) -> str | None:
        key = key_of(typed)
        for name in cls.model_fields:
            if key and key in map(key_of, (name, *cls.synonyms.get(name, "").split(","))):
                return name
        return None

    @classmethod
    def _rearranged(cls, given: Mapping[Any, Any]) -> Mapping[Any, Any]:
        """For a form whose fields people also write elsewhere in it."""
        return given

    @classmethod
    def _is_left_blank(cls, field: str, value: object) -> bool:
        """For a form with a field in which a word for "nothing" can be meant."""
        return is_blank(value)

    @model_validator(mode="before")
    @classmethod
    def _standard_names(cls, given: object) -> object:
        if isinstance(given, cls):
            return given
        if not isinstance(given, Mapping):
            raise ValueError(f"expected fields such as '{next(iter(cls.model_fields))}: …'")
        fields: dict[str, object] = {}
        for typed, value in cls._rearranged(given).items():
            name = cls.field_named(str(typed))
            if name is None:
                raise ValueError(
                    f"unknown field '{typed}'. {suggestion(str(typed), cls.model_fields)}"
                )
            if name in fields:
                raise ValueError(f"'{name}' is given twice")
            if not cls._is_left_blank(name, value):
                fields[name] = value
        return fields

    @classmethod
    def parse(cls, given: object, source: str) -> Self:
        """Validate what was typed in `source`, naming each field that is wrong."""
        try:
            form = cls.model_validate(given)
            json.dumps(form.given(), ensure_ascii=False).encode()
        except ValidationError as error:
            raise InputError(f"{source}: {explain(error)}") from None
        except UnicodeError:
            raise InputError(f"{source} holds half of a character. Type it again.") from None
        return form

    def given(self) -> dict[str, Any]:
        """The fields that were filled in, as plain values."""
        return self.model_dump(mode="json", exclude_defaults=True)


def explain(error: ValidationError) -> str:
    problems = []
    for problem in error.errors()[:5]:
        place = ".".join(str(p + 1 if isinstance(p, int) else p) for p in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ")
        problems.append(f"{place}: {message}" if place else message)
    return "; ".join(problems)
