"""Confounds, and what each has to do with the results."""

from typing import Literal

from pydantic import Field

from calcarine.results.base import Record

Evidence = Literal["standard", "published", "one_study"]
Relation = Literal["could_mimic", "could_mask", "does_not_account_for"]


class Tie(Record):
    relation: Relation
    result: str
    reason: str | None = None


class Confound(Record):
    code: str
    title: str
    status: Literal["flagged", "clear", "not_assessed"]
    seen: str
    """What was seen, or why nothing could be."""
    missing: list[str] = Field(default_factory=list)
    """The fields of the details that would let it be assessed."""
    eyes: list[Literal["right", "left"]] = Field(default_factory=list)
    effect: str | None = None
    size: str | None = None
    evidence: Evidence | None = None
    source: str | None = None
    advice: str | None = None
    ties: list[Tie] = Field(default_factory=list)
