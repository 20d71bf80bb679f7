"""One check of one element, and the load that it is made for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from scipy.optimize import brentq

from bench_config.schema.gears import GearName
from bench_config.schema.programme import LoadLevel


@dataclass(frozen=True)
class Check:
    """`max_torque_nm` is the pinion's, at which it just holds; None if the torque does not matter.

    The keys of `values` end in their units.
    """

    element: str
    what: str
    safety: float
    required: float = 1.0
    max_torque_nm: float | None = None
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether it holds."""
        return self.safety >= self.required * (1 - 1e-9)

    @property
    def name(self) -> str:
        """Element and kind."""
        return f"{self.element}: {self.what}"

    def at(self, torque_nm: float, exponent: float = 1.0) -> "Check":
        """The check, if it was made at this torque and its safety falls with a power of that."""
        return replace(
            self, max_torque_nm=torque_nm * (self.safety / self.required) ** (1 / exponent)
        )

    def solved(self, torque_nm: float, safety_at: Callable[[float], float]) -> "Check":
        """The check, with the torque at which any other law reaches the required safety."""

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
    """The levels of a test. `ratio` is the wheel's teeth over the pinion's."""

    levels: tuple[LoadLevel, ...]
    ratio: float
    ripple: float

    @property
    def torque_nm(self) -> float:
        """The highest, at the pinion."""
        return max(level.torque_nm for level in self.levels)

    @property
    def speed_rpm(self) -> float:
        """The highest, at the pinion."""
        return max(level.speed_rpm for level in self.levels)

    @property
    def hours(self) -> float:
        """How long the test takes."""
        return sum(level.revolutions / level.speed_rpm for level in self.levels) / 60

    def gearing(self, side: GearName) -> float:
        """A shaft's torque over the pinion's."""
        return self.ratio if side == "wheel" else 1.0

    def peak_nm(self, side: GearName) -> float:
        """The highest torque on a shaft, with the ripple."""
        return self.torque_nm * self.gearing(side) * (1 + self.ripple)

    def scaled(self, torque_nm: float) -> "Loading":
        """With all torques in proportion, the highest at this one."""
        factor = torque_nm / self.torque_nm
        levels = (level._replace(torque_nm=level.torque_nm * factor) for level in self.levels)
        return replace(self, levels=tuple(levels))
