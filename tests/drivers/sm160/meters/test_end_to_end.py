"""The real server against the simulated SM160, over TCP."""

from datetime import UTC, datetime, timedelta

from drivers.sm160.meters import collector, concentrator
from scada_web.core.times import iso_utc, to_ms
from scada_web.historian import archive
from scada_web.simulator import ModbusTcpBus, Simulator, Sm160Device
from tests.support.archive import T0, stored
from tests.support.devices.meters import LIST, ONE, POWER, TOTAL, TWO, listing, project_text, write
from tests.support.server import running_server, wait_until, write_project

METERS = "/api/v1/admin/devices/hub/meters"
TAG, OTHER = "hub.m24_310879_total_import_kwh", "hub.m101_77_30min_import_kw"


def reading(server, tag, quality, reason=""):
    def look():
        now = server.plant.snapshot[tag]
        return now.quality == quality and reason in (now.reason or "") and now

    return wait_until(look, 30)


def test_from_discovery_through_outages_and_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "COMMIT_PERIOD_S", 0.05)
    monkeypatch.setattr(collector, "BACKFILL_DAYS", 5)
    monkeypatch.setattr(concentrator, "COLLECT_EVERY_S", 0.2)
    monkeypatch.setattr(concentrator, "RETRY_S", 0.2)
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=9)
    moments = [start - timedelta(days=back) for back in (4, 3, 1)]
    moments += [start + timedelta(minutes=minute) for minute in range(9)]
    device = Sm160Device(password="pass-of-the-hub")
    files = device.files
    files[LIST] = listing(ONE, TWO)
    for number in range(4):
        write(files, moments[number], 1, TOTAL, number)
    write(files, start, 2, POWER, 4.5)

    with Simulator() as simulator:
        bus = ModbusTcpBus(device)
        port = simulator.serve_tcp(bus)
        write_project(tmp_path, project_text(port.endpoint))
        with running_server(tmp_path) as server:
            admin = server.client("admin")
            wait_until(lambda: admin.get(METERS).json()["read"])
            titles = [meter["title"] for meter in admin.get(METERS).json()["meters"]]
            assert titles == ["Mercury 203 no. 77", "Mercury 230 no. 310879"]
            assert server.client("engineer").post(METERS, json={}).status_code == 403
            assert admin.post(METERS, json={"add": [[ONE, POWER]]}).status_code == 422
            assert admin.post(METERS, json={"add": [[ONE, TOTAL], [TWO, POWER]]}).status_code == 200
            assert "pass-of-the-hub  # a comment" in (tmp_path / "scada.yaml").read_text("utf-8")
            assert server.plant.project.tags[TAG].unit == "kWh"
            reading(server, TAG, "good")
            live = admin.get(f"/api/v1/values?tags={TAG}").json()["values"][TAG]
            assert (live["value"], live["time"]) == (3, iso_utc(to_ms(start)))

            write(files, moments[4], 1, "EV", 0xA002)
            assert reading(server, TAG, "stale", "the meter does not answer").value == 3
            reading(server, OTHER, "good")
            write(files, moments[5], 1, TOTAL, 5)
            write(files, moments[5], 1, "EV", 0)
            assert reading(server, TAG, "good").value == 5

            port.close()
            assert reading(server, TAG, "stale").time_ms == to_ms(moments[5])
            write(files, moments[6], 1, TOTAL, 6)
            port.open()
            assert reading(server, TAG, "good").value == 6
            wait_until(lambda: admin.get(METERS).json()["days_left"] == 0)

        write(files, moments[7], 1, TOTAL, 7)
        device.file_reads.clear()
        with running_server(tmp_path) as server:
            assert reading(server, TAG, "good").value == 7
            admin, engine = server.client("admin"), server.plant.engine
            assert server.plant.states.load("meters")["hub"]["days"]  # where release 1 has it
            wait_until(lambda: admin.get(METERS).json()["days_left"] == 0)
            trend = admin.get(f"/api/v1/history?tags={TAG}&from=-5d").json()["series"][TAG]
            assert trend["value"][:7] == [0, None, 1, None, 2, None, 3]  # a day apart
            assert admin.post(METERS, json={"remove": [[TWO, POWER]]}).status_code == 200
            assert OTHER not in server.plant.snapshot
            events = admin.get("/api/v1/events?text=Mercury").json()["events"]

            text = (tmp_path / "scada.yaml").read_text("utf-8")
            write_project(tmp_path, text.replace("protocol:", "enabled: false\n    protocol:"))
            assert reading(server, TAG, "stale", "switched off").value == 7
            wait_until(lambda: "switched off" in admin.get(METERS).json()["trouble"])
            assert len(admin.get(METERS).json()["meters"]) == 2

    assert stored(engine, TAG) == [
        (to_ms(moments[number]) - T0, "stale" if number == 4 else number) for number in range(8)
    ]
    assert [(event["kind"], event["time"]) for event in events] == [
        ("recovery", iso_utc(to_ms(moments[5]))),
        ("error", iso_utc(to_ms(moments[4]))),
    ]
    assert not [read for read in device.file_reads if f"{moments[0]:%Y%m%d}" in read.path]
    engine.dispose()
