"""One message for one alarm, or for ten thousand. Plain text in one language, with no I/O."""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from drivers import joined, msg
from scada_web.alarms.machine import State
from scada_web.alarms.messages import WORDS
from scada_web.alarms.model import Alarm
from scada_web.alarms.notifications.targets import Notification
from scada_web.core.translations import ENGLISH, local_dates, translate
from scada_web.project.model import Priority, ServerSettings

MAX_LISTED = 10
_MAX_TITLE = 150
_MAX_LINE = 160  # ten of these fit the shortest limit of a messenger
_MAX_TEXT = 500

_SINCE = {
    State.ACKNOWLEDGED: msg("since acknowledged"),
    State.RETURNED: msg("since back to normal"),
    State.NORMAL: msg("since back to normal"),
}


@dataclass(frozen=True, slots=True)
class Notice:
    alarm: Alarm  # as when it was due to be sent
    state: State  # as it is now
    is_escalation: bool


def compose(
    notices: Sequence[Notice], server: ServerSettings, left_out: int = 0, language: str = ENGLISH
) -> Notification:
    """`left_out` counts further alarms, for which the queue had no room."""
    zone = ZoneInfo(server.timezone)
    if len(notices) == 1 and not left_out:
        alarm = notices[0].alarm
        subject = joined([_priority(alarm, language), alarm.message], ": ")
        lines = _describe(notices[0], zone, language)
    else:
        total = len(notices) + left_out
        subject = msg("{total:,} alarms ({counts})", total, _count_priorities(notices))
        first = heapq.nsmallest(MAX_LISTED, notices, key=_urgency)
        lines = [_summarise(notice, zone, language) for notice in first]
        if more := total - len(first):
            lines.append(msg("and {count:,} more: see the alarm list.", more))
    if all(notice.is_escalation for notice in notices):
        subject = msg("Not acknowledged: {subject}", subject)
    return _notification(server, subject, lines, language)


def compose_test(server: ServerSettings, language: str = ENGLISH) -> Notification:
    text = msg("This is a test, not an alarm. Alarms will reach you in the same way.")
    return _notification(server, msg("Test"), [text], language)


def _notification(
    server: ServerSettings, subject: str, lines: list[str], language: str
) -> Notification:
    title = _one_line(f"[{server.title}] {translate(subject, language)}", _MAX_TITLE)
    shown = (_one_line(translate(line, language), _MAX_TEXT) for line in lines)
    return Notification(title, "\n".join(shown))


def _count_priorities(notices: Sequence[Notice]) -> str:
    found = Counter(notice.alarm.priority for notice in notices)
    parts = {
        Priority.CRITICAL: msg("{count:,} critical", found[Priority.CRITICAL]),
        Priority.HIGH: msg("{count:,} high", found[Priority.HIGH]),
        Priority.MEDIUM: msg("{count:,} medium", found[Priority.MEDIUM]),
        Priority.LOW: msg("{count:,} low", found[Priority.LOW]),
    }
    return joined(text for priority, text in parts.items() if found[priority])


def _urgency(notice: Notice) -> tuple[int, int]:
    """Within a priority the earliest leads, as it is the likeliest cause of the rest."""
    return notice.alarm.priority.rank, notice.alarm.raised_ms or 0


def _describe(notice: Notice, zone: ZoneInfo, language: str) -> list[str]:
    alarm, raised = notice.alarm, _raised(notice, zone, language)
    facts = (
        msg("Alarm: {id}", alarm.id),
        alarm.area and msg("Area: {area}", alarm.area),
        raised and msg("Raised: {time}", raised),
        alarm.advice and msg("Advice: {advice}", alarm.advice),
    )
    return [line for line in dict.fromkeys([alarm.message, alarm.detail, *facts]) if line]


def _summarise(notice: Notice, zone: ZoneInfo, language: str) -> str:
    alarm = notice.alarm
    facts = ", ".join(filter(None, [alarm.id, _raised(notice, zone, language)]))
    message = _one_line(translate(alarm.message, language), _MAX_LINE // 2)
    return _one_line(f"{_priority(alarm, language)}: {message} ({facts})", _MAX_LINE)


def _priority(alarm: Alarm, language: str) -> str:
    return translate(WORDS[alarm.priority], language).upper()


def _raised(notice: Notice, zone: ZoneInfo, language: str) -> str:
    """When it was raised, and what has become of it since."""
    alarm, parts = notice.alarm, []
    if alarm.raised_ms is not None:
        moment = datetime.fromtimestamp(alarm.raised_ms / 1000, zone)
        name = "%Z" if language == ENGLISH else "UTC%z"  # zones have abbreviations only in English
        parts.append(local_dates(language, f"{moment:%Y-%m-%d %H:%M:%S {name}}"))
    if notice.state in _SINCE and (alarm.needs_ack or notice.state is not State.ACKNOWLEDGED):
        parts.append(translate(_SINCE[notice.state], language))
    return ", ".join(parts)


def _one_line(text: str, longest: int) -> str:
    """Without line breaks, text can forge neither a header nor another alarm's line."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    line = " ".join(shown.split())
    return line if len(line) <= longest else line[: longest - 1] + "…"
