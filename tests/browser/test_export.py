"""The export page's choices."""

from playwright.sync_api import expect

from tests.support.workbooks import xlsx_rows


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_bytes()


def test_the_buttons_wait_for_the_script_and_then_give_what_was_chosen(page, panel):
    panel.server.sign_in_page(page, "engineer")
    held = []
    page.route("**/pages/export.js*", lambda route: held.append(route))
    with page.expect_request("**/pages/export.js*"):
        page.goto(f"{panel.server.url}/export", wait_until="commit")
    for name in "Download CSV", "Download events":
        expect(page.get_by_role("button", name=name)).to_be_disabled()
    held[0].continue_()

    form = page.locator("#values")
    page.get_by_label("mixer.speed").check()
    page.locator('[name="format"]').select_option("xlsx")
    page.get_by_label("Time zone").select_option("Asia/Tokyo")
    form.get_by_label("Time range").check()
    form.get_by_label("From", exact=True).fill("-2h")
    form.get_by_label("Resample").select_option("1h")
    form.get_by_label("Value of an interval").select_option("max")
    rows = xlsx_rows(downloaded(page, "Download XLSX"))
    assert rows[0] == ["time", "utc_offset", "mixer.speed max", "mixer.speed good_percent"]
    assert rows[1][1] == "UTC+09:00"

    page.locator('[name="format"]').select_option("excel-comma")
    assert downloaded(page, "Download events").decode().startswith("\ufefftime;ms;utc_offset;kind")
    form.get_by_label("From", exact=True).fill("01/02/2026")
    form.get_by_role("button").click()
    expect(form.locator(".banner.danger")).to_contain_text("2 January 2026 or 1 February 2026")
