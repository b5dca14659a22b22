"""A drawing's text must not depend on the fonts of the machine that shows it."""

import os
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.browser import launch_chromium, open_page
from tests.support.needs import need_program
from tests.support.plants.screens import write_screen
from tests.support.server import running_server, write_project

SCREEN = """
size: [600, 300]
elements:
  latin: {symbol: text, at: [20, 20], size: [500, 20], label: Discharge pressure, bold: true}
  cyrillic: {symbol: text, at: [20, 50], size: [500, 20], label: "Ґанок, їдальня, об’єкт № 1"}
  units: {symbol: text, at: [20, 80], size: [500, 20], label: "°C m² m³ µS kΩ Δp cos φ ± ≤ ← ↑ → ↓"}
  long: {symbol: text, at: [20, 110], size: [150, 14], label: little lilies fill its little hills}
  fan: {symbol: fan, at: [400, 130], label: Витяжний вентилятор котельні}
  missing: {symbol: number, at: [20, 200], tag: no.such}
"""
TEXTS = """() => {
  const sheet = document.querySelector("[data-element=missing]").closest("svg");
  return [...sheet.querySelectorAll("text")].map((node) =>
    [node.textContent, node.getAttribute("x"), Math.round(node.getComputedTextLength())]);
}"""
FONTCONFIG = """<fontconfig>
  <dir>{folder}</dir><cachedir>{folder}/cache</cachedir>
  <match target="font"><edit name="hintstyle"><const>{hinting}</const></edit></match>
</fontconfig>"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("project"), "lines: {}\ndevices: {}\n")
    write_screen(folder, "texts", SCREEN)
    with running_server(folder) as running:
        yield running


def machine_with_only(family, hinting, folder):
    """Gives the environment of a browser that finds no other font."""
    command = [need_program("fc-match", package="fontconfig"), "--format=%{file}", family]
    folder.mkdir()
    (folder / "only.ttf").symlink_to(subprocess.check_output(command, text=True))
    (folder / "fonts.conf").write_text(FONTCONFIG.format(folder=folder, hinting=hinting))
    return {**os.environ, "FONTCONFIG_FILE": str(folder / "fonts.conf")}


def texts_of(page, url):
    page.goto(url)
    expect(page.locator('.screen [data-element="missing"]')).to_be_attached()
    page.evaluate("document.fonts.ready")
    return page.evaluate(TEXTS)


def test_text_is_the_same_on_every_machine_and_in_the_editor(server, tmp_path):
    drawn = []
    for family, hinting in [("monospace", "hintfull"), ("serif", "hintnone")]:
        environment = machine_with_only(family, hinting, tmp_path / family)
        with launch_chromium(env=environment) as browser, open_page(browser) as page:
            server.sign_in_page(page, "engineer")
            drawn.append(texts_of(page, f"{server.url}/screens/texts"))
            drawn.append(texts_of(page, f"{server.url}/screens/texts/edit"))
    assert any("…" in words for words, *_ in drawn[0])
    assert drawn == [drawn[0]] * 4


def test_nothing_is_measured_before_a_slow_font_has_come(server):
    url = f"{server.url}/screens/texts"
    with launch_chromium() as browser, open_page(browser) as page:
        server.sign_in_page(page, "viewer")
        expected = texts_of(page, url)
        held = []
        page.route("**/font.ttf", lambda route: held.append(route))
        page.reload(wait_until="domcontentloaded")
        expect(page.locator("#connection-state")).to_have_text("Live")
        expect(page.locator(".screen")).to_have_count(0)
        for route in held:
            route.continue_()
        expect(page.locator(".screen")).to_be_visible()
        assert page.evaluate(TEXTS) == expected


def test_a_screen_is_drawn_even_if_the_font_cannot_be_fetched(server):
    with launch_chromium() as browser, open_page(browser) as page:
        server.sign_in_page(page, "viewer")
        page.route("**/font.ttf", lambda route: route.abort())
        assert texts_of(page, f"{server.url}/screens/texts")[0][0] == "Discharge pressure"


def test_the_sign_in_page_has_the_font(server):
    with launch_chromium() as browser, open_page(browser) as page:
        page.goto(f"{server.url}/sign-in")
        script = "async () => [...await document.fonts.ready].map((face) => face.status)"
        assert page.evaluate(script) == ["loaded"]
