"""A page of a 24-hour simulated recording against one of 10 minutes, and paging in a browser.

It needs 1 GB of disk, and Chromium.
"""

import statistics
import tempfile
import time
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.common import table
from benchmarks.speed import repeated
from calcarine.simulation.eeg import TEN_TWENTY, Scenario
from tests.support.browser import OFFLINE, become
from tests.support.service import Served, until
from tests.support.tools import chromium

STRETCH = Scenario(TEN_TWENTY, 256, 600)
TIMES = {"10 minutes": 1, "24 hours": 144}
VIEW = {"montage": "longitudinal", "highpass_hz": 0.5, "lowpass_hz": 70, "notch_hz": 50}
PAGES, READING_MS = 40, 250
TURN = """async () => {
  const where = document.querySelector("#where");
  const text = { childList: true };
  const drawn = new Promise((done) => new MutationObserver(done).observe(where, text));
  const started = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  await drawn;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - started;
}"""


def milliseconds(served, path, **query):
    started = time.perf_counter()
    url = f"/api/v1/studies/{path}"
    served.client.get(url, params=query, headers=served.technician).raise_for_status()
    return 1000 * (time.perf_counter() - started)


def reported(served, path):
    with path.open("rb") as file:
        study = served.upload((path.name, file))
    until(lambda: time.sleep(1) or served.get(study).json()["state"] == "done", 900)
    return study


def by_key(page, study):
    page.goto(f"/studies/{study}/eeg")
    page.locator("#paper canvas[aria-label]").wait_for()
    return statistics.median(
        page.wait_for_timeout(READING_MS) or page.evaluate(TURN) for _ in range(PAGES)
    )


def main():
    rng = np.random.default_rng(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(StringIO()),
        Served(Path(folder, "data")) as served,
        sync_playwright() as playwright,
    ):
        paths = [repeated(STRETCH, n, Path(folder, f"{n}.edf")) for n in TIMES.values()]
        studies = [reported(served, path) for path in paths]
        warm = reported(served, repeated(Scenario(duration_s=30), 1, Path(folder, "warm.edf")))
        milliseconds(served, f"{warm}/eeg")
        rows = {"opening the study, once": [milliseconds(served, f"{s}/eeg") for s in studies]}
        pages = [
            [
                milliseconds(served, f"{study}/eeg/page", start_s=int(share * n * 590), **VIEW)
                for study, n in zip(studies, TIMES.values(), strict=True)
            ]
            for share in rng.random(PAGES)
        ]
        rows["a page at a random time (goal: at most 1.5)"] = np.median(pages, axis=0)
        browser = playwright.chromium.launch(executable_path=chromium(), args=OFFLINE)
        page = browser.new_page(base_url=served.url, viewport={"width": 1600, "height": 900})
        become(page, served.user("physician"))
        rows["from a key to the painted page"] = [by_key(page, study) for study in studies]
    table(
        f"The viewer: 19 channels at 256 Hz, median of {PAGES} pages",
        ["", *TIMES, "ratio"],
        [[name, f"{a:.0f} ms", f"{b:.0f} ms", f"{b / a:.2f}"] for name, (a, b) in rows.items()],
    )


if __name__ == "__main__":
    main()
