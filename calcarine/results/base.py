"""What every section of the results is built from."""

from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

# Adding 0.0 turns a rounded -0.0 into 0.0.
Seconds = Annotated[float, AfterValidator(lambda value: round(value, 4) + 0.0)]
Tenths = Annotated[float, AfterValidator(lambda value: round(value, 1) + 0.0)]
Hundredths = Annotated[float, AfterValidator(lambda value: round(value, 2) + 0.0)]
Figure = Annotated[float, AfterValidator(lambda value: float(f"{value:.4g}") + 0.0)]

T = TypeVar("T")
OnlyInView = Annotated[T, SkipJsonSchema(), Field(exclude=True)]
"""A field that only `assessment.decided.as_decided` fills. It is never stored."""


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        serialize_by_alias=True,
        validate_by_name=True,
    )


class Assessed(Record):
    status: Literal["assessed"] = "assessed"


class NotAssessed(Record):
    status: Literal["not_assessed"] = "not_assessed"
    reason: str
