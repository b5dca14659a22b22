from playwright.sync_api import expect

from scada_web.core.database import writing
from scada_web.historian.ingest import batcher
from tests.support.plants.panel import value_of
from tests.support.server import wait_until


def test_pages_warn_while_the_database_is_locked_and_stay_live(page, panel, monkeypatch):
    monkeypatch.setattr(batcher, "HANGING_AFTER_S", 0.5)
    warning = page.locator("#archive-banner")
    viewer = panel.server.client("viewer")

    def qualities():
        history = viewer.get("/api/v1/history?tags=mixer.speed").json()
        return history["series"]["mixer.speed"]["quality"]

    wait_until(lambda: "good" in qualities())
    with writing(panel.server.plant.engine):
        page.goto(panel.server.url)
        expect(warning).to_contain_text("History is waiting for the database")
        panel.mixer.set("holding", 0, [777])
        expect(value_of(page, "mixer.speed")).to_have_text("77.7rpm")
        assert qualities()[-1] == "stale"  # not a flat line
    expect(warning).to_be_empty()
