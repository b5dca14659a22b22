"""deploy/nginx.conf in real nginx, with only its ports and paths replaced."""

import re
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
from playwright.sync_api import expect

from scada_web.cli.commands.serve import read_server_config
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from scada_web.web.middleware.headers import MAX_BODY_BYTES
from tests.support.browser import launch_chromium, open_page
from tests.support.needs import need_program
from tests.support.peers.https import write_certificate
from tests.support.ports import free_port
from tests.support.server import PASSWORD, running_server, wait_until, write_project

SITE = (Path(__file__).parents[2] / "deploy" / "nginx.conf").read_text()
MAIN = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    include site.conf;
}
"""
PROJECT = """
lines: {{lan: {{tcp: "{}"}}}}
devices:
  tank:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 100ms
    tags: {{level: {{holding: 0}}}}
"""


@contextmanager
def running_nginx(folder, server_port):
    """Yields the address of its root."""
    nginx = need_program("nginx", package="nginx-light", also_in=["/usr/sbin"])
    port, site = free_port(), SITE
    for theirs, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8080": f"127.0.0.1:{server_port}",
        "/etc/scada-web/tls": str(folder),
    }.items():
        assert theirs in site
        site = site.replace(theirs, ours)
    write_certificate(folder)
    (folder / "site.conf").write_text(site)
    (folder / "nginx.conf").write_text(MAIN)
    with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:

        def listens():
            assert process.poll() is None, "nginx did not start"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            wait_until(listens)
            yield f"https://127.0.0.1:{port}"
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def tank():
    return ModbusDevice(1, holding={0: 417})


@pytest.fixture(scope="module")
def server(tank, tmp_path_factory):
    flags = dict(re.findall(r"--([\w-]+) (\S+)", SITE))  # as its heading advises
    front = read_server_config(
        "127.0.0.1", [flags["allowed-host"]], [flags["trusted-proxy"]], flags["base-path"]
    )
    with Simulator() as simulator:
        text = PROJECT.format(simulator.serve_tcp(ModbusTcpBus(tank)).endpoint)
        folder = write_project(tmp_path_factory.mktemp("project"), text)
        with running_server(folder, front=front) as running:
            yield running


@pytest.fixture(scope="module")
def root(server, tmp_path_factory):
    with running_nginx(tmp_path_factory.mktemp("nginx"), server.port) as address:
        yield address


@pytest.fixture
def client(root):
    with httpx.Client(base_url=root, verify=False, trust_env=False, timeout=30) as opened:
        yield opened


def test_a_browser_signs_in_watches_and_downloads(server, root, tank):
    with launch_chromium() as browser, open_page(browser, ignore_https_errors=True) as page:
        paths, frames = set(), []
        page.on("request", lambda request: paths.add(urlsplit(request.url).path))
        page.on("websocket", lambda stream: stream.on("framereceived", lambda f: frames.append(f)))
        page.goto(f"{root}/scada/devices/tank")
        page.fill("[name=name]", server.user("engineer"))
        page.fill("[name=password]", PASSWORD)
        page.press("[name=password]", "Enter")
        level = page.locator('[data-tag="tank.level"][data-quality=good]').first
        expect(level).to_contain_text("417", timeout=15_000)
        assert page.url == f"{root}/scada/devices/tank"

        def streamed():
            tank.set("holding", 0, 500 + len(frames))
            page.wait_for_timeout(50)
            return any('"value":5' in frame for frame in frames)

        wait_until(streamed)
        expect(level).to_contain_text(re.compile(r"5\d\d"), timeout=15_000)
        cookies = {(c["path"], c["secure"], c["httpOnly"]) for c in page.context.cookies()}
        assert cookies == {("/scada/", True, True)}

        export = "/scada/api/v1/export.csv?layout=long"
        wait_until(lambda: "417" in page.request.get(root + export).text())
        with page.expect_download() as started:
            page.evaluate("address => { location.href = address }", export)
        assert "tank.level,417" in started.value.path().read_text()
    assert [path for path in paths if not path.startswith("/scada/")] == []


def test_redirects_keep_the_scheme_the_port_and_the_path(client, root):
    for path in ("/scada", "/scada/", "/scada/sign-in/"):
        assert client.get(path, follow_redirects=True).url == f"{root}/scada/sign-in"


def test_a_name_with_a_port_is_our_origin(server, client):
    def sign_in(host, origin):
        form = {"name": server.user("viewer"), "password": PASSWORD}
        headers = {"Host": host, "Origin": f"https://{origin}"}
        return client.post("/scada/sign-in", data=form, headers=headers).status_code

    assert sign_in("scada.example.com:8443", "scada.example.com:8443") == 303
    assert sign_in("scada.example.com:8443", "scada.example.com") == 403


def test_the_server_sees_the_address_that_nginx_saw(server, root):
    transport = httpx.HTTPTransport(verify=False, local_address="127.0.0.2")
    with httpx.Client(transport=transport, headers={"X-Forwarded-For": "192.0.2.1"}) as client:
        client.post(f"{root}/scada/sign-in", data={"name": "nobody", "password": "wrong"})
    admin = server.client("admin")
    wait_until(lambda: "Failed sign-in from 127.0.0.2" in admin.get("/api/v1/events").text)


def test_the_body_limit_is_ours(server, client):
    def post(size_bytes):
        body = b'{"tags": ["tank.level"]}'.ljust(size_bytes)
        headers = server.headers("viewer") | {"Content-Type": "application/json"}
        return client.post("/scada/api/v1/values", content=body, headers=headers)

    assert "tank.level" in post(MAX_BODY_BYTES).json()["values"]
    refused = post(MAX_BODY_BYTES + 1)
    assert (refused.status_code, "at most" in refused.json()["detail"]) == (413, True)
