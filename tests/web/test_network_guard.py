"""The fence that generated requests run behind. Every attempt is aimed at a socket of our own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ATTEMPTS = """
import asyncio, os, socket, sys
import serial
from tests.support.network_guard import REFUSAL, do_without_uvloop, fence_in

own, other = (socket.create_server(("127.0.0.1", 0)) for _ in range(2))
mailbox = socket.socket(type=socket.SOCK_DGRAM)
mailbox.bind(("127.0.0.1", 0))
elsewhere, terminal = other.getsockname(), os.ttyname(os.openpty()[1])
datagrams = socket.socket(type=socket.SOCK_DGRAM)
do_without_uvloop()
if sys.argv[1] == "fenced":
    fence_in([own.getsockname()[1]])
socket.create_connection(own.getsockname())
for attempt in (
    lambda: socket.socket().connect(elsewhere),
    lambda: socket.socket().connect_ex(elsewhere),
    lambda: socket.socket().connect(("localhost", own.getsockname()[1])),
    lambda: asyncio.run(asyncio.open_connection(*elsewhere)),
    lambda: socket.getaddrinfo("localhost", own.getsockname()[1]),
    lambda: socket.gethostbyname("localhost"),
    lambda: datagrams.sendto(b"x", mailbox.getsockname()),
    lambda: datagrams.sendmsg([b"x"], [], 0, mailbox.getsockname()),
    lambda: socket.socket().bind(("127.0.0.1", 0)),
    lambda: serial.Serial(terminal),
):
    try:
        attempt()
        print("through")
    except OSError as error:
        print("refused" if REFUSAL in str(error) else error)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("process", "outcome"), [("free", "through"), ("fenced", "refused")])
def test_only_the_listed_ports_can_be_reached(process, outcome):
    command = [sys.executable, "-c", ATTEMPTS, process]
    said = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True, timeout=60)
    assert said.splitlines() == [outcome] * 10
