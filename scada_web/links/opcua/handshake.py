"""Endpoints, and what a client proves before its session may be used."""

import hmac
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.crypto import security_policies as policies
from asyncua.crypto import uacrypto
from cryptography.exceptions import InvalidSignature

from scada_web.access.roles import Caller
from scada_web.links.opcua import limits
from scada_web.links.opcua.bridge import PlantBridge
from scada_web.links.opcua.certificate import ServerIdentity
from scada_web.links.opcua.channel import UaChannel
from scada_web.links.opcua.ids import node_id
from scada_web.links.opcua.standard import PRODUCT_URI
from scada_web.links.opcua.status import Code, UaFault
from scada_web.project.schema.links.opcua import OpcUaKeys

_POLICIES = (  # the weakest first
    policies.SecurityPolicyBasic256Sha256,
    policies.SecurityPolicyAes128Sha256RsaOaep,
    policies.SecurityPolicyAes256Sha256RsaPss,
)
_DECRYPTERS: dict[str | None, Callable[..., bytes]] = {
    "http://www.w3.org/2001/04/xmlenc#rsa-oaep": uacrypto.decrypt_rsa_oaep,
    "http://opcfoundation.org/UA/security/rsa-oaep-sha2-256": uacrypto.decrypt_rsa_oaep_sha256,
}
_TRANSPORT = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt
_NONCE_BYTES = 32
_MAX_PASSWORD_BYTES = 4096
_MIN_TIMEOUT_S, _MAX_TIMEOUT_S = 10.0, 3600.0


def _new_nonce() -> bytes:
    return secrets.token_bytes(_NONCE_BYTES)


@dataclass
class SessionToken:
    """What identifies a session that has been created, and may not have been activated."""

    timeout_s: float
    id: ua.NodeId = field(default_factory=lambda: node_id(_new_nonce()))
    nonce: bytes = field(default_factory=_new_nonce)


def address_of(keys: OpcUaKeys) -> str:
    host = f"[{keys.host}]" if ":" in keys.host else keys.host
    return f"opc.tcp://{host}:{keys.port}"


class Handshake:
    """Describes the endpoints, creates sessions, and checks who signs in to them."""

    def __init__(self, keys: OpcUaKeys, identity: ServerIdentity, bridge: PlantBridge) -> None:
        self._keys, self._identity, self._bridge = keys, identity, bridge
        self.policies = [
            policies.SecurityPolicyFactory(  # type: ignore[no-untyped-call]
                policy, _ENCRYPTED, identity.certificate, identity.key
            )
            for policy in _POLICIES
        ]

    def application(self, asked_url: str | None) -> ua.ApplicationDescription:
        return ua.ApplicationDescription(
            ApplicationUri=self._identity.uri,
            ProductUri=PRODUCT_URI,
            ApplicationName=ua.LocalizedText("scada-web"),
            ApplicationType=ua.ApplicationType.Server,
            DiscoveryUrls=[self._url(asked_url)],
        )

    def endpoints(self, asked_url: str | None) -> list[ua.EndpointDescription]:
        offers = [(policy.URI, _ENCRYPTED, rank) for rank, policy in enumerate(_POLICIES, 1)]
        if self._keys.allow_unencrypted:
            offers.append((policies.SecurityPolicyNone.URI, ua.MessageSecurityMode.None_, 0))
        return [
            ua.EndpointDescription(
                EndpointUrl=self._url(asked_url),
                Server=self.application(asked_url),
                ServerCertificate=self._identity.der,
                SecurityMode=mode,
                SecurityPolicyUri=uri,
                UserIdentityTokens=self._token_policies(
                    uri if mode == _ENCRYPTED else _POLICIES[0].URI
                ),
                TransportProfileUri=_TRANSPORT,
                SecurityLevel=rank,
            )
            for uri, mode, rank in offers
        ]

    def create(
        self, channel: UaChannel, asked: ua.CreateSessionParameters
    ) -> tuple[SessionToken, ua.CreateSessionResult]:
        signature = ua.SignatureData()
        if channel.is_encrypted:
            if len(asked.ClientNonce or b"") < _NONCE_BYTES:
                raise UaFault(Code.BadNonceInvalid)
            policy = channel.policy
            signed = policy.asymmetric_cryptography.signature(
                policy.peer_certificate + asked.ClientNonce
            )
            signature = ua.SignatureData(policy.AsymmetricSignatureURI, signed)
        elif not self._keys.allow_unencrypted:
            raise UaFault(Code.BadSecurityPolicyRejected)
        timeout_s = max(_MIN_TIMEOUT_S, asked.RequestedSessionTimeout / 1000)
        session = SessionToken(min(timeout_s, _MAX_TIMEOUT_S))
        return session, ua.CreateSessionResult(
            SessionId=node_id(secrets.randbits(31), 1),
            AuthenticationToken=session.id,
            RevisedSessionTimeout=session.timeout_s * 1000,
            ServerNonce=session.nonce,
            ServerCertificate=self._identity.der,
            ServerEndpoints=self.endpoints(asked.EndpointUrl),
            ServerSignature=signature,
            MaxRequestMessageSize=limits.MAX_MESSAGE_BYTES,
        )

    async def activate(
        self, channel: UaChannel, session: SessionToken, asked: ua.ActivateSessionParameters
    ) -> Caller:
        if channel.is_encrypted:
            try:
                channel.policy.asymmetric_cryptography.verify(
                    self._identity.der + session.nonce, asked.ClientSignature.Signature or b""
                )
            except InvalidSignature:
                raise UaFault(Code.BadApplicationSignatureInvalid) from None
        token: object = asked.UserIdentityToken
        if isinstance(token, ua.UserNameIdentityToken):
            password = self._password(channel, session, token)
            caller = await self._bridge.sign_in(token.UserName or "", password, channel.address)
        elif isinstance(token, ua.AnonymousIdentityToken) or token == ua.ExtensionObject():
            caller = self._bridge.anonymous()
        else:
            raise UaFault(Code.BadIdentityTokenRejected)
        session.nonce = _new_nonce()
        return caller

    def _url(self, asked_url: str | None) -> str:
        """The one by which the client came: ours may be 0.0.0.0, or behind a port mapping."""
        try:
            place = urlsplit(asked_url or "").netloc.rpartition("@")[2]
        except ValueError:
            place = ""
        return f"opc.tcp://{place}" if place else address_of(self._keys)

    def _token_policies(self, password_policy: str) -> list[ua.UserTokenPolicy]:
        policy_id = f"password-{password_policy.rpartition('#')[2]}"
        by_name = ua.UserTokenType.UserName
        ways = [ua.UserTokenPolicy(policy_id, by_name, SecurityPolicyUri=password_policy)]
        if self._bridge.plant.project.server.public_view:
            ways.append(ua.UserTokenPolicy("anonymous", ua.UserTokenType.Anonymous))
        return ways

    def _password(
        self, channel: UaChannel, session: SessionToken, token: ua.UserNameIdentityToken
    ) -> str:
        sent = token.Password or b""
        is_plain = not token.EncryptionAlgorithm
        if len(sent) > _MAX_PASSWORD_BYTES or (is_plain and not channel.is_encrypted):
            raise UaFault(Code.BadIdentityTokenRejected)
        try:
            if is_plain:
                return sent.decode()
            decrypt, key = _DECRYPTERS[token.EncryptionAlgorithm], self._identity.key
            size = key.key_size // 8
            plain = b"".join(decrypt(key, sent[at : at + size]) for at in range(0, len(sent), size))
            # Its length, the password, and this session's nonce, so that a recording is of no use.
            if hmac.compare_digest(plain[-_NONCE_BYTES:], session.nonce):
                return plain[4:-_NONCE_BYTES].decode()
        except (KeyError, ValueError):
            raise UaFault(Code.BadIdentityTokenInvalid) from None
        raise UaFault(Code.BadIdentityTokenInvalid)
