"""An admin chooses meter tags in a real browser."""

from datetime import UTC, datetime, timedelta
from html import escape

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from drivers.sm160.meters import collector
from scada_web.simulator import ModbusTcpBus, Simulator, Sm160Device
from tests.support.browser import PHONE, open_page, scrolls_sideways
from tests.support.devices import meters
from tests.support.devices.meters import LIST, ONE, POWER, TOTAL, TWO, VOLTAGE, write
from tests.support.server import running_server, write_project

ODD = "<img src=x>\\Вхід\\DI"
SERIOUS = """async () => (await axe.run({ preload: false })).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical").map(({ id }) => id)"""


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "BACKFILL_DAYS", 2)
    device, moment = Sm160Device(password="pass-of-the-hub"), datetime.now(UTC)
    device.files[LIST] = meters.listing(ONE, TWO)
    for param, value in (TOTAL, 313.1205), (POWER, 4.52), (VOLTAGE, 0.2304), (escape(ODD), 1):
        write(device.files, moment, 1, param, value)
    write(device.files, moment - timedelta(hours=1), 2, TOTAL, 18250.4)
    write(device.files, moment, 2, "EV", 0xA002)
    with Simulator() as simulator:
        port = simulator.serve_tcp(ModbusTcpBus(device))
        with running_server(write_project(tmp_path, meters.project_text(port.endpoint))) as running:
            yield running


def test_ticks_become_tags(page, server):
    def meter_tags():
        tags = server.plant.project.tags.values()
        return {tag.point.param: tag.unit for tag in tags if not tag.point.is_polled}

    server.sign_in_page(page, "admin")
    page.goto(f"{server.url}/admin/devices/hub")
    page.get_by_role("link", name="Choose meters").click()
    expect(page.get_by_text("0.2304 kV")).to_be_visible()
    expect(page.get_by_text(ODD, exact=True)).to_be_visible()
    expect(page.get_by_text("the meter does not answer")).to_be_visible()

    page.get_by_label("Mercury 230 no. 310879").check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("m24_310879_voltage_l1")).to_be_visible()
    assert meter_tags() == {TOTAL: "kWh", POWER: "kW", VOLTAGE: "kV", ODD: ""}

    page.get_by_label("Voltage L1").uncheck()
    expect(page.get_by_text("To add: 0. To remove: 1.")).to_be_visible()
    page.evaluate(Axe().axe_script)
    assert page.evaluate(SERIOUS) == []
    page.set_viewport_size(PHONE)
    assert not scrolls_sideways(page)
    page.get_by_role("button", name="Save").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.get_by_text("m24_310879_voltage_l1")).to_be_hidden()
    assert set(meter_tags()) == {TOTAL, POWER, ODD}


def test_a_new_tag_is_described_in_the_language_of_the_page(chromium, server):
    with open_page(chromium, locale="uk-UA") as page:
        server.sign_in_page(page, "admin")
        page.goto(f"{server.url}/admin/devices/hub/meters")
        page.get_by_label("Напруга L1").check()
        page.get_by_role("button", name="Зберегти").click()
        expect(page.get_by_text("m24_310879_voltage_l1")).to_be_visible()
    tag = server.plant.project.tags["hub.m24_310879_voltage_l1"]
    assert tag.description == "Mercury 230 № 310879: Напруга L1"
