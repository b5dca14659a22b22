"""A real plant beside the truth, and all that can happen to the two. Each public method is a step.

A step that makes no sense at its moment does nothing, so any step can be left out of a sequence.
"""

import asyncio
import shutil
import sqlite3
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import pairwise
from math import inf
from zoneinfo import ZoneInfo

from sqlalchemy import Engine, event

from drivers import Line
from scada_web.access.roles import Caller, Role
from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.counters.recording import record_replacement
from scada_web.historian.counters.replacements import Replacement
from scada_web.historian.query.request import choose_tags
from scada_web.project.store import ProjectStore
from scada_web.runtime.lifecycle import open_or_await
from scada_web.runtime.plant import Leadership, Plant
from tests.runtime.model.threads import sleep
from tests.runtime.model.truth import LIMIT, MODULUS, Cause, Meter
from tests.support.devices import field
from tests.support.devices.wire import Wire
from tests.support.server import write_project
from tests.support.virtual import now

START_MS = round(datetime(2026, 3, 9, 23, 58, 50, tzinfo=UTC).timestamp() * 1000)
ZONE = ZoneInfo("UTC")
HALF_HOUR_MS, DAY_MS = 1_800_000, 86_400_000
CLOCK_ERRORS_MS = {
    "right": 0,
    "30 s slow": -30_000,
    "20 s fast": 20_000,
    "2 h fast": 4 * HALF_HOUR_MS,
    "a week slow": -7 * DAY_MS,
    "years ahead": 2000 * DAY_MS,
}
KINDS = ("device", "counter", "total", "memory")

PROJECT = """\
server: {{timezone: UTC, allow_writes: true}}
archive: {{retention: 90d}}
lines: {{lan: {{tcp: "virtual:502", timeout: 200ms}}}}
devices:
{devices}
computed:
{computed}
"""
DEVICE = """\
  {device}: {{line: lan, protocol: modbus-tcp, address: {unit}, period: 1s, {device_from}tags: {{
    {counter}: {{holding: 0, type: uint32, {counter_from}counter: {{modulus: {modulus}{most}}}}},
    flow: {{holding: 2}},
    level: {{holding: 3, alarms: {{high: {{above: {limit}}}}}}}}}}}"""
COMPUTED = """\
  {total}: {{{total_from}expr: "integral({device}.flow)"}}
  {memory}: {{{memory_from}type: int, writable: true, initial: {unit}}}"""
# The short shifts are those that a sequence can fill.
REPORT = """\
rows: shift
period: day
schedule: true
shifts: {{A: "00:00", B: "00:01", C: "00:02", D: "00:03", E: "12:00", F: "23:59"}}
columns: [{columns}]
"""


class Works(Leadership):
    def __init__(self, folder, roll_over_s):
        self.folder, self.plant = folder, None
        self.meters = [Meter(unit, 100 * unit + 7, 0, memory=[unit]) for unit in (1, 2, 3)]
        for meter in self.meters:
            meter.offset = -meter.used(START_MS + 1000 * roll_over_s * meter.unit)
        self.names = {kind: [f"{kind}{n}" for n in range(3)] for kind in KINDS}
        self.wrong_clocks = []  # from when to when
        self.runs = []  # likewise
        self.saved_reports = {}
        self._earlier_names = self.names
        self._error_ms = 0
        self._wire = Wire(self._respond)
        self._silent = set()  # units, and "line"
        self._is_database_down = self._has_had_database = self._can_sign_in = self._is_dead = False
        self._edited_ms = 0
        self._write_project()

    def true_ms(self):
        return START_MS + round(1000 * now())

    def clock_ms(self):
        return self.true_ms() + self._error_ms

    def tag(self, meter, kind):
        names = self._names_of(meter)
        owner = "computed" if kind in ("total", "memory") else names["device"]
        return f"{owner}.{names.get(kind, kind)}"

    def is_misdated(self, from_ms, to_ms):
        """A slow clock passes once more over the minute before it."""
        return any(start - 60_000 <= to_ms and from_ms <= end for start, end in self.wrong_clocks)

    # The steps

    async def wait(self, seconds):
        if not self._error_ms:  # only an admin can know that the earlier clock was the wrong one
            self.plant.clock_watch.confirm()
        await asyncio.sleep(seconds)
        if self.plant.archive.is_superseded:  # as `serve_alone` does
            await self.restart("stop", 0, None, None)
        if not self._is_database_down and seconds > 2:
            self._has_had_database = self._can_sign_in = True
        for path in self.folder.glob("data/reports/use/2*"):
            self.saved_reports.setdefault(path, path.read_bytes())

    async def restart(self, how, off_s, clock, renaming):
        """`off_s` may name the time just before which the server is switched on."""
        off_ms, shown_ms = self.true_ms(), self.clock_ms()
        may_rename = self._may_rename()
        if self.plant:
            await (self._kill() if how == "kill" else self.plant.stop())
            self.runs[-1][1], shown_ms = self.true_ms(), self.clock_ms()
        if every_ms := {"half hour": HALF_HOUR_MS, "midnight": DAY_MS}.get(off_s):
            off_s = (-self.true_ms() - 3000) % every_ms / 1000
        await asyncio.sleep(off_s + 0.5)
        if renaming and may_rename:
            self._rename(renaming)
        was_wrong = bool(self._error_ms)
        if clock:
            self._set_clock(clock, shown_ms)
        if was_wrong or self._error_ms:  # no step will show which of the clocks was the wrong one
            self.wrong_clocks[-1][0] = min(self.wrong_clocks[-1][0], self._running_since_ms())
        self._note(Cause.OFF, off_ms + 1, self.true_ms() - 1)
        self.runs.append([self.true_ms(), inf])
        self._can_sign_in = not self._is_database_down
        self._has_had_database |= self._can_sign_in
        self.plant = await asyncio.to_thread(self._build_plant)
        await self.plant.start()
        self._edited_ms = self.true_ms()

    async def step_clock(self, clock):
        error_ms = self._error_ms
        self._set_clock(clock, None)
        if error_ms != self._error_ms:
            self._note(Cause.CLOCK_STEP, self.true_ms(), self.true_ms() + 200)

    async def switch_database(self):
        self._is_database_down = not self._is_database_down

    async def switch_contact(self, which):
        """Of one meter, or of the whole line."""
        self._silent ^= {which}
        self._wire.refusal = "no route" if "line" in self._silent else None
        if self._wire.refusal:
            self._wire.drop()
        for meter in self.meters:
            is_silent = bool(self._silent & {"line", meter.unit})
            if outage := next((each for each in meter.causes if each[2] == inf), None):
                meter.causes.remove(outage)
                meter.causes.append((*outage[:2], self.true_ms()))
            if is_silent:
                meter.causes.append((Cause.OUTAGE, self.true_ms(), inf))

    async def rename(self, renaming):
        if self._may_rename() and self._rename(renaming):
            await self._until_applied()

    async def vanish(self, unit, seconds, meanwhile, *arguments):
        """A meter and its computed tags leave the project for as long as another step takes."""
        if not self._may_rename():
            return
        meter, from_ms = self.meters[unit - 1], self.true_ms()
        self._write_project(without=meter)
        await self._until_applied()
        await getattr(self, meanwhile)(*arguments)
        await asyncio.sleep(seconds)
        self._write_project()
        await self._until_applied()
        meter.causes.append((Cause.OUTAGE, from_ms, self.true_ms()))

    async def replace_meter(self, unit, seconds):
        meter = self.meters[unit - 1]
        last_ms = meter.replacements[-1].time_ms if meter.replacements else 0
        if sum(each.time_ms > last_ms for each in meter.readings) < 12:
            return  # two in one gap could not be told from one
        is_connected = unit not in self._silent
        if is_connected:
            await self.switch_contact(unit)
        await asyncio.sleep(seconds / 2)
        meter.replace(self.true_ms())
        await asyncio.sleep(seconds / 2)
        if is_connected:
            await self.switch_contact(unit)

    async def record_replacements(self):
        """Those whose time an engineer can find in the history."""
        if self._is_database_down or self._error_ms:
            return
        await self.wait(4)
        for meter in self.meters:
            for each in meter.replacements:
                before = max(r.time_ms for r in meter.readings if r.time_ms < each.time_ms)
                after = [r.time_ms for r in meter.readings if r.time_ms > each.time_ms]
                if len(after) > 6 and not (each.is_recorded or self.is_misdated(before, after[6])):
                    record = Replacement(each.time_ms, each.closing, each.opening)
                    record_replacement(self._history_of(meter), record, ZONE)
                    each.is_recorded = True

    async def operate(self, unit, action):
        meter = self.meters[unit - 1]
        if not self._can_sign_in:
            return
        if action == "write":
            meter.memory.append(value := 1000 * unit + len(meter.memory))
            caller = Caller("operator", Role.ADMIN)
            result = await self.plant.control.write(self.tag(meter, "memory"), value, caller)
            assert result.cause is None, result
            return
        # Else nobody could say which level the server has last seen.
        if meter.causes_in(self.true_ms() - 4000, self.true_ms()):
            return
        alarms, alarm = self.plant.alarms, self.tag(meter, "level") + ".high"
        if action == "change level":
            meter.level = unit if meter.level > LIMIT else LIMIT + unit
        elif action == "acknowledge" and meter.alarm.is_in_service:
            alarms.acknowledge(alarm, "operator")
            meter.alarm.is_answered = True
        elif action == "switch service":
            if meter.alarm.is_in_service:
                alarms.take_out(alarm, "engineer", "repair")
            else:
                alarms.put_back(alarm, "engineer")
            meter.alarm.switch_service()
        await asyncio.sleep(2 if action == "change level" else 0.1)

    async def mend_all(self):
        """The last step of each sequence."""
        self._is_database_down = False
        for which in sorted(self._silent, key=str):
            await self.switch_contact(which)
        await self.step_clock("right")
        await self.wait(4)
        await self.wait(12)  # the first may end with a new plant, if the database came late

    # What the steps are made of

    def open_line(self, settings, data_folder):
        return Line(settings, self._wire)

    @contextmanager
    def failing_database(self):
        def fail(*_):
            if self._is_database_down:
                error = sqlite3.OperationalError("disk I/O error")
                error.sqlite_errorcode = sqlite3.SQLITE_IOERR
                raise error

        moments = ("do_connect", "do_execute", "do_executemany", "do_execute_no_params")
        for moment in moments:
            event.listen(Engine, moment, fail)
        try:
            yield
        finally:
            for moment in moments:
                event.remove(Engine, moment, fail)

    def _build_plant(self):
        store = ProjectStore(self.folder, sleep)
        return Plant(store, self.clock_ms, self, self.true_ms, open_or_await(store.project))

    async def _kill(self):
        """The disk is put back as it was at this moment, so all that stopping writes is undone."""
        self._note(Cause.KILL, self.true_ms() - 2000, self.true_ms())
        data, copy = self.folder / "data", self.folder.with_name("killed")
        shutil.copytree(data, copy, ignore=shutil.ignore_patterns("*-shm"))
        self._is_dead = True
        await self.plant.stop()
        self._is_dead = False
        shutil.rmtree(data)
        copy.rename(data)

    def _respond(self, request):
        meter = self.meters[request[6] - 1]
        if self._is_dead or meter.unit in self._silent:
            return None
        reading = meter.read(self.true_ms(), self.clock_ms())
        registers = [*divmod(reading.energy, 65536), meter.flow, reading.level]
        return [(0, field.tcp(request, lambda pdu: field.answer(pdu, registers.__getitem__)))]

    def _note(self, cause, from_ms, to_ms):
        for meter in self.meters:
            meter.causes.append((cause, from_ms, to_ms))

    def _set_clock(self, clock, shutdown_ms):
        if self._error_ms:
            self.wrong_clocks[-1][1] = self.true_ms()
        if clock in CLOCK_ERRORS_MS:
            self._error_ms = CLOCK_ERRORS_MS[clock]
        else:
            self._error_ms = {"1970": 30_000, "last shutdown": shutdown_ms}[clock] - self.true_ms()
        if self._error_ms:
            self.wrong_clocks.append([self.true_ms(), inf])

    def _running_since_ms(self):
        """A start soon after a stop cannot be told from one with the time of the shutdown."""
        pauses = reversed(list(pairwise(self.runs)))
        return next((later[0] for run, later in pauses if later[0] - run[1] > 600_000), -inf)

    def _may_rename(self):
        """`renamed_from` names the last version, so the server must have stored that one."""
        return self._has_had_database and self.plant and self.true_ms() - self._edited_ms > 500

    def _rename(self, renaming):
        """Whether it changes any name."""
        names = {kind: [f"{kind}{n}" for n in numbers] for kind, numbers in renaming.items()}
        if is_new := self.names | names != self.names:
            self._earlier_names, self.names = self.names, self.names | names
            self._write_project()
        return is_new

    async def _until_applied(self):
        from_ms, project = self.true_ms(), self.plant.project
        await asyncio.wait_for(self.plant.project_after(project), 5)
        self._edited_ms = self.true_ms()
        self._note(Cause.EDIT, max(from_ms, self.true_ms() - 100), self.true_ms())

    def _names_of(self, meter):
        return {kind: names[meter.unit - 1] for kind, names in self.names.items()}

    def _write_project(self, without=None):
        devices, computed, columns = [], [], []
        for meter in self.meters:
            if meter is without:
                continue
            keys = self._names_of(meter)
            for kind in KINDS:
                earlier = self._earlier_names[kind][meter.unit - 1]
                keys[f"{kind}_from"] = f"renamed_from: {earlier}, " * (earlier != keys[kind])
            most = f", max_per_hour: {meter.max_per_hour}" if meter.max_per_hour else ""
            keys |= {"unit": meter.unit, "modulus": MODULUS, "most": most, "limit": LIMIT}
            devices.append(DEVICE.format(**keys))
            computed.append(COMPUTED.format(**keys))
            columns.append(
                f"{{tag: {self.tag(meter, 'counter')}, statistic: consumption, "
                f"title: unit {meter.unit}}}"
            )
        text = PROJECT.format(devices="\n".join(devices), computed="\n".join(computed))
        write_project(self.folder, text)
        (self.folder / "reports").mkdir(exist_ok=True)
        (self.folder / "reports/use.yaml").write_text(REPORT.format(columns=", ".join(columns)))

    def _history_of(self, meter):
        name, plant = self.tag(meter, "counter"), self.plant
        tag_id = choose_tags(plant.engine, name, ())[name]
        return CounterHistory(plant.engine, name, plant.project.tags[name], tag_id, self.clock_ms())
