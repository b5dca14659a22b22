"""A dead line is one alarm, and dead devices are no dead line. Default timeouts, virtual clock."""

import asyncio
import random
from contextlib import asynccontextmanager
from itertools import pairwise

import pytest

from drivers import Cause, LineDown
from scada_web.acquisition.diagnostics.diagnosis import Fault, diagnose
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.notifications.notifier import Notifier
from scada_web.alarms.supervisor import Supervisor, define_alarms
from scada_web.alarms.system_alarms import SystemAlarms
from scada_web.alarms.views import AlarmFilter
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.project.loading.loader import load_project
from tests.alarms.notifications.test_notifier import SavedStates
from tests.support.devices.field import rtu, tcp
from tests.support.devices.rig import Rig
from tests.support.server import write_project
from tests.support.virtual import now, virtual_time

LINE = "server:offline:bus"
SERIAL, SERVER = "serial: /dev/ttyS9", 'tcp: "virtual:502"'


def project_text(count, line=SERIAL, protocol="modbus-rtu", period="1s", blocks=1, keys=None):
    tags = ", ".join(f"r{n}: {{holding: {300 * n}}}" for n in range(1, blocks))
    tags = f"v: {{holding: 1, alarms: {{old: {{quality: stale}}}}}}, {tags}"
    devices = (
        f"  d{n}: {{line: bus, protocol: {protocol}, address: {n}, period: {period}, "
        f"tags: {{{tags}}}, {(keys or {}).get(n, '')}}}\n"
        for n in range(1, count + 1)
    )
    return f"lines: {{bus: {{{line}}}}}\ndevices:\n{''.join(devices)}"


class Field:
    """Devices on a line, behind the real poller and the real alarms."""

    def __init__(self, folder, restored):
        self.folder, self.dead, self.fault, self.reply_s = folder, set(), None, 0.008
        self.rig = Rig(self._respond)
        self.poller = self.rig.poller
        self.engine = AlarmEngine(lambda: round(1000 * now()), restored)
        self.announced = []
        self.engine.listen(lambda each: each.annunciates and self.announced.append(each.alarm.id))
        health = ArchiveHealth(ArchiveState.OK, None, 0)
        alarms = SystemAlarms(self.engine, self.poller, lambda: health, tuple, tuple, lambda: None)
        soon = asyncio.get_running_loop().call_soon
        self.rig.on_event = lambda event: soon(alarms.check_device, event.source)
        self.supervisor = Supervisor(self.engine, self.rig.snapshot, self.poller, alarms)

    def _respond(self, request):
        is_tcp = len(request) == 12
        if self.fault:
            return self.fault(request)
        if request[6 if is_tcp else 0] in self.dead:
            return None
        return [(self.reply_s, (tcp if is_tcp else rtu)(request))]

    async def load(self, text):
        self.project = load_project(write_project(self.folder, text))
        self.supervisor.apply(self.project, define_alarms(self.project))
        await self.poller.apply(self.project)
        self.supervisor.catch_up()

    def listed(self):
        return {alarm.id for alarm in AlarmFilter().select(self.engine.all()) if alarm.active}

    def states(self):
        return {self.poller.device_health(name).state for name in self.project.devices}

    def qualities(self):
        return {self.rig[tag].quality for tag in self.project.tags}

    def faults(self):
        return [each.fault for each in diagnose(self.poller.borrow("bus").monitor.evidence())]

    def longest_gap_s(self, tag, since_s):
        read = [each for each in self.rig.batches if tag in each.tags and not each.flaws]
        times = [since_s, *(t for each in read if (t := each.time_ms / 1000) > since_s), now()]
        return max(after - before for before, after in pairwise(times))


@asynccontextmanager
async def running(folder, text, restored=(), fault=None):
    field = Field(folder, restored)
    field.fault = fault
    await field.load(text)
    task = asyncio.create_task(field.supervisor.run())
    yield field
    task.cancel()
    await field.poller.stop()


def silence(_request):
    return None


def garbage(request):
    return random.Random(request).randbytes(9)


def no_device_behind(request):
    return [(0.9, tcp(request, lambda pdu: bytes([pdu[0] | 0x80, 0x0B])))]


async def assert_one_alarm_until_the_return(field, fault, repair):
    await asyncio.sleep(15)
    assert (field.listed(), field.faults()) == ({LINE}, [fault])
    assert (field.states(), field.qualities()) == ({"offline"}, {"stale"})
    assert field.engine["d2.offline"].state == "suppressed"
    await asyncio.sleep(60)
    assert (field.faults(), field.poller.line_health("bus").warnings) == ([fault], ())
    repair()
    await asyncio.sleep(15)
    assert (field.listed(), field.states(), field.qualities()) == (set(), {"online"}, {"good"})
    assert field.announced == [LINE]
    assert [alarm.id for alarm in field.engine.abnormal()] == [LINE]


@pytest.mark.parametrize(
    ("keys", "cut", "fault"),
    [
        *[({"count": count}, silence, Fault.SILENT_LINE) for count in (2, 3, 12, 32)],
        ({"count": 100, "period": "5s"}, silence, Fault.SILENT_LINE),
        ({"count": 12, "period": "1h"}, silence, Fault.SILENT_LINE),
        ({"count": 32, "period": "1min"}, silence, Fault.SILENT_LINE),
        ({"count": 12, "period": "4s", "blocks": 20}, silence, Fault.SILENT_LINE),
        ({"count": 12}, garbage, Fault.GARBAGE),
        ({"count": 12, "line": SERVER}, silence, Fault.SILENT_SERVER),
        (
            {"count": 12, "line": SERVER, "protocol": "modbus-tcp"},
            no_device_behind,
            Fault.EMPTY_GATEWAY,
        ),
    ],
    ids=lambda each: getattr(each, "__name__", str(each)),
)
@pytest.mark.parametrize("worked_s", [0, 6.3])
@virtual_time
async def test_a_dead_line_is_one_alarm_within_15_s(tmp_path, keys, cut, fault, worked_s):
    async with running(tmp_path, project_text(**keys)) as field:
        if worked_s:
            await asyncio.sleep(worked_s)
        field.fault = cut
        await assert_one_alarm_until_the_return(field, fault, lambda: setattr(field, "fault", None))


@pytest.mark.parametrize(
    ("line", "cause", "wait_s"),
    [
        (SERIAL, Cause.PORT_MISSING, 0),
        (SERVER, Cause.CONNECTION_REFUSED, 0),
        (SERVER, Cause.UNREACHABLE, 3),
    ],
)
@virtual_time
async def test_a_port_that_cannot_be_opened(tmp_path, line, cause, wait_s):
    async def fail(*_):
        await asyncio.sleep(wait_s)
        raise LineDown("it is gone", cause)

    async with running(tmp_path, project_text(12, line)) as field:
        await asyncio.sleep(5)
        wire = field.rig.wire
        wire.open, field.fault = fail, silence
        if not wait_s:
            wire.drop()

        def repair():
            del wire.open
            field.fault = None

        await assert_one_alarm_until_the_return(field, Fault(cause.value), repair)


@pytest.mark.parametrize(
    ("dead", "longest_gap_s"),
    [
        ({1}, 3.1),
        ({1, 2, 3}, 4.6),
        ({2, 7, 12}, 4.6),
        *[(set(range(1, 13)) - {alive}, 11) for alive in (1, 6, 9, 12)],
    ],
    ids=str,
)
@pytest.mark.parametrize("worked_s", [0, 5.5])
@virtual_time
async def test_dead_devices_are_no_dead_line(tmp_path, dead, longest_gap_s, worked_s):
    text = project_text(12).replace(", alarms: {old: {quality: stale}}", "")
    async with running(tmp_path, text) as field:
        if worked_s:
            await asyncio.sleep(worked_s)
        field.dead = dead
        await asyncio.sleep(20 if len(dead) < 11 else 60)
        assert sorted(field.announced) == sorted(f"d{n}.offline" for n in dead)
        await asyncio.sleep(60)
        assert len(field.announced) == len(dead)
        for n in set(range(1, 13)) - dead:
            assert field.longest_gap_s(f"d{n}.v", worked_s) < longest_gap_s + 3 * (not worked_s)
            assert field.longest_gap_s(f"d{n}.v", worked_s + 15) < 2.1


@virtual_time
async def test_slow_devices_are_given_their_time(tmp_path):
    async with running(tmp_path, project_text(12, period="20s")) as field:
        field.reply_s, field.dead = 0.9, {1}
        await asyncio.sleep(60)
        field.dead = set(range(1, 12))
        await asyncio.sleep(120)
        assert field.listed() == {f"d{n}.offline" for n in range(1, 12)}
        assert LINE not in field.announced


@virtual_time
async def test_after_the_return_only_a_new_loss_is_announced(tmp_path):
    async with running(tmp_path, project_text(12)) as field:
        field.dead = {1}
        await asyncio.sleep(20)
        field.engine.acknowledge("d1.offline", "operator")
        field.fault = silence
        await asyncio.sleep(30)
        field.fault, field.dead = None, {1, 5}
        await asyncio.sleep(15)
        assert field.announced == ["d1.offline", LINE, "d5.offline"]
        assert field.listed() == {"d1.offline", "d5.offline"}
        assert field.engine["d1.offline"].state == "acknowledged"


@pytest.mark.parametrize("count", [2, 12])
@pytest.mark.parametrize(("down_s", "up_s"), [(20, 2), (20, 8), (6, 3), (3, 3), (14, 1.5)])
@virtual_time
async def test_a_line_that_flaps_never_blames_a_device(tmp_path, count, down_s, up_s):
    async with running(tmp_path, project_text(count)) as field:
        await asyncio.sleep(3)
        for _ in range(8):
            field.fault = silence
            await asyncio.sleep(down_s)
            field.fault = None
            await asyncio.sleep(up_s)
        await asyncio.sleep(15)
        assert set(field.announced) <= {LINE}
        assert field.listed() == set()
        if (down_s, up_s) == (20, 2):
            assert field.announced == [LINE]


@virtual_time
async def test_a_line_with_one_device_keeps_that_devices_alarm(tmp_path):
    async with running(tmp_path, project_text(2, keys={2: "enabled: false"})) as field:
        await asyncio.sleep(3)
        field.fault = silence
        await asyncio.sleep(7)
        assert [each for each in field.announced if "offline" in each] == ["d1.offline"]


@virtual_time
async def test_an_overload_ends_with_the_line(tmp_path):
    async with running(tmp_path, project_text(12, period="50ms")) as field:
        await asyncio.sleep(12)
        assert field.listed() == {"server:overload:bus"}
        field.fault = silence
        await asyncio.sleep(15)
        assert field.listed() == {LINE}


@virtual_time
async def test_an_edit_and_a_restart_do_not_announce_it_again(tmp_path):
    async with running(tmp_path, project_text(4), fault=silence) as field:
        await asyncio.sleep(15)
        field.engine.acknowledge(LINE, "operator")
        await field.load(project_text(5, f"{SERIAL}, baud: 19200"))
        await asyncio.sleep(30)
        assert field.announced == [LINE]
    async with running(tmp_path, project_text(5), field.engine.abnormal(), silence) as field:
        await asyncio.sleep(30)
        assert field.engine[LINE].state == "acknowledged"
        field.fault = None
        await asyncio.sleep(10)
        assert (field.announced, field.engine.abnormal()) == ([], [])


@virtual_time
async def test_it_reaches_all_who_would_get_the_devices_alarms(tmp_path, monkeypatch):
    keys = {
        1: "area: Yard, offline_priority: low",
        2: "area: Hall, offline_priority: critical",
        3: "area: Roof, offline_priority: none",
    }
    rules = {"yard": "areas: [yard], min_priority: low", "roof": "areas: [Roof]"}
    rules |= {"hall": "areas: [Hall]", "chief": "min_priority: critical"}
    text = project_text(4, keys=keys) + "notifications:\n"
    text += "".join(f'  {n}: {{urls: ["json://{n}.invalid"], {k}}}\n' for n, k in rules.items())
    sent = []

    async def send(url, _notification):
        sent.append(url.removeprefix("json://").removesuffix(".invalid"))

    monkeypatch.setattr("scada_web.alarms.notifications.targets.send", send)
    async with running(tmp_path, text, fault=silence) as field:
        notifier = Notifier(lambda: field.project, field.engine, SavedStates(), print, lambda: 0)
        await asyncio.sleep(15)
        for _ in range(2):
            await asyncio.gather(*notifier.tick())
            await asyncio.sleep(30)
        assert sorted(sent) == ["chief", "hall", "yard"]
        alarm = field.engine[LINE]
        assert (alarm.priority, alarm.areas) == ("critical", ("Hall", "Yard"))
        assert AlarmFilter(area="Yard").select([alarm]) == [alarm]
        assert alarm.detail.startswith("Nothing answers on this line. Check the cable")


@virtual_time
async def test_a_device_that_answers_with_no_fresh_value_is_not_online(tmp_path):
    async with running(tmp_path, project_text(1)) as field:
        await asyncio.sleep(2)
        field.fault = lambda request: rtu(request, lambda _: b"\x83\x06")
        await asyncio.sleep(5)
        health = field.poller.device_health("d1")
        assert (health.state, "busy" in health.reason) == ("stale", True)
        assert field.listed() == {"d1.v.old"}
