import os
import shutil
import socket

import pytest
from asyncua import ua
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
)

from scada_web.links.opcua import link
from scada_web.links.opcua.certificate import (
    OWN_CERTIFICATE,
    OWN_KEY,
    CertificateError,
    load_identity,
)
from scada_web.project.schema.links.opcua import OpcUaKeys
from tests.support.plants.ua_server import node, read, running_rig
from tests.support.server import wait_until


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with running_rig(
        tmp_path_factory.mktemp("plant"), "allow_unencrypted: true, tags: '*.s*'"
    ) as r:
        yield r


async def test_it_is_read_only_and_offers_only_the_chosen_tags(rig):
    async with rig.session("admin") as client:
        folders = await client.nodes.objects.get_children_descriptions()
        assert [each.BrowseName.Name for each in folders if each.NodeId.NamespaceIndex] == [
            "mixer",
            "computed",
        ]
        assert await node(client, "mixer").get_children() == [node(client, "mixer.speed")]
        assert await read(client, "mixer.level") == (None, "BadNodeIdUnknown")
        with pytest.raises(ua.uaerrors.BadNotWritable):
            await node(client, "mixer.speed").write_value(1.0)
    assert rig.mixer.holding[0] == 125


async def test_the_unencrypted_endpoint_takes_only_a_fresh_encrypted_password(rig):
    token = rig.server.token("viewer")
    async with await rig.client("token", token, policy=None) as client:
        assert await read(client, "mixer.speed") == (12.5, "Good")
        encrypt = client._encrypt_password
    for password, fault in [
        (lambda *_: (token.encode(), None), ua.uaerrors.BadIdentityTokenRejected),
        (encrypt, ua.uaerrors.BadIdentityTokenInvalid),  # with the earlier session's nonce
    ]:
        client = await rig.client("token", token, policy=None)
        client._encrypt_password = password
        with pytest.raises(fault):
            await client.connect()


async def test_a_port_in_use_is_reported_retried_and_given_back(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "RETRY_AFTER_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with running_rig(tmp_path, port=port) as rig:
            wait_until(lambda: "another program has that port" in rig.link.detail, timeout_s=90)
            assert not rig.link.is_up
            other.close()
            wait_until(lambda: rig.link.is_up)
            async with rig.session() as client:
                assert await read(client, "mixer.level") == (40, "Good")
    socket.create_server(("127.0.0.1", port)).close()


def test_its_own_certificate_is_kept_and_its_key_is_private(rig):
    made = (rig.folder / OWN_CERTIFICATE).read_bytes()
    assert load_identity(OpcUaKeys(), rig.folder).der == made
    assert os.name == "nt" or (rig.folder / OWN_KEY).stat().st_mode & 0o077 == 0


@pytest.fixture
def files(rig, tmp_path):
    own = load_identity(OpcUaKeys(), rig.folder)
    pem = own.certificate.public_bytes(Encoding.PEM)
    (tmp_path / "cert.pem").write_bytes(b"\xef\xbb\xbf" + pem.replace(b"\n", b"\r\n"))
    for name, encoding, lock in [
        ("key.der", Encoding.DER, NoEncryption()),
        ("locked.pem", Encoding.PEM, BestAvailableEncryption(b"secret")),
    ]:
        (tmp_path / name).write_bytes(own.key.private_bytes(encoding, PrivateFormat.PKCS8, lock))
    shutil.copy(rig.folder / "client" / OWN_KEY, tmp_path / "other.pem")
    return tmp_path


def test_a_given_certificate_may_be_pem_or_der(rig, files):
    given = load_identity(OpcUaKeys(cert_file="cert.pem", key_file="key.der"), files)
    assert given.der == (rig.folder / OWN_CERTIFICATE).read_bytes()


def test_the_key_may_be_in_the_certificates_file_and_that_in_utf16(rig, files):
    both = (rig.folder / OWN_KEY).read_text() + (files / "cert.pem").read_text("utf-8-sig")
    (files / "both.pem").write_text(both, "utf-16")
    given = load_identity(OpcUaKeys(cert_file="both.pem"), files)
    assert given.der == (rig.folder / OWN_CERTIFICATE).read_bytes()


@pytest.mark.parametrize("host", ["0.0.0.0:4840", "opc.tcp://plant", "[::1]"])
def test_host_is_only_an_address(host):
    assert [OpcUaKeys(host=each).host for each in ("::", "fd00::1")] == ["::", "fd00::1"]
    with pytest.raises(ValueError, match="give only an address"):
        OpcUaKeys(host=host)


@pytest.mark.parametrize(
    ("cert_file", "key_file", "words"),
    [
        ("none.pem", "key.der", "cannot read none.pem"),
        ("key.der", "key.der", "key.der is not a certificate"),
        ("cert.pem", "cert.pem", "cert.pem is not a private key"),
        ("cert.pem", "locked.pem", "has a passphrase"),
        ("cert.pem", "other.pem", "other.pem is not the key of cert.pem"),
    ],
)
def test_a_wrong_file_is_named(files, cert_file, key_file, words):
    with pytest.raises(CertificateError, match=words):
        load_identity(OpcUaKeys(cert_file=cert_file, key_file=key_file), files)
