"""asyncua's server as a PLC, behind a proxy that can break the link."""

import asyncio
import hashlib
import threading
import uuid
from contextlib import contextmanager, suppress
from dataclasses import replace

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.hazmat.primitives.serialization import Encoding

from drivers.opcua.certificates import own_identity

URI = "urn:plc:program"
USER, PASSWORD = "operator1", "correct-horse-7"
GUID = uuid.UUID("09087e75-8e5e-499b-954f-f2a9603db28a")
SPEED = '"DB1"."Speed"'
VARIABLES = {
    SPEED: ("Float", 230.2),
    "bool": ("Boolean", True),
    "int8": ("SByte", -128),
    "int16": ("Int16", -2),
    "int32": ("Int32", -(2**31)),
    "int64": ("Int64", -(2**63)),
    "uint8": ("Byte", 255),
    "uint16": ("UInt16", 5),
    "uint32": ("UInt32", 2**32 - 1),
    "uint64": ("UInt64", 2**64 - 1),
    "float32": ("Float", 0.1),
    "float64": ("Double", 1e300),
    "text": ("String", "Піч 1"),
    "label": ("LocalizedText", ua.LocalizedText("Running")),
    "array": ("Int16", [10, 20, 30]),
    "blob": ("ByteString", b"\0"),
    "it's: {odd} #1": ("Int16", 1),
    "${HOME}": ("Int16", 2),
    7: ("Int32", 7),
    GUID: ("Int32", 8),
    b"\xff\x00": ("Int32", 9),
}


class Plc:
    """Runs in a thread of its own. `reset` undoes whatever a test has done to it."""

    def __init__(self, folder):
        self._identity = own_identity(folder)
        der = self._identity.certificate.public_bytes(Encoding.DER)
        self.fingerprint = hashlib.sha256(der).hexdigest()
        self.loop = asyncio.new_event_loop()

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(60)

    async def start(self):
        server = self.server = Server(user_manager=self)
        await server.init()
        await server.set_application_uri(self._identity.uri)
        server.set_endpoint("opc.tcp://127.0.0.1:0")
        server.iserver.certificate = self._identity.certificate
        server.iserver.private_key = self._identity.key
        server.set_certificate_validator(self._judge_client)
        self.index = await server.register_namespace(URI)
        self._namespaces = await server.get_namespace_array()
        folder = await server.nodes.objects.add_folder(self.node_id("DB1"), f"{self.index}:DB1")
        for name, (kind, value) in VARIABLES.items():
            title = ua.QualifiedName(str(name).rpartition(".")[2].strip('"'), self.index)
            await folder.add_variable(self.node_id(name), title, value, ua.VariantType[kind])
        await server.start()
        self.port = server.bserver.port
        self.endpoints = server.iserver.endpoints
        self._offered = list(self.endpoints)
        service = server.iserver.attribute_service
        self._read, self._write = service.read, service.write
        service.read, service.write = self._limited_read, self._noted_write

    def reset(self):
        self.trusts_clients, self.read_limit, self.write_status = True, None, None
        self.sign_ins, self.reads, self.writes = [], [], []
        self.endpoints[:] = [replace(each) for each in self._offered]
        self.set_standard(ua.ObjectIds.Server_NamespaceArray, self._namespaces, "String")
        self.tell_read_limit(0)
        for name, (kind, value) in VARIABLES.items():
            self.set(name, value, kind)

    def node_id(self, name):
        return ua.NodeId(name, self.index)

    def _attribute(self, node_id):
        return self.server.iserver.aspace[node_id].attributes[ua.AttributeIds.Value]

    def set(self, name, value, kind=None, status="Good"):
        variant = ua.Variant(value, ua.VariantType[kind or VARIABLES[name][0]])
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        self._attribute(self.node_id(name)).value = ua.DataValue(variant, code)

    def get(self, name):
        return self._attribute(self.node_id(name)).value.Value

    def set_standard(self, number, value, kind):
        variant = ua.Variant(value, ua.VariantType[kind])
        self._attribute(ua.NodeId(number)).value = ua.DataValue(variant)

    def tell_read_limit(self, limit):
        number = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
        self.set_standard(number, limit, "UInt32")

    @property
    def sessions(self):
        return list(self.server.iserver._external_sessions.values())

    def get_user(self, _server, username=None, password=None, certificate=None):
        self.sign_ins.append(username)
        is_known = username is None or (username, password) == (USER, PASSWORD)
        return User(role=UserRole.Admin) if is_known else None

    async def _judge_client(self, _certificate, _description):
        if not self.trusts_clients:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    def _limited_read(self, request):
        self.reads.append(len(request.NodesToRead))
        if self.read_limit and len(request.NodesToRead) > self.read_limit:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return self._read(request)

    async def _noted_write(self, request, user=None):
        if request.NodesToWrite[0].NodeId.NamespaceIndex == self.index:
            self.writes += request.NodesToWrite
            if self.write_status:
                return [ua.StatusCode(getattr(ua.StatusCodes, self.write_status))]
        return await self._write(request)


@contextmanager
def running_plc(folder):
    plc = Plc(folder)
    thread = threading.Thread(target=plc.loop.run_forever, name="plc", daemon=True)
    thread.start()
    try:
        plc.run(plc.start())
        plc.reset()
        yield plc
        plc.run(plc.server.stop())
    finally:
        plc.loop.call_soon_threadsafe(plc.loop.stop)
        thread.join()
        plc.loop.close()


class Proxy:
    """While `is_deaf`, replies are held back. While `is_down`, connections are closed at once."""

    def __init__(self, port):
        self._port, self._writers, self._tasks = port, set(), set()
        self.is_deaf = self.is_down = self.hides_hang_ups = False
        self.sent, self.connections = b"", 0

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.endpoint = f"127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        await asyncio.gather(*self._tasks)

    def cut(self):
        for writer in self._writers:
            writer.transport.abort()

    async def _serve(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        self.connections += 1
        if self.is_down:
            writer.close()
            return
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers |= {writer, far_writer}
        await asyncio.gather(
            self._pass_on(reader, far_writer, is_reply=False),
            self._pass_on(far_reader, writer, is_reply=True),
        )

    async def _pass_on(self, reader, writer, *, is_reply):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                if not is_reply:
                    self.sent += data
                while is_reply and self.is_deaf and not writer.is_closing():  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
                if not writer.is_closing():
                    writer.write(data)
        if is_reply or not self.hides_hang_ups:
            writer.close()
