"""The real controller and poller on an in-memory line, and a writable plant behind a server."""

from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace

from scada_web.access.roles import Caller, Role
from scada_web.acquisition.computed.engine import ComputedTags
from scada_web.control import Controller
from scada_web.core.database import DatabaseError
from scada_web.core.events import Event
from scada_web.project.model import ServerSettings, WriteLimits
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.devices.rig import Rig, project_of
from tests.support.server import running_server, wait_until, write_project

OPERATOR = Caller("operator1", Role.OPERATOR)
PROJECT = """\
server: {{allow_writes: true, public_view: true}}
lines:
  lan: {{tcp: "{endpoint}", timeout: 5s}}
devices:
  mixer:
    title: Mixer
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      speed:
        {{holding: 0, scale: 0.1, unit: rpm, description: Speed, writable: {{min: 0, max: 50}}}}
      mode: {{holding: 1, states: {{0: Stopped, 1: Mixing}}, writable: true}}
      jog: {{coil: 0, description: Jog, writable: true}}
      dose: {{holding: 2, unit: kg, writable: {{interval: 1h}}}}
      level: {{holding: 3, unit: "%"}}
computed:
  batch: {{type: int, initial: 1, writable: {{max: 99}}}}
"""


def writable(device, **limits):
    tags = {name: replace(tag, writable=WriteLimits(**limits)) for name, tag in device.tags.items()}
    return replace(device, tags=tags)


def done(error=None):
    future = Future()
    future.set_exception(error) if error else future.set_result(None)
    return future


class States(dict):
    """A StateStore that is saved at once, and that a test can look into."""

    is_complete = True

    def load(self, kind):
        return {name: value for (of, name), value in self.items() if of == kind}

    def put(self, kind, name, value):
        self[kind, name] = value
        if value is None:
            del self[kind, name]
        return done()


class Desk(Rig):
    def __init__(self, *arguments, states=None, **keys):
        super().__init__(*arguments, **keys)
        self.states = States(states or {})
        self.can_record = True
        computed = ComputedTags(self.snapshot, self.states)
        self.control = Controller(
            lambda: self.project, self.poller, self.snapshot, computed, self.states, self._record
        )

    async def __aenter__(self):
        await super().__aenter__()
        await self.control.start()
        return self

    async def __aexit__(self, *_):
        await self.control.stop()
        await self.poller.stop()

    async def apply(self, *devices, line=None, allow_writes=True):
        self._line = line or self._line
        project = project_of({"line": self._line}, devices)
        self.project = replace(project, server=ServerSettings(allow_writes=allow_writes))
        await self.poller.apply(self.project)

    def _record(self, kind, source, message, user):
        if not self.can_record:
            return done(DatabaseError("the disk is full"))
        self.events.append(Event(0, kind, source, message, user))
        return done()

    def write(self, tag, value):
        return self.control.write(tag, value, OPERATOR)

    def messages(self, kind, source):
        return [each.message for each in self.events if (each.kind, each.source) == (kind, source)]


@contextmanager
def running_mixer(folder):
    mixer = ModbusDevice(1, holding={0: 125, 1: 0, 2: 5, 3: 40}, coil={0: 0})
    with Simulator() as simulator:
        text = PROJECT.format(endpoint=simulator.serve_tcp(ModbusTcpBus(mixer)).endpoint)
        with running_server(write_project(folder, text)) as server:
            wait_until(lambda: server.plant.snapshot["mixer.speed"].quality == "good")
            yield server, mixer
