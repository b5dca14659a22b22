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
from scada_web.links.opcua.attributes import Attributes
from scada_web.links.opcua.bridge import Bridge
from scada_web.links.opcua.browsing import Browser
from scada_web.links.opcua.channel import Channel, UaMessage
from scada_web.links.opcua.decoding import decode, decode_start
from scada_web.links.opcua.handshake import Handshake, Ticket
from scada_web.links.opcua.history import History
from scada_web.links.opcua.nodes import Nodes
from scada_web.links.opcua.publisher import Publisher, Spawn
from scada_web.links.opcua.status import Code, Refusal, operations, status

_log = logging.getLogger(__name__)

_WATCH_EVERY_S = 0.25
_PUBLISH = ua.PublishRequest().TypeId

# By the id of a request's encoding: its class, and what answers it, given the request.
_Services = dict[ua.NodeId, tuple[type, Callable[[Any], Awaitable[Any]]]]


@dataclass(frozen=True)
class Shared:
    """What all connections have in common."""

    bridge: Bridge
    handshake: Handshake
    nodes: Nodes
    history_threads: Executor
    connections: list["Connection"] = field(default_factory=list)  # the oldest first

    def sessions(self) -> list["Session"]:
        return [each.session for each in self.connections if each.session]


def _services(answers: dict[type, Callable[[Any], Awaitable[Any]]]) -> _Services:
    return {kind().TypeId: (kind, answer) for kind, answer in answers.items()}


def _by_parameters(answer: Callable[[Any], Awaitable[Any]]) -> Callable[[Any], Awaitable[Any]]:
    return lambda request: answer(request.Parameters)


async def _register(asked: ua.RegisterNodesParameters) -> ua.RegisterNodesResponse:
    same = list(operations(asked.NodesToRegister, limits.NODES_PER_REQUEST))
    return ua.RegisterNodesResponse(Parameters=ua.RegisterNodesResult(same))


async def _unregister(_asked: ua.UnregisterNodesParameters) -> ua.UnregisterNodesResponse:
    return ua.UnregisterNodesResponse()


class Session:
    """An activated one. Every role may read, browse, subscribe and read history."""

    def __init__(self, shared: Shared, caller: Caller, spawn: Spawn) -> None:
        def items_in_server() -> int:
            return sum(each.publisher.item_count for each in shared.sessions())

        nodes, bridge = shared.nodes, shared.bridge
        self.caller = caller
        self.publisher = publisher = Publisher(nodes, bridge, caller, spawn, items_in_server)
        attributes, browser = Attributes(nodes, bridge, caller), Browser(nodes)
        answers: dict[type, Callable[[Any], Awaitable[Any]]] = {
            ua.ReadRequest: attributes.read,
            ua.WriteRequest: attributes.write,
            ua.HistoryReadRequest: History(nodes, bridge.plant, shared.history_threads).read,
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


class Connection:
    def __init__(self, channel: Channel, shared: Shared) -> None:
        self._channel, self._shared, self._handshake = channel, shared, shared.handshake
        self.session: Session | None = None
        self._ticket: Ticket | None = None
        self._ends_at = time.monotonic() + limits.SIGN_IN_WITHIN_S
        self._turns = asyncio.Semaphore(limits.REQUESTS_AT_ONCE)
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
        self._shared.connections.append(self)
        self._spawn(self._listen())
        self._spawn(self._watch())
        try:
            await self._ended.wait()
        finally:
            self.end(Code.BadShutdown)

    def end(self, code: int | None) -> None:
        if not self._ended.is_set():
            self._ended.set()
            self._shared.connections.remove(self)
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
        if isinstance(error, Refusal):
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
            raise Refusal(Code.BadUserAccessDenied)

    async def _listen(self) -> None:
        await self._channel.greet()
        while True:
            message = await self._channel.receive()
            kind, header = decode_start(message.body)
            if self.session and self._ticket:
                self._ends_at = time.monotonic() + self._ticket.timeout_s
            if kind in self._open_services:
                await self._answer(message, kind, header)  # one at a time: they change the session
            elif kind == _PUBLISH and len(message.body) <= limits.STRANGER_MESSAGE_BYTES:
                self._spawn(self._answer(message, kind, header))  # these are meant to wait
            else:
                await self._turns.acquire()
                task = self._spawn(self._answer(message, kind, header))
                task.add_done_callback(lambda _: self._turns.release())

    async def _answer(self, message: UaMessage, kind: ua.NodeId, header: ua.RequestHeader) -> None:
        try:
            self._check_access()
            request_class, answer = self._service(kind, header)
            self._send(message, header, await answer(decode(request_class, message.body)))
        except Refusal as refusal:
            fault = ua.ServiceFault()
            fault.ResponseHeader.ServiceResult = status(refusal.code)
            self._send(message, header, fault)

    def _send(self, message: UaMessage, header: ua.RequestHeader, response: Any) -> None:
        self._check_access()
        response.ResponseHeader.RequestHandle = header.RequestHandle
        self._channel.send(message.request_id, response)

    def _service(
        self, kind: ua.NodeId, header: ua.RequestHeader
    ) -> tuple[type, Callable[[Any], Awaitable[Any]]]:
        if kind in self._open_services:
            return self._open_services[kind]
        self._own_ticket(header)
        if self.session is None:
            raise Refusal(Code.BadSessionNotActivated)
        if kind not in self.session.services:
            raise Refusal(Code.BadServiceUnsupported)
        return self.session.services[kind]

    def _own_ticket(self, header: ua.RequestHeader) -> Ticket:
        if self._ticket is None or header.AuthenticationToken != self._ticket.token:
            raise Refusal(Code.BadSessionIdInvalid)
        return self._ticket

    async def _find_servers(self, request: ua.FindServersRequest) -> ua.FindServersResponse:
        own = self._handshake.application(request.Parameters.EndpointUrl)
        uris = request.Parameters.ServerUris
        return ua.FindServersResponse(
            Servers=[own] if not uris or own.ApplicationUri in uris else []
        )

    async def _get_endpoints(self, request: ua.GetEndpointsRequest) -> ua.GetEndpointsResponse:
        endpoints = self._handshake.endpoints(request.Parameters.EndpointUrl)
        return ua.GetEndpointsResponse(Endpoints=endpoints)

    async def _create_session(self, request: ua.CreateSessionRequest) -> ua.CreateSessionResponse:
        if self.session:
            raise Refusal(Code.BadTooManySessions)
        self._ticket, result = self._handshake.create(self._channel, request.Parameters)
        return ua.CreateSessionResponse(Parameters=result)

    async def _activate_session(
        self, request: ua.ActivateSessionRequest
    ) -> ua.ActivateSessionResponse:
        ticket = self._own_ticket(request.RequestHeader)
        caller = await self._handshake.activate(self._channel, ticket, request.Parameters)
        if self.session is None:
            if len(self._shared.sessions()) >= limits.SESSIONS:
                raise Refusal(Code.BadTooManySessions)
            self.session = Session(self._shared, caller, self._spawn)
        elif caller != self.session.caller.now():
            raise Refusal(Code.BadIdentityChangeNotSupported)
        self._channel.most_request_bytes = limits.MESSAGE_BYTES
        self._ends_at = time.monotonic() + ticket.timeout_s
        return ua.ActivateSessionResponse(Parameters=ua.ActivateSessionResult(ticket.nonce))

    async def _close_session(self, request: ua.CloseSessionRequest) -> ua.CloseSessionResponse:
        self._own_ticket(request.RequestHeader)
        if self.session:
            self.session.publisher.close()
            self._ends_at = time.monotonic() + limits.SIGN_IN_WITHIN_S
        self.session = self._ticket = None
        self._channel.most_request_bytes = limits.STRANGER_MESSAGE_BYTES
        return ua.CloseSessionResponse()
