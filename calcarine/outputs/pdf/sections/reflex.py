"""The blink reflex and its conditioning."""

from collections.abc import Iterator

from reportlab.platypus import Flowable

from calcarine.outputs.pdf.figures.protocols import blink_figure, latency_figure, learning_figure
from calcarine.outputs.pdf.sections.photic import p_shown
from calcarine.outputs.pdf.sheet import Room, Sheet, between, shown
from calcarine.results.reflex import (
    Conditioning,
    PairedDifference,
    Reflex,
    ReflexTrial,
    SensorComparison,
    Tally,
)

_SIDE_BY_SIDE = 2


def overview(sheet: Sheet, reflex: Reflex, room: Room) -> list[Flowable]:
    size, conditioning = (sheet.width / 2, min(room.height, 165)), reflex.conditioning
    second = learning_figure(conditioning, *size) if conditioning else latency_figure(reflex, *size)
    rows = [
        [
            sensor.name,
            f"{sensor.blinks} of {sensor.trials_scored}",
            shown(sensor.latency_ms, 0),
            shown(sensor.duration_ms, 0),
            shown(sensor.snr),
            sensor.polarity or "–",
        ]
        for sensor in reflex.sensors
    ]
    return [
        sheet.heading("reflex"),
        sheet.columns([blink_figure(reflex, *size), second], (1, 1)),
        sheet.note(sheet.words["captions"]["conditioning" if conditioning else "reflex"]),
        sheet.table(sheet.words["columns"]["sensors"], rows, (1, 1.4, 1.4, 1, 1, 1)),
        sheet.note(sheet.words["captions"]["sensors"]),
    ]


def evidence(sheet: Sheet, reflex: Reflex, room: Room) -> Iterator[Flowable]:
    if reflex.conditioning:
        yield from _conditioning(sheet, reflex.conditioning)
    if reflex.comparisons:
        yield sheet.heading("reflex_sensors")
        for pair in reflex.comparisons:
            yield from _comparison(sheet, pair)
    yield sheet.heading("reflex_trials")
    yield from map(sheet.note, sheet.words.paragraphs("reflex", part="notes"))
    for first in range(0, len(reflex.sensors), _SIDE_BY_SIDE):
        names = [sensor.name for sensor in reflex.sensors[first : first + _SIDE_BY_SIDE]]
        yield _trials(sheet, reflex, names)


def _tally(name: str, sensor: str, tally: Tally) -> list[str]:
    conditioned = f"{tally.conditioned} ({shown(tally.conditioned_percent, 0)}%)"
    counts = (tally.trials_scored, tally.startle, conditioned, tally.unconditioned)
    return [sensor, name, *(map(str, counts) if tally.trials_scored else ("0", "–", "–", "–"))]


def _conditioning(sheet: Sheet, conditioning: Conditioning) -> list[Flowable]:
    rows, labels = [], sheet.words["labels"]
    for own in conditioning.learning:
        tallies = {f"{labels['block']} {n}": block for n, block in enumerate(own.blocks, 1)}
        tallies |= {labels["paired"]: own.paired, labels["tone_only"]: own.tone_only}
        rows += [_tally(name, own.sensor, tally) for name, tally in tallies.items()]
    header = sheet.words["columns"]["learning"]
    return [sheet.heading("conditioning"), sheet.table(header, rows, [1] * len(header))]


def _difference(name: str, found: PairedDifference | None) -> list[str]:
    if found is None:
        return [name, "–", "–", "–", "–"]
    mean = shown(found.mean, signed=True)
    return [name, mean, between(found.interval), p_shown(found.p_value), str(found.pairs)]


def _comparison(sheet: Sheet, pair: SensorComparison) -> list[Flowable]:
    columns = sheet.words["columns"]
    rows = map(_difference, columns["sensors"][2:5], (pair.latency_ms, pair.duration_ms, pair.snr))
    (told,) = sheet.words.paragraphs("reflex", part="comparison", pair=pair)
    header = [f"{pair.second} − {pair.first}", *columns["paired"]]
    return [sheet.text(told, after=3), sheet.table(header, list(rows), (2, 1, 1.4, 1, 1))]


def _cells(sheet: Sheet, row: ReflexTrial | None) -> list[str]:
    if row is None or row.outcome != "blink":
        return [sheet.words["outcomes"][row.outcome] if row else "–", "", "", "", "", ""]
    times = [shown(ms, 0) for ms in (row.onset_ms, row.peak_ms, row.offset_ms)]
    size = "–" if row.size is None else f"{float(f'{row.size:.3g}'):g}"
    kinds = " ".join(sheet.words["responses"][kind] for kind in row.responses_ms)
    said = kinds if sheet.results.details["stimulus"]["kind"] == "conditioning" else "blink"
    return [said + ("*" if row.saturated else ""), *times, size, shown(row.snr, 0)]


def _trials(sheet: Sheet, reflex: Reflex, names: list[str]) -> Flowable:
    by_trial: dict[int, dict[str, ReflexTrial]] = {}
    for row in reflex.trials:
        by_trial.setdefault(row.trial, {})[row.sensor] = row
    rows = []
    for trial, own in by_trial.items():
        first = next(iter(own.values()))
        opening = [str(trial), shown(first.stimulus_s), first.stimulus]
        rows.append(opening + [cell for name in names for cell in _cells(sheet, own.get(name))])
    columns = sheet.words["columns"]
    header = [*columns["trial"], *(title for n in names for title in (n, *columns["blink"]))]
    return sheet.table(header, rows, (0.8, 1, 1.1, *(1.5, 1, 0.9, 1, 1.6, 0.7) * len(names)))
