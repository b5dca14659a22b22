"""Checking all that a project has stored, a page at a time, without changing any of it."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Engine, Table, inspect
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database import describe, reading
from scada_web.historian.ingest.repair import CHECKS, check_page, spool_damage
from scada_web.historian.ingest.spool import damage_in
from scada_web.historian.reports.store import DamagedReport, ReportStore
from scada_web.historian.storage.set_aside import Loss, loss_of, read_losses
from scada_web.historian.storage.tables import set_aside_table


class Finding(NamedTuple):
    loss: Loss
    is_set_aside: bool = False


class Verification:
    """Iterate over it for what is wrong. `checked` then counts the rows and files by place."""

    def __init__(self, folder: Path, engine: Engine) -> None:
        self.checked: Counter[str] = Counter()
        self._folder, self._engine = folder, engine
        self._told: set[int] = set()  # a running server may set aside what was just found

    def __iter__(self) -> Iterator[Finding]:
        parts = {table.name: self._rows(table) for table in CHECKS}
        parts["spool"] = self._spool()
        parts |= {set_aside_table.name: self._set_aside(), "database": self._integrity()}
        for name, findings in parts.items():
            try:
                yield from findings
            except (SQLAlchemyError, sqlite3.Error) as error:
                cause = msg("{name} cannot be read to its end: {reason}", name, describe(error))
                yield Finding(Loss(cause))
        yield from self._reports()

    def _rows(self, table: Table) -> Iterator[Finding]:
        after = None
        while True:
            with reading(self._engine) as connection:
                count, damaged, after = check_page(connection, table, after)
                losses = [loss_of(connection, damage) for _, damage in damaged]
            self.checked[table.name] += count
            self._told.update(map(hash, losses))
            yield from map(Finding, losses)
            if after is None:
                return

    def _spool(self) -> Iterator[Finding]:
        for unused in sorted(self._folder.glob("data/spool-unused-*.db")):
            cause = msg("The history in the spool {name} could not be written", unused.name)
            yield Finding(Loss(cause), is_set_aside=True)
        path = self._folder / "data" / "spool.db"
        try:
            for damaged in damage_in(path) if path.exists() and path.stat().st_size else ():
                with reading(self._engine) as connection:
                    loss = loss_of(connection, spool_damage(connection, damaged))
                self._told.add(hash(loss))
                yield Finding(loss)
        except (sqlite3.Error, FileNotFoundError):
            if path.exists():  # or else the server has just finished with it
                raise

    def _set_aside(self) -> Iterator[Finding]:
        with reading(self._engine) as connection:
            if inspect(connection).has_table(set_aside_table.name):  # release 1 had none
                for loss in read_losses(connection):
                    if hash(loss) not in self._told:
                        yield Finding(loss, is_set_aside=True)

    def _integrity(self) -> Iterator[Finding]:
        if self._engine.dialect.name == "sqlite":
            with reading(self._engine) as connection:
                problems = connection.exec_driver_sql("PRAGMA integrity_check").scalars().all()
            for problem in problems:
                if problem != "ok":
                    yield Finding(Loss(msg("SQLite finds its file damaged: {reason}", problem)))

    def _reports(self) -> Iterator[Finding]:
        store = ReportStore(self._folder)
        for saved in store.results():
            self.checked["reports"] += 1
            try:
                saved.read()
            except DamagedReport:
                yield Finding(Loss(saved.loss))
        for saved in store.set_aside():
            yield Finding(Loss(saved.loss), is_set_aside=True)
