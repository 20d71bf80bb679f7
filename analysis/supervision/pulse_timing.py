"""The revolutions and the speed of a gear, from the times of one pulse in each revolution."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

_PERIODS = 3  # the speed is averaged over this many periods
LATE_PERIODS = 2.5
_STEADY, _EARLY = 0.05, 0.8  # fractions of the period
_NEAR_A_GAP = 0.1  # periods; a pulse that is due this near to a dropout may lie within it
_MAX_TRUSTED_PERIOD_S = 0.1  # from 600 rpm up, no shaft stops within one revolution
Gaps = Sequence[tuple[float, float]]  # the start and the end of each dropout


class PulseTiming:
    """At a steady, high speed, a missed pulse is counted and an early pulse is ignored.

    The same irregularity in two successive periods is accepted as a change of speed. At
    any speed, the pulses that are due in a dropout are counted.
    """

    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=_PERIODS + 1)
        self._period_s, self._now_s = math.inf, math.nan
        self._steps = 1  # the periods between the last two pulses
        self._ignored = self._ignored_before = False  # an early pulse in this period; in the last
        self._at_last_pulse = 0
        self._assumed = False  # the last pulse was due in a dropout
        self._has_rhythm = False  # the pulses have been steady; dropouts before that count then
        self._first_s, self._early_end_s, self._early_gaps_s = math.inf, -math.inf, 0.0
        self.revolutions = 0

    @property
    def is_steady(self) -> bool:
        """Whether the last pulses showed no change of speed."""
        times = self._times_s
        return len(times) > _PERIODS and abs((times[-1] - times[-2]) / self._period_s - 1) < _STEADY

    @property
    def is_late(self) -> bool:
        """Whether the pulses have ended, or have not begun."""
        return self._period_s == math.inf or self._waited_s > LATE_PERIODS * self._period_s

    @property
    def speed_rpm(self) -> float:
        """The speed. After a late pulse it is an upper bound, unless it was steady and high."""
        slowed = self._period_s < math.inf and self.is_late and not self._is_trusted
        return 60 / (self._waited_s if slowed else self._period_s)

    def is_due(self, time_s: float, tolerance_s: float) -> bool:
        """Whether a steady shaft gives a pulse at this time."""
        if not self.is_steady:
            return False
        return abs(math.remainder(time_s - self._times_s[-1], self._period_s)) <= tolerance_s

    def update(self, times_s: Iterable[float], now_s: float, gaps_s: Gaps = ()) -> None:
        """Add the pulses up to `now_s`, and the dropouts."""
        for time_s, end_s in sorted([*((time_s, time_s) for time_s in times_s), *gaps_s]):
            self._first_s = min(self._first_s, time_s)
            if end_s > time_s:
                self._add_gap(time_s, end_s)
            elif self._assumed:
                self._end_gap(time_s)
            else:
                self._add_pulse(time_s)
            if not self._has_rhythm and self.is_steady:
                self._count_early_gaps()
        self._now_s = now_s
        if self._is_trusted and self.is_late:
            self.revolutions = self._at_last_pulse + int(self._waited_s / self._period_s)

    @property
    def _waited_s(self) -> float:
        return self._now_s - self._times_s[-1]

    @property
    def _is_trusted(self) -> bool:
        return self.is_steady and self._period_s <= _MAX_TRUSTED_PERIOD_S

    def _add_gap(self, start_s: float, end_s: float) -> None:
        if not self._has_rhythm:
            self._early_gaps_s += end_s - max(start_s, self._early_end_s)
            self._early_end_s = end_s
            return
        last_s, period_s = self._times_s[-1], self._period_s
        hidden = math.floor((end_s - last_s) / period_s + _NEAR_A_GAP)
        if hidden > 0 and (start_s - last_s) / period_s <= 1 + _NEAR_A_GAP:
            self._skip_to(last_s + hidden * period_s, hidden)
            self._assumed = True

    def _count_early_gaps(self) -> None:
        self._has_rhythm, period_s = True, self._period_s
        if self._early_gaps_s:
            due = 1 + math.floor((self._times_s[-1] - self._first_s) / period_s + _NEAR_A_GAP)
            hidden = min(due - self.revolutions, math.ceil(self._early_gaps_s / period_s) + 1)
            self.revolutions = self._at_last_pulse = self.revolutions + max(hidden, 0)

    def _end_gap(self, time_s: float) -> None:
        """The first pulse after a dropout may be the one that was assumed last."""
        steps = round((time_s - self._times_s[-1]) / self._period_s)
        if steps >= 0:
            self._skip_to(time_s, steps if self._is_trusted else min(steps, 2))
            self._assumed = False

    def _skip_to(self, time_s: float, steps: int) -> None:
        self._times_s.extend(time_s - back * self._period_s for back in range(_PERIODS, -1, -1))
        self._at_last_pulse += steps
        self.revolutions = max(self._at_last_pulse, self.revolutions)

    def _add_pulse(self, time_s: float) -> None:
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
