"""From an unknown serial line to a live tag, through the scan and the explorer."""

import os
import re
import struct

import pytest
from playwright.sync_api import expect

from scada_web.simulator import ModbusDevice, SerialBus, Simulator
from tests.support.browser import PHONE, scrolls_sideways
from tests.support.server import running_server, wait_until, write_project


def low_word_first(value):
    data = struct.pack(">f", value)
    return data[2:] + data[:2]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_meter_is_found_added_explored_and_tagged(page, tmp_path):
    meter = ModbusDevice(2, holding={0: 2304, 1: 7, 2: 0, 3: 0, 6: 1, 7: 2})
    meter.set("holding", 2, low_word_first(230.4))
    with Simulator() as simulator:
        port = simulator.serve_pty(SerialBus(meter), baud=19200)
        project = f"lines: {{bus: {{serial: {port}, timeout: 500ms}}}}\ndevices: {{}}\n"
        with running_server(write_project(tmp_path, project)) as server:
            server.sign_in_page(page, "admin")
            page.goto(f"{server.url}/admin/scan")
            scan_and_add(page, server)
            explore(page, meter)
            tag = "modbus-rtu-2.voltage"
            wait_until(lambda: server.plant.snapshot[tag].value == 231.7)
            assert server.plant.project.lines["bus"].baud == 19200

            meter.silent = True
            expect(page.locator("#registers")).to_have_class(re.compile("is-old"))
            expect(page.locator("#freshness")).to_contain_text("Old values")
            expect(page.get_by_role("button", name="Find it")).to_be_disabled()
            page.set_viewport_size(PHONE)
            assert not scrolls_sideways(page)

            meter.silent = False
            expect(page.get_by_role("button", name="Find it")).to_be_enabled()
    assert not meter.written


def scan_and_add(page, server):
    page.get_by_role("button", name="Start the scan").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    assert server.client("admin").post("/api/v1/admin/lines/bus/scan", json={}).status_code == 409
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#status")).to_contain_text("Stopped after")

    for label in ("OVEN", "DCON"):
        page.get_by_label(label, exact=True).uncheck()
    for label in ("9600", "19200"):
        page.get_by_label(label, exact=True).check()
    page.get_by_label("First address").fill("2")
    page.get_by_label("Last address").fill("2")
    page.get_by_label("Wait for each address").fill("500ms")
    page.get_by_role("button", name="Start the scan").click()
    expect(page.locator("#status")).to_have_text("Finished. Devices found: 1")
    page.get_by_role("button", name="Set the line to 19200 8N1 and add").click()
    page.get_by_role("link", name="Explore registers").click()


def explore(page, meter):
    page.get_by_label("How many").fill("8")
    page.get_by_role("button", name="Read", exact=True).click()
    rows, matches = page.locator("#table tbody tr"), page.locator("#matches .finding")
    expect(rows.nth(2)).to_contain_text(re.compile(r"^240003.*230\.4"))
    expect(rows.filter(has_text="illegal data address")).to_have_text(
        [re.compile("^440005"), re.compile("^540006")]
    )

    page.get_by_label("The display shows").fill("230,4")
    page.get_by_role("button", name="Find it").click()
    expect(matches.filter(has_text="uint16 ABCD × 0.1")).to_contain_text("holding 0 (40001)")
    meter.set("holding", 2, low_word_first(231.7))
    expect(page.locator("td.changed", has_text="231.7")).to_be_visible()
    page.get_by_label("The display shows").fill("231.7")
    page.get_by_role("button", name="Narrow down").click()
    expect(matches).to_have_count(1)
    expect(matches).to_contain_text("float32 CDAB")
    page.get_by_label("Name of the new tag").fill("voltage")
    page.get_by_role("button", name="Make the tag").click()
    expect(page.locator("#toasts")).to_contain_text("Added modbus-rtu-2.voltage")
