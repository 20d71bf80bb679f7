"""The damage that accumulates at the present load, and at the load that a test ended with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.features.shaft_load import PinionLoad
from bench_config.common.arrays import Floats

_TOLERANCE = 0.03


@dataclass
class ConstantLoad:
    """Revolutions at one torque (NaN if unknown) and speed, and the damage that they did."""

    torque_nm: float
    speed_rpm: float
    steady: bool
    revolutions: float = 0.0
    damage: dict[str, float] = field(default_factory=dict)

    def matches(self, other: "ConstantLoad") -> bool:
        """Whether torque and speed are the same within 3 %."""
        unknown = math.isnan(self.torque_nm) and math.isnan(other.torque_nm)
        same_torque = unknown or math.isclose(self.torque_nm, other.torque_nm, rel_tol=_TOLERANCE)
        return same_torque and math.isclose(self.speed_rpm, other.speed_rpm, rel_tol=_TOLERANCE)

    def exceeds(self, other: "ConstantLoad") -> bool:
        """Whether this load is higher, or is the same load and has become steady."""
        if self.matches(other):
            return self.steady and not other.steady
        faster = self.speed_rpm > (1 + _TOLERANCE) * other.speed_rpm
        lighter = self.torque_nm < (1 - _TOLERANCE) * other.torque_nm
        return self.torque_nm > (1 + _TOLERANCE) * other.torque_nm or (faster and not lighter)


class LoadTracker:
    """`present` is the load of the newest row, and None at standstill.

    `last` is the load that the test would go on with. The slowing down at the end of a test does
    not replace it, but a short final rise does.
    """

    def __init__(self) -> None:
        self.last: ConstantLoad | None = None
        self.present: ConstantLoad | None = None
        self._newest: ConstantLoad | None = None

    def add(self, load: PinionLoad, damage: Mapping[str, float]) -> None:
        """Add a row of the timeline, with the damage of each root and flank in it."""
        if not (revolutions := float(load.revolutions.sum())):
            self.present = None
            return
        early, late = (_mean(half) for half in np.array_split(load.torques_nm, 2))
        late = early if math.isnan(late) else late
        new = ConstantLoad(late, load.speed_rpm, steady=not abs(late - early) > _TOLERANCE * late)
        if self._newest and self._newest.steady and new.steady and self._newest.matches(new):
            self.last = new = self._newest
        elif self.last is None or new.exceeds(self.last):
            self.last = new
        new.revolutions += revolutions
        new.damage = {key: new.damage.get(key, 0) + more for key, more in damage.items()}
        self.present = self._newest = new

    def add_missed(self, revolutions: float, damage: Mapping[str, float]) -> None:
        """Add revolutions that a dropout hid, and their damage, to the load before the dropout."""
        if newest := self._newest:
            newest.revolutions += revolutions
            newest.damage |= {key: newest.damage.get(key, 0) + more for key, more in damage.items()}


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else math.nan
