"""Decides who is notified of which alarm, and keeps at it until they are."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable

from drivers import msg
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.machine import AWAITING, HIDDEN, State
from scada_web.alarms.model import Alarm, Transition
from scada_web.alarms.notifications import targets
from scada_web.alarms.notifications.messages import Notice, compose
from scada_web.alarms.notifications.outbox import Key, Outbox
from scada_web.core.events import EventKind
from scada_web.project.model import NotificationRule, Project

_log = logging.getLogger(__name__)

_TICK_S = 0.5


class Notifier:
    """Sends notifications. Each target has its own queue and attempt, so none holds up others."""

    def __init__(
        self,
        get_project: Callable[[], Project],
        engine: AlarmEngine,
        log: Callable[[EventKind, str, str], object],
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._get_project = get_project
        self._engine = engine
        self._log = log
        self._clock_s = clock_s
        self._unanswered: dict[str, float] = {}  # since when, by alarm id, the oldest first
        self._escalated: defaultdict[str, set[str]] = defaultdict(set)  # rule names, by alarm id
        self._outboxes: defaultdict[str, Outbox] = defaultdict(Outbox)  # by URL
        self._attempts: dict[str, asyncio.Task[None]] = {}
        engine.listen(self._note)

    async def run(self) -> None:
        for alarm in self._engine.abnormal():  # a restart must not cancel an escalation
            if alarm.state in AWAITING:
                self._unanswered.setdefault(alarm.id, self._clock_s())
        try:
            while True:
                try:
                    self.tick()
                except Exception:
                    _log.exception("Could not work out which notifications are due")
                await asyncio.sleep(_TICK_S)
        finally:
            for attempt in self._attempts.values():
                attempt.cancel()

    def tick(self) -> list[asyncio.Task[None]]:
        """Start sending whatever is due, and return those attempts."""
        now_s = self._clock_s()
        rules = self._rules()
        for rule in rules:
            if rule.delay_s:
                self._escalate(rule, now_s)
        in_use = {url for rule in rules for url in rule.urls}
        self._attempts = {url: task for url, task in self._attempts.items() if not task.done()}
        started = {}
        for url, outbox in list(self._outboxes.items()):
            if url not in in_use:
                del self._outboxes[url]
            elif url not in self._attempts and outbox.is_due(now_s):
                started[url] = asyncio.create_task(self._deliver(url, outbox), name="notification")
        self._attempts |= started
        return list(started.values())

    def _rules(self) -> list[NotificationRule]:
        return [rule for rule in self._get_project().notifications.values() if rule.enabled]

    def _note(self, transition: Transition) -> None:
        alarm, now_s = transition.alarm, self._clock_s()
        if alarm.state in AWAITING:
            self._unanswered.setdefault(alarm.id, now_s)
        elif self._unanswered.pop(alarm.id, None) is not None:
            self._escalated.pop(alarm.id, None)
        if transition.annunciates:
            for rule in self._rules():
                if not rule.delay_s and _covers(rule, alarm):
                    self._queue(rule, alarm, now_s)

    def _escalate(self, rule: NotificationRule, now_s: float) -> None:
        for alarm_id, since_s in self._unanswered.items():
            if now_s - since_s < rule.delay_s:
                break
            notified = self._escalated[alarm_id]
            if rule.name not in notified:
                notified.add(rule.name)
                alarm = self._engine.get(alarm_id)
                if alarm and _covers(rule, alarm):
                    self._queue(rule, alarm, now_s)

    def _queue(self, rule: NotificationRule, alarm: Alarm, now_s: float) -> None:
        for url in rule.urls:
            self._outboxes[url].add((rule.name, alarm.id), alarm, now_s)

    async def _deliver(self, url: str, outbox: Outbox) -> None:
        rules = {rule.name: rule for rule in self._rules() if url in rule.urls}
        taken, left_out = outbox.take()
        notices = self._still_due(taken, rules)
        if not notices:
            return
        target = f"{targets.label(url)} ({', '.join(rules)})"
        # Alarms that go together are one message, in the language of the first one's rule.
        language = next(rules[name].language for name, _ in taken if name in rules)
        try:
            await targets.send(
                url, compose(notices, self._get_project().server, left_out, language)
            )
        except targets.TargetError as error:
            if not outbox.failures:
                message = msg(
                    "Cannot notify {target}: {reason}. Trying again until it works", target, error
                )
                self._log(EventKind.ERROR, "notifications", message)
            outbox.failed(taken, left_out, self._clock_s())
        else:
            if outbox.failures:
                reason = msg("Notified {target} after all", target)
                self._log(EventKind.RECOVERY, "notifications", reason)
            outbox.delivered(self._clock_s())

    def _still_due(
        self, taken: dict[Key, Alarm], rules: dict[str, NotificationRule]
    ) -> list[Notice]:
        """While it waited, an alarm may have been shelved, or an escalation answered."""
        notices = {}
        for (rule_name, alarm_id), alarm in taken.items():
            rule, current = rules.get(rule_name), self._engine.get(alarm_id)
            state = current.state if current else State.NORMAL
            if rule and state not in HIDDEN and (state in AWAITING or not rule.delay_s):
                notices[alarm_id] = Notice(alarm, state, is_escalation=rule.delay_s > 0)
        return list(notices.values())


def _covers(rule: NotificationRule, alarm: Alarm) -> bool:
    in_area = not rule.areas or alarm.area.casefold() in map(str.casefold, rule.areas)
    return in_area and alarm.priority.rank <= rule.min_priority.rank
