"""The last visit's values, where they can be compared with today's."""

from reportlab.platypus import Flowable

from calcarine.assessment.findings.background import why_no_rhythm
from calcarine.fileio.text import tidy
from calcarine.outputs.pdf.sheet import Sheet, shown
from calcarine.results.eeg import Bands
from calcarine.results.vep import Response, Vep


def column_title(sheet: Sheet) -> str | None:
    """Of the column in the VEP's table. None, if the table needs no such column."""
    last = sheet.results.last_visit
    if last is None or not last.responses:
        return None
    return f"{sheet.words['labels']['last_visit']} {last.day}"


def values_beside(sheet: Sheet, vep: Vep, today: Response) -> tuple[str, str]:
    """The cells for the last visit's latency and amplitude."""
    last, unlike = sheet.results.last_visit, sheet.words["labels"]["not_comparable"]
    if last is None or vep.stimulus_assumed:
        return unlike, unlike
    earlier = last.response_like(vep.stimulus, today)
    if earlier is None:
        return unlike, unlike
    if earlier.absent:
        return sheet.words["presence"]["absent"], "–"
    latency = amplitude = unlike
    if (ms := earlier.latency_beside(today, same_rig=last.same_rig)) is not None:
        latency = shown(ms, unit="ms")
    if (uv := earlier.amplitude_beside(today)) is not None:
        amplitude = shown(uv, unit="µV")
    return latency, amplitude


def rhythm(sheet: Sheet) -> list[Flowable]:
    """A line with both posterior rhythms, if they were read with the eyes in one state."""
    last, bands = sheet.results.last_visit, sheet.results.bands
    if last is None or last.posterior_rhythm_hz is None or not isinstance(bands, Bands):
        return []
    if not bands.posterior_rhythm_hz or bands.eyes != last.eyes:
        return []
    if why_no_rhythm(sheet.results, bands):
        return []
    return [sheet.text(tidy(sheet.words["rhythm_then"](bands, last)), 9.2, after=2)]
