"""The sketch that runs on the infrared device: its file, its bounds, and its language."""

import binascii
import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from calcarine_agent.errors import AgentError
from calcarine_agent.record.hardware import SKETCH_GREETING

# The sketch keeps these by itself. They are here so that a schedule is refused before it begins.
SAMPLE_MS = 10
LONGEST_PUFF_MS = 100
LONGEST_TRIAL_MS = 2000

NUMBERS_WRAP_AT = 65_536
_NAME = "calcarine_reflex"
_STATUS = re.compile(
    re.escape(SKETCH_GREETING) + r"(\d{1,5}) (reset|ready|running|done|cut|refused)"
)


@dataclass(frozen=True)
class Status:
    """What became of the last numbered command that the sketch took."""

    number: int
    state: str


def status_in(comment: str) -> Status | None:
    """None for a line that was garbled."""
    if found := _STATUS.fullmatch(comment):
        return Status(int(found[1]), found[2])
    return None


def framed(command: str) -> bytes:
    """The command with its checksum. The first line end parts it from any noise before it."""
    text = command.encode("ascii")
    return b"\n%s*%04X\n" % (text, binascii.crc_hqx(text, 0))


def save_sketch(folder: Path) -> Path:
    """Write the sketch into a folder of its own name, as the Arduino IDE wants it."""
    content = (files("calcarine_agent.reflex") / _NAME / f"{_NAME}.ino").read_bytes()
    path = folder / _NAME / f"{_NAME}.ino"
    try:
        if path.exists() and path.read_bytes() != content:
            raise AgentError(f"{path} is there already, and differs. Choose another folder.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise AgentError(f"{path} cannot be written: {error.strerror}.") from None
    return path
