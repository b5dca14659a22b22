"""A console or a pipe that takes no output holds up nothing."""

import io
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import httpx
import pytest

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.cli._console import QueuedOutput
from scada_web.cli._database import project_database
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.server import wait_until, write_project

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

PROJECT = """
server: {{allow_writes: true}}
lines: {{lan: {{tcp: "{}", timeout: 10s}}}}
devices:
  plc:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 100ms
    tags: {{level: {{holding: 0}}, horn: {{coil: 0, writable: true}}}}
"""
NOISE = """
import logging, sys, threading, warnings
from scada_web.cli.commands.serve import prepare_process

prepare_process()
for number in range(300):
    print("x" * 5000)
    logging.getLogger("library").warning("x" * 5000)
    warnings.warn(f"number {number}")
    logging.getLogger("library").error("failed", exc_info=ValueError(number))
thread = threading.Thread(target=lambda: 1 / 0)
thread.start()
thread.join()
sys.exit("the end")
"""


class Paused(io.RawIOBase):
    def __init__(self):
        self.resumed, self.taken = threading.Event(), b""

    def write(self, data):
        self.resumed.wait()
        self.taken += data[:700]
        return len(data[:700])


def test_lines_past_the_limit_are_counted_and_said_where_they_are_missing():
    console = Paused()
    output = QueuedOutput(console)
    lines = [b"%999d" % number for number in range(5000)]
    for line in lines:
        output.write(line + b"\n")
    console.resumed.set()
    output.drain(60)
    output.write(b"after\n")
    output.drain(60)
    *kept, note, after = console.taken.splitlines()
    assert 500 < len(kept) < 1100
    assert (kept, after) == (lines[: len(kept)], b"after")
    assert note.endswith(b"took no output: %d" % (len(lines) - len(kept)))


def test_no_kind_of_output_waits_for_a_full_pipe():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", NOISE], **pipes) as process:
        try:
            assert process.wait(60) == 1
        finally:
            process.kill()


def test_every_kind_of_output_arrives_when_it_is_read():
    script = NOISE.replace("300", "1")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "x" * 5000 + "\n"
    expected = "WARNING x+\n.*Warning: number 0\n.*ERROR failed\nValueError: 0\n.*by zero\nthe end"
    assert re.search(expected, done.stderr, re.DOTALL)


def paused_terminal(cleanup):
    """What it shows, its other end, and a way to pause it."""
    ours, theirs = os.openpty()
    cleanup.callback(os.close, theirs)
    return cleanup.enter_context(os.fdopen(ours, "rb")), theirs, lambda: os.write(ours, b"\x13")


def full_pipe(cleanup):
    ours, theirs = os.pipe()
    cleanup.callback(os.close, theirs)

    def fill():
        os.set_blocking(theirs, False)
        with suppress(BlockingIOError):
            while True:
                os.write(theirs, b"x")
        os.set_blocking(theirs, True)

    return cleanup.enter_context(os.fdopen(ours, "rb")), theirs, fill


@needs_posix
@pytest.mark.parametrize("console", [paused_terminal, full_pipe])
def test_a_pulse_ends_and_the_server_polls_archives_and_stops(tmp_path, console):
    with ExitStack() as cleanup:
        plc = ModbusDevice(holding={0: 1}, coil={0: 0})
        simulator = cleanup.enter_context(Simulator())
        write_project(tmp_path, PROJECT.format(simulator.serve_tcp(ModbusTcpBus(plc)).endpoint))
        with project_database(tmp_path) as engine:
            token = Accounts(engine).create_token("test", Role.ADMIN)
        shown, end, pause = console(cleanup)
        command = [sys.executable, "-m", "scada_web", "serve", "--project", tmp_path, "--port", "0"]
        process = cleanup.enter_context(subprocess.Popen(command, stdout=end, stderr=end))
        cleanup.callback(process.kill)
        url = next(found for line in shown if (found := re.search(r"http\S+", line.decode())))[0]
        headers = {"Authorization": f"Bearer {token}"}
        client = httpx.Client(base_url=f"{url}api/v1", headers=headers, trust_env=False, timeout=30)
        cleanup.enter_context(client)

        pause()
        assert client.post("tags/plc.horn/pulse", json={"duration_s": 1}).status_code == 200
        wait_until(lambda: not plc.coil[0])
        plc.set("holding", 0, 77)
        wait_until(lambda: 77 in client.get("history").json()["series"]["plc.level"]["value"])
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
