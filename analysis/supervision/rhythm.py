"""The revolutions and the speed of a gear, from the times of one pulse in each revolution."""

import math
from collections import deque
from collections.abc import Iterable

_PERIODS = 3  # over which the speed is taken
LATE_PERIODS = 2.5
_STEADY, _EARLY = 0.05, 0.8  # of the period
_LONGEST_TRUSTED_S = 0.1  # at 600 rpm or more, no shaft stops within a revolution


class Rhythm:
    """While it is steady and fast, a missed pulse is counted, and an early one is not.

    The same irregularity in two periods running is believed to be a change of speed.
    """

    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=_PERIODS + 1)
        self._period_s, self._now_s = math.inf, math.nan
        self._steps = 1  # the periods between the last two pulses
        self._ignored = self._ignored_before = False  # an early pulse in this period; in the last
        self._at_last_pulse = 0
        self.revolutions = 0

    @property
    def is_steady(self) -> bool:
        """Whether the last pulses showed no change of speed."""
        times = self._times_s
        return len(times) > _PERIODS and abs((times[-1] - times[-2]) / self._period_s - 1) < _STEADY

    @property
    def is_late(self) -> bool:
        """Whether the pulses have ended, or not begun."""
        return self._period_s == math.inf or self._waited_s > LATE_PERIODS * self._period_s

    @property
    def speed_rpm(self) -> float:
        """Once a pulse is late, the most that it can still be, unless the rhythm is trusted."""
        slowed = self._period_s < math.inf and self.is_late and not self._is_trusted
        return 60 / (self._waited_s if slowed else self._period_s)

    def follow(self, times_s: Iterable[float], now_s: float) -> None:
        """Take the pulses up to a time."""
        for time_s in times_s:
            self._take(time_s)
        self._now_s = now_s
        if self._is_trusted and self.is_late:
            self.revolutions = self._at_last_pulse + int(self._waited_s / self._period_s)

    @property
    def _waited_s(self) -> float:
        return self._now_s - self._times_s[-1]

    @property
    def _is_trusted(self) -> bool:
        return self.is_steady and self._period_s <= _LONGEST_TRUSTED_S

    def _take(self, time_s: float) -> None:
        times, steps = self._times_s, 1
        if self._is_trusted:
            periods = (time_s - times[-1]) / self._period_s
            if periods < _EARLY and not self._ignored_before:
                self._ignored = True
                return
            steps = max(round(periods), 1) if round(periods) != self._steps else 1
        if steps > 1:
            times.extend(time_s - back * self._period_s for back in range(_PERIODS, 0, -1))
        times.append(time_s)
        self._steps, self._ignored_before, self._ignored = steps, self._ignored, False
        self.revolutions = self._at_last_pulse = max(self._at_last_pulse + steps, self.revolutions)
        if len(times) > 1:
            self._period_s = (times[-1] - times[0]) / (len(times) - 1)
