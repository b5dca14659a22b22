import re

import pytest
from playwright.sync_api import expect

from scada_web.screens.symbols.equipment import EQUIPMENT, Switched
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
      run: {holding: 0, missing: [0x8000]}
      trip: {holding: 1}
"""
SWITCHED = [name for name, symbol in EQUIPMENT.items() if issubclass(symbol, Switched)]
MACHINES = "size: [1800, 900]\nelements:\n" + "".join(
    f"  e{n}: {{symbol: {name}, at: [{n % 6 * 280}, {n // 6 * 210}], "
    "tag: plc.run, fault: plc.trip}\n"
    for n, name in enumerate(SWITCHED)
)
SIGNAL = "  light: {symbol: signal-column, at: [1700, 0], red: plc.trip, yellow: plc.trip, "
SIGNAL += "green: plc.run}\n"
PIPING = """
size: [800, 500]
elements:
  turned: {symbol: pipe, from: [20, 20], to: fan.left}
  behind: {symbol: pipe, from: filter.right, to: [400, 400]}
  fan: {symbol: fan, at: [200, 200], rotate: 90, label: F-1}
  filter: {symbol: filter, at: [600, 100]}
"""


@pytest.fixture(scope="module")
def plc():
    return ModbusDevice(holding={0: 1, 1: 0})


@pytest.fixture(scope="module")
def server(tmp_path_factory, plc):
    folder = tmp_path_factory.mktemp("project")
    with Simulator() as simulator:
        write_project(folder, PROJECT % simulator.serve_tcp(ModbusTcpBus(plc)).endpoint)
        write_screen(folder, "machines", MACHINES + SIGNAL)
        write_screen(folder, "piping", PIPING)
        with running_server(folder) as running:
            yield running


def test_equipment_tells_each_state_in_words_and_none_without_a_good_value(page, server, plc):
    page.goto(f"{server.url}/screens/machines")
    words = page.locator('[data-tag="plc.run"] .reading')
    light = page.locator('[data-element="light"] .reading')

    expect(light).to_have_text("Green")
    expect(words.first).to_have_text("Running")
    when_on = words.all_text_contents()
    plc.set("holding", 0, 0)
    expect(words.first).to_have_text("Stopped")
    assert all(on != off for on, off in zip(when_on, words.all_text_contents(), strict=True))

    plc.set("holding", 1, 1)
    expect(words).to_have_text(["Fault"] * len(SWITCHED))
    expect(light).to_have_text("Red + Yellow")

    plc.set("holding", 0, [0x8000, 0])
    expect(words).to_have_text(["Bad value"] * len(SWITCHED))

    plc.set("holding", 0, 1)
    expect(light).to_have_text("Green")
    plc.silent = True
    expect(words).to_have_text(["Stale"] * len(SWITCHED))
    expect(light).to_have_text("Stale")
    expect(page.locator('.apparatus:not([data-state="unknown"])')).to_have_count(0)
    expect(page.locator(".glow:visible, .beam:visible, .rod:visible")).to_have_count(0)


def test_a_pipe_meets_a_port_head_on_wherever_it_faces(page, server):
    page.goto(f"{server.url}/screens/piping")
    turned, behind = (
        page.locator(f'[data-element="{n}"] .pipe-wall') for n in ("turned", "behind")
    )
    expect(turned).to_have_attribute("d", re.compile(r"^M20 20.*Q242 20 242 34L242 200$"))
    expect(behind).to_have_attribute("d", re.compile(r"^M644 142L656 142Q668 142.*L400 400$"))
    assert page.get_by_text("F-1").evaluate("(text) => text.getCTM().b") == 0
