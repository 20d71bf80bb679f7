"""A reading's last second or so."""

import math
import statistics
from collections import deque


class RecentReadings:
    """The `median` ignores ripple and dips, and follows a lasting change after half the window."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._readings: deque[tuple[float, float]] = deque()
        self.median = math.nan

    @property
    def earlier(self) -> list[float]:
        """All but the newest; a NaN if there are no others."""
        return [value for _, value in self._readings][:-1] or [math.nan]

    def add(self, now_s: float, value: float) -> None:
        """Take a block's reading. A NaN says nothing."""
        if math.isnan(value):
            return
        self._readings.append((now_s, value))
        while self._readings[0][0] < now_s - self._window_s + 1e-6:
            self._readings.popleft()
        self.median = statistics.median(value for _, value in self._readings)
