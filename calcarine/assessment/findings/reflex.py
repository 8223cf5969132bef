"""Findings about the blink reflex."""

from collections.abc import Iterator

from calcarine.results.document import Finding, Results
from calcarine.results.reflex import Reflex, ReflexSensor
from calcarine.settings import Settings


def reflex_findings(results: Results, reflex: Reflex, settings: Settings) -> Iterator[Finding]:
    for sensor in reflex.sensors:
        yield from _infrared(sensor, settings.reflex.light_leak_share)
        yield from _trials(reflex, sensor)
    yield from _unconfirmed(reflex)


def _infrared(sensor: ReflexSensor, leak_share: float) -> Iterator[Finding]:
    if sensor.kind == "IR" and (sensor.mains_to_blink or 0) > leak_share:
        yield Finding(
            code="room_light_leak",
            severity="warning",
            message=f"{sensor.name}: mains is {sensor.mains_to_blink:.0%} of a blink's amplitude, "
            "as when room light reaches the sensor. It was removed, but may hide small blinks.",
            advice="Dim the room or shield the sensor.",
        )
    if trial := sensor.size_changes_at_trial:
        yield Finding(
            code="glasses_slipped",
            severity="warning",
            message=f"{sensor.name}: the blinks' amplitude changes abruptly at about trial "
            f"{trial}, as when the glasses slip. Amplitudes before and after cannot be "
            "compared, and blinks may have been missed.",
            advice="Seat the glasses again, and check the signal with a few voluntary blinks.",
        )


def _trials(reflex: Reflex, sensor: ReflexSensor) -> Iterator[Finding]:
    rows = [row for row in reflex.trials if row.sensor == sensor.name]
    if saturated := sum(row.saturated for row in rows):
        yield Finding(
            code="sensor_saturated",
            severity="warning",
            message=f"{sensor.name} is saturated in {saturated} of {len(rows)} trials; their peak, "
            "amplitude and signal-to-noise are not given, and their times are less sure.",
            advice="Lower the gain, or move the sensor back from the eye.",
        )
    if sensor.trials_scored < 0.75 * len(rows):
        yield Finding(
            code="reflex_trials_lost",
            severity="warning",
            message=f"{sensor.name}: only {sensor.trials_scored} of {len(rows)} trials could be "
            "scored; in the others a blink was under way or the signal was unreadable.",
            advice="Check the sensor, and let the eyes settle between the stimuli.",
        )
    puffed = [row for row in rows if row.stimulus != "tone" and row.outcome.endswith("blink")]
    if (blinks := sum(row.outcome == "blink" for row in puffed)) < len(puffed) / 2:
        yield Finding(
            code="reflex_few_blinks",
            severity="warning",
            message=f"{sensor.name} shows a blink for only {blinks} of {len(puffed)} puffs. A "
            "misplaced or noisy sensor looks the same as a missing reflex.",
            advice="Check the sensor with voluntary blinks, the puff's aim, and the markers.",
        )


def _unconfirmed(reflex: Reflex) -> Iterator[Finding]:
    found = reflex.confirmation
    if found and found.confirmed < 0.8 * found.eeg_blinks:
        yield Finding(
            code="blinks_unconfirmed",
            severity="warning",
            message=f"Infrared confirms only {found.confirmed} of the {found.eeg_blinks} blinks "
            "found in the EEG.",
            advice="Check the glasses. If they were sound, review those waves in the EEG.",
        )
