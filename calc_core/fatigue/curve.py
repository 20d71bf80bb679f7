"""S-N curves."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.analysis import Measure, MinerRule, Reference, TypedCurve


@dataclass(frozen=True, kw_only=True)
class SNCurve:
    """N = knee_cycles · (S / knee_stress_mpa)^-slope above the knee.

    `measure`, `stress_ratio` and `reference` say what S is. `bend` is the stress above which
    another slope holds, with that slope. Above `static_limit_mpa` the curve is extrapolated.
    `running_gears` marks a curve that already includes the neighbouring tooth's compression.
    """

    knee_stress_mpa: float
    knee_cycles: float
    slope: float
    measure: Measure
    stress_ratio: float
    failure_probability: float
    reference: Reference
    slope_below_knee: float | None = None
    bend: tuple[float, float] | None = None
    static_limit_mpa: float | None = None
    running_gears: bool = False
    source: str = "typed in"

    def __post_init__(self) -> None:
        for name in ("knee_stress_mpa", "knee_cycles", "slope"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"the S-N curve's {name} must be a positive number")
        if not -1 <= self.stress_ratio < 1:
            raise InputError("the S-N curve's stress_ratio must be from -1 up to, but not, 1")
        if self.measure not in ("amplitude", "range", "maximum"):
            raise InputError('the S-N curve\'s measure is "amplitude", "range" or "maximum"')

    @property
    def per_amplitude(self) -> float:
        """The curve's stress for a cycle of amplitude 1 at its stress ratio."""
        return {"amplitude": 1.0, "range": 2.0, "maximum": 2 / (1 - self.stress_ratio)}[
            self.measure
        ]

    def damage_per_cycle(self, stress_mpa: ArrayLike, rule: MinerRule) -> Floats:
        """1 / N at each stress. One cycle can use up a life, but not more."""
        with np.errstate(divide="ignore", over="ignore"):
            level = np.log(np.asarray(stress_mpa, np.float64) / self.knee_stress_mpa)
            exponent = level * np.where(level >= 0, self.slope, self._lower_slope(rule))
            if self.bend:
                past = np.maximum(level - math.log(self.bend[0] / self.knee_stress_mpa), 0)
                exponent += np.minimum(past, 1e3) * (self.bend[1] - self.slope)
            damage: Floats = np.minimum(np.exp(exponent) / self.knee_cycles, 1.0)
        return damage

    def stress_at(self, cycles: float, rule: MinerRule) -> float:
        """The stress that gives a life of `cycles`."""
        slope = self.slope if cycles <= self.knee_cycles else self._lower_slope(rule)
        stress: float = self.knee_stress_mpa * (self.knee_cycles / cycles) ** (1 / slope)
        if self.bend and stress > self.bend[0]:
            stress = self.bend[0] * (stress / self.bend[0]) ** (self.slope / self.bend[1])
        return stress

    def same_life(
        self, other: "SNCurve", stress_mpa: float, rule: MinerRule = "elementary"
    ) -> float:
        """The stress on this curve that has the life which `stress_mpa` has on another."""
        # Under the original rule all stresses below the knee have the same life.
        rule = "elementary" if rule == "original" else rule
        damage = float(other.damage_per_cycle(stress_mpa, rule))
        return self.stress_at(1 / damage, rule) if 1e-200 < damage < 1 else stress_mpa

    def _lower_slope(self, rule: MinerRule) -> float:
        slopes = {
            "original": math.inf,
            "elementary": self.slope,
            "haibach": 2 * self.slope - 1,
            "two_slope": self.slope_below_knee,
        }
        if rule not in slopes:
            raise InputError(f"there is no Miner rule {rule}; choose from {', '.join(slopes)}")
        if (slope := slopes[rule]) is None:
            raise InputError('the Miner rule "two_slope" needs a curve with a slope_below_knee')
        return slope


def basquin_stress(
    intercept: float, slope: float, scatter: float, cycles: float, failure_probability: float
) -> float:
    """Invert log10 N = intercept - slope · log10 S + scatter · u, with u standard normal."""
    shifted = intercept + scatter * NormalDist().inv_cdf(failure_probability)
    return math.pow(10, (shifted - math.log10(cycles)) / slope)


def typed_curve(typed: TypedCurve) -> SNCurve:
    """The curve that a bench file describes."""
    knee = typed.knee_stress_mpa or basquin_stress(
        typed.intercept or 0.0,
        typed.slope,
        typed.scatter or 0.0,
        typed.knee_cycles,
        typed.failure_probability,
    )
    return SNCurve(
        knee_stress_mpa=knee,
        source=typed.source
        or ("typed into" if typed.knee_stress_mpa else "a fit in") + " the bench file",
        **typed.model_dump(exclude={"knee_stress_mpa", "intercept", "scatter", "source"}),
    )
