"""Which samples of a Cyton with Daisy are whole.

A sample is two packets: an even one with inputs 9 to 16, then an odd one with inputs 1 to 8.
BrainFlow gives a sample for every odd packet, with the count and the inputs of the last even one
that came, however old. So a repeated count is half stale. So may be the sample before a gap,
if the gap began between its two packets.
"""

from collections import deque

from calcarine_agent.record.source import Floats

_WRAPS_AT = 256
# Enough for one of them to have come promptly, and well within a turn of the counter.
_RECENT = 32


class WholeSamples:
    """Each sample is held back until the next count shows what followed it."""

    def __init__(self, rate_hz: int, count_row: int, stamp_row: int) -> None:
        self._rate_hz, self._count_row, self._stamp_row = rate_hz, count_row, stamp_row
        self._held: Floats | None = None
        self._sharing_count = 0
        self._recent: deque[Floats] = deque(maxlen=_RECENT)

    def among(self, data: Floats) -> list[Floats]:
        whole = []
        for sample in data.T:
            held = self._held
            if held is not None:
                steps = self._steps(held, sample)
                if not steps:
                    self._sharing_count += 1
                    continue
                if steps == self._sharing_count or self._came_on_time(held):
                    whole.append(held)
                    self._recent.append(held)
            self._held, self._sharing_count = sample, 1
        return whole

    def _steps(self, earlier: Floats, later: Floats) -> int:
        return int(later[self._count_row] - earlier[self._count_row]) % _WRAPS_AT // 2

    def _came_on_time(self, sample: Floats) -> bool:
        """Then its odd packet is its own: the next sample's had not yet been sent."""
        return len(self._recent) == _RECENT and all(
            (sample[self._stamp_row] - other[self._stamp_row]) * self._rate_hz
            < self._steps(other, sample) + 0.5
            for other in self._recent
        )
