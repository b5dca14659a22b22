"""How far a value has moved lately, for rate-of-change alarms."""

from collections import deque

_Sample = tuple[int, float]  # time_ms, value


class SlidingRange:
    """Highest minus lowest over a sliding window. A sample costs O(1) on average."""

    def __init__(self, window_s: float) -> None:
        self._window_ms = window_s * 1000
        self._samples: deque[_Sample] = deque()  # with the last one before the window
        self._highs: deque[_Sample] = deque()
        self._lows: deque[_Sample] = deque()

    def reset(self) -> None:
        for samples in (self._samples, self._highs, self._lows):
            samples.clear()

    @property
    def is_whole(self) -> bool:
        """Until the window has filled, the range may be more than was seen."""
        return self._samples[-1][0] - self._samples[0][0] >= self._window_ms

    def feed(self, time_ms: int, value: float) -> float:
        samples, highs, lows = self._samples, self._highs, self._lows
        if samples and time_ms < samples[-1][0]:
            self.reset()
        if not samples or samples[-1] != (time_ms, value):
            while highs and highs[-1][1] <= value:
                highs.pop()
            while lows and lows[-1][1] >= value:
                lows.pop()
            for each in (samples, highs, lows):
                each.append((time_ms, value))
        start_ms = time_ms - self._window_ms
        while len(samples) > 1 and samples[1][0] <= start_ms:
            samples.popleft()
        for extremes in (highs, lows):
            while extremes[0][0] < start_ms:
                extremes.popleft()
        first_ms, edge = samples[0]
        if first_ms < start_ms:  # interpolated, so that the poll period does not matter
            next_ms, following = samples[1]
            edge += (following - edge) * (start_ms - first_ms) / (next_ms - first_ms)
        return round(max(highs[0][1], edge) - min(lows[0][1], edge), 10)
