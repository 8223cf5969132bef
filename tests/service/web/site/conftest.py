import pytest
from playwright.sync_api import expect

from tests.service.threaded import Threaded
from tests.support.browser import browser
from tests.support.service import Served

__all__ = ["browser"]


@pytest.fixture
def site(browser, request, tmp_path):
    """A new service, and a tablet's new window that must meet no error and no other host."""
    if request.node.get_closest_marker("real_service"):
        service = Served(tmp_path / "data")
    else:
        service = Threaded(*map(request.getfixturevalue, ("intake", "publisher")))
    trouble, viewport = [], {"width": 1024, "height": 768}
    with service as served, browser.new_context(base_url=served.url, viewport=viewport) as window:
        page = window.new_page()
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
    assert trouble == []
