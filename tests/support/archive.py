"""The archive's writer, stepped by hand, and its readers in plain Python terms."""

import csv
import io
import threading
from concurrent.futures import Future
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import select

from drivers.readings import Flaw, collect
from scada_web.alarms.journal import row_of
from scada_web.core.database import reading, writing
from scada_web.core.database.states import StateStore, read_states, write_states
from scada_web.core.readings import Batch
from scada_web.historian.export.files import Selection, export_samples
from scada_web.historian.export.styles import PlainCsv
from scada_web.historian.ingest.alarm_journal import write_journal
from scada_web.historian.ingest.batcher import SEAL_AFTER_MS, Batcher
from scada_web.historian.query.gaps import IDLE, write_mark
from scada_web.historian.query.request import ALL_TIME, TimeRange, choose_tags
from scada_web.historian.query.trend import read_history
from scada_web.historian.query.windows import read_windows

T0 = 1_767_225_600_000  # 2026-01-01T00:00:00Z
UTC = ZoneInfo("UTC")

on_sqlite = pytest.mark.parametrize("url", ["sqlite"], indirect=True)


def batch(offset_ms, outcomes):
    """From values or flaws by tag."""
    return Batch(tuple(outcomes), T0 + offset_ms, *collect(list(outcomes.values())))


def plain(samples):
    """(milliseconds after T0, the value or else the quality) of each sample."""
    shown = [
        quality.value if value is None else value
        for value, quality in zip(samples.values(), samples.qualities(), strict=True)
    ]
    return list(zip((samples.times - T0).tolist(), shown, strict=True))


def stored(engine, tag, span=ALL_TIME, last=None):
    ids = list(choose_tags(engine, tag, [tag]).values())
    return [
        pair for window in read_windows(engine, ids, span, last) for pair in plain(window.samples)
    ]


def expected(pairs):
    return [(at, item.quality.value if isinstance(item, Flaw) else item) for at, item in pairs]


def csv_rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def states_in(engine):
    """A StateStore that writes straight to the database, with no archive between."""

    def save(key, value):
        with writing(engine) as connection:
            write_states(connection, {key: value})
        (saved := Future()).set_result(None)
        return saved

    with reading(engine) as connection:
        return StateStore(read_states(connection), save)


def append_transitions(engine, transitions):
    with writing(engine) as connection:
        write_journal(connection, map(row_of, transitions))


class Bench:
    def __init__(self, engine):
        self.engine = engine
        self.now_ms = T0
        self._inserting = threading.Lock()
        self.restart()

    def restart(self):
        """As after a crash."""
        self.writer = Batcher(self.engine, lambda: self.now_ms)

    def write(self, tag, pairs):
        self.commit(*(batch(offset_ms, {tag: outcome}) for offset_ms, outcome in pairs))

    def commit(self, *batches):
        self.writer.add(batches)
        self.writer.commit()

    def insert(self, batches):
        with self._inserting:  # a keeper calls from several threads, and a writer is for one
            self.writer.add_late(batches, stored := Future())
            self.writer.commit()
        return stored

    def seal(self):
        self.now_ms += SEAL_AFTER_MS
        while self.writer.seal_next():
            pass

    def stored(self, tag, **options):
        return stored(self.engine, tag, **options)

    def history(self, tag, from_ms, to_ms, points=1000):
        """As seen much later, with the server still running."""
        with writing(self.engine) as connection:
            write_mark(connection, IDLE, T0 + 10**10)
        tags, span = choose_tags(self.engine, tag, [tag]), TimeRange(T0 + from_ms, T0 + to_ms)
        return plain(read_history(self.engine, tags, span, points, T0 + 10**10)[tag])

    def export(self, tags=None, zone=UTC, **options):
        chosen = choose_tags(self.engine, tags, ["idle.tag"] if tags else [])
        export = export_samples(self.engine, Selection(chosen, **options), PlainCsv(zone))
        return csv_rows(b"".join(export).decode())

    def rows(self, table):
        with self.engine.connect() as connection:
            query = select(table).order_by(*table.primary_key)
            return connection.execute(query).mappings().all()
