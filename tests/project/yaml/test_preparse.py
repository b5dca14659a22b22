import subprocess
import sys

import pytest

from scada_web.core.translations import translate
from scada_web.project.store import ProjectStore
from scada_web.project.yaml.document import parse_document
from scada_web.project.yaml.preparse import WORTH_IT_BYTES, head_start
from tests.support.server import EMPTY_PROJECT, write_project

LARGE = "# " + "x" * WORTH_IT_BYTES + "\nserver: {title: Піч}\n" + EMPTY_PROJECT


def parsed_ahead(folder):
    with head_start(folder) as start:
        return start.take()


def test_a_large_file_is_parsed_elsewhere_and_nothing_in_the_project_runs(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    document = parsed_ahead(write_project(tmp_path, LARGE))
    assert document == parse_document("scada.yaml", LARGE)
    assert ProjectStore(tmp_path, parsed=document).document is document


@pytest.mark.parametrize("text", [EMPTY_PROJECT, LARGE + "{"], ids=["small", "broken"])
def test_other_files_are_left_to_the_store(tmp_path, text):
    assert parsed_ahead(write_project(tmp_path, text)) is None


def test_an_edit_meanwhile_counts(tmp_path):
    write_project(tmp_path, LARGE.replace("Піч", "New"))
    store = ProjectStore(tmp_path, parsed=parse_document("scada.yaml", LARGE))
    assert store.project.server.title == "New"


def test_it_starts_before_any_heavy_library_is_imported():
    code = "import sys, scada_web.project.yaml.preparse; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"drivers.api", "pydantic", "sqlalchemy", "babel"}.isdisjoint(imported)


def test_a_problem_found_elsewhere_can_still_be_translated(tmp_path):
    (problem,) = parsed_ahead(write_project(tmp_path, LARGE + "server: {}\n")).problems
    assert "задано двічі" in translate(problem.cause, "uk")
