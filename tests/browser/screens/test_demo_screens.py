import pytest
from playwright.sync_api import expect

from scada_web.core.assets import DEMO_PROJECT
from scada_web.screens.symbols.equipment import EQUIPMENT
from tests.support.browser import PHONE, WIDE, open_page, scrolls_sideways
from tests.support.plants.screens import running_demo, write_screen

SCREENS = sorted(file.stem for file in (DEMO_PROJECT / "screens").glob("*.yaml"))
UNTIDY_TEXTS = """() => {
  const texts = [...document.querySelectorAll(".screen text")]
    .map((node) => ({ node, words: node.textContent, box: node.getBoundingClientRect() }))
    .filter(({ words, box }) => words && box.width > 0);
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.2 * Math.min(a.height, b.height);
  const within = (a, b) =>
    a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  return texts.flatMap(({ node, words, box }) => [
    // The list shortens long messages on purpose, and a busy machine can raise an alarm.
    words.includes("…") && !node.closest(".symbol-alarm-list") && `cut short: ${words}`,
    !within(box, node.closest(".screen-sheet").getBoundingClientRect()) && `clipped: ${words}`,
    texts.some((other) => other.node !== node && overlap(box, other.box)) && `overlaps: ${words}`,
  ]).filter(Boolean);
}"""
UNTIDY_SCREEN = """
size: [400, 200]
elements:
  one: {symbol: text, at: [20, 20], label: First}
  two: {symbol: text, at: [24, 22], label: Second}
  long: {symbol: text, at: [20, 60], size: [40, 20], label: Far too long}
  low: {symbol: fan, at: [200, 110], label: Fan}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def demo(chromium, folder):
    """Gives a function that opens a screen, as an engineer, and returns the page."""
    with (
        pytest.MonkeyPatch.context() as monkeypatch,
        running_demo(folder, monkeypatch) as (server, _),
        open_page(chromium, reduced_motion="reduce") as page,
    ):
        server.sign_in_page(page, "engineer")

        def show(name):
            page.set_viewport_size(WIDE)
            page.goto(f"{server.url}/screens/{name}")
            expect(page.locator(".screen")).to_be_visible()
            return page

        yield show


@pytest.mark.parametrize("name", SCREENS)
def test_a_demo_screen_is_live_and_tidy_on_a_desk_and_a_phone(demo, name):
    page = demo(name)
    expect(page.locator('.screen [data-quality="good"]').first).to_be_attached()
    expect(page.locator('.screen [data-quality]:not([data-quality="good"])')).to_have_count(0)
    expect(page.locator("#screen-problems")).to_be_hidden()
    assert page.evaluate(UNTIDY_TEXTS) == []

    page.set_viewport_size(PHONE)
    assert page.evaluate(UNTIDY_TEXTS) == []
    assert not scrolls_sideways(page)


def test_untidy_text_is_noticed(demo, folder):
    write_screen(folder, "untidy", UNTIDY_SCREEN)
    page = demo("overview")
    expect(page.get_by_role("link", name="untidy")).to_be_attached()
    found = demo("untidy").evaluate(UNTIDY_TEXTS)
    assert {each.split(":")[0] for each in found} == {"overlaps", "cut short", "clipped"}


def test_the_gallery_draws_each_symbol_under_its_own_name(demo):
    page = demo("symbols")
    for name in EQUIPMENT.keys() - {"pipe"}:
        assert page.locator(f".symbol-{name} .label").all_text_contents() == [name]
