"""The open devices, read together."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from calcarine_agent.errors import AgentError
from calcarine_agent.record.board import Board
from calcarine_agent.record.hardware import Hardware
from calcarine_agent.record.lines import SerialDevice
from calcarine_agent.record.source import Block, DeviceLost, Source
from calcarine_agent.record.track import Track

POLL_S = 0.005
SILENCE_S = 3.0
"""Shorter than the time after which `push` takes a file that has stopped growing for finished."""
_START_S = 10.0
_LOAD_THE_SKETCH = (
    "A port alone in the hardware file stands for the infrared device. Check the port, and load "
    "the sketch that 'calcarine-agent reflex --save-sketch DIR' writes."
)


class Rig:
    def __init__(self, sources: list[Source]) -> None:
        self._sources = sources
        self.tracks = [Track(source.name, source.signals) for source in sources]
        self._heard_s = dict.fromkeys(self.tracks, time.perf_counter())

    def serial(self) -> tuple[SerialDevice, Track]:
        """The serial device and its samples. The hardware must have one."""
        source = self._sources[-1]
        assert isinstance(source, SerialDevice)
        return source, self.tracks[-1]

    def poll(self) -> list[tuple[Track, Block]]:
        """A device that fails gets a `fault`, and is not read again."""
        arrived: list[tuple[Track, Block]] = []
        for source, track in zip(self._sources, self.tracks, strict=True):
            track.forget_old()
            try:
                arrived += [(track, block) for block in self._read(source, track)]
            except DeviceLost as error:
                track.fault = f"The {track.name} failed: {error}."
        for track, block in arrived:
            track.add(block)
        return arrived

    def _read(self, source: Source, track: Track) -> list[Block]:
        if track.fault:
            return []
        now_s, limit_s = time.perf_counter(), SILENCE_S if track.count else _START_S
        if blocks := source.read():
            self._heard_s[track] = now_s
        elif now_s - self._heard_s[track] > limit_s:
            raise DeviceLost(f"no sample came for {limit_s:.0f} s. Check its power and its link")
        return blocks


@contextmanager
def open_rig(hardware: Hardware) -> Iterator[Rig]:
    """Yields once every device is sending."""
    with ExitStack() as stack:
        sources: list[Source] = []
        if hardware.board:
            sources.append(stack.enter_context(closing(Board(hardware.board))))
        if hardware.serial:
            sources.append(stack.enter_context(closing(SerialDevice(hardware.serial))))
        rig = Rig(sources)
        # A few samples, so that the first second's alignment cannot reach before the first one.
        while any(track.count <= track.rate_hz // 10 for track in rig.tracks):
            time.sleep(POLL_S)
            rig.poll()
            if hardware.serial and hardware.serial.is_sketch and rig.tracks[-1].fault:
                raise AgentError(f"{rig.tracks[-1].fault} {_LOAD_THE_SKETCH}")
            if faults := [track.fault for track in rig.tracks if track.fault]:
                raise AgentError(faults[0])
        yield rig
