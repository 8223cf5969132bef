"""Turning Ctrl-C and SIGTERM into a request, so that no signal can cut the clean-up short."""

import signal
import time
from typing import Self


class StopRequest:
    def __init__(self) -> None:
        self._asked = False

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # ignored under nohup
            numbers.append(signal.SIGHUP)
        self._before = {number: signal.signal(number, self._ask) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def wait(self) -> bool:
        """Pause for a moment, and say whether a stop has been asked for."""
        time.sleep(0.1)
        return self._asked

    def _ask(self, *_: object) -> None:
        self._asked = True
