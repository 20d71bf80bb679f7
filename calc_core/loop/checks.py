"""The check of one machine element, and the load of the test."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from scipy.optimize import brentq

from bench_config.schema.gears import GearName
from bench_config.schema.programme import LoadLevel


@dataclass(frozen=True)
class Check:
    """The result of one check. The keys of `values` end in their units.

    `max_torque_nm` is the pinion torque at which the check just passes, or None if the check does
    not depend on the torque.
    """

    element: str
    what: str
    safety: float
    required: float = 1.0
    max_torque_nm: float | None = field(default=None, kw_only=True)
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether the check passes."""
        return self.safety >= self.required * (1 - 1e-9)

    @property
    def name(self) -> str:
        """The element and the kind of check."""
        return f"{self.element}: {self.what}"

    def at(self, torque_nm: float, exponent: float = 1.0) -> "Check":
        """Add the max. torque, for a safety found at `torque_nm` that goes as torque^-exponent."""
        max_torque_nm = torque_nm * (self.safety / self.required) ** (1 / exponent)
        return replace(self, max_torque_nm=max_torque_nm)

    def solved(self, torque_nm: float, safety_at: Callable[[float], float]) -> "Check":
        """Add the max. torque, by searching `safety_at` for the required safety."""

        def excess(log: float) -> float:
            return math.log(max(safety_at(math.exp(log)), 1e-300) / self.required)

        near, step = math.log(torque_nm), 0.7 if self.ok else -0.7
        while -7 < (far := near + step) < 20:
            if (excess(far) >= 0) != self.ok:
                if excess(near) * excess(far) < 0:
                    near = brentq(excess, near, far, xtol=1e-7) - 2e-7
                return replace(self, max_torque_nm=math.exp(near))
            near = far
        return replace(self, max_torque_nm=math.inf if self.ok else 0.0)


@dataclass(frozen=True)
class Loading:
    """The load levels of a test. `ratio` is the wheel's teeth divided by the pinion's."""

    levels: tuple[LoadLevel, ...]
    ratio: float
    ripple: float

    @property
    def torque_nm(self) -> float:
        """The max. torque of the pinion."""
        return max(level.torque_nm for level in self.levels)

    @property
    def speed_rpm(self) -> float:
        """The max. speed of the pinion."""
        return max(level.speed_rpm for level in self.levels)

    @property
    def hours(self) -> float:
        """The duration of the test."""
        return sum(level.revolutions / level.speed_rpm for level in self.levels) / 60

    def torque_ratio(self, side: GearName) -> float:
        """The torque of a shaft on this side, divided by the pinion's torque."""
        return self.ratio if side == "wheel" else 1.0

    def peak_nm(self, side: GearName) -> float:
        """The max. torque of a shaft on this side, including the ripple."""
        return self.torque_nm * self.torque_ratio(side) * (1 + self.ripple)

    def scaled(self, torque_nm: float) -> "Loading":
        """The same levels, with all torques scaled so that the highest is `torque_nm`."""
        factor = torque_nm / self.torque_nm
        levels = (level._replace(torque_nm=level.torque_nm * factor) for level in self.levels)
        return replace(self, levels=tuple(levels))
