"""One client: its session, which ends with its connection, and the services that it may use."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua

from scada_web.access.roles import Caller
from scada_web.links.opcua import limits
from scada_web.links.opcua.attributes import AttributeService
from scada_web.links.opcua.bridge import PlantBridge
from scada_web.links.opcua.browsing import ViewService
from scada_web.links.opcua.channel import UaChannel, UaMessage
from scada_web.links.opcua.decoding import decode, decode_start
from scada_web.links.opcua.handshake import Handshake, SessionToken
from scada_web.links.opcua.history import HistoryService
from scada_web.links.opcua.nodes import Nodes
from scada_web.links.opcua.publisher import Publisher, Spawn
from scada_web.links.opcua.status import Code, UaFault, operations, status

_log = logging.getLogger(__name__)

_WATCH_EVERY_S = 0.25
_PUBLISH = ua.PublishRequest().TypeId

_Handler = Callable[[Any], Awaitable[Any]]
# By the id of a request's encoding: its class, and what answers it.
_Services = dict[ua.NodeId, tuple[type, _Handler]]


@dataclass(frozen=True)
class ServerState:
    """What all connections have in common."""

    bridge: PlantBridge
    handshake: Handshake
    nodes: Nodes
    history_threads: Executor
    connections: list["UaConnection"] = field(default_factory=list)  # the oldest first

    def sessions(self) -> list["UaSession"]:
        return [each.session for each in self.connections if each.session]


def _services(answers: dict[type, _Handler]) -> _Services:
    return {kind().TypeId: (kind, answer) for kind, answer in answers.items()}


def _by_parameters(answer: _Handler) -> _Handler:
    return lambda request: answer(request.Parameters)


async def _register(asked: ua.RegisterNodesParameters) -> ua.RegisterNodesResponse:
    same = list(operations(asked.NodesToRegister, limits.MAX_NODES_PER_REQUEST))
    return ua.RegisterNodesResponse(Parameters=ua.RegisterNodesResult(same))


async def _unregister(_asked: ua.UnregisterNodesParameters) -> ua.UnregisterNodesResponse:
    return ua.UnregisterNodesResponse()


class UaSession:
    """A signed-in client's services. Every role may read, browse, subscribe and read history."""

    def __init__(self, server: ServerState, caller: Caller, spawn: Spawn) -> None:
        def items_in_server() -> int:
            return sum(each.publisher.item_count for each in server.sessions())

        nodes, bridge = server.nodes, server.bridge
        self.caller = caller
        self.publisher = publisher = Publisher(nodes, bridge, caller, spawn, items_in_server)
        attributes, browser = AttributeService(nodes, bridge, caller), ViewService(nodes)
        answers: dict[type, _Handler] = {
            ua.ReadRequest: attributes.read,
            ua.WriteRequest: attributes.write,
            ua.HistoryReadRequest: HistoryService(nodes, bridge.plant, server.history_threads).read,
            ua.BrowseRequest: browser.browse,
            ua.BrowseNextRequest: browser.browse_next,
            ua.TranslateBrowsePathsToNodeIdsRequest: browser.translate,
            ua.RegisterNodesRequest: _register,
            ua.UnregisterNodesRequest: _unregister,
            ua.CreateSubscriptionRequest: publisher.create,
            ua.ModifySubscriptionRequest: publisher.modify,
            ua.SetPublishingModeRequest: publisher.set_publishing,
            ua.TransferSubscriptionsRequest: publisher.transfer,
            ua.DeleteSubscriptionsRequest: publisher.delete,
            ua.RepublishRequest: publisher.republish,
            ua.CreateMonitoredItemsRequest: publisher.create_items,
            ua.ModifyMonitoredItemsRequest: publisher.modify_items,
            ua.SetMonitoringModeRequest: publisher.set_monitoring,
            ua.DeleteMonitoredItemsRequest: publisher.delete_items,
        }
        answers = {kind: _by_parameters(answer) for kind, answer in answers.items()}
        self.services = _services(answers | {ua.PublishRequest: self._publish})

    async def _publish(self, request: ua.PublishRequest) -> ua.PublishResponse:
        return await self.publisher.publish(request.Parameters, request.RequestHeader.TimeoutHint)


class UaConnection:
    """Passes one client's requests to the services, until it leaves or loses its access."""

    def __init__(self, channel: UaChannel, server: ServerState) -> None:
        self._channel, self._server, self._handshake = channel, server, server.handshake
        self.session: UaSession | None = None
        self._token: SessionToken | None = None
        self._ends_at = time.monotonic() + limits.SIGN_IN_TIMEOUT_S
        self._request_slots = asyncio.Semaphore(limits.MAX_REQUESTS_AT_ONCE)
        self._tasks: set[asyncio.Task[None]] = set()
        self._ended = asyncio.Event()
        self._open_services = _services(
            {
                ua.FindServersRequest: self._find_servers,
                ua.GetEndpointsRequest: self._get_endpoints,
                ua.CreateSessionRequest: self._create_session,
                ua.ActivateSessionRequest: self._activate_session,
                ua.CloseSessionRequest: self._close_session,
            }
        )

    async def run(self) -> None:
        self._server.connections.append(self)
        self._spawn(self._listen())
        self._spawn(self._watch())
        try:
            await self._ended.wait()
        finally:
            self.end(Code.BadShutdown)

    def end(self, code: int | None) -> None:
        if not self._ended.is_set():
            self._ended.set()
            self._server.connections.remove(self)
            self._channel.close(code)
            for task in self._tasks:
                task.cancel()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._note_done)
        return task

    def _note_done(self, task: asyncio.Task[None]) -> None:
        """No failure may leave a client with values that have stopped being updated."""
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if isinstance(error, UaFault):
            self.end(error.code)
        elif isinstance(error, EOFError | OSError):
            self.end(None)
        elif error:
            _log.error("OPC UA client %s met a fault", self._channel.address, exc_info=error)
            self.end(Code.BadInternalError)

    async def _watch(self) -> None:
        while time.monotonic() < self._ends_at:
            self._check_access()
            await asyncio.sleep(_WATCH_EVERY_S)
        self.end(Code.BadTimeout)

    def _check_access(self) -> None:
        if self.session and self.session.caller.now() is None:
            self.end(Code.BadUserAccessDenied)
            raise UaFault(Code.BadUserAccessDenied)

    async def _listen(self) -> None:
        await self._channel.accept_hello()
        while True:
            message = await self._channel.receive()
            kind, header = decode_start(message.body)
            if self.session and self._token:
                self._ends_at = time.monotonic() + self._token.timeout_s
            if kind in self._open_services:
                await self._answer(message, kind, header)  # one at a time: they change the session
            elif kind == _PUBLISH and len(message.body) <= limits.MAX_BYTES_BEFORE_SIGN_IN:
                self._spawn(self._answer(message, kind, header))  # these are meant to wait
            else:
                await self._request_slots.acquire()
                task = self._spawn(self._answer(message, kind, header))
                task.add_done_callback(lambda _: self._request_slots.release())

    async def _answer(self, message: UaMessage, kind: ua.NodeId, header: ua.RequestHeader) -> None:
        try:
            self._check_access()
            request_class, answer = self._service(kind, header)
            self._send(message, header, await answer(decode(request_class, message.body)))
        except UaFault as fault:
            response = ua.ServiceFault()
            response.ResponseHeader.ServiceResult = status(fault.code)
            self._send(message, header, response)

    def _send(self, message: UaMessage, header: ua.RequestHeader, response: Any) -> None:
        self._check_access()
        response.ResponseHeader.RequestHandle = header.RequestHandle
        self._channel.send(message.request_id, response)

    def _service(self, kind: ua.NodeId, header: ua.RequestHeader) -> tuple[type, _Handler]:
        if kind in self._open_services:
            return self._open_services[kind]
        self._check_token(header)
        if self.session is None:
            raise UaFault(Code.BadSessionNotActivated)
        if kind not in self.session.services:
            raise UaFault(Code.BadServiceUnsupported)
        return self.session.services[kind]

    def _check_token(self, header: ua.RequestHeader) -> SessionToken:
        if self._token is None or header.AuthenticationToken != self._token.id:
            raise UaFault(Code.BadSessionIdInvalid)
        return self._token

    async def _find_servers(self, request: ua.FindServersRequest) -> ua.FindServersResponse:
        own = self._handshake.application(request.Parameters.EndpointUrl)
        uris = request.Parameters.ServerUris
        is_wanted = not uris or own.ApplicationUri in uris
        return ua.FindServersResponse(Servers=[own] if is_wanted else [])

    async def _get_endpoints(self, request: ua.GetEndpointsRequest) -> ua.GetEndpointsResponse:
        endpoints = self._handshake.endpoints(request.Parameters.EndpointUrl)
        return ua.GetEndpointsResponse(Endpoints=endpoints)

    async def _create_session(self, request: ua.CreateSessionRequest) -> ua.CreateSessionResponse:
        if self.session:
            raise UaFault(Code.BadTooManySessions)
        self._token, result = self._handshake.create(self._channel, request.Parameters)
        return ua.CreateSessionResponse(Parameters=result)

    async def _activate_session(
        self, request: ua.ActivateSessionRequest
    ) -> ua.ActivateSessionResponse:
        token = self._check_token(request.RequestHeader)
        caller = await self._handshake.activate(self._channel, token, request.Parameters)
        if self.session is None:
            if len(self._server.sessions()) >= limits.MAX_SESSIONS:
                raise UaFault(Code.BadTooManySessions)
            self.session = UaSession(self._server, caller, self._spawn)
        elif caller != self.session.caller.now():
            raise UaFault(Code.BadIdentityChangeNotSupported)
        self._channel.max_request_bytes = limits.MAX_MESSAGE_BYTES
        self._ends_at = time.monotonic() + token.timeout_s
        return ua.ActivateSessionResponse(Parameters=ua.ActivateSessionResult(token.nonce))

    async def _close_session(self, request: ua.CloseSessionRequest) -> ua.CloseSessionResponse:
        self._check_token(request.RequestHeader)
        if self.session:
            self.session.publisher.close()
            self._ends_at = time.monotonic() + limits.SIGN_IN_TIMEOUT_S
        self.session = self._token = None
        self._channel.max_request_bytes = limits.MAX_BYTES_BEFORE_SIGN_IN
        return ua.CloseSessionResponse()
