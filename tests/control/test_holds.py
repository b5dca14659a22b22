import asyncio

import pytest

from scada_web.access.roles import Caller, Role
from scada_web.simulator import ModbusDevice, SerialBus
from tests.support.devices.rig import device
from tests.support.devices.wire import SERIAL, through
from tests.support.plants.control import OPERATOR, Desk, writable
from tests.support.virtual import now, virtual_time

JOG = writable(device("d", {"jog": {"coil": 0}}), max_pulse_s=5)
MOVED = writable(device("d", {"jog": {"coil": 1}}))
PRESS = ("d.jog", "press", OPERATOR)


class Motor(ModbusDevice):
    def __init__(self):
        super().__init__(1, coil={0: 0, 1: 0})
        self.orders = []
        self.is_stuck = False

    def write(self, table, start, values):
        self.orders.append((now(), values[0]))
        if not self.is_stuck:
            super().write(table, start, values)

    def desk(self, jog=JOG, **keys):
        return Desk(through(SerialBus(self)), jog, **keys)

    @property
    def ran_s(self):
        (on_at, on), (off_at, off) = self.orders
        assert (on, off) == (1, 0)
        return off_at - on_at


@virtual_time
async def test_a_pulse_is_timed_by_the_server():
    motor = Motor()
    async with motor.desk() as desk:
        assert (await desk.control.pulse("d.jog", 5.1, OPERATOR)).cause == "invalid"
        assert (await desk.control.pulse("d.jog", 2, OPERATOR)).outcome == "confirmed"
        assert (await desk.write("d.jog", True)).cause == "held"
        await asyncio.sleep(10)
        assert (motor.ran_s, desk.states) == (pytest.approx(2, abs=0.02), {})
        assert desk.messages("write", "d.jog")[-1].startswith("Released")


@pytest.mark.parametrize(("renewals", "ran_s"), [(0, 1.5), (2, 3.5), (9, 5)])
@virtual_time
async def test_a_hold_lasts_while_it_is_renewed_up_to_its_limit(renewals, ran_s):
    motor = Motor()
    async with motor.desk() as desk:
        await asyncio.sleep(0.5)
        await desk.control.hold(*PRESS)
        assert not desk.control.renew("d.jog", "press", Caller("admin", Role.ADMIN))
        for _ in range(renewals):
            await asyncio.sleep(1)
            desk.control.renew(*PRESS)
        await asyncio.sleep(2)
        assert not desk.control.renew(*PRESS)
        assert motor.ran_s == pytest.approx(ran_s, abs=0.05)


@pytest.mark.parametrize(
    "end",
    [
        lambda desk: desk.control.release(*PRESS),
        lambda desk: desk.control.stop(),
        lambda desk: desk.apply(JOG, allow_writes=False),
        lambda desk: desk.apply(MOVED),
        lambda desk: desk.apply(),
        lambda desk: desk.apply(JOG, line={**SERIAL, "enabled": False}),
    ],
    ids=["let go", "shutdown", "writes off", "tag moved", "device removed", "line off"],
)
@virtual_time
async def test_nothing_is_left_on(end):
    motor = Motor()
    async with motor.desk() as desk:
        await desk.control.hold(*PRESS)
        await end(desk)
        assert (motor.coil, desk.states) == ({0: 0, 1: 0}, {})
        assert motor.ran_s < 0.1


@virtual_time
async def test_a_press_let_go_before_it_is_sent_switches_nothing_on():
    motor = Motor()
    async with motor.desk() as desk:
        pressed, _ = await asyncio.gather(desk.control.hold(*PRESS), desk.control.release(*PRESS))
        assert (pressed.cause, motor.orders, desk.states) == ("not-sent", [], {})


@virtual_time
async def test_an_unconfirmed_start_is_released_at_once():
    motor = Motor()
    answer = through(SerialBus(motor))

    def lose_confirmations(request):
        reply = answer(request)
        return None if request[1] == 5 else reply

    async with Desk(lose_confirmations, JOG) as desk:
        assert (await desk.control.pulse("d.jog", 5, OPERATOR)).outcome == "unknown"
        await asyncio.sleep(10)
        assert (motor.ran_s < 0.5, desk.messages("error", "d.jog")) == (True, [])


@pytest.mark.parametrize("fault", ["is_stuck", "silent"])
@virtual_time
async def test_a_failed_release_is_loud_and_insisted_on(fault):
    motor = Motor()
    async with motor.desk() as desk:
        await desk.control.hold(*PRESS)
        setattr(motor, fault, True)
        assert "MAY STILL BE ON" in (await desk.control.release(*PRESS)).reason
        assert desk.control.stuck_tags() == [PRESS[0]]
        await asyncio.sleep(60)
        assert (motor.coil[0], len(desk.messages("error", "d.jog"))) == (1, 1)
        setattr(motor, fault, False)
        await asyncio.sleep(10)
        assert (motor.coil[0], desk.states) == (0, {})
        assert desk.messages("recovery", "d.jog") == ["d.jog is off at last"]


@pytest.mark.parametrize("jog", [JOG, MOVED], ids=["same project", "tag moved"])
@virtual_time
async def test_what_a_crash_left_on_is_dealt_with_at_the_next_start(jog):
    async with Motor().desk() as desk:
        await desk.control.hold(*PRESS)
        at_the_crash = dict(desk.states)
    motor = Motor()
    motor.coil = {0: 1, 1: 1}
    async with motor.desk(jog, states=at_the_crash) as desk:
        await asyncio.sleep(1)
        assert (motor.coil, desk.states) == ({0: int(jog is MOVED), 1: 1}, {})
        assert len(desk.messages("error", "d.jog")) == (jog is MOVED)


@virtual_time
async def test_a_hold_ends_by_itself_when_its_caller_is_revoked():
    motor, standing = Motor(), [OPERATOR]
    caller = Caller("operator1", Role.OPERATOR, look_up=lambda: standing[-1])
    async with motor.desk() as desk:
        await desk.control.hold("d.jog", "press", caller)
        standing.append(None)
        await asyncio.sleep(1)
        assert motor.ran_s < 0.2


@virtual_time
async def test_a_waiting_write_is_not_sent_once_its_caller_is_lowered():
    motor, standing = Motor(), [OPERATOR]
    caller = Caller("operator1", Role.OPERATOR, look_up=lambda: standing[-1])
    async with motor.desk() as desk:
        writing = asyncio.create_task(desk.control.write("d.jog", True, caller))
        await asyncio.sleep(0)
        standing.append(Caller("operator1", Role.VIEWER))
        assert ((await writing).cause, motor.orders) == ("forbidden", [])
        assert desk.messages("write", "d.jog")[0].endswith("Requested")
