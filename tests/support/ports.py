"""Ports for servers that are started later, or started again."""

import itertools
import os
import socket
from contextlib import suppress

# Below those that the system hands out, which any connection could take meanwhile.
_FIRST, _EACH_WORKER, _WORKERS = 20_000, 750, 16
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")) % _WORKERS
_offsets = itertools.count(os.getpid())


def free_port():
    for offset in itertools.islice(_offsets, _EACH_WORKER):
        port = _FIRST + _worker * _EACH_WORKER + offset % _EACH_WORKER
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")
