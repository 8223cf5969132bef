"""Turning what a person chose for a study's channels, markers and columns into its details."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from calcarine.details.model import Condition, Details
from calcarine.errors import InputError
from calcarine.fileio.text import listed
from calcarine.study.contents import Contents, Source, Use
from calcarine.study.stimuli.traces import find_traces
from calcarine.study.visit import Study

_FORM = "The choices"
_OF_READING = {"sampling_rate_hz": "the rate", "unit": "the unit", "negative_up": "the polarity"}
_WORDS = {"kind": "the stimulus", **_OF_READING}


class Choice(BaseModel):
    """What one marker or column is."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    file: str
    key: str
    use: Use | None = None
    check_arcmin: float | None = None


class Choices(BaseModel):
    """What is not listed stays as it is."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=1000)

    channels: dict[str, str] = Field(default_factory=dict, max_length=2000)
    sources: list[Choice] = Field(default_factory=list, max_length=5000)
    kind: str | None = None
    sampling_rate_hz: float | None = None
    unit: str | None = None
    negative_up: bool | None = None

    def of(self, source: Source) -> Choice:
        ours = (c for c in self.sources if (c.file, c.key) == (source.file, source.key))
        return next(ours, _as_it_is(source))


def with_reading(own: Details, contents: Contents, choices: Choices) -> Details:
    """With the channels, rate, unit and stimulus. A label that is right is not repeated."""
    if unknown := choices.channels.keys() - {signal.key for signal in contents.signals}:
        raise InputError(f"The study has no channel {listed(sorted(unknown))}.")
    channels = {
        signal.key: role
        for signal in contents.signals
        if (role := choices.channels.get(signal.key, signal.role)) != signal.role or signal.stated
    }
    reading = choices.model_dump(include=set(_OF_READING), exclude_unset=True) | {
        "channels": channels
    }
    stimulus = own.stimulus.given() | choices.model_dump(include={"kind"}, exclude_unset=True)
    return Details.parse(own.given() | reading | {"stimulus": stimulus}, _FORM)


def with_conditions(own: Details, study: Study, contents: Contents, choices: Choices) -> Details:
    """Conditions are written anew only if some marker or column was changed."""
    chosen = [(source, choices.of(source)) for source in contents.sources]
    if all(choice == _as_it_is(source) for source, choice in chosen):
        return own
    if unchosen := [source.label for source, choice in chosen if choice.use is None]:
        raise InputError(f"Choose what {listed(unchosen)} is, or it would be left out unseen.")
    markers = _of_markers([(s, choices.of(s)) for s in contents.markers])
    columns = _of_columns(
        [(s, choices.of(s)) for s in contents.columns], choices, len(study.recordings) > 1
    )
    if not (conditions := [*markers, *columns]):
        raise InputError("At least one marker or column must be a stimulus.")
    return Details.parse(own.given() | {"conditions": conditions}, _FORM)


def check_followed(study: Study, contents: Contents, choices: Choices) -> None:
    """Refuse choices that the study, opened with its new details, does not bear out."""
    if unmet := list(_unmet(study, contents, choices)):
        raise InputError(
            f"The choice for {listed(unmet)} would not hold, so nothing was saved. A rig's default "
            "fills in what is left open, until it is cleared; and two names that are alike get one "
            "choice."
        )
    for traces in find_traces(study.recordings, study.details) if contents.columns else ():
        if traces.train.problem:
            raise InputError(f"Nothing was saved: {traces.train.problem}.")


def for_rig(details: Details) -> Details:
    """What holds for the rig's next recording too."""
    kept = {name: getattr(details, name) for name in ("channels", *_OF_READING)}
    kept["stimulus"] = {"kind": details.stimulus.kind}
    kept["conditions"] = details.conditions if _tell_the_eyes_apart(details.conditions) else ()
    return Details.model_validate(kept).without_sitting()


def check_same_eyes(today: Contents, next_time: Contents) -> None:
    """Refuse to leave a rig with a default that this study has just been corrected from."""
    eyes = {(s.file, s.key): s.stated.eye for s in today.sources if s.stated}
    for source in next_time.sources:
        chosen, kept = eyes.get((source.file, source.key)), source.stated and source.stated.eye
        if chosen and kept and chosen != kept:
            raise InputError(
                f"The rig's default would still give {source.label} the eye '{kept}', since this "
                "study's eyes could differ at the next visit and do not replace it. Nothing was "
                "saved. If the default is wrong, clear it under Rigs; if not, take the tick off."
            )


def _tell_the_eyes_apart(conditions: tuple[Condition, ...]) -> bool:
    """A marker that was the right eye's, with none for the left, may be the left's next time."""
    of_visit = any(c.recording or c.glasses_worn is not None for c in conditions)
    eyes = {c.eye for c in conditions if c.marker or c.traces}
    return not of_visit and eyes >= {"right", "left"}


def _as_it_is(source: Source) -> Choice:
    return Choice(
        file=source.file, key=source.key, use=source.use, check_arcmin=source.check_arcmin
    )


def _facts(source: Source, choice: Choice) -> Condition:
    """What else the details said of it stays, but for a name, which may tell the former eye."""
    places = {"marker", "traces", "recording"}
    dropped = places if choice == _as_it_is(source) else {*places, "name"}
    said = source.stated.model_dump(exclude=dropped) if source.stated else {}
    eye = None if choice.use == "stimulus" else choice.use
    return Condition.parse(said | {"eye": eye, "check_arcmin": choice.check_arcmin}, source.label)


def _of_markers(chosen: list[tuple[Source, Choice]]) -> Iterator[dict[str, Any]]:
    by_text: dict[str, dict[str, Condition | None]] = {}
    for source, choice in chosen:
        facts = None if choice.use == "none" else _facts(source, choice)
        by_text.setdefault(source.key, {})[source.file] = facts
    for text, by_file in by_text.items():
        meanings = set(by_file.values())
        # A marker that means the same in every file is one condition, with a run in each.
        for file, facts in by_file.items() if len(meanings) > 1 else [(None, meanings.pop())]:
            if facts:
                yield facts.given() | {"marker": text, "recording": file}


def _of_columns(
    chosen: list[tuple[Source, Choice]], choices: Choices, names_files: bool
) -> Iterator[dict[str, Any]]:
    """Columns of one table, eye, check size and electrode are the runs of one condition."""
    runs: dict[tuple[str, Condition, str | None], list[str]] = {}
    for source, choice in chosen:
        if source.signal and choice.use != "none":
            facts = _facts(source, choice)
            role = choices.channels.get(source.signal.key, source.signal.role)
            # Where no eye is named they stay apart: they may be the two eyes.
            alike = (source.file, facts, role if facts.eye else source.key)
            runs.setdefault(alike, []).append(source.key)
    for (file, facts, _), keys in runs.items():
        yield facts.given() | {"traces": keys, "recording": file if names_files else None}


def _unmet(study: Study, contents: Contents, choices: Choices) -> Iterator[str]:
    for signal in contents.signals:
        role = choices.channels.get(signal.key, signal.role)
        # With no reference chosen, the label's own is kept.
        if role not in (signal.role, signal.role.partition("-")[0]):
            yield signal.label
    for source in contents.sources:
        choice = choices.of(source)
        is_other_check = choice.use != "none" and choice.check_arcmin != source.check_arcmin
        if choice.use != source.use or is_other_check:
            yield source.label
    in_force = study.details.given() | study.details.stimulus.given()
    for name, words in _WORDS.items():
        if name in choices.model_fields_set and getattr(choices, name) is None and name in in_force:
            yield words
