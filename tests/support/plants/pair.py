"""Two real servers that share a PostgreSQL, each through a link that can be cut, and one device."""

import os
import select
import socket
import socketserver
import struct
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from typing import NamedTuple

import httpx
from sqlalchemy import make_url

from tests.support.ports import free_port
from tests.support.server import wait_until, write_project

PROJECT = """
server: {standby: true, allow_writes: true}
archive: {url: "${DATABASE_URL}"}
lines:
  lan: {tcp: "${DEVICE}", timeout: 30s}
devices:
  rig:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 200ms
    tags:
      count:
        input: ${INPUT}
        alarms: {begun: {above: 0}, going: {above: 1}}
      jog: {coil: 0, writable: true}
computed:
  recipe: {type: float, initial: 1, writable: true}
  sum: {expr: "total(rig.count, 1s)"}
"""
_READ_COILS, _READ_INPUTS = 1, 4


class Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, serve):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self._serve = self.server_address[1], serve
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, request, _address):
        with suppress(OSError):
            self._serve(request)

    def close(self):
        self.shutdown()
        self.server_close()


class Request(NamedTuple):
    connection: object
    time_s: float
    count: int | None  # what a read of the counter was told
    switched: bool | None  # what a write set the coil to


class Device(Listener):
    """Modbus TCP. Every input counts reads; each server reads its own, which tells who it is."""

    def __init__(self):
        self.requests = []
        self.names = []  # of servers, by input
        self._owners = {}
        self._coil, self._count = False, 0
        self._lock = threading.Lock()
        super().__init__(self._converse)

    def who(self, request):
        return self._owners.get(request.connection)

    def askers(self, since=0):
        return [self.who(request) for request in self.requests[since:]]

    def _converse(self, connection):
        while len(frame := connection.recv(12, socket.MSG_WAITALL)) == 12:
            with self._lock:
                reply = self._answer(connection, frame[7:])
            connection.sendall(frame[:4] + struct.pack(">HB", len(reply) + 1, 1) + reply)

    def _answer(self, connection, pdu):
        count = switched = None
        if pdu[0] == _READ_INPUTS:
            self._owners[connection] = self.names[pdu[2]]
            count = self._count = self._count + 1
            reply = struct.pack(">BBH", pdu[0], 2, count)
        elif pdu[0] == _READ_COILS:
            reply = bytes([pdu[0], 1, self._coil])
        else:
            switched = self._coil = bool(pdu[3])
            reply = pdu
        self.requests.append(Request(connection, time.monotonic(), count, switched))
        return reply


class Link(Listener):
    """A TCP proxy. A connection that it has swallowed stays open and silent at both ends."""

    def __init__(self, port):
        self.is_cut = self.hangs_up = False
        self._to_port = port
        self._closed = threading.Event()
        super().__init__(self._carry)

    def _carry(self, near):
        if self.hangs_up:
            return
        with socket.create_connection(("127.0.0.1", self._to_port)) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                source = select.select([near, far], [], [])[0][0]
                if self.is_cut:
                    self._closed.wait()
                    return
                if not (data := source.recv(1 << 16)):
                    return
                (far if source is near else near).sendall(data)

    def close(self):
        self._closed.set()
        super().close()


class Member:
    def __init__(self, name, folder, url, device, cleanup, project=PROJECT):
        self.name, self.folder = name, write_project(folder / name, project)
        self.link = cleanup.enter_context(closing(Link(make_url(url).port)))
        self._environment = os.environ | {
            "DATABASE_URL": make_url(url).set(port=self.link.port).render_as_string(False),
            "DEVICE": f"127.0.0.1:{device.port}",
            "INPUT": str(len(device.names)),
        }
        device.names.append(name)
        self.port = free_port()
        self.client = cleanup.enter_context(
            httpx.Client(base_url=f"http://127.0.0.1:{self.port}", trust_env=False, timeout=30)
        )
        self.client.headers["Host"] = "localhost"  # as behind one address, so they share cookies
        self.process = None
        cleanup.callback(self.kill)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def role(self):
        with suppress(httpx.TransportError):
            return self.client.get("/healthz").json()["status"]

    def start(self):
        command = [sys.executable, "-m", "scada_web", "serve", "--port", str(self.port)]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=self._environment, stdout=log, stderr=log
            )

    def wait_for(self, role):
        def has_role():
            assert self.process.poll() is None, self.log
            return self.role == role or time.sleep(0.1)

        wait_until(has_role, timeout_s=60)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
