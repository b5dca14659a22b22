import json
import re

import pytest
from playwright.sync_api import expect

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.plants.screens import write_screen
from tests.support.server import running_server, write_project

PROJECT = """
server: {public_view: true}
lines: {lan: {tcp: "%s", timeout: 300ms}}
devices:
  plc:
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      level: {holding: 0, unit: "%%", missing: [0x8000]}
      speed: {holding: 1, missing: [0x8000]}
      word: {holding: 2, bits: {0: Ready, 3: Tripped}}
      trip: {holding: 2, bit: 3}
      unused: {holding: 3}
"""
SCREEN = """
size: [900, 400]
elements:
  pipe: {symbol: pipe, from: tank.right, to: pump.left, tag: plc.speed}
  tank: {symbol: tank, at: [20, 20], tag: plc.level, normal: [20, 80]}
  pump: {symbol: pump, at: [300, 200], tag: plc.speed, fault: plc.trip, label: <b>P-1</b>}
  mode: {symbol: state, at: [500, 20], tag: plc.speed, states: {0: Resting, 30: Working}}
  word: {symbol: status-word, at: [500, 100], tag: plc.word, alarm: [3]}
  trend: {symbol: trend, at: [500, 200], tag: plc.level, span: 10s}
"""


def element(page, name):
    return page.locator(f'[data-element="{name}"]')


def shows(page, name, words, quality="good"):
    expect(element(page, name).locator(".reading")).to_have_text(words)
    expect(element(page, name)).to_have_attribute("data-quality", quality)


def height_of(page, part):
    return element(page, "tank").locator(part).evaluate("(node) => node.getBBox().height")


def state_of(page, name):
    return element(page, name).locator("[data-state]").first.get_attribute("data-state")


@pytest.fixture
def plc():
    return ModbusDevice(holding={0: 50, 1: 30, 2: 1, 3: 0})


@pytest.fixture
def server(tmp_path, plc):
    with Simulator() as simulator:
        write_project(tmp_path, PROJECT % simulator.serve_tcp(ModbusTcpBus(plc)).endpoint)
        write_screen(tmp_path, "main", SCREEN)
        with running_server(tmp_path) as running:
            yield running


def test_symbols_follow_the_device_and_ask_only_for_their_tags(page, server, plc):
    asked = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda sent: asked.append(sent)))
    page.goto(f"{server.url}/screens/main")
    shows(page, "tank", "50 %")
    shows(page, "pump", "Running")
    shows(page, "mode", "Working")
    assert state_of(page, "pipe") == "on"
    assert element(page, "pump").locator(".label").text_content() == "<b>P-1</b>"
    assert height_of(page, ".liquid") == pytest.approx(height_of(page, ".well") / 2, abs=1)
    expect(page.locator(".trace")).to_have_attribute("d", re.compile("^M.*L"))

    plc.set("holding", 0, [90, 0])
    shows(page, "pump", "Stopped")
    assert (state_of(page, "pipe"), state_of(page, "pump")) == ("off", "off")
    expect(element(page, "tank").locator(".warning")).to_have_text("High")

    plc.set("holding", 2, 8)
    shows(page, "pump", "Fault")
    expect(page.get_by_role("img", name="Tripped: on")).to_have_attribute("data-state", "fault")
    expect(page.get_by_role("img", name="Ready: off")).to_be_visible()
    wanted = {"plc.level", "plc.speed", "plc.word", "plc.trip"}
    assert set(json.loads(asked[-1])["subscribe"]) == wanted


def test_nothing_looks_live_when_it_is_not(page, server, plc):
    page.goto(f"{server.url}/screens/main")
    shows(page, "pump", "Running")

    plc.silent = True
    shows(page, "pump", "Stale", "stale")
    shows(page, "tank", "50 %", "stale")
    expect(page.locator('.screen [data-state="on"], [data-quality="good"]')).to_have_count(0)
    expect(page.locator(".badge-stale:visible")).to_have_count(6)
    expect(page.locator("#screen-flaws")).to_contain_text("no reply")

    plc.set("holding", 0, [0x8000, 0x8000])
    plc.silent = False
    shows(page, "tank", "Bad value", "bad")
    shows(page, "pump", "Bad value", "bad")
    assert height_of(page, ".liquid") == 0
    assert state_of(page, "pipe") == "unknown"
    expect(element(page, "pipe").locator(".badge-bad")).to_be_visible()

    plc.set("holding", 0, [40, 30])
    shows(page, "pump", "Running")
    expect(page.locator(".badge-stale:visible, .badge-bad:visible")).to_have_count(0)
    expect(page.locator("#screen-flaws")).to_be_hidden()


def test_an_open_screen_follows_its_file(page, server, tmp_path):
    server.sign_in_page(page, "engineer")
    page.goto(f"{server.url}/screens/main")
    wall, problems = element(page, "pipe").locator(".pipe-wall"), page.locator("#screen-problems")
    expect(wall).to_have_attribute("d", re.compile("^M170 220.*L300 300$"))

    moved = SCREEN.replace("[300, 200]", "[340, 120]")
    write_screen(tmp_path, "main", moved.replace("plc.level, normal", "plc.levle, normal"))
    expect(wall).to_have_attribute("d", "M170 220L340 220")
    expect(element(page, "tank").locator(".missing-tag")).to_contain_text("plc.levle")
    expect(element(page, "tank")).to_have_attribute("data-quality", "bad")
    expect(problems).to_contain_text("screens/main.yaml:5: there is no tag `plc.levle`")

    path = write_screen(tmp_path, "main", "elements: [")
    expect(problems).to_contain_text("last good version")
    shows(page, "pump", "Running")

    path.unlink()
    expect(problems).to_have_text("This screen has been removed.")
    expect(page.locator("[data-tag]")).to_have_count(0)


def test_a_generated_trend_widens_to_hold_its_line(page, server, plc):
    page.goto(f"{server.url}/devices/plc/screen")
    trend = page.locator('.symbol-trend[data-tag="plc.level"]')
    expect(trend.locator(".reading")).to_have_text("50 %")
    page.route("**/page/devices/plc/screen*", lambda route: route.abort())  # no new guess comes
    plc.set("holding", 0, 420)
    expect(trend.get_by_text("500", exact=True)).to_be_visible()
    heights = re.findall(r" (-?[\d.]+)", trend.locator(".trace").get_attribute("d"))
    assert min(map(float, heights)) > 0
