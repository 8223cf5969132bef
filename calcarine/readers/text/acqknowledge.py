"""BIOPAC AcqKnowledge's text export: the interval, a name and a unit for each channel, and rows."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

import numpy as np

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.decoding import decode
from calcarine.fileio.text import key_of, tidy
from calcarine.readers import limits
from calcarine.readers.text import exports
from calcarine.readers.text.layout import to_number
from calcarine.readers.text.rows import MOST_SPOILT, Rows, lines_of
from calcarine.readers.timeline import laid_out
from calcarine.readers.timeline.stated import Stated
from calcarine.recording import Channel, Recording

_INTERVAL = re.compile(r'^\s*"?(\d[\d.,eE+-]*)\s*(\w+)/sample', re.MULTILINE | re.IGNORECASE)
_CHANNELS = re.compile(r'^\s*"?(\d{1,5})\s+channels?\b', re.MULTILINE | re.IGNORECASE)
_TITLES = re.compile(r'\s*"?([^\W\d]*)\W*CH\d+', re.IGNORECASE)
_HEADER_LINES = 20  # the file's name and a few dates come before the channels


def recognises(head: bytes) -> bool:
    text = "\n".join(decode(head[:4096]).splitlines()[:_HEADER_LINES])
    return bool(_INTERVAL.search(text) and _CHANNELS.search(text))


def read(path: Path, details: Details) -> Recording:
    with lines_of(path) as lines:
        preamble, channels = _header(lines)
        body = (line for line in lines if not exports.is_blank(line))
        first = list(islice(body, exports.PROBED_ROWS))
        titled = [n for n, line in enumerate(first[:_HEADER_LINES]) if _TITLES.match(line)]
        titles = _TITLES.match(first[titled[-1]]) if titled else None
        first = first[titled[-1] + 1 :] if titled else first
        counts = _counts(first[0], len(channels)) if first and titles else []
        first = first[bool(counts) :]
        # Where rows have a time, one above them that has none is no sample.
        while titles and titles[1] and first and not re.match(r' *"?-?\d', first[0]):
            counts = counts or _counts(first[0], len(channels))
            first = first[1:]
        rows = exports.spool(chain(first, body), exports.shape_of(first, len(channels)))
    rate_hz, tick_s = channels[0].rate_hz, titles and exports.SECONDS_PER.get(key_of(titles[1]))
    ticks_s = [tick_s] if tick_s else exports.SECONDS_PER.values()
    pieces, doubts = exports.pieces_of(rows, rate_hz, ticks_s, {})
    for index, count in enumerate(counts):
        if count < max(counts):
            channels[index] = _with_fewer_samples(channels[index], rows, index)
    recording = Recording(
        path.name,
        "AcqKnowledge text",
        tuple(channels),
        (),
        rows,
        repairs=tuple(rows.repairs),
        started=_started(preamble),
        conflicts=doubts,
    )
    return laid_out(recording, Stated(rows.count, rate_hz, pieces, max(counts, default=None)))


def _header(lines: Iterator[str]) -> tuple[str, list[Channel]]:
    preamble = ""
    for line in islice(lines, _HEADER_LINES):
        preamble += line
        if (stated := _CHANNELS.match(line)) and (interval := _INTERVAL.search(preamble)):
            count, rate_hz = int(stated[1]), exports.rate_from(interval[1], interval[2])
            limits.check_channels(count)
            words = [tidy(text).strip('";, ') for text in islice(lines, 2 * count)]
            if len(words) == 2 * count and not any(map(_is_title_row, words)):
                pairs = zip(words[::2], words[1::2], strict=True)
                return preamble, [Channel(label, rate_hz, unit) for label, unit in pairs]
            break
    raise InputError(
        "its AcqKnowledge header does not give a name and a unit for each channel. Export it again."
    )


def _is_title_row(line: str) -> bool:
    return re.fullmatch(r"\w+([ ;,]+CH\d+){2,}", line) is not None


def _counts(line: str, channels: int) -> list[int]:
    """The row under the titles has each channel's number of samples, and no time."""
    delimiter = next((mark for mark in "\t;," if mark in line), None)
    cells = filter(None, exports.cells_of(line.replace("samples", ""), delimiter))
    counts = [to_number(cell, delimiter != "," and "," in line) or 0.0 for cell in cells]
    whole = all(count >= 1 and count.is_integer() for count in counts)
    return [int(count) for count in counts] if whole and len(counts) == channels else []


def _with_fewer_samples(channel: Channel, rows: Rows, index: int) -> Channel:
    """The export fills a slower channel up to the rate of the rows, or leaves its cells empty."""
    if np.isnan(rows.read([index], 0, rows.count)).mean() > MOST_SPOILT:
        return replace(channel, fault="it has fewer samples than the others, at unknown times")
    rows.repairs.append(
        f"'{channel.label}' has fewer samples than the others, and was filled up by the export."
    )
    return channel


def _started(preamble: str) -> datetime | None:
    if match := re.search(r"Recording on: *(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)", preamble):
        with suppress(ValueError):
            return datetime.fromisoformat(match[1])
    return None
