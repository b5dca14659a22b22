import pytest
from playwright.sync_api import expect

from tests.support.plants.control import running_mixer
from tests.support.server import wait_until


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with running_mixer(tmp_path_factory.mktemp("project")) as running:
        yield running


@pytest.fixture
def mixer(plant, page):
    server, mixer = plant
    server.sign_in_page(page, "operator")
    page.goto(f"{server.url}/devices/mixer")
    return mixer


def test_a_viewer_is_told_why_the_controls_are_disabled(plant, page):
    page.goto(f"{plant[0].url}/devices/mixer")
    expect(page.get_by_label("Set: Speed")).to_be_disabled()
    expect(page.locator("#controls-refusal")).to_contain_text("operator")


def test_entering_a_value(page, mixer):
    page.get_by_label("Set: Speed").click()
    dialog, entry = page.get_by_role("dialog"), page.get_by_label("New value")
    entry.fill("51")
    expect(dialog).to_contain_text("The maximum is 50 rpm")
    expect(dialog.get_by_role("button", name="Write")).to_be_disabled()
    entry.fill("21,55")
    entry.press("Enter")
    expect(dialog.locator(".banner.warning")).to_contain_text("Refused: 21.55 lies between")
    entry.fill("21,5")
    expect(dialog.locator(".change strong")).to_have_text(["12.5 rpm", "21.5 rpm"])
    entry.press("Enter")
    expect(page.locator("#toasts")).to_contain_text("Confirmed")
    assert mixer.holding[0] == 215

    page.route("**/write", lambda route: route.abort())
    page.get_by_label("On: Jog").click()
    dialog.get_by_role("button", name="Write").click()
    expect(dialog.locator(".banner.danger")).to_contain_text("Outcome unknown")


def test_a_held_button_runs_until_it_is_let_go_or_the_network_is_lost(page, mixer):
    page.get_by_label("Hold: Jog").hover()
    with page.expect_response(lambda reply: reply.url.endswith("/renew") and reply.ok):
        page.mouse.down()
    wait_until(lambda: mixer.coil[0])
    with page.expect_response("**/release"):
        page.mouse.up()
    wait_until(lambda: not mixer.coil[0])

    page.mouse.down()
    wait_until(lambda: mixer.coil[0])
    page.context.set_offline(True)
    wait_until(lambda: not mixer.coil[0])
    expect(page.get_by_label("Hold: Jog")).to_have_attribute("aria-pressed", "false")
