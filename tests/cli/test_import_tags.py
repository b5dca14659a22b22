import json

import pytest
from typer.testing import CliRunner

from scada_web.cli.commands.import_tags import app
from scada_web.project.loading.loader import load_project

LIST = "Name;Register;Type;Unit;Label\nOutside;40011;2;°C;air\nMode;40012;uint16;;mode\n"
PROJECT = """\
lines:
  lan: {tcp: "127.0.0.1:5020"}
devices:
  pump:  # by the door
    line: lan
    protocol: modbus-tcp
    tags:
      speed: {holding: 1}
"""


@pytest.fixture
def run(tmp_path):
    def run(*options, text=LIST):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        arguments = [str(tmp_path / "list.csv"), "--project", str(tmp_path), *options]
        return CliRunner().invoke(app, arguments)

    return run


def test_json_needs_no_project_and_changes_nothing(run, tmp_path):
    printed = json.loads(run("--json").stdout)
    keys = ("name", "table", "address", "type", "scale", "unit")
    assert [[tag[key] for key in keys] for tag in printed["tags"]] == [
        ["Mode", "holding", 11, "uint16", 1, ""]
    ]
    assert [problem["line"] for problem in printed["problems"]] == [2]
    assert [path.name for path in tmp_path.iterdir()] == ["list.csv"]


def test_options_overrule_the_guesses(run):
    options = "--json --addresses wire --table input --type 2=int16*0.1 --column label=name"
    tag = json.loads(run(*options.split()).stdout)["tags"][0]
    assert (tag["name"], tag["table"], tag["address"], tag["scale"]) == ("air", "input", 40011, 0.1)


def test_the_table_shows_guesses_and_problems_without_control_characters(run):
    printed = run(text=LIST.replace("air", "\x1b]0;x")).stdout
    assert "Guess, addresses: reference" in printed
    assert "Line 2: unknown type '2'" in printed
    assert "\x1b" not in printed


def test_apply_saves_read_only_tags_once(run, tmp_path):
    (tmp_path / "scada.yaml").write_text(PROJECT)
    options = ("--type", "2=int16*0.1", "--device", "pump", "--apply")
    assert "2 new" in run(*options).stdout
    saved = (tmp_path / "scada.yaml").read_text(encoding="utf-8")
    assert "# by the door" in saved
    assert "writable" not in saved
    assert load_project(tmp_path).tags["pump.Outside"].point.location == "holding 10"
    assert json.loads(run(*options, "--json").stdout)["saved"]["Mode"] == "unchanged"
    assert (tmp_path / "scada.yaml").read_text(encoding="utf-8") == saved


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--apply", "needs --device"),
        ("--apply --device fan", "no device"),
        ("--type 2", "needs two parts"),
        ("--type 2=int17", "cannot be mapped"),
        ("--column 9=name", "no column '9'"),
        ("--column 1=nom", "is not one of"),
        ("--encoding klingon", "unknown encoding"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(run, tmp_path, options, cause):
    (tmp_path / "scada.yaml").write_text(PROJECT)
    result = run(*options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
