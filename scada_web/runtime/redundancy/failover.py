"""The life of a server with `standby: true`: passive, active, and passive again."""

import asyncio
import gc
import logging
import signal
from collections.abc import Callable
from contextlib import closing
from socket import socket
from types import FrameType

from sqlalchemy.exc import SQLAlchemyError
from starlette.types import ASGIApp

from scada_web.core.database import DatabaseError, describe
from scada_web.core.folder_lock import claim_folder
from scada_web.project.store import ProjectStore
from scada_web.runtime import gc_tuning
from scada_web.runtime.plant import Plant
from scada_web.runtime.redundancy.election import Election
from scada_web.runtime.redundancy.term import Term
from scada_web.web.app import create_app, routers
from scada_web.web.server.config import ServerConfig
from scada_web.web.server.http_server import Server
from scada_web.web.services import Services
from scada_web.web.standby_app import create_standby_app, until_ending

_log = logging.getLogger(__name__)

_RELOAD_EVERY_S = 1.0


def serve_with_failover(
    store: ProjectStore,
    listener: socket,
    front: ServerConfig,
    on_active: Callable[[Services], None],
) -> None:
    """Until told to stop. The project is kept loaded, and all else is read at each takeover."""
    routers()  # or the first takeover would wait for it
    with (
        closing(claim_folder(store.folder / "data")),
        closing(Election(store.project.archive.url, store.folder)) as keeper,
    ):
        _Roles(store, keeper, listener, front, on_active).play()


class _Stage(Server):
    """Serves one role, until that is over."""

    is_over: Callable[[], bool]
    on_signal: Callable[[int, FrameType | None], None]

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self.is_over()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.on_signal(sig, frame)


class _Roles:
    def __init__(
        self,
        store: ProjectStore,
        keeper: Election,
        listener: socket,
        front: ServerConfig,
        on_active: Callable[[Services], None],
    ) -> None:
        self._store, self._keeper, self._on_active = store, keeper, on_active
        self._listener, self._front = listener, front
        self._passive_app = create_standby_app(
            lambda: store.project.server.title, lambda: not (keeper.trouble or self._failure)
        )
        self._must_stop = False
        self._failure: str | None = None  # of the last attempt to take over
        self._following: asyncio.Task[None] | None = None

    def play(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note_signal)
        while not self._must_stop:
            gc_tuning.give_back()
            self._serve(self._passive_app, self._on_passive, self._is_called)
            if self._keeper.mistake:
                raise self._keeper.mistake
            if (turn := self._keeper.turn) and not self._must_stop:
                self._take(turn)

    def _take(self, turn: Term) -> None:
        try:
            self._be_active(turn)
        except (DatabaseError, SQLAlchemyError) as error:
            if describe(error) != self._failure:
                _log.error("Cannot take over, and will keep trying: %s", describe(error))
            self._failure = describe(error)
        else:
            self._failure = None
        finally:
            turn.finish()

    def _is_called(self) -> bool:
        return bool(self._keeper.turn or self._keeper.mistake)

    def _be_active(self, turn: Term) -> None:
        gc.disable()  # as at any start
        app = create_app(Plant(self._store, leadership=turn))
        self._serve(
            until_ending(app, self._passive_app, lambda: turn.is_ending),
            lambda: self._on_active(app.state.services),
            lambda: turn.is_ending,
        )

    def _serve(
        self, app: ASGIApp, on_ready: Callable[[], None], is_over: Callable[[], bool]
    ) -> None:
        stage = _Stage(app, on_ready, self._front)
        stage.is_over, stage.on_signal = lambda: self._must_stop or is_over(), self._note_signal
        # It closes its socket. Callers wait in the original's queue until the next stage.
        stage.run([self._listener.dup()])

    def _note_signal(self, _number: int, _frame: FrameType | None) -> None:
        self._must_stop = True

    def _on_passive(self) -> None:
        self._following = asyncio.create_task(self._follow_files())

    async def _follow_files(self) -> None:
        while True:
            if await asyncio.to_thread(self._store.reload) and self._store.problems:
                _log.warning("Change not applied: %s", self._store.problems[0])
            await asyncio.sleep(_RELOAD_EVERY_S)
