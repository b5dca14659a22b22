"""A socket, a secure channel and a signed-in session, made with asyncua's client step by step.

Its own `connect` would start tasks that reconnect and renew behind the poller's back.
"""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClient
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from drivers import Cause, DriverError, LineDown, NoReply, msg
from drivers.opcua import certificates, statuses, trust
from drivers.opcua.self_signed import NAME
from drivers.opcua.settings import OpcUaSettings
from drivers.transport.lookup import Host
from drivers.transport.tcp import connect_failure

# Every failure is logged once by the poller. These would repeat it at each attempt.
for _name in ("asyncua.client", "asyncua.uaprotocol"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)

# This module is loaded in a thread. The libraries would import these later, on the event loop.
for _name in ("wait_for2", "cryptography.hazmat.backends.openssl.backend"):
    with suppress(ImportError):
        import_module(_name)

_SESSION_LIFE_MS = 30_000  # for so long a session that we could not close stays on the server
_MIN_CONNECT_S = 3.0
_MIN_HANDSHAKE_S = 15.0  # a small PLC takes seconds over RSA
_SIGN_OUT_S = 1.0
_RENEW_AT = 0.5  # of the channel's life
_MODBUS_PORT = 502  # which a line keeps when its devices are changed to OPC UA


def status_name(code: int) -> str:
    return str(ua.StatusCode(ua.UInt32(code)).name)


class Channel(Client):
    """Signs in to a server, only ever at the given host and port, whatever URLs that names."""

    security_policy: Any

    def __init__(self, host: str, port: int, settings: OpcUaSettings, data_folder: Path) -> None:
        super().__init__(f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}{settings.path}")
        self.name = self.description = NAME
        self.product_uri = self.application_uri = f"urn:{NAME}"
        self._host, self._port, self._settings = Host(host, port), port, settings
        self._data_folder = data_folder
        self._no_security = copy(self.security_policy)
        self._identity: certificates.Identity | None = None
        self._now = asyncio.get_running_loop().time
        self._renew_at = 0.0
        self._token_policies: list[ua.UserTokenPolicy] = []
        self._token: ua.NodeId | None = None  # of a session that the server may still have

    @property
    def is_connected(self) -> bool:
        transport = self.uaclient.protocol and self.uaclient.protocol.transport
        return bool(transport and not transport.is_closing())

    @property
    def longest_silence_s(self) -> float:
        """After this the session or the channel may have run out."""
        return min(self.session_timeout / 2, self.secure_channel_timeout / 4) / 1000

    def allow(self, timeout_s: float) -> None:
        """So long for each reply from now on."""
        if self.uaclient.protocol:
            self.uaclient.protocol.timeout = timeout_s

    async def sign_in(self, timeout_s: float) -> None:
        """Raises LineDown or NoReply."""
        if self._settings.security != "none" and not self._identity:
            self._identity = await asyncio.to_thread(certificates.own_identity, self._data_folder)
            self.application_uri = self._identity.uri
        try:
            with self._explained():
                if not await self._resume(timeout_s):
                    await self._start(timeout_s)
        except statuses.Rejected:
            await self.sign_out()
            raise
        except DriverError:
            self.hang_up()
            raise

    async def _resume(self, timeout_s: float) -> bool:
        """Take up the session that a lost connection left on the server, which has few to give."""
        if self._token is None:
            return False
        await self._dial(timeout_s)
        try:
            await self._open_channel(renew=False)
            self.uaclient.session.restore_authentication_token(self._token)
            await self._activate()
        except Exception:  # if the cause is still there, a fresh start will name it
            self._token = None
        return self._token is not None

    async def _start(self, timeout_s: float) -> None:
        self.security_policy = copy(self._no_security)  # a session leaves a certificate in it
        await self._dial(timeout_s)
        await self._open_channel(renew=False)
        endpoint = trust.choose_endpoint(await self.get_endpoints(), self._settings)
        trust.choose_token(endpoint.UserIdentityTokens or (), self._settings)
        if self._identity:
            certificate = trust.checked_certificate(endpoint.ServerCertificate, self._settings)
            await self.close_secure_channel()
            self.security_policy = trust.POLICIES[str(endpoint.SecurityPolicyUri)](
                certificate, self._identity.certificate, self._identity.key, endpoint.SecurityMode
            )
            await self._dial(timeout_s)
            try:
                await self._open_channel(renew=False)
            except (ConnectionError, AssertionError) as error:
                # It hung up, or sent a fault in place of a channel, which asyncua only asserts.
                raise statuses.distrusted(msg("the server turns down our certificate")) from error
        self.session_timeout = _SESSION_LIFE_MS
        session, policy = await self.create_session(), self.security_policy
        self._token = session.AuthenticationToken
        used = self.find_endpoint(session.ServerEndpoints, policy.Mode, policy.URI)
        self._token_policies = used.UserIdentityTokens or []
        await self._activate()

    async def _dial(self, timeout_s: float) -> None:
        self.hang_up()
        connect_s = max(timeout_s, _MIN_CONNECT_S)
        self.uaclient = UaClient(connect_s)
        self.uaclient.set_security(self.security_policy)
        try:
            await self._host.connect(self.uaclient.connect_socket, connect_s)
        except (OSError, UnicodeError) as error:
            raise connect_failure(error) from error
        await self.send_hello()
        self.allow(max(timeout_s, _MIN_HANDSHAKE_S))

    async def _open_channel(self, *, renew: bool) -> None:
        await self.open_secure_channel(renew)
        self._renew_at = self._now() + _RENEW_AT * self.secure_channel_timeout / 1000

    def server_policy(self, token_type: object = None) -> ua.UserTokenPolicy:
        """How to sign in. asyncua asks this too, and by itself would take the first that fits."""
        token = trust.choose_token(self._token_policies, self._settings)
        return replace(token, SecurityPolicyUri=token.SecurityPolicyUri or self.security_policy.URI)

    async def _activate(self) -> None:
        # Checked here, by what will really be used, not by what the server offered at first.
        settings, policy_uri = self._settings, self.server_policy().SecurityPolicyUri
        trust.check_password_is_safe(policy_uri, self.security_policy.peer_certificate, settings)
        await self.activate_session(settings.user, settings.password.get_secret_value())

    async def renew_if_due(self, timeout_s: float) -> None:
        if self._now() >= self._renew_at:
            self.allow(max(timeout_s, _MIN_HANDSHAKE_S))
            try:
                await self._open_channel(renew=True)
            except (OSError, UaError):
                self.hang_up()  # the caller then makes a new one

    @contextmanager
    def _explained(self) -> Iterator[None]:
        is_modbus_port = self._port == _MODBUS_PORT
        hint = msg(", which is usually 4840") if is_modbus_port else ""
        advice = msg("check that this is the port of an OPC UA server{hint}", hint)
        try:
            yield
        except LineDown as error:
            if is_modbus_port:
                raise LineDown(
                    msg("{error}; OPC UA usually has port 4840", error), error.cause
                ) from error
            raise
        except DriverError:
            raise
        except UaStatusCodeError as error:
            raise statuses.rejection(status_name(error.code), self._settings.user) from error
        except TimeoutError as error:
            raise NoReply(
                msg("connected, but nothing answers; {advice}", advice), Cause.OTHER
            ) from error
        except OSError as error:
            reason = msg("the other end closed the connection; {advice}", advice)
            raise LineDown(reason, Cause.CONNECTION_LOST) from error
        except Exception as error:  # asyncua raises whatever its parsers and ciphers do
            raise statuses.invalid_answer(error) from error

    def hang_up(self) -> None:
        """The session is remembered, for `sign_in` to take up."""
        if self.uaclient.protocol and self.uaclient.protocol.transport:
            self.uaclient.protocol.transport.abort()

    async def sign_out(self) -> None:
        token, self._token = self._token, None
        try:
            with suppress(Exception):  # it may be gone or hung, and will then time the session out
                async with asyncio.timeout(_SIGN_OUT_S):
                    if token is not None and self.is_connected:
                        await self.uaclient.close_session(True)
                    await self.close_secure_channel()
        finally:
            self.hang_up()
