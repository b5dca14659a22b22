"""Notices a line that is overloaded, or carries what it should not."""

import asyncio
from collections import Counter
from collections.abc import Sequence

from drivers import Line
from drivers.line import Symptom
from scada_web.events import EventKind
from scada_web.polling.outlets import Outlets
from scada_web.polling.scan import Scan

_WINDOW_S = 5.0
_FULL_LOAD = 0.9
# One busy window may be a device dropping out, and one calm window a lucky one.
_WINDOWS_TO_CHANGE = 2
_SYMPTOM_MEMORY_S = 600.0
_ADVICE = {
    Symptom.LATE_REPLY: "Replies came after their timeout ({}): try a longer timeout",
    Symptom.NOISE: "Stray or damaged bytes ({}): check bias resistors, termination and format",
    Symptom.UNREQUESTED_FRAME: (
        "Frames that answer no waiting request ({}): a slow device, or another master on the line"
    ),
}


class LineWatch:
    def __init__(self, name: str, line: Line, outlets: Outlets) -> None:
        self._name, self._line, self._outlets = name, line, outlets
        self._now = asyncio.get_running_loop().time
        self.busy_s = self.load = 0.0
        self.is_overloaded = False
        self._window_start = self._now()
        self._windows_in_dissent = 0
        self._overload = ""
        self._counts: Counter[Symptom] = Counter()
        self._seen_at: dict[Symptom, float] = {}

    def update(self, scans: Sequence[Scan]) -> None:
        now = self._now()
        if self._line.symptoms != self._counts:
            self._seen_at.update(dict.fromkeys(self._line.symptoms - self._counts, now))
            self._counts = self._line.symptoms.copy()
        if now - self._window_start >= _WINDOW_S:
            self.load = round(min(self.busy_s / (now - self._window_start), 1.0), 3)
            self._judge_load([scan for scan in scans if scan.is_behind])
            self._window_start, self.busy_s = now, 0.0

    def _judge_load(self, behind: Sequence[Scan]) -> None:
        overloaded = bool(behind) and self.load >= _FULL_LOAD
        if overloaded:
            worst = max(behind, key=lambda scan: (scan.cycle_s or 0.0) / scan.period_s)
            self._overload = (
                f"Overloaded: polls asked for every {worst.period_s:.3g} s come every "
                f"{worst.cycle_s or 0.0:.3g} s; lengthen periods, poll less or raise the baud rate"
            )
        self._windows_in_dissent += 1
        if overloaded == self.is_overloaded:
            self._windows_in_dissent = 0
        elif self._windows_in_dissent >= _WINDOWS_TO_CHANGE:
            self.is_overloaded, self._windows_in_dissent = overloaded, 0
            if overloaded:
                self._outlets.log(EventKind.ERROR, self._name, self._overload)
            else:
                self._outlets.log(EventKind.RECOVERY, self._name, "No longer overloaded")

    def warnings(self) -> tuple[str, ...]:
        recent = [
            _ADVICE[symptom].format(self._counts[symptom])
            for symptom, seen_at in self._seen_at.items()
            if self._now() - seen_at < _SYMPTOM_MEMORY_S
        ]
        return (self._overload, *recent) if self.is_overloaded else tuple(recent)
