"""`scan` and `read`, against a pseudo-terminal and a socket."""

import os
from contextlib import closing

import pytest
import serial
from typer.testing import CliRunner

from scada_web.cli.main import build_cli
from scada_web.core.folder_lock import claim_folder
from scada_web.simulator import ModbusDevice, ModbusTcpBus, SerialBus, Simulator
from scada_web.simulator.models.oven import Trm201
from tests.support.server import write_project

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


def run(command):
    result = CliRunner().invoke(build_cli(), command.split(), catch_exceptions=False)
    return result.exit_code, result.output.strip()


@pytest.fixture
def port():
    bus = SerialBus(ModbusDevice(2, holding={4: 0x4366, 5: 0x6666}), Trm201(2, 20, 1))
    with Simulator() as simulator:
        yield simulator.serve_pty(bus, baud=19200)


def test_scan_finds_the_speed(port):
    scan = f"scan --serial {port} --protocol oven --first 2 --last 2 --timeout 500ms"
    assert run(scan) == (1, "Nothing answered. Check the wiring, the speed and the protocol.")
    assert run(f"{scan} --baud 19200 --baud 38400") == (
        0,
        "oven 2  19200 8N1  ТРМ201 V03.0004  profile: trm201",
    )


def test_read_by_flags(port):
    read = f"read --serial {port} --baud 19200 --address 2"
    code, output = run(f"{read} --ref 40005 --type float32 --count 2")
    assert (code, output.splitlines()[0]) == (1, "holding 4 (40005) = 230.4")
    assert "holding 6 (40007): bad, illegal data address" in output
    assert run(f"{read} --protocol oven --param SP --index 0 --type float24") == (0, "SP[0] = 20.0")


def test_a_busy_port_is_explained(port):
    with serial.Serial(port, exclusive=True):
        for command in ("scan", "read --holding 0"):
            code, output = run(f"{command} --serial {port}")
            assert code == 2
            assert "another program is using it. If that is a running scada-web server" in output


def test_a_project_is_read_unless_a_server_holds_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Simulator() as simulator:
        served = simulator.serve_tcp(ModbusTcpBus(ModbusDevice(1, holding={0: 2304})))
        tags = "{v: {holding: 0, scale: 0.1, unit: V}}"
        device = f"{{line: lan, protocol: modbus-tcp, tags: {tags}}}"
        write_project(
            tmp_path, f"lines: {{lan: {{tcp: '{served.endpoint}'}}}}\ndevices: {{meter: {device}}}"
        )
        for what in ("meter.v", "meter", "--line lan"):
            assert run(f"read {what}") == (0, "meter.v = 230.4 V")
        connections = served.connections
        with closing(claim_folder(tmp_path / "data")):
            for command in ("read meter.v", "scan --line lan"):
                code, output = run(command)
                assert (code, "A running server holds this project" in output) == (2, True)
        assert served.connections == connections


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("scan", "Give one of --line"),
        ("scan --tcp 127.0.0.0/24", "--tcp: '127.0.0.0/24' is not a host"),
        ("scan --serial none --timeout 5", "--timeout: '5' is not a duration"),
        ("scan --serial none --protocol hart", "--protocol: "),
        ("scan --serial none --key colour=red", "--key: there is no key 'colour'"),
        ("scan --serial none --key checksum", "KEY=VALUE"),
        ("scan --serial none --key checksum=maybe", "--checksum: "),
        ("read --serial none --protocol hart --key variable=pv", "hart"),
        ("read --serial none", "nothing to read"),
        ("read --serial none --holding 0 --type real", "--type: "),
        ("read --serial none --holding 0 --address 0", "broadcast"),
    ],
)
def test_mistakes_are_named(command, cause):
    code, output = run(command)
    assert code == 2
    assert cause in output
