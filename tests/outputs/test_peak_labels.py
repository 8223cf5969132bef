"""No label of a VEP covers the trace, a marker or another label, in the PDF or on the site."""

from itertools import combinations

import numpy as np
import pytest
from reportlab.graphics.shapes import Circle, String

from calcarine.outputs.labels import Box, Space
from calcarine.outputs.pdf.figures.trace import Trace as Line
from calcarine.outputs.pdf.figures.vep import vep_figure
from calcarine.outputs.pdf.sheet import FIGURE_HEIGHTS
from calcarine.results.vep import Component, Response, Rival, Trace, Vep
from calcarine_service.web.site.labels import text_width
from calcarine_service.web.site.plots import trace_plot

MS = np.arange(-50, 500, 2.0)
# Each wave's time, height and name. One without a name is a rival.
SHAPES = {
    "at the top": [(75, -3, "N75"), (100, 20, "P100"), (135, -6, "N135")],
    "before a higher wave": [(75, -2, "N75"), (100, 4, "P100"), (120, 1, "N135"), (145, 15, "")],
    "on a shoulder": [(70, -2, "N75"), (105, 9, ""), (125, 6, "P100"), (170, -1, "N135")],
    "between two": [(70, 12, ""), (85, -1, "N75"), (100, 3, "P100"), (130, 12, "")],
    "small and late": [(100, -15, "N75"), (330, 1, "P100"), (345, -1, "N135")],
    "flash": [(40, -2, "N1"), (60, 3, "P1"), (85, -6, "N2"), (115, 6, "P2"), (150, -4, "N3"),
              (180, 14, "P3")],
}  # fmt: skip


def meet(one, other):
    across = one.left < other.right and other.left < one.right
    return across and one.top < other.bottom and other.top < one.bottom


def vep_of(shape):
    waves = SHAPES[shape]
    average = sum(uv * np.exp(-(((MS - ms) / 11) ** 2)) for ms, uv, _ in waves)
    peak_name = "P2" if shape == "flash" else "P100"
    runs = [(average + sign * np.sin(MS / 9)).tolist() for sign in (1, -1)]
    response = Response(
        **dict.fromkeys(("eye", "check_arcmin", "glasses_worn", "luminance_cd_m2", "delay_ms")),
        **{
            "stimuli_per_s": 2,
            "sweeps_total": 99,
            "sweeps_used": 99,
            "stages": [],
            "rejections": [],
        },
        name="right eye",
        derivation="Oz–Fz",
        time_zero="marker",
        response="present",
        p100_ms=next(ms for ms, _, name in waves if name == peak_name),
        components=[Component(name=name, ms=ms, uv=uv) for ms, uv, name in waves if name],
        rivals=[
            Rival(ms=ms, amplitude_uv=uv, n75_ms=None, n135_ms=None)
            for ms, uv, name in waves
            if not name
        ],
        trace=Trace(start_ms=MS[0], step_ms=2, average=average.tolist(), replicates=runs),
    )
    return Vep(
        stimulus="flash" if shape == "flash" else "pattern_reversal",
        stimulus_assumed=False,
        peak_name=peak_name,
        responses=[response],
        interocular=[],
        contrasts=[],
        departures=[],
    )


def assert_all_are_clear(shape, labels, markers, line):
    names = [name for _, _, name in SHAPES[shape] if name]
    assert sorted(text.split()[0] for text in labels) == sorted(names)
    xs = np.arange(line[0][0], line[-1][0], 0.05)
    ys = np.interp(xs, *np.transpose(line))
    for text, box in labels.items():
        covered = (xs > box.left) & (xs < box.right) & (ys > box.top) & (ys < box.bottom)
        assert not covered.any(), text
        assert not any(meet(box, marker) for marker in markers), text
    assert not any(meet(one, other) for one, other in combinations(labels.values(), 2))


def letters_of(string):
    left, _, right, _ = string.getBounds()
    return Box(left, string.y, right, string.y + 0.73 * string.fontSize)


@pytest.mark.parametrize("height", [FIGURE_HEIGHTS[0], 110, 0.68 * FIGURE_HEIGHTS[-1]])
@pytest.mark.parametrize("shape", SHAPES)
def test_no_label_in_the_pdf_covers_anything(shape, height):
    vep = vep_of(shape)
    drawn = vep_figure(vep, vep.responses, True, 255, height).contents
    strings = [part for part in drawn if isinstance(part, String)]
    labels = {s.text: letters_of(s) for s in strings if s.text[0] in "NP"}
    markers = [Box(*part.getBounds()) for part in drawn if isinstance(part, Circle)]
    other_text = [letters_of(s) for s in strings if s.text not in labels and s.text != "◇"]
    rivals = [
        Box.around((letters_of(s).middle[0], s.y + 3.2), 7, 7) for s in strings if s.text == "◇"
    ]
    average = [part for part in drawn if isinstance(part, Line)][-1]
    assert_all_are_clear(shape, labels, markers + other_text + rivals, average._points)


@pytest.mark.parametrize("shape", SHAPES)
def test_no_label_on_the_site_covers_anything(shape):
    vep = vep_of(shape)
    plot = trace_plot(vep, vep.responses[0], True)
    labels = {
        own.text: Box.around((own.x, own.y - 4), text_width(own.text, bold=not own.minor), 14)
        for own in plot.labels
    }
    markers = [Box.around((x, y), 12, 12) for _, x, y, _ in plot.dots]
    assert_all_are_clear(shape, labels, markers, dict(plot.lines)["heavy"])


def test_a_label_that_must_stand_far_off_gets_a_line_and_one_with_no_room_is_left_out():
    space = Space(Box(0, 0, 100, 100), [(50, 50)], 4)
    assert space.place((50, 50), 20, 8, 1).leader is None
    space.take(Box(0, 0, 100, 80))
    assert space.place((50, 50), 20, 8, 1).leader == (50, 80)
    assert space.place((50, 50), 200, 8, 1) is None
