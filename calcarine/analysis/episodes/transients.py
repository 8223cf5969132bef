"""Sharp transients: single pointed waves, and whether they repeat with one shape and one field."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calcarine.analysis.artifacts.marks import Mark
from calcarine.analysis.episodes.decision import shipped_model
from calcarine.analysis.episodes.explanations import Circumstances
from calcarine.analysis.episodes.features import transient_features
from calcarine.analysis.episodes.field import Field
from calcarine.analysis.episodes.pattern import SHARP_S
from calcarine.analysis.episodes.scan import ScalpScan
from calcarine.recording import Floats, Mask
from calcarine.settings import EpisodeSettings

_WIDTH_S = (0.014, 0.1)
"""At half height, which is about 25 to 200 ms at the base."""
_CONTRAST, _PROMINENCE = 3.0, 1.2
"""Generous: the background makes many such waves, and the fitted decision sorts them."""
_LISTED, _LISTED_IN_A_BLINK = -1.0, 1.0
"""The least log odds."""
_GLARING_CONTRAST, _GLARING_PROMINENCE = 8.0, 4.0
"""A wave that no reader could overlook is listed, however unlike those of the fit it is."""
_USUAL_S, _LONGEST_S = 180.0, 1800.0
"""The length of the healthy recordings that set the limit of evidence, and the most allowed for.

Beyond the second, plain discharges would no longer count, since the log odds end near 4.
"""
_HEALTHY_EVIDENCE = 2.4
"""The mean of healthy children in that length. Each such step more is about e times rarer."""
_APART_S = 0.35
_SAME_FIELD, _SAME_WIDTH = 0.7, 2.0
"""The least correlation of two fields, and the greatest ratio of two widths."""
_ARTIFACTS = {
    "pop": ("an electrode's pop", 0.0),
    "movement": ("movement", 0.5),
    "muscle": ("muscle", 0.0),
    "clipping": ("the amplifier's limit", 0.0),
    "dropout": ("the edge of a lost signal", 1.0),
}
"""For each kind of mark: what a wave in it could be, and how many seconds beyond it that holds."""


@dataclass(frozen=True)
class Transient:
    peak_s: float
    width_s: float
    prominence: float
    field: Field
    odds: float
    """The fitted log odds that it is a discharge."""
    could_be: str | None = None
    alike: int = 1
    """How many have its shape and field, and nothing else to explain them."""
    evidence: float = 0.0
    """Their log odds over what chance gives in such a length of EEG, summed: repeating counts."""

    @property
    def rank(self) -> tuple[float, float]:
        """The clearest sorts first."""
        return -self.evidence, -self.odds


def pointed_waves(scan: ScalpScan, settings: EpisodeSettings) -> Mask:
    """The candidates among the quarters × seconds."""
    waves = scan.waves
    pointed: Mask = (waves.width_s >= _WIDTH_S[0]) & (waves.width_s <= _WIDTH_S[1])
    pointed &= (waves.contrast >= _CONTRAST) & (waves.prominence >= _PROMINENCE)
    pointed &= np.abs(waves.field_uv).max(axis=0) >= settings.least_uv
    return pointed


def find_transients(scan: ScalpScan, settings: EpisodeSettings) -> list[Transient]:
    """In order of time. A wave that several quarters show is given once."""
    waves, pointed = scan.waves, pointed_waves(scan, settings)
    odds = shipped_model().transients.odds(transient_features(scan, pointed))[0]
    measures = [values[pointed] for values in (waves.peak_s, waves.width_s, waves.prominence)]
    fields_uv = waves.field_uv[:, pointed].T
    glaring = (waves.contrast > _GLARING_CONTRAST) & (waves.prominence > _GLARING_PROMINENCE)
    found: list[Transient] = []
    for n in sorted(
        np.flatnonzero((odds > _LISTED) | glaring[pointed]), key=lambda n: measures[0][n]
    ):
        peak_s, width_s, prominence = (float(values[n]) for values in measures)
        field = Field(scan.scalp, fields_uv[n].astype(float), of_one_wave=True)
        one = Transient(peak_s, width_s, prominence, field, float(odds[n]))
        if found and peak_s - found[-1].peak_s < _APART_S:
            one = max(found.pop(), one, key=lambda transient: transient.odds)
        found.append(one)
    return found


def weighed(found: list[Transient], known: Circumstances, marks: Sequence[Mark]) -> list[Transient]:
    """Less those of the eyes, the heart and the stimulus; the rest with their doubt or evidence."""
    found = [one for one in found if not _is_ocular(one, known)]
    found = [one for one in found if not known.sweeps.explain_wave(one.field, one.peak_s)]
    if not found:
        return []
    doubts = _artifacts_at(found, marks)
    for n, one in enumerate(found):
        if known.may_be_a_blink(one.field, one.width_s):
            doubts[n] = "a blink"
        elif one.width_s < SHARP_S and known.may_be_the_pulse(one.field):
            doubts[n] = "the heartbeat"
        elif known.is_a_vep and one.field.is_level_along_a_side:
            doubts[n] = "a fault at the reference"
    peaks_s, widths_s, odds = np.array([(one.peak_s, one.width_s, one.odds) for one in found]).T
    fields = np.array([one.field.heights_uv for one in found])
    fields /= np.linalg.norm(fields, axis=1, keepdims=True)
    odds = (odds - _LISTED).clip(0) * [doubt is None for doubt in doubts]
    kept, left = [], np.ones(len(found), bool)
    # The clearest wave that is left gathers those that are like it.
    for first in np.argsort(-odds, kind="stable").tolist():
        if not left[first]:
            continue
        alike = left & (fields @ fields[first] > _SAME_FIELD)
        alike &= np.abs(np.log(widths_s / widths_s[first])) < np.log(_SAME_WIDTH)
        left &= ~alike
        if not known.keep_time_with_the_heart(peaks_s[alike]):
            count = np.count_nonzero(odds[alike])
            evidence = _evidence(peaks_s[alike], odds[alike], known.recording.duration_s)
            for n in np.flatnonzero(alike).tolist():
                one = replace(found[n], could_be=doubts[n])
                kept.append(replace(one, alike=int(count), evidence=evidence) if odds[n] else one)
    return sorted(kept, key=lambda one: one.peak_s)


def _evidence(peaks_s: Floats, odds: Floats, duration_s: float) -> float:
    """Of like waves, scattered or in a run, less what the recording's length gives by chance.

    Twice as much healthy EEG has twice the pointed waves, so each must have twice the odds. It
    also has twice the chances of a run.
    """
    longer = np.log(np.clip(duration_s, _USUAL_S, _LONGEST_S) / _USUAL_S)
    sums = np.r_[0, np.cumsum(odds)]
    in_a_run = sums[np.searchsorted(peaks_s, peaks_s + _USUAL_S)] - sums[:-1]
    return float(max((odds - longer).clip(0).sum(), in_a_run.max() - _HEALTHY_EVIDENCE * longer))


def _is_ocular(one: Transient, known: Circumstances) -> bool:
    if known.at_lids(np.array([one.peak_s]))[0]:
        in_front = bool(one.field.scalp.at_the_eyes[one.field.rows].any())
        return in_front or one.odds < _LISTED_IN_A_BLINK
    return one.field.could_be_the_eyes and one.width_s >= SHARP_S


def _artifacts_at(found: list[Transient], marks: Sequence[Mark]) -> list[str | None]:
    """For each: what is marked at that moment on its largest row, or else its one electrode."""
    scalp, peaks_s = found[0].field.scalp, [one.peak_s for one in found]
    doubts = [site and f"a fault at {site}" for site in (one.field.only_electrode for one in found)]
    for mark in (mark for mark in marks if mark.kind in _ARTIFACTS):
        words, reach_s = _ARTIFACTS[mark.kind]
        for n in range(
            bisect(peaks_s, mark.start_s - reach_s), bisect(peaks_s, mark.end_s + reach_s)
        ):
            row = found[n].field.rows[0]
            if scalp.bipolar:
                is_touched = not mark.sites.isdisjoint(scalp.sites[row])
            else:
                is_touched = not scalp.rows[row].weights.keys().isdisjoint(mark.channels)
            if is_touched:
                doubts[n] = words
    return doubts
