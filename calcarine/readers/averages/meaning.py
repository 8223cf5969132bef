"""Each trace as a channel: what its title, its block's lines and the file's other lines say."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, TypeVar

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.text import key_of, listed, tidy
from calcarine.readers.averages import facts, titles
from calcarine.readers.averages.layout import Block, Contents, Trace
from calcarine.readers.averages.lines import Statement, Topic
from calcarine.readers.averages.listing import traces_listed
from calcarine.recording import Channel, Kind

T = TypeVar("T")

NOT_USED = "Not used"
"""How a warning starts that names what was not understood."""
NO_RESPONSE = "it holds a spread, a bound, noise or a count, and no response"
_LONGEST_QUOTE = 80
_SAME_CHECK = 0.2
"""ISCEV allows a check to differ from its nominal size by this share."""


@dataclass
class Meaning:
    """A table's traces on the stimulus's clock, their channels, and what a person must be told."""

    traces: list[Trace]
    channels: list[Channel]
    warnings: list[str]
    repairs: list[str]


def meaning_of(contents: Contents, file: str, details: Details) -> Meaning:
    """The channels' rate is left for the caller, who puts the traces on one clock."""
    reading = _Reading(contents, details)
    for block in contents.blocks:
        reading.add(block)
    found = reading.found
    found.warnings += _against_the_files_name(found.channels, file, details)
    found.warnings += _against_the_checks(found.channels, details)
    times_ms = contents.traces[0].times_ms
    unused = [*contents.unread, *_unlisted(contents, found.channels, details)]
    eyes = {own.eye for own in found.channels} | {own.eye for own in details.conditions}
    for said in contents.said:
        if not facts.is_understood(said, times_ms, eyes, details):
            unused.append(_quoted(said))
        elif said.topic is Topic.REMARK:
            found.repairs.append(f"It has {_quoted(said)}, which changes no measurement.")
    if unused:
        found.warnings.append(f"{NOT_USED}: {listed(dict.fromkeys(unused))}.")
    return found


def _quoted(said: Statement) -> str:
    cut = "…" if len(said.text) > _LONGEST_QUOTE else ""
    return f"the line '{said.text[:_LONGEST_QUOTE]}{cut}'{said.where}"


class _Reading:
    def __init__(self, contents: Contents, details: Details) -> None:
        self.contents, self.details = contents, details
        self.found = Meaning([], [], [], [])
        traces = contents.traces
        names, steps = {trace.name for trace in traces}, {trace.step for trace in traces}
        self.needs_steps = len(names) < len(traces) and len(steps) > 1

    def add(self, block: Block) -> None:
        names = [trace.name for trace in block.traces]
        eyes = titles.eyes_of(names)
        for trace, eye in zip(block.traces, eyes, strict=True):
            channel = self._channel(trace, names)
            channel = replace(channel, fault=self._fault(trace, block))
            self.found.channels.append(self._with_eye(channel, trace, block, eye, set(eyes)))
            self.found.traces.append(self._from_the_stimulus(trace))

    def _agreed(
        self, read: Callable[[Statement], T | None], *sources: Iterable[Statement]
    ) -> T | None:
        """What the first source that speaks of it says. Lines that disagree are named."""
        for source in sources:
            found = {value: said for said in source if (value := read(said)) is not None}
            if len(found) == 1:
                return next(iter(found))
            if found:
                self._disagree(found.values())
                return None
        return None

    def _disagree(self, said: Iterable[Statement]) -> None:
        self.found.warnings.append(f"{NOT_USED}, since they differ: {listed(map(_quoted, said))}.")

    def _channel(self, trace: Trace, names: list[str]) -> Channel:
        name, unit = titles.name_and_unit(trace.titles)
        number, every, general = (
            len(self.found.channels) + 1,
            self.contents.said,
            self.contents.general,
        )
        label = tidy(f"{trace.step} {name}") if self.needs_steps else name
        label = label or f"trace {number}"
        roles = {key_of(typed): role for typed, role in self.details.channels.items()}
        sites = titles.sites_in(roles.get(key_of(label)) or roles.get(key_of(name), label))
        sites = sites or titles.sites_in(self._agreed(facts.lead_of, trace.said, general) or "")
        site, reference = [*sites, None, None][:2]
        filters: dict[str, Any] = {}
        for said in (*reversed(every), *reversed(trace.said)):
            filters |= facts.filters_of(said)
        unit = unit or self._agreed(facts.unit_of, trace.said, every) or ""
        check = titles.check_in(name, names) or self._agreed(facts.check_of, trace.said, general)
        return Channel(
            label, 0.0, unit, Kind.OTHER, site, reference, number, check_arcmin=check, **filters
        )

    def _fault(self, trace: Trace, block: Block) -> str | None:
        alike = (t for t in block.traces if t is not trace and len(t.values) == len(trace.values))
        others = {other.name: other.values for other in alike}
        if titles.is_no_response(trace.name, trace.values, others):
            self.found.repairs.append(f"'{trace.name}' was left out: {NO_RESPONSE}.")
            return NO_RESPONSE
        is_listed = any(condition.traces for condition in self.details.conditions)
        if not is_listed and titles.seems_a_spread(trace.name, trace.values, others):
            self.found.warnings.append(
                f"The column '{trace.name}' is never negative, so it was taken for a spread and "
                "not used. If it is a response, list it under 'traces'."
            )
            return NO_RESPONSE
        return None

    def _with_eye(
        self, channel: Channel, trace: Trace, block: Block, own: str | None, titled: set[str | None]
    ) -> Channel:
        """The eye of its title, or else of a line or of its sheet's name. They must agree."""
        said = [s for s in trace.said if facts.eyes_of(s)] or self.contents.general
        lines = {eye: _quoted(s) for s in said for eye in facts.eyes_of(s)}
        for name, kind in ((block.sheet or "", "the sheet's name"), (trace.step, "the title")):
            if (eye := titles.eye_in(name)) and titles.names_only_a_test(name):
                lines.setdefault(eye, f"{kind} '{name}'")
        # "Both" may mean that the eyes were tested in turn.
        if {"right", "left"} <= titled | {condition.eye for condition in self.details.conditions}:
            lines.pop("both", None)
        if own and lines and own not in lines:
            clash = (
                f"the trace '{channel.label}' is of the {own} eye by its title, but "
                f"{listed(f'{where} says {eye}' for eye, where in lines.items())}"
            )
            if not lines.keys() <= titled and "both" not in lines:
                raise InputError(f"{clash}. Correct whichever is wrong.")
            self.found.warnings.append(f"The titles were followed: {clash}.")
        if own:
            return replace(channel, eye=own, eye_from=f"the title '{trace.name}'")
        if len(lines) > 1:
            self.found.warnings.append(
                f"It names the eyes {listed(lines)}, and not which traces are of which: see "
                f"{listed(dict.fromkeys(lines.values()))}."
            )
        elif lines:
            ((eye, where),) = lines.items()
            return replace(channel, eye=eye, eye_from=where)
        return channel

    def _from_the_stimulus(self, trace: Trace) -> Trace:
        def read(said: Statement) -> float | None:
            return facts.before_ms(said, trace.times_ms)

        stated_ms = self._agreed(read, trace.said, self.contents.said) or 0.0
        shift_ms, doubt = facts.shift_ms(stated_ms, trace.times_ms, self.details)
        if doubt:
            self.found.warnings.append(doubt)
        if shift_ms:
            self.found.repairs.append(
                f"Its times count from the sweep's start, so its pre-stimulus time of "
                f"{shift_ms:g} ms was taken from them."
            )
        return replace(trace, times_ms=trace.times_ms - shift_ms)


def _against_the_files_name(channels: list[Channel], file: str, details: Details) -> Iterator[str]:
    """Where the details give no eye, nothing else would show that the two disagree."""
    eye = titles.eye_in(PurePath(file).stem)
    if eye in (None, "both") or any(condition.eye for condition in details.conditions):
        return
    if other := next((c for c in channels if c.eye not in (None, eye)), None):
        yield f"Its name says the {eye} eye, but {other.eye_from} says {other.eye}, which was used."


def _against_the_checks(channels: list[Channel], details: Details) -> Iterator[str]:
    for given in (condition for condition in details.conditions if condition.check_arcmin):
        places = traces_listed(given, dict(enumerate(channels))).values()
        for size in {channels[place].check_arcmin for own in places for place in own} - {None}:
            if given.check_arcmin and size and abs(size / given.check_arcmin - 1) > _SAME_CHECK:
                yield (
                    f"It gives the check size as {size:g}′, and the details as "
                    f"{given.check_arcmin:g}′, which was used."
                )


def _unlisted(contents: Contents, channels: list[Channel], details: Details) -> Iterator[str]:
    """Whole blocks of which the details list no trace. Whoever wrote them may not have seen it."""
    by_place = dict(enumerate(channels))
    places = {
        p
        for c in details.conditions
        for own in traces_listed(c, by_place).values()
        for p in own[:1]
    }
    first = 0
    for number, block in enumerate(contents.blocks if places else ()):
        own = range(first, first + len(block.traces))
        first = own.stop
        if places.isdisjoint(own):
            where = "the first table"
            if number and contents.blocks[number - 1].sheet == block.sheet:
                where = "another table below the first"
            elif len({other.sheet for other in contents.blocks}) > 1:
                where = f"the sheet '{block.sheet}'"
            labels = listed(channels[place].label for place in own)
            yield f"{where}, whose traces the details do not list ({labels})"
