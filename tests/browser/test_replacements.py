import pytest
from playwright.sync_api import expect

from scada_web.project.model import CounterLimits
from tests.support.plants.counters import TAG, replaced_in_an_outage
from tests.support.server import running_server, wait_until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(replaced_in_an_outage(tmp_path_factory.mktemp("replaced"))) as running:
        yield running


def test_a_replacement_is_recorded_from_its_note_and_deleted_from_its_tag(server, page):
    def press(name):
        page.get_by_role("button", name=name, exact=True).last.click()

    server.sign_in_page(page, "engineer")
    page.goto(f"{server.url}/reports/view?columns={TAG}:consumption&from=2026-01-01")
    press("Record a replacement")
    expect(page.get_by_role("dialog")).to_contain_text("72050 → 3")
    page.get_by_label("Closing reading").fill("7264")
    page.get_by_label("Opening reading").fill("0")
    press("Record")
    expect(page.get_by_role("dialog")).to_contain_text("cannot follow 72050")
    page.get_by_label("Closing reading").fill("72646,5")
    press("Record")
    expect(page.get_by_role("dialog")).to_contain_text("72646.5 → 0")
    press("Close")
    expect(page.locator("tfoot")).to_contain_text("699.50")

    page.goto(f"{server.url}/devices/meter")
    press("Replacements")
    press("Delete")
    page.get_by_role("dialog", name="Delete the record?").get_by_text("Delete", exact=True).click()
    expect(page.get_by_text("72646.5 → 0")).to_have_count(0)
    page.goto(f"{server.url}/energy?day=2026-01-01")
    expect(page.locator("#notes")).to_contain_text("the counter was reset or replaced")


def test_a_tag_is_marked_as_a_counter_in_its_form(server, page):
    server.sign_in_page(page, "admin")
    page.goto(f"{server.url}/admin/new-computed")
    page.get_by_label("Name", exact=True).fill("twice")
    page.get_by_label("Expression").fill(f"2 * {TAG}")
    page.get_by_label("It only counts up").check()
    page.get_by_label("Max per hour").fill("2,5")
    page.get_by_role("button", name="Save").click()
    tag = wait_until(lambda: server.plant.project.tags.get("computed.twice"))
    assert tag.counter == CounterLimits(max_per_hour=2.5)
    page.wait_for_url(lambda url: "new-computed" not in url)  # Chromium may not close meanwhile
