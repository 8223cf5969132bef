"""The montages that can be made from a recording's channels."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from calcarine.analysis.signals.montage import Derivation, derive
from calcarine.analysis.signals.scalp import FEWEST_PAIRS, LONGITUDINAL
from calcarine.recording import Kind, Recording
from calcarine.recording.electrodes import EARS, position_of, side_of
from calcarine.recording.units import MICROVOLTS_PER
from calcarine.results.display import Montage

_TRANSVERSE = ("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8")
_FEWEST_AVERAGED = 6
"""With fewer electrodes, a wave at one shows upside down in all the others."""
_SIDES = ("left", "right", "midline")
_AT_THE_EEGS_GAIN = (Kind.EEG, Kind.EOG, Kind.EMG)


@dataclass(frozen=True)
class Line:
    """What one row of a page shows."""

    derivation: Derivation
    group: int
    scale: Literal["eeg", "tenth", "fitted"] = "eeg"
    filtered: bool = True

    def rests_on(self, channels: Collection[int]) -> bool:
        """Whether one of these is its own, and not just a part of its average reference."""
        return any(abs(self.derivation.weights.get(index, 0)) > 0.5 for index in channels)


def montages_of(recording: Recording, bad: Collection[int] = ()) -> dict[Montage, list[Line]]:
    """Those that can be made, the usual one first. `bad` channels are drawn but not averaged."""
    if recording.averaged_from_ms is not None:
        return {}
    made: dict[Montage, list[Line]] = {
        "longitudinal": _bipolar(recording, LONGITUDINAL),
        "transverse": _bipolar(recording, _TRANSVERSE),
        "average": _against_average(recording, bad),
    }
    beside = _as_recorded(recording, recording.usable(Kind.EOG, Kind.EMG, Kind.ECG))
    montages = {name: [*lines, *beside] for name, lines in made.items() if lines}
    shown = [kind for kind in Kind if kind is not Kind.TRIGGER]
    recorded: dict[Montage, list[Line]] = {
        "recorded": _as_recorded(recording, recording.usable(*shown))
    }
    if not recorded["recorded"]:
        return {}
    return montages | recorded if len(made["longitudinal"]) >= FEWEST_PAIRS else recorded | montages


def _bipolar(recording: Recording, chains: Sequence[str]) -> list[Line]:
    return [
        Line(derivation, group)
        for group, chain in enumerate(chains)
        for pair in pairwise(chain.split())
        if (derivation := derive(recording, *pair))
    ]


def _against_average(recording: Recording, bad: Collection[int]) -> list[Line]:
    """Only where every electrode is linked to every other; a double banana's sides are not."""
    eeg = {index: recording.channels[index] for index in recording.usable(Kind.EEG)}
    ends = [(c.site, c.reference if recording.is_bipolar(i) else None) for i, c in eeg.items()]
    sites = sorted({site for pair in ends for site in pair if site} - EARS, key=_place)
    spoilt = {eeg[index].site for index in bad if index in eeg}
    averaged = [site for site in sites if site not in spoilt]
    if len(averaged) < _FEWEST_AVERAGED:
        return []
    anchor, against = averaged[0], {averaged[0]: dict[int, float]()}
    for site in [site for site in sites if site != anchor]:
        if (link := derive(recording, site, anchor)) is None:
            return []
        against[site] = link.weights
    total = Counter[int]()
    for site in averaged:
        total.update(against[site])
    lines = []
    for site in sites:
        own = against[site]
        weights = {i: own.get(i, 0) - total[i] / len(averaged) for i in {*own, *total}}
        lines.append(Line(Derivation(site, "avg", weights), _place(site)[0]))
    return lines


def _place(site: str) -> tuple[int, float, float]:
    """Left, right and midline, each from front to back."""
    across, forward = position_of(site)
    return _SIDES.index(side_of(site)), -round(forward, 2), -abs(across)


def _as_recorded(recording: Recording, channels: list[int]) -> list[Line]:
    """In the file's order, but with the ECG last."""
    lines = []
    for index in sorted(channels, key=lambda i: recording.channels[i].kind is Kind.ECG):
        kind = recording.channels[index].kind
        derivation = Derivation(recording.name_of(index), "", {index: 1.0})
        if kind in _AT_THE_EEGS_GAIN:
            lines.append(Line(derivation, 0 if kind is Kind.EEG else -1))
        elif kind is not Kind.ECG:
            lines.append(Line(derivation, -1, "fitted", filtered=False))
        elif recording.channels[index].unit in MICROVOLTS_PER and not recording.unit_doubt:
            lines.append(Line(derivation, -1, "tenth"))
        else:
            lines.append(Line(derivation, -1, "fitted"))
    return lines
