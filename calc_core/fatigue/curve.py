"""S-N curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.schema.analysis import CurveSettings, Measure, MinerRule, Reference
from calc_core.arguments import check_choice, number

_MEASURES, _REFERENCES, _RULES = map(get_args, (Measure, Reference, MinerRule))
_Values = Floats | Sequence[float]


@dataclass(frozen=True, kw_only=True)
class SNCurve:
    """An S-N curve: N = knee_cycles · (S / knee_stress_mpa)^-slope above the knee.

    `measure`, `stress_ratio` and `reference` define the stress S. `bend` is a stress and the slope
    that applies above it. Above `static_limit_mpa` the curve is extrapolated. `running_gears`
    marks a curve that already includes the compression caused by the neighbouring tooth.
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
        def require(name: str, valid: bool, requirement: str) -> None:
            if not valid:
                value = getattr(self, name)
                raise InputError(f"the S-N curve's {name} is {value}; it must be {requirement}")

        for name in ("knee_stress_mpa", "knee_cycles", "slope"):
            require(name, 0 < number(name, getattr(self, name)) < math.inf, "positive and finite")
        for name in ("slope_below_knee", "static_limit_mpa"):
            value = getattr(self, name)
            require(name, value is None or number(name, value) > 0, "positive")
        ratio = number("stress_ratio", self.stress_ratio)
        require("stress_ratio", -1 <= ratio < 1, "at least -1 and less than 1")
        probability = number("failure_probability", self.failure_probability)
        require("failure_probability", 0 < probability < 1, "between 0 and 1 (0.5 for 50 %)")
        check_choice("the S-N curve's measure", self.measure, _MEASURES)
        check_choice("the S-N curve's reference", self.reference, _REFERENCES)
        if self.bend is not None:
            valid = isinstance(self.bend, tuple | list) and len(self.bend) == 2
            valid = valid and all(0 < number("bend", each) < math.inf for each in self.bend)
            require("bend", valid, "a positive stress and a positive slope")
        require("running_gears", self.running_gears in (False, True), "True or False")
        require("source", isinstance(self.source, str), "text")

    @property
    def per_amplitude(self) -> float:
        """The stress S of a cycle with amplitude 1 at the curve's stress ratio."""
        factors = {"amplitude": 1.0, "range": 2.0, "maximum": 2 / (1 - self.stress_ratio)}
        return factors[self.measure]

    def damage_per_cycle(self, stress_mpa: ArrayLike, rule: MinerRule) -> Floats:
        """1 / N at each stress, limited to 1. For speed, the stresses are not checked."""
        with np.errstate(divide="ignore", over="ignore"):
            level = np.log(np.asarray(stress_mpa, np.float64) / self.knee_stress_mpa)
            exponent = level * np.where(level >= 0, self.slope, self._lower_slope(rule))
            if self.bend:
                past = np.maximum(level - math.log(self.bend[0] / self.knee_stress_mpa), 0)
                exponent += np.minimum(past, 1e3) * (self.bend[1] - self.slope)
            damage: Floats = np.minimum(np.exp(exponent) / self.knee_cycles, 1.0)
        return damage

    @overload
    def cycles_at(self, stress_mpa: float, rule: MinerRule | None = None) -> float: ...
    @overload
    def cycles_at(self, stress_mpa: _Values, rule: MinerRule | None = None) -> Floats: ...
    def cycles_at(self, stress_mpa: ArrayLike, rule: MinerRule | None = None) -> float | Floats:
        """The life at a stress (a float) or at several (an array). It is infinite without damage.

        `rule` continues the curve below the knee. The default is "two_slope" if the curve has a
        `slope_below_knee`, and otherwise "haibach".
        """
        rule, stress = self._checked(rule), _as_array("stress_mpa", stress_mpa, zero_allowed=True)
        below = stress < self.knee_stress_mpa
        slope = np.where(below, self._lower_slope(rule), self.slope) if below.any() else self.slope
        with np.errstate(divide="ignore", over="ignore"):
            if self.bend:
                stress = _bent(stress, self.bend[0], self.bend[1] / self.slope)
            cycles: Floats = self.knee_cycles * (self.knee_stress_mpa / stress) ** slope
        return cycles if cycles.ndim else float(cycles)

    @overload
    def stress_at(self, cycles: float, rule: MinerRule | None = None) -> float: ...
    @overload
    def stress_at(self, cycles: _Values, rule: MinerRule | None = None) -> Floats: ...
    def stress_at(self, cycles: ArrayLike, rule: MinerRule | None = None) -> float | Floats:
        """The stress for a life (a float) or for several (an array): the inverse of `cycles_at`."""
        # A single number is the usual case, and numpy would take many times as long for it.
        if isinstance(cycles, (float, int)) and cycles > 0 and rule in _RULES:
            slope = self.slope if cycles <= self.knee_cycles else self._lower_slope(rule)
            single: float = self.knee_stress_mpa * (self.knee_cycles / cycles) ** (1 / slope)
            if self.bend and single > self.bend[0]:
                return self.bend[0] * math.pow(single / self.bend[0], self.slope / self.bend[1])
            return single
        rule, lives = self._checked(rule), _as_array("cycles", cycles, zero_allowed=False)
        beyond = lives > self.knee_cycles
        slopes = (
            np.where(beyond, self._lower_slope(rule), self.slope) if beyond.any() else self.slope
        )
        stress: Floats = self.knee_stress_mpa * (self.knee_cycles / lives) ** (1 / slopes)
        if self.bend:
            stress = _bent(stress, self.bend[0], self.slope / self.bend[1])
        return stress if stress.ndim else float(stress)

    def same_life(
        self, other: "SNCurve", stress_mpa: float, rule: MinerRule = "elementary"
    ) -> float:
        """The stress on this curve with the same life as `stress_mpa` on the other curve."""
        # Under the original rule all stresses below the knee have the same life.
        rule = "elementary" if rule == "original" else rule
        damage = float(other.damage_per_cycle(stress_mpa, rule))
        return self.stress_at(1 / damage, rule) if 1e-200 < damage < 1 else stress_mpa

    def _checked(self, rule: MinerRule | None) -> MinerRule:
        if rule is None:
            return "haibach" if self.slope_below_knee is None else "two_slope"
        if rule not in _RULES:
            raise InputError(f"rule: there is no Miner rule {rule}; use one of {', '.join(_RULES)}")
        return rule

    def _lower_slope(self, rule: MinerRule | None) -> float:
        if rule == "haibach":
            return 2 * self.slope - 1
        if rule in ("elementary", "original"):
            return self.slope if rule == "elementary" else math.inf
        if rule != "two_slope":
            raise InputError(f"rule: there is no Miner rule {rule}; use one of {', '.join(_RULES)}")
        if self.slope_below_knee is None:
            raise InputError('the Miner rule "two_slope" needs a curve with a slope_below_knee')
        return self.slope_below_knee


def _as_array(name: str, values: ArrayLike, *, zero_allowed: bool) -> Floats:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    if not (valid := array >= 0 if zero_allowed else array > 0).all():
        requirement = "0 or more" if zero_allowed else "positive"
        raise InputError(f"{name} must be {requirement}, not {array[~valid][0]:g}")
    return array


def _bent(stress: Floats, bend_mpa: float, exponent: float) -> Floats:
    """Convert stresses above the bend between the line above it and the line below it."""
    return np.where(stress > bend_mpa, bend_mpa * (stress / bend_mpa) ** exponent, stress)


def basquin_stress(
    intercept: float, slope: float, scatter: float, cycles: float, failure_probability: float
) -> float:
    """Invert log10 N = intercept - slope · log10 S + scatter · u, with u standard normal."""
    from statistics import NormalDist

    shifted = intercept + scatter * NormalDist().inv_cdf(failure_probability)
    return math.pow(10, (shifted - math.log10(cycles)) / slope)


def typed_curve(typed: CurveSettings) -> SNCurve:
    """The S-N curve that is entered in a bench file."""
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
