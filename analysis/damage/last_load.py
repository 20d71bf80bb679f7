"""The rate of damage at the load that a test ended with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.features.shaft_load import PinionLoad
from bench_config.common.arrays import Floats

_SAME = 0.03


@dataclass
class ConstantLoad:
    """A time at one torque (NaN if unknown) and speed, and the damage of each place in it."""

    torque_nm: float
    speed_rpm: float
    steady: bool
    revolutions: float = 0.0
    damage: dict[str, float] = field(default_factory=dict)

    def matches(self, other: "ConstantLoad") -> bool:
        """Whether torque and speed are the same within 3 %."""
        unknown = math.isnan(self.torque_nm) and math.isnan(other.torque_nm)
        same_torque = unknown or math.isclose(self.torque_nm, other.torque_nm, rel_tol=_SAME)
        return same_torque and math.isclose(self.speed_rpm, other.speed_rpm, rel_tol=_SAME)

    def exceeds(self, other: "ConstantLoad") -> bool:
        """Whether it is the harder load, or the same one at last steady."""
        if self.matches(other):
            return self.steady and not other.steady
        faster = self.speed_rpm > (1 + _SAME) * other.speed_rpm
        lighter = self.torque_nm < (1 - _SAME) * other.torque_nm
        return self.torque_nm > (1 + _SAME) * other.torque_nm or (faster and not lighter)

    def add(self, revolutions: float, damage: Mapping[str, float]) -> None:
        """Lengthen the spell."""
        self.revolutions += revolutions
        self.damage = {place: self.damage.get(place, 0) + more for place, more in damage.items()}


class LastLoad:
    """Follows the load. Running down at the end is no load, but a last, short rise is one."""

    def __init__(self) -> None:
        self.spell: ConstantLoad | None = None
        self._current: ConstantLoad | None = None

    def feed(self, duty: PinionLoad, damage: Mapping[str, float]) -> None:
        """Enter a stretch of time and its damage."""
        if not (revolutions := float(duty.revolutions.sum())):
            return
        early, late = (_mean(half) for half in np.array_split(duty.torques_nm, 2))
        late = early if math.isnan(late) else late
        new = ConstantLoad(late, duty.speed_rpm, steady=not abs(late - early) > _SAME * late)
        if self._current and self._current.steady and new.steady and self._current.matches(new):
            self.spell = self._current
        else:
            self._current = new
            if self.spell is None or new.exceeds(self.spell):
                self.spell = new
        self._current.add(revolutions, damage)


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else math.nan
