import asyncio
import socket
import ssl
import time
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace

import pytest

from drivers.toolkit.mqtt.connection import Incoming, Outgoing, stay_connected
from drivers.toolkit.mqtt.keys import BrokerKeys
from tests.support.peers.broker import PASSWORD, USER, Broker, Heard, cable, write_certificates

SIGNED_IN = {"user": USER, "password": PASSWORD}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as running:
        (running.folder / "other").mkdir()
        write_certificates(running.folder / "other")
        pem = (running.folder / "ca.pem").read_text()
        (running.folder / "ca.cer").write_bytes(ssl.PEM_cert_to_DER_cert(pem))
        (running.folder / "notepad.pem").write_text(pem, encoding="utf-8-sig", newline="\r\n")
        (running.folder / "powershell.pem").write_text(pem, encoding="utf-16")
        yield running


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


@asynccontextmanager
async def connecting(broker, address, topic="state", **keys):
    seen = SimpleNamespace(connections=[], reasons=[])

    async def session(connection):
        await connection.publish(Outgoing(topic, b"online", qos=1))
        seen.connections.append(connection)
        await asyncio.Event().wait()

    keys = BrokerKeys.model_validate({"broker": address.format_map(vars(broker)), **keys})
    will = Outgoing(topic, b"offline", qos=1)
    task = asyncio.create_task(
        stay_connected(keys, broker.folder, session, seen.reasons.append, will=will)
    )
    try:
        await until(lambda: seen.connections or seen.reasons or task.done())
        yield seen
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@pytest.mark.parametrize(
    ("address", "keys"),
    [
        ("127.0.0.1:{password_port}", SIGNED_IN),
        ("mqtts://127.0.0.1:{tls_port}", {"ca_file": "ca.pem", **SIGNED_IN}),
        ("mqtts://127.0.0.1:{tls_port}", {"ca_file": "ca.cer", **SIGNED_IN}),
        ("MQTTS://127.0.0.1:{tls_port}/", {"ca_file": "notepad.pem", **SIGNED_IN}),
        (
            "mqtts://127.0.0.1:{certificate_port}",
            {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key"},
        ),
    ],
)
async def test_connects_and_says_its_will_on_leaving(broker, address, keys):
    with broker.subscriber("state") as heard:
        async with connecting(broker, address, **keys) as seen:
            assert seen.reasons == []
        await until(lambda: len(heard) >= 2)
    assert heard == [Heard("state", "online", False), Heard("state", "offline", False)]


@pytest.mark.parametrize(
    ("address", "keys", "reason"),
    [
        ("127.0.0.1:{password_port}", {"user": USER, "password": "wrong"}, "check `user` and"),
        ("127.0.0.1:{password_port}", {}, "check `user` and"),
        ("127.0.0.1:{password_port}", {"topic": "forbidden/x", **SIGNED_IN}, "see its ACL"),
        ("mqtts://127.0.0.1:{tls_port}", {}, "not trusted"),
        ("mqtts://127.0.0.1:{tls_port}", {"ca_file": "other/ca.pem"}, "not trusted"),
        ("mqtts://localhost:{tls_port}", {"ca_file": "ca.pem"}, "for another host"),
        ("mqtts://127.0.0.1:{tls_port}", {"ca_file": "absent.pem"}, "`ca_file` cannot be read"),
        ("mqtts://127.0.0.1:{tls_port}", {"ca_file": "acl"}, "holds no certificate"),
        ("mqtts://127.0.0.1:{tls_port}", {"ca_file": "powershell.pem"}, "saved as UTF-16"),
        ("mqtts://127.0.0.1:{certificate_port}", {"ca_file": "ca.pem"}, "`cert_file`"),
        (
            "mqtts://127.0.0.1:{certificate_port}",
            {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "server.key"},
            "matching pair",
        ),
        ("mqtt://127.0.0.1:{tls_port}", {}, "may want mqtts://"),
        ("mqtts://127.0.0.1:{port}", {"ca_file": "ca.pem"}, "its port is for TLS"),
    ],
)
async def test_says_why_it_cannot_connect(broker, address, keys, reason):
    async with connecting(broker, address, **keys) as seen:
        assert seen.connections == []
        assert reason in seen.reasons[0]


async def test_messages_that_share_a_tls_record_or_span_many_all_arrive(broker):
    keys = {"ca_file": "ca.pem", **SIGNED_IN}
    payloads = [*(b"%d" % number for number in range(300)), b"x" * 1_000_000, b"last"]
    async with connecting(broker, "mqtts://127.0.0.1:{tls_port}", **keys) as seen:
        [connection] = seen.connections
        await connection.subscribe("burst")
        await connection.publish(*(Outgoing("burst", each) for each in payloads))
        assert [(await connection.receive()).payload for _ in payloads] == payloads


@pytest.mark.parametrize(
    ("after_greeting", "reason"),
    [
        (b"\x30\x05\x00\x02\xff\xfe\x00", "was lost"),  # a topic that is not UTF-8
        (b"\xe0\x02\x8e\x00", "has taken our place"),
    ],
)
async def test_a_broker_that_misbehaves_or_sends_us_away_is_named(tmp_path, after_greeting, reason):
    async def greet(reader, writer):
        await reader.read(1)
        writer.write(b"\x20\x03\x00\x00\x00" + after_greeting)
        await reader.read()
        writer.close()

    async with await asyncio.start_server(greet, "127.0.0.1", 0) as server:
        peer = SimpleNamespace(folder=tmp_path, port=server.sockets[0].getsockname()[1])
        async with connecting(peer, "127.0.0.1:{port}") as seen:
            assert reason in seen.reasons[0]


async def test_comes_back_after_the_broker_restarts(tmp_path):
    with Broker(tmp_path) as broker:
        async with connecting(broker, broker.url) as seen:
            broker.kill()
            await until(lambda: len(seen.reasons) >= 2)
            broker.start()
            await until(lambda: len(seen.connections) == 2)
    assert "closed the connection" in seen.reasons[0]
    assert "check that the broker runs" in seen.reasons[1]


async def test_both_ends_notice_a_cut_link(broker):
    with cable(broker.port) as (port, intact), broker.subscriber("cut") as heard:
        async with connecting(broker, f"127.0.0.1:{port}", "cut", keepalive="1s") as seen:
            intact.clear()
            await until(lambda: seen.reasons and heard[-1].payload == "offline")
            assert "does not answer" in seen.reasons[0]
            intact.set()
            await until(lambda: heard[-1].payload == "online")


async def test_stops_without_waiting_for_a_silent_host(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        keys = BrokerKeys(broker=f"mqtts://127.0.0.1:{silent.getsockname()[1]}")
        reasons = []
        task = asyncio.create_task(stay_connected(keys, tmp_path, None, reasons.append))
        accepted, _ = await asyncio.to_thread(silent.accept)
        with accepted:
            began_s = time.monotonic()
            task.cancel()
            await asyncio.wait([task])
            assert time.monotonic() - began_s < 4  # the handshake would wait for 5 s
    assert task.cancelled()
    assert reasons == []


def test_works_from_a_loop_that_cannot_watch_sockets_as_on_windows(broker):
    class WithoutReaders(asyncio.SelectorEventLoop):
        def add_reader(self, *_):
            raise NotImplementedError

        add_writer = remove_reader = remove_writer = add_reader

    async def echo():
        async with connecting(broker, broker.url) as seen:
            connection = seen.connections[0]
            await connection.subscribe("echo")
            await connection.publish(Outgoing("echo", b"1"), Outgoing("echo", b"2"))
            return [await connection.receive(), await connection.receive()]

    with asyncio.Runner(loop_factory=WithoutReaders) as runner:
        assert runner.run(echo()) == [Incoming("echo", b"1", False), Incoming("echo", b"2", False)]
