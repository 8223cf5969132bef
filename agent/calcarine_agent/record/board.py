"""EEG boards, through BrainFlow."""

import difflib
import time
from contextlib import suppress
from typing import Any

import numpy as np

from calcarine_agent.errors import AgentError
from calcarine_agent.record.daisy import WholeSamples
from calcarine_agent.record.hardware import UNUSED, BoardSetup
from calcarine_agent.record.source import Block, DeviceLost, Floats, PacketCounter, Signal

_DAISY = "cyton_daisy"
# Where the counter wraps, its step, and the samples that share one number. Other boards count in
# ways of their own, so a pause in their time stamps stands for a loss.
_COUNTERS = {
    "synthetic": (256, 1, 1),
    "cyton": (256, 1, 1),
    _DAISY: (256, 2, 1),
    "ganglion": (100, 1, 2),
    "ganglion_native": (100, 1, 2),
}
_PAUSE_S = 0.25


class Board:
    name = "EEG board"

    def __init__(self, setup: BoardSetup) -> None:
        brainflow = _brainflow()
        self._error = brainflow.BrainFlowError
        self._shim = None
        try:
            parameters = _parameters(brainflow, setup.connection)
            self._shim = shim = brainflow.BoardShim(_board_id(brainflow, setup.name), parameters)
            self._lay_out(setup, brainflow.BoardShim.get_board_descr(shim.get_board_id()))
            shim.prepare_session()
            for command in setup.commands:
                shim.config_board(command)
            self._set_rate(setup, setup.rate_hz or self._stated_rate_hz(shim, setup))
            shim.start_stream()
        except self._error as error:
            self.close()
            raise AgentError(
                f"The {setup.name} board did not start ({error}). Check that it is on, that no "
                "other program holds it, and its 'connection' in the hardware file."
            ) from None

    def _lay_out(self, setup: BoardSetup, layout: dict[str, Any]) -> None:
        rows = layout.get("eeg_channels", [])
        if len(setup.channels) > len(rows):
            raise AgentError(
                f"The {setup.name} board has {len(rows)} EEG inputs; "
                f"the hardware file names {len(setup.channels)}."
            )
        used = {
            row: name for row, name in zip(rows, setup.channels, strict=False) if name != UNUSED
        }
        self._layout, self._rows, self._labels = layout, list(used), list(used.values())
        if setup.trigger_row is not None:
            if setup.trigger_row >= layout["num_rows"]:
                raise AgentError(f"trigger_row should be below {layout['num_rows']} on this board.")
            self._rows.append(setup.trigger_row)

    def _stated_rate_hz(self, shim: Any, setup: BoardSetup) -> int:
        usual_hz: int = self._layout["sampling_rate"]
        if "master_board" in setup.connection:
            return usual_hz  # a replayed or relayed stream has no board to ask
        rate_hz = int(shim.get_board_sampling_rate())
        # After a command BrainFlow gives the rate of the packets, and a Daisy's sample takes two.
        return rate_hz // 2 if model_of(setup) == _DAISY and rate_hz != usual_hz else rate_hz

    def _set_rate(self, setup: BoardSetup, rate_hz: int) -> None:
        self._rate_hz, rails = rate_hz, (-setup.range_uv, setup.range_uv)
        self.signals = tuple(Signal(label, "uV", rate_hz, rails) for label in self._labels)
        if setup.trigger_row is not None:
            self.signals += (Signal("Trigger", "", rate_hz, (0, 65535)),)
        counting = _COUNTERS.get(model_of(setup))
        self._counter = PacketCounter(rate_hz, *counting) if counting else None
        self._last_stamp_s: float | None = None
        self._whole: WholeSamples | None = None
        if model_of(setup) == _DAISY:
            rows = self._layout["package_num_channel"], self._layout["timestamp_channel"]
            self._whole = WholeSamples(rate_hz, *rows)

    def read(self) -> list[Block]:
        try:
            data = self._shim.get_board_data() if self._shim else np.empty((0, 0))
        except self._error as error:
            raise DeviceLost(str(error)) from None
        arrived_s = time.perf_counter()
        if data.size and self._whole:
            stamp_row, newest = self._layout["timestamp_channel"], data[:, -1]
            data = np.array(self._whole.among(data)).T
            # The time for which a sample was held back would shift every typed marker.
            arrived_s -= newest[stamp_row] - data[stamp_row, -1] if data.size else 0
        if not data.size:
            return []
        places = np.cumsum(np.array(self._lost_before_each(data)) + 1) - 1
        values = np.full((len(self._rows), places[-1] + 1), np.nan)
        values[:, places] = data[self._rows]
        return [Block(values, arrived_s)]

    def _lost_before_each(self, data: Floats) -> list[int]:
        stamps_s = data[self._layout["timestamp_channel"]]
        if self._counter:
            counts = data[self._layout["package_num_channel"]].astype(int)
            return list(map(self._counter.lost_before, counts.tolist(), stamps_s.tolist()))
        pauses_s = np.diff(stamps_s, prepend=self._last_stamp_s or stamps_s[0])
        self._last_stamp_s = stamps_s[-1]
        # A pause of minutes is the computer's clock being set: real silence ends the recording.
        return [round(s * self._rate_hz) - 1 if _PAUSE_S < s < 60 else 0 for s in pauses_s]

    def close(self) -> None:
        if self._shim:
            with suppress(self._error):
                self._shim.release_session()
        self._shim = None


def model_of(setup: BoardSetup) -> str:
    """The board that made the samples, which for a replayed file is its master board."""
    return _plain(setup.connection.get("master_board", setup.name))


def _plain(name: str) -> str:
    return name.lower().replace("-", "_").removesuffix("_board")


def _brainflow() -> Any:
    try:
        import brainflow  # type: ignore[import-untyped]

        brainflow.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise AgentError(
            f"An EEG board needs BrainFlow ({error}). Install calcarine-agent[brainflow]."
        ) from None
    return brainflow


def _board_id(brainflow: Any, name: str) -> int:
    known: dict[str, int] = {_plain(board.name): board.value for board in brainflow.BoardIds}
    if _plain(name) not in known:
        near = difflib.get_close_matches(_plain(name), known) or ["cyton", "synthetic"]
        raise AgentError(f"BrainFlow knows no board '{name}'. It knows {', '.join(near)}.")
    return known[_plain(name)]


def _parameters(brainflow: Any, connection: dict[str, str]) -> Any:
    parameters = brainflow.BrainFlowInputParams()
    defaults = dict(vars(parameters))
    for key, text in connection.items():
        if key not in defaults:
            raise AgentError(f"connection has no field '{key}'. It has {', '.join(defaults)}.")
        try:
            is_board = key == "master_board"
            value = _board_id(brainflow, text) if is_board else type(defaults[key])(text)
        except ValueError:
            raise AgentError(f"connection.{key} should be a whole number, not '{text}'.") from None
        setattr(parameters, key, value)
    return parameters
