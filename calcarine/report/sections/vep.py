"""The VEP's traces and values."""

from reportlab.platypus import Flowable

from calcarine.report.figures.vep import vep_figure
from calcarine.report.sheet import Sheet, between, shown
from calcarine.results.vep import Response, Vep

_EYE_ORDER = ("right", "left", "both", None)


def in_rows(vep: Vep) -> list[list[Response]]:
    """Two to a row, the right eye beside the left eye that was tested alike."""
    groups: dict[object, list[Response]] = {}
    for r in vep.responses:
        groups.setdefault((r.check_arcmin, r.glasses_worn, r.luminance_cd_m2), []).append(r)
    ordered = [
        r for group in groups.values() for r in sorted(group, key=lambda r: _EYE_ORDER.index(r.eye))
    ]
    return [ordered[start : start + 2] for start in range(0, len(ordered), 2)]


def traces(sheet: Sheet, vep: Vep, rows: list[list[Response]]) -> list[Flowable]:
    height = 175 if len(rows) == 1 else 118
    figures = [vep_figure(vep, row, sheet.calibrated, sheet.width, height) for row in rows]
    responses = [response for row in rows for response in row]
    cells = [
        [
            response.name,
            shown(response.p100_ms, unit="ms") if response.p100_ms else response.response,
            between(response.p100_interval_ms),
            shown(response.amplitude_uv, unit="µV"),
            f"{response.sweeps_used} of {response.sweeps_total}",
        ]
        for response in responses
    ]
    header = ["", vep.peak_name, "95% interval", "Amplitude", "Sweeps"]
    return [
        *figures,
        sheet.note(sheet.words["captions"]["vep"]),
        sheet.table(header, cells, (2, 1, 1, 1, 1)),
    ]
