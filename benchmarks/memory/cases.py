"""The largest of each kind of request, as many at once as the server allows."""

import asyncio
import io
import json
import socket
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from asyncua import ua
from asyncua.client.client import Client
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from benchmarks import importing
from benchmarks.memory import project
from benchmarks.memory.project import DAY_MS, DEEP, END_MS, MANY, TAGS, TEXTS, listed
from benchmarks.memory.server import Server
from scada_web.core.times import iso_utc, to_datetime

_DAY, _YEAR = project.LAST_DAY, project.LAST_YEAR
_OPENED_AT_ONCE = 250
_PIECE_BYTES = 4 * 2**20

_reserved: list[socket.socket] = []


class Case(NamedTuple):
    run: Callable[[Server], Counter[str]]
    project_text: Callable[[], str] = project.project_text


def _get(count: int, path: str) -> Case:
    return Case(lambda server: server.at_once([path] * count))


def _post(count: int, path: str, body: Callable[[], bytes]) -> Case:
    return Case(lambda server: server.at_once([path] * count, body()))


def _report(tags: list[str], days: int, rows: str, statistic: str) -> Case:
    first, last = (iso_utc(END_MS - back * DAY_MS)[:10] for back in (days, 1))
    columns = ",".join(f"{tag}:{statistic}" for tag in tags)
    return _get(2, f"/api/v1/report.xlsx?columns={columns}&rows={rows}&from={first}&to={last}")


def _streams(count: int, tags_each: int) -> Case:
    """No two subscriptions are alike, so that none shares another's memory."""

    async def watch(server: Server) -> Counter[str]:
        url, outcomes = f"ws://127.0.0.1:{server.port}/api/v1/stream", Counter[str]()
        headers = {"Authorization": f"Bearer {server.token}"}
        streams = []

        async def subscribe(n: int) -> str:
            stream = await connect(
                url,
                additional_headers=headers,
                proxy=None,
                max_size=None,
                open_timeout=None,
                max_queue=None,
                ping_interval=None,
            )
            streams.append(stream)
            await stream.send(json.dumps({"subscribe": TAGS[n : n + tags_each]}))
            try:
                while f'"{TAGS[n]}":' not in await stream.recv(True):
                    pass
            except ConnectionClosed:
                return "broken"
            return "200"

        for start in range(0, count, _OPENED_AT_ONCE):
            some = range(count)[start : start + _OPENED_AT_ONCE]
            outcomes.update(await asyncio.gather(*map(subscribe, some)))
        for stream in streams:
            stream.transport.abort()
        return outcomes

    return Case(lambda server: asyncio.run(watch(server)))


def _svg() -> bytes:
    shape = f'<path d="M0 0{"l1 2" * 90}" fill="red"/>'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">{shape * 9_999}</svg>'.encode()
    )


def _png() -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + zlib.crc32(kind + data).to_bytes(4)

    head = chunk(b"IHDR", struct.pack(">IIBBBBB", 8000, 5000, 1, 0, 0, 0, 0))
    pixels = zlib.compress(bytes(1001 * 5000))
    padding = chunk(b"tEXt", b"a\0" + b"b" * 4_100_000)
    return b"\x89PNG\r\n\x1a\n" + head + padding + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")


def _wide_csv() -> bytes:
    """Nearly the most rows, cells and bytes that the page takes."""
    rows = (
        f"n{n},Holding,{n % 65_000},int16,0.1,V,d{',abcdefghijklmnop' * 14}\n"
        for n in range(69_900)
    )
    return (",".join(importing.HEADINGS) + ",x" * 14 + "\n" + "".join(rows)).encode()


def _wide_xlsx() -> bytes:
    """Nearly the most cells that the page takes, and 100 MB unpacked."""
    saved = io.BytesIO()
    row = "<row>" + f'<c t="str"><v>{"x" * 45}</v></c>' * 21 + "</row>"
    with (
        zipfile.ZipFile(io.BytesIO(importing.as_xlsx(1))) as small,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as large,
    ):
        for name in small.namelist():
            rows = f"{row * 69_900}</sheetData>".encode() if "sheet1.xml" in name else b""
            large.writestr(name, small.read(name).replace(b"</sheetData>", rows))
    return saved.getvalue()


def _lists(make: Callable[[], bytes]) -> Case:
    """As many as the server keeps, all read at once."""

    def upload(server: Server, content: bytes) -> str:
        _, reply = server.ask("/page/admin/imports", b'{"size": %d}' % len(content))
        path = f"/page/admin/imports/{json.loads(reply)['key']}"
        for at in range(0, len(content), _PIECE_BYTES):
            server.ask(f"{path}?offset={at}", content[at : at + _PIECE_BYTES], "PUT")
        return f"{path}/preview"

    def run(server: Server) -> Counter[str]:
        content = make()
        return server.at_once([upload(server, content) for _ in range(4)], b"{}")

    return Case(run)


def _edit(text: Callable[[], str]) -> Case:
    """It is loaded at the start, and again after a change, while the first is still held."""
    body = b'{"name": "added", "values": {"tcp": "127.0.0.1:1", "enabled": false}}'
    return Case(lambda server: server.at_once(["/api/v1/admin/lines"], body), text)


def _reserve_port() -> int:
    """Bound but not listening: it refuses callers, and only the server can be told to take it."""
    _reserved.append(reservation := socket.socket())
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return int(reservation.getsockname()[1])


def _ua_history(tags: list[str]) -> Case:
    port = _reserve_port()

    async def read(tag: str) -> str:
        async with Client(f"opc.tcp://127.0.0.1:{port}", 600, watchdog_intervall=600) as client:
            span = to_datetime(END_MS - 365 * DAY_MS), to_datetime(END_MS)
            details = ua.ReadRawModifiedDetails(False, *span)
            result = await client.get_node(f"ns=2;s={tag}").history_read(details)
            return "200" if result.StatusCode.is_good() else result.StatusCode.name

    async def read_all() -> Counter[str]:
        for _ in range(300):  # the link starts after the server
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            await asyncio.sleep(1)
        found = await asyncio.gather(*map(read, (tags * 50)[:50]), return_exceptions=True)
        return Counter(each if isinstance(each, str) else repr(each) for each in found)

    link = f"{{opcua: {{port: {port}, allow_unencrypted: true}}}}"
    more = f"server: {{public_view: true}}\nlinks: {link}\n"
    return Case(lambda _: asyncio.run(read_all()), lambda: project.project_text(more=more))


def _notifications() -> Case:
    """20,000 alarms wait for each of 20 targets. All of those refuse the connection."""
    port = _reserve_port()
    urls = ", ".join(f'"json://127.0.0.1:{port}/{n}"' for n in range(20))
    alarms = ", ".join(f"a{n}: {{above: 0}}" for n in range(20))
    tag = f"{{type: int, initial: 1, alarms: {{{alarms}}}}}"
    computed = "".join(f"  c{n}: {tag}\n" for n in range(1000))
    more = f"notifications: {{all: {{urls: [{urls}]}}}}\ncomputed:\n{computed}"

    def run(server: Server) -> Counter[str]:
        asyncio.run(asyncio.sleep(20))
        return server.at_once(["/api/v1/alarms"] * 40)

    return Case(run, lambda: project.project_text(more=more))


CASES = {
    "idle": _get(1, "/healthz"),
    "history-many": _get(4, f"/api/v1/history?{listed(MANY)}&{_DAY}&points=2000"),
    "history-deep": _get(4, f"/api/v1/history?{listed(DEEP)}&{_YEAR}&points=100000"),
    "history-all": _get(4, f"/api/v1/history?{_DAY}&points=20"),
    "history-texts": _get(8, f"/api/v1/history?{listed(TEXTS)}&{_DAY}&points=100000"),
    "export-all": _get(3, "/api/v1/export.csv?last=1&layout=long"),
    "export-last": _get(3, f"/api/v1/export.csv?{listed(DEEP[:4])}&last=1000000"),
    "export-texts": _get(3, f"/api/v1/export.csv?{listed(TEXTS)}"),
    "export-xlsx": _get(3, f"/api/v1/export.xlsx?{listed(MANY[:200])}&{_DAY}"),
    "export-intervals": _get(3, f"/api/v1/export.csv?{listed(DEEP[:2] + TEXTS)}&{_YEAR}&every=1h"),
    "report-year": _report(DEEP[:10], 366, "daily", "mean"),
    "report-rows": _report(DEEP + MANY[:10], 104, "hourly", "max"),
    "replay": _get(4, f"/page/replay?{listed(TAGS[900:1100])}&at={iso_utc(END_MS)}"),
    "events": _get(40, "/api/v1/events?limit=1000"),
    "events-export": _get(3, "/api/v1/events.xlsx"),
    "values": _get(100, "/api/v1/values"),
    "tags": _get(40, "/api/v1/tags"),
    "streams": _streams(5000, 200),
    "streams-large": _streams(20, 49_980),
    "svg": _post(15, "/page/images", _svg),
    "image": _post(15, "/page/images", _png),
    "list-csv": _lists(_wide_csv),
    "list-xlsx": _lists(_wide_xlsx),
    "yaml-texts": _edit(lambda: project.project_text(f", description: {'x' * 285}")),
    "yaml-values": _edit(
        lambda: project.project_text(f", states: {{{', '.join(f'{n}: s{n}' for n in range(33))}}}")
    ),
    "opcua-history": _ua_history(DEEP),
    "opcua-texts": _ua_history(TEXTS),
    "notifications": _notifications(),
}
