import re
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.browser import PHONE, open_page, scrolls_sideways
from tests.support.peers.receivers import SECRET, webhook
from tests.support.plants.panel import HOSTILE
from tests.support.server import running_server, wait_until, write_project

CELLS = 60
PROJECT = """\
server: {{public_view: true}}
lines:
  lan: {{tcp: "{endpoint}"}}
devices:
  kiln:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 100ms
    area: Kilns
    tags:
      heat:
        holding: 0
        unit: °C
        alarms:
          hot: {{above: 30, priority: critical, message: "{hostile}", advice: Open the vent}}
      flow: {{holding: 1, alarms: {{fast: {{above: 30, message: Fast flow, area: Pumps}}}}}}
"""
CELL = "      cell{0}: {{holding: 2, alarms: {{high: {{above: 30, priority: low}}}}}}\n"
COUNT_NOTES = """
window.notes = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  notes.push(this.frequency.value);
  start.call(this, at);
};
"""
# Automation counts as a gesture, so the browser's refusal is played here.
BLOCK_SOUND = """
const Real = AudioContext;
window.AudioContext = class extends Real { constructor() { super(); this.suspend(); } };
"""


@contextmanager
def running_kiln(folder):
    kiln = ModbusDevice(1, holding=dict.fromkeys(range(3), 0))
    with Simulator() as simulator:
        endpoint = simulator.serve_tcp(ModbusTcpBus(kiln)).endpoint
        text = PROJECT.format(endpoint=endpoint, hostile=HOSTILE)
        text += "".join(map(CELL.format, range(CELLS)))
        with running_server(write_project(folder, text)) as server:
            server.set = lambda heat=0, flow=0, cells=0: kiln.set("holding", 0, [heat, flow, cells])
            yield server


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with running_kiln(tmp_path_factory.mktemp("kiln")) as running:
        yield running


@pytest.fixture
def server(shared_server):
    shared_server.set()
    client = shared_server.client("operator")

    def is_calm():
        summary = client.get("/api/v1/alarms/summary").json()
        client.post("/api/v1/alarms/ack", json={"revision": summary["revision"]})
        return summary["total"] == 0

    wait_until(is_calm)
    return shared_server


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def test_the_banner_leads_with_the_highest_and_admits_when_it_does_not_know(page, server):
    server.sign_in_page(page, "operator")
    page.goto(f"{server.url}/events")
    banner, headline = page.locator("#alarm-banner"), page.locator("#alarm-headline")
    expect(headline).to_have_text("No alarms")
    calm = banner.bounding_box()
    page.evaluate("""async () => (await import("/static/js/alarms/state.js"))
        .followTags(["kiln.heat"], (id, state) => { window.heat = state; })""")
    page.wait_for_function("() => window.heat?.total === 0")
    page.route("**/alarms/summary*", lambda route: route.fulfill(status=500))
    expect(headline).to_have_text("Alarm state unknown")
    assert page.evaluate("heat") is None
    page.unroute("**/alarms/summary*")

    server.set(heat=40, flow=40)
    expect(headline).to_contain_text(HOSTILE)
    expect(banner.get_by_title("1 medium, 1 unacknowledged")).to_be_visible()
    assert page.evaluate("heat") == {"total": 1, "unacknowledged": 1, "priority": "critical"}
    assert banner.bounding_box() == calm
    button(banner, "Acknowledge this alarm").dblclick(delay=100)
    expect(headline).to_contain_text("Fast flow")
    button(banner, "Acknowledge this alarm").click()
    expect(headline).to_have_text("2 active, acknowledged")


def test_the_horn_says_when_it_is_blocked_and_is_silent_until_the_next_alarm(page, server):
    page.add_init_script(COUNT_NOTES + BLOCK_SOUND)
    server.set(flow=40)
    page.goto(f"{server.url}/alarms")
    note = page.locator("#horn-note")
    expect(note).to_contain_text("Sound blocked")
    expect(page.get_by_role("button", name=re.compile("Acknowledge|Shelve"))).to_have_count(0)
    page.get_by_role("heading", name="Alarms", exact=True).click()
    page.wait_for_function("() => notes.includes(587)")
    button(page, "Silence the horn").click()
    page.reload()
    expect(note).to_have_text("Silenced")
    assert page.evaluate("notes") == []
    server.set(heat=40, flow=40)
    expect(note).to_contain_text("Sound blocked")
    page.keyboard.press("a")
    page.wait_for_function("() => notes.includes(988)")
    page.get_by_label("Horn", exact=True).uncheck()
    expect(note).to_have_text("Horn off")


def test_alarms_are_shelved_taken_out_and_found_in_the_history(page, server):
    server.sign_in_page(page, "engineer")
    server.set(heat=40, flow=40)
    page.goto(f"{server.url}/alarms")
    rows, hot = page.locator(".alarm"), page.locator('[data-alarm="kiln.heat.hot"]')
    expect(rows).to_contain_text([HOSTILE, "Fast flow"])
    expect(hot).to_contain_text("Open the vent")
    server.set(heat=45, flow=40)
    expect(hot.locator('[data-tag="kiln.heat"][data-quality="good"]')).to_have_text("45°C")
    for action, view, undo in [
        ("Shelve", "shelved", "Unshelve"),
        ("Out of service", "out-of-service", "Put in service"),
    ]:
        button(hot, action).click()
        page.get_by_label("Reason").fill("Loose sensor")
        page.keyboard.press("Enter")
        expect(rows).to_have_count(1)
        expect(page.locator("#alarm-counts")).to_contain_text("1 hidden")
        page.locator('[name="state"]').select_option(view)
        expect(hot).to_contain_text("by engineer1 · “Loose sensor”")
        button(hot, undo).click()
        expect(page.get_by_text("No alarms match")).to_be_visible()
        page.locator('[name="state"]').select_option("")
    button(hot, "Acknowledge").click()
    expect(hot).to_have_attribute("data-state", "acknowledged")
    page.locator('[name="area"]').select_option("Pumps")
    expect(rows).to_have_text([re.compile("Fast flow")])

    page.get_by_role("link", name="History", exact=True).click()
    page.get_by_label("Search").fill("loose")
    expect(page.locator("#events tr")).to_have_count(2)
    with page.expect_download() as download:
        button(page, "Download CSV").click()
    assert Path(download.value.path()).read_text(encoding="utf-8").count("Loose sensor") == 2


def test_a_flood_is_paged_acknowledged_and_shown_in_the_health(page, server):
    server.sign_in_page(page, "operator")
    server.set(cells=40)
    page.goto(f"{server.url}/alarms")
    expect(page.locator("#position")).to_have_text(f"1\N{EN DASH}50 of {CELLS}")
    button(page, "Acknowledge shown").click()
    expect(page.locator('.alarm[data-state="unacknowledged"]')).to_have_count(CELLS - 50)
    button(page, "Next").click()
    expect(page.locator(".alarm")).to_have_count(CELLS - 50)
    button(page, "Acknowledge all…").click()
    server.set(heat=40, cells=40)  # which the operator has not seen
    expect(page.locator("#alarm-headline")).to_contain_text(HOSTILE)
    button(page, "Acknowledge all").click()
    expect(page.get_by_title(f"{CELLS} low, 0 unacknowledged")).to_be_visible()
    expect(page.get_by_title("1 critical, 1 unacknowledged")).to_be_visible()

    wait_until(lambda: server.client().get("/api/v1/alarms/health").json()["floods"])
    page.get_by_role("link", name="Health").click()
    expect(page.locator("#worst li")).to_have_count(10)
    expect(page.locator("#rate-flood")).to_have_attribute("d", re.compile("^M"))
    page.locator("#floods a").first.click()
    expect(page.locator("#events")).to_contain_text("kiln.cell")


def test_a_phone_reaches_every_page_through_the_more_menu(chromium, server):
    server.set(heat=40, flow=40, cells=40)
    with open_page(chromium, viewport=PHONE) as page:
        server.sign_in_page(page, "admin")
        for path, filled in [("/alarms", ".alarm"), ("/alarms/health", "#figures dd")]:
            page.goto(server.url + path)
            expect(page.locator(filled).first).to_be_visible()
            assert not scrolls_sideways(page)
        page.locator("#nav-more summary").click()
        expect(page.get_by_role("navigation", name="Main").get_by_role("link")).to_have_count(9)
        page.get_by_role("link", name="Events").click()
        expect(page.get_by_role("heading", name="Events", exact=True)).to_be_visible()


def test_an_admin_adds_tests_and_edits_a_target_that_is_never_shown_again(page, server):
    server.sign_in_page(page, "admin")
    page.goto(f"{server.url}/admin/notifications")
    with webhook() as hook:
        button(page, "Add a rule").click()
        page.get_by_label("Name", exact=True).fill("on_call")
        page.get_by_label("Targets").fill("syslog://")
        button(page, "Save").click()
        expect(page.locator("#refusal")).to_contain_text("Target 1: it does not start with")
        page.get_by_label("Targets").fill(hook.url)
        page.get_by_label("Kilns").check()
        button(page, "Save").click()
        button(page, "Edit").click()
        expect(page.get_by_label("Targets")).to_have_value("")
        page.locator('[name="min_priority"]').select_option("critical")
        button(page, "Save").click()
        rule = page.get_by_role("region", name="on_call")
        expect(rule).to_contain_text("Critical only")
        button(page, "Send test").click()
        expect(rule).to_contain_text(f"Sent to {hook.label}")
        server.set(heat=40)
        wait_until(lambda: len(hook.messages) == 2)
        assert hook.messages[1]["title"] == f"[scada-web] CRITICAL: {HOSTILE}"
        hook.status = 401
        button(page, "Send test").click()
        expect(rule).to_contain_text("HTTP status 401")
    admin = server.client("admin")
    replies = [admin.get(f"/api/v1/{path}").text for path in ("admin/notifications", "events")]
    assert SECRET not in "".join([page.content(), *replies])
    button(page, "Remove").click()
    button(page.get_by_role("dialog"), "Remove").click()
    expect(page.get_by_text("Nobody is notified yet")).to_be_visible()


def test_a_new_rule_starts_with_the_language_of_the_page(chromium, tmp_path):
    with (
        running_server(write_project(tmp_path)) as server,
        webhook() as hook,
        open_page(chromium, locale="uk-UA") as page,
    ):
        server.sign_in_page(page, "admin")
        page.goto(f"{server.url}/admin/notifications")
        button(page, "Додати правило").click()
        expect(page.get_by_role("combobox", name="Мова")).to_have_value("uk")
        page.locator("[name=name]").fill("on_call")
        page.locator("#urls").fill(hook.url)
        page.locator("#save").click()
        button(page, "Надіслати тест").click()
        assert wait_until(lambda: hook.messages)[0]["title"].endswith("] Перевірка")
        assert server.plant.project.notifications["on_call"].language == "uk"
