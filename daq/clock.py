"""Clocks for a source: the real one, and one that does not wait."""

import time
from typing import Protocol


class Clock(Protocol):
    """The time base of a source. Tests and fast runs pass in their own."""

    def now_s(self) -> float:
        """Return the seconds since an arbitrary start. The value never decreases."""

    def sleep_until(self, deadline_s: float) -> None:
        """Return no earlier than `deadline_s`."""


class RealClock:
    """The computer's monotonic clock."""

    def now_s(self) -> float:
        return time.perf_counter()

    def sleep_until(self, deadline_s: float) -> None:
        time.sleep(max(deadline_s - self.now_s(), 0))


class InstantClock:
    """A clock that jumps to each deadline instead of waiting."""

    def __init__(self) -> None:
        self._now_s = 0.0

    def now_s(self) -> float:
        return self._now_s

    def sleep_until(self, deadline_s: float) -> None:
        self._now_s = max(self._now_s, deadline_s)
