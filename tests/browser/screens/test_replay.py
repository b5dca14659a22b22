"""Replay of a made-up past, beside a live device."""

import re
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from drivers.readings import bad, collect, stale
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.model import Alarm
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Batch
from scada_web.core.times import iso_utc, now_ms
from scada_web.project.model import Priority
from tests.support.archive import append_transitions
from tests.support.browser import PHONE, scrolls_sideways
from tests.support.plants.panel import HOSTILE, running_panel
from tests.support.plants.screens import write_screen
from tests.support.server import wait_until, write_project

SCREEN = """\
size: [640, 220]
elements:
  speed: {symbol: number, at: [20, 30], tag: mixer.speed}
  target: {symbol: setpoint, at: [20, 120], tag: mixer.level}
  trend: {symbol: trend, at: [240, 20], size: [380, 180], tag: mixer.speed, span: 2min}
  drive: {symbol: motor, at: [140, 20], size: [60, 60], tag: mixer.speed, label: Drive}
"""
SPEEDS = {0: 71.5, 10: 82.5, 20: stale("silent"), 30: bad("broken"), 40: 93.5, 900: stale("off")}


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """Gives the panel, and the time of each second of its past."""
    start_ms = now_ms() // 1000 * 1000 - 3_600_000
    with running_panel(tmp_path_factory.mktemp("project")) as panel:
        plant = panel.server.plant
        text = panel.project_text.replace("holding: 3,", "holding: 3, writable: {min: 0, max: 99},")
        write_project(panel.folder, text.replace("server: {", "server: {allow_writes: true, "))
        wait_until(lambda: plant.project.tags["mixer.level"].writable)
        write_screen(panel.folder, "mixer", SCREEN)
        batches = [
            Batch(("mixer.speed", "mixer.level"), start_ms + 1000 * second, *collect([speed, 55]))
            for second, speed in SPEEDS.items()
        ]
        plant.archive.insert(batches).result()
        clock_ms, seen = start_ms + 10_000, []
        alarms = AlarmEngine(lambda: clock_ms)
        alarms.listen(seen.append)
        fast = Alarm("mixer.speed.fast", "above", Priority.HIGH, "Too fast", tag="mixer.speed")
        alarms.define({fast.id: fast})
        alarms.activate(fast.id, "82.5 rpm")
        clock_ms += 5000
        alarms.clear(fast.id, "over")
        alarms.acknowledge(fast.id, "operator1")
        append_transitions(plant.engine, seen)
        for event in (
            Event(start_ms + 10_000, EventKind.ALARM, fast.id, "Raised: Too fast"),
            Event(start_ms + 40_000, EventKind.WRITE, "mixer.level", HOSTILE, "operator1"),
            Event(start_ms + 45_000, EventKind.WRITE, "other.valve", "Set", "operator1"),
        ):
            plant.archive.log(event).result()
        yield panel, lambda second: iso_utc(start_ms + 1000 * second)


def replay(page, past, second):
    panel, time_of = past
    page.goto(f"{panel.server.url}/screens/mixer?replay={time_of(second)}")
    return page.locator('[data-element="speed"]')


def press(page, name):
    page.get_by_role("button", name=name).click()


def type_time(page, text):
    page.get_by_label("Go to a time").fill(text)
    page.keyboard.press("Enter")


def test_values_qualities_and_alarms_are_those_of_the_moment(page, past):
    _, time_of = past
    speed = replay(page, past, 9)
    expect(speed).to_contain_text("71.5")
    expect(speed.locator(".alarmed")).to_have_count(0)
    press(page, "Forward by 1 s")
    expect(speed).to_contain_text("82.5")
    expect(speed.locator(".alarmed")).to_have_attribute("data-priority", "high")
    expect(page.locator(".replay-alarm")).to_contain_text("Too fast")
    expect(page).to_have_url(re.compile(f"replay={time_of(10)}$"))
    expect(page.locator(".trace")).to_have_attribute("d", re.compile("M.*L"))
    for second, quality in ((25, "stale"), (35, "bad"), (-5, "stale")):
        type_time(page, time_of(second))
        expect(speed).to_have_attribute("data-quality", quality)
        expect(speed).not_to_contain_text("82.5")
    expect(page.locator(".trace")).to_have_attribute("d", "")
    type_time(page, "soon")
    expect(page.locator(".replay [role=alert]")).to_contain_text("'soon'")


def test_events_lead_to_their_moments_and_play_moves_on(page, past):
    page.set_viewport_size(PHONE)
    speed = replay(page, past, 0)
    expect(page.locator(".replay-marks > span")).to_have_count(2)
    press(page, "Next alarm or action")
    expect(speed).to_contain_text("82.5")
    page.get_by_text("Alarms and actions").click()
    press(page, HOSTILE)
    expect(speed).to_contain_text("93.5")
    page.get_by_label("Of the whole plant").check()
    expect(page.locator(".replay-rows button")).to_have_count(3)
    assert not scrolls_sideways(page)
    page.get_by_label("Speed", exact=True).select_option("600")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(speed).to_have_attribute("data-quality", "stale")
    expect(speed).to_contain_text("12.5")  # it has caught up with the live device's history
    expect(page.get_by_role("button", name="Play", exact=True)).to_be_visible()
    page.get_by_label("Time shown").press("Home")
    expect(speed).not_to_contain_text("12.5")


def test_controls_refuse_and_a_late_reply_never_passes_for_live(page, past):
    panel, _ = past
    panel.server.sign_in_page(page, "operator")
    speed = replay(page, past, 9)
    expect(speed).to_contain_text("71.5")
    setpoint = page.locator('[data-element="target"] [role=button]')
    setpoint.press("Enter")
    expect(page.locator("#toasts")).to_contain_text("This is the past")
    expect(page.get_by_role("dialog")).to_have_count(0)

    held = []
    page.route("**/page/replay*", lambda route: held.append(route))
    with page.expect_request("**/page/replay*"):
        press(page, "Forward by 1 s")
    shown_at_once = page.evaluate("""() => {
        document.querySelector(".replay-heading button").click();
        return document.getElementById("screen").textContent;
    }""")
    assert "71.5" not in shown_at_once
    expect(speed).to_contain_text("12.5")
    with page.expect_response("**/api/v1/alarms?at*"):
        held[0].continue_()
    setpoint.press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()
    expect(speed).to_contain_text("12.5")
    expect(page.locator(".replay, .replaying")).to_have_count(0)
    assert "replay" not in page.url


def test_a_faceplate_shows_the_moment_and_has_nothing_to_press(page, past):
    panel, time_of = past
    panel.server.sign_in_page(page, "operator")
    expect(replay(page, past, 10)).to_contain_text("82.5")
    drive = page.locator('[data-element="drive"]')
    with page.expect_request(lambda sent: f"from={time_of(-590)}" in unquote(sent.url)):
        drive.click()
    faceplate = page.get_by_role("dialog")
    moment = page.locator(".replay-time").inner_text()
    for text in (f"The past, not live {moment}", "82.5", "Too fast", "Unacknowledged"):
        expect(faceplate).to_contain_text(text)
    expect(faceplate.locator('.control [data-tag="mixer.level"]')).to_contain_text("55")
    expect(faceplate.get_by_role("button")).to_have_count(1)
    press(faceplate, "Close")

    page.get_by_role("button", name="Replay", exact=True, pressed=True).click()
    drive.click()
    expect(faceplate).to_contain_text("12.5")
    expect(faceplate).not_to_contain_text("The past")
    expect(faceplate.locator(".control button")).not_to_have_count(0)


def test_an_unknown_tag_is_left_out_and_the_future_is_the_latest(past):
    panel, time_of = past
    client = panel.server.client("viewer")
    reply = client.get("/page/replay", params={"at": time_of(10), "tags": "mixer.speed,no.such"})
    assert reply.json()["values"] == {
        "mixer.speed": {"value": 82.5, "quality": "good", "time": time_of(10)}
    }
    future = client.get("/page/replay?at=2999-01-01").json()
    assert future["time"] == future["latest"] < iso_utc(now_ms())
