"""Follow walkthrough.md as its reader would. The commands and clicks are taken from the page."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from tests.support.browser import OFFLINE, press
from tests.support.service import QUICK, free_port, until
from tests.support.tools import chromium

DOCS = Path(__file__).parent
OUTBOX_PDF = "practice/service/outbox/one-eyed-delay.pdf"
STEP = re.compile(
    r"Type `(?P<text>[^`]+)` under \*\*(?P<label>.+?)\*\*"
    r"|[Pp]ress \*\*(?P<button>.+?)\*\*"
    r"|Click \*\*(?P<link>.+?)\*\*"
    r"|The page says “(?P<says>.+?)”"
    r"|!\[.*\]\((?P<picture>.+?)\)"
)


def follow(folder: Path, pictures: Path) -> None:
    """Work in `folder`, and save the page's screenshots under `pictures`."""
    browser_path = chromium()
    text = (DOCS / "walkthrough.md").read_text(encoding="utf-8")
    (folder / "docs").symlink_to(DOCS)
    # A lab's own variables must not lead the samples to its database or PACS.
    env = {name: value for name, value in os.environ.items() if not name.startswith("CALCARINE_")}
    env |= QUICK | {"CALCARINE_PORT": str(free_port()), "CALCARINE_WORKERS": "1"}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    printed = ""
    with ExitStack() as stack:
        for line in "".join(re.findall(r"(?s)```sh\n(.*?)```", text)).splitlines():
            if line.startswith("calcarine serve"):
                stack.enter_context(_serving(line, folder, env))
            else:
                printed += _run(line, folder, env)
        page = stack.enter_context(_browser(browser_path))
        until((folder / OUTBOX_PDF).exists)
        unsigned = (folder / OUTBOX_PDF).read_bytes()
        page.goto(re.findall(r"http://\S+/welcome/\S+", printed)[0])
        for step in STEP.finditer(text):
            _take(step, page, pictures)
        until(lambda: (folder / OUTBOX_PDF).read_bytes() != unsigned)


def _run(line: str, folder: Path, env: dict[str, str]) -> str:
    done = subprocess.run(shlex.split(line), cwd=folder, env=env, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"`{line}` failed:\n{done.stdout}{done.stderr}")
    return done.stdout


@contextmanager
def _serving(line: str, folder: Path, env: dict[str, str]) -> Iterator[None]:
    log = folder / "serve.log"
    with (
        log.open("w") as out,
        subprocess.Popen(shlex.split(line), cwd=folder, env=env, stdout=out, stderr=out) as service,
    ):
        try:
            until(lambda: "Ctrl-C" in log.read_text() or service.poll() is not None)
            if service.returncode is not None:
                raise RuntimeError(f"`{line}` failed:\n{log.read_text()}")
            yield
        finally:
            service.terminate()


@contextmanager
def _browser(path: str) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1024, "height": 720})
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
        browser.close()


def _take(step: re.Match[str], page: Page, pictures: Path) -> None:
    if step["label"]:
        page.get_by_label(step["label"]).fill(step["text"])
    elif step["button"]:
        press(page, step["button"])
    elif step["link"]:
        page.get_by_role("link", name=step["link"], exact=True).click()
    elif step["says"]:
        said = page.get_by_text(step["says"]).locator("visible=true").first
        expect(said).to_be_visible(timeout=60_000)
        said.scroll_into_view_if_needed()
    else:
        expect(page.get_by_role("button", name="Sign out")).to_be_visible(timeout=60_000)
        page.wait_for_load_state()
        height = min(
            720, page.locator("main").evaluate("main => main.offsetTop + main.offsetHeight")
        )
        clip = {"x": 0, "y": 0, "width": 1024, "height": height}
        page.screenshot(path=pictures / step["picture"], clip=clip)
