"""A server with little memory, and clients that keep nothing of what they read."""

import re
import resource
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

CAP_BYTES = 768 * 2**20
_PATIENCE_S = 600


class Server:
    """`peak_mib` is of what the cap counts: private memory, whether it is touched or not."""

    def __init__(self, folder: Path, token: str, process: "subprocess.Popen[str]") -> None:
        self.folder, self.token, self.process = folder, token, process
        self.peak_mib = 0
        threading.Thread(target=self._watch, daemon=True).start()
        greeting = re.search(r":(\d+)/", process.stdout.readline() if process.stdout else "")
        self.port = int(greeting[1]) if greeting else 0

    def _watch(self) -> None:
        status = Path(f"/proc/{self.process.pid}/status")
        with suppress(OSError):
            while found := re.search(r"VmData:\s+(\d+)", status.read_text()):
                self.peak_mib = max(self.peak_mib, int(found[1]) // 1024)
                time.sleep(0.02)

    def ask(
        self, path: str, body: bytes | None = None, method: str = "", client: int = 0
    ) -> tuple[str, bytes]:
        """The status, and the start of the reply. Each `client` has an address of its own."""
        kind = "application/json" if (body or b"").startswith(b"{") else "application/octet-stream"
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": kind}
        headers["Accept-Encoding"] = "gzip" if client % 2 else "identity"
        source = f"127.0.0.{1 + client % 200}", 0
        try:
            with closing(HTTPConnection("127.0.0.1", self.port, _PATIENCE_S, source)) as connection:
                connection.request(method or ("POST" if body else "GET"), path, body, headers)
                reply = connection.getresponse()
                start = reply.read(2000)
                while reply.read(2**20):
                    pass
                return str(reply.status), start
        except (OSError, HTTPException):
            return "broken", b""

    def at_once(self, paths: Sequence[str], body: bytes | None = None) -> Counter[str]:
        """How many were answered with each status."""
        with ThreadPoolExecutor(len(paths)) as threads:
            asked = [threads.submit(self.ask, path, body, "", n) for n, path in enumerate(paths)]
        return Counter(each.result()[0] for each in asked)

    def is_well(self) -> bool:
        log = (self.folder / "server.log").read_text()
        return self.ask("/healthz")[0] == "200" and not re.search("Traceback|MemoryError", log)


@contextmanager
def capped_server(folder: Path, token: str) -> Iterator[Server]:
    command = [sys.executable, "-m", "scada_web", "serve", "--project", str(folder), "--port", "0"]
    with (
        (folder / "server.log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
        try:
            yield Server(folder, token, process)
        finally:
            process.kill()
