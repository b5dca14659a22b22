"""Certificate files as people have them, and the server that uses one."""

import json
import socket
import ssl
import warnings

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12
from websockets.exceptions import ConnectionClosed, InvalidStatus

from scada_web.cli.commands.serve import read_server_config
from scada_web.web.server.certificate import load_certificate
from scada_web.web.server.config import BadServerConfig
from scada_web.web.streaming import broadcast
from tests.support.peers.https import write_certificate
from tests.support.server import PASSWORD, running_server, write_project

PLAIN = serialization.NoEncryption()
ENCRYPTED = serialization.BestAvailableEncryption(b"secret")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    pem, key_pem = (file.read_bytes() for file in write_certificate(folder))
    other_pem = write_certificate(folder / "other")[0].read_bytes()
    certificate = x509.load_pem_x509_certificate(pem)
    key = serialization.load_pem_private_key(key_pem, None)
    old_style = PrivateFormat.TraditionalOpenSSL
    for name, content in {
        "both.pem": key_pem + pem,
        "chain.pem": pem + other_pem,
        "notepad.pem": b"\xef\xbb\xbf" + (pem + key_pem).replace(b"\n", b"\r\n"),
        "annotated.pem": "Bag Attributes\n  name: завод\n".encode("cp1251") + pem,
        "old.key": key.private_bytes(Encoding.PEM, old_style, PLAIN),
        "backwards.pem": other_pem + pem,
        "empty.pem": b"",
        "cut.pem": pem[:300],
        "cut.key": key_pem[:100],
        "utf16.pem": pem.decode().encode("utf-16"),
        "binary.cer": certificate.public_bytes(Encoding.DER),
        "binary.key": key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, PLAIN),
        "both.pfx": pkcs12.serialize_key_and_certificates(b"", key, certificate, None, PLAIN),
        "locked.key": key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, ENCRYPTED),
        "old-locked.key": key.private_bytes(Encoding.PEM, old_style, ENCRYPTED),
    }.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.mark.parametrize(
    ("file", "key"),
    [
        ("both.pem", None),
        ("notepad.pem", None),
        ("chain.pem", "key.pem"),
        ("annotated.pem", "old.key"),
    ],
)
def test_usable_files(files, file, key):
    assert load_certificate(files / file, key and files / key).names == ("named.example.com",)


@pytest.mark.parametrize(
    ("file", "key", "cause"),
    [
        ("absent.pem", "key.pem", "--tls-cert: cannot read .*absent.pem"),
        ("certificate.pem", "other", "--tls-key: cannot read .*other"),
        ("certificate.pem", None, "Name its file with --tls-key"),
        ("certificate.pem", "certificate.pem", "holds no private key"),
        ("certificate.pem", "other/key.pem", "is not the key of the first certificate"),
        ("backwards.pem", "key.pem", "own certificate comes first"),
        ("key.pem", "certificate.pem", "holds no certificate"),
        ("empty.pem", "key.pem", "holds no certificate"),
        ("cut.pem", "key.pem", "damaged"),
        ("certificate.pem", "cut.key", "damaged"),
        ("utf16.pem", "key.pem", "UTF-16"),
        ("binary.cer", "key.pem", "openssl x509 -inform der"),
        ("certificate.pem", "binary.key", "openssl pkey -inform der"),
        ("both.pfx", None, "openssl pkcs12"),
        ("certificate.pem", "locked.key", "is encrypted"),
        ("certificate.pem", "old-locked.key", "is encrypted"),
    ],
)
def test_unusable_files(files, file, key, cause):
    with pytest.raises(BadServerConfig, match=cause):
        load_certificate(files / file, key and files / key)


def test_only_an_expired_certificate_warns(files, tmp_path, caplog):
    load_certificate(files / "both.pem", None)
    assert caplog.text == ""
    load_certificate(*write_certificate(tmp_path, days_left=-1))
    assert "Browsers will refuse" in caplog.text


@pytest.fixture(scope="module")
def server(files, tmp_path_factory):
    front = read_server_config("127.0.0.1", None, tls_cert=files / "both.pem")
    with running_server(write_project(tmp_path_factory.mktemp("project")), front=front) as running:
        yield running


@pytest.fixture
def trust(files):
    return ssl.create_default_context(cafile=files / "certificate.pem")


def test_cookies_are_secure_and_the_certificate_names_pass(server):
    form = {"name": server.user("viewer"), "password": PASSWORD}
    reply = server.client().post("/sign-in", data=form, headers={"Host": "named.example.com"})
    assert (reply.url.scheme, reply.status_code) == ("https", 303)
    assert {"Secure" in cookie for cookie in reply.headers.get_list("set-cookie")} == {True}


def test_nothing_older_than_tls_1_2(server, trust):
    def shake_hands(version):
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            trust.minimum_version = trust.maximum_version = version
        with socket.create_connection(("127.0.0.1", server.port)) as plain:
            trust.wrap_socket(plain, server_hostname="127.0.0.1").close()

    trust.set_ciphers("DEFAULT:@SECLEVEL=0")  # or the client itself would refuse
    shake_hands(ssl.TLSVersion.TLSv1_2)
    with pytest.raises((ssl.SSLError, ConnectionError)):
        shake_hands(ssl.TLSVersion.TLSv1_1)


def test_the_plain_twin_of_our_origin_is_another_site(server, trust):
    with server.stream(headers={"Origin": server.url} | cookie(server), ssl=trust) as stream:
        stream.send('{"subscribe": ["a.b"]}')
        assert "a.b" in stream.recv(10)
    plain = {"Origin": server.url.replace("https", "http")}
    with pytest.raises(InvalidStatus, match="403"), server.stream(headers=plain, ssl=trust):
        pass


def cookie(server):
    jar = server.signed_in("viewer").cookies
    return {"Cookie": "; ".join(f"{name}={value}" for name, value in jar.items())}


def test_a_viewer_that_stops_reading_is_dropped(server, trust, monkeypatch):
    monkeypatch.setattr(broadcast, "STALL_TICKS", 5)
    big = json.dumps({"subscribe": [f"{number:0200}" for number in range(1000)]})
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.connect(("127.0.0.1", server.port))
    with (
        server.stream("viewer", ssl=trust, sock=connection, max_queue=1) as stalled,
        server.stream("viewer", ssl=trust) as reading,
    ):

        def keep_both_busy():
            for number in range(100):
                stalled.send(big)
                reading.send(json.dumps({"subscribe": [f"a.{number}"]}))
                while f"a.{number}" not in reading.recv(10):
                    pass

        with pytest.raises(ConnectionClosed):
            keep_both_busy()
        assert "values" in reading.recv(10)
