"""What a person does in the browser. CALCARINE_SCREENSHOTS names a folder for pictures."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.service import PASSWORD
from tests.support.tools import chromium

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def look(page, name):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("CALCARINE_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def tab_to(page, target):
    for _ in range(80):
        page.keyboard.press("Tab")
        if target.evaluate("(element) => element === document.activeElement"):
            return
    pytest.fail("Tab does not reach it.")


def reported(served, *files):
    """The id of a new study, once it has its report."""
    study = served.upload(*files)
    assert served.ended(study)["state"] == "done"
    return study


def become(page, login):
    page.goto("/") if page.url == "about:blank" else press(page, "Sign out")
    page.get_by_label("User name").fill(login)
    look(page, "empty-sign-in")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


@pytest.fixture(scope="module")
def browser():
    """Not for the whole run: while Playwright lives, no other event loop can run in this thread."""
    path = chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()
