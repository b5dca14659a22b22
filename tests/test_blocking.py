"""The check for blocking calls can fail, and a fresh server passes it."""

import asyncio
import re
import subprocess
import sys
from pathlib import Path

import pytest

from scada_web.runtime.plant import Plant
from tests.support import blocking
from tests.support.server import write_project

ROOT = Path(__file__).parents[1]
SERVER_CODE = """
import asyncio, os, socket, threading, time, zoneinfo
from concurrent.futures import Future

async def run(plant):
    lock = threading.Lock()

    def slow():
        with lock:
            os.listdir()

    {}
"""
FAULTS = {
    "open(os.devnull).close()": "open of",
    "os.path.realpath('port')": "os.lstat",
    "time.sleep(0)": "time.sleep",
    "import tabnanny": "import of 'tabnanny'",
    "zoneinfo.ZoneInfo.no_cache('Europe/Kyiv')": "os.stat|open of",
    "socket.getaddrinfo('localhost', 1, flags=socket.AI_NUMERICHOST)": "a lookup of 'localhost'",
    "plant.engine.connect().close()": "a use of the database|sqlite3.connect",
    "(await asyncio.to_thread(plant.engine.connect)).exec_driver_sql('SELECT 1')": "a use of the",
    "Future().result(0.001)": "waiting for a thread",
    "await asyncio.to_thread(slow); lock.acquire(); lock.release()": "a lock that is held during",
}


async def findings_of(line, folder):
    plant, names = Plant(write_project(folder)), {}
    exec(compile(SERVER_CODE.format(line), ROOT / "scada_web" / "sample.py", "exec"), names)
    await plant.start()
    await asyncio.gather(names["run"](plant), return_exceptions=True)
    await plant.stop()
    return blocking.take_findings()


@pytest.mark.parametrize("line", FAULTS)
async def test_a_blocking_call_is_found_with_its_place(line, tmp_path, monkeypatch):
    monkeypatch.setattr(blocking, "_judges_imports", True)
    (found,) = await findings_of(line, tmp_path)
    assert re.match(f"({FAULTS[line]}).*\n +from scada_web.sample.py:12", found)


async def test_the_same_work_in_a_thread_is_not(tmp_path):
    assert await findings_of("await asyncio.to_thread(slow)", tmp_path) == []


FIRST_USES = """
import importlib
from tests.support.server import running_server, write_project
from scada_web.web.guards import routes_with_guards

PROJECT = '''
server: {timezone: Europe/Kyiv}
lines: {bus: {serial: /dev/no-such-port}}
devices: {tank: {line: bus, protocol: modbus-rtu, address: 1, tags: {level: {holding: 0}}}}
'''

def test_every_page(tmp_path):
    with running_server(write_project(tmp_path, PROJECT)) as server:
        client = server.signed_in("admin")
        for route, _ in routes_with_guards(server.app):
            for language in ("en", "uk") if "GET" in (getattr(route, "methods", 0) or ()) else ():
                path = route.path.replace("{name}", "tank")
                client.get(path, headers={"Accept-Language": language})

def test_a_fault(tmp_path, monkeypatch):
    with running_server(write_project(tmp_path)) as server:
        values = importlib.import_module("scada_web.web.routes.api.values")
        monkeypatch.setattr(values, "reply_language", tmp_path.exists)
        server.client("viewer").get("/api/v1/values")
"""


def test_a_fresh_process_loads_nothing_on_the_loop_and_a_finding_fails_its_test(tmp_path):
    """In the suite's own process, an earlier test may have loaded what a page needs."""
    (file := tmp_path / "test_first_uses.py").write_text(FIRST_USES)
    command = [sys.executable, "-m", "pytest", "-p", blocking.__name__, "--tb=short", file]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "2 passed, 1 error" in shown, shown
    assert re.search(r"teardown of test_a_fault.*To mend it.*os\.stat", shown, re.DOTALL)
