"""One threshold with hysteresis and delay."""

import math
from dataclasses import dataclass

_LATCHED_S = 10.0


@dataclass
class Threshold:
    """Trips once its value has been beyond `level` for `delay_s`.

    The value stays beyond until it is back by the part `hysteresis` of the level. A tripped limit
    is released ten seconds after that, so a pulsing value trips it once.
    """

    level: float
    lower: bool
    hysteresis: float
    delay_s: float
    tripped: bool = False
    _since_s: float | None = None
    _last_beyond_s: float = -math.inf

    def check(self, now_s: float, value: float | None) -> bool:
        """Whether `tripped` has changed. None disarms the limit, and NaN says nothing."""
        if value is not None and math.isnan(value):
            return False
        margin = 0 if self._since_s is None else self.hysteresis * self.level
        excess = -math.inf if value is None else (value - self.level) * (-1 if self.lower else 1)
        before = self.tripped
        if excess > -margin:
            self._since_s = now_s if self._since_s is None else self._since_s
            self._last_beyond_s = now_s
            self.tripped |= now_s - self._since_s >= self.delay_s - 1e-9
        else:
            self._since_s = None
            self.tripped &= now_s - self._last_beyond_s < _LATCHED_S
        return self.tripped != before


class Flag:
    """A limit on something that is either so or not."""

    def __init__(self, delay_s: float = 0.0) -> None:
        self._limit = Threshold(0.0, lower=False, hysteresis=0.0, delay_s=delay_s)

    @property
    def tripped(self) -> bool:
        """As a limit's."""
        return self._limit.tripped

    def check(self, now_s: float, found: bool) -> bool:
        """Whether `tripped` has changed."""
        return self._limit.check(now_s, float(found))
