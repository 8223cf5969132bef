"""Marking the seconds of each channel that muscle, pops, movement, clipping or dropouts spoil."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.artifacts.scan import Scan
from calcarine.analysis.signals.dsp import runs_of
from calcarine.analysis.signals.leads import NEVER_EEG_UV
from calcarine.recording import Mask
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


@dataclass(frozen=True)
class Mark:
    kind: SpanKind
    start_s: float
    end_s: float
    channels: tuple[int, ...]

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
    quiet_fast = np.quantile(scan.fast_uv, 0.25, axis=1, keepdims=True)
    usual_range = np.median(scan.range_uv, axis=1, keepdims=True)
    burst = (scan.fast_uv > 2.5 * quiet_fast) | (scan.fast_uv > 3 * settings.muscle_uv)
    large = scan.range_uv > np.maximum(settings.movement_uv, np.minimum(4 * usual_range, 600))
    found: dict[SpanKind, Mask] = {
        "clipping": scan.clipped,
        "dropout": scan.still | _fallen_silent(scan),
        "pop": _pops(scan, sound, settings) & ~ocular,
        "movement": (large & (scan.drift_uv > scan.body_uv) | (scan.range_uv > NEVER_EEG_UV))
        & ~ocular,
        "muscle": burst & (scan.fast_uv > settings.muscle_uv) & (scan.fast_uv > scan.body_uv / 6),
    }
    marks: list[Mark] = []
    free = np.repeat(sound[:, None], len(scan.start_s), axis=1)
    for kind, mask in found.items():
        mask = mask if kind in ("clipping", "dropout") else mask & ~in_episodes
        marks += marks_of(scan, kind, mask & free)
        free &= ~mask
    humming = sound & (scan.mains_uv.max(axis=1) > settings.mains_uv)
    return marks + marks_of(scan, "mains", np.broadcast_to(humming[:, None], free.shape))


def _fallen_silent(scan: Scan) -> Mask:
    """An electrode that came off leaves amplifier noise. Suppressed EEG is quiet on all at once."""
    own = np.quantile(scan.body_uv, 0.8, axis=1, keepdims=True)
    others = np.quantile(scan.body_uv, 0.5, axis=0, method="higher")
    silent: Mask = scan.body_uv < np.minimum(1.0, np.minimum(own, others) / 8)
    return silent


def _pops(scan: Scan, sound: Mask, settings: ArtifactSettings) -> Mask:
    steps = scan.step_uv * sound[:, None]
    usual = np.median(steps, axis=1, keepdims=True)
    sudden = steps > np.maximum(settings.pop_uv, 5 * usual)
    recording = scan.leads.recording
    # In a bipolar chain one electrode feeds two channels.
    shared = 2 if any(map(recording.is_bipolar, scan.leads.channels)) else 1
    rest = np.sort(steps, axis=0)[-shared - 1] if len(steps) > shared else 0.0
    pops: Mask = sudden & (steps > 2.5 * rest)
    return pops


def marks_of(scan: Scan, kind: SpanKind, mask: Mask) -> list[Mark]:
    """A mark for each run of epochs in which much the same channels are hit."""
    channels = np.array(scan.leads.channels)
    marks = []
    for start, stop in runs_of(np.asarray(mask.any(axis=0))):
        first, hit = start, mask[:, start].copy()
        for epoch in range(start + 1, stop + 1):
            if epoch < stop and _continues(scan, epoch, hit, mask[:, epoch]):
                hit |= mask[:, epoch]
                continue
            start_s, end_s = float(scan.start_s[first]), float(scan.end_s[epoch - 1])
            marks.append(Mark(kind, start_s, end_s, tuple(channels[hit].tolist())))
            first, hit = epoch, mask[:, min(epoch, stop - 1)].copy()
    return marks


def _continues(scan: Scan, epoch: int, so_far: Mask, now: Mask) -> bool:
    joined = scan.start_s[epoch] - scan.end_s[epoch - 1] < 1e-6
    return bool(joined and 2 * (so_far & now).sum() >= (so_far | now).sum())
