"""A column of times: the rate that it states, the gaps that it shows, the rate that it belies."""

import re
from pathlib import Path

import numpy as np

from calcarine.fileio.decoding import HEAD_BYTES, encoding_of
from calcarine.fileio.text import key_of
from calcarine.readers.text.layout import Layout
from calcarine.readers.text.times import is_time_title, ms_per_tick, ms_per_unit
from calcarine.readers.timeline.stated import Piece, pieces_after_losses
from calcarine.recording import Floats, Mask

_TITLE = re.compile(r"(time|t|timestamps?|elapsedtime|elapsed|xvalue|zeit)(us|ms|s|sec|seconds)?")
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?![\d:])")
_TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
# Times that miss the rate by more than this share are in another unit, or are no times at all.
_SAME_CLOCK = 0.05
# A radio link may deliver this late, and lose nothing.
_LATE_S = 0.25
DRIFT = 0.005
"""The share by which a board's clock and a computer's may differ; 250 and 256 Hz differ by more."""
# So many evenly ticking rows give the rate to a part in a thousand.
_ROWS_FOR_A_RATE = 600

Timeline = tuple[list[Piece], tuple[str, ...]]
"""The pieces that the times show, and a word where the times belie the rate."""


def time_column(layout: Layout) -> int | None:
    """The first column of times that has a unit, or else the first. Row numbers have none."""
    titled = [
        column
        for column, title in enumerate(layout.titles or ())
        if column < layout.width
        and layout.numeric[column]
        and (_TITLE.fullmatch(key_of(title)) or is_time_title(title))
    ]
    if layout.worded_times is not None and not titled:
        return layout.worded_times
    with_unit = [column for column in titled if seconds_per_tick(layout, column)]
    return next(iter(with_unit or titled), None)


def seconds_per_tick(layout: Layout, column: int) -> float | None:
    """From the unit in the column's cells, in its title, or in the row of units."""
    if column == layout.worded_times:
        return 1e-3
    title = layout.titles[column] if layout.titles else ""
    match = _TITLE.fullmatch(key_of(title))
    unit_ms = ms_per_unit(match[2]) if match and match[2] else ms_per_tick(title)
    if unit_ms is None and layout.units:
        unit_ms = ms_per_unit(layout.units[column])
    return unit_ms / 1000 if unit_ms else None


def rate_of(times_s: Floats) -> float | None:
    """The rate that a time column states by ticking evenly. One that jitters states none."""
    if times_s[-1] <= times_s[0]:
        return None
    rate_hz = (len(times_s) - 1) / float(times_s[-1] - times_s[0])
    if np.abs((times_s - times_s[0]) * rate_hz - np.arange(len(times_s))).max() > 0.3:
        return None
    whole_hz = max(1, round(rate_hz))
    return float(whole_hz) if abs(rate_hz / whole_hz - 1) * len(times_s) < 0.3 else rate_hz


def _even_rate_hz(times_s: Floats) -> float | None:
    """As `rate_of`, but of the longest stretch where the times have gaps."""
    steps = np.diff(times_s)
    pieces = np.split(times_s, np.flatnonzero(steps > 1.5 * np.median(steps)) + 1)
    longest = max(pieces, key=len)
    return rate_of(times_s) or (rate_of(longest) if len(longest) >= _ROWS_FOR_A_RATE else None)


def rate_near(ticks: Floats, tick_s: float | None, stated_hz: float) -> float | None:
    """The rate of even times that narrowly miss the stated one, which shows their unit."""
    for unit_s in (tick_s,) if tick_s else _TICKS_S:
        times_s = (ticks - ticks[0]) * unit_s
        usual_s = float(np.median(np.diff(times_s)))
        if 0.5 < usual_s * stated_hz < 2 and (rate_hz := _even_rate_hz(times_s)):
            # Rounded times fix the rate no better than to a part of one sample.
            least = max(1e-3, 0.3 / len(ticks))
            return rate_hz if least < abs(rate_hz / stated_hz - 1) <= _SAME_CLOCK else None
    return None


def _is_steady(steps: Floats, rate_hz: float) -> bool:
    """Whether the times step by one sample, but for jumps. Times that jitter also step short."""
    samples = steps * rate_hz
    single = np.abs(samples - 1) <= 0.3
    return bool(single.mean() > 0.9 and (single | (samples > 1.7)).all())


def _jumps(steps: Floats, rate_hz: float) -> tuple[Mask, float]:
    """Where samples are missing, and the usual step elsewhere, in samples."""
    least_s = 1.5 / rate_hz if _is_steady(steps, rate_hz) else max(_LATE_S, 5 / rate_hz)
    jumps = steps > least_s
    return jumps, float(steps[~jumps].mean()) * rate_hz if not jumps.all() else 0.0


def timeline(times_s: Floats, rate_hz: float) -> Timeline:
    """Split where the times jump."""
    steps, length_s = np.diff(times_s), len(times_s) / rate_hz
    jumps, pace = _jumps(steps, rate_hz)
    implied = f"about {rate_hz / pace:.4g} Hz" if pace > 0 else "another rate"
    doubts = (f"The time column suggests {implied}; the stated {rate_hz:g} Hz was used.",)
    if abs(pace - 1) > _SAME_CLOCK:
        return [], doubts
    drifts = abs(pace - 1) > max(DRIFT, _LATE_S / length_s) or rate_near(times_s, 1, rate_hz)
    pieces = pieces_after_losses(np.where(jumps, np.rint(steps * rate_hz) - 1, 0), rate_hz)
    return pieces, doubts if drifts else ()


def unitless_timeline(ticks: Floats, rate_hz: float) -> Timeline:
    """Times with no unit give no rate, but one unit or another should bear the stated one out."""
    length_s, fits = len(ticks) / rate_hz, ticks[-1] == ticks[0]
    for tick_s in (*_TICKS_S, 1 / rate_hz):
        times_s = (ticks - ticks[0]) * tick_s
        steps, lag_s = np.diff(times_s), abs(times_s[-1] - length_s)
        fits = fits or lag_s <= DRIFT * length_s + min(1, steps.max())
        # A radio link delivers late and then catches up, which loses no sample.
        if fits and lag_s < _LATE_S and not _is_steady(steps, rate_hz):
            break
        if abs(_jumps(steps, rate_hz)[1] - 1) <= _SAME_CLOCK:
            return timeline(times_s, rate_hz)
    doubt = f"The time column does not fit the stated {rate_hz:g} Hz, which was used."
    return [], () if fits else (doubt,)


def time_of_day_doubts(path: Path, layout: Layout, count: int, rate_hz: float) -> tuple[str, ...]:
    """Hold the first and last rows' times of day against the length that the rate gives."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        file.seek(max(0, path.stat().st_size - HEAD_BYTES))
        tail = file.read()
    first = head.decode(encoding_of(head), "replace").splitlines()[layout.first_line :][:1]
    last = tail.decode(encoding_of(head), "replace").strip().splitlines()[-1:]
    stamps = [match for line in first + last if (match := _TIME_OF_DAY.search(line))]
    if len(stamps) < 2:
        return ()
    start_s, end_s = (3600 * int(m[1]) + 60 * int(m[2]) + float(m[3]) for m in stamps)
    whole = not any("." in stamp[3] for stamp in stamps)
    # The clock may be one of 12 hours.
    length_s = count / rate_hz
    span_s = (end_s - start_s) % 43_200
    return span_doubts(span_s and span_s + length_s // 43_200 * 43_200, count, rate_hz, whole)


def span_doubts(span_s: float, count: int, rate_hz: float, whole_s: bool) -> tuple[str, ...]:
    """`whole_s` says that the stamps give whole seconds only."""
    length_s = count / rate_hz
    if not span_s or abs(span_s - length_s) <= (2 if whole_s else 2 * _LATE_S) + DRIFT * length_s:
        return ()
    return (
        f"The time stamps span {round(span_s, 1):g} s, but at the stated {rate_hz:g} Hz the rows "
        f"last {round(length_s, 1):g} s: the rate is wrong or samples are missing.",
    )
