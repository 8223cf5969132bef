"""What is known of each second, for each row of the scalp and each range of frequency.

Sizes and ratios are logarithms. Most features are means over a few seconds, since one second of
any EEG can look like anything.
"""

import numpy as np

from calcarine.analysis.episodes.scan import BACKGROUND, ScalpScan
from calcarine.recording import Floats, Mask
from calcarine.settings import EpisodeSettings

FEATURES = {
    # The range's strongest rhythm.
    "hz": "its frequency",
    "size": "its size",
    "rise": "its size over the row's own background in that range",
    "lasting_rise": "the same over a longer time",
    "dominance": "its size over all the row's activity",
    "purity": "its share of the power around it",
    "persistence": "its purity over a longer time",
    "wander": "how much its frequency changes from second to second",
    "lopsided": "its size over that on the other side",
    "coherence": "how well a row that shares no electrode with it keeps time with it",
    "echo": "how much of it that row shows",
    "behind": "its size behind the eyes, over its own",
    # The row's strongest wave.
    "contrast": "how far it stands out",
    "lasting_contrast": "how far those of a longer time do",
    "likeness": "how well it is repeated twice",
    "later_likeness": "how well three times more",
    "rate": "how often it comes",
    "jitter": "how unevenly",
    "width": "its width",
    "height": "its height",
    "share": "its height, over that on its largest row",
    "spread": "its height on the third largest row, which one electrode cannot reach, over that",
    "wave_behind": "as `behind`",
    # The row.
    "swell": "all its activity, over its background",
    "general_swell": "the same for the middle row of the scalp",
    "unrest": "how much its activity changes from second to second",
    "drift": "what is slower than delta waves, over the rest",
    "muscle": "what lies above 30 Hz, over the rest",
    "bursts": "how unevenly that comes within a second",
    "forward": "how far forward it lies",
    "sideways": "how far to the side",
    "bipolar": "whether it is a pair of the longitudinal montage",
}
TRANSIENT_FEATURES = {
    "contrast": "how far it stands out",
    "prominence": "its height over the fast waves around it",
    "height": "its height",
    "width": "its width",
    "balance": "how alike its two flanks are",
    "muscle": "what lies above 30 Hz around it, over its height",
    "spread": "its height on the third largest row, over that on the largest",
    "behind": "the same behind the eyes",
    "unrest": "the activity of the seconds around it on its row, over the background",
    "bipolar": "whether the rows are the longitudinal montage",
}
_BRIEF_S, _WAVES_S, _LONGER_S = 3, 5, 9
_CLEAREST = 2.5
"""The contrast beyond which a wave counts no more, so that one artifact does not take over."""
_FITTED_OVER_BACKGROUND = 3.0
_NOTHING_UV, _NO_ECHO, _NO_MUSCLE = 0.5, 0.03, 0.03
"""Added before a logarithm is taken, so that less than this makes no difference."""


def running_mean(values: Floats, seconds: int) -> Floats:
    """Along the last axis. Near the ends it is of fewer values."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1), np.float32)
    np.cumsum(values, axis=-1, dtype=np.float32, out=sums[..., 1:])
    first, stop = (np.clip(np.arange(count) + n - seconds // 2, 0, count) for n in (0, seconds))
    means: Floats = (sums[..., stop] - sums[..., first]) / (stop - first).astype(np.float32)
    return means


def features_of(scan: ScalpScan, part: slice, settings: EpisodeSettings) -> dict[str, Floats]:
    """`FEATURES` of a stretch that is its own background, each to fit ranges × rows × seconds."""
    scalp, rhythms, levels = scan.scalp, scan.rhythmicity, scan.levels
    hz = np.log(rhythms.hz[..., part].astype(np.float32))
    size, purity = _log_uv(rhythms.size_uv[..., part]), rhythms.purity[..., part]
    body, loud, quiet = (
        _log_uv(uv[:, part]) for uv in (levels.body_uv, levels.loud_uv, levels.quiet_uv)
    )
    strictness = float(np.log(settings.over_background / _FITTED_OVER_BACKGROUND))
    rise, swell = _over_background(size) - strictness, _over_background(body) - strictness
    steady_size = running_mean(size, _BRIEF_S)
    right, forward = scalp.positions.T[:, :, None].astype(np.float32)
    return {
        "hz": hz,
        "size": steady_size,
        "rise": rise,
        "lasting_rise": running_mean(rise, _LONGER_S),
        "dominance": running_mean(size - body, _LONGER_S),
        "purity": running_mean(purity, _BRIEF_S),
        "persistence": running_mean(purity, _LONGER_S),
        "wander": running_mean(_changes(hz), _LONGER_S),
        "lopsided": running_mean(size - size[:, scalp.mirrors], _LONGER_S),
        "coherence": running_mean(rhythms.coherence[..., part], _BRIEF_S),
        "echo": running_mean(np.log(rhythms.echo[..., part] + _NO_ECHO), _BRIEF_S),
        "behind": _behind(scan, steady_size) - steady_size,
        **_of_waves(scan, part),
        "swell": swell,
        "general_swell": running_mean(np.median(swell, axis=0), _BRIEF_S),
        "unrest": running_mean(_changes(body), _LONGER_S),
        "drift": running_mean(_log_uv(levels.drift_uv[:, part]) - body, _LONGER_S),
        "muscle": running_mean(loud - body, _BRIEF_S),
        "bursts": running_mean(loud - quiet, _LONGER_S),
        "forward": forward,
        "sideways": np.abs(right),
        "bipolar": np.full(1, scalp.bipolar, np.float32),
    }


def _of_waves(scan: ScalpScan, part: slice) -> dict[str, Floats]:
    waves, quarter = scan.waves, scan.scalp.quarter_of
    contrast = np.log(waves.contrast[:, part].astype(np.float32) + 1)
    # Where discharges come seldom, the seconds between them must not dilute what is known of them.
    weights = np.square(np.exp(contrast.clip(max=_CLEAREST)))

    def usual(values: Floats) -> Floats:
        return running_mean(weights * values, _WAVES_S) / running_mean(weights, _WAVES_S)

    heights = usual(_log_uv(np.abs(waves.field_uv[..., part]))).transpose(1, 0, 2)
    own, largest = heights[quarter, np.arange(len(quarter))], heights.max(axis=1, keepdims=True)
    return {
        "contrast": contrast[quarter],
        "lasting_contrast": running_mean(contrast, _LONGER_S)[quarter],
        "likeness": usual(waves.likeness[:, part])[quarter],
        "later_likeness": usual(waves.later_likeness[:, part])[quarter],
        "rate": usual(np.log(waves.rate_hz[:, part]))[quarter],
        "jitter": usual(waves.jitter[:, part].clip(max=1))[quarter],
        "width": usual(np.log(waves.width_s[:, part].clip(0.005)))[quarter],
        "height": own,
        "share": own - largest[quarter, 0],
        "spread": (_nth_largest(heights, 3) - largest)[quarter, 0],
        "wave_behind": (_behind(scan, heights) - largest)[quarter, 0],
    }


def transient_features(scan: ScalpScan, chosen: Mask) -> dict[str, Floats]:
    """`TRANSIENT_FEATURES` of the chosen quarters × seconds."""
    waves, heights = scan.waves, _log_uv(np.abs(scan.waves.field_uv[:, chosen]))[None]
    height, row = heights[0].max(axis=0), heights[0].argmax(axis=0)
    swell = _over_background(_log_uv(scan.levels.body_uv))
    beside = (np.nonzero(chosen)[1] + np.array([[-2], [-1], [1], [2]])).clip(0, swell.shape[1] - 1)
    ratios = {"contrast": waves.contrast, "prominence": waves.prominence, "width": waves.width_s}
    return {
        **{name: np.log(values[chosen].astype(np.float32)) for name, values in ratios.items()},
        "height": height,
        "balance": waves.balance[chosen],
        "muscle": np.log(waves.muscle[chosen].astype(np.float32) + _NO_MUSCLE),
        "spread": _nth_largest(heights, 3)[0, 0] - height,
        "behind": _behind(scan, heights)[0, 0] - height,
        "unrest": swell[row, beside].mean(axis=0),
        "bipolar": np.full(1, scan.scalp.bipolar, np.float32),
    }


def _log_uv(values: Floats) -> Floats:
    return np.asarray(np.log(values.astype(np.float32) + _NOTHING_UV))


def _over_background(logs: Floats) -> Floats:
    over: Floats = logs - np.sort(logs, axis=-1)[..., [int(BACKGROUND * logs.shape[-1])]]
    return over


def _changes(values: Floats) -> Floats:
    return np.abs(np.diff(values, axis=-1, prepend=values[..., :1]))


def _nth_largest(sizes: Floats, nth: int) -> Floats:
    """Of the rows in any × rows × seconds. With too few rows it is the smallest."""
    return np.sort(sizes, axis=1)[:, -nth:][:, :1]


def _behind(scan: ScalpScan, sizes: Floats) -> Floats:
    """The second largest, since one misplaced electrode can carry a blink further back."""
    if scan.scalp.at_the_eyes.all():
        return _nth_largest(sizes, 1) - 1
    return _nth_largest(sizes[:, ~scan.scalp.at_the_eyes], 2)
