"""A meter that was replaced during an outage, through reports, energy and exports."""

import csv
import io

import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from scada_web.cli.commands.export import app as export_command
from scada_web.core.database import open_database
from scada_web.historian.backup.create import create_backup
from scada_web.historian.backup.location import database_url
from scada_web.historian.backup.restore import restore_backup
from tests.support.plants.counters import TAG, replaced_in_an_outage
from tests.support.server import running_server, wait_until, write_project

PATH, DAY = "/api/v1/replacements", "2026-01-01"
RECORD = {"tag": TAG, "time": "2026-01-01T03:14:00.000Z", "closing": 72_646.5, "opening": 0}
RESET = "the counter was reset or replaced"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(replaced_in_an_outage(tmp_path_factory.mktemp("replaced"))) as running:
        yield running


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def figures(client, tag=TAG):
    """The day's use, on which all three must agree, and its notes."""
    report = client.get(f"/api/v1/report?columns={tag}:consumption&from={DAY}").json()
    energy = rows(client.get(f"/api/v1/energy.csv?meter={tag}&day={DAY}").text)[0]
    export = f"/api/v1/export.csv?tags={tag}&from={DAY}&to=2026-01-02&aggregate=consumption"
    (day,) = rows(client.get(f"{export}&every=1d&layout=long").text)
    short = rows(client.get(f"{export}&every=30s&layout=long").text)
    used = report["total"]["cells"][0]["value"]
    assert float(energy["total_kWh"]) == float(day["value"]) == used
    assert round(sum(float(row["value"] or 0) for row in short), 6) == used
    return used, energy["notes"], int(energy["total_known_percent"])


def test_only_what_is_certain_is_counted_until_the_replacement_is_recorded(server):
    client = server.client("engineer")
    assert figures(client) == (100, RESET, 2)
    listed = f"{PATH}?tag={TAG}&from={DAY}&to=2026-01-02"
    (doubt,) = client.get(listed).json()["doubts"]
    assert doubt["before"] == {"time": "2026-01-01T00:15:00.000Z", "value": 72_050}
    assert doubt["after"] == {"time": "2026-01-01T03:15:00.000Z", "value": 3}

    assert client.post(PATH, json=RECORD).status_code == 201
    assert figures(client) == (
        699.5,
        "the meter was replaced, and its recorded readings were used",
        14,
    )
    assert client.get(listed).json() == {"replacements": [RECORD], "doubts": []}
    assert "already recorded" in client.post(PATH, json=RECORD).text

    which = {"tag": TAG, "time": RECORD["time"]}
    assert [client.delete(PATH, params=which).status_code for _ in range(2)] == [200, 404]
    assert figures(client) == (100, RESET, 2)

    def audited():
        return client.get(f"/api/v1/events?source={TAG}&kind=change").json()["events"]

    wait_until(lambda: len(audited()) == 2)
    assert all(
        "closing 72646.5, opening 0" in each["message"] and each["user"] for each in audited()
    )


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"closing": 72_000}, 422, "cannot follow 72050, read at 2026-01-01 00:15:00"),
        ({"closing": 97_264}, 422, "cannot follow 72050"),
        ({"closing": 726_465}, 422, "rolls over at 100000"),
        ({"opening": 30}, 422, "cannot lead to 3, read at 2026-01-01 03:15:00"),
        ({"closing": 0, "opening": 72_646.5}, 422, "cannot follow"),
        ({"time": "2026-01-01 03:25"}, 422, "cannot follow"),
        ({"time": "2026-01-01 00:05:30"}, 422, "cannot"),
        ({"time": "2025-12-31 03:00"}, 422, "no reading before"),
        ({"time": "2999-01-01"}, 422, "in the future"),
        ({"time": "soon"}, 422, "time: "),
        ({"closing": "1"}, 422, "closing"),
        ({"tag": "meter.pump"}, 422, "only a number"),
        ({"tag": "meter.none"}, 404, "no tag"),
    ],
)
def test_a_plain_mistake_is_refused(server, change, status, words):
    client = server.client("engineer")
    reply = client.post(PATH, json=RECORD | change)
    assert reply.status_code == status
    assert words in reply.text
    assert client.get(f"{PATH}?tag={TAG}").json()["replacements"] == []


def test_the_workbook_and_the_command_agree(server):
    content = server.client("engineer").get(f"/api/v1/energy.xlsx?meter={TAG}&day={DAY}").content
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("months")
    assert sheet.to_python()[2][3:] == [200, 100, 0, RESET]
    options = ["--tags", TAG, "--from", DAY, "--to", "2026-01-02", "--every", "1d"]
    options += ["--aggregate", "consumption", "--project", str(server.plant.project.folder)]
    (day,) = rows(CliRunner().invoke(export_command, options).stdout)
    assert (day[f"{TAG} consumption"], day[f"{TAG} good_percent"]) == ("100.0", "2.08")


def test_a_record_follows_a_backup_and_a_rename(tmp_path):
    first, second = replaced_in_an_outage(tmp_path / "first"), tmp_path / "second"
    with running_server(first) as server:
        assert server.client("engineer").post(PATH, json=RECORD).status_code == 201
    engine = open_database(database_url(first))
    create_backup(first, engine, tmp_path / "backup.zip")
    engine.dispose()
    restore_backup(tmp_path / "backup.zip", second)
    text = (second / "scada.yaml").read_text(encoding="utf-8")
    write_project(second, text.replace("energy: {", "hall: {renamed_from: energy, "))
    with running_server(second) as server:
        client = server.client("engineer")
        wait_until(lambda: client.get(f"{PATH}?tag=meter.hall").json()["replacements"])
        assert figures(client, "meter.hall")[0] == 699.5


@pytest.mark.parametrize(
    ("keys", "used"),
    [
        ("", 100),
        (", max_per_hour: 100000", 100),
        (", max_per_hour: 10", None),
        (", modulus: 72650", 703),
    ],
)
def test_a_columns_own_limits_win_over_the_tags(server, keys, used):
    definition = f"rows: hourly\ncolumns: [{{tag: {TAG}, statistic: consumption{keys}}}]"
    (folder := server.plant.project.folder / "reports").mkdir(exist_ok=True)
    (folder / "own.yaml").write_text(definition, encoding="utf-8")
    report = server.client("engineer").get(f"/api/v1/report?name=own&from={DAY}").json()
    assert report["total"]["cells"][0]["value"] == used
