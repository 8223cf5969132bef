"""A causal blink detector that learns the blinks' size and direction as it goes."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

_STEPS_HZ = 50
# A mean over 0.1 s passes blinks and cancels both 50 and 60 Hz mains.
_SMOOTHING_S = 0.1


@dataclass(frozen=True)
class BlinkSettings:
    """Our defaults, tuned on half of the public recordings; docs/validation.md says which."""

    least_height: float = 50.0
    """In the signal's unit; this default is for µV on the forehead."""
    noise_multiple: float = 5.0
    share_of_usual: float = 0.4
    rise_s: float = 0.2
    closed_s: float = 0.6
    fall_s: float = 0.3
    fall_share: float = 0.3
    apart_s: float = 0.24
    memory: int = 7
    contrary_multiple: float = 1.5
    memory_s: float = 30.0


@dataclass(frozen=True)
class Blink:
    peak_s: float
    height: float
    """Negative where the blink points down."""


class BlinkDetector:
    """A blink is a quick rise, clear of the noise, that has begun to fall again.

    An eye movement is a step, and does not fall. A spike can pass for a blink, so this
    serves a lamp and a switch, and never a report.
    """

    def __init__(self, rate_hz: float, settings: BlinkSettings | None = None) -> None:
        self._settings = settings = settings or BlinkSettings()
        self._rate_hz = rate_hz
        self._stride = max(1, round(rate_hz / _STEPS_HZ))
        self._step_s = self._stride / rate_hz
        self._rise = round(settings.rise_s / self._step_s)
        self._closed = round(settings.closed_s / self._step_s)
        fall = round(settings.fall_s / self._step_s)
        self._raw: deque[float] = deque(maxlen=max(1, round(rate_hz * _SMOOTHING_S)))
        self._smooth: deque[float] = deque(maxlen=self._closed + fall + 1)
        self._changes: deque[float] = deque(maxlen=round(5 / self._step_s))
        self._recent: deque[Blink] = deque(maxlen=settings.memory)
        self._count = 0

    def feed(self, samples: Iterable[float]) -> list[Blink]:
        """The blinks that these samples complete. NaN is a lost sample."""
        found = []
        for sample in samples:
            self._count += 1
            if math.isnan(sample):
                if not self._raw:
                    continue
                sample = self._raw[0]  # whole cycles of mains earlier, so the mean does not jump
            self._raw.append(sample)
            ready = len(self._raw) == self._raw.maxlen and not self._count % self._stride
            if ready and (blink := self._step()):
                self._recent.append(blink)
                found.append(blink)
        return found

    def _step(self) -> Blink | None:
        self._smooth.append(sum(self._raw) / len(self._raw))
        if len(self._smooth) > 5:
            self._changes.append(abs(self._smooth[-1] - self._smooth[-6]))
        if len(self._smooth) != self._smooth.maxlen:
            return None
        if max(self._smooth) - min(self._smooth) <= self._settings.least_height:
            return None
        usual = self._usual()
        waves = filter(None, (self._wave(1, abs(usual)), self._wave(-1, abs(usual))))
        return next((wave for wave in waves if self._stands_out(wave, usual)), None)

    def _remembered(self) -> list[float]:
        """Forgetting lets the detector recover from a run of large artifacts."""
        since_s = self._count / self._rate_hz - self._settings.memory_s
        return [blink.height for blink in self._recent if blink.peak_s > since_s]

    def _usual(self) -> float:
        """The height of recent blinks, in the direction that most of them take; 0 if none."""
        heights = self._remembered()
        upward = sum(math.copysign(1, height) for height in heights) or sum(heights)
        return median([height for height in heights if height * upward >= 0] or [0.0])

    def _wave(self, sign: int, usual_size: float) -> Blink | None:
        values = [sign * value for value in self._smooth]
        top = max(values[self._closed :])
        place = values.index(top, self._closed)
        span = self._rise
        if top == values[-1] or max(values[place - span : place]) > top:
            return None
        # The lids may stay shut a while before the peak, so the rise is looked for further back.
        since = max((i for i in range(place) if values[i] > top), default=0)
        if self._recent:
            since = max(since, len(values) - self._steps_since(self._recent[-1]))
        starts = range(min(since, place - span), place - span + 1)
        rise = max(values[i + span] - values[i] for i in starts)
        if top - values[-1] <= self._settings.fall_share * max(rise, usual_size):
            return None
        ago_s = (len(values) - 1 - place) * self._step_s + _SMOOTHING_S / 2
        return Blink(self._count / self._rate_hz - ago_s, sign * rise)

    def _steps_since(self, blink: Blink) -> int:
        return round((self._count / self._rate_hz - blink.peak_s - _SMOOTHING_S / 2) / self._step_s)

    def _stands_out(self, wave: Blink, usual: float) -> bool:
        settings, size = self._settings, abs(wave.height)
        if size <= max(settings.least_height, settings.noise_multiple * median(self._changes)):
            return False
        if self._recent and wave.peak_s - self._recent[-1].peak_s < settings.apart_s:
            return False
        if wave.height * usual >= 0:
            return size > settings.share_of_usual * abs(usual)
        # The dip between two blinks looks like a blink of the other sign.
        settled = sum(height * usual > 0 for height in self._remembered()) >= 3
        return not settled and size > settings.contrary_multiple * abs(usual)
