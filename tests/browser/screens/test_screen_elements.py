import json
import random

import pytest
from playwright.sync_api import expect

from drivers.readings import Flaw, Quality
from scada_web.core.expressions import Evaluator, ExpressionError, Ref, parse
from scada_web.core.expressions.functions import FUNCTIONS
from scada_web.core.expressions.samples import Pace, sample_of
from scada_web.screens.follow import describe_tree
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.browser import PHONE, open_page, scrolls_sideways
from tests.support.plants.screens import write_screen
from tests.support.server import running_server, wait_until, write_project

PROJECT = """
server: {public_view: true, allow_writes: true}
lines: {lan: {tcp: "%s", timeout: 5s}}
devices:
  plc:
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      speed: {holding: 0, unit: rpm, description: Speed, writable: {min: 0, max: 80}}
      place: {holding: 1, missing: [0x8000]}
      heat: {holding: 2, unit: °C, alarms: {hot: {above: 90, priority: high, message: Too hot}}}
      run: {coil: 0, description: Run, writable: true}
"""
SYMBOL = """
size: [80, 100]
properties: {heat: tag}
ports: {drain: [40, 100]}
elements:
  vessel: {symbol: rectangle, at: [0, 0], size: [80, 100], radius: 12, follow: {fill: $heat}}
  value: {symbol: number, at: [8, 8], size: [64, 40], tag: $heat, label: Heat}
"""
SCREEN = """
size: [1100, 560]
elements:
  toggle: {symbol: button, at: [20, 20], tag: plc.run}
  hold: {symbol: button, at: [160, 20], tag: plc.run, action: hold, label: Jog}
  pulse: {symbol: button, at: [300, 20], tag: plc.run, action: pulse, label: Kick}
  write: {symbol: button, at: [440, 20], tag: plc.speed, action: write, value: 70, label: Fast}
  go: {symbol: button, at: [580, 20], action: go, screen: unit, parameters: {d: plc}, label: Unit}
  setpoint: {symbol: setpoint, at: [20, 90], tag: plc.speed, label: Target}
  slider: {symbol: slider, at: [200, 90], tag: plc.speed, step: 5}
  gauge: {symbol: gauge, at: [20, 190], tag: plc.heat, normal: [20, 80]}
  bar: {symbol: bar, at: [220, 190], size: [70, 160], tag: plc.speed, normal: [20, 80]}
  alarms: {symbol: alarm-list, at: [660, 100]}
  trend: {symbol: trend, at: [760, 300], tag: plc.speed, span: 10s}
  pipe: {symbol: pipe, from: vat.drain, to: [340, 380]}
  vat: {symbol: vat, at: [460, 200], heat: plc.heat, rotate: 90, label: Vat}
  arrow: {symbol: line, at: [20, 400], arrow: true, dashed: true}
  cart:
    symbol: rectangle
    at: [20, 460]
    size: [100, 40]
    label: Cart
    follow:
      x: plc.place * 2
      visible: plc.place < 100
      color: if(plc.place > 20, 'green', 'white')
      text: if(plc.place > 20, 'Away', 'Home')
"""
UNIT = "parameters: {d: [plc]}\nelements: {n: {symbol: number, at: [0, 0], tag: $d.speed}}"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder, plc = (
        tmp_path_factory.mktemp("plant"),
        ModbusDevice(holding={0: 0, 1: 0, 2: 0}, coil={0: 0}),
    )
    with Simulator() as simulator:
        write_project(folder, PROJECT % simulator.serve_tcp(ModbusTcpBus(plc)).endpoint)
        (folder / "symbols").mkdir()
        (folder / "symbols" / "vat.yaml").write_text(SYMBOL)
        write_screen(folder, "main", SCREEN)
        write_screen(folder, "unit", UNIT)
        with running_server(folder) as server:
            yield server, plc


@pytest.fixture
def plc(plant, page):
    server, plc = plant
    plc.set("holding", 0, [30, 10, 50])
    server.sign_in_page(page, "operator")
    page.goto(f"{server.url}/screens/main")
    expect(element(page, "setpoint").locator(".reading")).to_have_text("30 rpm")
    return plc


def element(page, name):
    return page.locator(f'[data-element="{name}"]')


def confirm(page, action="Write"):
    page.get_by_role("dialog").get_by_role("button", name=action).press("Enter")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_controls_work_by_keyboard_and_show_what_was_read_back(page, plc):
    toggle = page.get_by_role("button", name="Run", exact=True)
    toggle.press("Space")
    assert (plc.coil[0], toggle.get_attribute("aria-pressed")) == (0, "false")
    confirm(page)
    expect(toggle).to_have_attribute("aria-pressed", "true")
    toggle.press("Enter")
    confirm(page)
    assert not plc.coil[0]

    page.get_by_role("button", name="Jog").focus()
    page.keyboard.down("Space")
    wait_until(lambda: plc.coil[0])
    page.keyboard.up("Space")
    wait_until(lambda: not plc.coil[0])

    slider = page.get_by_role("slider", name="Speed")
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        slider.press(key)
    assert element(page, "slider").locator(".reading").text_content() == "30\xa0rpm"
    confirm(page)
    expect(slider).to_have_attribute("aria-valuenow", "40")

    page.get_by_role("button", name="Target").press("Enter")
    page.get_by_label("New value").fill("12")
    confirm(page)
    assert plc.holding[0] == 12

    page.get_by_role("button", name="Fast").click()
    confirm(page)
    assert plc.holding[0] == 70

    box = slider.bounding_box()
    slider.click(position={"x": box["width"] - 3, "y": box["height"] / 2})
    confirm(page)
    assert plc.holding[0] == 80  # the tag's limit, short of the end of the scale

    page.get_by_role("button", name="Kick").click()
    confirm(page, "Pulse")
    wait_until(lambda: not plc.coil[0])

    element(page, "go").get_by_role("link").press("Enter")
    page.wait_for_url("**/screens/unit?d=plc")
    expect(element(page, "n")).to_have_attribute("data-tag", "plc.speed")


def test_a_viewer_on_a_phone_sees_all_of_it_and_why_controls_are_disabled(page, plant):
    page.set_viewport_size(PHONE)
    page.goto(f"{plant[0].url}/screens/main")
    button = page.get_by_role("button", name="Fast")
    expect(button).to_be_disabled()
    button.press("Enter")
    expect(page.locator("#toasts")).to_contain_text("Sign in as an operator")
    expect(page.get_by_role("dialog")).to_have_count(0)

    sheet = page.locator(".screen-sheet")
    assert sheet.bounding_box()["width"] <= PHONE["width"]
    element(page, "trend").locator(".label").first.click()
    assert sheet.bounding_box()["width"] == 1100
    expect(element(page, "trend").locator(".label").first).to_be_in_viewport()
    assert not scrolls_sideways(page)
    assert plant[0].client().get("/page/screens/unit?d=other").status_code == 404


def test_a_finger_on_a_shrunken_drawing_only_enlarges_it(chromium, plant):
    server, plc = plant
    with open_page(chromium, viewport=PHONE, has_touch=True) as page:
        server.sign_in_page(page, "operator")
        page.goto(f"{server.url}/screens/main")
        jog, sheet = page.get_by_role("button", name="Jog"), page.locator(".screen-sheet")
        jog.evaluate(
            "(key) => { window.presses = [];"
            " key.addEventListener('pointerdown', () => presses.push(key.ariaPressed)); }"
        )
        jog.tap()
        expect(sheet).to_have_css("width", "1100px")
        assert page.evaluate("presses") == []
        jog.tap()
        assert page.evaluate("presses") == ["true"]
        expect(jog).to_have_attribute("aria-pressed", "false")
        wait_until(lambda: not plc.coil[0])


def test_an_element_follows_expressions_and_is_never_hidden_by_a_flaw(page, plc):
    cart = element(page, "cart")
    expect(cart).to_have_attribute("transform", "translate(40 460)")
    plc.set("holding", 1, 50)
    expect(cart.locator("text")).to_have_text("Away")
    expect(cart.locator(".shape")).to_have_css("fill", "rgb(58, 154, 99)")
    plc.set("holding", 1, 100)
    expect(cart).to_be_hidden()
    plc.set("holding", 1, 0x8000)
    expect(cart.locator(".badge-bad")).to_be_visible()
    expect(cart.locator("text")).to_have_text("Cart")
    expect(cart).to_have_attribute("transform", "translate(20 460)")


def test_an_alarm_marks_its_symbols_until_it_is_over(page, plant, plc):
    vat = element(page, "vat")
    expect(vat.locator(".level-full")).to_have_attribute("offset", "0.5")
    assert element(page, "pipe").locator("path").first.get_attribute("d").startswith("M450 250")
    expect(element(page, "alarms")).to_contain_text("No alarms")
    plc.set("holding", 2, 95)
    expect(vat.get_by_role("img", name="Priority 2 alarm, not acknowledged")).to_be_visible()
    expect(element(page, "alarms")).to_contain_text("Too hot")
    expect(element(page, "gauge").locator(".warning")).to_have_text("High")
    expect(element(page, "bar").locator(".alarmed")).to_have_count(0)

    assert plant[0].client("operator").post("/api/v1/alarms/plc.heat.hot/ack").is_success
    expect(vat.get_by_role("img", name="Priority 2 alarm, acknowledged")).to_be_visible()
    plc.set("holding", 2, 50)
    expect(page.locator(".alarmed")).to_have_count(0)


TAGS = {
    "d.on": ("bool", True),
    "d.count": ("int", -7),
    "d.wide": ("int", 2**63 + 1),
    "d.heat": ("float", 22.3),
    "d.name": ("text", "run"),
    "d.old": ("float", Flaw(Quality.STALE, "no reply")),
    "d.broken": ("int", Flaw(Quality.BAD, "sensor break")),
}
OPERANDS = [*TAGS, "0", "1", "2", "3", "63", "0.1", "2.5", "19.3", "1.005", "false", "'run'"]
IN_BROWSER = """async ([trees, tags]) => {
  const { evaluate, FUNCTIONS } = await import("/static/js/screens/expression.js");
  const { parseJson } = await import("/static/js/api.js");
  const readings = new Map(Object.entries(parseJson(tags)));
  const results = JSON.parse(trees).map((tree) => evaluate(tree, readings));
  return [Object.keys(FUNCTIONS), results.map(({ quality, value }) => [quality, `${value}`])];
}"""
LIBRARY_FUNCTIONS = ("**", "exp", "ln", "log10", "sin", "cos", "tan", "atan")


def random_text(chance, depth, names):
    if depth == 0:
        return chance.choice(OPERANDS)
    name = chance.choice(names)
    # These may differ in their last digit, which another function could make much of.
    exact = [each for each in names if each not in LIBRARY_FUNCTIONS]
    count = chance.randint(FUNCTIONS[name].min_count, min(5, FUNCTIONS[name].max_count))
    parts = [random_text(chance, chance.randrange(depth), exact) for _ in range(count)]
    if name in ("negate", "not", "~"):
        return f"({name.replace('negate', '-')} {parts[0]})"
    if name in ("and", "or") or not name[0].isalpha():
        return f"({parts[0]} {name} {parts[1]})"
    return f"{name}({', '.join(parts)})"


def test_the_browser_and_the_server_agree_on_expressions(page, plant):
    chance, expressions = random.Random(6), []
    texts = ["d.heat - 3 == 19.3", "round(1.005, 2)", "if(d.on, 1, d.old)", "d.old + d.broken"]
    for text in texts + [random_text(chance, 3, list(FUNCTIONS)) for _ in range(5000)]:
        try:
            expressions.append(parse(text, lambda tag: Ref(tag, TAGS[tag][0])))
        except ExpressionError:
            assert text not in texts
    readings = {
        tag: {"quality": value.quality}
        if isinstance(value, Flaw)
        else {"quality": "good", "value": value}
        for tag, (_, value) in TAGS.items()
    }
    page.goto(f"{plant[0].url}/sign-in")
    trees = json.dumps([describe_tree(each.root) for each in expressions])
    names, results = page.evaluate(IN_BROWSER, [trees, json.dumps(readings)])
    assert set(names) == set(FUNCTIONS)

    read = {"bool": lambda text: text == "true", "int": int, "float": float, "text": str}
    samples = {tag: sample_of(outcome, 0, Pace.POLLS) for tag, (_, outcome) in TAGS.items()}
    differing, with_values = [], set()
    for expression, (quality, text) in zip(expressions, results, strict=True):
        wanted = Evaluator(expression).evaluate(samples.get, 0).outcome
        if isinstance(wanted, Flaw):
            agrees = quality == wanted.quality
        else:
            with_values.add(expression.root.name)
            near = pytest.approx(wanted, rel=1e-14) if expression.kind == "float" else wanted
            agrees = quality == "good" and read[expression.kind](text) == near
        if not agrees:
            differing.append((expression.text, wanted, text))
    assert differing == []
    assert with_values == set(FUNCTIONS)
