"""A limit on how often something may happen."""

from collections import OrderedDict

from scada_web.core.times import Clock, monotonic_ms

_MAX_KEYS = 10_000


class RateLimiter:
    """Allows `burst` actions at once, and then one in each interval. Each key counts apart."""

    def __init__(self, burst: int, interval_s: float, clock: Clock = monotonic_ms) -> None:
        self._interval_ms = round(interval_s * 1000)
        self._burst_ms = burst * self._interval_ms
        self._clock = clock
        # Each action is a debt of one interval. This is when a key will owe nothing.
        self._clear_at_ms: OrderedDict[str, int] = OrderedDict()

    def take(self, key: str = "") -> bool:
        """Whether an action is allowed now. If so, it is counted."""
        if allowed := not self.wait_s(key):
            self.charge(key)
        return allowed

    def wait_s(self, key: str) -> float:
        """How long until `key` may try again; 0 if it may now."""
        return max(0, self.debt_ms(key) + self._interval_ms - self._burst_ms) / 1000

    def charge(self, key: str) -> None:
        self._clear_at_ms[key] = self._clock() + self.debt_ms(key) + self._interval_ms
        self._clear_at_ms.move_to_end(key)
        if len(self._clear_at_ms) > _MAX_KEYS:
            self._clear_at_ms.popitem(last=False)

    def refund(self, key: str) -> None:
        if key in self._clear_at_ms:
            self._clear_at_ms[key] -= self._interval_ms

    def debt_ms(self, key: str) -> int:
        return max(0, self._clear_at_ms.get(key, 0) - self._clock())
