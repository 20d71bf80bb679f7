"""The clock of a source. Tests and fast runs use one that does not wait."""

import time
from typing import Protocol


class Clock(Protocol):
    """Time as a source sees it; tests and fast runs inject their own."""

    def now_s(self) -> float:
        """Seconds from any fixed moment, never running backwards."""

    def sleep_until(self, deadline_s: float) -> None:
        """Return no earlier than `deadline_s`."""


class RealClock:
    """The computer's monotonic clock."""

    def now_s(self) -> float:
        return time.perf_counter()

    def sleep_until(self, deadline_s: float) -> None:
        time.sleep(max(deadline_s - self.now_s(), 0))


class InstantClock:
    """A clock that jumps to every deadline."""

    def __init__(self) -> None:
        self._now_s = 0.0

    def now_s(self) -> float:
        return self._now_s

    def sleep_until(self, deadline_s: float) -> None:
        self._now_s = max(self._now_s, deadline_s)
