from playwright.sync_api import expect

from scada_web.project.schema.links import LINK_KEYS
from scada_web.project.store import ProjectStore
from tests.support.browser import PHONE, scrolls_sideways
from tests.support.peers.broker import PASSWORD, USER, Broker
from tests.support.server import EMPTY_PROJECT, running_server, write_project

PATIENCE_MS = 30_000


def test_it_offers_snippets_that_load_and_then_follows_the_link(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MQTT_PASSWORD", "unused")
    folder = write_project(tmp_path / "project")
    with Broker(tmp_path / "broker") as broker, running_server(folder) as server:

        def set_up(password):
            keys = f"broker: '127.0.0.1:{broker.password_port}', user: {USER}, password: {password}"
            write_project(folder, f"{EMPTY_PROJECT}links:\n  mqtt: {{{keys}}}\n")

        server.sign_in_page(page, "admin")
        page.set_viewport_size(PHONE)
        page.goto(f"{server.url}/admin/links")
        card = page.locator("[data-link-kind=mqtt]")
        expect(card).to_contain_text("Not in use", timeout=PATIENCE_MS)
        assert not scrolls_sideways(page)
        for kind in LINK_KEYS:
            snippet = page.locator(f"[data-link-kind={kind}] pre").inner_text()
            only_loaded = write_project(tmp_path / kind, EMPTY_PROJECT + snippet)
            assert list(ProjectStore(only_loaded).project.links) == [kind]

        set_up("mistyped-secret")
        expect(card).to_contain_text("check user and password", timeout=PATIENCE_MS)
        expect(card.locator("pre")).to_be_hidden()
        admin = server.client("admin")
        for path in ("/admin/links", "/api/v1/admin/links", "/api/v1/events"):
            assert "mistyped-secret" not in admin.get(path).raise_for_status().text
        set_up(PASSWORD)
        expect(card.locator("[data-state]")).to_have_text("Works", timeout=PATIENCE_MS)
    expect(card.locator("[data-state]")).to_have_text("Unknown", timeout=PATIENCE_MS)
