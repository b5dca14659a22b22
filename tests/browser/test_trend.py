"""The trend page, on an archive that holds the year 2025."""

import csv
import re
from datetime import datetime
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from drivers.readings import Flaw
from scada_web.core.database import open_database
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Quality
from scada_web.core.times import now_ms
from scada_web.project.store import ProjectStore
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.archive import T0, Bench
from tests.support.browser import PHONE, WIDE, open_page, scrolls_sideways
from tests.support.plants.panel import HOSTILE
from tests.support.server import running_server, wait_until, write_project

PROJECT = """\
server: {{public_view: true, timezone: Europe/Berlin}}
lines:
  lan: {{tcp: "{endpoint}"}}
devices:
  kiln:
    line: lan
    protocol: modbus-tcp
    address: 1
    tags:
      heat: {{holding: 0, unit: °C, description: Firing zone}}
      flue: {{holding: 1, unit: °C}}
      mode: {{holding: 2, states: {{0: Idle, 1: Firing, 2: Cooling}}}}
"""
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
YEAR_MS = 365 * DAY_MS
START_MS = T0 - YEAR_MS
SPIKE_MS = START_MS + 200 * DAY_MS + 1234
GAP_MS = START_MS + 100 * DAY_MS
YEAR = "/trend?tags=kiln.heat,kiln.mode&window=31536000&to=2026-01-01T00:00:00Z"


def fill_archive(folder):
    bad = Flaw(Quality.BAD, "broken sensor")
    heat = {at: 100 + at // HOUR_MS % 50 for at in range(START_MS, T0, HOUR_MS)}
    heat |= dict.fromkeys(range(GAP_MS, GAP_MS + 10 * DAY_MS, HOUR_MS), bad)
    heat |= {SPIKE_MS: 900, SPIKE_MS + 100: 120}
    mode = {at: number % 3 for number, at in enumerate(range(START_MS, T0, 20 * DAY_MS))}
    engine = open_database(ProjectStore(folder).project.archive.url)
    bench = Bench(engine)
    for tag, samples in (("kiln.heat", heat), ("kiln.mode", mode)):
        bench.write(tag, [(at - T0, value) for at, value in sorted(samples.items())])
    bench.write("kiln.gone", [(-2 * DAY_MS, 17), (-DAY_MS, bad)])
    bench.seal()
    engine.dispose()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Simulator() as simulator:
        kiln = ModbusDevice(1, holding={0: 130, 1: 80, 2: 1})
        text = PROJECT.format(endpoint=simulator.serve_tcp(ModbusTcpBus(kiln)).endpoint)
        folder = write_project(tmp_path_factory.mktemp("project"), text)
        fill_archive(folder)
        with running_server(folder) as running:
            events = [
                Event(SPIKE_MS, EventKind.ALARM, "kiln.heat.hot", f"Too hot {HOSTILE}"),
                Event(GAP_MS, EventKind.WRITE, "kiln.mode", "Set to Cooling", "operator1"),
                Event(GAP_MS + DAY_MS, EventKind.ALARM, "kiln.heater.hot", "Of another tag"),
            ]
            for stored in [running.plant.archive.log(event) for event in events]:
                stored.result()
            yield running


@pytest.fixture(scope="module")
def shared_page(chromium, server):
    """One page for all, since Plotly is slow to load. Its browser is in another time zone."""
    with open_page(chromium, timezone_id="America/Lima", has_touch=True) as opened:
        server.sign_in_page(opened, "engineer")
        opened.goto(server.url + YEAR)
        expect(opened.locator("#legend tr")).to_have_count(2)
        yield opened


@pytest.fixture
def page(shared_page):
    shared_page.set_viewport_size(WIDE)
    visit(shared_page, YEAR)
    return shared_page


def visit(page, address):
    script = "(to) => { history.pushState(null, '', to); dispatchEvent(new Event('popstate')); }"
    page.evaluate(script, address)
    settle(page)


def settle(page):
    expect(page.locator("#pens")).to_have_attribute("aria-busy", "false")
    page.evaluate("new Promise(requestAnimationFrame)")


def shown(page):
    settle(page)
    return page.evaluate("plot.layout.xaxis.range")


def span(page):
    from_ms, to_ms = shown(page)
    return to_ms - from_ms


def place(page, time_ms):
    from_ms, to_ms = shown(page)
    page.locator("#plot").scroll_into_view_if_needed()
    box = page.locator("#plot").bounding_box()
    share = (time_ms - from_ms) / (to_ms - from_ms)
    return box["x"] + 60 + share * (box["width"] - 80), box["y"] + 100


def drag(page, from_ms, to_ms):
    start, end = place(page, from_ms), place(page, to_ms)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def type_range(page, start, end):
    if page.locator("#range-form").is_hidden():
        page.get_by_role("button", name="Range").click()
    page.get_by_label("From", exact=True).fill(start)
    page.get_by_label("To", exact=True).fill(end)
    page.keyboard.press("Enter")


def heat_cell(page, name):
    return page.locator(f"#legend tr:has-text('kiln.heat') .{name}")


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_bytes()


def test_a_spike_of_a_tenth_of_a_second_is_painted_in_a_year(page):
    top_x, top_y = page.evaluate("""() => {
        const points = [...plot.querySelectorAll(".xy .js-line")].flatMap((line) =>
            [...line.getAttribute("d").matchAll(/([\\d.]+),([\\d.]+)/g)].map(([, x, y]) =>
                new DOMPoint(x, y).matrixTransform(line.getScreenCTM())));
        const top = points.reduce((a, b) => (b.y < a.y ? b : a));
        return [top.x, top.y];
    }""")
    assert top_x == pytest.approx(place(page, SPIKE_MS)[0], abs=1)

    def patch(x):
        return page.screenshot(clip={"x": x - 2, "y": top_y + 1, "width": 4, "height": 4})

    assert patch(top_x) != patch(top_x + 6) == patch(top_x + 12)
    expect(heat_cell(page, "min")).to_have_text("100")
    expect(heat_cell(page, "max")).to_have_text("900")
    heat_cell(page, "max").get_by_role("button").click()
    expect(heat_cell(page, "at-cursor")).to_have_text("900")


def test_the_cursor_reads_stored_values_qualities_and_marks(page):
    expect(page.locator("#plot")).to_contain_text("Cooling")
    page.mouse.move(*place(page, GAP_MS + 5 * DAY_MS))
    expect(page.locator(".at-cursor")).to_have_text(["Bad", "Cooling"])
    page.mouse.move(*place(page, START_MS + 30 * DAY_MS))
    wall = datetime.fromisoformat(page.locator("#cursor-time").inner_text() + "+01:00")
    expect(heat_cell(page, "at-cursor")).to_have_text(str(100 + int(wall.timestamp()) // 3600 % 50))

    marks = page.evaluate("plot.data.filter((t) => t.marker).map((t) => [t.name, t.x])")
    assert marks == [["write", [GAP_MS]], ["alarm", [SPIKE_MS]]]
    page.mouse.move(*place(page, SPIKE_MS))
    expect(page.locator("#cursor-values")).to_contain_text("°C")
    expect(page.locator("#mark-notes")).to_contain_text(f"Too hot {HOSTILE}")
    page.locator("#plot-frame").press("Escape")
    page.keyboard.press("PageDown")
    expect(page.locator("#mark-notes")).to_contain_text(re.compile("Set to Cooling.*operator1"))


def test_zooming_fetches_finer_history_and_back_undoes_it(page):
    def samples_in_january():
        times = page.evaluate("plot.data[0].x")
        return sum(START_MS + 10 * DAY_MS < at < START_MS + 20 * DAY_MS for at in times)

    coarse = samples_in_january()
    drag(page, START_MS + 5 * DAY_MS, START_MS + 25 * DAY_MS)
    assert span(page) == pytest.approx(20 * DAY_MS, rel=0.05)
    assert samples_in_january() >= 2 * 239 > 2 * coarse
    expect(heat_cell(page, "max")).to_have_text("149")
    page.go_back()
    wait_until(lambda: shown(page) == [START_MS, T0])


def test_wheel_buttons_and_keys_zoom_pan_and_return_to_live(page):
    page.mouse.move(*place(page, SPIKE_MS))
    page.mouse.wheel(0, -300)
    wait_until(lambda: span(page) == YEAR_MS / 2)
    page.get_by_role("button", name="Zoom in").click()
    from_ms, to_ms = shown(page)
    assert from_ms < SPIKE_MS < to_ms == from_ms + YEAR_MS / 4
    page.locator("#plot-frame").press("ArrowLeft")
    assert shown(page)[1] == to_ms - YEAR_MS / 16
    page.keyboard.press("End")
    assert shown(page)[1] == pytest.approx(now_ms(), abs=60_000)
    assert "to" not in parse_qs(urlsplit(page.url).query)


def test_a_late_reply_never_replaces_a_newer_one(page):
    held = []
    page.route("**/history?tags=kiln.heat&*", lambda route: held.append(route), times=1)
    page.get_by_role("button", name="Zoom out").click()
    wait_until(lambda: page.evaluate("1") and held)
    visit(page, "/trend?tags=kiln.heat,kiln.mode&window=7200&to=2025-02-01T00:00:00Z")
    line = page.evaluate("plot.data[0].y")
    with page.expect_request_finished(lambda request: request == held[0].request):
        held[0].continue_()
    page.wait_for_timeout(200)  # for the page to take in the reply, if it is going to
    page.evaluate("dispatchEvent(new Event('themechange'))")
    settle(page)
    assert page.evaluate("plot.data[0].y") == line


def test_a_typed_range_is_in_the_project_zone_across_a_change_of_the_clocks(page):
    type_range(page, "2025-10-26 02:30", "2025-10-26 05:00")
    expect(page.locator("#range-error")).to_contain_text("offset")
    type_range(page, "2025-10-26 00:00", "2025-10-26 05:00")
    expect(page.locator("#range-form")).to_be_hidden()
    assert span(page) == 6 * HOUR_MS
    hours = ["2025-10-26", "01:00", "02:00+02:00", "02:00+01:00", "03:00", "04:00", "05:00"]
    ticks = page.evaluate("plot.layout.xaxis.ticktext")
    assert [tick for tick in ticks if ":30" not in tick] == hours

    header, *rows = csv.reader(saved(page, "CSV").decode("utf-8-sig").splitlines())
    assert header == ["time", "kiln.heat", "kiln.mode"]
    assert len(rows) == 7
    picture = saved(page, "PNG")
    assert picture.startswith(b"\x89PNG")
    assert len(picture) > 20_000


def test_a_live_view_scrolls_and_gains_marks(page, server):
    visit(page, "/trend?tags=kiln.heat,kiln.flue&window=60")
    assert page.evaluate("plot.data.map((trace) => trace.yaxis)") == ["y", "y"]
    to_ms = shown(page)[1]
    server.plant.log(EventKind.ALARM, "kiln.flue.cold", "Too cold").result()
    wait_until(lambda: page.evaluate("plot.data.at(-1).name") == "alarm")
    assert shown(page)[1] > to_ms
    page.get_by_role("button", name="Axis per tag").click()
    settle(page)
    assert page.evaluate("plot.data[1].yaxis") == "y2"
    assert "lanes=tag" in page.url


def test_a_removed_tag_is_plotted_and_an_unknown_one_is_not(page, server):
    page.goto(server.url + YEAR.replace("kiln.mode", "kiln.mode,kiln.gone,kiln.never"))
    row = page.locator("#legend tr", has_text="No longer in the project")
    expect(row.locator(".max")).to_have_text("17.0")
    expect(page.locator("#trouble")).to_contain_text("no number to plot for kiln.never.")


def test_fingers_pinch_and_pan_on_a_phone(page):
    def swipe(*steps):
        for number, xs in enumerate([*steps, []]):
            kind = "touchEnd" if not xs else "touchMove" if number else "touchStart"
            points = [{"x": x, "y": y, "id": finger} for finger, x in enumerate(xs)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    page.set_viewport_size(PHONE)
    touch = page.context.new_cdp_session(page)
    _, y = place(page, T0)
    swipe([180, 240], [150, 270])
    wait_until(lambda: span(page) == pytest.approx(YEAR_MS / 2, rel=0.05))
    to_ms = shown(page)[1]
    swipe([150], [200], [250])
    wait_until(lambda: shown(page)[1] < to_ms - 30 * DAY_MS)
    assert not scrolls_sideways(page)
