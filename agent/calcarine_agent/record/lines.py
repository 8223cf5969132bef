"""A serial device that sends one line of numbers for each sample."""

import math
import queue
import re
import threading
import time
from contextlib import suppress

import numpy as np
import serial

from calcarine_agent.errors import AgentError
from calcarine_agent.record.hardware import SKETCH_GREETING, SerialSetup
from calcarine_agent.record.source import Block, DeviceLost, PacketCounter, Signal

_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_LONGEST_LINE = 4096
_MOST_NOISE = 50
_WRITE_WITHIN_S = 0.2
"""A port that takes nothing must not hold up the recording."""


class LineParser:
    def __init__(self, setup: SerialSetup) -> None:
        wraps_at = setup.counter_wraps_at
        self._counter = PacketCounter(setup.rate_hz, wraps_at) if wraps_at else None
        self._width = len(setup.columns)
        self._expected = self._width + bool(wraps_at)
        self._sends = np.array([column.sends for column in setup.columns]).T
        self._means = np.array([column.physical for column in setup.columns]).T
        self._rest = b""
        self._mid_line, self._begun, self._noise = True, False, 0
        self._awaits_greeting = setup.is_sketch
        self.comment = ""
        """The latest line that began with `#`."""

    def parse(self, content: bytes, arrived_s: float) -> Block | None:
        *lines, self._rest = re.split(rb"[\r\n]", self._rest + content)
        if len(self._rest) > _LONGEST_LINE:
            if self._awaits_greeting:
                raise DeviceLost("it does not run this agent's sketch")
            raise DeviceLost("it sends no line ends. Check the baud rate")
        if lines and self._mid_line:
            lines, self._mid_line = lines[1:], False
        rows = [row for line in lines for row in self._rows(line.strip(), arrived_s)]
        if not rows:
            return None
        share = (np.array(rows) - self._sends[0]) / (self._sends[1] - self._sends[0])
        return Block((self._means[0] + share * (self._means[1] - self._means[0])).T, arrived_s)

    def _rows(self, line: bytes, arrived_s: float) -> list[list[float]]:
        if line.startswith(b"#"):
            self.comment = line.decode("latin-1")
        if line and self._awaits_greeting:
            self._look_for_greeting(line)
            return []
        if not line or line.startswith(b"#"):
            return []
        lost = [[math.nan] * self._width]
        numbers = _numbers(line)
        if len(numbers) != self._expected:
            self._noise += 1
            if not self._begun and self._noise > _MOST_NOISE:
                raise DeviceLost(
                    f"it sends lines such as {line[:40].decode('latin-1')!r}, where "
                    f"{self._expected} numbers are expected. Check the columns and the baud rate"
                )
            # Where there is a counter, the next good line tells how many were lost.
            return lost if self._begun and not self._counter else []
        self._begun = True
        if not self._counter:
            return [numbers]
        return [*lost * self._counter.lost_before(int(numbers[0]), arrived_s), numbers[1:]]

    def _look_for_greeting(self, line: bytes) -> None:
        """Another device's numbers must not be stored under the sketch's labels."""
        if line.startswith(SKETCH_GREETING.encode()):
            self._awaits_greeting, self._noise = False, 0
            return
        self._noise += 1
        if self._noise > _MOST_NOISE:
            raise DeviceLost(
                "it does not run this agent's sketch, but sends lines such as "
                f"{line[:40].decode('latin-1')!r}"
            )


def _numbers(line: bytes) -> list[float]:
    try:
        numbers = [float(word) for word in _SEPARATOR.split(line.rstrip(b",;"))]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


class SerialDevice:
    """A thread empties the port, whose buffer is too small to wait for a slow disk."""

    name = "serial device"

    def __init__(self, setup: SerialSetup) -> None:
        self.signals = tuple(
            Signal(c.label, c.unit, setup.rate_hz, (min(c.physical), max(c.physical)))
            for c in setup.columns
        )
        try:
            self._port = serial.Serial(
                setup.port, setup.baud, timeout=0.1, write_timeout=_WRITE_WITHIN_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise AgentError(
                f"The serial port {setup.port} cannot be opened ({error}). Check the cable, and "
                "that no other program holds it."
            ) from None
        self._parser = LineParser(setup)
        self._blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()
        self._fault: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        try:
            while not self._closing.is_set():
                content = self._port.read(1)
                content += self._port.read(self._port.in_waiting)
                if block := self._parser.parse(content, time.perf_counter()):
                    self._blocks.put(block)
        except DeviceLost as error:
            self._fault = str(error)
        except OSError:
            self._fault = "its port is gone. Check the cable"

    def read(self) -> list[Block]:
        fault = self._fault
        blocks = [self._blocks.get() for _ in range(self._blocks.qsize())]
        if fault and not blocks:
            raise DeviceLost(fault)
        return blocks

    @property
    def comment(self) -> str:
        """The latest comment, in which a device may say its state."""
        return self._parser.comment

    def send(self, content: bytes) -> None:
        """It may not arrive, so await an answer. A port that is gone is reported by `read`."""
        with suppress(OSError):
            self._port.write(content)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._port.close()
