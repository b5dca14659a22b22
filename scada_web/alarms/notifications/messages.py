"""One message for one alarm, or for ten thousand. Plain text, with no I/O."""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from scada_web.alarms.machine import State
from scada_web.alarms.model import Alarm
from scada_web.alarms.notifications.targets import Notification
from scada_web.project.model import Priority, ServerSettings

MAX_LISTED = 10
_MAX_TITLE = 150
_MAX_LINE = 160  # ten of these fit the shortest limit of a messenger
_MAX_TEXT = 500

_SINCE = {
    State.ACKNOWLEDGED: "since acknowledged",
    State.RETURNED: "since back to normal",
    State.NORMAL: "since back to normal",
}


@dataclass(frozen=True, slots=True)
class Notice:
    alarm: Alarm  # as when it was due to be sent
    state: State  # as it is now
    is_escalation: bool


def compose(notices: Sequence[Notice], server: ServerSettings, left_out: int = 0) -> Notification:
    """`left_out` counts further alarms, for which the queue had no room."""
    zone = ZoneInfo(server.timezone)
    if len(notices) == 1 and not left_out:
        alarm = notices[0].alarm
        subject = f"{alarm.priority.upper()}: {alarm.message}"
        lines = _describe(notices[0], zone)
    else:
        counts = Counter(notice.alarm.priority for notice in notices)
        parts = [f"{counts[priority]:,} {priority}" for priority in Priority if counts[priority]]
        total = len(notices) + left_out
        subject = f"{total:,} alarms ({', '.join(parts)})"
        first = heapq.nsmallest(MAX_LISTED, notices, key=_urgency)
        lines = [_summarise(notice, zone) for notice in first]
        if total > len(first):
            lines.append(f"and {total - len(first):,} more: see the alarm list.")
    if all(notice.is_escalation for notice in notices):
        subject = f"Not acknowledged: {subject}"
    return Notification(_one_line(f"[{server.title}] {subject}", _MAX_TITLE), "\n".join(lines))


def compose_test(server: ServerSettings) -> Notification:
    title = _one_line(f"[{server.title}] Test", _MAX_TITLE)
    return Notification(
        title, "This is a test, not an alarm. Alarms will reach you in the same way."
    )


def _urgency(notice: Notice) -> tuple[int, int]:
    """Within a priority the earliest leads, as it is the likeliest cause of the rest."""
    return notice.alarm.priority.rank, notice.alarm.raised_ms or 0


def _describe(notice: Notice, zone: ZoneInfo) -> list[str]:
    alarm = notice.alarm
    facts = {
        "Alarm": alarm.id,
        "Area": alarm.area,
        "Raised": ", ".join(filter(None, [_raised(alarm, zone), _since(notice)])),
        "Advice": alarm.advice,
    }
    lines = [alarm.message, alarm.detail, *(f"{k}: {v}" for k, v in facts.items() if v)]
    return [_one_line(line, _MAX_TEXT) for line in dict.fromkeys(lines) if line]


def _summarise(notice: Notice, zone: ZoneInfo) -> str:
    alarm = notice.alarm
    facts = ", ".join(filter(None, [alarm.id, _raised(alarm, zone), _since(notice)]))
    message = _one_line(alarm.message, _MAX_LINE // 2)
    return _one_line(f"{alarm.priority.upper()}: {message} ({facts})", _MAX_LINE)


def _since(notice: Notice) -> str:
    if notice.state is State.ACKNOWLEDGED and not notice.alarm.needs_ack:
        return ""
    return _SINCE.get(notice.state, "")


def _raised(alarm: Alarm, zone: ZoneInfo) -> str:
    if alarm.raised_ms is None:
        return ""
    return f"{datetime.fromtimestamp(alarm.raised_ms / 1000, zone):%Y-%m-%d %H:%M:%S %Z}"


def _one_line(text: str, longest: int) -> str:
    """Without line breaks, text can forge neither a header nor another alarm's line."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    line = " ".join(shown.split())
    return line if len(line) <= longest else line[: longest - 1] + "…"
