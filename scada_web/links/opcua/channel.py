"""One client's socket: its Hello, its secure channel, and whole messages each way."""

import asyncio
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicyFactory, SecurityPolicyNone
from asyncua.ua.ua_binary import header_from_binary, struct_to_binary, uatcp_to_binary

from scada_web.links.opcua import limits
from scada_web.links.opcua.decoding import decode
from scada_web.links.opcua.status import Code, UaFault, status

_HEADER_BYTES = 8
_MIN_BUFFER_BYTES = 8192
_USUAL_LIFETIME_MS = 3_600_000
_MORE_CHUNKS: Any = ua.ChunkType.Intermediate
_Kind: Any = ua.MessageType  # asyncua annotates these as enumerations, but they are bytes
_channel_ids = itertools.count(1)


class UaMessage(NamedTuple):
    request_id: int
    body: bytes


class UaChannel:
    """Decrypts requests and encrypts replies. One without security may ask for the endpoints."""

    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        policies: Sequence[SecurityPolicyFactory],
    ) -> None:
        self._reader, self._writer = reader, writer
        self.address: str = (writer.get_extra_info("peername") or ("",))[0]
        self.max_request_bytes = limits.MAX_BYTES_BEFORE_SIGN_IN
        self._max_reply_bytes = 0
        self._sizes = TransportLimits(limits.MAX_CHUNK_BYTES, limits.MAX_CHUNK_BYTES, 0, 0)
        no_security = SecurityPolicyNone()  # type: ignore[no-untyped-call]
        self._secure = SecureConnection(no_security, self._sizes)
        self._secure.set_policy_factories(list(policies))

    @property
    def policy(self) -> Any:
        return self._secure.security_policy

    @property
    def is_encrypted(self) -> bool:
        return bool(self.policy.Mode == ua.MessageSecurityMode.SignAndEncrypt)

    def get_new_channel_id(self) -> int:
        """asyncua calls this."""
        return next(_channel_ids)

    async def accept_hello(self) -> None:
        header, body = await self._read_chunk(self.max_request_bytes)
        if header.MessageType != _Kind.Hello:
            raise UaFault(Code.BadTcpMessageTypeInvalid)
        hello = decode(ua.Hello, bytes(body))
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < _MIN_BUFFER_BYTES:
            raise UaFault(Code.BadConnectionRejected)
        self._sizes.max_send_buffer = min(hello.ReceiveBufferSize, limits.MAX_CHUNK_BYTES)
        self._max_reply_bytes = hello.MaxMessageSize
        reply = ua.Acknowledge(
            ReceiveBufferSize=ua.UInt32(min(hello.SendBufferSize, limits.MAX_CHUNK_BYTES)),
            SendBufferSize=ua.UInt32(self._sizes.max_send_buffer),
            MaxMessageSize=ua.UInt32(limits.MAX_MESSAGE_BYTES),
            MaxChunkCount=ua.UInt32(0),
        )
        self._writer.write(uatcp_to_binary(_Kind.Acknowledge, reply))

    async def receive(self) -> UaMessage:
        """Raises EOFError once the client has left, and Refusal if the channel cannot go on."""
        size = 0
        while True:
            await self._writer.drain()  # a client that does not read is not heard either
            await asyncio.sleep(0)  # and one that never pauses does not hold up the others
            header, body = await self._read_chunk(self.max_request_bytes - size)
            is_last = header.ChunkType != _MORE_CHUNKS
            size = 0 if is_last else size + header.packet_size
            if header.MessageType == _Kind.SecureClose:
                raise EOFError
            if header.MessageType == _Kind.SecureOpen and is_last:
                self._open(header, body)
            elif header.MessageType != _Kind.SecureMessage or not self._secure.is_open():
                raise UaFault(Code.BadTcpMessageTypeInvalid)
            elif message := self._decrypt(header, body):
                return UaMessage(message.request_id(), bytes(message.body()))

    def send(self, request_id: int, response: object) -> None:
        body = struct_to_binary(response)
        if 0 < self._max_reply_bytes < len(body) and not isinstance(response, ua.ServiceFault):
            raise UaFault(Code.BadResponseTooLarge)
        if not self._writer.is_closing():
            self._writer.write(self._secure.message_to_binary(body, request_id=request_id))

    def close(self, code: int | None) -> None:
        if code is not None and not self._writer.is_closing():
            error = ua.ErrorMessage(status(code), ua.String(status(code).doc))
            self._writer.write(uatcp_to_binary(_Kind.Error, error))
        self._writer.transport.abort()  # `close` would wait for a client that does not read

    async def _read_chunk(self, max_bytes: int) -> tuple[ua.Header, Buffer]:
        start = await self._reader.readexactly(_HEADER_BYTES)
        size = int.from_bytes(start[4:], "little")
        if size > min(max_bytes, limits.MAX_CHUNK_BYTES):
            raise UaFault(Code.BadTcpMessageTooLarge)
        if size < 2 * _HEADER_BYTES:
            raise UaFault(Code.BadDecodingError)
        chunk = Buffer(start + await self._reader.readexactly(size - _HEADER_BYTES))
        return header_from_binary(chunk), chunk

    def _decrypt(self, header: ua.Header, body: Buffer) -> Any:
        """None until a message's last chunk."""
        try:
            return self._secure.receive_from_header_and_body(header, body)
        except Exception as error:  # which check failed is not for the sender to know
            raise UaFault(Code.BadSecurityChecksFailed) from error

    def _open(self, header: ua.Header, body: Buffer) -> None:
        message = self._decrypt(header, body)
        if message is None:
            raise UaFault(Code.BadSecurityChecksFailed)
        request = decode(ua.OpenSecureChannelRequest, bytes(message.body()))
        asked = request.Parameters
        if asked.SecurityMode != self.policy.Mode:
            raise UaFault(Code.BadSecurityModeRejected)
        if (asked.RequestType == ua.SecurityTokenRequestType.Renew) != self._secure.is_open():
            raise UaFault(Code.BadRequestTypeInvalid)
        if len(asked.ClientNonce or b"") < self.policy.secure_channel_nonce_length:
            raise UaFault(Code.BadNonceInvalid)
        asked.RequestedLifetime = asked.RequestedLifetime or _USUAL_LIFETIME_MS
        response = ua.OpenSecureChannelResponse(Parameters=self._secure.open(asked, self))
        response.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        encoded, request_id = struct_to_binary(response), message.request_id()
        self._writer.write(self._secure.message_to_binary(encoded, _Kind.SecureOpen, request_id))
