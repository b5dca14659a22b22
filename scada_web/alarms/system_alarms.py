"""The alarms that nobody has to define: offline devices, and the server's own faults."""

from collections.abc import Callable, Iterator, Sequence

from scada_web.acquisition.health import State
from scada_web.acquisition.polling.poller import Poller
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.model import Alarm
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.project.model import Priority, Project
from scada_web.project.problems import Problem


def _server_alarm(name: str, priority: Priority, message: str, advice: str) -> Alarm:
    # A colon is in no name of a project, so these ids can clash with none.
    return Alarm(f"server:{name}", "server", priority, message, advice, rule="built in")


_SPOOLING = _server_alarm(
    "archive",
    Priority.HIGH,
    "History waits for the database",
    "Check the database and its disk. Nothing is lost while the spool has room.",
)
_LOSING = _server_alarm(
    "history-loss",
    Priority.CRITICAL,
    "History is being lost, or soon will be",
    "Free space on the server's disk, and bring the database back.",
)
_BROKEN = _server_alarm(
    "project",
    Priority.MEDIUM,
    "The project files are broken, so an earlier version is running",
    "Correct them before the server is restarted; `scada-web check` lists every problem.",
)
_STUCK = _server_alarm(
    "output-stuck",
    Priority.CRITICAL,
    "A pulsed or held output may still be on",
    "Make it safe at the device. The server keeps trying to switch it off.",
)
NO_STANDBY = _server_alarm(
    "standby",
    Priority.MEDIUM,
    "No standby is ready to take over",
    "Start the other server, check that it reaches the database, and give both the same files.",
)


def offline_id(device: str) -> str:
    return f"{device}.offline"


def built_in_alarms(project: Project) -> Iterator[Alarm]:
    yield from (_SPOOLING, _LOSING, _BROKEN, _STUCK)
    for line in project.lines:
        advice = "Lengthen periods, poll fewer tags, or raise the baud rate."
        yield _server_alarm(f"overload:{line}", Priority.LOW, f"Line {line} is overloaded", advice)
    for device in project.devices.values():
        if device.offline_priority:
            yield Alarm(
                offline_id(device.name),
                "offline",
                device.offline_priority,
                f"{device.title or device.name} is offline",
                advice=f"Check its power, and its connection to line {device.line}.",
                area=device.area,
                device=device.name,
                rule="offline",
            )


class SystemAlarms:
    def __init__(
        self,
        engine: AlarmEngine,
        poller: Poller,
        archive_health: Callable[[], ArchiveHealth],
        problems: Callable[[], Sequence[Problem]],
        stuck_tags: Callable[[], Sequence[str]],
    ) -> None:
        self._engine, self._poller = engine, poller
        self._archive_health, self._problems = archive_health, problems
        self._stuck_tags = stuck_tags
        self._unsettled: set[str] = set()  # devices whose return the poller may not announce

    def check_device(self, name: str) -> None:
        self._unsettled.discard(name)
        if alarm := self._engine.get(offline_id(name)):
            health = self._poller.device_health(name)
            if health.state is State.OFFLINE:
                self._engine.activate(alarm.id, health.reason or "no reply")
            elif health.state is not State.STARTING:
                is_online = health.state is State.ONLINE
                self._engine.clear(alarm.id, "it answers" if is_online else "it is not polled")
            elif alarm.active:
                self._unsettled.add(name)

    def check(self, project: Project) -> None:
        for name in list(self._unsettled):
            self.check_device(name)
        state, reason, _ = self._archive_health()
        cause = reason or state.value
        self._set(_SPOOLING.id, None if state is ArchiveState.OK else cause)
        is_losing = state in (ArchiveState.AT_RISK, ArchiveState.DROPPING)
        self._set(_LOSING.id, cause if is_losing else None)
        # Only where: viewers see alarms, and a cause may quote the file.
        self._set(_BROKEN.id, next((f"see {each.file}" for each in self._problems()), None))
        self._set(_STUCK.id, ", ".join(self._stuck_tags()))
        for line in project.lines:
            self._set(f"server:overload:{line}", self._poller.overload_of(line))

    def _set(self, alarm_id: str, cause: str | None) -> None:
        if cause:
            self._engine.activate(alarm_id, cause)
        else:
            self._engine.clear(alarm_id, "it is over")
