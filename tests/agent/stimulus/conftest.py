import pytest
from playwright.sync_api import expect

from tests.support.browser import browser

__all__ = ["browser"]


@pytest.fixture
def window(browser, request):
    """It must meet no error, and ask nothing of another host."""
    scale, trouble = getattr(request, "param", 1), []
    size = {"width": 960, "height": 600}
    with browser.new_context(viewport=size, screen=size, device_scale_factor=scale) as window:
        expect.set_options(timeout=60_000)
        window.on("weberror", lambda error: trouble.append(error.error))
        window.on("request", lambda r: "//127.0.0.1:" in r.url or trouble.append(r.url))
        yield window
    assert trouble == []
