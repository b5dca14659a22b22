"""The system's Chromium, driven by Playwright.

Tests in tests/browser/ get the fixtures `chromium`, and `page` if one signed-out page will do.
"""

from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

from tests.support.needs import need_program

WIDE = {"width": 1360, "height": 860}
PHONE = {"width": 390, "height": 844}
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def launch_chromium(**options):
    path = need_program("chromium", "chromium-browser", "google-chrome", package="chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS, **options)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, **context_options):
    """A page with its own cookies. A script error or a request to another host fails the test."""
    context = browser.new_context(**{"viewport": WIDE, **context_options})
    context.set_default_timeout(15_000)
    page = context.new_page()
    faults = []

    def check_console(message):
        # The browser itself reports refused requests, which tests cause on purpose.
        from_network = message.text.startswith(("Failed to load resource", "WebSocket connection"))
        if message.type == "error" and not from_network:
            faults.append(f"console of {page.url}: {message.text}")

    def check_request(request):
        url = urlsplit(request.url)
        if url.scheme in ("http", "https") and url.hostname not in ("127.0.0.1", "localhost"):
            faults.append(f"request to another host: {request.url}")

    def check_response(response):
        if response.status >= 400 and urlsplit(response.url).path.startswith("/static/"):
            faults.append(f"missing file: {response.url}")

    page.on("console", check_console)
    page.on("pageerror", lambda error: faults.append(f"script error: {error.stack or error}"))
    page.on("request", check_request)
    page.on("response", check_response)
    try:
        yield page
    finally:
        context.close()
    assert faults == [], faults


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


# Playwright keeps an event loop running in this thread, so it must be gone before the next
# module's asyncio tests: hence no wider scope than the module.
@pytest.fixture(scope="module")
def chromium():
    with launch_chromium() as browser:
        yield browser


@pytest.fixture
def page(chromium):
    with open_page(chromium) as opened:
        yield opened
