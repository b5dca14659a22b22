"""Alarms behind the real poller, on the virtual clock."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from drivers import Line
from scada_web.acquisition.computed.engine import ComputedTags
from scada_web.acquisition.polling.poller import Poller
from scada_web.alarms.engine import AlarmEngine, WrongState
from scada_web.alarms.machine import AWAITING, Action, State, next_state
from scada_web.alarms.rate_of_change import SlidingRange
from scada_web.alarms.supervisor import Supervisor, define_alarms
from scada_web.alarms.system_alarms import SystemAlarms
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.project.loading.loader import load_project
from scada_web.project.problems import Problem
from scada_web.project.renames.renaming import Renaming
from tests.support.devices.field import answer, rtu
from tests.support.devices.rig import Rig
from tests.support.server import write_project
from tests.support.virtual import now, virtual_time

PROJECT = """
lines:
  line: {serial: /dev/ttyS9, baud: 115200, timeout: 100ms}
devices:
  room:
    line: line
    protocol: modbus-rtu
    address: 1
    period: 100ms
    tags:
      temp: {holding: 0, scale: 0.1, unit: °C, missing: [0x8000], alarms: {ALARMS}}
      target: {holding: 1, scale: 0.1, missing: [0x8000]}
      word: {holding: 2, states: {8: overheat}, missing: [0x8000], alarms: {WORD}}
"""
HOT = "room.temp.hot"
BAD = 3276.8


class NoStates:
    is_complete = True

    def load(self, _kind):
        return {}


class Room:
    def __init__(self, folder, restored):
        self.folder, self.registers, self.is_alive = folder, [200, 225, 0], True
        self.archive, self.problems = ArchiveHealth(ArchiveState.OK, None, 0), []
        self.rig = rig = Rig(self._respond)
        soon = asyncio.get_running_loop().call_soon
        rig.poller = Poller(
            rig.snapshot,
            lambda event: soon(system_alarms.check_device, event.source),
            self._clock,
            lambda settings: Line(settings, rig.wire),
        )
        self.computed = ComputedTags(rig.snapshot, NoStates(), self._clock, now)
        self.engine, self.seen = AlarmEngine(self._clock, restored), []
        self.engine.listen(self.seen.append)
        self.stuck = []
        system_alarms = SystemAlarms(
            self.engine,
            rig.poller,
            lambda: self.archive,
            lambda: self.problems,
            lambda: self.stuck,
            lambda: None,
        )
        self.supervisor = Supervisor(self.engine, rig.snapshot, rig.poller, system_alarms)

    def _clock(self):
        return round(1000 * now())

    def _respond(self, request):
        if self.is_alive:
            return rtu(request, lambda pdu: answer(pdu, self.registers.__getitem__))
        return None

    async def load(self, alarms="", word="", edit=lambda text: text):
        text = edit(PROJECT.replace("ALARMS", alarms).replace("WORD", word))
        project = load_project(write_project(self.folder, text))
        self.supervisor.apply(project, define_alarms(project))
        self.computed.apply(project)
        await self.rig.poller.apply(project)
        self.supervisor.catch_up()

    async def set(self, temp=None, target=None, word=None, wait_s=0.5):
        """Returns what is not normal after the wait."""
        for address, (value, scale) in enumerate([(temp, 10), (target, 10), (word, 1)]):
            if value is not None:
                self.registers[address] = round(value * scale)
        await asyncio.sleep(wait_s)
        return {alarm.id.rpartition(".")[2]: alarm.state for alarm in self.engine.abnormal()}

    def actions(self):
        return [each.action for each in self.seen]


@asynccontextmanager
async def running(folder, alarms="", restored=(), **options):
    room = Room(folder, restored)
    await room.load(alarms, **options)
    task = asyncio.create_task(room.supervisor.run())
    yield room
    task.cancel()
    await room.rig.poller.stop()


@pytest.mark.parametrize("action", Action)
@pytest.mark.parametrize("state", State)
def test_what_needs_no_acknowledgement_never_awaits_one(state, action):
    assert next_state(state, action, active=True, suppressed=False, needs_ack=False) not in AWAITING


@virtual_time
async def test_ventilation_limits_follow_the_setpoint(tmp_path):
    rules = "low: {below: target - 3, needs_ack: no}, high: {above: target + 2, needs_ack: no}"
    async with running(tmp_path, rules) as room:
        for temp, target, expected in [
            (19.4, 22.5, ["low"]),
            (19.5, 22.5, []),
            (24.5, 22.5, []),
            (24.6, 22.5, ["high"]),
            (18, 22.5, ["low"]),
            (18, 20, []),
        ]:
            assert list(await room.set(temp, target)) == expected


@virtual_time
async def test_one_poll_is_caught_and_waits_for_its_acknowledgement(tmp_path):
    async with running(tmp_path, "hot: {above: 25}") as room:
        await room.set(wait_s=0.55)
        await room.set(30, wait_s=0.1)
        assert await room.set(20) == {"hot": "returned"}
        assert room.rig.good("room.temp").count(30) == 1
        assert room.engine[HOT].detail == "30 °C is above 25 °C"
        room.engine.acknowledge(HOT, "operator1", "door was open")
        assert await room.set() == {}
        assert room.seen[-1][-2:] == (
            "Acknowledged: room.temp is too high (door was open)",
            "operator1",
        )


@virtual_time
async def test_deadband_and_delays(tmp_path):
    rules = "hot: {above: 25.3, deadband: 0.2, on_delay: 5s, off_delay: 2s}"
    async with running(tmp_path, rules) as room:
        for temp, wait_s in [(26, 4), (25.2, 1), (26, 4.5)]:
            assert await room.set(temp, wait_s=wait_s) == {}
        assert await room.set(wait_s=1) == {"hot": "unacknowledged"}
        assert await room.set(25.2, wait_s=9) == {"hot": "unacknowledged"}
        assert await room.set(25.1, wait_s=1.5) == {"hot": "unacknowledged"}
        assert await room.set(wait_s=1) == {"hot": "returned"}


@pytest.mark.parametrize("flawed", ["temp", "target"])
@virtual_time
async def test_a_bad_value_or_limit_decides_nothing(tmp_path, flawed):
    async with running(tmp_path, "hot: {above: target, on_delay: 2s, off_delay: 2s}") as room:
        await room.set(30, 25, wait_s=1.5)
        assert await room.set(**{flawed: BAD}, wait_s=9) == {}
        assert await room.set(30, 25, wait_s=1.5) == {}
        assert await room.set(wait_s=1) == {"hot": "unacknowledged"}
        await room.set(20, wait_s=1.5)
        assert await room.set(**{flawed: BAD}, wait_s=9) == {"hot": "unacknowledged"}


@virtual_time
async def test_bit_equal_rate_and_quality(tmp_path):
    word = "bit: {bit: 3, message: 'Fault: {word}'}, equal: {equal: 9}"
    async with running(tmp_path, "fast: {rate: 5}, lost: {quality: bad}", word=word) as room:
        assert await room.set(word=8) == {"bit": "unacknowledged"}
        assert room.engine["room.word.bit"].message == "Fault: overheat"
        assert "equal" in await room.set(word=9)
        assert "fast" not in await room.set(24, wait_s=2)
        assert (await room.set(18))["fast"] == "unacknowledged"
        assert (await room.set(wait_s=2))["fast"] == "returned"
        assert (await room.set(BAD))["lost"] == "unacknowledged"
        assert (await room.set(90))["fast"] == "returned"


@pytest.mark.parametrize("period_ms", [100, 600, 999, 5000])
def test_a_ramp_has_one_rate_whatever_the_period(period_ms):
    swing = SlidingRange(1.0)
    rates = [swing.feed(n * period_ms, n * period_ms * -0.003) for n in range(30)]
    assert rates[10:] == pytest.approx([3] * 20)


@virtual_time
async def test_a_dead_device_is_one_alarm(tmp_path):
    computed = "computed:\n  error: {expr: room.temp - 1, alarms: {old: {quality: not_good}}}\n"
    rules = "lost: {quality: not_good}, cold: {below: 5}"
    async with running(tmp_path, rules, edit=lambda text: text + computed) as room:
        await room.set()
        room.is_alive = False
        assert await room.set(wait_s=30) == {"offline": "unacknowledged"}
        room.is_alive = True
        assert await room.set(wait_s=30) == {"offline": "returned"}
        assert room.actions() == ["raise", "clear"]


@virtual_time
async def test_a_register_that_a_live_device_ignores_is_a_stale_alarm(tmp_path):
    def far(text):
        return text.replace("holding: 2,", "holding: 900,")

    async with running(tmp_path, word="lost: {quality: stale}", edit=far) as room:
        respond = room._respond
        room.rig.wire.respond = lambda request: None if request[2] == 3 else respond(request)
        assert await room.set(wait_s=20) == {"lost": "unacknowledged"}


@virtual_time
async def test_shelf_suppression_and_service(tmp_path):
    async with running(tmp_path, "hot: {above: 25, suppress_when: word == 1}") as room:
        assert await room.set(30, word=1) == {"hot": "suppressed"}
        assert not any(each.annunciates for each in room.seen)
        assert await room.set(word=0x8000, wait_s=5) == {"hot": "suppressed"}
        assert await room.set(wait_s=6) == {"hot": "unacknowledged"}
        room.engine.shelve(HOT, "operator1", "sensor loose", 60)
        await room.set(20, word=0)
        assert await room.set(30, wait_s=58) == {"hot": "shelved"}
        assert (room.engine[HOT].user, room.engine[HOT].reason) == ("operator1", "sensor loose")
        assert await room.set(wait_s=3) == {"hot": "unacknowledged"}
        assert room.seen[-1].annunciates
        room.engine.take_out(HOT, "engineer1", "sensor removed")
        with pytest.raises(WrongState, match="is out-of-service"):
            room.engine.shelve(HOT, "operator1", "again", 60)
        assert await room.set(word=1, wait_s=9) == {"hot": "out-of-service"}
        room.engine.put_back(HOT, "engineer1")
        assert await room.set() == {"hot": "suppressed"}


@virtual_time
async def test_restored_states_are_not_raised_again(tmp_path):
    async with running(tmp_path, "hot: {above: 25, on_delay: 1s}") as room:
        await room.set(30, wait_s=2)
        room.engine.acknowledge(HOT, "operator1")
        room.is_alive = False
        await room.set(wait_s=9)
    async with running(tmp_path, "hot: {above: 25, on_delay: 1s}", room.engine.abnormal()) as room:
        assert await room.set(30, wait_s=9) == {"hot": "acknowledged", "offline": "returned"}
        assert room.actions() == ["clear"]


@virtual_time
async def test_alarms_that_are_changed_renamed_and_removed(tmp_path):
    def rename(text):
        return text.replace("temp: {", "air: {renamed_from: temp, ")

    async with running(tmp_path, "hot: {above: 25}") as room:
        await room.set(30)
        room.engine.acknowledge(HOT, "operator1")
        await room.load("hot: {above: 26, priority: low}")
        room.engine.rename(Renaming(tags={"room.temp": "room.air", "room.air": "room.temp"}).alarm)
        await room.load("hot: {above: 26, priority: low}", edit=rename)
        assert await room.set() == {"hot": "acknowledged"}
        assert room.engine["room.air.hot"].user == "operator1"
        await room.load(edit=rename)
        assert await room.set() == {}
        assert [(each.alarm.id, each.text) for each in room.seen[2:]] == [
            (HOT, "Changed: above 26, low priority"),
            (HOT, "Renamed to room.air.hot"),
            ("room.air.hot", f"Renamed from {HOT}"),
            ("room.air.hot", "Removed from the project"),
        ]


@virtual_time
async def test_the_servers_own_system_alarms(tmp_path):
    async with running(tmp_path, edit=lambda text: text.replace("d: 100ms", "d: 5ms")) as room:
        room.archive = ArchiveHealth(ArchiveState.DROPPING, "the disk is full", 1)
        room.problems = [Problem("scada.yaml", 3, "unknown key")]
        found = await room.set(wait_s=30)
        names = ("archive", "history-loss", "project", "overload:line")
        assert found == {f"server:{name}": "unacknowledged" for name in names}
        room.problems = []
        assert (await room.set(wait_s=1))["server:project"] == "returned"
        room.stuck = ["plc.jog"]
        assert (await room.set(wait_s=1))["server:output-stuck"] == "unacknowledged"


@virtual_time
async def test_the_altivars_alarm_names_this_fault_and_not_the_one_before(tmp_path):
    drive = "    profile: altivar-process\n    select: [faulted, last_fault]\n    tags:\n"
    async with running(tmp_path, edit=lambda text: text.replace("    tags:\n", drive)) as room:
        room.registers.extend([0] * 7200)
        for moment in range(5):  # at each part of the poll cycle
            await room.set(wait_s=2 + moment * 0.02)
            room.registers[3201], room.registers[7121] = 8, 17
            await room.set(wait_s=2)
            assert room.engine["room.faulted.fault"].message == "Drive fault: Motor overload (OLF)"
            room.registers[3201] = room.registers[7121] = 0
            room.engine.acknowledge("room.faulted.fault", "operator1")
