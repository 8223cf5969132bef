"""Figures of photic driving, the blink reflex and colour responses."""

import math

import numpy as np
from reportlab.graphics.shapes import Drawing
from reportlab.lib.colors import Color, HexColor

from calcarine.outputs.pdf.figures.axes import Axes, new_drawing, number, rule, write
from calcarine.outputs.pdf.figures.maps import shade_cells, shade_key
from calcarine.outputs.pdf.palette import ACCENT, CRITICAL, INK, MUTED, WARNING, WASH
from calcarine.results.colour import ColourResponse, Course
from calcarine.results.photic import PhoticResponse
from calcarine.results.reflex import AVERAGE_START_MS, AVERAGE_STEP_MS, Conditioning, Reflex

_DASHES: tuple[list[float] | None, ...] = (None, [3.0, 1.5], [1.0, 1.3], [5.0, 1.5, 1.0, 1.5])
_INKS = (INK, ACCENT, WARNING, MUTED)
_LIGHTS = {"red": CRITICAL, "green": HexColor("#2b7a3d"), "blue": ACCENT}
_SPECTRUM_RANGE_DB = 24

Curve = tuple[str, list[float], list[float]]


def _frame(
    width: float, height: float, x_range: tuple[float, float], y_range: tuple[float, float]
) -> Axes:
    return Axes(new_drawing(width, height), 34, 22, width - 44, height - 36, x_range, y_range)


def _draw_curves(axes: Axes, curves: list[Curve], inks: list[Color | None] | None = None) -> None:
    """Each with its own dashes, and a key above the axes."""
    room = min(80.0, axes.width / max(1, len(curves[: len(_DASHES)])))
    for place, ((name, xs, ys), dash) in enumerate(zip(curves, _DASHES, strict=False)):
        ink, x = (inks and inks[place]) or _INKS[place], axes.left + room * place
        axes.line(xs, ys, ink, 1.1, dash)
        rule(axes.drawing, (x, axes.top + 7), (x + 13, axes.top + 7), ink, 1.1, dash)
        write(axes.drawing, x + 16, axes.top + 5, name[: int(room / 4.5) - 3], colour=INK)


def driving_figure(responses: list[PhoticResponse], width: float, height: float) -> Drawing:
    """Each rate's harmonics, from left to right."""
    logs = [math.log10(max(h.snr or 1, 0.1)) for r in responses for h in r.harmonics]
    top = max(1, math.ceil(max(logs) + 0.1))
    axes = _frame(width, height, (-0.5, len(responses) - 0.5), (-1, top))
    axes.x_axis("flashes a second", {n: f"{r.frequency_hz:.3g}" for n, r in enumerate(responses)})
    axes.y_axis("signal-to-noise", {float(n): number(10.0**n) for n in range(-1, top + 1)})
    for place, response in enumerate(responses):
        for order, harmonic in enumerate(response.harmonics):
            if harmonic.snr is not None:
                x, y = place + 0.2 * (order - 1), math.log10(max(harmonic.snr, 0.1))
                axes.line([x, x], [0, y], ACCENT if harmonic.driving else MUTED, 0.7)
                axes.dot(x, y, ACCENT, 2.8 - 0.5 * order, hollow=not harmonic.driving)
    return axes.drawing


def blink_figure(reflex: Reflex, width: float, height: float) -> Drawing:
    curves = [
        (
            s.name,
            [AVERAGE_START_MS + AVERAGE_STEP_MS * n for n in range(len(s.average))],
            s.average,
        )
        for s in reflex.sensors
        if s.average
    ]
    end_ms = max((xs[-1] for _, xs, _ in curves), default=800)
    axes = _frame(width, height, (AVERAGE_START_MS, end_ms), (-0.3, 1.05))
    axes.x_axis(f"ms from the {'tone' if reflex.conditioning else 'puff'}")
    axes.y_axis("share of the peak", {0.0: "0", 0.5: "0.5", 1.0: "1"})
    for at_ms in (0, reflex.conditioning.tone_to_puff_ms if reflex.conditioning else None):
        if at_ms is not None:
            axes.line([at_ms, at_ms], axes.y_range, MUTED, 0.5)
    _draw_curves(axes, [(name, list(map(float, xs)), ys) for name, xs, ys in curves])
    return axes.drawing


def latency_figure(reflex: Reflex, width: float, height: float) -> Drawing:
    """The first two sensors: filled, then hollow."""
    blinks = [(t.sensor, t.trial, t.onset_ms) for t in reflex.trials if t.onset_ms is not None]
    top_ms = 1.1 * max([100.0, *(onset_ms for _, _, onset_ms in blinks)])
    axes = _frame(width, height, (0, max(5, reflex.trials[-1].trial + 1)), (0, top_ms))
    axes.x_axis("trial")
    axes.y_axis("onset, ms")
    for place, sensor in enumerate(reflex.sensors[:2]):
        for name, trial, onset_ms in blinks:
            if name == sensor.name:
                axes.dot(trial, onset_ms, _INKS[place], 1.5, hollow=bool(place))
        key = f"{'●○'[place]} {sensor.name[:16]}"
        write(axes.drawing, axes.left + 80 * place, axes.top + 5, key, colour=_INKS[place])
    return axes.drawing


def learning_figure(conditioning: Conditioning, width: float, height: float) -> Drawing:
    blocks = max(len(learning.blocks) for learning in conditioning.learning)
    axes = _frame(width, height, (0.5, blocks + 0.5), (0, 100))
    ticks = {float(n): str(n) for n in range(1, blocks + 1, 1 + blocks // 16)}
    axes.x_axis(f"block of {conditioning.block_trials} tones", ticks)
    axes.y_axis("% conditioned")
    curves: list[Curve] = []
    for learning, ink in zip(conditioning.learning, _INKS, strict=False):
        shares = [block.conditioned_percent for block in learning.blocks]
        known = {float(n): share for n, share in enumerate(shares, 1) if share is not None}
        curves.append((learning.sensor, list(known), list(known.values())))
        for block, share in known.items():
            axes.dot(block, share, ink, 1.5)
    _draw_curves(axes, curves)
    return axes.drawing


def _span_s(course: Course) -> tuple[float, float]:
    return course.start_s, course.start_s + course.step_s * len(course.hilbert_spectrum_db)


def hilbert_figure(
    response: ColourResponse, course: Course, width: float, height: float
) -> Drawing:
    decibels = np.array(course.hilbert_spectrum_db)
    axes = _frame(width, height, _span_s(course), (0, course.step_hz * decibels.shape[1]))
    shade_cells(axes, list(1 + decibels / _SPECTRUM_RANGE_DB))
    for at_s in (0.0, response.lit_s or 0.0):
        axes.line([at_s, at_s], axes.y_range, INK, 0.6, [2.0, 1.5])
    axes.x_axis("s from the light's onset")
    axes.y_axis("Hz", grid=False)
    title = f"{response.name[:12]}, {course.channel[:8]}"
    write(axes.drawing, axes.left, axes.top + 5, title, colour=INK, bold=True)
    shade_key(axes.drawing, axes.right - 42, axes.top + 5, 26, f"−{_SPECTRUM_RANGE_DB}", "0 dB")
    return axes.drawing


def amplitude_figure(
    responses: list[ColourResponse], mode: int, width: float, height: float
) -> Drawing | None:
    """One mode's median amplitude for the colours that share the first one's channel and light."""
    first, curves, inks = responses[0], [], []
    for response in responses:
        course = response.course
        alike = course and first.course and course.channel == first.course.channel
        if course and alike and response.light == first.light:
            values = course.modes[mode - 1].amplitude_uv or []
            times_s = course.start_s + course.step_s * (np.arange(len(values)) + 0.5)
            curves.append((response.name, times_s.tolist(), values))
            inks.append(_LIGHTS.get(response.colour or ""))
    top_uv = max((value for _, _, values in curves for value in values), default=0)
    if not top_uv or not first.course:
        return None
    axes = _frame(width, height, _span_s(first.course), (0, 1.1 * top_uv))
    axes.shade(0, first.lit_s or 0, WASH)
    axes.x_axis("s from the light's onset")
    axes.y_axis(f"mode {mode} at {first.course.channel[:8]}, µV")
    _draw_curves(axes, curves, inks)
    return axes.drawing
