"""The geometry of the pages' charts, which `macros.html` draws as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle

from calcarine.outputs.labels import Box
from calcarine.outputs.pdf.figures.axes import number, round_steps
from calcarine.results.atlas import Chart
from calcarine.results.eeg import Bands
from calcarine.results.vep import Response, Vep
from calcarine_service.quality.trends import MonthlyPeak
from calcarine_service.review.studies import Peak
from calcarine_service.web.site.labels import LINE, Dot, Label, Line, placed, text_width

_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 430, 14, 186
_WIDTH = 440
_Y_TICKS_END = 39


@dataclass
class Plot:
    """In a box of 440 by 226. A style is a class of the style sheet."""

    title: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    x_names: dict[float, str] | None = None
    y_names: dict[float, str] | None = None
    lines: list[Line] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    band: tuple[float, float] | None = None

    def x(self, value: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * _share(value, self.x_range), 1)

    def y(self, value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * _share(value, self.y_range), 1)

    @property
    def x_ticks(self) -> list[tuple[float, float, str]]:
        """Each tick's place, its text's middle, and its text; as many as have room."""
        ticks, free_from = [], 0.0
        for value, text in (self.x_names or _round(self.x_range, 9)).items():
            half = text_width(text) / 2
            middle = round(min(self.x(value), _WIDTH - half), 1)
            if middle - half >= free_from:
                ticks.append((self.x(value), middle, text))
                free_from = middle + half + 2
        return ticks

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        ticks: list[tuple[float, str]] = []
        for value, text in (self.y_names or _round(self.y_range, 7)).items():
            if not ticks or abs(self.y(value) - ticks[-1][0]) >= LINE:
                ticks.append((self.y(value), text))
        return ticks

    @property
    def left(self) -> int:
        """The box grows to the left where long numbers would reach the axis's name."""
        widest = max((text_width(text) for _, text in self.y_ticks), default=0)
        return min(0, math.floor(_Y_TICKS_END - widest - LINE))

    @property
    def labels(self) -> list[Label]:
        return placed(self.dots, self.lines, Box(_LEFT, 0, _WIDTH, _BOTTOM))

    def line(self, style: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        pairs = [
            (x, y) for x, y in zip(xs, ys, strict=True) if self.x_range[0] <= x <= self.x_range[1]
        ]
        self.lines.append((style, [(self.x(x), self.y(y)) for x, y in pairs]))

    def dot(self, style: str, x: float, y: float, label: str = "") -> None:
        self.dots.append((style, self.x(x), self.y(y), label))


def _share(value: float, ends: tuple[float, float]) -> float:
    return min(1.0, max(0.0, (value - ends[0]) / (ends[1] - ends[0])))


def _round(ends: tuple[float, float], most: int) -> dict[float, str]:
    return {value: number(value) for value in round_steps(*ends, most)}


def _around(values: Sequence[float], least: float) -> tuple[float, float]:
    room = max(least, 0.18 * (max(values) - min(values)))
    return min(values) - room, max(values) + room


def _named(names: Sequence[str]) -> dict[float, str]:
    return dict(list(enumerate(names))[:: -(-len(names) // 5)])


def trace_plot(vep: Vep, response: Response, calibrated: bool) -> Plot | None:
    if (trace := response.trace) is None:
        return None
    waves = [w for r in vep.responses if r.trace for w in (r.trace.average, *r.trace.replicates)]
    plot = _vep_axes(response.name, response, waves, calibrated)
    if normal := response.normal_range_ms:
        plot.band = (plot.x(normal[0]), plot.x(normal[1]))
    for style, wave in zip(cycle(("thin", "thin dashed")), trace.replicates):
        plot.line(style, trace.times_ms, wave)
    plot.line("heavy", trace.times_ms, trace.average)
    for name, ms, is_top in vep.other_components(response):
        plot.dot("hollow" if is_top else "hollow below", ms, trace.level_at(ms), name)
    for rival in response.rivals:
        plot.dot("rival", rival.ms, trace.level_at(rival.ms))
    if peak_ms := response.p100_ms:
        label = f"{vep.peak_name}{'?' * bool(response.doubts)} {peak_ms} ms"
        plot.dot("solid", peak_ms, trace.level_at(peak_ms), label)
    return plot


def sides_plot(vep: Vep, response: Response, calibrated: bool) -> Plot | None:
    if (trace := response.trace) is None or not trace.sides:
        return None
    waves = [wave for r in vep.responses if r.trace for wave in r.trace.sides]
    plot = _vep_axes("{} solid, {} dashed".format(*trace.side_names), response, waves, calibrated)
    for style, wave in zip(("plain", "plain dashed"), trace.sides, strict=True):
        plot.line(style, trace.times_ms, wave)
    return plot


def _vep_axes(title: str, response: Response, waves: list[list[float]], calibrated: bool) -> Plot:
    return Plot(
        title,
        f"ms after the {'marker' if response.time_zero == 'marker' else 'stimulus'}",
        f"{'µV' if calibrated else 'no unit'}, positive up",
        (-50, 400),
        _around([value for wave in waves for value in wave], 1),
        y_names=None if calibrated else {0: "0"},
    )


def spectrum_plot(bands: Bands, calibrated: bool) -> Plot:
    state = bands.judged
    region = "occipital" if "occipital" in state.spectra else next(iter(state.spectra))
    levels = [math.log10(max(density, 1e-4)) for density in state.spectra[region][2:]]
    hz = [(n + 2) * state.spectrum_step_hz for n in range(len(levels))]
    ends = (math.floor(min(levels)), math.ceil(max(levels) + 0.2))
    plot = Plot(
        f"Spectrum, {region}, eyes {state.eyes}",
        "Hz",
        "µV²/Hz" if calibrated else "tenfold steps",
        (0, hz[-1]),
        ends,
    )
    plot.y_names = {n: number(10.0**n) * calibrated for n in range(ends[0], ends[1] + 1)}
    plot.line("heavy", hz, levels)
    if (peak_hz := bands.posterior_rhythm_hz) and region == "occipital":
        plot.dot(
            "solid",
            peak_hz,
            levels[round(peak_hz / state.spectrum_step_hz) - 2],
            f"{peak_hz:.1f} Hz",
        )
    return plot


def patient_plots(peaks: list[Peak]) -> list[Plot]:
    """Each stimulus that the patient has had at more than one visit.

    Latencies that count from different moments cannot be compared, and get a plot each.
    """
    plots = []
    for stimulus in dict.fromkeys(peak.stimulus for peak in peaks):
        own = [peak for peak in peaks if peak.stimulus == stimulus]
        if len({peak.study_id for peak in own}) > 1:
            for zero in dict.fromkeys(map(_counted_from, own)):
                alike = [peak for peak in own if _counted_from(peak) == zero]
                plots.append(_visits_plot(f"{stimulus}, {zero}", alike))
    return plots


def _counted_from(peak: Peak) -> str:
    """An uncalibrated latency includes a delay that is its rig's own."""
    if peak.time_zero is None:
        return "time zero not known"
    if peak.time_zero != "marker":
        return "from the stimulus"
    if peak.rig:
        return f"uncalibrated: from the marker of {peak.rig}"
    return "uncalibrated: from the marker"


def _day_of(peak: Peak) -> str:
    if peak.day_known:
        return peak.day
    return f"by {peak.day}"


def _visits_plot(title: str, peaks: list[Peak]) -> Plot:
    days = {peak.study_id: _day_of(peak) for peak in peaks}
    plot = Plot(
        title,
        "visit",
        "ms",
        (-0.4, len(days) - 0.6),
        _around([peak.ms for peak in peaks], 4),
        _named(list(days.values())),
    )
    for eye in dict.fromkeys(peak.eye for peak in peaks):
        xs, ys = zip(
            *((list(days).index(p.study_id), p.ms) for p in peaks if p.eye == eye), strict=True
        )
        plot.line("plain dashed" if eye == "left" else "plain", xs, ys)
        for x, y in zip(xs, ys, strict=True):
            plot.dot("hollow" if eye == "left" else "solid", x, y, (eye or "") * (x == xs[-1]))
    return plot


def rig_plot(title: str, months: list[MonthlyPeak]) -> Plot:
    ends = [m.mean_ms + side * 2 * (m.error_ms or 0) for m in months for side in (-1, 1)]
    plot = Plot(
        title,
        "month",
        "mean latency, ms",
        (-0.5, len(months) - 0.5),
        _around(ends, 4),
        _named([m.month for m in months]),
    )
    plot.line("plain", range(len(months)), [month.mean_ms for month in months])
    for place, month in enumerate(months):
        plot.line("thin", (place, place), ends[2 * place : 2 * place + 2])
        plot.dot("solid", place, month.mean_ms)
    return plot


def atlas_plot(chart: Chart) -> Plot:
    times = [ms for _, ms in (*chart.controls, *chart.outliers)] + chart.limit_ms
    plot = Plot(
        chart.stimulus,
        "age in years",
        "ms",
        (chart.age_years[0] - 1, chart.age_years[-1] + 1),
        _around(times, 2),
    )
    plot.line("plain dashed", chart.age_years, chart.expected_ms)
    plot.line("limit", chart.age_years, chart.limit_ms)
    for style, points in (("faint", chart.controls), ("hollow", chart.outliers)):
        for age, ms in points:
            plot.dot(style, age, ms)
    return plot
