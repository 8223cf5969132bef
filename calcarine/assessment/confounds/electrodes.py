"""The check of the stated impedances of the electrodes that a VEP was measured on."""

import re

from calcarine.assessment.confounds.outcome import (
    NO_VEP,
    NOT_STATED,
    SIDES,
    Case,
    Clear,
    Flagged,
    Outcome,
    Push,
    Unknown,
)
from calcarine.details.impedances import ACTIVE, GROUND, OTHERS, REFERENCE, Reading, limits_kohm
from calcarine.fileio.text import listed
from calcarine.recording.electrodes import site_named

Table = dict[str, Reading]
Pair = tuple[str, str]
"""An electrode and its reference."""


def electrode_impedance(case: Case) -> Outcome:
    """A reading such as `<10` is neither flagged nor clear."""
    given, most = case.details.impedance_kohm, case.settings.impedance_kohm
    if not case.responses:
        return NO_VEP
    if given is None:
        return NOT_STATED
    if isinstance(given, dict):
        pairs = _pairs(case, given)
        names = dict.fromkeys(name for pair in pairs for name in pair)
        readings = {name: given.get(name, given.get(OTHERS)) for name in names}
    else:
        pairs, readings = [], {"the electrodes": given}
    known = {name: reading for name, reading in readings.items() if reading is not None}
    if high := {name: own for name, own in known.items() if _is_above(own, most, bool(pairs))}:
        return _flag(case, f"It was {_told(high)}; the limit is {most:g} kΩ.")
    for pair in pairs:
        if _least_difference(pair, known) > case.settings.impedance_difference_kohm:
            return _flag(
                case,
                f"It was {_told({name: known[name] for name in pair})}; they should differ by "
                f"at most {case.settings.impedance_difference_kohm:g} kΩ.",
            )
    if unknown := [name for name in readings if name not in known]:
        return Unknown(reason=f"No impedance is given for {listed(map(_called, unknown))}.")
    if vague := {name: own for name, own in known.items() if limits_kohm(own)[1] > most}:
        return Unknown(reason=f"It was {_told(vague)}, which may be above {most:g} kΩ.")
    return Clear(f"It was {_told(known)}.")


def _flag(case: Case, seen: str) -> Flagged:
    hidden = (r.name for r in case.responses if r.response == "inconclusive")
    unjudged = tuple(f"a weak response ({name})" for name in hidden)
    return Flagged(seen, SIDES, lambda response: Push(None, smaller=True), unjudged=unjudged)


def _is_above(reading: Reading, most: float, is_of_one: bool) -> bool:
    """The upper end of a range for all the electrodes, such as `2-8`, is some electrode's own."""
    low, high = limits_kohm(reading)
    is_range = "-" in str(reading)
    return low > most or (is_range and not is_of_one and high > most)


def _pairs(case: Case, table: Table) -> list[Pair]:
    """Of the midline's traces and those beside it, by the names that the table has for them."""
    derivations = [r.derivation for r in case.responses]
    derivations += [name for r in case.responses if r.trace for name in r.trace.side_names]
    pairs = []
    for derivation in dict.fromkeys(derivations):
        active, _, reference = derivation.partition("–")
        sites = list(filter(None, map(site_named, re.findall(r"\w+", active))))
        if not sites:
            # The trace does not say where it is from, so it may be from any of them.
            sites = [name for name in table if name not in (GROUND, REFERENCE)] or [ACTIVE]
            pairs += [(site, REFERENCE if REFERENCE in table else site) for site in sites]
            continue
        against = _name_in(table, site_named(reference) or REFERENCE, REFERENCE)
        pairs += [(_name_in(table, site, ACTIVE), against) for site in sites]
    return pairs


def _name_in(table: Table, site: str, role: str) -> str:
    return role if site not in table and role in table else site


def _least_difference(pair: Pair, known: Table) -> float:
    if not all(name in known for name in pair):
        return 0.0
    lows, highs = zip(*(limits_kohm(known[name]) for name in pair), strict=True)
    return float(round(max(lows) - min(highs), 4))


def _called(name: str) -> str:
    names = {ACTIVE: "the active electrode", REFERENCE: "the reference", OTHERS: "the others"}
    return names.get(name, name)


def _told(readings: Table) -> str:
    return listed(
        f"{own if isinstance(own, str) else format(own, 'g')} kΩ at {_called(name)}"
        for name, own in readings.items()
    )
