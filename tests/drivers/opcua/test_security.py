import os
from copy import deepcopy
from dataclasses import replace

import pytest
from asyncua import ua
from asyncua.server.uaprocessor import UaProcessor
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from drivers import NoReply
from drivers.opcua import trust
from drivers.opcua.certificates import own_identity
from drivers.opcua.driver import OpcUaDriver
from drivers.opcua.settings import OpcUaSettings
from tests.support.devices.plc import PASSWORD, USER

SIGN_IN = {"user": USER, "password": PASSWORD}


def probe(line, **keys):
    return OpcUaDriver(line, OpcUaSettings(**keys)).probe()


def take_passwords_in_clear(plc):
    clear = "http://opcfoundation.org/UA/SecurityPolicy#None"
    for endpoint in plc.endpoints:
        tokens = endpoint.UserIdentityTokens
        endpoint.UserIdentityTokens = [replace(each, SecurityPolicyUri=clear) for each in tokens]


@pytest.mark.parametrize("policy", trust.POLICIES)
async def test_by_default_nothing_of_a_session_can_be_read(line, plc, proxy, policy):
    plc.endpoints[:] = [each for each in plc.endpoints if each.SecurityPolicyUri == policy]
    await probe(line, server_certificate=plc.fingerprint, **SIGN_IN)
    assert plc.sign_ins == [USER]
    assert USER.encode() not in proxy.sent


@pytest.mark.parametrize("security", ["sign", "none"])
async def test_a_password_is_encrypted_even_if_the_rest_is_not(line, plc, proxy, security):
    await probe(line, security=security, server_certificate=plc.fingerprint, **SIGN_IN)
    assert plc.sign_ins == [USER]
    assert USER.encode() in proxy.sent
    assert PASSWORD.encode() not in proxy.sent


@pytest.mark.parametrize(
    ("keys", "finding"),
    [
        ({}, "not trusted yet"),
        ({"security": "none"}, "not trusted yet"),
        ({"server_certificate": "0" * 64}, "not the trusted one"),
    ],
)
async def test_an_unknown_server_is_told_no_password(line, plc, keys, finding):
    with pytest.raises(NoReply, match=f"{finding}.*`server_certificate: {plc.fingerprint}`"):
        await probe(line, **keys, **SIGN_IN)
    assert (plc.sign_ins, plc.sessions) == ([], [])


@pytest.mark.parametrize("security", ["sign", "none"])
async def test_a_password_goes_in_clear_only_by_choice(line, plc, proxy, security):
    take_passwords_in_clear(plc)
    keys = {"security": security, "server_certificate": plc.fingerprint, **SIGN_IN}
    with pytest.raises(NoReply, match="`allow_clear_password: true`"):
        await probe(line, **keys)
    assert PASSWORD.encode() not in proxy.sent
    await probe(line, allow_clear_password=True, **keys)
    assert PASSWORD.encode() in proxy.sent


async def test_the_safest_way_to_sign_in_is_used_though_it_is_not_the_first(line, plc, proxy):
    """This fails if asyncua stops asking `Channel.server_policy`."""
    safe = [deepcopy(each.UserIdentityTokens) for each in plc.endpoints]
    take_passwords_in_clear(plc)
    for endpoint, tokens in zip(plc.endpoints, safe, strict=True):
        endpoint.UserIdentityTokens = [*endpoint.UserIdentityTokens, *tokens]
    await probe(line, security="none", server_certificate=plc.fingerprint, **SIGN_IN)
    assert plc.sign_ins == [USER]
    assert PASSWORD.encode() not in proxy.sent


async def test_less_security_is_never_taken_unasked(line, plc):
    plc.endpoints[:] = [e for e in plc.endpoints if e.SecurityMode == ua.MessageSecurityMode.None_]
    with pytest.raises(NoReply, match="not offer `security: encrypt`; set `security: none`, or"):
        await probe(line)


async def test_a_server_that_distrusts_us_is_given_the_file_to_trust(line, plc, data_folder):
    plc.trusts_clients = False
    with pytest.raises(NoReply, match=r"import data/opcua-client/certificate\.der as a trusted"):
        await probe(line, server_certificate=plc.fingerprint)
    assert (data_folder / "opcua-client" / "certificate.der").exists()


async def test_so_is_one_that_refuses_the_channel_without_a_reason(line, plc, monkeypatch):
    async def hang_up(processor, header, body):
        if header.MessageType == ua.MessageType.SecureOpen and b"#Basic256" in bytes(body):
            return False
        return await process(processor, header, body)

    process = UaProcessor.process
    monkeypatch.setattr(UaProcessor, "process", hang_up)
    with pytest.raises(NoReply, match="turns down our certificate; in the server's settings"):
        await probe(line, server_certificate=plc.fingerprint)


async def test_a_wrong_password_is_not_tried_again_at_once(line, plc):
    keys = {"server_certificate": plc.fingerprint, "user": USER}
    for _ in range(3):
        with pytest.raises(NoReply, match="refuses this user or password"):
            await probe(line, password="mistyped", **keys)
        await line.close()
    assert (plc.sign_ins, plc.sessions) == ([USER], [])
    await probe(line, password=PASSWORD, **keys)


async def test_a_server_that_wants_a_user_says_so(line, plc):
    for endpoint in plc.endpoints:
        tokens = endpoint.UserIdentityTokens
        endpoint.UserIdentityTokens = [
            t for t in tokens if t.TokenType != ua.UserTokenType.Anonymous
        ]
    with pytest.raises(NoReply, match="set `user` and `password`"):
        await probe(line, security="none")


async def test_the_url_that_a_server_names_is_not_followed(line, plc, proxy, monkeypatch):
    async def name_own_port(*_, **__):
        url = f"opc.tcp://127.0.0.1:{plc.port}"
        return [replace(each, EndpointUrl=url) for each in plc.endpoints]

    monkeypatch.setattr(plc.server.iserver, "get_endpoints", name_own_port)
    await probe(line, server_certificate=plc.fingerprint)
    assert proxy.connections == 2  # one to ask what it offers, one for the session


def test_our_certificate_is_made_once_and_never_replaced(tmp_path):
    assert own_identity(tmp_path).certificate == own_identity(tmp_path).certificate
    key = tmp_path / "opcua-client" / "key.pem"
    assert os.name == "nt" or key.stat().st_mode & 0o077 == 0
    key.write_text("damaged")
    with pytest.raises(NoReply, match="remove the folder"):
        own_identity(tmp_path)
    assert key.read_text() == "damaged"


def test_a_certificate_of_ones_own_may_be_pem_and_its_key_der(tmp_path):
    own, folder = own_identity(tmp_path), tmp_path / "opcua-client"
    key = own.key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    (folder / "certificate.der").write_bytes(own.certificate.public_bytes(Encoding.PEM))
    (folder / "key.pem").write_bytes(key)
    assert own_identity(tmp_path).uri == own.uri
