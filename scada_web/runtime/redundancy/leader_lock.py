"""What a pair keeps in PostgreSQL: the lock, the active server's beat, and who is waiting.

The beat goes through the very connection that holds the lock, so it stops when the lock is lost.
"""

import secrets
import socket
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import orjson
from sqlalchemy import Engine, column, event, inspect, select, table, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.engine.interfaces import DBAPIConnection

from drivers import msg
from scada_web.core.database import DatabaseError
from scada_web.core.database.engine import SERVER_LOCK, migrate, open_with
from scada_web.core.database.states import states
from scada_web.runtime.redundancy.db_fencing import DbFence
from scada_web.runtime.redundancy.lease import LEASE_S

_MIN_POSTGRESQL = 14  # the first that can end an idle session
_FENCE_LOCK = SERVER_LOCK + 1  # shared by every connection of the active server
_WAITING = "scada-web standby "
_ROW = {"kind": "standby", "name": "active"}
# Without a checksum: the first beat comes before the database is upgraded.
_BEATS = table(states.name, column("kind"), column("name"), column("value"))
_READ_BEAT = select(states.c.value).filter_by(**_ROW)
# A server that vanishes closes nothing, so PostgreSQL has to end its session unasked.
_SETTINGS = {
    "idle_session_timeout": round(1000 * LEASE_S),
    "tcp_keepalives_idle": round(LEASE_S),
    "tcp_keepalives_interval": 1,
    "tcp_keepalives_count": 2,
}
_EVICT = text(
    "SELECT count(pg_terminate_backend(pid)) FROM pg_locks WHERE locktype = 'advisory' "
    f"AND (classid, objid, objsubid) = (0, {_FENCE_LOCK}, 1) "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)
_STANDBYS = text(
    "SELECT application_name FROM pg_stat_activity WHERE datname = current_database() "
    "AND starts_with(application_name, :prefix) AND pid <> pg_backend_pid()"
)


class Heartbeat(NamedTuple):
    """What the active server last wrote. It is stored as a list, in this order."""

    term: str  # names one stretch of being active
    host: str
    number: int = 0
    is_last: bool = False  # its server has stopped acting, so nobody need wait


class Standby(NamedTuple):
    files_digest: str
    host: str


class LeaderLock:
    """The connection that takes the lock, for one thread. Methods block until `fence` is cut."""

    def __init__(self, url: str, fence: DbFence, data_folder: Path | None = None) -> None:
        def prepare(engine: Engine) -> None:
            if (engine.dialect.server_version_info or ()) < (_MIN_POSTGRESQL,):
                raise DatabaseError(f"`standby` needs PostgreSQL {_MIN_POSTGRESQL} or later")
            is_new = not inspect(engine).has_table(states.name)
            time_limit.close()
            if is_new:  # any other is for the active server alone to upgrade
                migrate(engine)

        self.fence = fence
        with ExitStack() as time_limit:
            time_limit.enter_context(fence.cut_after(LEASE_S))
            self._engine = open_with(url, prepare, data_folder, fence.attach)
        self._beat = Heartbeat(secrets.token_hex(8), socket.gethostname())
        with fence.cut_after(LEASE_S):
            self._connection = self._engine.connect()
            self._connection.execution_options(isolation_level="AUTOCOMMIT")
            for name, value in _SETTINGS.items():
                self._set(name, value)

    @property
    def term(self) -> str:
        return self._beat.term

    def close(self) -> None:
        self.fence.cut()
        self._connection.invalidate()
        self._engine.dispose()

    def announce(self, files: str) -> None:
        """Show as a standby, without writing anything."""
        self._set("application_name", f"{_WAITING}{files} {self._beat.host}"[:63])

    def standbys(self) -> list[Standby]:
        names = self._connection.scalars(_STANDBYS, {"prefix": _WAITING})
        return [Standby(*name.removeprefix(_WAITING).partition(" ")[::2]) for name in names]

    def try_lock(self) -> bool:
        return bool(self._connection.scalar(text(f"SELECT pg_try_advisory_lock({SERVER_LOCK})")))

    def read_beat(self) -> Heartbeat | None:
        value = self._connection.scalar(_READ_BEAT)
        return None if value is None else Heartbeat(*orjson.loads(value)[: len(Heartbeat._fields)])

    def take(self) -> None:
        """With the lock. Afterwards no connection of an earlier term exists, or can be made."""
        self._set("application_name", "scada-web active")
        self.beat()
        # A frozen server may be in the middle of a transaction, holding rows that we need.
        while self._connection.scalar(_EVICT):
            time.sleep(0.02)
        # A slow disk must not end the term. A beat that a crash undoes only delays a takeover.
        self._set("synchronous_commit", "off")

    def beat(self, *, is_last: bool = False) -> None:
        self._beat = self._beat._replace(number=self._beat.number + 1, is_last=is_last)
        value = {"value": orjson.dumps(list(self._beat)).decode()}
        write = insert(_BEATS).values(_ROW | value)
        self._connection.execute(write.on_conflict_do_update(index_elements=_ROW, set_=value))

    def _set(self, name: str, value: object) -> None:
        setting = text("SELECT set_config(:name, :value, false)")
        self._connection.execute(setting, {"name": name, "value": str(value)})


def restrict_to_term(engine: Engine, term: str) -> None:
    """Let this engine connect only during this term, and in a way that the next can find."""
    read_beat = str(_READ_BEAT.compile(engine, compile_kwargs={"literal_binds": True}))

    @event.listens_for(engine, "connect")
    def admit(connection: DBAPIConnection, _record: object) -> None:
        cursor = connection.cursor()
        # In this order, or a takeover could fall between the two and miss the connection.
        cursor.execute(f"SELECT pg_advisory_lock_shared({_FENCE_LOCK})")
        connection.commit()
        cursor.execute(read_beat)
        row = cursor.fetchone()
        connection.commit()
        if not row or orjson.loads(row[0])[0] != term:
            connection.close()
            raise engine.dialect.loaded_dbapi.OperationalError(msg("another server has taken over"))
