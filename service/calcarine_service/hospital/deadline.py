"""One time limit for a whole DICOM association.

pynetdicom's own limits start anew with each reply, and it waits without any for the rest of a
reply that has begun.
"""

import socket
import threading
from contextlib import suppress
from time import monotonic
from typing import Self

from pynetdicom.association import Association

_AGAIN_S = 0.05
"""The connection may not be open yet when the time is up, so it is cut until the block ends."""


class Deadline:
    """Cuts the connection when the time is up, and closes it when its block ends."""

    def __init__(self, timeout_s: float) -> None:
        self._at_s = monotonic() + timeout_s
        self._watched: tuple[Association, socket.socket] | None = None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run, name="DICOM deadline", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()
        if self._watched:
            # pynetdicom leaves its socket open when the connection is refused.
            self._watched[1].close()

    @property
    def has_passed(self) -> bool:
        return monotonic() >= self._at_s

    def watch(self, association: Association) -> None:
        """Call it once the association has its socket."""
        link = association.dul.socket
        if self._watched is None and link and link.socket:
            self._watched = association, link.socket

    def _run(self) -> None:
        while not self._ended.wait(max(self._at_s - monotonic(), _AGAIN_S)):
            if self._watched and self.has_passed:
                association, link = self._watched
                with suppress(OSError):
                    link.shutdown(socket.SHUT_RDWR)
                # A reply that cannot be decoded may have ended the thread that reads the socket.
                association.dimse.msg_queue.put((None, None))
