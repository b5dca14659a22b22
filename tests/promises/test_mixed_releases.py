"""A site and its centre are upgraded at different times, so either may be the older one."""

from pathlib import Path

import pytest

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.promises.plant import PATIENCE_S
from tests.promises.releases import release_1, working_tree
from tests.support.peers.broker import Broker
from tests.support.plants.sites import write_centre, write_site
from tests.support.server import wait_until


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    old, new = (
        release_1(tmp_path_factory.mktemp("old")),
        working_tree(tmp_path_factory.mktemp("new")),
    )
    return {"old": old, "new": new}


def test_release_1_runs_its_own_code_and_entry_points(versions):
    old = versions["old"]
    program = (
        "import drivers, scada_web; from importlib.metadata import entry_points;"
        "print(drivers.__file__, scada_web.__file__, sep='\\n');"
        "print(*(each.value for each in entry_points(group='scada_web.protocols')))"
    )
    *files, entry_points = old.python("-c", program).splitlines()
    assert [Path(file).parents[1] for file in files] == [old.source] * 2
    assert set(entry_points.split()) == {
        *old.project["entry-points"]["scada_web.protocols"].values()
    }


def open_to_viewers(folder):
    with (folder / "scada.yaml").open("a") as file:
        file.write("server: {public_view: true}\n")
    return folder


def reading(client, tag):
    found = client.post("/api/v1/values", json={"tags": [tag]}).json()["values"][tag]
    return found["value"], found["quality"], found["reason"]


def history(client, tag):
    """Without the gaps, which each end has of its own."""
    series = client.get(f"/api/v1/history?tags={tag}").json()["series"][tag]
    samples = zip(series["time"], series["value"], series["quality"], strict=True)
    return [sample for sample in samples if sample[2] != "stale"]


@pytest.mark.parametrize(("at_site", "at_centre"), [("old", "new"), ("new", "old")])
def test_values_quality_and_history_arrive(versions, at_site, at_centre, tmp_path):
    pump = ModbusDevice(1, holding=dict(enumerate([125, 1, 40, 5])))
    with Broker(tmp_path / "broker") as broker, Simulator() as simulator:
        port = simulator.serve_tcp(ModbusTcpBus(pump))
        site_folder = open_to_viewers(
            write_site(tmp_path / "site", "north", port.endpoint, broker.url)
        )
        centre_folder = open_to_viewers(write_centre(tmp_path / "centre", broker.port, ["north"]))
        with (
            versions[at_centre].serving(centre_folder) as connect_centre,
            versions[at_site].serving(site_folder) as connect_site,
        ):
            site, centre = connect_site(), connect_centre()

            def shows(tag, *expected):
                wait_until(lambda: reading(centre, f"north.{tag}")[:2] == expected, PATIENCE_S)

            def is_copied():
                samples = history(site, "pump.level")
                is_whole = [value for _, value, _ in samples][-2:] == [None, 41]
                return is_whole and history(centre, "north.pump__level") == samples

            shows("pump__speed", 12.5, "good")
            shows("pump__running", True, "good")
            shows("computed__double", 25, "good")
            tags = {tag["id"]: tag for tag in centre.get("/api/v1/tags").json()["tags"]}
            assert tags["north.pump__speed"]["unit"] == "rpm"
            assert tags["north.pump__mode"]["states"] == {"0": "Stopped", "1": "Running"}

            pump.set("holding", 2, 0x8000)
            shows("pump__level", None, "bad")
            assert reading(centre, "north.pump__level") == reading(site, "pump.level")
            pump.set("holding", 2, 41)
            shows("pump__level", 41, "good")
            wait_until(is_copied, PATIENCE_S)

            port.close()
            shows("pump__level", 41, "stale")
