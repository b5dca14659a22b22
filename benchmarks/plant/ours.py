"""The installed `scada-web serve`, with tokens, quality and alarms."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from benchmarks.plant.server import Server, number_from
from benchmarks.plant.viewers import Stream
from benchmarks.plant.work import LOOPBACK, Failed, Work

_PROGRAM = str(Path(sys.executable).with_name("scada-web"))
_ALARM_EVERY = 50


class Ours(Server):
    name = "scada-web"

    @property
    def database(self) -> Path:
        return self.folder / "data/scada.db"

    def configure(self, work: Work, ports: list[int]) -> None:
        text = ["lines:"]
        text += [f'  l{at}: {{tcp: "{LOOPBACK}:{port}"}}' for at, port in enumerate(ports)]
        text.append("devices:")
        for at in range(work.devices):
            text += [f"  d{at}:", f"    line: l{at}", "    protocol: modbus-tcp"]
            text += [f"    period: {work.period_of(at)}ms", "    tags:"]
            text += [_tag(address, work.archived) for address in range(work.tags_each)]
        self._last_device = f"d{work.devices - 1}"
        self.install("\n".join(text) + "\n")

    def install(self, project: str) -> None:
        self._project = project
        self._save(project)
        token = self.run("token", "create", "benchmark", "--role", "engineer")
        self.headers = {"Authorization": f"Bearer {token}"}

    def run(self, *arguments: str, typed: str = "") -> str:
        command = [_PROGRAM, *arguments]
        done = subprocess.run(
            command, cwd=self.folder, input=typed, capture_output=True, text=True, timeout=120
        )
        if done.returncode:
            raise Failed(f"scada-web {arguments[0]}: {done.stderr[-1500:]}")
        return done.stdout.strip()

    def change_project(self, revision: int) -> None:
        """Describe the last device's last tag anew, and wait until the server shows that."""
        description = f"Revision {revision}."
        self._save(self._project.removesuffix("}\n") + f", description: {description}}}\n")
        path = f"/api/v1/tags?device={self._last_device}"
        self.wait_until(lambda: description.encode() in self.fetch(path), "change", pause_s=0.3)

    def command(self) -> list[str]:
        return [_PROGRAM, "serve", "--port", str(self.port)]

    def stream(self) -> Stream:
        headers = "".join(f"{name}: {value}\r\n" for name, value in self.headers.items())
        return Stream(self.port, "/api/v1/stream", headers)

    def stored(self) -> int:
        return number_from(
            self.database,
            "SELECT (SELECT total(count) FROM archive_head)"
            " + (SELECT total(count) FROM archive_chunks)",
        )

    def sealed(self) -> int:
        return number_from(self.database, "SELECT total(count) FROM archive_chunks")

    def registered(self) -> int:
        return number_from(self.database, "SELECT count(*) FROM archive_tags")

    def allow_census(self) -> None:
        """Before it starts, so that `tasks` works."""
        self.environment = os.environ | {"PYTHONPATH": str(Path(__file__).with_name("census"))}

    def tasks(self) -> int:
        answer = self.folder / "tasks"
        answer.unlink(missing_ok=True)
        os.kill(self.pid, signal.SIGUSR1)
        self.wait_until(answer.exists, "count its tasks")
        return int(answer.read_text())

    def _save(self, project: str) -> None:
        draft = self.folder / "scada.new"
        draft.write_text(project)
        draft.replace(self.folder / "scada.yaml")


def _tag(address: int, archived: bool) -> str:
    keys = f"holding: {address}" + ("" if archived else ", archive: false")
    if address % _ALARM_EVERY == 0:
        # All are judged at each reply, and one a device comes and goes about once a minute.
        keys += f", alarms: {{high: {{above: {70_000 if address else 60_000}}}}}"
    return f"      t{address}: {{{keys}}}"
