"""The lines of the protocol that was followed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from calcarine.outputs.hl7.observation import Observation, measured, not_assessed
from calcarine.outputs.hl7.vep import vep_observations
from calcarine.results.base import NotAssessed
from calcarine.results.colour import Colour
from calcarine.results.document import Results
from calcarine.results.photic import Photic
from calcarine.results.protocols import PROTOCOLS, ProtocolKey
from calcarine.results.reflex import Reflex

_SENSOR_FAULTS = ("glasses_slipped", "sensor_saturated", "reflex_trials_lost", "reflex_few_blinks")


def _photic(results: Results, photic: Photic) -> Iterator[Observation]:
    for r in photic.responses:
        rate = f"_{r.frequency_hz:g}" if r.frequency_hz else ""
        code, name = f"PHOTIC_RES{rate}", f"Photic driving, {r.name}"
        if r.driving is None:
            yield not_assessed(code, name, r.reason)
            continue
        yield Observation(code, name, "Driving" if r.driving else "Not found")
        if not r.driving:
            continue
        yield measured(f"PHOTIC_SNR{rate}", f"{name}, signal-to-noise", r.snr, "1")
        if r.harmonics and r.harmonics[0].driving:
            uv = r.harmonics[0].amplitude_uv
            yield measured(f"PHOTIC_AMP{rate}", f"{name}, amplitude at the rate", uv, "uV")
        if sides := r.sides:
            line = measured(f"PHOTIC_SIDE{rate}", f"{name}, left / right", sides.left_to_right, "1")
            weaker = f"Smaller on the {sides.weaker}."
            yield replace(line, flag="A").noting(weaker) if sides.weaker else line


def _reflex(results: Results, reflex: Reflex) -> Iterator[Observation]:
    learning = reflex.conditioning.learning if reflex.conditioning else []
    for s in reflex.sensors:
        lines = [
            measured(f"REFLEX_TRIALS_{s.kind}", f"Trials scored, {s.name}", s.trials_scored, "1"),
            measured(f"REFLEX_BLINKS_{s.kind}", f"Trials with a blink, {s.name}", s.blinks, "1"),
            measured(f"REFLEX_LAT_{s.kind}", f"Blink latency, {s.name}", s.latency_ms, "ms"),
            measured(f"REFLEX_DUR_{s.kind}", f"Blink duration, {s.name}", s.duration_ms, "ms"),
        ]
        for tally in (each.paired for each in learning if each.sensor == s.name):
            name = f"Conditioned responses in paired trials, {s.name}"
            lines.append(measured(f"REFLEX_CR_{s.kind}", name, tally.conditioned_percent, "%"))
        openings = tuple(s.name + then for then in (":", " is ", " shows "))
        faults = [
            finding.message
            for finding in results.findings
            if finding.code in _SENSOR_FAULTS and finding.message.startswith(openings)
        ]
        yield from (line.in_doubt(*faults) if faults else line for line in lines)


def _colour(results: Results, colour: Colour) -> Iterator[Observation]:
    for r in colour.responses:
        name, strongest = f"Coloured light, {r.name}", (r.strongest_channel, r.strongest_mode)
        power = next((p for p in r.powers if (p.channel, p.mode) == strongest), None)
        if not r.powers:
            yield not_assessed("COLOUR_RES", name, r.reason)
        elif power is None:
            yield Observation("COLOUR_RES", name, "No difference from the dark was found")
        else:
            yield Observation("COLOUR_RES", name, f"Differs from the dark, most at {power.channel}")
            yield measured("COLOUR_CHANGE", f"{name}, change of power", power.change_db, "dB")
            yield measured("COLOUR_FREQ", f"{name}, frequency", power.frequency_hz, "Hz")


OBSERVATIONS: dict[ProtocolKey, Callable[[Results, Any], Iterator[Observation]]] = {
    "vep": vep_observations,
    "photic": _photic,
    "reflex": _reflex,
    "colour": _colour,
}


def protocol_observations(results: Results) -> Iterator[Observation]:
    if key := results.followed:
        section = getattr(results, key)
        if isinstance(section, NotAssessed):
            yield not_assessed(key.upper(), PROTOCOLS[key].name, section.reason)
        else:
            yield from OBSERVATIONS[key](results, section)
    if results.flashes_besides:
        yield from _photic(results, results.flashes_besides)
