"""The shapes that simulated EEG is made of."""

import numpy as np

from calcarine.recording import Floats


def _bump(times: Floats, centre: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((times - centre) / width) ** 2))


def vep_wave(times_ms: Floats, p100_ms: float, amplitude_uv: float, width: float = 1.0) -> Floats:
    """N75, P100 and N135: the peak is exactly at `p100_ms`, and `amplitude_uv` above N75."""

    def shape(offsets_ms: Floats) -> Floats:
        scaled = offsets_ms / width
        troughs: Floats = 0.45 * _bump(scaled, -27, 9) + 0.65 * _bump(scaled, 38, 17)
        return _bump(scaled, 0, 12) - troughs

    grid = np.arange(-80, 80, 0.02)
    dense = shape(grid)
    peak = int(dense.argmax())
    height = dense[peak] - dense[:peak].min()
    wave: Floats = shape(times_ms - p100_ms + grid[peak]) * amplitude_uv / height
    return wave


def blink_wave(times_s: Floats, duration_s: float = 0.35) -> Floats:
    """A blink of height 1 that peaks at time 0: the lid closes about twice as fast as it opens."""
    return np.where(
        times_s < 0, _bump(times_s, 0, duration_s / 7.5), _bump(times_s, 0, duration_s / 4)
    )


def spike_wave(times_s: Floats, duration_s: float, slow_share: float = 0.4) -> Floats:
    """A pointed transient of height 1 at time 0, and the slow wave that follows it."""
    corners = np.array([-0.35, 0.0, 0.65, 1.1]) * duration_s
    point = np.interp(times_s, corners, [0.0, 1.0, -0.25, 0.0])
    return point + slow_share * _bump(times_s, duration_s + 0.14, 0.07)


def shaped_noise(rng: np.random.Generator, rows: int, count: int, gains: Floats) -> Floats:
    """Rows of noise with an SD of 1, whose amplitude spectrum follows `gains`."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((rows, count))) * gains, count)
    unit: Floats = noise / noise.std(axis=1, keepdims=True)
    return unit


def rhythm(
    rng: np.random.Generator, rows: int, count: int, rate_hz: float, centre_hz: float, sd_hz: float
) -> Floats:
    """A rhythm that waxes and wanes."""
    gains = _bump(np.fft.rfftfreq(count, 1 / rate_hz), centre_hz, sd_hz)
    return shaped_noise(rng, rows, count, gains)
