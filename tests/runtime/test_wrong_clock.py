"""A server whose clock is wrong. A real one reads a 120 kW meter under libfaketime."""

import os
import re
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import httpx
import pytest

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.machine import State
from scada_web.alarms.system_alarms import NO_STANDBY
from scada_web.core.database import open_database
from scada_web.project.loading.loader import load_project
from tests.support.archive import T0, csv_rows
from tests.support.devices import field
from tests.support.needs import need_program
from tests.support.server import wait_until, write_project

HOUR, DAY = 3600, 86_400
FRIDAY = datetime(2026, 1, 2, 18, tzinfo=UTC).timestamp()
PATIENCE_S = 120
# libfaketime breaks the system call behind `time.sleep` when it leaves the monotonic clock alone.
LAUNCH = """\
import runpy, select, time
time.sleep = lambda seconds: select.select([], [], [], seconds)
runpy.run_module("scada_web", run_name="__main__")
"""
PROJECT = """\
archive: {{retention: 1d, summary_retention: 1d}}
lines:
  lan: {{tcp: "127.0.0.1:{port}", timeout: 10s}}
devices:
  meter:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 200ms
    tags:
      energy: {{input: 0, type: uint32, scale: 0.001, unit: kWh}}
"""
REPORT = """\
title: Use
rows: daily
period: day
schedule: true
columns: [{tag: meter.energy, statistic: consumption}]
"""


class Works:
    """The true time, the meter that goes by it, and a server whose clock need not."""

    def __init__(self, folder):
        self.folder, self._clock_file = folder, folder / "clock.txt"
        self._true_offset_s = FRIDAY - time.time()
        self.client = httpx.Client(timeout=PATIENCE_S, trust_env=False)

    def true_s(self):
        return time.time() + self._true_offset_s

    def answer(self, pdu):
        words = divmod(round(9e6 + (self.true_s() - FRIDAY) * 120_000 / HOUR), 65536)
        return field.answer(pdu, words.__getitem__)

    def set_clock(self, error_s):
        draft = self._clock_file.with_suffix(".draft")
        draft.write_text(f"{self._true_offset_s + error_s:+.0f}\n")
        draft.replace(self._clock_file)

    @contextmanager
    def serving(self, after_s, error_s):
        """It ends in a crash."""
        self._true_offset_s += after_s
        self.set_clock(error_s)
        faketime = need_program("faketime", package="faketime")
        library = subprocess.check_output([faketime, "-m", "-f", "+0", "printenv", "LD_PRELOAD"])
        environment = os.environ | {
            "LD_PRELOAD": library.decode().strip(),
            "FAKETIME_TIMESTAMP_FILE": str(self._clock_file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }
        command = [sys.executable, "-uc", LAUNCH, "serve", "--project", self.folder]
        with subprocess.Popen(
            [*command, "--port", "0"], stdout=subprocess.PIPE, env=environment, text=True
        ) as process:
            try:
                self.client.base_url = re.search(r"http://[\d.:]+", process.stdout.readline())[0]
                self.wait_for_readings()
                yield
            finally:
                process.kill()

    def get(self, path):
        return self.client.get(f"/api/v1/{path}").raise_for_status()

    def readings(self, last):
        rows = csv_rows(self.get(f"export.csv?tags=meter.energy&layout=long&last={last}").text)
        return [float(value) for _, _, value, _ in rows[1:] if value]

    def wait_for_readings(self):
        """The last one stored must come to be a newer one than the meter has now."""
        wanted = 9000 + (self.true_s() + 1 - FRIDAY) * 120 / HOUR
        wait_until(lambda: max(self.readings(1), default=0) > wanted, PATIENCE_S)

    def is_alarmed(self):
        alarms = self.get("alarms").json()["alarms"]
        return any(each["id"] == "server:clock" and each["active"] for each in alarms)

    def saved(self):
        return {path.stem: path.read_bytes() for path in self.folder.glob("data/reports/*/*.json")}

    def assert_all_is_counted(self):
        before = self.readings(100_000)
        report = self.get("report?name=use&from=2026-01-01&to=2026-01-31").json()
        after = self.readings(100_000)
        assert after == sorted(after)
        used = report["total"]["cells"][0]["value"]
        assert before[-1] - before[0] - 0.05 <= used <= after[-1] - after[0] + 0.001
        return used


@pytest.fixture
def works(tmp_path):
    works = Works(tmp_path)

    class Meter(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(ConnectionError):
                while request := self.request.recv(260):
                    self.request.sendall(field.tcp(request, works.answer))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Meter) as meter, works.client:
        threading.Thread(target=meter.serve_forever, daemon=True).start()
        project = load_project(
            write_project(tmp_path, PROJECT.format(port=meter.server_address[1]))
        )
        (tmp_path / "reports").mkdir()
        (tmp_path / "reports/use.yaml").write_text(REPORT)
        engine = open_database(project.archive.url)
        token = Accounts(engine).create_token("tests", Role.ADMIN)
        works.client.headers["Authorization"] = f"Bearer {token}"
        engine.dispose()
        yield works
        meter.shutdown()


def test_totals_and_saved_reports_outlive_every_wrong_clock(works):
    with works.serving(0, 0):
        wait_until(lambda: list(works.folder.glob("data/reports/use/next.txt")), PATIENCE_S)

    with works.serving(62 * HOUR, -62 * HOUR):  # it starts with the time of its shutdown
        works.set_clock(0)
        works.wait_for_readings()
        assert works.assert_all_is_counted() > 62 * 120
        assert not works.is_alarmed()

    with works.serving(60, 5 * 365 * DAY):
        saved = works.saved()
        for error_s in (-FRIDAY, -7 * DAY):
            wait_until(works.is_alarmed, PATIENCE_S)
            works.set_clock(error_s)
            works.wait_for_readings()
        assert works.saved() == saved
        works.set_clock(0)
        works.wait_for_readings()
        wait_until(lambda: not works.is_alarmed() and len(works.saved()) >= 3, PATIENCE_S)
        saved = works.saved()
        assert sorted(name[8:10] for name in saved) == ["02", "03", "04"]
        assert works.assert_all_is_counted() > 62 * 120

        works.set_clock(-DAY)
        wait_until(works.is_alarmed, PATIENCE_S)
        assert works.client.post("/api/v1/admin/clock/confirm").status_code == 204
        wait_until(lambda: not works.is_alarmed(), PATIENCE_S)
        assert works.saved() == saved


@pytest.mark.parametrize("step_ms", [-7 * DAY * 1000, 5 * 365 * DAY * 1000])
def test_an_alarm_that_has_briefly_left_the_project_keeps_its_state_across_a_step(step_ms):
    error_ms = 0
    engine = AlarmEngine(lambda: T0 + error_ms, steady=lambda: T0)
    engine.define({NO_STANDBY.id: NO_STANDBY})
    engine.activate(NO_STANDBY.id, "none")
    engine.define({})
    for error_ms in (0, step_ms):  # noqa: B007
        engine.forget_absent()
    engine.define({NO_STANDBY.id: NO_STANDBY})
    assert engine[NO_STANDBY.id].state is State.UNACKNOWLEDGED


@pytest.mark.parametrize("step_ms", [-7 * DAY * 1000, -600_000, 5 * 365 * DAY * 1000])
def test_a_shelf_keeps_its_length_across_a_step(step_ms):
    steady_ms, error_ms = 0, 0
    engine = AlarmEngine(lambda: T0 + steady_ms + error_ms, steady=lambda: T0 + steady_ms)
    engine.define({NO_STANDBY.id: NO_STANDBY})
    engine.activate(NO_STANDBY.id, "none")
    engine.shelve(NO_STANDBY.id, "operator1", "repair", HOUR)
    states, error_ms = [], step_ms
    for steady_ms in (1000, HOUR * 1000 - 1, HOUR * 1000):  # noqa: B007
        engine.expire_shelves()
        states.append(engine[NO_STANDBY.id].state)
    assert states == [State.SHELVED, State.SHELVED, State.UNACKNOWLEDGED]
