"""The pages for users, tokens and one's own account, and what a limited operator is offered."""

import pytest
from playwright.sync_api import expect

from scada_web.access.roles import Role
from tests.support.browser import PHONE, open_page, scrolls_sideways
from tests.support.plants.accounts import running_areas, sign_in
from tests.support.server import PASSWORD


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_areas(tmp_path_factory.mktemp("project")) as running:
        yield running


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def test_an_admin_adds_changes_and_removes_a_user(server, page):
    server.sign_in_page(page, "admin")
    page.goto(f"{server.url}/admin/users")
    dialog, row = page.get_by_role("dialog"), page.locator("#users [data-name='Зміна 1']")
    expect(page.locator("#users [data-name=admin] button")).to_have_count(2)  # the last admin

    press(page, "Add a user")
    dialog.get_by_label("Name").fill("Admin")
    dialog.get_by_label("Password").fill(PASSWORD)
    dialog.get_by_label("Role").select_option("operator")
    dialog.get_by_label("Firing").check()
    press(dialog, "Save")
    expect(dialog).to_contain_text("There is already a user")
    dialog.get_by_label("Name").fill("Зміна 1")
    press(dialog, "Save")
    expect(row).to_contain_text("Only in: Firing")

    press(row, "Role and areas: Зміна 1")
    expect(dialog.get_by_label("Firing")).to_be_checked()
    dialog.get_by_label("Role", exact=True).select_option("engineer")
    press(dialog, "Save")
    expect(row).to_contain_text("Engineer")

    press(row, "Reset password: Зміна 1")
    dialog.locator("[name=password]").fill("another good one")
    press(dialog, "Save")
    expect(page.locator("#toasts")).to_contain_text("has a new password")
    sign_in(server, "Зміна 1", "another good one")

    press(row, "Remove: Зміна 1")
    press(dialog, "Remove")
    expect(row).to_have_count(0)

    press(page, "Sign out everywhere: admin")
    press(dialog, "Sign out everywhere")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_a_token_is_copied_once_and_revoked(server, page):
    server.sign_in_page(page, "admin")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"{server.url}/admin/users")
    dialog = page.get_by_role("dialog")
    press(page, "Create a token")
    dialog.get_by_label("Name").fill("historian")
    press(dialog, "Save")
    press(dialog, "Copy")
    expect(dialog).to_contain_text("Copied.")
    program = server.client()
    program.headers["Authorization"] = "Bearer " + page.evaluate("navigator.clipboard.readText()")
    assert program.get("/api/v1/values").status_code == 200
    press(dialog, "Close")
    expect(page.locator("#secret")).to_have_value("")

    press(page, "Revoke: historian")
    press(dialog, "Revoke")
    expect(page.locator("#no-tokens")).to_be_visible()
    assert program.get("/api/v1/values").status_code == 401


def test_a_user_changes_their_password_on_a_phone(server, chromium):
    with open_page(chromium, viewport=PHONE) as page:
        server.sign_in_page(page, "viewer")
        page.goto(f"{server.url}/events")
        page.get_by_role("link", name="Your account").click()
        page.get_by_label("Present password").fill(PASSWORD)
        for field in ("password", "password_again"):
            page.locator(f"[name={field}]").fill("another good one")
        press(page, "Change the password")
        expect(page.get_by_text("Your password is changed")).to_be_visible()
        page.wait_for_load_state()
        assert not scrolls_sideways(page)


def test_pages_offer_nothing_outside_an_operators_areas(server, page):
    server.accounts.add_user("operator1", Role.OPERATOR, PASSWORD, ["mixing"])
    server.sign_in_page(page, "operator")
    refusal = "You may operate only in: mixing."

    page.goto(f"{server.url}/devices/mixer")
    expect(page.locator("#controls button").first).to_be_enabled()
    page.goto(f"{server.url}/devices/kiln")
    expect(page.locator("#controls-refusal")).to_have_text(refusal)
    expect(page.locator("#controls button:enabled")).to_have_count(0)

    page.goto(f"{server.url}/screens/main")
    expect(page.locator("[aria-disabled=true]")).to_have_count(1)
    expect(page.locator("[aria-disabled=true] > title")).to_have_text(refusal)

    page.goto(f"{server.url}/recipes")
    expect(page.get_by_text(refusal)).to_be_visible()

    page.goto(f"{server.url}/alarms")
    expect(page.locator("[data-alarm='mixer.speed.fast'] button")).to_have_count(2)
    expect(page.locator("[data-alarm='kiln.target.hot'] button")).to_have_count(0)
    press(page, "Acknowledge shown")
    expect(page.locator("[data-state=acknowledged]")).to_have_count(1)
    expect(page.locator("#ack-shown")).to_be_disabled()
    expect(page.locator("#alarm-ack")).to_be_hidden()
