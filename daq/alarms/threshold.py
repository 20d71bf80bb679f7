"""One threshold with hysteresis and delay."""

import math
from dataclasses import dataclass

_LATCHED_S = 10.0


@dataclass
class Threshold:
    """Trips when its value has been beyond `level` for `delay_s`.

    The value counts as beyond until it has returned by the fraction `hysteresis` of the level. The
    threshold is released ten seconds after that, so a pulsing value trips it only once.
    """

    level: float
    lower: bool
    hysteresis: float
    delay_s: float
    tripped: bool = False
    _since_s: float | None = None
    _last_beyond_s: float = -math.inf

    def check(self, now_s: float, value: float | None) -> bool:
        """Whether `tripped` has changed. None disarms the threshold, and NaN is ignored."""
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


class Flag(Threshold):
    """A threshold for a condition that is True or False."""

    def __init__(self, delay_s: float = 0.0) -> None:
        super().__init__(0.0, lower=False, hysteresis=0.0, delay_s=delay_s)
