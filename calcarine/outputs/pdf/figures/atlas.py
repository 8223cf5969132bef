"""Latency by age: the controls, the limit, and the patient among them."""

from collections.abc import Sequence

from reportlab.graphics.shapes import Drawing

from calcarine.outputs.pdf.figures.axes import Axes, new_drawing, rule, write
from calcarine.outputs.pdf.palette import ACCENT, CRITICAL, INK, MUTED, PALE_ACCENT
from calcarine.results.atlas import Chart
from calcarine.results.vep import Response


def atlas_figure(
    chart: Chart,
    peak: str,
    width: float,
    height: float,
    age_years: float | None = None,
    responses: Sequence[Response] = (),
) -> Drawing:
    drawing = new_drawing(width, height)
    measured = [r for r in responses if r.name in chart.responses and r.p100_interval_ms]
    times = [ms for _, ms in (*chart.controls, *chart.outliers)] + chart.limit_ms
    times += [ms for r in measured for ms in r.p100_interval_ms or ()]
    ages = (chart.age_years[0] - 1, chart.age_years[-1] + 1)
    axes = Axes(drawing, 34, 22, width - 44, height - 36, ages, (min(times) - 3, max(times) + 4))
    write(
        drawing,
        axes.left,
        axes.top + 5,
        f"{chart.stimulus}: {chart.people} controls",
        size=7,
        colour=INK,
        bold=True,
    )
    axes.x_axis("age in years")
    axes.y_axis(f"{peak} in ms")
    for age, ms in chart.controls:
        axes.dot(age, ms, PALE_ACCENT, 0.8)
    for age, ms in chart.outliers:
        axes.dot(age, ms, INK, 2, hollow=True)
        write(drawing, axes.x(age) + 4, axes.y(ms) - 2, "outlier")
    axes.line(chart.age_years, chart.expected_ms, MUTED, 0.7, [3, 2])
    axes.line(chart.age_years, chart.limit_ms, CRITICAL, 1.0)
    write(
        drawing,
        axes.x(chart.age_years[0]),
        axes.y(chart.limit_ms[0]) + 3,
        "upper limit",
        colour=CRITICAL,
    )
    for response in measured:
        if (
            response.p100_ms
            and response.p100_interval_ms
            and not response.doubts
            and age_years is not None
        ):
            side = -1 if response.eye == "right" else 1
            x = axes.x(age_years) + 2.5 * side
            low, high = map(axes.y, response.p100_interval_ms)
            rule(drawing, (x, low), (x, high), INK, 1.0)
            axes.dot(
                age_years + 2.5 * side * (ages[1] - ages[0]) / axes.width,
                response.p100_ms,
                ACCENT,
                2.4,
                side > 0,
            )
            label = {"right": "R", "left": "L"}.get(response.eye or "", "")
            write(
                drawing,
                x + 7 * side,
                axes.y(response.p100_ms) - 2.5,
                label,
                "middle",
                7.5,
                INK,
                True,
            )
    return drawing
