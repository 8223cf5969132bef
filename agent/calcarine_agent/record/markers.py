"""Markers that are typed, or piped from a stimulus program."""

import locale
import os
import queue
import threading
import time
from contextlib import suppress


def typed_markers(source: int = 0) -> queue.SimpleQueue[tuple[str, float]]:
    """Each line of standard input, with the time that it came."""
    markers: queue.SimpleQueue[tuple[str, float]] = queue.SimpleQueue()

    def listen() -> None:
        rest = b""
        # Not sys.stdin: a thread that holds its lock makes Python abort on exit.
        with suppress(OSError):
            while content := os.read(source, 4096):
                time_s = time.perf_counter()
                *lines, rest = (rest + content).split(b"\n")
                for line in filter(None, map(bytes.strip, lines)):
                    markers.put((_decoded(line, os.device_encoding(source)), time_s))

    threading.Thread(target=listen, daemon=True).start()
    return markers


def _decoded(line: bytes, console_encoding: str | None) -> str:
    """A console names its code page. A pipe does not: it holds UTF-8, or else the system's."""
    with suppress(UnicodeDecodeError, LookupError):
        return line.decode(console_encoding or "utf-8-sig")
    return line.decode(locale.getencoding(), errors="replace")
