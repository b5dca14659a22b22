"""A small plant behind the OPC UA server, and asyncua's client for it."""

import asyncio
from contextlib import asynccontextmanager, contextmanager

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from scada_web.links.opcua.certificate import OWN_CERTIFICATE, OWN_KEY, load_identity
from scada_web.project.schema.links.opcua import OpcUaKeys
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.ports import free_port
from tests.support.server import running_server, wait_until, write_project

PROJECT = """\
server: {{allow_writes: true, public_view: false}}
links:
  opcua: {{port: {port}, {keys}}}
lines:
  lan: {{tcp: "{endpoint}", timeout: 5s}}
devices:
  mixer:
    title: Big mixer
    area: Hall
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      speed: {{holding: 0, scale: 0.1, unit: Hz, description: Speed, writable: {{max: 50}}}}
      level: {{holding: 1, missing: [0x8000]}}
      jog: {{coil: 0, writable: true}}
      total: {{holding: 4, type: uint64}}
  idle:
    line: lan
    protocol: modbus-tcp
    address: 2
    enabled: false
    tags:
      flow: {{holding: 0}}
computed:
  партія: {{type: text, initial: Б-7}}
  spare: {{type: int, initial: 1}}
"""


class Rig:
    def __init__(self, folder, server, mixer, port, text):
        self.folder, self.server, self.mixer, self.port = folder, server, mixer, port
        self.plant, self.text = server.plant, text
        self.url = f"opc.tcp://127.0.0.1:{port}"
        self._own = folder / "client"
        (self._own / "data").mkdir(parents=True)
        self._uri = load_identity(OpcUaKeys(), self._own).uri

    @property
    def link(self):
        return wait_until(lambda: self.server.services.links.links)[0]

    def edit(self, old="", new=""):
        """With nothing, puts the project back."""
        assert old in self.text
        before = self.plant.project
        write_project(self.folder, self.text.replace(old, new))
        wait_until(lambda: self.plant.project is not before)

    async def client(self, name=None, password=None, policy=SecurityPolicyBasic256Sha256):
        client = Client(self.url, timeout=20, watchdog_intervall=3600)
        client.application_uri = self._uri
        if name:
            client.set_user(name)
            client.set_password(password)
        if policy:
            key = (self._own / OWN_KEY).read_bytes()
            await client.set_security(
                policy,
                self._own / OWN_CERTIFICATE,
                CertProperties(key, "pem"),
                server_certificate=self.folder / OWN_CERTIFICATE,
            )
        return client

    @asynccontextmanager
    async def session(self, role="viewer"):
        async with await self.client("token", self.server.token(role)) as client:
            yield client


@contextmanager
def running_rig(folder, keys="", port=None):
    """Unless it is given a port, waits until it is listening."""
    holding = {0: 125, 1: 40, 2: 0, 3: 0} | dict.fromkeys(range(4, 8), 0xFFFF)
    mixer, own_port = ModbusDevice(1, holding=holding, coil={0: 0}), port or free_port()
    with Simulator() as simulator:
        endpoint = simulator.serve_tcp(ModbusTcpBus(mixer)).endpoint
        text = PROJECT.format(endpoint=endpoint, port=own_port, keys=keys)
        with running_server(write_project(folder, text)) as server:
            rig = Rig(folder, server, mixer, own_port, text)
            wait_until(lambda: port or rig.link.is_up, timeout_s=90)
            wait_until(lambda: server.plant.snapshot["mixer.jog"].quality == "good")
            yield rig


def node(client, name):
    return client.get_node(ua.NodeId(name, 2))


def shown(data_value):
    return data_value.Value.Value, data_value.StatusCode.name


async def read(client, name):
    return shown(await node(client, name).read_data_value(raise_on_bad_status=False))


class Watcher:
    """A subscription's handler."""

    def __init__(self):
        self._changes = asyncio.Queue()

    def datachange_notification(self, _node, _value, data):
        self._changes.put_nowait(data.monitored_item.Value)

    def status_change_notification(self, _status):
        pass

    async def next(self):
        return shown(await asyncio.wait_for(self._changes.get(), 20))

    async def until(self, value, code):
        while await self.next() != (value, code):
            pass


async def watch(client, name, deadband=None):
    watcher = Watcher()
    subscription = await client.create_subscription(100, watcher)
    if deadband:
        await subscription.deadband_monitor(node(client, name), deadband)
    else:
        await subscription.subscribe_data_change(node(client, name))
    return watcher
