import re

from typer.testing import CliRunner

from scada_web.cli.commands.project import app


def run(command, folder):
    result = CliRunner().invoke(app, [command, "--project", str(folder)])
    return result.exit_code, result.output


def test_the_starter_project_is_valid_and_has_nothing_to_contact(tmp_path):
    assert run("init", tmp_path / "new")[0] == 0
    assert run("check", tmp_path / "new") == (0, "No problems: 0 lines, 0 devices, 0 tags.\n")


def test_the_starter_projects_examples_are_valid(tmp_path):
    run("init", tmp_path)
    path = tmp_path / "scada.yaml"
    text, link_lines = re.subn(r"(?m)^# (?=links:|  mqtt:|  opcua:)", "", path.read_text())
    assert link_lines == 3
    path.write_text(re.sub(r"(?m)^  # ", "  ", text))
    assert run("check", tmp_path) == (0, "No problems: 2 lines, 3 devices, 15 tags.\n")


def test_init_never_overwrites(tmp_path):
    (tmp_path / "scada.yaml").write_text("mine")
    status, output = run("init", tmp_path)
    assert (status, (tmp_path / "scada.yaml").read_text()) == (2, "mine")
    assert "already exists" in output


def test_check_lists_problems_and_exits_2(tmp_path):
    assert "scada-web init" in run("check", tmp_path)[1]
    (tmp_path / "scada.yaml").write_text("lines:\n  a: {}\n  b: {}\ndevices:\n")
    status, output = run("check", tmp_path)
    assert (status, re.findall(r"(?m)^scada.yaml:(\d): ", output)) == (2, ["2", "3"])
