"""Events from a BIDS `_events.tsv` beside the recording, held against the file's own."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calcarine.details import values
from calcarine.errors import InputError
from calcarine.fileio.tables import read_table
from calcarine.fileio.text import key_of
from calcarine.readers import limits, markers
from calcarine.readers.companions import Companion
from calcarine.readers.markers import code_of, nearest, onsets_of
from calcarine.recording import Event, Floats, Recording

_SECONDS = values.number(-1e6, 1e6, "s")
# A screen's delay is shorter than this, and the time from a tone to its puff is longer.
_DELAY_S = 0.08
# Corrections vary by a frame of the screen at most; unrelated marks scatter more.
_SCATTER_S = 0.012
# Fewer marks may coincide with a table's by chance, and are notes, which must not be lost.
_LEAST_MARKS = 5


@dataclass(frozen=True, order=True)
class _Row:
    event: Event
    kind: str
    value: str
    sample: str


@dataclass(frozen=True)
class EventsTable:
    name: str
    rows: list[_Row]
    """In order of time."""

    @property
    def events(self) -> list[Event]:
        return [row.event for row in self.rows]


def table_beside(recording: Path, kind: str) -> Companion:
    """`kind` is `events` or `channels`."""
    stem = re.sub(r"_i?eeg$", "", recording.stem)
    return Companion((f"{stem}_{kind}.tsv", f"{recording.stem}_{kind}.tsv"), required=False)


def sidecar_beside(recording: Path) -> Companion:
    stem = re.sub(r"_eeg$", "", recording.stem)
    return Companion((f"{stem}_eeg.json",), required=False)


def read_events(path: Path) -> EventsTable:
    """Named by `trial_type`, by `value`, or as `type/value` where the values tell more apart."""
    table = read_table(path, lambda title: key_of(title) == "onset", "onset")
    limits.check_events(len(table.rows))
    found = []
    for row in table.rows:
        cells = {
            key_of(title): cell for title, cell in row.cells.items() if not values.is_blank(cell)
        }
        try:
            onset_s, length_s = (_SECONDS(cells.get(key, "0")) for key in ("onset", "duration"))
        except ValueError as error:
            raise InputError(f"{path.name}, row {row.number}: {error}.") from None
        if "onset" in cells:
            words = (cells.get(key, "") for key in ("trialtype", "value", "sample"))
            tied = tuple(re.findall(r"[^\s,;|\[\]'\"][^,;|\[\]'\"]*", cells.get("channel", "")))
            found.append(_Row(Event(onset_s, "", length_s, tied), *words))
    finer = len({(row.kind, row.value) for row in found}) > len({row.kind for row in found})
    return EventsTable(path.name, sorted(_named(row, finer) for row in found))


def _named(row: _Row, finer: bool) -> _Row:
    text = "/".join(filter(None, (row.kind, row.value * (finer or not row.kind)))) or "event"
    return replace(row, event=markers.under_plain_text(replace(row.event, text=text)))


def with_table(recording: Recording, table: EventsTable) -> Recording:
    """Where the table restates the file's marks, its times hold. Both names go on working."""
    within_s = markers.rounding_s(recording)
    events, conflicts = table.events, _own_conflicts(table, recording)
    own = markers.by_text(recording.events)
    matcher = _Matcher.of(table, own, within_s)
    for text, marks in own.items():
        rows = matcher.rows_for(text, marks)
        if rows and (valued := matcher.valued(text)) and not set(rows) & set(valued):
            conflicts.append(
                f"{table.name} gives the value {code_of(text)} to other events than the file's "
                f"'{text}'; that marker may find both."
            )
        if rows and (difference := _difference(marks, rows, within_s)):
            conflicts.append(
                f"{table.name} and the file's own marks '{text}' differ: {difference}. "
                "The table's times were used."
            )
        events += _restated(marks, rows, within_s) if rows else marks
    return replace(
        recording,
        events=tuple(markers.each_once(events, within_s)),
        conflicts=(*recording.conflicts, *conflicts),
    )


@dataclass(frozen=True)
class _Matcher:
    """Finds the rows that restate a set of the file's marks: by name, by value, or by time."""

    events: list[Event]
    by_kind: dict[str, list[Event]]
    by_value: dict[str, list[Event]]
    own_codes: Counter[str]
    own_s: Floats
    within_s: float

    @classmethod
    def of(cls, table: EventsTable, own: dict[str, list[Event]], within_s: float) -> "_Matcher":
        by_kind: dict[str, list[Event]] = {}
        by_value: dict[str, list[Event]] = {}
        for row in table.rows:
            by_kind.setdefault(row.kind, []).append(row.event)
            by_value.setdefault(code_of(row.value), []).append(row.event)
        own_s = np.sort(onsets_of(mark for marks in own.values() for mark in marks))
        return cls(table.events, by_kind, by_value, Counter(map(code_of, own)), own_s, within_s)

    def valued(self, text: str) -> list[Event]:
        return self.by_value.get(code_of(text), []) if self.own_codes[code_of(text)] == 1 else []

    def rows_for(self, text: str, marks: list[Event]) -> list[Event]:
        if named := self._named(text):
            return named
        beside, valued = _coinciding(marks, self.events), self.valued(text)
        names = {row.text for row in valued}
        if shared := names & {row.text for row in beside}:
            return [row for row in valued if row.text in shared]
        if beside:
            return [] if self._are_other_marks(beside, marks) else beside
        return valued if len(names) == 1 else []

    def _named(self, text: str) -> list[Event]:
        """A short name serves only where it is one marker's: `left/on` is not `right/on`."""
        if text in self.by_kind:
            return self.by_kind[text]
        kinds = [kind for kind in self.by_kind if code_of(kind) == code_of(text)]
        return self.by_kind[kinds[0]] if len(kinds) == 1 == self.own_codes[code_of(text)] else []

    def _are_other_marks(self, rows: list[Event], marks: list[Event]) -> bool:
        """Rows that copy a trigger are no correction of the photodiode's marks that follow it."""
        rows_s = onsets_of(rows)
        copied, copied_from_these = (
            np.mean(np.abs(times_s[nearest(rows_s, times_s)] - rows_s) < self.within_s) > 0.5
            for times_s in (self.own_s, onsets_of(marks))
        )
        return bool(copied and not copied_from_these)


def _coinciding(marks: list[Event], rows: list[Event]) -> list[Event]:
    """The rows that are these marks under another name: most marks have one, at a steady delay."""
    if len(marks) < _LEAST_MARKS or not rows:
        return []
    marks_s, rows_s = onsets_of(marks), onsets_of(rows)
    places = nearest(marks_s, rows_s)
    shifts_s = rows_s[places] - marks_s
    near = np.abs(shifts_s) <= _DELAY_S
    if near.mean() < 0.8 or shifts_s[near].std() > _SCATTER_S:
        return []
    # Rows may share an onset, as a block's and its first stimulus's do.
    return [
        row for row, taken in zip(rows, np.isin(rows_s, rows_s[places[near]]), strict=True) if taken
    ]


def _shifts_s(marks: list[Event], rows: list[Event]) -> list[float]:
    marks_s, rows_s = onsets_of(marks), onsets_of(rows)
    return list((rows_s[nearest(marks_s, rows_s)] - marks_s).tolist())


def _difference(marks: list[Event], rows: list[Event], within_s: float) -> str | None:
    count = len({row.onset_s for row in rows})
    moved_s = [shift_s for shift_s in _shifts_s(marks, rows) if abs(shift_s) >= within_s]
    parts = [f"the table has {count} and the file {len(marks)}"] * (count != len(marks))
    if len(moved_s) > max(0, len(marks) - count):
        shift_ms = 1000 * float(np.median(moved_s))
        way = "later" if shift_ms > 0 else "earlier"
        parts.append(f"the table's are about {abs(shift_ms):.0f} ms {way}")
    return ", and ".join(parts) or None


def _restated(marks: list[Event], rows: list[Event], within_s: float) -> list[Event]:
    """The marks at the rows' times. Where a row only rounds a mark's time, that stays."""
    moved = []
    for row, place in zip(rows, nearest(onsets_of(rows), onsets_of(marks)), strict=True):
        mark = marks[place]
        onset_s = mark.onset_s if abs(mark.onset_s - row.onset_s) < within_s else row.onset_s
        moved.append(replace(mark, onset_s=onset_s, duration_s=row.duration_s or mark.duration_s))
    shifts_s = _shifts_s(marks, rows)
    alone = [mark for mark, shift_s in zip(marks, shifts_s, strict=True) if abs(shift_s) > _DELAY_S]
    return moved + alone * (len(marks) < _LEAST_MARKS)


def _own_conflicts(table: EventsTable, recording: Recording) -> list[str]:
    """The table's onsets against the recording's length, and against its column of samples."""
    conflicts = []
    if outside := markers.count_outside(table.events, recording):
        conflicts.append(
            f"{outside} of the {len(table.rows)} events in {table.name} lie outside the "
            "recording. The table may be another recording's, or the recording cut short."
        )
    counted = [row for row in table.rows if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", row.sample)]
    if counted and recording.channels and not recording.gaps:
        rate_hz = max(channel.rate_hz for channel in recording.channels)
        worst_s = max(abs(float(row.sample) / rate_hz - row.event.onset_s) for row in counted)
        # Samples are counted from 0 or from 1.
        if worst_s > 1 / rate_hz + markers.rounding_s(recording):
            conflicts.append(
                f"In {table.name}, 'sample' and 'onset' differ by up to {1000 * worst_s:.0f} ms "
                f"at {rate_hz:g} Hz; 'onset' was used."
            )
    return conflicts
