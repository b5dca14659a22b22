"""FUXA, set up to do its best: no sign-in, alarms or request log, and its least pause."""

import json
import os
from pathlib import Path

from benchmarks.plant.server import Server, number_from
from benchmarks.plant.viewers import Stream
from benchmarks.plant.work import LOOPBACK, Failed, Work, tag_id

FOLDER_VARIABLE = "SCADA_BENCH_FUXA"


def find_fuxa() -> Path | None:
    """Its package, given that or the folder in which npm installed it."""
    if not (named := os.environ.get(FOLDER_VARIABLE)):
        return None
    for package in Path(named, "node_modules/@frangoteam/fuxa"), Path(named):
        if (package / "settings.default.js").is_file():
            return package.resolve()
    raise Failed(f"{FOLDER_VARIABLE} names {named}, where FUXA is not installed")


class Fuxa(Server):
    name = "FUXA"

    def __init__(self, package: Path, folder: Path) -> None:
        super().__init__(folder)
        self._package = package

    def configure(self, work: Work, ports: list[int]) -> None:
        # Without uiHost it would listen on every interface, with no login.
        own = json.dumps({"uiHost": LOOPBACK, "logApiLevel": "none", "daqEnabled": work.archived})
        defaults = json.dumps(str(self._package / "settings.default.js"))
        settings = self.folder / "_appdata/settings.js"
        settings.parent.mkdir()
        settings.write_text(f"module.exports = {{...require({defaults}), ...{own}}};\n")
        project = {
            "version": "1.00",
            "server": {"id": "0", "name": "FUXA Server", "type": "FuxaServer", "property": {}},
            "hmi": {"views": []},
            "devices": {f"d{at}": _device(work, at, port) for at, port in enumerate(ports)},
        }
        with self.running():  # measured after a restart, so the upload's memory is not counted
            self.fetch("/api/project", json.dumps(project).encode())

    def command(self) -> list[str]:
        main = str(self._package / "main.js")
        return ["node", main, "--port", str(self.port), "--userDir", str(self.folder)]

    def stream(self) -> Stream:
        return Stream(self.port, "/socket.io/?EIO=4&transport=websocket", socket_io=True)

    def stored(self) -> int:
        return self._sum("daq-data_d*.db", "SELECT max(rowid) FROM data")

    def registered(self) -> int:
        return self._sum("daq-map_d*.db", "SELECT count(DISTINCT id) FROM data")

    def _sum(self, pattern: str, query: str) -> int:
        files = (self.folder / "_db").glob(pattern)
        return sum(number_from(file, query) for file in files if file.stat().st_size)


def _device(work: Work, device: int, port: int) -> dict[str, object]:
    tags = {
        tag_id(device, address): {
            "id": tag_id(device, address),
            "name": f"t{address}",
            "type": "UInt16",
            "memaddress": "400000",
            "address": address + 1,
            "daq": {"enabled": work.archived, "changed": True, "interval": 0},
        }
        for address in range(work.tags_each)
    }
    return {
        "id": f"d{device}",
        "name": f"d{device}",
        "type": "ModbusTCP",
        "enabled": True,
        "polling": work.period_of(device),
        # It sleeps for `delay` ms after each read, and takes 0 to mean its default of 10.
        "property": {"address": f"{LOOPBACK}:{port}", "slaveid": "1", "delay": 1},
        "tags": tags,
    }
