"""The agent's stimulus before a simulated patient, who sees the page's own pixels."""

import io
import time
from contextlib import contextmanager

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from calcarine.simulation.waves import vep_wave
from tests.support.agent import serial_device

RATE_HZ, P100_MS = 500, 107.0
SCREEN = {"width_cm": 40, "distance_cm": 100}
SCREEN_DELAY_S = 0.07
COLUMNS = [
    {"label": "Oz", "unit": "uV", "sends": [-1000, 1000]},
    {"label": "Fz", "unit": "uV", "sends": [-1000, 1000]},
    {"label": "Photodiode", "unit": "V", "sends": [0, 5]},
]
WATCH = """
window.changes = [];
const look = (timeMs) => {
  requestAnimationFrame(look);
  setTimeout(() => {
    const canvas = document.querySelector("canvas#stimulus");
    if (!canvas) return;
    const at = (x, y) => [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
    const patch = at(2, canvas.height - 2)[0] > 127;
    if (patch === (changes.at(-1)?.patch ?? false)) return;
    changes.push({ timeMs, patch, field: at(canvas.width / 4, canvas.height / 4) });
    window.light?.(performance.timeOrigin + timeMs, patch);
  });
};
requestAnimationFrame(look);
"""
"""Each change of the light sensor's patch, seen from outside the page's own code."""


class Patient:
    """Answers each change of the patch with a P100, and holds a light sensor to it."""

    def __init__(self):
        self._rng, self._lights, self._zero_s, self._next = np.random.default_rng(0), [], None, 0

    def sees(self, epoch_ms, is_lit):
        due = (epoch_ms / 1000 + SCREEN_DELAY_S - self._zero_s) * RATE_HZ
        self._lights.append((max(round(due), self._next + 2), is_lit))

    def line(self, number):
        self._zero_s, self._next = self._zero_s or time.time(), number
        past = [light for light in self._lights[-3:] if light[0] <= number]
        oz, fz = self._rng.normal(0, 4, 2) + 12 * np.sin(2 * np.pi * 50 * number / RATE_HZ)
        if past and number - past[-1][0] < len(_RESPONSE):
            oz += _RESPONSE[number - past[-1][0]]
        return f"{number},{oz:.2f},{fz:.2f},{4 if past and past[-1][1] else 1}"


# The light changes midway between two samples.
_RESPONSE = vep_wave((np.arange(RATE_HZ // 2) + 0.5) * 1000 / RATE_HZ, P100_MS, 12.0, 1.0)


@contextmanager
def stimulus(agent, window, *options, columns=COLUMNS):
    """Yields the page, the agent's process, and a way to unplug the board."""
    patient = Patient()
    with serial_device(patient.line, RATE_HZ) as (port, unplug):
        serial = {"port": port, "rate_hz": RATE_HZ, "counter_wraps_at": 10**9, "columns": columns}
        hardware = agent.hardware(serial=serial, screen=SCREEN)
        process = agent.start("stimulus", agent.folder, *hardware, *options)
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:"), agent.said
        window.expose_function("light", patient.sees)
        window.add_init_script(WATCH)
        yield opened(window, address), process, unplug


def opened(window, address):
    page = window.new_page()
    page.goto(address)
    expect(page.locator("#step")).not_to_be_empty()
    return page


def changes(page, count=0):
    """Once there are so many."""
    page.wait_for_function(f"() => changes.length >= {count}", timeout=60_000)
    return page.evaluate("changes")


def pixels(page):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
