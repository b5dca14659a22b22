"""The thread that waits until this server may be active, and then sends its heartbeats."""

import hashlib
import logging
import threading
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database import DatabaseError, DatabaseUnreachable, describe
from scada_web.project.files import Stamp, stamp_of
from scada_web.project.problems import ProjectError
from scada_web.project.revisions.history import read_contents, text_paths
from scada_web.runtime.redundancy.db_fencing import DbFence
from scada_web.runtime.redundancy.leader_lock import LeaderLock, Standby
from scada_web.runtime.redundancy.lease import (
    BEAT_EVERY_S,
    LEASE_S,
    STAND_DOWN_AFTER_S,
    Lease,
    TakeoverTimer,
    steady_s,
)
from scada_web.runtime.redundancy.term import Term

_log = logging.getLogger(__name__)

_POLL_EVERY_S = 0.25
_RETRY_S = 1.0  # also lets the other server go first after a term of ours
_CLOSE_TIMEOUT_S = 1.0


class Election:
    """Wins terms for this server, one after another. Whoever sees a `term` must `finish` it."""

    def __init__(self, url: str, folder: Path) -> None:
        self.trouble: str | None = None  # why it cannot use the database
        self.fatal_error: DatabaseError | None = None  # what waiting will not cure; it has given up
        self._url, self._files = url, _ProjectFiles(folder)
        self._data_folder = folder / "data"
        self._term: Term | None = None
        self._has_connected = False
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="standby", daemon=True)
        self._thread.start()

    @property
    def term(self) -> Term | None:
        term = self._term
        return term if term and not term.is_finished.is_set() else None

    def close(self) -> None:
        """Call it with no plant running. Blocks while the last heartbeat is sent."""
        self._is_closed.set()
        if term := self.term:
            term.finish()
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        while not self._is_closed.is_set():
            fence = DbFence()
            try:
                with closing(LeaderLock(self._url, fence, self._data_folder)) as lock:
                    self._has_connected = True
                    if term := self._wait_for_term(lock):
                        self._send_heartbeats(lock, term)
            except DatabaseError as error:
                if not (
                    self._has_connected or self.trouble or isinstance(error, DatabaseUnreachable)
                ):
                    self.fatal_error = error
                    return
                self._note_trouble(str(error))
            except SQLAlchemyError as error:
                self._note_trouble(describe(error))
            except Exception:
                _log.exception("The election of the active server failed unexpectedly")
            finally:
                fence.cut()
            self._end_term()
            self._is_closed.wait(_RETRY_S)

    def _wait_for_term(self, lock: LeaderLock) -> Term | None:
        takeover_timer, has_lock, has_logged = TakeoverTimer(), False, False
        while not self._is_closed.is_set():
            files = self._files.digest()
            with lock.fence.cut_after(STAND_DOWN_AFTER_S):
                lock.announce(files)
                has_lock = has_lock or lock.try_lock()
                beat = lock.read_beat()  # after the lock, no other can follow it
                self.trouble = None
                left_s = takeover_timer.left_s(beat) if beat and not beat.is_last else 0
                if has_lock and left_s <= 0:
                    lock.take()
                    sent_s = steady_s()
                    lock.beat()
                    term = Term(self._url, lock.term, Lease(sent_s), beat)
                    term.standby_trouble = _trouble_with(lock.standbys(), files)
                    return term
            if not (has_lock or has_logged):
                _log.info("Standing by: another server is active")
                has_logged = True
            self._is_closed.wait(min(left_s, _POLL_EVERY_S) if has_lock else _POLL_EVERY_S)
        return None

    def _send_heartbeats(self, lock: LeaderLock, term: Term) -> None:
        self._term, lease = term, term.lease
        while not term.is_finished.wait(BEAT_EVERY_S):
            if lease.is_ending or term.is_hung:
                return
            files = self._files.digest()
            with lock.fence.cut_after(lease.timeout_s):
                sent_s = steady_s()
                lock.beat()
                lease.renew(sent_s)
                term.standby_trouble = _trouble_with(lock.standbys(), files)
        with lock.fence.cut_after(LEASE_S):
            lock.beat(is_last=True)

    def _end_term(self) -> None:
        """The lock is gone, so the term must end before this server asks for another."""
        if term := self._term:
            term.lease.give_up()
            term.is_finished.wait(max(term.lease.left_s, 0))
            term.fence.cut()
            term.is_finished.wait()
            self._term = None

    def _note_trouble(self, trouble: str) -> None:
        if trouble != self.trouble:
            _log.warning("Cannot be active until the database can be used: %s", trouble)
        self.trouble = trouble


def _trouble_with(standbys: list[Standby], files: str) -> str | None:
    if others := [standby.host for standby in standbys if standby.files_digest != files]:
        return msg("{host} has other project files, or another version", others[0])
    return None if standbys else msg("no standby is connected to the database")


class _ProjectFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stamps: dict[Path, Stamp | None] = {}
        self._digest = "unreadable"

    def digest(self) -> str:
        """The same for two copies of a project, also if one has Windows line ends."""
        try:
            stamps = {path: stamp_of(path) for path in text_paths(self._folder)}
            if stamps != self._stamps:
                digest = hashlib.sha256(version("scada-web").encode())
                for name, raw in sorted(read_contents(self._folder).items()):
                    digest.update(b"%a\0%b\0" % (name, raw.replace(b"\r\n", b"\n")))
                self._stamps, self._digest = stamps, digest.hexdigest()[:12]
        except (OSError, ProjectError):
            self._stamps, self._digest = {}, "unreadable"
        return self._digest
