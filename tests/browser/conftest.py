import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium, page  # noqa: F401 - fixtures
from tests.support.plants.panel import running_panel

expect.set_options(timeout=15_000)


@pytest.fixture(scope="module")
def shared_panel(tmp_path_factory):
    with running_panel(tmp_path_factory.mktemp("project")) as running:
        yield running


@pytest.fixture
def panel(shared_panel):
    return shared_panel.reset()
