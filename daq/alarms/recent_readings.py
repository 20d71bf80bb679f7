"""The most recent values of one reading."""

import math
import statistics
from collections import deque


class RecentReadings:
    """The `median` ignores ripple and dips, and follows a step after half of `interval_s`."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._readings: deque[tuple[float, float]] = deque()
        self.median = math.nan

    @property
    def earlier(self) -> list[float]:
        """All values but the newest, or one NaN if there are none."""
        return [value for _, value in self._readings][:-1] or [math.nan]

    def add(self, now_s: float, value: float) -> None:
        """Add a value. NaN is ignored."""
        if math.isnan(value):
            return
        self._readings.append((now_s, value))
        while self._readings[0][0] < now_s - self._interval_s + 1e-6:
            self._readings.popleft()
        self.median = statistics.median(value for _, value in self._readings)
