"""Everyone the server knows, held in memory so that no request depends on the database."""

import asyncio
import logging
from contextlib import suppress

from scada_web.access.accounts import Accounts, Session, User
from scada_web.access.hashing import digest, new_secret
from scada_web.access.roles import Caller, Role
from scada_web.access.rules import name_key
from scada_web.database import DatabaseError
from scada_web.times import Clock, now_ms

_DAY_MS = 86_400_000
SESSION_IDLE_MS = 30 * _DAY_MS
MAX_SESSIONS_PER_USER = 200
_SYNC_PERIOD_S = 2.0
_SYNC_PAUSE_S = 0.05  # bounds the queries that a flood of wrong tokens can cause
_DATABASE_PATIENCE_S = 2.0

_log = logging.getLogger(__name__)


class Registry:
    """Users and tokens are copied from the database; sessions are copied to it."""

    def __init__(self, accounts: Accounts, clock: Clock = now_ms) -> None:
        """Blocks. The rest is used from the event loop."""
        self.accounts = accounts
        self._clock = clock
        self._directory = accounts.read_directory()
        self._sessions = accounts.read_sessions()
        self._unsaved: dict[str, Session | None] = {}
        self._sync_wanted = asyncio.Event()
        self._next_sync_done = asyncio.Event()
        self._failing = False

    @property
    def has_admin(self) -> bool:
        return any(user.caller.role is Role.ADMIN for user in self._directory.users.values())

    def user(self, name: str) -> User | None:
        return self._directory.users.get(name_key(name))

    def token_caller(self, token_digest: str) -> Caller | None:
        return self._directory.tokens.get(token_digest)

    def session_caller(self, session_digest: str) -> Caller | None:
        """Asking counts as use, so a screen that is left open stays signed in."""
        session = self._sessions.get(session_digest)
        now = self._clock()
        if session is None or session.expires_ms <= now:
            return None
        if session.expires_ms - now < SESSION_IDLE_MS - _DAY_MS:
            self._put(session_digest, Session(session.user_key, now + SESSION_IDLE_MS))
        user = self._directory.users.get(session.user_key)
        return user.caller if user else None

    async def open_session(self, name: str) -> str:
        """Return the secret that the browser keeps."""
        user_key = name_key(name)
        theirs = [key for key, session in self._sessions.items() if session.user_key == user_key]
        if len(theirs) >= MAX_SESSIONS_PER_USER:
            self._put(min(theirs, key=lambda key: self._sessions[key].expires_ms), None)
        secret = new_secret()
        self._put(digest(secret), Session(user_key, self._clock() + SESSION_IDLE_MS))
        await self.sync()
        return secret

    async def close_session(self, session_digest: str) -> None:
        if session_digest in self._sessions:
            self._put(session_digest, None)
            await self.sync()

    async def sync(self) -> None:
        """Catch up with the database, or go on from memory if it does not answer soon."""
        self._sync_wanted.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(_DATABASE_PATIENCE_S):
                await self._next_sync_done.wait()

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SYNC_PERIOD_S):
                    await self._sync_wanted.wait()
            # Whoever asks from now on needs the next round: this one may read too early for them.
            self._sync_wanted.clear()
            done, self._next_sync_done = self._next_sync_done, asyncio.Event()
            await self._sync_or_report()
            done.set()
            await asyncio.sleep(_SYNC_PAUSE_S)

    async def _sync_or_report(self) -> None:
        try:
            self._directory = await asyncio.to_thread(self.accounts.read_directory)
            await self._save_sessions()
        except DatabaseError as error:
            if not self._failing:
                _log.warning("Users and sessions are served from memory for now. %s", error)
            self._failing = True
        else:
            if self._failing:
                _log.info("Users and sessions are in step with the database again.")
            self._failing = False

    async def _save_sessions(self) -> None:
        now = self._clock()
        for key, session in list(self._sessions.items()):
            if session.expires_ms <= now or session.user_key not in self._directory.users:
                self._put(key, None)
        changes, self._unsaved = self._unsaved, {}
        try:
            if changes:
                await asyncio.to_thread(self.accounts.save_sessions, changes)
        except DatabaseError:
            self._unsaved = changes | self._unsaved
            raise

    def _put(self, session_digest: str, session: Session | None) -> None:
        self._unsaved[session_digest] = session
        if session:
            self._sessions[session_digest] = session
        else:
            del self._sessions[session_digest]
