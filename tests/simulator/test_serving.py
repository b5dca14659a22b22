import os
import re
import socket
import subprocess

import pytest

from scada_web.simulator import ModbusDevice, ModbusTcpBus, SerialBus, Simulator
from tests.support.needs import need_program


@pytest.fixture
def simulator():
    with Simulator() as running:
        yield running


@pytest.fixture
def device():
    return ModbusDevice(
        17, holding={0: 1, 1: 2}, input={5: 4143}, coil={0: 1, 1: 0}, discrete={3: 0, 4: 1}
    )


@pytest.fixture(params=["tcp", "rtu"])
def mbpoll(request, simulator, device):
    program = need_program("mbpoll", package="mbpoll")
    if request.param == "tcp":
        link = ["-p", str(simulator.serve_tcp(ModbusTcpBus(device)).port), "127.0.0.1"]
    elif hasattr(os, "openpty"):
        link = ["-m", "rtu", "-P", "none", simulator.serve_pty(SerialBus(device))]
    else:
        pytest.skip("this system has no pseudo-terminals")

    def run(options, written=""):
        command = [program, "-1", "-0", "-o", "5", "-a", "17", *options.split(), *link]
        done = subprocess.run(command + written.split(), capture_output=True, text=True, timeout=20)
        return done.stderr or [int(each) for each in re.findall(r"\]:\s+(\d+)", done.stdout)]

    return run


def test_mbpoll_reads_every_table(mbpoll):
    assert mbpoll("-t 0 -r 0 -c 2") == [1, 0]
    assert mbpoll("-t 1 -r 3 -c 2") == [0, 1]
    assert mbpoll("-t 3 -r 5") == [4143]
    assert mbpoll("-t 4 -r 0 -c 2") == [1, 2]
    assert "Illegal data address" in mbpoll("-t 4 -r 1 -c 2")


def test_mbpoll_writes_with_every_function(mbpoll, device):
    assert mbpoll("-t 4 -r 0", "300 400") == mbpoll("-t 4 -r 1", "500") == []
    assert mbpoll("-t 0 -r 0", "0 0") == mbpoll("-t 0 -r 1", "1") == []
    assert (device.holding, device.coil) == ({0: 300, 1: 500}, {0: 0, 1: 1})


def test_a_closed_port_drops_its_masters_and_comes_back_at_the_same_address(simulator, device):
    port = simulator.serve_tcp(ModbusTcpBus(device))
    address = ("127.0.0.1", port.port)
    for _ in range(2):
        with socket.create_connection(address, timeout=5) as master:
            master.sendall(bytes.fromhex("0001 0000 0006 11 04 0005 0001"))
            assert master.recv(100).endswith((4143).to_bytes(2))
            port.close()
            assert master.recv(100) == b""
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(address, timeout=5)
        port.open()
    assert port.connections == 2
