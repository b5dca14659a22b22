"""What a release stored must open whole. Add a folder for each new format, and never edit one."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.archive import csv_rows
from tests.support.server import PASSWORD, running_server, wait_until

STORED = sorted(Path(__file__).with_name("stored").iterdir())
HISTORY = [
    ["2026-01-01T02:00:00.000+02:00", "pump.speed", "12.5", "good"],
    ["2026-01-01T02:00:01.000+02:00", "pump.speed", "", "bad"],
    ["2026-01-01T02:00:02.000+02:00", "pump.speed", "-0.1", "good"],
    ["2026-01-01T02:10:03.000+02:00", "pump.speed", "49.9", "good"],  # not yet sealed
]


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_a_stored_project_and_its_database_open_whole(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "project")
    (folder / "data").mkdir()
    with closing(sqlite3.connect(folder / "data/scada.db")) as database:
        database.executescript((folder / "database.sql").read_text(encoding="utf-8"))

    with running_server(folder) as server:
        get = server.client("admin").get
        assert len(server.plant.project.tags) == 11
        assert "main" in [each["name"] for each in get("/api/v1/screens").json()["screens"]]
        assert get("/api/v1/recipes/day").json()["title"] == "Day"
        assert "Shifts" in get("/api/v1/reports").text

        export = get("/api/v1/export.csv?tags=pump.speed&layout=long&to=2026-01-01T00:10:03.000Z")
        assert csv_rows(export.text.lstrip("\ufeff"))[1:] == HISTORY
        writes = get("/api/v1/events?kind=write").json()["events"]
        assert {event["user"] for event in writes} == {"operator1"}

        wait_until(lambda: get("/api/v1/values").json()["values"]["computed.twice"]["value"] == 30)
        [alarm] = get("/api/v1/alarms").json()["alarms"]
        assert (alarm["id"], alarm["acknowledged"]) == ("computed.limit.high", True)

        [user] = get("/api/v1/users").json()["users"]
        assert (user["name"], user["role"], user["areas"]) == ("operator1", "operator", ["Pumps"])
        assert "historian" in get("/api/v1/tokens").text
        signed_in = server.client().post(
            "/sign-in", data={"name": "operator1", "password": PASSWORD}
        )
        assert signed_in.status_code == 303
