"""Host names, origins, the base path and trusted proxies, against the real server."""

import socket
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from scada_web.cli.commands.serve import read_server_config
from scada_web.web.server.config import (
    BadServerConfig,
    ServerConfig,
    parse_base_path,
    parse_hosts,
    parse_proxies,
)
from tests.support.server import PASSWORD, running_server, wait_until, write_project


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    hosts = ["Scada.example.com,*.plant.example", "завод.example"]
    front = read_server_config("127.0.0.1", hosts, ["127.0.0.1", "198.51.100.0/24"], "scada/")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "Panel")
        patch.setattr(socket, "getfqdn", lambda: "Panel.works.example")
        with running_server(write_project(tmp_path_factory.mktemp("project")), 0, front) as running:
            yield running


def sign_in(server, headers=None, **more):
    form = {"name": server.user("viewer"), "password": PASSWORD, **more}
    return server.client().post("/sign-in", data=form, headers=headers)


def newest_sign_in(server, start):
    client = server.client("admin")

    def find():
        messages = (event["message"] for event in client.get("/api/v1/events").json()["events"])
        return next((message for message in messages if message.startswith(start)), None)

    return wait_until(find)


def test_names_that_no_stranger_can_own_pass(server):
    client = server.client()
    own = ["192.0.2.1:80", "[::1]:8080", "localhost", "a.localhost", "hmi_2:8080", "panel.local"]
    given = ["SCADA.example.com.:8443", "a.b.plant.example", "xn--80aegj1b.example"]
    for host in [*own, "panel.works.example", *given]:
        assert client.get("/healthz", headers={"Host": host}).status_code == 200, host


def test_other_names_are_told_of_the_flag(server):
    client = server.client("admin")
    for name in ["example.com", "myplant.example", "127.0.0.1.example", "panel.example", "test."]:
        reply = client.get("/api/v1/values", headers={"Host": f"{name}:8080"})
        assert reply.status_code == 403, name
        assert f"--allowed-host {name.removesuffix('.')} " in reply.json()["detail"]
    for host in ["localhost/x", "localhost:1@example.com", "<b>", "a" * 300]:
        assert "not a name" in client.get("/healthz", headers={"Host": host}).json()["detail"]


def test_websockets_have_the_same_check(server, caplog):
    def open_as(host):
        wire = socket.create_connection(("127.0.0.1", server.port))
        address = f"ws://{host}/scada/api/v1/stream"
        with connect(address, sock=wire, additional_headers=server.headers("viewer")) as stream:
            return stream.response.status_code

    assert open_as("scada.example.com") == 101
    with pytest.raises(InvalidStatus) as refusal:
        open_as("example.com")
    assert b"--allowed-host example.com" in refusal.value.response.body
    assert "ERROR" not in caplog.text


def test_a_program_may_leave_the_host_out(server):
    with socket.create_connection(("127.0.0.1", server.port)) as wire:
        wire.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert b" 200 " in wire.recv(100)


@pytest.mark.parametrize("kept", ["/scada", ""])
def test_the_proxy_may_strip_the_base_path_or_not(server, kept):
    root = f"127.0.0.1:{server.port}{kept}"
    client = server.client()
    location = client.get(f"http://{root}/alarms?a=1").headers["location"]
    assert location == "/scada/sign-in?next=%2Fscada%2Falarms%3Fa%3D1"
    assert 'href="/scada/static/' in client.get(f"http://{root}/sign-in").text
    with connect(
        f"ws://{root}/api/v1/stream", additional_headers=server.headers("viewer"), proxy=None
    ) as stream:
        stream.send('{"subscribe": ["a.b"]}')
        assert "a.b" in stream.recv(10)


def test_the_bare_base_path_gains_its_slash(server):
    assert server.client().get(server.url).headers["location"] == "/scada/"


def test_redirects_stay_under_the_base_path(server):
    def sent_to(path):
        referer = {"Referer": f"http://localhost{path}"}
        reply = server.client().post("/language", data={"language": "en"}, headers=referer)
        return reply.headers["location"]

    assert sign_in(server, next="/scada/alarms?a=..").headers["location"] == "/scada/alarms?a=.."
    assert sent_to("/scada/alarms") == "/scada/alarms"
    for path in ["/other", "/scadax", "//example.com", "/scada/../other", "/scada/%2E./other"]:
        assert sent_to(path) == "/scada/", path


def test_the_cookie_of_a_server_at_the_root_does_not_hide_ours(server):
    ours = next(c for c in sign_in(server).cookies.jar if "session" in c.name)
    assert (ours.path, ours.secure) == ("/scada/", False)
    both = {"Cookie": f"{ours.name}={ours.value}; {ours.name}=theirs"}
    assert server.client().get("/api/v1/values", headers=both).status_code == 200


def test_a_proxy_may_add_the_default_port(server):
    def status(origin):
        headers = {"Host": "scada.example.com:443", "Origin": origin}
        return sign_in(server, headers).status_code

    assert status("https://scada.example.com") == 303
    assert status("https://scada.example.com:8443") == 403


def test_the_client_is_the_last_address_that_is_no_trusted_proxy(server):
    chain = {"X-Forwarded-For": "192.0.2.1, 192.0.2.2, 198.51.100.7"}
    assert sign_in(server, chain, password="wrong").status_code == 401
    assert newest_sign_in(server, "Failed").endswith("from 192.0.2.2")


def test_others_are_not_believed(tmp_path):
    with running_server(
        write_project(tmp_path), front=ServerConfig(trusted_proxies=("192.0.2.1",))
    ) as server:
        sign_in(server, {"X-Forwarded-For": "192.0.2.2"}, password="wrong")
        assert newest_sign_in(server, "Failed").endswith("from 127.0.0.1")


def test_spellings_of_settings():
    assert [parse_base_path(text) for text in ("", "/", "a/b.c/")] == ["", "", "/a/b.c"]
    assert parse_proxies(["192.0.2.9/24, ::1"]) == ("192.0.2.0/24", "::1/128")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"base_path": "https://example.com/scada"}, "--base-path"),
        ({"base_path": "/a/../b"}, "--base-path"),
        ({"base_path": "/a;b"}, "--base-path"),
        ({"trusted_proxies": ["*"]}, "--trusted-proxy"),
        ({"allowed_hosts": ["example.com:8080"]}, "Leave out the scheme, the port"),
        ({"allowed_hosts": ["a..b"]}, "--allowed-host"),
        ({"tls_key": "key.pem"}, "add --tls-cert"),
    ],
)
def test_mistakes_in_settings(settings, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        read_server_config("127.0.0.1", **{"allowed_hosts": None, **settings})
    assert cause in capsys.readouterr().err


@given(st.text('aZ1ж/.*:,;%"< \n', max_size=8))
def test_any_setting_is_refused_or_fit_for_a_header(text):
    for parse in (lambda given: [parse_base_path(*given)], parse_hosts, parse_proxies):
        with suppress(BadServerConfig):
            assert not set("".join(parse([text]))) & set('ж,;%"< \n')
