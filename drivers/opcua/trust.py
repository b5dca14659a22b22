"""Whether a server is the one that was meant, and may be given the password. No I/O."""

import hashlib
from collections.abc import Sequence

from asyncua import ua
from asyncua.crypto import security_policies as policies

from drivers import msg
from drivers.opcua.settings import OpcUaSettings
from drivers.opcua.statuses import Rejected

# In order of preference. The older ones rest on SHA-1, and the standard has withdrawn them.
POLICIES = {
    policy.URI: policy
    for policy in (
        policies.SecurityPolicyBasic256Sha256,
        policies.SecurityPolicyAes256Sha256RsaPss,
        policies.SecurityPolicyAes128Sha256RsaOaep,
    )
}
_NO_POLICY = policies.SecurityPolicyNone.URI
_MODES = {
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
    "sign": ua.MessageSecurityMode.Sign,
    "none": ua.MessageSecurityMode.None_,
}


def choose_endpoint(
    offered: Sequence[ua.EndpointDescription], settings: OpcUaSettings
) -> ua.EndpointDescription:
    """Never one with less security than was asked for. Its URL is not to be used."""
    usable = {
        security: endpoint
        for security, mode in _MODES.items()
        for uri in ([_NO_POLICY] if security == "none" else reversed(POLICIES))
        for endpoint in offered
        if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (mode, uri)
        and str(endpoint.EndpointUrl).startswith("opc.tcp")
    }
    if settings.security in usable:
        return usable[settings.security]
    policy = "None" if settings.security == "none" else "Basic256Sha256"
    advice = msg("enable its security policy {policy}", policy)
    if others := [f"`security: {each}`" for each in usable]:
        choice = others[0] if len(others) == 1 else msg("{first} or {second}", *others)
        advice = msg("set {choice}, or {otherwise}", choice, advice)
    raise Rejected(
        msg("the server does not offer `security: {security}`; {advice}", settings.security, advice)
    )


def checked_certificate(chain: bytes | None, settings: OpcUaSettings) -> bytes:
    """The server's own certificate, if it is the pinned one."""
    if not chain:
        raise Rejected(msg("the server shows no certificate: give it one"))
    certificate = chain[: 4 + int.from_bytes(chain[2:4])]  # its issuers may follow it
    fingerprint = hashlib.sha256(certificate).hexdigest()
    if fingerprint == settings.server_certificate:
        return certificate
    finding = (
        msg(
            "the server's certificate is not the trusted one, so it was renewed "
            "or this is another server"
        )
        if settings.server_certificate
        else msg("the server's certificate is not trusted yet")
    )
    thumbprint = hashlib.sha1(certificate, usedforsecurity=False).hexdigest().upper()
    raise Rejected(
        msg(
            "{finding}; if the server itself shows the thumbprint {thumbprint}, set "
            "`server_certificate: {fingerprint}`",
            finding,
            thumbprint,
            fingerprint,
        )
    )


def choose_token(
    offered: Sequence[ua.UserTokenPolicy], settings: OpcUaSettings
) -> ua.UserTokenPolicy:
    """The server's way of signing in that suits the settings, and protects a password best."""
    wanted = ua.UserTokenType.UserName if settings.user else ua.UserTokenType.Anonymous
    fitting = [each for each in offered if each.TokenType == wanted]
    if fitting:
        return min(fitting, key=lambda each: _token_rank(each.SecurityPolicyUri))
    if settings.user:
        raise Rejected(msg("the server takes no user names: remove `user`, or enable them on it"))
    raise Rejected(msg("the server refuses anonymous users: set `user` and `password`"))


def _token_rank(uri: str | None) -> int:
    return 0 if uri in POLICIES else 1 if not uri else 2


def check_password_is_safe(
    policy_uri: str | None, certificate: bytes | None, settings: OpcUaSettings
) -> None:
    """`policy_uri` is what the password would be encrypted by, for the holder of `certificate`."""
    if not settings.user or settings.security == "encrypt" or settings.allow_clear_password:
        return
    if policy_uri not in POLICIES:
        raise Rejected(
            msg(
                "the password was not sent, as others on the network could read it; "
                "set `security: encrypt`, or accept that with `allow_clear_password: true`"
            )
        )
    checked_certificate(certificate, settings)
