"""The pages that can show the stimulus: their clocks, their sizes and their dropped frames."""

import math
from collections import deque
from dataclasses import dataclass, field

from calcarine_agent.record.hardware import Screen
from calcarine_agent.stimulus.messages import Display, FromScreen, Shown

SILENT_S = 1.5
"""A page reports ten times a second. After this long it counts as closed."""
_CLOCK_READINGS = 50
_SIZE_ERROR = 0.1
"""The share by which whole pixels may make a check too large or too small."""


@dataclass
class Page:
    heard_s: float = 0.0
    is_hidden: bool = False
    display: Display | None = None
    frames: int = 0
    dropped: int = 0
    _offsets_s: deque[float] = field(default_factory=lambda: deque(maxlen=_CLOCK_READINGS))
    _last_ms: float = float("-inf")

    def hear(self, message: FromScreen, arrived_s: float) -> list[tuple[Shown, float]]:
        """The stimuli that are new, each with its time by this computer's clock.

        A message is never early, so the promptest of the last few gives the two clocks' offset.
        """
        self.heard_s, self.display = arrived_s, message.display or self.display
        self.is_hidden = message.is_hidden
        self.frames = max(self.frames, message.frames)
        self.dropped = max(self.dropped, message.dropped)
        self._offsets_s.append(arrived_s - message.now_ms / 1000)
        new = [one for one in message.shown if one.at_ms > self._last_ms]
        self._last_ms = max([self._last_ms, *(one.at_ms for one in new)])
        return [(one, one.at_ms / 1000 + min(self._offsets_s)) for one in new]


def length_cm(arcmin: float, screen: Screen) -> float:
    """Of something at the middle of the screen that fills this angle."""
    return 2 * screen.distance_cm * math.tan(math.radians(arcmin / 60) / 2)


def angle_deg(size_cm: float, screen: Screen) -> float:
    """The inverse of `length_cm`, in degrees."""
    return math.degrees(2 * math.atan(size_cm / 2 / screen.distance_cm))


def check_px(arcmin: float, screen: Screen, display: Display) -> int:
    return round(length_cm(arcmin, screen) / screen.width_cm * display.screen_px)


def true_arcmin(pixels: int, screen: Screen, display: Display) -> float:
    return 60 * angle_deg(pixels * screen.width_cm / display.screen_px, screen)


def why_no_checks(arcmin: float, screen: Screen, display: Display) -> str | None:
    """Why checks of this size cannot be drawn truly, if they cannot."""
    if display.is_zoomed:
        return (
            "The stimulus page is zoomed, or has a panel beside it, so the checks' size is "
            "unsure. Press Space on that page itself, which then fills the screen."
        )
    pixels = check_px(arcmin, screen, display)
    if abs(true_arcmin(pixels, screen, display) / arcmin - 1) > _SIZE_ERROR:
        return (
            f"This screen's pixels are too coarse for {arcmin:g}′ checks. "
            "Seat the patient further away, and change 'distance_cm' in the hardware file."
        )
    if 2 * pixels > min(display.width_px, display.height_px):
        return f"Four {arcmin:g}′ checks do not fit this window. Make it larger."
    return None
