"""Telling a dead line from dead devices, soon.

One silent device looks just like a cut cable. So after a miss the others are *called*: each gets
one short probe, until one of them answers. That settles who is at fault:

- A device, once it has missed as often as it takes to go offline, and another answers afterwards.
- The line, once all have been called and none has answered, or when its port cannot be opened.
  A line with too many devices to call in time is judged by a sample that is spread over them all.

Until then nobody is at fault, so that no alarm is raised only to be taken back.

Devices that push cannot be called. Their line is dead when all of them are offline, and one of them
is at fault when it has stayed offline for longer than the others would need to notice a dead line.
"""

import asyncio
from collections.abc import Collection

from drivers import Cause, LineSettings, msg
from drivers.conversation import NEIGHBOUR_DEAF_S
from scada_web.acquisition.health import State
from scada_web.acquisition.polling.device import DevicePoller

# These three are for a timeout of up to a second, and grow with a longer one.
_MAX_IDLE_S = 3.0  # or long periods would hide a dead line
_CALLS_S = 7.0  # is shared out among the devices
_MAX_SILENCE_S = 12.0
_MIN_SAMPLE = 12
_CALL_ALL_EVERY_S = 30.0
_GOLDEN_SHARE = 0.618034  # its multiples spread evenly, however many there are
# For devices that push: how long their drivers need to notice a loss, and to connect again.
_NOTICE_S, _RECONNECT_S = 10.0, 15.0
_IN_FLIGHT_S = 1.0


class RollCall:
    """Says whom to call on one line, and who is at fault. Times are the event loop's."""

    def __init__(self, settings: LineSettings, devices: Collection[DevicePoller]) -> None:
        """`devices` is a live view."""
        self._devices, self._keeps_open = devices, settings.keep_open
        self._scale = max(settings.timeout_s, 1.0)
        self._now = asyncio.get_running_loop().time
        self.is_dead = False
        self.alive_since: float | None = None
        self._heard_at = self._idle_since = self._now()
        self._returned_at = self._called_all_at = float("-inf")
        # Since the last answer:
        self._missing: set[DevicePoller] = set()
        self._misses = 0
        self._cause = Cause.SILENCE
        # These are called before they are read, because a read of a dead device costs more.
        self._unproven: set[DevicePoller] = set()

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._missing)

    def note_answer(self, device: DevicePoller) -> None:
        self._heard_at = self._idle_since = self._now()
        self._unproven.discard(device)
        if self.alive_since is None:
            self._revive()
        if self._missing:
            for each in self._missing:
                each.is_at_fault = each.state is State.OFFLINE and each.misses >= each.max_misses
            self._missing, self._misses = set(), 0

    def note_miss(self, device: DevicePoller, cause: Cause) -> None:
        is_gone = device not in self._devices  # it was removed during the exchange
        if len(self._devices) < 2 or self.is_dead or device.is_at_fault or is_gone:
            return
        is_due = self._now() - self._called_all_at > _CALL_ALL_EVERY_S
        if is_due and device.misses == 1 and cause in (Cause.SILENCE, Cause.GATEWAY):
            self._called_all_at, self._unproven = self._now(), set(self._devices)
        self._unproven.discard(device)
        self._missing.add(device)
        self._misses, self._cause = self._misses + 1, cause
        polled = [each for each in self._devices if each.groups]
        if len(polled) > 1 and self._is_conclusive(polled):
            self._declare_dead(msg("no device on line {line} answers", device.device.line))

    def forget(self, device: DevicePoller) -> None:
        self._missing.discard(device)
        self._unproven.discard(device)

    def note_line_down(self, reason: str) -> None:
        """Every device has been told. The line is dead as soon as one of them is offline by it."""
        if len(self._devices) < 2 or self.is_dead:
            return
        self._missing = {each for each in self._devices if not each.is_at_fault}
        if any(each.state is State.OFFLINE for each in self._missing):
            self._declare_dead(reason)

    def _is_conclusive(self, polled: list[DevicePoller]) -> bool:
        # A run of bad luck that would not take one device offline must not take the line either.
        if self._misses <= min(each.max_misses for each in polled):
            return False
        is_overdue = self._now() - self._heard_at >= _MAX_SILENCE_S * self._scale
        return not self._uncalled() or (is_overdue and len(self._missing) >= _MIN_SAMPLE)

    def _declare_dead(self, reason: str) -> None:
        self.is_dead, self.alive_since = True, None
        self._missing, self._misses, self._unproven = set(), 0, set()
        # Those that were not called are the first to be probed.
        for each in sorted(self._devices, key=lambda each: each.misses):
            if each.state is not State.OFFLINE:
                each.note_dead_line(reason, self._cause)

    def _revive(self) -> None:
        self.alive_since = self._now()
        if self.is_dead:
            self.is_dead, self._returned_at = False, self._now()
            for each in self._devices:
                if not each.is_at_fault:
                    each.misses = 0  # they were the line's

    def next_call(self) -> DevicePoller | None:
        """The device to call now, ahead of all polling."""
        if not self._missing and self._now() < self.check_at:
            return None
        uncalled = self._uncalled()
        if not (uncalled or self._missing):
            self._idle_since = self._now()  # there is nobody to call
        if len(self._missing) > 1:
            return next(iter(uncalled), None)
        return max(uncalled, key=lambda each: each.heard_at, default=None)

    def _uncalled(self) -> list[DevicePoller]:
        """In an order that soon finds any stretch of the cable that still works."""
        spread = sorted(enumerate(self._devices), key=lambda pair: pair[0] * _GOLDEN_SHARE % 1)
        return [
            each
            for _, each in spread
            if each.groups and not each.is_at_fault and each not in self._missing
        ]

    @property
    def check_at(self) -> float:
        """When an idle line is due for a call."""
        if len(self._devices) < 2 or self.is_dead or self._missing or not self._keeps_open:
            return float("inf")
        return self._idle_since + _MAX_IDLE_S * self._scale

    def is_unproven(self, device: DevicePoller) -> bool:
        return device in self._unproven

    def call_timeout_s(self) -> float:
        """A gateway that reports absent devices takes no other request until it has done so."""
        if self._cause is Cause.GATEWAY:
            return float("inf")
        return max(_CALLS_S * self._scale / len(self._devices), NEIGHBOUR_DEAF_S)

    def inspect(self) -> None:
        """Judge the devices that push, for which there are no misses to go by."""
        devices = self._devices
        if len(devices) < 2 or all(each.groups for each in devices):
            return
        offline = [each for each in devices if each.state is State.OFFLINE]
        is_heard = any(each.is_line_up and not each.is_silent for each in offline)
        if len(offline) == len(devices) and not is_heard:
            self.is_dead, self.alive_since = True, None
        elif self.alive_since is None and is_heard:
            self._revive()
        for each in offline:
            each.is_at_fault |= self._has_stayed_away(each)

    def _has_stayed_away(self, device: DevicePoller) -> bool:
        if self.is_dead or self._now() < self._returned_at + _RECONNECT_S:
            return False
        is_alone = self._heard_at > device.offline_at + _IN_FLIGHT_S
        return is_alone or self._now() > device.offline_at + _NOTICE_S
