"""LabChart's text export: blocks of rows, each under a header, with comments after the numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.decoding import decode
from calcarine.fileio.text import key_of, tidy
from calcarine.readers import limits
from calcarine.readers.text import exports
from calcarine.readers.text.layout import to_number
from calcarine.readers.text.rows import Rows, lines_of
from calcarine.readers.timeline import laid_out
from calcarine.readers.timeline.stated import Stated
from calcarine.recording import Channel, Event, Recording
from calcarine.recording.units import voltage_unit

_HEADING = re.compile(r'\s*"?([A-Za-z]+)="? *([\t;,]?)(.*)')
_COMMENT = re.compile(r'(?:^|(?<=[\s;,"]))#(?:\*|\d+)(?:\s|$)')
_DAY_ZERO = datetime(1899, 12, 30)
_DAYS = (25_569, 110_000)  # 1970 to 2201; anything else is no date of a recording
_DAY_S = 86_400

_Header = dict[str, list[str]]


@dataclass
class _Blocks:
    """What stands between and beside the rows, by the number of the row."""

    headers: dict[int, _Header] = field(default_factory=dict)
    comments: list[tuple[int, str]] = field(default_factory=list)

    def rows(self, lines: Iterator[str]) -> Iterator[str]:
        count = 0
        for line in lines:
            if "=" in line and (heading := _HEADING.match(line)):
                cells = exports.cells_of(heading[3], heading[2] or "\t")
                self.headers.setdefault(count, {})[heading[1].lower()] = cells
            elif self.headers:
                numbers, *comments = _COMMENT.split(line) if "#" in line else [line]
                # A comment on a line of its own belongs to the row before.
                count += not exports.is_blank(numbers)
                texts = (tidy(comment).strip('";, ') for comment in comments)
                self.comments += [(max(0, count - 1), text) for text in texts if text]
                if not exports.is_blank(numbers):
                    yield numbers


def recognises(head: bytes) -> bool:
    text = decode(head[:8192]).replace("\r", "\n")
    return all(
        re.search(rf'^\s*"?{key}=', text, re.MULTILINE | re.IGNORECASE)
        for key in ("Interval", "ChannelTitle")
    )


def read(path: Path, details: Details) -> Recording:
    blocks = _Blocks()
    with lines_of(path) as lines:
        body = blocks.rows(lines)
        first = list(islice(body, exports.PROBED_ROWS))
        header = blocks.headers.get(0, {})
        channels, doubts = _channels(header)
        rows = exports.spool(chain(first, body), exports.shape_of(first, len(channels)))
    headers = {row: header for row, header in blocks.headers.items() if row < rows.count}
    if any(_channels(header | other)[0] != channels for other in headers.values()):
        raise InputError(
            "its blocks differ in their rate, channels or units. Export each block on its own."
        )
    rate_hz, tick_s = channels[0].rate_hz, exports.SECONDS_PER[key_of(_interval(header)[1])]
    starts_s = {row: _start_s(own, rows, row) for row, own in headers.items()}
    pieces, untimely = exports.pieces_of(rows, rate_hz, (1.0, tick_s), starts_s)
    recording = Recording(
        path.name,
        "LabChart text",
        channels,
        (),
        rows,
        tuple(Event(row / rate_hz, text) for row, text in blocks.comments),
        repairs=tuple(rows.repairs),
        started=None if math.isnan(starts_s[0]) else _DAY_ZERO + timedelta(0, round(starts_s[0])),
        conflicts=(*doubts, *untimely),
    )
    return laid_out(recording, Stated(rows.count, rate_hz, pieces))


def _interval(header: _Header) -> tuple[str, str]:
    text = tidy(" ".join(header.get("interval", [])))
    match = re.fullmatch(r"([\d.,]+(?:[eE][+-]?\d+)?) ?(\w+)", text)
    if match is None:
        raise InputError(f"its LabChart header gives the time between samples as '{text}'.")
    return match[1], match[2]


def _channels(header: _Header) -> tuple[tuple[Channel, ...], list[str]]:
    """A channel without a unit of its own, `*`, is in the unit of its range."""
    rate_hz, titles = exports.rate_from(*_interval(header)), list(header.get("channeltitle", []))
    while titles and not titles[-1]:
        titles.pop()
    units, ranges = ([*header.get(key, []), *[""] * len(titles)] for key in ("unitname", "range"))
    channels, doubts = [], []
    for title, named, span in zip(titles, units, ranges, strict=False):
        ranged = re.sub(r"^[\d\s.,+±-]*", "", span)
        unit = named.strip("*") or ranged
        channels.append(Channel(tidy(title), rate_hz, tidy(unit)))
        if voltage_unit(unit) and voltage_unit(ranged) not in (None, voltage_unit(unit)):
            doubts.append(
                f"'{tidy(title)}' has the unit {unit} and a range in {ranged}; {unit} was used."
            )
    return tuple(channels), doubts[:1]


def _start_s(header: _Header, rows: Rows, row: int) -> float:
    """The clock at a block's first row. A selection's times count from the start of its block."""
    text = next(iter(header.get("exceldatetime", [])), "")
    days = to_number(text, "," in text) or math.nan
    if not _DAYS[0] < days < _DAYS[1]:
        return math.nan
    into_s = float(rows.read([len(rows.columns) - 1], row, row + 1)[0, 0])
    from_block = header.get("timeformat", [""])[0] == "StartOfBlock"
    return days * _DAY_S + (into_s if from_block and 0 < into_s < limits.MAX_HOURS * 3600 else 0)
