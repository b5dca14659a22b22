"""Control characters in a project's texts do not reach a terminal or a log."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from scada_web.cli.main import build_cli
from tests.support.server import write_project

TEXT = "[red]Hot\x1b]0;title\x07\r\nforged"
SPELLED = r"[red]Hot\x1b]0;title\x07\r\nforged"
TAGS = {"heat": {"holding": 0, "description": TEXT, "unit": TEXT}}
DEVICES = {"kiln": {"line": "bus", "protocol": "modbus-rtu", "tags": TAGS}}
LOG_AFTER_A_COMMAND = f"""
import contextlib, logging
from scada_web.cli.main import main
with contextlib.suppress(SystemExit):
    main()
logging.getLogger("scada_web.runtime.plant").warning("%s", {TEXT!r})
"""


@pytest.mark.parametrize(
    ("more", "command"),
    [({}, ["report", "--columns", "kiln.heat:max"]), ({"server": {TEXT: 1}}, ["check"])],
)
def test_a_command_spells_them_out(tmp_path, more, command):
    project = {"lines": {"bus": {"serial": "COM3"}}, "devices": DEVICES, **more}
    write_project(tmp_path, json.dumps(project))
    result = CliRunner().invoke(build_cli(), [*command, "--project", str(tmp_path)], color=True)
    assert SPELLED in result.output
    assert result.output.replace("\n", "").isprintable()


def test_a_log_message_is_one_line():
    command = [sys.executable, "-c", LOG_AFTER_A_COMMAND, "--version"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    assert result.stderr == SPELLED + "\n"
