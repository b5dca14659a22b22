"""History, events and export, by HTTP and by the command, on one archive."""

import subprocess
import sys
from contextlib import ExitStack, closing

import pytest

from drivers.readings import bad
from scada_web.core.database import open_database
from scada_web.core.events import Event, EventKind
from scada_web.historian.archive import Archive
from scada_web.web.downloads import MAX_EXPORTS
from tests.support.archive import T0, batch, csv_rows
from tests.support.ports import free_port
from tests.support.server import running_server, write_project
from tests.support.workbooks import xlsx_rows

PROJECT = """
server: {timezone: Europe/Kyiv}
lines:
  lan: {tcp: "127.0.0.1:%d"}
devices:
  pump:
    line: lan
    protocol: modbus-tcp
    address: 1
    enabled: false
    tags:
      speed: {holding: 0}
      unread: {holding: 1}
"""
MINUTE = "from=2026-01-01T02:00+02:00&to=2026-01-01T02:01"  # with its + unescaped


def past_project(folder):
    write_project(folder, PROJECT % free_port())
    engine = open_database(f"sqlite:///{folder}/data/scada.db")
    with closing(Archive(engine, folder / "data", lambda: T0 + 3000)) as archive:
        archive.record(batch(0, {"pump.speed": -1.5, "стара.лічба": 2**64 - 1}))
        archive.record(batch(1000, {"pump.speed": bad("sensor break")}))
        archive.record(batch(2000, {"pump.speed": 7.0}))
        for n in range(3):
            archive.log(Event(T0 + n, EventKind.ERROR, "pump", f"Lost {n}"))
    engine.dispose()
    return folder


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(past_project(tmp_path_factory.mktemp("project"))) as server:
        yield server


def export(folder, *options):
    program = "from scada_web.cli.main import main; main()"
    command = [sys.executable, "-c", program, "export", "--project", str(folder), *options]
    return subprocess.run(command, capture_output=True)


def test_history(server):
    reply = server.client("viewer").get(f"/api/v1/history?{MINUTE}").json()
    assert (reply["from"], reply["to"]) == ("2026-01-01T00:00:00.000Z", "2026-01-01T00:01:00.000Z")
    assert reply["series"]["pump.speed"] == {
        "time": [f"2026-01-01T00:00:0{n}.000Z" for n in range(4)],
        "value": [-1.5, None, 7.0, None],
        "quality": ["good", "bad", "good", "stale"],
    }
    assert reply["series"]["стара.лічба"]["value"] == [2**64 - 1, None]
    assert reply["series"]["pump.unread"] == {"time": [], "value": [], "quality": []}


def test_events_come_in_pages(server):
    client, address = server.client("viewer"), f"/api/v1/events?{MINUTE}&kind=error&limit=2"
    first = client.get(address).json()
    second = client.get(f"{address}&cursor={first['next']}").json()
    assert [event["message"] for event in first["events"]] == ["Lost 2", "Lost 1"]
    assert second == {
        "events": [
            {
                "id": 1,
                "time": "2026-01-01T00:00:00.000Z",
                "kind": "error",
                "source": "pump",
                "message": "Lost 0",
                "user": None,
            }
        ],
        "next": None,
    }


@pytest.mark.parametrize(
    ("address", "status", "cause"),
    [
        ("history?tags=pump.speed,pump.sped", 404, "pump.sped"),
        ("export.csv?tags=Pump.speed", 404, "Pump.speed"),
        ("history?from=lately", 422, "from: 'lately' is not a time such as"),
        ("export.xlsx?from=01/02/2026", 422, "2 January 2026 or 1 February 2026"),
        ("export.csv?timezone=kyiv", 422, "such as Europe/Kyiv"),
        ("export.csv?every=7min", 422, "must divide a day"),
        ("export.csv?every=1h&last=5", 422, "cannot go with every"),
        ("export.csv?aggregate=max", 422, "needs every"),
        ("export.csv?every=1s&from=1900-01-01&to=2026-01-01", 422, "100,000,000 intervals"),
        ("export.xlsx?every=1s&from=2025-01-01&to=2026-01-01", 422, "too many rows for XLSX"),
        ("history?points=0", 422, "points"),
        ("export.csv?from=2026-02-01&to=2026-01-01", 422, "later than"),
        ("export.csv?last=0", 422, "last"),
        ("export.csv?layout=tall", 422, "layout"),
        ("events?kind=eror", 422, "'eror' is not one of error"),
        ("events?cursor=next", 422, "cursor"),
        ("events.csv?to=13.13.2026", 422, "to:"),
    ],
)
def test_mistakes_are_named(server, address, status, cause):
    reply = server.client("engineer").get(f"/api/v1/{address}")
    assert reply.status_code == status
    assert cause in reply.json()["detail"]


@pytest.mark.parametrize("name", ["export.csv", "events.csv"])
def test_files_are_for_engineers(server, name):
    assert server.client("operator").get(f"/api/v1/{name}").status_code == 403
    reply = server.client("engineer").get(f"/api/v1/{name}")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    assert reply.headers["content-disposition"].startswith("attachment")
    assert reply.text.startswith("time,")


def test_the_command_beside_the_server_gives_the_same_files(server):
    client, folder = server.client("engineer"), server.plant.project.folder
    history = export(folder, "--tags", "стара.лічба", "--to", "2026-01-01 02:01", "--last", "2")
    assert csv_rows(history.stdout.decode()) == [
        ["time", "стара.лічба"],
        ["2026-01-01T02:00:00.000+02:00", "18446744073709551615"],
        ["2026-01-01T02:00:03.000+02:00", "#stale"],
    ]
    assert history.stdout == client.get("/api/v1/export.csv?tags=стара.лічба&last=2").content
    events = export(folder, "--events", "--text", "lost 1")
    assert [row[3] for row in csv_rows(events.stdout.decode())] == ["message", "Lost 1"]
    assert events.stdout == client.get("/api/v1/events.csv?text=lost+1").content


def test_the_command_and_the_route_make_the_same_workbook(server, tmp_path):
    file = tmp_path / "Звіт.XLSX"
    options = {"tags": "pump.speed", "every": "2s", "aggregate": "max", "timezone": "asia/kolkata"}
    options["to"] = "1 Jan 2026 05:31"
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert export(server.plant.project.folder, *flags, "-o", str(file)).stderr == b""
    rows = xlsx_rows(file.read_bytes())
    assert rows[1][1:] == ["UTC+05:30", -1.5, 50]
    client = server.client("engineer")
    assert rows == xlsx_rows(client.get("/api/v1/export.xlsx", params=options).content)
    assert xlsx_rows(client.get("/api/v1/events.xlsx?text=lost+1").content)[1][4] == "Lost 1"


def test_only_a_few_exports_run_at_once_and_one_that_is_dropped_frees_its_turn(server):
    client = server.client("engineer")
    endless = "/api/v1/export.csv?every=1s&from=2023-01-01&to=2026-01-01"
    with ExitStack() as downloads:
        for _ in range(MAX_EXPORTS):
            assert downloads.enter_context(client.stream("GET", endless)).status_code == 200
        refused = client.get("/api/v1/events.csv")
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "10")
    assert any(client.get("/api/v1/events.csv").status_code == 200 for _ in range(30))


def test_a_download_that_fails_midway_breaks(server, monkeypatch):
    def failing(*_):
        yield from ()
        raise OSError("disk failure")

    monkeypatch.setattr("scada_web.historian.export.files.read_windows", failing)
    with pytest.raises(Exception, match="incomplete chunked read"):
        server.client("engineer").get("/api/v1/export.csv")


def test_the_command_with_no_server(tmp_path):
    folder, file = past_project(tmp_path), tmp_path / "out.csv"
    assert export(folder, "--layout", "long", "--output", str(file)).returncode == 0
    written = file.read_bytes()
    assert csv_rows(written.decode())[1][1:] == ["pump.speed", "-1.5", "good"]

    refused = export(folder, "--tags", "pump.sped", "--output", str(file))
    assert (refused.returncode, file.read_bytes()) == (2, written)
    assert refused.stderr.decode().strip() == "no such tag in the project or its archive: pump.sped"


def test_the_command_needs_no_variable_that_only_polling_uses(tmp_path):
    write_project(past_project(tmp_path), PROJECT.replace("127.0.0.1:%d", "${UNSET_ENDPOINT}"))
    rows = csv_rows(export(tmp_path, "--tags", "pump.speed").stdout.decode())
    assert rows[1] == ["2026-01-01T02:00:00.000+02:00", "-1.5"]
