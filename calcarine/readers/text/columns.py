"""CSV and TSV, with or without titles, as headsets and LabVIEW rigs save them."""

import re
from pathlib import Path

import numpy as np

from calcarine.details.model import Details
from calcarine.errors import InputError, MissingRate
from calcarine.readers import limits
from calcarine.readers.labels import kind_in_label
from calcarine.readers.text.layout import Layout, find_layout
from calcarine.readers.text.rows import Rows, read_rows
from calcarine.recording import Channel, Event, Floats, Kind, Recording, Segment, unbroken
from calcarine.text import key_of
from calcarine.units import voltage_unit

HEAD_BYTES = 65_536

_TIME = re.compile(r"(time|t|timestamps?|elapsedtime|elapsed|xvalue|zeit)(ms|s|sec|seconds)?")
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|\bfs|\bsrate)\W{0,3}(?:hz)?"
    r"\W{0,3}[=:\t,;]\s*(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.I,
)
_STEP = re.compile(r"^Delta_X[\t,;](\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", re.I | re.M)
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^)\]]+)[)\]]|[ _/]([uµμmn]?V))")


def recognises(head: bytes) -> bool:
    return find_layout(head, len(head) < HEAD_BYTES) is not None


def layout_of(path: Path) -> Layout:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    layout = find_layout(head, len(head) < HEAD_BYTES)
    if layout is None:
        raise InputError("it holds no rows of samples.")
    limits.check_channels(layout.width if layout.width > limits.MAX_CHANNELS + 8 else 0)
    return layout


def stated_rate_hz(preamble: str) -> float | None:
    for match in _RATE.finditer(preamble):
        # "Samples: 4000" counts them.
        if not match[0].casefold().startswith("samples"):
            return float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    if (step := _STEP.search(preamble)) and (step_s := float(step[1].replace(",", "."))):
        # LabVIEW writes a step of 1 for data that has no time base.
        return None if step_s == 1 else 1 / step_s
    return None


def read(path: Path, details: Details) -> Recording:
    layout = layout_of(path)
    titles = layout.titles or [""] * layout.width
    clock = next(
        (c for c, t in enumerate(titles) if _TIME.fullmatch(key_of(t)) and layout.numeric[c]), None
    )
    worded = [c for c, title in enumerate(titles) if _is_marker(title, c, details)]
    signals = [c for c in range(layout.width) if (layout.numeric[c] or c in worded) and c != clock]
    if not signals:
        raise InputError("it has no column of samples.")
    rows = read_rows(path, layout, signals + ([] if clock is None else [clock]), worded)
    times_s = None if clock is None else _times_s(rows, titles[clock])
    rate_hz = stated_rate_hz(layout.preamble) or details.sampling_rate_hz or _rate_of(times_s)
    if rate_hz is None:
        raise MissingRate(
            "it does not say its sampling rate. Add 'sampling_rate_hz' to its details."
        )
    limits.check_rate(rate_hz)
    segments, conflicts = _timeline(times_s, rows.count, rate_hz)
    # A separator at the end of each line makes a column with nothing in it.
    start = rows.read(range(len(signals)), 0, min(rows.count, 1000))
    while (
        len(signals) > 1
        and not titles[signals[-1]]
        and signals[-1] not in worded
        and np.isnan(start[len(signals) - 1]).all()
    ):
        signals.pop()
    return Recording(
        file=path.name,
        format="text",
        channels=tuple(_channel(layout, column, rate_hz) for column in signals),
        segments=segments,
        samples=rows,
        events=tuple(Event(_clock_s(segments, row / rate_hz), text) for row, text in rows.notes),
        repairs=tuple(rows.repairs),
        conflicts=conflicts,
    )


def _is_marker(title: str, column: int, details: Details) -> bool:
    roles = {key_of(name): role for name, role in details.channels.items()}
    role = roles.get(key_of(title)) or roles.get(str(column + 1))
    return (role or kind_in_label(title)) == Kind.TRIGGER


def _channel(layout: Layout, column: int, rate_hz: float) -> Channel:
    label = (layout.titles[column] if layout.titles else "") or f"Column {column + 1}"
    unit = layout.units[column] if layout.units else ""
    if (match := _UNIT.fullmatch(label)) and (own := voltage_unit(match[2] or match[3])):
        unit = own
    return Channel(label, rate_hz, unit, number=column + 1)


def _times_s(rows: Rows, title: str) -> Floats | None:
    """The time column in seconds, if its title gives the unit."""
    match = _TIME.fullmatch(key_of(title))
    if match is None or not match[2] or rows.count < 3:
        return None
    times: Floats = rows.read([len(rows.columns) - 1], 0, rows.count)[0] / (
        1000 if match[2] == "ms" else 1
    )
    return times if np.isfinite(times).all() else None


def _rate_of(times_s: Floats | None) -> float | None:
    """The rate that a time column states by ticking evenly. One that jitters states none."""
    if times_s is None or times_s[-1] <= times_s[0]:
        return None
    rate_hz = (len(times_s) - 1) / float(times_s[-1] - times_s[0])
    if np.abs((times_s - times_s[0]) * rate_hz - np.arange(len(times_s))).max() > 0.3:
        return None
    return (
        float(round(rate_hz))
        if abs(rate_hz / max(1, round(rate_hz)) - 1) * len(times_s) < 0.3
        else rate_hz
    )


def _timeline(
    times_s: Floats | None, count: int, rate_hz: float
) -> tuple[tuple[Segment, ...], tuple[str, ...]]:
    """Segments, split where the time column jumps, and a word if it belies the rate."""
    if times_s is None:
        return unbroken(count / rate_hz), ()
    steps = np.diff(times_s)
    jumps = steps > max(0.25, 5 / rate_hz)
    pace = float(steps[~jumps].mean()) * rate_hz if not jumps.all() else 0.0
    if abs(pace - 1) > 0.05:
        implied = f"about {rate_hz / pace:.4g} Hz" if pace > 0 else "another rate"
        return unbroken(count / rate_hz), (
            f"The time column suggests {implied}; the stated {rate_hz:g} Hz was used.",
        )
    return segments_from(np.where(jumps, np.rint(steps * rate_hz) - 1, 0), rate_hz), ()


def segments_from(lost: Floats, rate_hz: float) -> tuple[Segment, ...]:
    """`lost` is the number of samples missing after each row but the last."""
    firsts = [0, *(np.flatnonzero(lost) + 1).tolist()]
    limits.check_events(len(firsts))
    before = np.cumsum([0, *lost[lost != 0]]).tolist()
    return tuple(
        Segment((first + missing) / rate_hz, first / rate_hz, (end - first) / rate_hz)
        for first, end, missing in zip(firsts, [*firsts[1:], len(lost) + 1], before, strict=True)
    )


def _clock_s(segments: tuple[Segment, ...], stored_s: float) -> float:
    segment = next(s for s in reversed(segments) if s.stored_s <= stored_s + 1e-9)
    return stored_s + segment.start_s - segment.stored_s
