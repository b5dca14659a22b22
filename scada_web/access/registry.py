"""Everyone the server knows, held in memory so that no request depends on the database."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from drivers import msg
from scada_web.access.accounts import Accounts, Change, Directory, Session, User
from scada_web.access.hashing import digest, new_secret
from scada_web.access.roles import Caller, Role
from scada_web.access.rules import name_key
from scada_web.core.database import DatabaseError, DatabaseUnreachable
from scada_web.core.times import Clock, now_ms

_DAY_MS = 86_400_000
SESSION_IDLE_MS = 30 * _DAY_MS
MAX_SESSIONS_PER_USER = 200
CHANGE_TIMEOUT_S = 15.0  # longer than the database's own timeouts, whose answers are definite
_SYNC_PERIOD_S = 2.0
_SYNC_PAUSE_S = 0.05  # bounds the queries that a flood of wrong tokens can cause
_SYNC_TIMEOUT_S = 2.0
NOT_READ = msg(
    "The database, which holds the users, has been away since the server started. "
    "Nobody can sign in until it is back."
)

_log = logging.getLogger(__name__)


class Registry:
    """The users, tokens and sessions, as a copy of what the database holds.

    Sessions begin and end here first; all else changes there first.
    The callers that it hands out know their present rights: see `Caller.now`. On a server that has
    started without its database it knows nobody, until `is_read`.
    """

    def __init__(self, accounts: Accounts, clock: Clock = now_ms) -> None:
        """Blocks. The rest is used from the event loop."""
        self.accounts = accounts
        self._clock = clock
        self.on_first_read: Callable[[], None] = lambda: None  # if that comes later than now
        try:
            self.directory = self._bound(accounts.read_directory())
            self._sessions = accounts.read_sessions()
            self.is_read = True
        except DatabaseUnreachable:
            self.directory, self._sessions, self.is_read = Directory({}, {}), {}, False
        self._unsaved: dict[str, Session | None] = {}
        self._changes_made = 0
        self._changing = asyncio.Lock()
        self._sync_wanted = asyncio.Event()
        self._next_sync_done = asyncio.Event()
        self._failing = not self.is_read

    @property
    def has_admin(self) -> bool:
        return any(user.caller.role is Role.ADMIN for user in self.directory.users.values())

    def require_read(self) -> None:
        """Before telling someone that they are not known. Raises DatabaseError."""
        if not self.is_read:
            raise DatabaseUnreachable(NOT_READ)

    def user(self, name: str) -> User | None:
        return self.directory.users.get(name_key(name))

    def token_caller(self, token_digest: str) -> Caller | None:
        token = self.directory.tokens.get(token_digest)
        return token.caller if token else None

    def session_caller(self, session_digest: str) -> Caller | None:
        """Asking counts as use, so a screen that is left open stays signed in."""
        session = self._sessions.get(session_digest)
        now = self._clock()
        if session is None or session.expires_ms <= now:
            return None
        if session.expires_ms - now < SESSION_IDLE_MS - _DAY_MS:
            self._put(session_digest, session._replace(expires_ms=now + SESSION_IDLE_MS))
        return self._user_caller(session.user_key, session.stamp)

    def count_sessions(self) -> Counter[str]:
        """By the user's key."""
        return Counter(each.user_key for each in self._sessions.values() if self._is_live(each))

    async def open_session(self, user: User) -> str:
        """Return the secret that the browser keeps. It is void if `user` has been reset since."""
        theirs = [key for key, session in self._sessions.items() if session.user_key == user.key]
        if len(theirs) >= MAX_SESSIONS_PER_USER:
            self._put(min(theirs, key=lambda key: self._sessions[key].expires_ms), None)
        secret = new_secret()
        self._put(digest(secret), Session(user.key, self._clock() + SESSION_IDLE_MS, user.stamp))
        await self.sync()
        return secret

    async def close_session(self, session_digest: str) -> None:
        if session_digest in self._sessions:
            self._put(session_digest, None)
            await self.sync()

    async def change(self, make: Callable[[], Change], record: Callable[[str], object]) -> Change:
        """Run a method of `accounts`. On return the change is stored, in force and recorded."""
        try:
            async with asyncio.timeout(CHANGE_TIMEOUT_S):
                await self._changing.acquire()
        except TimeoutError:
            raise DatabaseError(msg("Nothing was changed: the database does not answer.")) from None
        # A thread cannot be stopped, so a change is seen through even if nobody waits for it.
        making = asyncio.create_task(self._make(make, record))
        try:
            return await asyncio.wait_for(asyncio.shield(making), CHANGE_TIMEOUT_S)
        except TimeoutError:
            raise DatabaseError(
                msg(
                    "The database does not answer, so the change is not in force. "
                    "It may yet be made: check when the database is back."
                )
            ) from None

    async def sync(self) -> None:
        """Catch up with the database, or go on from memory if it does not answer soon."""
        self._sync_wanted.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(_SYNC_TIMEOUT_S):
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

    async def _make(self, make: Callable[[], Change], record: Callable[[str], object]) -> Change:
        try:
            change = await asyncio.to_thread(make)
        except DatabaseError as error:
            raise DatabaseError(msg("The change is not in force. {reason}", error)) from None
        finally:
            self._changing.release()
            self._sync_wanted.set()
        self._changes_made += 1
        self.directory = self._bound(change.directory)
        record(change.message)
        return change

    async def _sync_or_report(self) -> None:
        try:
            await self._read()
            await self._save_sessions()
        except DatabaseError as error:
            if not self._failing:
                _log.warning("Users and sessions are served from memory for now. %s", error)
            self._failing = True
        else:
            if self._failing:
                _log.info("Users and sessions are in step with the database again.")
            self._failing = False

    async def _read(self) -> None:
        # Sessions first: one that is newer than the directory would be taken for void.
        stored = await asyncio.to_thread(self.accounts.read_sessions)
        while True:
            changes_made = self._changes_made
            directory = await asyncio.to_thread(self.accounts.read_directory)
            if changes_made == self._changes_made:  # or it could bring back whoever was removed
                break
        self.directory = self._bound(directory)
        self._sessions = {key: each for key, each in (stored | self._unsaved).items() if each}
        if not self.is_read:
            self.is_read = True
            self.on_first_read()

    async def _save_sessions(self) -> None:
        for key, session in list(self._sessions.items()):
            if not self._is_live(session):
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

    def _is_live(self, session: Session) -> bool:
        caller = self._user_caller(session.user_key, session.stamp)
        return caller is not None and session.expires_ms > self._clock()

    def _user_caller(self, key: str, stamp: str | None) -> Caller | None:
        user = self.directory.users.get(key)
        return user.caller if user and user.stamp == stamp else None

    def _bound(self, directory: Directory) -> Directory:
        users, tokens = {}, {}
        for key, user in directory.users.items():
            caller = replace(user.caller, look_up=partial(self._user_caller, key, user.stamp))
            users[key] = replace(user, caller=caller)
        for key, token in directory.tokens.items():
            caller = replace(token.caller, look_up=partial(self.token_caller, key))
            tokens[key] = replace(token, caller=caller)
        return Directory(users, tokens)
