"""The background EEG."""

from reportlab.platypus import Flowable

from calcarine.analysis.bands.measure import BANDS_HZ
from calcarine.report.figures.spectrum import spectrum_figure
from calcarine.report.sheet import Sheet
from calcarine.results.eeg import BandPower, Bands
from calcarine.text import duration


def background(sheet: Sheet, bands: Bands) -> list[Flowable]:
    return [spectrum_figure(bands, sheet.calibrated, sheet.width, 160)]


def _power(power: BandPower) -> str:
    if power.relative is None:
        return "–"
    if power.power_uv2 is None:
        return f"{power.relative:.0%}"
    digits = 0 if power.power_uv2 >= 10 else 1
    return f"{power.relative:.0%} ({power.power_uv2:.{digits}f})"


def band_tables(sheet: Sheet, bands: Bands) -> list[Flowable]:
    flowables: list[Flowable] = []
    names = [f"{band} {low:g}–{high:g} Hz" for band, (low, high) in BANDS_HZ.items()]
    for state in bands.states:
        eyes = f"{sheet.words['eyes'][state.eyes]}, {duration(state.clean_s)}"
        rows = [
            [
                region,
                *map(_power, powers.values()),
                f"{ratio:.2f}" if (ratio := state.slow_to_fast.get(region)) else "–",
            ]
            for region, powers in state.regions.items()
        ]
        flowables.append(
            sheet.table([eyes, *names, "slow / fast"], rows, (1.45, 1.1, 1, 1.1, 1.1, 1.25, 0.8))
        )
    return flowables + [sheet.note(text) for text in sheet.words.paragraphs("bands")]
