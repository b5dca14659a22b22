"""A limit on how often something may happen."""

import time
from collections.abc import Callable


class Allowance:
    """Up to `burst` at once, and then one each `every_s`."""

    def __init__(
        self, burst: int, every_s: float, steady_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst, self._every_s, self._steady_s = burst, every_s, steady_s
        self._left, self._counted_s = float(burst), steady_s()

    def take(self) -> bool:
        now_s = self._steady_s()
        self._left = min(self._burst, self._left + (now_s - self._counted_s) / self._every_s)
        self._counted_s = now_s
        if self._left < 1:
            return False
        self._left -= 1
        return True
