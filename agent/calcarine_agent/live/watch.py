"""Choosing the channels that show blinks, and following them."""

import re
from collections.abc import Sequence

from calcarine_agent.errors import AgentError
from calcarine_agent.live.blinks import BlinkDetector, BlinkSettings
from calcarine_agent.live.switch import Press, Switch
from calcarine_agent.record.source import Block
from calcarine_agent.record.track import Track

_BEST_FIRST = (r"(IR|infrared)(\b|\d|_).*", r"Fp[12z](-.*)?", r"V?EOG", r"AF[3478z](-.*)?")
_LEAST_SHARE_OF_RANGE = 0.01
_LAMP_S = 0.4


class BlinkWatch:
    def __init__(self, track: Track, rows: list[int]) -> None:
        self.track, self._rows = track, rows
        self.labels = [track.signals[row].label for row in rows]
        self.count = 0
        signal, settings = track.signals[rows[0]], BlinkSettings()
        if signal.unit != "uV":
            span = signal.rails[1] - signal.rails[0]
            settings = BlinkSettings(least_height=_LEAST_SHARE_OF_RANGE * span)
        self._detector, self._switch = BlinkDetector(track.rate_hz, settings), Switch()
        self._now_s = self._lit_until_s = 0.0

    @property
    def lit(self) -> bool:
        return self._now_s < self._lit_until_s

    def feed(self, block: Block) -> list[Press]:
        blinks = self._detector.feed(block.values[self._rows].mean(axis=0).tolist())
        self._now_s += block.values.shape[1] / self.track.rate_hz
        if blinks:
            self.count += len(blinks)
            self._lit_until_s = self._now_s + _LAMP_S
        return self._switch.feed(blinks, self._now_s)

    def finish(self) -> list[Press]:
        return self._switch.feed([], float("inf"))


def blink_watch(tracks: Sequence[Track], named: Sequence[str], needed: bool) -> BlinkWatch | None:
    for pattern in ["|".join(map(re.escape, named))] if named else _BEST_FIRST:
        for track in tracks:
            labels = [signal.label for signal in track.signals]
            if rows := [i for i, text in enumerate(labels) if re.fullmatch(pattern, text, re.I)]:
                return BlinkWatch(track, rows)
    if needed:
        raise AgentError(
            "--events needs a channel that shows blinks: IR, Fp1, Fp2, VEOG, AF7 or the like, "
            "or blink_channels in the hardware file."
        )
    return None
