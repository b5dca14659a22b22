"""An SM160 on a socket, behind the real server and the command line."""

import time
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from scada_web.cli.main import build_cli
from scada_web.engineering.scan.options import possible_protocols
from scada_web.project.loading.loader import load_project
from scada_web.project.problems import ProjectError
from scada_web.simulator import ModbusTcpBus, SerialBus, Simulator, Sm160Device
from tests.support.server import running_server, wait_until, write_project

SECRET = "s3cret-w0rd"
DEVICE = "/api/v1/admin/devices/meters"
CONTENT = bytes(range(256)) * 200 + b"\r\n"
PROJECT = """
server: {allow_writes: true}
lines:
  gprs: {tcp: "127.0.0.1:%d", timeout: 5s}
devices:
  meters:
    line: gprs
    protocol: sm160
    password: %s
    tags:
      clock: {writable: true}
      clock_offset: {writable: {min: -60, max: 60}}
      nudge: {item: clock_correction, writable: true}
"""
PLAIN = "lines:\n  gprs: {%s}\ndevices:\n  meters: {line: gprs, protocol: sm160, %s}\n"


def concentrator():
    device = Sm160Device(password=SECRET)
    device.contacts, device.files["/f"] = 2, CONTENT
    return device


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    device = concentrator()
    with Simulator() as simulator:
        port = simulator.serve_tcp(ModbusTcpBus(device)).port
        folder = write_project(tmp_path_factory.mktemp("sm160"), PROJECT % (port, SECRET))
        with running_server(folder) as server:
            api = server.client("admin")
            wait_until(lambda: api.get("/api/v1/values").json()["values"]["meters.di2"]["value"])
            yield SimpleNamespace(device=device, folder=folder, api=api)


def fetch(folder, *arguments):
    return CliRunner().invoke(build_cli(), ["sm160", "fetch", *arguments, "--project", str(folder)])


def test_one_line_gives_the_clock_and_the_contacts(tmp_path, monkeypatch):
    monkeypatch.setenv("SM160_PASSWORD", SECRET)
    keys = 'address: 255, user: root, password: "${SM160_PASSWORD}"'
    project = load_project(write_project(tmp_path, PLAIN % ("serial: COM3", keys)))
    tags = project.devices["meters"].tags
    assert list(tags) == ["clock", "clock_offset", *(f"di{n}" for n in range(1, 7))]
    assert not any(tag.writable for tag in tags.values())
    assert SECRET not in repr(project)


def test_a_mistyped_password_line_is_not_quoted(tmp_path):
    with pytest.raises(ProjectError, match="password") as caught:
        load_project(write_project(tmp_path, PLAIN % ("serial: COM3", f"password:{SECRET}")))
    assert SECRET not in str(caught.value)


def test_writes_to_a_moving_clock_are_confirmed(site):
    def write(tag, value):
        return site.api.post(f"/api/v1/tags/meters.{tag}/write", json={"value": value}).status_code

    assert write("clock", 1_700_000_000) == 200
    assert site.device.time_ms / 1000 == pytest.approx(1_700_000_000, abs=30)
    assert write("clock_offset", 0) == 200
    assert site.device.time_ms / 1000 == pytest.approx(time.time(), abs=10)
    assert write("nudge", -83.29) == 200
    assert site.device.correction_us == pytest.approx(-83_290_000, abs=100_000)
    assert write("nudge", 2101) == write("clock_offset", 61) == 422


@pytest.mark.parametrize("sent", [{}, {"password": ""}])
def test_the_password_is_never_sent_back_and_is_kept_if_left_empty(site, sent):
    entry = site.api.get(DEVICE).json()
    assert "password" not in entry["values"]
    entry["values"] |= {"title": f"Meters {len(sent)}", **sent}
    saved = site.api.put(DEVICE, json=entry)
    assert saved.status_code == 200
    assert SECRET in (site.folder / "scada.yaml").read_text(encoding="utf-8")
    trial = site.api.post("/api/v1/admin/test", json={"name": "meters", "values": entry["values"]})
    assert {tag["reading"]["quality"] for tag in trial.json()["tags"]} == {"good"}
    pages = ["/api/v1/events", "/admin", "/admin/devices/meters", "/devices/meters"]
    for reply in (saved, trial, *map(site.api.get, pages)):
        assert reply.status_code == 200
        assert SECRET not in reply.text


def test_testing_a_wrong_password_tries_it_once(site):
    values = site.api.get(DEVICE).json()["values"] | {"password": "not-that"}
    for _ in range(3):
        trial = site.api.post("/api/v1/admin/test", json={"name": "meters", "values": values})
        assert "refused the password" in trial.json()["tags"][0]["reading"]["reason"]
    assert site.device.refused_sign_ins == 1


def test_fetch_gives_the_exact_bytes_beside_a_server(site):
    result = fetch(site.folder, "meters", "/f")
    assert (result.exit_code, result.stdout_bytes) == (0, CONTENT)


@pytest.mark.parametrize(
    ("device", "path", "cause"),
    [("meters", "/none", "the SM160 answered"), ("meter", "/f", "did you mean")],
)
def test_a_failed_fetch_writes_only_its_cause(site, device, path, cause):
    result = fetch(site.folder, device, path)
    assert (result.exit_code, result.stdout_bytes) == (2, b"")
    assert cause in result.stderr


def test_fetch_over_a_serial_port(tmp_path):
    pytest.importorskip("pty")
    with Simulator() as simulator:
        line = f"serial: {simulator.serve_pty(SerialBus(concentrator()))}, baud: 115200"
        folder = write_project(tmp_path, PLAIN % (line, f"password: {SECRET}"))
        assert fetch(folder, "meters", "/f").stdout_bytes == CONTENT


def test_a_scan_keeps_to_the_framing_of_its_line(site):
    project = load_project(site.folder)
    assert possible_protocols(project.lines["gprs"], project.devices.values()) == ("modbus-tcp",)


def test_a_refused_password_puts_the_device_offline_and_breaks_no_page(tmp_path):
    device = concentrator()
    with Simulator() as simulator:
        line = f'tcp: "127.0.0.1:{simulator.serve_tcp(ModbusTcpBus(device)).port}"'
        with running_server(write_project(tmp_path, PLAIN % (line, "password: bad"))) as server:
            api = server.client("admin")
            wait_until(lambda: "offline: it refused the password" in api.get("/api/v1/events").text)
            for page in ("/admin", "/admin/check", "/admin/history/1"):
                reply = api.get(page)
                assert (reply.status_code, "password: bad" in reply.text) == (200, False)
    assert device.refused_sign_ins == 1


def test_its_own_tags_can_be_exported_edited_and_imported(tmp_path):
    folder = write_project(tmp_path / "project", PLAIN % ("serial: COM3", f"password: {SECRET}"))
    file, where = tmp_path / "tags.csv", ["--device", "meters", "--project", str(folder)]
    CliRunner().invoke(build_cli(), ["export-tags", "-o", str(file), *where])
    file.write_bytes(file.read_bytes().replace(b"Contact 1 is closed", b"Door"))
    result = CliRunner().invoke(build_cli(), ["import-tags", str(file), "--apply", *where])
    assert result.exit_code == 0, result.output
    tag = load_project(folder).tags["meters.di1"]
    assert (tag.description, tag.point.item) == ("Door", "di1")
