"""The command line, on a project with an OPC UA device."""

import pytest
from typer.testing import CliRunner

from scada_web.cli.main import build_cli
from scada_web.engineering.scan.options import ScanOptions, choose_protocols
from scada_web.project.loading.loader import load_project
from tests.support.devices.plc import VARIABLES

PROJECT = """\
lines:
  lan: {{tcp: "127.0.0.1:{port}", timeout: 10s, pause: 2s}}
devices:
  spare: {{line: lan, protocol: opcua}}
  plc:
    line: lan
    protocol: opcua
    server_certificate: {fingerprint}
"""


def run(*arguments):
    return CliRunner().invoke(build_cli(), [str(each) for each in arguments])


@pytest.fixture
def file(tmp_path, plc):
    path = tmp_path / "scada.yaml"
    path.write_text(PROJECT.format(port=plc.port, fingerprint=plc.fingerprint))
    return path


def test_what_is_browsed_can_be_pasted_checked_and_read(file, plc):
    project = ("--project", file.parent)
    listed = run("browse", "plc", *project).stdout
    assert "blob cannot be a tag" in listed
    assert "${HOME} cannot be a tag" in listed
    assert (file.parent / "data" / "opcua-client" / "certificate.der").exists()
    file.write_text(file.read_text() + listed, encoding="utf-8")

    plc.sign_ins.clear()
    assert run("check", *project).exit_code == 0
    assert plc.sign_ins == []

    read = run("read", "plc", *project)
    assert read.exit_code == 0
    lines = read.stdout.splitlines()
    assert {"plc.DB1_Speed = 230.2", "plc.DB1_array_2 = 30", "plc.DB1_text = 'Піч 1'"} <= {*lines}
    assert len(lines) == len(VARIABLES)  # two cannot be tags, and an array makes three
    assert plc.sessions == []


def test_a_server_can_be_browsed_with_no_project(plc):
    listed = run("browse", "--tcp", f"127.0.0.1:{plc.port}", "--under", f"ns={plc.index};s=DB1")
    assert "  int16: {node: 'nsu=urn:plc:program;s=int16', type: int16}  # -2\n" in listed.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Give either"),
        (["plk"], "did you mean"),
        (["spare"], "is not trusted yet"),
        (["plc", "--under", "DB1"], "write a node id"),
        (["plc", "--under", "ns=2;s=absent"], "this node id"),
    ],
)
def test_a_mistake_in_browsing_is_named(file, arguments, cause):
    result = run("browse", *arguments, "--project", file.parent)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_its_line_is_not_scanned(file):
    project = load_project(file.parent)
    with pytest.raises(ValueError, match="no addresses to scan"):
        choose_protocols(ScanOptions(), project.lines["lan"], project.devices.values())
