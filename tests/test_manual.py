"""The README and docs/ hang together, and name every command."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from scada_web.cli.main import build_cli

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_every_page_is_reached_from_the_readme():
    reached = [README]
    for page in reached:
        reached += {file for file, _ in links(page) if file in PAGES} - set(reached)
    assert set(reached) == set(PAGES)


def test_every_command_is_listed():
    listed = set(re.findall(r"`([\w-]+)", prose(ROOT / "docs" / "commands.md")))
    assert set(get_command(build_cli()).commands) - listed == set()


def test_every_source_file_that_the_architecture_names_exists():
    named = re.findall(r"`(\w+/[\w/]+\.(?:py|js))`", prose(ROOT / "docs" / "architecture.md"))
    places = [ROOT, ROOT / "scada_web"]
    assert len(named) > 20
    assert [name for name in named if not any((top / name).exists() for top in places)] == []
