"""A meter whose true use is known, read into a real archive under a clock that may be wrong."""

import orjson
from sqlalchemy import delete, insert

from scada_web.core.database import open_database, writing
from scada_web.core.database.states import states
from scada_web.historian.ingest.clock_watch import ClockWatch
from scada_web.historian.query.clock_breaks import STRETCH_KIND
from scada_web.project.loading.loader import load_project
from tests.support.archive import T0, Bench, batch
from tests.support.server import write_project

MINUTE, HOUR = 60_000, 3_600_000
TAG = "meter.energy"
PROJECT = """\
lines:
  lan: {tcp: "127.0.0.1:1"}
devices:
  meter:
    line: lan
    protocol: modbus-tcp
    enabled: false
    tags:
      energy: {input: 0, type: float64, unit: kWh, counter: {modulus: 100000}}
      pump: {coil: 0}
"""


class TrueMeter:
    """Times are milliseconds after T0. The server's clock is `error_ms` ahead of them."""

    def __init__(self, engine, reading, per_hour, modulus=None):
        self.engine, self.bench = engine, Bench(engine)
        self.reading, self.per_hour, self.modulus = reading, per_hour, modulus
        self.now_ms = self.error_ms = 0
        self.used = 0.0
        self.used_by = {0: 0.0}  # at each moment at which it was read
        self._stretches, self._batches = {}, []
        self.start()

    @property
    def shown(self):
        return round(self.reading % self.modulus if self.modulus else self.reading, 6)

    def start(self):
        def save(stretch):
            self._stretches[stretch.number] = stretch

        def clock():
            return T0 + self.now_ms + self.error_ms

        self._watch = ClockWatch(clock, list(self._stretches.values()), save, lambda: self.now_ms)
        self._watch.start(0, lambda *_: None, lambda *_: None)
        self.bench.writer.begin_stretch(self._watch.stretch_number)
        self._read()

    def stop(self):
        self._end_stretch()
        self._watch.stop()

    def step_clock(self, error_ms):
        self._end_stretch()
        self.error_ms = error_ms
        self._watch.check()
        self.bench.writer.begin_stretch(self._watch.stretch_number)

    def run(self, length_ms, every_ms=MINUTE):
        for _ in range(length_ms // every_ms):
            self.wait(every_ms)
            self._read()

    def wait(self, length_ms):
        """The meter counts, and nobody reads it."""
        use = self.per_hour * length_ms / HOUR
        self.reading, self.used = self.reading + use, self.used + use
        until_ms = self.now_ms + length_ms
        while self.now_ms < until_ms:  # a longer pause would be taken for a step of the clock
            self.now_ms = min(until_ms, self.now_ms + 5000)
            self._watch.check()

    def lose_contact(self):
        self._batches.append(batch(self.now_ms + self.error_ms + 1, {TAG: None}))

    def save(self):
        self.stop()
        rows = [
            {
                "kind": STRETCH_KIND,
                "name": str(number),
                "value": orjson.dumps(each._asdict()).decode(),
            }
            for number, each in self._stretches.items()
        ]
        with writing(self.engine) as connection:
            connection.execute(delete(states).filter_by(kind=STRETCH_KIND))
            connection.execute(insert(states), rows)
        self.bench.seal()

    def _read(self):
        self.used_by[self.now_ms] = self.used
        self._batches.append(batch(self.now_ms + self.error_ms, {TAG: float(self.shown)}))

    def _end_stretch(self):
        self.wait(1)
        if self._batches:
            self.bench.writer.add(self._batches)
        self.bench.writer.end(None, T0 + self.now_ms + self.error_ms)
        self.bench.writer.commit()
        self._batches = []


def replaced_in_an_outage(folder):
    """At 72,050 at 00:15, and away for 3 h. A new one is first read at 3."""
    engine = open_database(load_project(write_project(folder, PROJECT)).archive.url)
    meter = TrueMeter(engine, 72_000, 200, 100_000)
    meter.run(15 * MINUTE)
    meter.lose_contact()
    meter.wait(179 * MINUTE)
    meter.reading = 3 - 200 / 60
    meter.run(16 * MINUTE)
    meter.save()
    engine.dispose()
    return folder
