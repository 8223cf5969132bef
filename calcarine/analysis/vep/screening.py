"""The six tests of Reddy & Reddy (2017), as published and with guards.

An ensemble is channels × sweeps × samples, and its first channel is the one measured. A sweep
that fails on one channel goes on all.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from calcarine.numerics import median, robust_sd
from calcarine.recording import Floats, Ints, Mask
from calcarine.results.vep import Stage

# The paper leaves these windows to the user.
SD_UV = (0.1, 100.0)
KURTOSIS = (1.2, 8.0)
MOST_AT_EXTREME = 5
# The guards are ours, and wide enough that clean EEG loses next to nothing.
_DEAD_CHANNEL, _DEAD_SWEEP = 100, 25
"""Times less energy than the median."""
_LOUD_TIMES, _SHIFTED_SDS = 3, 5


@dataclass
class Screening:
    """Which channels and sweeps are still in, and what became of the others."""

    channels: Mask
    reasons: list[str | None]
    stages: list[Stage] = field(default_factory=list)

    @classmethod
    def of(cls, ensemble: Floats) -> "Screening":
        return cls(np.ones(len(ensemble), bool), [None] * ensemble.shape[1])

    @property
    def sweeps(self) -> Mask:
        return np.array([reason is None for reason in self.reasons], bool)

    def kept(self, ensemble: Floats) -> Floats:
        return ensemble[self.channels][:, self.sweeps]

    def drop_channels(self, test: str, failed: Mask) -> None:
        """`failed` has an entry for each channel that is still in."""
        self.stages.append(_stage(test, "channels", failed))
        self.channels[np.flatnonzero(self.channels)[failed]] = False

    def drop_sweeps(self, test: str, failed: Mask) -> None:
        """`failed` has an entry for each sweep that is still in."""
        self.stages.append(_stage(test, "sweeps", failed))
        for sweep in np.flatnonzero(self.sweeps)[failed]:
            self.reasons[sweep] = test

    def judge(self, test: str, fails: Callable[[], Mask], stuck_share: float) -> None:
        """Apply a test of channels × sweeps. A channel that fails that often goes instead."""
        if not self.sweeps.any():
            return
        failed = fails()
        stuck = failed.mean(axis=1) >= stuck_share
        stuck[0] &= not self.channels[0]
        if stuck.any():
            self.drop_channels(f"stuck channel ({test})", stuck)
        self.drop_sweeps(test, failed[~stuck].any(axis=0))


def _stage(test: str, unit: str, failed: Mask) -> Stage:
    tested, rejected = len(failed), int(failed.sum())
    quality = 1 - rejected / tested if tested else 1.0
    return Stage.model_validate(
        {
            "test": test,
            "unit": unit,
            "tested": tested,
            "rejected": rejected,
            "quality_factor": quality,
        }
    )


def _energy(values: Floats) -> Floats:
    energy: Floats = np.square(values, dtype=float).sum(axis=-1)
    return energy


def _far_below(energies: Floats) -> Mask:
    median = np.median(energies)
    below: Mask = energies < median - (energies.max() - median)
    return below


def _outside(values: Floats, low: float | Floats, high: float | Floats) -> Mask:
    return (values < low) | (values > high)


def _kurtosis(values: Floats) -> Floats:
    squares = np.square(values - values.mean(axis=-1, keepdims=True), dtype=float)
    kurtosis: Floats = (squares**2).mean(axis=-1) / (squares.mean(axis=-1) ** 2 + 1e-30)
    return kurtosis


def screen_as_published(state: Screening, ensemble: Floats, extremes: Ints) -> None:
    """`extremes` counts, for each channel and sweep, the samples at its maximum or minimum."""
    if state.sweeps.any():
        silent = _far_below(_energy(state.kept(ensemble).mean(axis=1)))
        silent[0] = False  # The measured channel's silence is the finding.
        state.drop_channels("non-responsive channel", silent)
        quiet = _far_below(_energy(state.kept(ensemble).mean(axis=0)))
        state.drop_sweeps("non-responsive sweep", quiet)
    screen_artifacts_as_published(state, ensemble, extremes)


def screen_artifacts_as_published(state: Screening, ensemble: Floats, extremes: Ints) -> None:
    def type_b() -> Mask:
        medians = np.median(state.kept(ensemble), axis=2)
        above: Mask = medians > 2 * np.median(medians) - medians.min()
        return above

    tests = {
        "clipping": lambda: extremes[state.channels][:, state.sweeps] > MOST_AT_EXTREME,
        "standard deviation": lambda: _outside(state.kept(ensemble).std(axis=2), *SD_UV),
        "kurtosis": lambda: _outside(_kurtosis(state.kept(ensemble)), *KURTOSIS),
        "median deviation": type_b,
    }
    for test, fails in tests.items():
        state.judge(test, fails, stuck_share=1.0)


def screen_with_guards(state: Screening, ensemble: Floats, clipped: Mask) -> None:
    """The same tests, each blind to the response and two-sided, so that none can shape it.

    They look at what is left of a sweep without the median sweep, and their bounds follow the
    ensemble's robust spread, so that clean data loses next to nothing.
    """
    if not state.sweeps.any():
        return
    noise = ensemble - median(ensemble[:, state.sweeps], 1)[:, None]
    # A side with no response may be a field defect; only one with no EEG is a dead electrode.
    energies = np.median(_energy(state.kept(ensemble)), axis=1)
    dead = energies < np.median(energies) / _DEAD_CHANNEL
    dead[0] = False
    state.drop_channels("non-responsive channel", dead)
    energies = _energy(state.kept(ensemble)).mean(axis=0)
    state.drop_sweeps("non-responsive sweep", energies <= np.median(energies) / _DEAD_SWEEP)

    def spread() -> Mask:
        sds = state.kept(noise).std(axis=2)
        usual = np.median(sds, axis=1, keepdims=True)
        loud: Mask = sds > np.minimum(_LOUD_TIMES * usual, SD_UV[1])
        flat: Mask = state.kept(ensemble).std(axis=2) < SD_UV[0]
        return loud | flat

    def type_b() -> Mask:
        medians = median(state.kept(noise))
        away = np.abs(medians - np.median(medians, axis=1, keepdims=True))
        shifted: Mask = away > _SHIFTED_SDS * robust_sd(medians)[:, None] + 1
        return shifted

    tests = {
        "clipping": lambda: clipped[state.channels][:, state.sweeps],
        "standard deviation": spread,
        "kurtosis": lambda: _kurtosis(state.kept(noise)) > KURTOSIS[1],
        "median deviation": type_b,
    }
    for test, fails in tests.items():
        state.judge(test, fails, stuck_share=0.25)
