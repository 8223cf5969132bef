"""Choosing where to measure: Oz against Fz, or the nearest thing to it that is sound."""

from collections.abc import Collection
from typing import Literal

from calcarine.analysis.quality import Quality
from calcarine.analysis.signals.montage import COMMON, Derivation, as_recorded, derive
from calcarine.recording import Kind, Recording

_ACTIVE = ("Oz", "O1+O2", "POz", "OIz", "Iz", "O1", "O2", "PO3", "PO4", "PO7", "PO8", "Pz")
_REFERENCES = ("Fz", "AFz", "FCz", "Fpz", "Cz")
_LATERAL = (("O1", "O2"), ("PO7", "PO8"), ("PO3", "PO4"))
_NEUTRAL = ("A1", "A2", "M1", "M2", "ears", COMMON, "average", "T7", "T8", "Cz")
_EYES = ("Fp1", "Fp2", "Fpz")


Role = Literal["main", "left", "right", "neutral", "eyes"]
Chosen = dict[Role, Derivation]
"""In the order of `Role`, with only the first certain. All run to the same reference."""


def choose_derivations(quality: Quality) -> Chosen | None:
    main = next(filter(None, (_against_front(quality, site) for site in _ACTIVE)), None)
    if main is None:
        # A VEP rig's one channel is the occipital one, whatever it is labelled.
        channels = quality.recording.channels
        if len(quality.sound) != 1 or quality.faults or channels[quality.sound[0]].site:
            return None
        name = quality.recording.name_of(quality.sound[0])
        return {"main": Derivation(name, "", {quality.sound[0]: 1.0})}
    return {"main": main, **_sides(quality), **_witnesses(quality, main.reference)}


def derivation_named(recording: Recording, name: str, avoid: Collection[int]) -> Derivation | None:
    """What a response was measured on, from the name in its results."""
    active, _, reference = name.rpartition("–")

    def against(site: str) -> Derivation | None:
        return derive(recording, site, reference, avoid) or as_recorded(recording, site, avoid)

    paired = _midway(against("O1"), against("O2")) if "+" in active else against(active)
    alone = (Derivation(recording.name_of(i), "", {i: 1.0}) for i in recording.usable(Kind.EEG))
    return next((d for d in (paired, *alone) if d and d.name == name), None)


def _sides(quality: Quality) -> Chosen:
    for pair in _LATERAL:
        left, right = (_against_front(quality, site) for site in pair)
        if left and right and left.reference == right.reference:
            return {"left": left, "right": right}
    return {}


def _witnesses(quality: Quality, reference: str) -> Chosen:
    """Electrodes that can tell what a frontal reference adds to the trace."""
    found: Chosen = {}
    roles: dict[Role, tuple[str, ...]] = {"neutral": _NEUTRAL, "eyes": _EYES}
    for role, sites in roles.items() if reference in _REFERENCES else ():
        derived = (derive(quality.recording, site, reference, quality.unsound) for site in sites)
        if witness := next(filter(None, derived), None):
            found[role] = witness
    return found


def _against_front(quality: Quality, site: str) -> Derivation | None:
    if site == "O1+O2":
        return _midway(_against_front(quality, "O1"), _against_front(quality, "O2"))
    recording, avoid = quality.recording, quality.unsound
    # Against an electrode that is off the skin, all that shows is the reference upside down.
    avoid = avoid | {
        i
        for i in quality.faint
        if recording.channels[i].site == site and not recording.is_bipolar(i)
    }
    found = (derive(recording, site, reference, avoid) for reference in _REFERENCES)
    return next(filter(None, found), None) or as_recorded(recording, site, avoid)


def _midway(left: Derivation | None, right: Derivation | None) -> Derivation | None:
    if left is None or right is None or left.reference != right.reference:
        return None
    weights = {
        index: (left.weights.get(index, 0) + right.weights.get(index, 0)) / 2
        for index in left.weights | right.weights
    }
    return Derivation(f"({left.active}+{right.active})/2", left.reference, weights)
