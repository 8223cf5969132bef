"""A simulated Cyton on a pseudo-terminal, for BrainFlow's real driver to read."""

import os
import select
import threading
import time
from contextlib import contextmanager

from tests.support.agent import terminal

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
DAISY_AUX_ROW = 21


def packet(number, uv, aux=0):
    """All eight inputs hold `uv`."""
    counts = round(uv / UV_PER_COUNT).to_bytes(3, signed=True)
    return bytes([0xA0, number % 256, *counts * 8, aux, 0, 0, 0, 0, 0, 0xC1])


@contextmanager
def cyton(packet_of, rate_hz=250):
    """Once started, sends `packet_of(number)` at a steady rate. Yields the `connection`."""
    stop = threading.Event()

    def serve(device):
        heard = b""
        while not heard.endswith(b"b") and not stop.is_set():
            if select.select([device], [], [], 0.05)[0]:
                heard = device.read(64)
                if not heard.endswith(b"b"):
                    device.write(b"OpenBCI V3$$$")
        os.set_blocking(device.fileno(), False)
        start_s, number = time.monotonic(), 0
        while not stop.wait(start_s + number / rate_hz - time.monotonic()):
            device.write(packet_of(number))
            number += 1

    with terminal() as (device, port):
        thread = threading.Thread(target=serve, args=(device,))
        thread.start()
        try:
            yield {"serial_port": os.ttyname(port.fileno())}
        finally:
            stop.set()
            thread.join()
