"""A database that a lone server has started without."""

import threading
from collections.abc import Callable

from sqlalchemy import Engine, event

from drivers import msg
from scada_web.core.database.engine import engine_alone
from scada_web.core.database.errors import DatabaseUnreachable

# Without the cause, which names its host: anyone may be shown this.
AWAY = msg("The database has been away since the server started. Try again later.")


class LateDatabase:
    """Its engine refuses at once, so nobody waits for it or sees its tables before they are ready.

    One thread calls `prepare` until that succeeds. It alone can use the engine until `admit_all`.
    """

    def __init__(self, url: str, reason: str, open_database: Callable[[], Engine]) -> None:
        self.reason = reason  # why the server started without it
        self.engine = engine_alone(url)
        self._open_database = open_database
        self._admitted: threading.Thread | None = None
        self._admits_all = False
        event.listen(self.engine, "do_connect", self._check)
        event.listen(self.engine, "checkout", self._check)

    def prepare(self) -> None:
        """Open it as at any start, with its checks and migrations. Raises DatabaseError."""
        self._open_database().dispose()
        self._admitted = threading.current_thread()

    def admit_all(self) -> None:
        self._admits_all = True

    def _check(self, *_details: object) -> None:
        if not (self._admits_all or threading.current_thread() is self._admitted):
            raise DatabaseUnreachable(AWAY)
