"""`scada-web serve` as a process with little memory and few files, whose limits a test can change.

Run as a module, this is that process. It obeys one line of JSON at a time on its standard input.
"""

import json
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

CAP_BYTES = 768 * 1024 * 1024
OPEN_FILES = 1024


class Capped:
    def __init__(self, process, log):
        self.process, self.log = process, log
        greeting = process.stdout.readline()
        assert greeting, log.read_text()
        self.url = re.search(r"(http\S+)/", greeting)[1]
        self.port = int(self.url.rpartition(":")[2])

    def _order(self, **order):
        print(json.dumps(order), file=self.process.stdin, flush=True)
        line = next(line for line in self.process.stdout if line.startswith("{"))
        return json.loads(line)

    def can_allocate(self, size_bytes):
        return self._order(allocate=size_bytes)["done"]

    @contextmanager
    def frozen(self):
        """So that all that is sent meanwhile reaches it at once."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    @contextmanager
    def limits(self, **changed):
        before = self._order(limits=changed)
        try:
            yield
        finally:
            self._order(limits=before)


@contextmanager
def capped_server(folder, *options):
    log = folder / "server.log"
    command = [sys.executable, "-m", __name__, "serve", "--project", folder, "--port", "0"]
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [*command, *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            cwd=Path(__file__).parents[2],
        ) as process,
    ):
        try:
            yield Capped(process, log)
        finally:
            process.kill()


def _obey():
    from scada_web.web.server import limits

    for line in sys.stdin:
        order = json.loads(line)
        if "allocate" in order:
            try:
                answer = {"done": bool(bytes(order["allocate"]))}
            except MemoryError:
                answer = {"done": False}
        else:
            answer = {name: getattr(limits, name) for name in order["limits"]}
            vars(limits).update(order["limits"])
        print(json.dumps(answer), flush=True)


def _serve():
    import resource

    from scada_web.cli.main import main

    resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES, OPEN_FILES))
    threading.Thread(target=_obey, daemon=True).start()
    main()


if __name__ == "__main__":
    _serve()
