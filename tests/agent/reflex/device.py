"""The simulated Uno in real time, on a pseudo-terminal, with a simulated eye before it."""

import math
import os
import queue
import random
import select
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from tests.agent.reflex.chip import TONE, VALVE, Chip
from tests.support.agent import terminal

_CLOSING_S, _OPENING_S, _BURST_S = 0.08, 0.15, 0.08
_TICK_S = 0.005


class Eye:
    """It answers the chip's pins, and knows nothing of the agent or the lines."""

    def __init__(self, after_puff_s=0.06, after_tone_s=0.2, learns_at_tone=2, has_emg=True):
        self._after_puff_s, self._after_tone_s = after_puff_s, after_tone_s
        self._learns_at_tone, self._has_emg = learns_at_tone, has_emg
        self._noise = random.Random(0)
        self._tones_s = []

    def look(self, chip):
        """Sets the infrared, which falls as the lid shuts, and the raw EMG."""
        edges_s = chip.edges_s[TONE]
        if edges_s and edges_s[-1] > max(self._tones_s, default=0) + 2:
            self._tones_s.append(edges_s[-1])
        onsets_s = [at_s + self._after_puff_s for at_s in chip.edges_s[VALVE][::2]]
        onsets_s += [s + self._after_tone_s for s in self._tones_s[self._learns_at_tone - 1 :]]
        ages_s = [chip.now_s - onset_s for onset_s in onsets_s]
        chip.set_input(0, 3.5 - 2 * sum(map(_closed, ages_s)) + self._noise.gauss(0, 0.01))
        if self._has_emg:
            burst = any(0 <= age_s < _BURST_S for age_s in ages_s)
            swing = (-1) ** int(chip.now_s * 100) * self._noise.uniform(0.5, 1)
            chip.set_input(1, 2.5 + burst * swing + self._noise.gauss(0, 0.01))


def _closed(age_s):
    if 0 <= age_s < _CLOSING_S:
        return (1 - math.cos(math.pi * age_s / _CLOSING_S)) / 2
    if 0 <= age_s - _CLOSING_S < _OPENING_S:
        return (1 + math.cos(math.pi * (age_s - _CLOSING_S) / _OPENING_S)) / 2
    return 0


@dataclass
class Device:
    chip: Chip
    port: str
    _events: queue.SimpleQueue
    is_plugged: bool = True
    is_deaf: bool = False

    def once(self, condition, event):
        """Lets `event` happen at the chip's first millisecond in which `condition` holds."""
        self._events.put((condition, event))

    def unplug(self):
        self.is_plugged = False


@contextmanager
def simulated_device(built, eye=None):
    """If the machine holds the chip up, it catches up, as a real one's backlog would."""
    eye, events = eye or Eye(), queue.SimpleQueue()

    def live(device, wire, port):
        chip, passed, awaited, start_s = device.chip, 0, None, time.monotonic()
        os.set_blocking(wire.fileno(), False)
        while device.is_plugged:
            time.sleep(max(0, start_s + chip.now_s + _TICK_S - time.monotonic()))
            heard = wire.read(4096)
            if heard and not device.is_deaf:
                chip.incoming.extend(heard)
            for _ in range(round(_TICK_S * 1000)):
                eye.look(chip)
                chip.run(0.001)
                if awaited is None and not events.empty():
                    awaited = events.get()
                if awaited and awaited[0]():
                    awaited[1]()
                    awaited = None
            with suppress(BlockingIOError):
                wire.write(chip.sent[passed:])
            passed = len(chip.sent)
        # Closing a pseudo-terminal drops what has come but has not been read yet.
        for _ in range(10):
            time.sleep(0.05)
            if not select.select([port], [], [], 0)[0]:
                break
        wire.close()

    with terminal() as (wire, port):
        device = Device(Chip(built), os.ttyname(port.fileno()), events)
        thread = threading.Thread(target=live, args=(device, wire, port))
        thread.start()
        try:
            yield device
        finally:
            device.unplug()
            thread.join()
