"""The commands that run the server and let people in, as a user runs them."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import zipfile
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path

import httpx
import pytest
from hatchling.builders.wheel import WheelBuilder
from websockets.sync.client import connect

from scada_web.core.times import iso_utc, now_ms
from tests.support.server import EMPTY_PROJECT, PASSWORD, wait_until, write_project

COMMAND = [sys.executable, "-m", "scada_web"]
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def run(*arguments, stdin=b""):
    done = subprocess.run([*COMMAND, *map(str, arguments)], input=stdin, capture_output=True)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


@contextmanager
def started(*arguments, until, stop=signal.SIGTERM):
    """Give what it printed, up to the line with `until`, and a client. It must stop cleanly."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments), "--port", "0"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
    ) as process:
        try:
            printed = ""
            while until not in printed:
                line = process.stdout.readline()
                assert line, process.stderr.read()
                printed += line
            address = re.search(r"http://127\.0\.0\.1:\d+", printed)[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=30) as client:
                yield printed, client
            process.send_signal(stop)
            _, errors = process.communicate(timeout=30)
            assert (process.returncode, "Traceback" in errors) == (0, False), errors
        finally:
            process.kill()


def printed_as(label, printed):
    return re.search(f"{label}: +(.+)", printed)[1]


def sign_in(client, name, password):
    return client.post("/sign-in", data={"name": name, "password": password}).status_code


def assert_mistake(result, cause):
    code, output, errors = result
    assert (code, output) == (2, "")
    assert cause in errors
    assert "Traceback" not in errors


@needs_signals
def test_the_demo_runs_from_a_wheel_with_all_its_pages(tmp_path, monkeypatch):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[2])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    monkeypatch.chdir(tmp_path / "site")  # `python -m` looks here before it finds the checkout
    where = [sys.executable, "-c", "from scada_web.core.assets import STATIC; print(STATIC)"]
    assert subprocess.check_output(where, text=True).startswith(str(tmp_path))
    with started("demo", until="Project:") as (printed, client):
        assert sign_in(client, "admin", printed_as("Password", printed)) == 303
        screens = client.get("/api/v1/screens").json()["screens"]
        seen, waiting = set(), {"/", *(f"/screens/{screen['name']}" for screen in screens)}
        while waiting:
            seen.add(path := waiting.pop())
            reply = client.get(path, follow_redirects=True)
            assert reply.status_code == 200, path
            if "html" in reply.headers["content-type"]:
                waiting |= set(re.findall(r'(?:href|src)="(/[^"?#]*)"', reply.text)) - seen
        assert {"/screens/pump-station", "/admin/doctor", "/energy"} <= seen


def test_version_and_help_load_nothing_heavy():
    assert run("--version") == (0, f"scada-web {version('scada-web')}\n", "")
    command = [sys.executable, "-X", "importtime", "-m", "scada_web", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not re.findall(r"\| +(fastapi|sqlalchemy|numpy|pydantic)$", imports, re.MULTILINE)


@needs_signals
def test_first_start_and_accounts_made_beside_the_server(tmp_path):
    project = ("--project", write_project(tmp_path))
    code, early_token, _ = run("token", "create", "early", "--role", "viewer", *project)
    assert code == 0
    assert re.fullmatch(r"\S+\n", early_token)
    with started("serve", *project, until="/setup") as (printed, client):
        link = re.search(r"\S+/setup\S+", printed)[0]
        assert client.get(link).status_code == 200

        late_token = run("token", "create", "late", "--role", "viewer", *project)[1]
        for token in (early_token, late_token):
            headers = {"Authorization": f"Bearer {token.strip()}"}
            assert client.get("/api/v1/values", headers=headers).json() == {"values": {}}

        add = ("user", "add", "admin", "--role", "admin", "--password-stdin", *project)
        assert run(*add, stdin=f"{PASSWORD}\r\n".encode("utf-8-sig"))[0] == 0
        assert sign_in(client, "admin", PASSWORD) == 303
        assert client.get(link).status_code == 403

        def changes():
            events = client.get("/api/v1/events").json()["events"]
            return [event["message"] for event in events if event["kind"] == "change"]

        assert changes()[:2] == ["Added the user admin as admin", "Added the token late as viewer"]


@needs_signals
def test_the_demo_runs_on_a_temporary_copy_and_stops_with_a_viewer_connected():
    with (
        ExitStack() as outlasting,
        started("demo", until="Project:", stop=signal.SIGINT) as (printed, client),
    ):
        folder = Path(printed_as("Project", printed))
        assert (folder / "scada.yaml").exists()

        def online():
            devices = client.get("/api/v1/status").json()["devices"]
            return {device["state"] for device in devices} == {"online"}

        wait_until(online)
        assert sign_in(client, "admin", printed_as("Password", printed)) == 303
        address = f"ws://{client.base_url.netloc.decode()}/api/v1/stream"
        stream = outlasting.enter_context(connect(address, proxy=None))
        stream.send('{"subscribe": ["plc.inlet_valve"]}')
        assert "plc.inlet_valve" in json.loads(stream.recv(10))["values"]
    assert stream.close_code == 1012
    assert not folder.exists()


@needs_signals
def test_a_demo_folder_keeps_its_history_but_not_its_password(tmp_path):
    demo = ("demo", "--project", tmp_path / "new")
    tag = "plc.pressure_setpoint"
    with started(*demo, until="Project:") as (printed, client):
        old_password = printed_as("Password", printed)
        wait_until(lambda: client.get("/api/v1/values").json()["values"][tag]["value"])
    stopped_at = iso_utc(now_ms())
    code, token, errors = run("token", "create", "reader", "--role", "engineer", *demo[1:])
    assert code == 0, errors
    with started(*demo, until="Project:") as (printed, client):
        assert sign_in(client, "admin", old_password) == 401
        assert sign_in(client, "admin", printed_as("Password", printed)) == 303
        query = {"tags": tag, "layout": "long", "from": "2020-01-01T00:00:00Z", "to": stopped_at}
        headers = {"Authorization": f"Bearer {token.strip()}"}
        assert ",good" in client.get("/api/v1/export.csv", params=query, headers=headers).text


def test_the_demo_leaves_another_project_alone(tmp_path):
    write_project(tmp_path)
    assert_mistake(run("demo", "--project", tmp_path, "--port", 0), "does not hold the demo")
    assert [path.name for path in tmp_path.iterdir()] == ["scada.yaml"]


def test_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        result = run("serve", "--project", write_project(tmp_path), "--port", busy.getsockname()[1])
    assert_mistake(result, "the port is in use")


def test_a_missing_or_broken_project(tmp_path):
    assert_mistake(run("serve", "--project", tmp_path, "--port", 0), "scada.yaml")
    write_project(tmp_path, EMPTY_PROJECT + "colour: red\n")
    assert_mistake(run("serve", "--project", tmp_path, "--port", 0), "scada.yaml:3:")


def test_an_unreachable_database(tmp_path):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        url = f"postgresql://scada:hunter2@127.0.0.1:{refusing.getsockname()[1]}/scada"
        write_project(tmp_path, f'archive: {{url: "{url}"}}\n{EMPTY_PROJECT}')
        result = run("token", "create", "reader", "--role", "viewer", "--project", tmp_path)
    assert_mistake(result, "cannot open the database")
    assert "hunter2" not in result[2]


def test_mistakes_in_adding_a_user(tmp_path):
    add = ("user", "add", "admin", "--project", write_project(tmp_path), "--role")
    assert_mistake(run(*add, "king"), "engineer")
    assert_mistake(run(*add, "admin"), "--password-stdin")
    assert_mistake(run(*add, "admin", "--password-stdin", stdin=b"short\n"), "8 to 256")
    assert_mistake(run(*add, "admin", "--password-stdin", stdin=PASSWORD.encode("utf-16")), "UTF-8")
