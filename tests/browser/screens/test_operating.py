"""The page around a screen: faceplates, the tree, parameters, the overlay and the kiosk."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.browser import PHONE, scrolls_sideways
from tests.support.plants.screens import write_screen
from tests.support.server import running_server, write_project

PROFILE = """
faceplate: {values: [current, speed], trend: [current], details: [word]}
tags:
  speed: {holding: 0, unit: rpm, description: Speed, missing: [0x8000]}
  current:
    holding: 1
    unit: A
    description: Current
    alarms: {high: {above: 20, priority: high, message: <b>Overload</b>, advice: Slow down.}}
  target: {holding: 2, unit: rpm, description: Target, writable: {min: 0, max: 1500}}
  word: {holding: 3, bits: {0: Ready, 3: Tripped}}
"""
PROJECT = """
server: {public_view: true, allow_writes: true, start_screen: station}
lines: {lan: {tcp: "%s"}}
devices:
  p1: {line: lan, protocol: modbus-tcp, address: 1, period: 200ms, profile: drive, title: First}
  p2: {line: lan, protocol: modbus-tcp, address: 2, period: 200ms, profile: drive}
"""
STATION = """
title: Station
size: [600, 300]
elements:
  pump: {symbol: pump, at: [40, 40], tag: p1.speed, label: P-1}
  next: {symbol: button, at: [300, 40], action: go, screen: drive, label: Drives}
"""
DRIVE = """
title: Drive $drive
parent: station
size: [600, 300]
parameters: {drive: {profile: drive}}
elements:
  current: {symbol: number, at: [40, 40], tag: $drive.current}
"""


@contextmanager
def running_station(folder):
    drives = [ModbusDevice(n, holding={0: 900 * n, 1: 5 * n, 2: 900, 3: 1}) for n in (1, 2)]
    with Simulator() as simulator:
        write_project(folder, PROJECT % simulator.serve_tcp(ModbusTcpBus(*drives)).endpoint)
        (folder / "profiles").mkdir()
        (folder / "profiles/drive.yaml").write_text(PROFILE)
        write_screen(folder, "station", STATION)
        write_screen(folder, "drive", DRIVE)
        with running_server(folder) as server:
            yield server, drives[0].holding


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with running_station(tmp_path_factory.mktemp("project")) as running:
        yield running


def element(page, name):
    return page.locator(f'[data-element="{name}"]')


def test_an_operator_reads_sets_and_acknowledges_in_a_faceplate(page, station):
    server, registers = station
    server.sign_in_page(page, "operator")
    loaded = []
    page.on("request", lambda request: loaded.append(request.url))
    page.goto(f"{server.url}/screens")
    expect(page).to_have_url(f"{server.url}/screens/station")
    expect(element(page, "pump")).to_have_attribute("data-quality", "good")
    assert [url for url in loaded if re.search("faceplate|replay|editor", url)] == []

    pump = page.get_by_role("button", name="P-1")
    pump.press("Enter")
    faceplate = page.get_by_role("dialog", name="P-1")
    expect(faceplate.locator(".faceplate-values dd")).to_have_text(["900rpm", "5A"])
    expect(faceplate).to_contain_text("No alarms")

    faceplate.get_by_role("button", name="Set: Target").click()
    page.get_by_label("New value").fill("1200")
    page.keyboard.press("Enter")
    expect(faceplate.locator('[data-tag="p1.target"]')).to_have_text("1200rpm")
    assert registers[2] == 1200
    expect(faceplate.get_by_role("status")).to_contain_text("Target")

    registers.update({0: 0x8000, 1: 25})
    expect(faceplate.locator('[data-tag="p1.speed"]')).to_have_attribute("data-quality", "bad")
    alarm = faceplate.locator("[data-alarm]")
    expect(alarm).to_contain_text("<b>Overload</b>")
    counts = page.locator("#tree a[aria-current] .tree-alarms")
    expect(counts).to_have_attribute("title", "1 alarm, 1 unacknowledged")
    alarm.get_by_role("button", name="Acknowledge").click()
    expect(alarm).to_have_attribute("data-state", "acknowledged")
    registers.update({0: 900, 1: 5})
    expect(faceplate).to_contain_text("No alarms")

    page.keyboard.press("Escape")
    expect(faceplate).to_have_count(0)
    expect(pump).to_be_focused()


def test_on_a_phone_a_viewer_gets_a_sheet_without_working_controls(page, station):
    page.set_viewport_size(PHONE)
    page.goto(f"{station[0].url}/screens/station")
    element(page, "pump").click()
    faceplate = page.get_by_role("dialog")
    expect(faceplate.get_by_role("button", name="Set: Target")).to_be_disabled()
    box = faceplate.bounding_box()
    assert (box["width"], round(box["y"] + box["height"])) == (PHONE["width"], PHONE["height"])
    page.mouse.click(10, 10)
    expect(faceplate).to_have_count(0)
    page.get_by_role("button", name="Screens").click()
    page.locator("#tree").get_by_role("link", name="Drive p1").click()
    expect(element(page, "current")).to_be_visible()
    assert not scrolls_sideways(page)


def test_the_chooser_and_the_overlay_follow_the_device(page, station):
    page.goto(f"{station[0].url}/screens/drive")
    page.get_by_role("button", name="Tags").click()
    expect(page.locator(".tag-overlay text")).to_have_text(["p1.current", re.compile("holding 1")])
    page.get_by_label("drive", exact=True).select_option("p2")
    expect(page.locator("h1")).to_have_text("Drive p2")
    expect(element(page, "current").locator(".reading")).to_contain_text("10")
    expect(page).to_have_url(re.compile(r"\?drive=p2$"))
    expect(page.locator(".tag-overlay")).to_contain_text("p2.current")
    expect(page.locator("#screen-tags")).to_contain_text("lan · modbus-tcp · 2")

    page.route("**/page/screens/**", lambda route: route.abort())
    page.get_by_label("drive", exact=True).select_option("p1")
    expect(page.locator("#toasts")).to_contain_text("did not answer")
    expect(page.get_by_label("drive", exact=True)).to_have_value("p2")


def test_an_engineer_starts_a_screen_from_a_generated_one(page, station):
    server = station[0]
    server.sign_in_page(page, "engineer")
    page.goto(f"{server.url}/devices/p1/screen")
    expect(page.locator('.symbol-number[data-tag="p1.current"]')).to_contain_text("5")
    page.get_by_role("button", name="Edit a copy").click()
    expect(page.get_by_label("Name")).to_have_value("p1")
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{server.url}/screens/p1/edit")
    client = server.client("engineer")
    copy = client.get("/page/screens/p1").json()
    assert copy["problems"] == []
    assert copy["elements"] == client.get("/page/devices/p1/screen").json()["elements"]


def test_a_kiosk_fills_the_display_lasts_and_shows_a_lost_server(page, tmp_path):
    page.set_viewport_size({"width": 1920, "height": 1080})
    with running_station(tmp_path) as (server, _):
        page.goto(f"{server.url}/kiosk")
        element(page, "next").click()
        expect(page).to_have_url(re.compile(r"/screens/drive\?kiosk"))
        expect(element(page, "current")).to_have_attribute("data-quality", "good")
        expect(page.locator(".topbar")).to_be_hidden()
        expect(page.locator("#alarm-banner")).to_be_visible()
        assert page.locator(".screen").bounding_box()["width"] > 1850
        page.keyboard.press("Escape")
        expect(page.locator("#tree a")).not_to_have_count(0)
        page.get_by_role("button", name="Kiosk", exact=True).click()
    expect(page.locator("#connection-banner")).to_contain_text("No connection")
    expect(page.locator(".screen")).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(page.locator("#tree .tree-alarms").first).to_have_text("?")
