import csv
import io
from datetime import UTC, datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from drivers.sm160.simulation.device import STORE
from drivers.sm160.simulation.metering import MeteredSm160
from scada_web.core.database import writing
from scada_web.core.times import to_ms
from scada_web.historian.query.gaps import EXPIRED, write_mark
from scada_web.simulator import ModbusTcpBus, Simulator
from tests.support.browser import PHONE, scrolls_sideways
from tests.support.server import running_server, wait_until, write_project

POWER, NIGHT = r"dt$30\import\a\p\AI", r"r$2\fix\import\a\e\AI"
PROJECT = """\
lines:
  gprs: {{tcp: "{endpoint}"}}
devices:
  sub:
    title: "=Hall <b>"
    line: gprs
    protocol: sm160
    password: "12345"
    tags:
      a: {{meter: 24-1, param: '{power}'}}
      b: {{meter: 24-1, param: '{night}'}}
      c: {{meter: 24-2, param: '{power}'}}
"""
DAY = datetime.now(UTC).date() - timedelta(days=2)


class WithAGap(MeteredSm160):
    def file(self, path):
        content = super().file(path)
        if path != f"{STORE}arh_{DAY:%Y%m%d}.xml":
            return content
        return b"".join(each for each in content.splitlines(True) if each[14:18] != b"1200")


def rows_of(server, table):
    reply = server.client("engineer").get(f"/api/v1/energy.csv?day={DAY}&table={table}")
    return list(csv.DictReader(io.StringIO(reply.text)))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    device = WithAGap({"24-1": [POWER, NIGHT], "24-2": [POWER]}, password="12345")
    with Simulator() as simulator:
        endpoint = simulator.serve_tcp(ModbusTcpBus(device)).endpoint
        text = PROJECT.format(endpoint=endpoint, power=POWER, night=NIGHT)
        with running_server(write_project(tmp_path_factory.mktemp("energy"), text)) as running:
            wait_until(lambda: rows_of(running, "days")[DAY.day - 1]["tariff2_kWh"], timeout_s=40)
            yield running


def test_collected_records_are_exported_with_their_gap(server):
    profile, day = rows_of(server, "profile"), rows_of(server, "days")[DAY.day - 1]
    assert [row["time"] for row in profile if not row["total_kWh"]] == [f"{DAY}T11:30:00.000Z"]
    energies = [float(row["total_kWh"] or 0) for row in profile]
    assert float(day["total_kWh"]) == pytest.approx(sum(energies))
    assert float(day["tariff2_kWh"]) == pytest.approx(sum(energies[:14] + energies[46:]))
    assert (day["total_known_percent"], day["tariff2_known_percent"]) == ("97", "100")

    content = server.client("engineer").get(f"/api/v1/energy.xlsx?day={DAY}").content
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("profile")
    assert [row[4] for row in sheet.to_python()[2:]] == [each or "" for each in energies]


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("meter=sub.24-3", 404, "sub.24-1, sub.24-2"),
        ("channel=active-export", 404, "only for active-import"),
        ("day=9999-12-31", 422, "choose one from"),
        ("day=0001-01-01", 422, "choose one from"),
    ],
)
def test_a_wrong_choice_is_explained(server, query, status, words):
    reply = server.client("engineer").get(f"/api/v1/energy.csv?{query}")
    assert (reply.status_code, words in reply.text) == (status, True)


def test_a_viewer_reads_the_page_and_cannot_export(server, page):
    server.sign_in_page(page, "viewer")
    page.goto(server.url)
    page.get_by_role("link", name="Energy", exact=True).click()
    page.get_by_label("Day", exact=True).and_(page.locator("input")).fill(str(DAY))
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#profile rect.missing")).to_have_count(1)
    expect(page.locator("#days tr:has([aria-current])")).to_contain_text("(97%)")
    page.get_by_text("Figures").click()
    expect(page.get_by_role("row", name="11:30\u201312:00")).to_contain_text("no data")
    page.evaluate(Axe().axe_script)
    found = page.evaluate("async () => (await axe.run({ preload: false })).violations")
    assert [each["id"] for each in found if each["impact"] in ("serious", "critical")] == []
    page.set_viewport_size(PHONE)
    assert not scrolls_sideways(page)

    page.get_by_label("Meter").select_option(label="Mercury 230 no. 2 · =Hall <b>")
    expect(page.locator("#days thead")).not_to_contain_text("Tariff")
    expect(page.get_by_role("link", name="CSV")).to_have_count(0)
    assert server.client("viewer").get("/api/v1/energy.csv").status_code == 403


def test_pages_and_files_say_what_retention_has_removed(server, page):
    with writing(server.plant.engine) as connection:
        write_mark(connection, EXPIRED, to_ms(datetime.fromisoformat(f"{DAY}T00:00Z")))
    words, engineer = "have been removed, as archive.retention asks.", server.client("engineer")
    assert engineer.get("/api/v1/energy.csv").headers["X-Expired-Until"] == f"{DAY}T00:00:00.000Z"
    book = CalamineWorkbook.from_filelike(io.BytesIO(engineer.get("/api/v1/energy.xlsx").content))
    assert book.get_sheet_by_name("days").to_python()[-1][0].endswith(words)

    server.sign_in_page(page, "engineer")
    for address in ("/energy", f"/reports/view?columns=sub.a:mean&from={DAY}"):
        page.goto(server.url + address)
        expect(page.get_by_text(words)).to_be_visible()
    page.goto(f"{server.url}/export")
    page.get_by_label("Time range").check()
    page.get_by_role("button", name="Download CSV").click()
    expect(page.get_by_text(words)).to_be_visible()


def test_without_meters_the_page_is_not_in_the_menu(tmp_path):
    with running_server(write_project(tmp_path)) as server:
        viewer = server.signed_in("viewer")
        assert 'href="/energy"' not in viewer.get("/").text
        assert "No meters yet" in viewer.get("/energy").text
