"""EDF+ annotations: the events, and the record times that reveal gaps."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from calcarine.errors import InputError
from calcarine.fileio.code_page import code_page_shown
from calcarine.fileio.decoding import WINDOWS, decode, encoding_of
from calcarine.fileio.text import tidy
from calcarine.readers import limits
from calcarine.readers.edf_header import Header
from calcarine.readers.timeline import segments_of
from calcarine.readers.timeline.stated import Piece, Stated
from calcarine.recording import Event, Floats, Segment, unbroken

_TIME = (
    rb" *([+-]?(?:\d{1,15}(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?)"
    # A duration of -1 is how some writers say that there is none.
    rb"(?:\x15(?:-1(?:\.0*)?|\+?(\d{0,15}[.,]?\d*)))?"
)
_LIST = re.compile(_TIME + rb"\x14(.*)", re.DOTALL)
# Nearly every record of a long file holds only its time, and is not taken apart further.
_BARE_STAMP = re.compile(rb"(\+\d{1,15}(?:\.\d+)?)\x14\x14")
# Nihon Kohden leaves out the NUL that ends a list, so the next list's time looks like text.
_RUN_ON = re.compile(rb"(?<=\x14)(?=[+-]\d+\.\d{3,}(?:\x15[\d.]*)?\x14[^\x14])")


@dataclass(frozen=True)
class Timeline:
    segments: tuple[Segment, ...]
    events: tuple[Event, ...]
    repairs: tuple[str, ...]
    zero_s: float = 0.0
    """How long after the header's start the first record begins. Events count from there."""


def read_timeline(file: BinaryIO, header: Header, records: int) -> Timeline:
    signals = [signal for signal in header.signals if signal.is_annotations]
    if not signals:
        return Timeline(unbroken(records * header.record_s), (), ())
    stamps, found = array("d"), []
    repairs: dict[str, None] = {}
    size = header.record_bytes
    spans = [(s.first_byte, s.per_record * header.sample_bytes) for s in signals]
    for start in range(header.data_start, header.data_start + records * size, size):
        stamp = math.nan
        for number, (offset, length) in enumerate(spans):
            file.seek(start + offset)
            content = file.read(length).rstrip(b"\0 ")
            if not number and (bare := _BARE_STAMP.fullmatch(content)):
                stamp = float(bare[1])
            elif content:
                for place, (onset_s, duration_s, texts) in enumerate(_lists(content, repairs)):
                    if not (place or number or texts[0]):
                        stamp = onset_s
                    found += [(onset_s, text, duration_s) for text in texts if text]
                limits.check_events(len(found))
        stamps.append(stamp)
    starts = np.array(stamps)
    zero_s = float(starts[0]) if math.isfinite(starts[0]) else 0.0
    segments = _segments(starts - zero_s, header, repairs)
    events = [Event(round(onset_s - zero_s, 9), text, length) for onset_s, text, length in found]
    return Timeline(segments, tuple(events), tuple(repairs), zero_s)


def _lists(content: bytes, repairs: dict[str, None]) -> Iterator[tuple[float, float, list[str]]]:
    for chunk in filter(None, content.split(b"\0")):
        pieces = _RUN_ON.split(chunk)
        if len(pieces) > 1:
            repairs["Annotations that ran together were separated."] = None
        for piece in pieces:
            match = _LIST.fullmatch(piece)
            if match is None:
                repairs["An annotation with no readable time was left out."] = None
                continue
            if not match[3].isascii() and encoding_of(match[3]) == WINDOWS:
                repairs[f"Annotations that are not UTF-8 were read as {code_page_shown()}."] = None
            texts = [tidy(decode(text)) if text else "" for text in match[3].split(b"\x14")]
            duration = (match[2] or b"").replace(b",", b".").rstrip(b".") or b"0"
            yield float(match[1].replace(b",", b".")), float(duration), texts


def _segments(starts: Floats, header: Header, repairs: dict[str, None]) -> tuple[Segment, ...]:
    record_s = header.record_s
    fastest = max((s.per_record for s in header.signals if not s.is_annotations), default=0)
    if not fastest or not record_s:
        return ()
    # Under half a sample, or a millisecond, is rounding in the time stamps and no gap.
    tolerance_s = max(record_s / fastest / 2, 1.001e-3)
    slips = np.diff(starts) - record_s
    if np.isnan(slips).any() or (slips < -tolerance_s).any():
        if header.format.endswith("+D"):
            raise InputError(
                "it is marked as having gaps, but the times of its data records are missing or "
                "run backwards. Export it again."
            )
        repairs["Record times are missing or run backwards; the file was read as unbroken."] = None
        return unbroken(len(starts) * record_s)
    resumed = (np.flatnonzero(slips > tolerance_s) + 1).tolist()
    if resumed and header.format.endswith("+C"):
        repairs["The file is marked as unbroken, but its record times show gaps."] = None
    pieces = [Piece(record * fastest, start_s=float(starts[record])) for record in resumed]
    return segments_of(Stated(len(starts) * fastest, fastest / record_s, pieces))
