import asyncio
import threading

import pytest
from asyncua import ua

from drivers.readings import Quality
from scada_web.acquisition.snapshot import NOT_READ_YET
from scada_web.core.readings import Reading
from scada_web.core.times import to_ms
from scada_web.links.opcua import bridge, limits
from scada_web.links.opcua.status import Code, status
from scada_web.links.opcua.subscription import MonitoredItem
from scada_web.links.opcua.values import UaSample, sample_of
from tests.support.plants.ua_server import Watcher, node, read, watch
from tests.support.server import wait_until


async def names(parent):
    return [each.BrowseName.Name for each in await parent.get_children_descriptions()]


async def test_devices_are_folders_and_tags_are_typed_variables(rig):
    async with rig.session() as client:
        assert await client.get_namespace_index("urn:scada-web:tags") == 2
        assert (await names(client.nodes.objects))[-3:] == ["mixer", "idle", "computed"]
        assert await names(node(client, "mixer")) == ["speed", "level", "jog", "total"]
        speed = await client.nodes.objects.get_child(["2:mixer", "2:speed"])
        assert speed.nodeid.to_string() == "ns=2;s=mixer.speed"
        assert (await speed.get_parent()).nodeid == ua.NodeId("mixer", 2)
        assert (await speed.read_description()).Text == "Speed"
        unit = await (await speed.get_child("0:EngineeringUnits")).read_value()
        assert (unit.DisplayName.Text, unit.UnitId) == ("Hz", 4740186)
        for name, value, kind in [
            ("mixer.speed", 12.5, "Double"),
            ("mixer.level", 40, "Int64"),
            ("mixer.jog", False, "Boolean"),
            ("mixer.total", 2**64 - 1, "UInt64"),
            ("computed.партія", "Б-7", "String"),
        ]:
            variant = (await node(client, name).read_data_value()).Value
            assert (variant.Value, variant.VariantType.name) == (value, kind)
            assert (await node(client, name).read_data_type_as_variant_type()).name == kind
        stamped = await node(client, "computed.spare").read_data_value()
        assert to_ms(stamped.SourceTimestamp) == rig.plant.snapshot["computed.spare"].time_ms
        assert await read(client, "mixer.nothing") == (None, "BadNodeIdUnknown")
        value, code = await read(client, "idle.flow")
        assert (value, code[:3]) == (None, "Bad")


async def test_a_long_folder_comes_in_pages(rig, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RESULTS_PER_REPLY", 1)
    async with rig.session() as client:
        assert await names(node(client, "mixer")) == ["speed", "level", "jog", "total"]


@pytest.mark.parametrize(
    ("reading", "value", "code"),
    [
        (Reading(0, Quality.GOOD, 5), 0, "Good"),
        (Reading(0, Quality.STALE, 5, "no reply"), 0, "UncertainNoCommunicationLastUsableValue"),
        (Reading(None, Quality.STALE, None, "no reply"), None, "BadNoCommunication"),
        (NOT_READ_YET, None, "BadWaitingForInitialData"),
        (Reading(None, Quality.BAD, 5, "open circuit"), None, "Bad"),
    ],
)
def test_quality_is_a_status_code(reading, value, code):
    sample = sample_of(reading)
    assert (sample.value, status(sample.code).name) == (value, code)


async def test_a_deadband_hides_small_changes_but_never_one_of_quality(rig):
    async with rig.session() as client:
        watcher = await watch(client, "mixer.level", deadband=10)
        assert await watcher.next() == (40, "Good")
        rig.mixer.holding[1] = 45
        wait_until(lambda: rig.plant.snapshot["mixer.level"].value == 45)
        await asyncio.sleep(0.25)
        rig.mixer.holding[1] = 51
        assert await watcher.next() == (51, "Good")
        rig.mixer.holding[1] = 0x8000
        assert await watcher.next() == (None, "Bad")
        rig.mixer.holding[1] = 40
        assert await watcher.next() == (40, "Good")
        rig.edit("    title: Big mixer\n", "    title: Big mixer\n    enabled: false\n")
        assert await watcher.next() == (40, "UncertainNoCommunicationLastUsableValue")
        rig.edit()
        await watcher.until(40, "Good")


async def test_a_session_follows_changes_of_the_project(rig):
    async with rig.session() as client:
        watcher = await watch(client, "computed.spare")
        assert await watcher.next() == (1, "Good")
        rig.edit("spare: {type: int, initial: 1}", "other: {type: float, initial: 2.5}")
        assert await watcher.next() == (None, "BadNodeIdUnknown")
        assert sorted(await names(node(client, "computed"))) == ["other", "партія"]
        assert await read(client, "computed.other") == (2.5, "Good")
        rig.edit()
        await watcher.until(1, "Good")


async def test_values_do_not_stay_good_while_the_plant_is_stalled(rig, monkeypatch):
    carry_on = threading.Event()

    def stall(_batch):
        carry_on.wait(30)

    async with rig.session() as client:
        watcher = await watch(client, "mixer.speed")
        assert await watcher.next() == (12.5, "Good")
        monkeypatch.setattr(bridge, "STALLED_AFTER_S", 0.3)
        rig.plant.snapshot.listen(stall)
        try:
            assert await watcher.next() == (12.5, "UncertainLastUsableValue")
            assert await read(client, "mixer.speed") == (None, "BadNoCommunication")
        finally:
            carry_on.set()
            rig.plant.snapshot.stop_listening(stall)
        assert await watcher.next() == (12.5, "Good")


async def test_changes_that_do_not_fit_one_message_follow(rig, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RESULTS_PER_REPLY", 1)
    async with rig.session() as client:
        watcher = Watcher()
        subscription = await client.create_subscription(100, watcher)
        tags = ["mixer.speed", "mixer.level", "computed.партія"]
        await subscription.subscribe_data_change([node(client, tag) for tag in tags])
        assert [(await watcher.next())[0] for _ in tags] == [12.5, 40, "Б-7"]


@pytest.mark.parametrize(
    ("discards_oldest", "kept"), [(True, [(2, 0x480), (3, 0)]), (False, [(1, 0), (3, 0x480)])]
)
def test_a_full_queue_keeps_the_newest_value_and_marks_the_loss(discards_oldest, kept):
    item = MonitoredItem("a.b", ua.MonitoringMode.Reporting, ua.TimestampsToReturn.Both)
    item.configure(ua.MonitoringParameters(QueueSize=2, DiscardOldest=discards_oldest), None)
    for value in (1, 2, 2, 3):
        item.offer(UaSample(Code.Good, value))
    assert [(each.value, each.code) for each in item.queue] == kept


async def test_an_operator_writes_with_all_the_checks(rig):
    async with rig.session("operator") as client:
        speed = node(client, "mixer.speed")
        assert ua.AccessLevel.CurrentWrite in await speed.get_user_access_level()
        await speed.write_value(20.5)
        assert rig.mixer.holding[0] == 205
        for name, value, fault in [
            ("mixer.speed", 51.0, ua.uaerrors.BadOutOfRange),
            ("mixer.speed", "20", ua.uaerrors.BadTypeMismatch),
            ("mixer.speed", [1.0], ua.uaerrors.BadEncodingLimitsExceeded),
            ("mixer.level", 1, ua.uaerrors.BadNotWritable),
        ]:
            with pytest.raises(fault):
                await node(client, name).write_value(value)
        assert rig.mixer.holding[0] == 205
        await speed.write_value(12.5)
    admin = rig.server.client("admin")

    def writers():
        return {each["user"] for each in admin.get("/api/v1/events?kinds=write").json()["events"]}

    wait_until(lambda: any(name and name.startswith("operator-") for name in writers()))


async def test_a_write_that_the_device_refuses_is_not_good(rig, monkeypatch):
    monkeypatch.setattr(rig.mixer, "_functions", {1, 3})
    async with rig.session("operator") as client:
        with pytest.raises(ua.uaerrors.BadDeviceFailure):
            await node(client, "mixer.speed").write_value(1.0)
