"""The server as a process: started as the image starts it, refused a second time, and stopped."""

import json
import os
import re
import signal
import socket
import ssl
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.cli._database import project_database
from scada_web.cli.commands.serve import run_server
from scada_web.core.folder_lock import claim_folder
from scada_web.core.times import now_ms
from scada_web.project.problems import ProjectError
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from scada_web.web.server.config import ServerConfig
from tests.support.archive import T0, Bench, batch, stored
from tests.support.peers.https import write_certificate
from tests.support.ports import free_port
from tests.support.server import EMPTY_PROJECT, wait_until, write_project

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

DOCKER = Path(__file__).parents[2] / "deploy" / "docker"
COMMAND = [sys.executable, "-m", "scada_web"]
PROJECT = """
lines: {{lan: {{tcp: "{}"}}}}
devices:
  tank:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 50ms
    tags: {{level: {{holding: 0}}}}
"""


@contextmanager
def started(command, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def address_printed(process):
    line = process.stdout.readline()
    assert line, process.stderr.read()
    return re.search(r"http\S+", line)[0]


def stop(process):
    """Gives its log."""
    process.send_signal(signal.SIGTERM)
    _, log = process.communicate(timeout=30)
    assert (process.returncode, "Traceback" in log, "ERROR" in log) == (0, False, False), log
    return log


def refusal(*arguments):
    done = subprocess.run([*COMMAND, *arguments, "--port", "0"], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, b""), done.stderr
    return done.stderr.decode()


def write_long_history(engine):
    """Its export is larger than the buffers of a socket."""
    tags = [f"old.{number:0150}" for number in range(200)]
    start_ms = now_ms() - T0 - 60_000  # recent, or the server would doubt its clock
    Bench(engine).commit(
        *(batch(start_ms + step, dict.fromkeys(tags, step)) for step in range(400))
    )


def test_sigterm_with_a_viewer_and_a_stalled_download_keeps_the_last_samples(tmp_path):
    tank = ModbusDevice(1, holding={0: 1})
    file, key = write_certificate(tmp_path)
    trust = ssl.create_default_context(cafile=file)
    with Simulator() as simulator:
        write_project(tmp_path, PROJECT.format(simulator.serve_tcp(ModbusTcpBus(tank)).endpoint))
        with project_database(tmp_path) as engine:
            write_long_history(engine)
            token = {"Authorization": f"Bearer {Accounts(engine).create_token('t', Role.ADMIN)}"}
        serve = [
            "serve",
            "--project",
            tmp_path,
            "--port",
            "0",
            "--tls-cert",
            file,
            "--tls-key",
            key,
        ]
        with started([*COMMAND, *serve]) as process:
            address = address_printed(process)
            assert "another scada-web server is using" in refusal(*serve)
            live = f"{address.replace('https', 'wss')}api/v1/stream"
            with (
                httpx.Client(verify=trust, trust_env=False, headers=token, timeout=30) as client,
                client.stream(
                    "GET",
                    f"{address}api/v1/export.csv?layout=long",
                    headers={"Accept-Encoding": "identity"},
                ) as download,
                connect(live, ssl=trust, additional_headers=token, proxy=None) as stream,
            ):
                stream.send('{"subscribe": ["tank.level"]}')
                tank.set("holding", 0, 2)
                wait_until(lambda: '"value":2' in stream.recv(10))
                assert "without TLS" not in stop(process)
                with pytest.raises(httpx.TransportError):  # so nobody takes it for the whole
                    download.read()
                with pytest.raises(ConnectionClosed, match="1012"):
                    wait_until(lambda: "values" not in json.loads(stream.recv(10)))
    with project_database(tmp_path) as engine:
        assert [value for _, value in stored(engine, "tank.level")][-3:] == [1, 2, "stale"]


def test_sigterm_while_the_database_keeps_the_start_waiting(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://scada@127.0.0.1:{silent.getsockname()[1]}/scada"
        write_project(tmp_path, f'archive: {{url: "{url}"}}\n{EMPTY_PROJECT}')
        silent.settimeout(60)
        serve = [*COMMAND, "serve", "--project", tmp_path, "--port", "0"]
        with started(serve) as process, silent.accept()[0]:
            assert stop(process) == ""


def test_a_second_demo_or_simulation_changes_nothing(tmp_path):
    write_project(tmp_path, EMPTY_PROJECT + "# ${DEMO_PLC}\n")
    claims = [claim_folder(tmp_path / "data"), claim_folder(tmp_path / "data/simulation/data")]
    before = set(tmp_path.rglob("*"))
    for command in (["demo"], ["simulate", "--serve"]):
        assert "another scada-web server" in refusal(*command, "--project", tmp_path)
    assert set(tmp_path.rglob("*")) == before
    for claim in claims:
        claim.close()


def test_a_bad_certificate_is_refused_before_the_project_is_touched(tmp_path):
    serve = ["serve", "--project", write_project(tmp_path), "--tls-cert", tmp_path / "absent.pem"]
    assert "--tls-cert: cannot read" in refusal(*serve)
    assert not (tmp_path / "data").exists()


def test_the_images_first_start_on_an_empty_volume_and_its_health_check(tmp_path):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "DATABASE_URL": "sqlite:///named.db",
        "SCADA_PORT": str(free_port()),
        "SCADA_BASE_PATH": "/scada",
        "SCADA_TLS_CERT": "",  # as Compose passes one that is not set
    }

    def health():
        check = [sys.executable, DOCKER / "health.py"]
        return subprocess.run(check, env=environment, capture_output=True, timeout=60).returncode

    entry = [sys.executable, DOCKER / "start.py", "serve"]
    with started(entry, cwd=tmp_path, env=environment) as process:
        assert address_printed(process) == f"http://127.0.0.1:{environment['SCADA_PORT']}/scada/"
        assert health() == 0
        assert "without TLS" not in stop(process)
    assert health() == 1
    assert (tmp_path / "named.db").exists()


def test_listening_beyond_loopback_without_tls_warns(tmp_path, caplog):
    for package in ("scada_web", "drivers"):
        caplog.set_level("INFO", package)  # so that it is put back
    # A socket that is not bound has the address 0.0.0.0, and the missing project ends the start.
    for front, warnings in (
        (ServerConfig(), 1),
        (ServerConfig(tls=ssl.create_default_context()), 0),
    ):
        caplog.clear()
        with socket.socket() as unbound, pytest.raises(ProjectError):
            run_server(tmp_path, unbound, front, print)
        assert caplog.text.count("0.0.0.0 without TLS") == warnings
