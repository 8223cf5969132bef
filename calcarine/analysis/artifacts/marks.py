"""Marking the seconds that muscle, pops, movement, clipping or dropouts spoil.

They are sought in the bipolar montage first, which no reference changes, and then in each channel
as recorded, which shows what befalls the reference and the electrodes outside the montage.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np

from calcarine.analysis.artifacts.pairs import Chains
from calcarine.analysis.artifacts.scan import Levels, Scan
from calcarine.analysis.signals.leads import NEVER_EEG_UV
from calcarine.recording import Floats, Mask
from calcarine.recording.electrodes import position_of
from calcarine.recording.spans import runs_of
from calcarine.results.eeg import SpanKind
from calcarine.settings import ArtifactSettings

REASONS: dict[SpanKind, str] = {
    "blink": "a wave with a blink's shape and field",
    "eye_movement": "a step or a slow swing on the electrodes around the eyes",
    "muscle": "a burst of activity above 30 Hz",
    "pop": "a sudden shift on one electrode alone",
    "movement": "a swing too large and slow for EEG",
    "clipping": "the signal rests at the end of its range",
    "dropout": "no signal, or samples missing",
    "mains": "mains hum; it is filtered out, and no time is lost to it",
    "heartbeat": "a wave in time with the ECG; no time is lost to it",
}
_NEAR_THE_EYES = 0.45
"""How far forward an electrode lies, as F7, F8 and Fz do."""
_BURST_OVER_QUIET, _ALWAYS_MUSCLE = 2.5, 3
"""Muscle is this many times a row's quiet level, or this many times `muscle_uv`."""
_EDGES_OF_WAVES = 6
"""Large waves have fast edges of their own, with up to a sixth of their RMS."""
_POP_OVER_USUAL, _POP_OVER_REST = 5, 2.5
"""A pop's step over the row's usual one, and over that of any row without the electrode."""
_CHANNEL_OVER_USUAL, _PAIR_OVER_USUAL, _ALWAYS_A_SWING_UV = 4, 3, 600
"""A swing is this many times the row's usual range. What goes on throughout may be disease."""
_MOSTLY_SLOW = 1.4
"""A pair's drift over the rest. A lone delta wave of 1 Hz has as much of each."""
_NO_FIELD, _PARTLY_SLOW = 4, 0.3
"""A slow wave of the brain reaches the next pairs along with over a quarter of its size. One that
does not is movement, even if a filter has left its drift only this share of the rest."""


@dataclass(frozen=True)
class Mark:
    kind: SpanKind
    start_s: float
    end_s: float
    channels: tuple[int, ...]
    sites: frozenset[str] = frozenset()
    """The electrodes that it spoils in the bipolar montage, which are the same in any reference.
    There are none if only the channels as recorded show it."""

    @property
    def spoils(self) -> bool:
        return self.kind not in ("mains", "heartbeat")


def mark_epochs(
    scan: Scan, sound: Mask, ocular: Mask, in_episodes: Mask, settings: ArtifactSettings
) -> list[Mark]:
    """`sound` tells the channels to judge; `ocular` the epochs that the eyes already explain.

    In an episode only a loss of signal is marked: its spikes would pass for pops and muscle, and
    its waves for movement.
    """
    free = np.repeat(sound[:, None], len(scan.start_s), axis=1)
    humming = free & (scan.mains_uv.max(axis=1, keepdims=True) > settings.mains_uv)
    marks = _channel_marks(scan, "clipping", scan.clipped & free)
    free &= ~scan.clipped
    dropped = scan.still | _fallen_silent(scan)
    marks += _channel_marks(scan, "dropout", dropped & free)
    free &= ~dropped & ~in_episodes
    in_montage, covered = _mark_montage(scan, free, np.asarray(ocular.any(axis=0)), settings)
    marks += in_montage
    free &= ~covered
    # In a bipolar chain one electrode feeds two channels.
    shared = 2 if any(map(scan.leads.recording.is_bipolar, scan.leads.channels)) else 1
    swings = _swings(scan, settings.movement_uv, _CHANNEL_OVER_USUAL)
    moved = swings & (scan.drift_uv > scan.body_uv) | (scan.range_uv > NEVER_EEG_UV)
    found: dict[SpanKind, Mask] = {
        "pop": _pops(scan.step_uv * sound[:, None], shared, settings) & ~ocular,
        "movement": moved & ~ocular,
        "muscle": _muscle(scan, settings),
    }
    for kind, mask in found.items():
        marks += _channel_marks(scan, kind, mask & free)
        free &= ~mask
    return marks + _channel_marks(scan, "mains", humming)


def is_near_the_eyes(site: str) -> bool:
    """Whether blinks and eye movements spoil an electrode."""
    return position_of(site)[1] > _NEAR_THE_EYES


def _mark_montage(
    scan: Scan, free: Mask, ocular: Mask, settings: ArtifactSettings
) -> tuple[list[Mark], Mask]:
    """Marks on the electrodes that disturb the pairs, and the channels × epochs that they cover.

    `free` tells the channels × epochs to judge, and `ocular` the epochs in which the eyes move.
    """
    channels, covered = list(scan.leads.channels), np.zeros(free.shape, bool)
    judged = np.array(
        [free[[channels.index(i) for i in pair.weights]].all(axis=0) for pair in scan.pairs]
    )
    if not judged.any():
        return [], covered
    kept = np.asarray(judged.any(axis=1))
    chains = Chains([(pair.active, pair.reference) for pair in compress(scan.pairs, kept)])
    levels = Levels(*(getattr(scan.paired, level.name)[kept] for level in fields(Levels)))
    judged = judged[kept]
    not_eyes = ~np.outer([any(map(is_near_the_eyes, pair)) for pair in chains.pairs], ocular)
    found: dict[SpanKind, tuple[Mask, Floats]] = {
        "pop": (_pops(levels.step_uv, 2, settings) & not_eyes, levels.step_uv),
        "movement": (_movement(levels, chains, judged & not_eyes, settings), levels.range_uv),
        "muscle": (_muscle(levels, settings), levels.fast_uv),
    }
    own = [scan.leads.recording.channels[index] for index in channels]
    feeds = np.array([[site in (c.site, c.reference) for site in chains.sites] for c in own])
    marks = []
    for kind, (hit, sizes) in found.items():
        blamed = chains.blamed(hit & judged, sizes)
        for start_s, end_s, sites in _runs(scan, blamed):
            fed = tuple(compress(channels, feeds @ sites))
            marks.append(Mark(kind, start_s, end_s, fed, frozenset(compress(chains.sites, sites))))
        for site, epochs in zip(chains.sites, blamed, strict=True):
            judged[chains.rows_with(site)] &= ~epochs
        covered |= feeds @ blamed
    return marks, covered


def _muscle(levels: Levels, settings: ArtifactSettings) -> Mask:
    """Activity above 30 Hz that comes in a burst, or is strong throughout."""
    fast, quiet = levels.fast_uv, np.quantile(levels.fast_uv, 0.25, axis=1, keepdims=True)
    burst = fast > np.minimum(_BURST_OVER_QUIET * quiet, _ALWAYS_MUSCLE * settings.muscle_uv)
    muscle: Mask = burst & (fast > np.maximum(settings.muscle_uv, levels.body_uv / _EDGES_OF_WAVES))
    return muscle


def _swings(levels: Levels, least_uv: float, over_usual: float) -> Mask:
    """The epochs with a range that is large, and large for their row."""
    usual = np.median(levels.range_uv, axis=1, keepdims=True)
    needed = np.maximum(least_uv, np.minimum(over_usual * usual, _ALWAYS_A_SWING_UV))
    swings: Mask = levels.range_uv > needed
    return swings


def _movement(levels: Levels, chains: Chains, judged: Mask, settings: ArtifactSettings) -> Mask:
    """Swings of the pairs that are slower than delta waves, or are slow and have no field.

    Such a swing vouches for the other pairs' swings at that moment, and for its own pair's in the
    second before and after: a movement has quick parts too.
    """
    swings = _swings(levels, settings.bipolar_movement_uv, _PAIR_OVER_USUAL) & judged
    drift, body = levels.drift_uv, levels.body_uv
    alone = chains.without_field(drift, _NO_FIELD) & (drift > _PARTLY_SLOW * body)
    sure = swings & ((drift > _MOSTLY_SLOW * body) | alone | (levels.range_uv > NEVER_EEG_UV))
    padded = np.pad(sure, [(0, 0), (1, 1)])
    moved: Mask = swings & (sure.any(axis=0) | padded[:, :-2] | padded[:, 2:])
    return moved


def _fallen_silent(scan: Scan) -> Mask:
    """An electrode that came off leaves amplifier noise. Suppressed EEG is quiet on all at once."""
    own = np.quantile(scan.body_uv, 0.8, axis=1, keepdims=True)
    others = np.quantile(scan.body_uv, 0.5, axis=0, method="higher")
    silent: Mask = scan.body_uv < np.minimum(1.0, np.minimum(own, others) / 8)
    return silent


def _pops(steps: Floats, shared: int, settings: ArtifactSettings) -> Mask:
    """Steps that no more rows show than one electrode feeds, which is `shared`."""
    usual = np.median(steps, axis=1, keepdims=True)
    sudden = steps > np.maximum(settings.pop_uv, _POP_OVER_USUAL * usual)
    rest = np.sort(steps, axis=0)[-shared - 1] if len(steps) > shared else 0.0
    pops: Mask = sudden & (steps > _POP_OVER_REST * rest)
    return pops


def _channel_marks(scan: Scan, kind: SpanKind, mask: Mask) -> list[Mark]:
    """Marks for channels × epochs. Only a loss of signal spoils the montage too."""
    marks = []
    for start_s, end_s, rows in _runs(scan, mask):
        channels = tuple(compress(scan.leads.channels, rows))
        sites: frozenset[str] = frozenset()
        if kind in ("clipping", "dropout"):
            sites = frozenset(
                filter(None, (scan.leads.recording.channels[i].site for i in channels))
            )
        marks.append(Mark(kind, start_s, end_s, channels, sites))
    return marks


def _runs(scan: Scan, mask: Mask) -> Iterator[tuple[float, float, Mask]]:
    """The start, end and rows of each run of epochs in which much the same rows are hit."""
    for start, stop in runs_of(np.asarray(mask.any(axis=0))):
        first, hit = start, mask[:, start].copy()
        for epoch in range(start + 1, stop + 1):
            if epoch < stop and _continues(scan, epoch, hit, mask[:, epoch]):
                hit |= mask[:, epoch]
                continue
            yield float(scan.start_s[first]), float(scan.end_s[epoch - 1]), hit
            first, hit = epoch, mask[:, min(epoch, stop - 1)].copy()


def _continues(scan: Scan, epoch: int, so_far: Mask, now: Mask) -> bool:
    joined = scan.start_s[epoch] - scan.end_s[epoch - 1] < 1e-6
    return bool(joined and 2 * (so_far & now).sum() >= (so_far | now).sum())
