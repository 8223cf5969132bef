import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.site.steps import OFFLINE
from tests.service.support import Served
from tests.support.tools import program


@pytest.fixture
def site(tmp_path):
    """A new service, and a tablet's browser that must meet no error and no other host."""
    chromium, trouble = program("chromium"), []
    with Served(tmp_path / "data") as served, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page(base_url=served.url, viewport={"width": 1024, "height": 768})
        expect.set_options(timeout=60_000)
        page.asked, page.says_yes = [], True

        def answer(dialog):
            page.asked.append(dialog.message or dialog.type)
            dialog.accept() if page.says_yes else dialog.dismiss()

        page.on("dialog", answer)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda m: "Content Security" in m.text and trouble.append(m.text))
        page.on(
            "request",
            lambda r: (
                (r.url.startswith(served.url) and "Neil" not in r.url) or trouble.append(r.url)
            ),
        )
        yield served, page
        browser.close()
    assert trouble == []
