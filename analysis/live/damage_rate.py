"""How fast a gauge's damage grows at the present load."""

import math
from typing import NamedTuple

from analysis.damage.last_load import ConstantLoad
from analysis.features.engagements import Engagements

_LEAST_PULSES, _MEMORY_PULSES = 50, 500


class _Mark(NamedTuple):
    time_s: float
    damage: float
    pulses: int


class DamageRate:
    """Over the last 500 to 1000 engagements, or since the load changed."""

    def __init__(self) -> None:
        self._load: ConstantLoad | None = None
        self._marks: list[_Mark] = []
        self._newest, self._pulses = _Mark(0.0, 0.0, 0), 0

    @property
    def loaded(self) -> bool:
        """Whether the newest frame had engagements."""
        return self._load is not None

    @property
    def per_s(self) -> float:
        """NaN while the shaft stands, and shortly after a change of load."""
        first, last = self._marks[0] if self._marks else self._newest, self._newest
        if last.pulses - first.pulses < _LEAST_PULSES or last.damage < first.damage:
            return math.nan
        return (last.damage - first.damage) / (last.time_s - first.time_s)

    def follow(self, found: Engagements | None) -> None:
        """Take the next frame's engagements."""
        load = None
        if found:
            load = ConstantLoad(
                float(found.torques_nm.mean()), float(found.speeds_rpm.mean()), True
            )
        if not (load and self._load and load.matches(self._load)):
            self._load, self._marks = load, []
        elif found:
            self._pulses += len(found.times_s)
            if not self._marks or self._pulses - self._marks[-1].pulses >= _MEMORY_PULSES:
                self._marks = [*self._marks[-1:], self._newest._replace(pulses=self._pulses)]

    def mark(self, time_s: float, damage: float) -> None:
        """Take the damage sum at a time."""
        self._newest = _Mark(time_s, damage, self._pulses)
