"""The thread that waits for this server's turn, and then keeps it."""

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

_LOOK_EVERY_S = 0.25
_RETRY_S = 1.0  # also lets the other server go first after a turn of ours
_CLOSING_PATIENCE_S = 1.0


class Election:
    """Whoever sees a `turn` must `finish` it."""

    def __init__(self, url: str, folder: Path) -> None:
        self.trouble: str | None = None  # why it cannot use the database
        self.mistake: DatabaseError | None = None  # what waiting will not cure; it has given up
        self._url, self._files = url, _Files(folder)
        self._turn: Term | None = None
        self._has_connected = False
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="standby", daemon=True)
        self._thread.start()

    @property
    def turn(self) -> Term | None:
        turn = self._turn
        return turn if turn and not turn.is_finished.is_set() else None

    def close(self) -> None:
        """Call it with no plant running. Blocks while the other server is told."""
        self._is_closed.set()
        if turn := self.turn:
            turn.finish()
        self._thread.join(_CLOSING_PATIENCE_S)

    def _run(self) -> None:
        while not self._is_closed.is_set():
            wires = DbFence()
            try:
                with closing(LeaderLock(self._url, wires)) as seat:
                    self._has_connected = True
                    if turn := self._wait_for_turn(seat):
                        self._keep(seat, turn)
            except DatabaseError as error:
                if not (
                    self._has_connected or self.trouble or isinstance(error, DatabaseUnreachable)
                ):
                    self.mistake = error
                    return
                self._note_trouble(str(error))
            except SQLAlchemyError as error:
                self._note_trouble(describe(error))
            except Exception:
                _log.exception("Taking turns failed unexpectedly")
            finally:
                wires.cut()
            self._see_out()
            self._is_closed.wait(_RETRY_S)

    def _wait_for_turn(self, seat: LeaderLock) -> Term | None:
        takeover_timer, has_lock, has_told = TakeoverTimer(), False, False
        while not self._is_closed.is_set():
            files = self._files.digest()
            with seat.wires.cut_after(STAND_DOWN_AFTER_S):
                seat.announce(files)
                has_lock = has_lock or seat.try_lock()
                beat = seat.read_beat()  # after the lock, no other can follow it
                self.trouble = None
                left_s = takeover_timer.left_s(beat) if beat and not beat.is_last else 0
                if has_lock and left_s <= 0:
                    seat.take()
                    sent_s = steady_s()
                    seat.beat()
                    turn = Term(self._url, seat.turn, Lease(sent_s), beat)
                    turn.standby_trouble = _trouble_with(seat.standbys(), files)
                    return turn
            if not (has_lock or has_told):
                _log.info("Standing by: another server is active")
                has_told = True
            self._is_closed.wait(min(left_s, _LOOK_EVERY_S) if has_lock else _LOOK_EVERY_S)
        return None

    def _keep(self, seat: LeaderLock, turn: Term) -> None:
        self._turn, lease = turn, turn.lease
        while not turn.is_finished.wait(BEAT_EVERY_S):
            if lease.is_ending or turn.is_hung:
                return
            files = self._files.digest()
            with seat.wires.cut_after(lease.patience_s):
                sent_s = steady_s()
                seat.beat()
                lease.renew(sent_s)
                turn.standby_trouble = _trouble_with(seat.standbys(), files)
        with seat.wires.cut_after(LEASE_S):
            seat.beat(is_last=True)

    def _see_out(self) -> None:
        """The lock is gone, so the turn must end before this server asks for another."""
        if turn := self._turn:
            turn.lease.give_up()
            turn.is_finished.wait(max(turn.lease.left_s, 0))
            turn.wires.cut()
            turn.is_finished.wait()
            self._turn = None

    def _note_trouble(self, trouble: str) -> None:
        if trouble != self.trouble:
            _log.warning("Cannot be active until the database can be used: %s", trouble)
        self.trouble = trouble


def _trouble_with(standbys: list[Standby], files: str) -> str | None:
    if others := [standby.host for standby in standbys if standby.files != files]:
        return msg("{host} has other project files, or another version", others[0])
    return None if standbys else msg("no standby is connected to the database")


class _Files:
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
