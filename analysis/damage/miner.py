"""Linear damage accumulation (Palmgren-Miner)."""

from dataclasses import dataclass, field

import numpy as np

from analysis.rainflow.cycles import Cycles
from bench_config.common.arrays import Floats, Ints
from bench_config.common.errors import InputError
from bench_config.schema.analysis import MinerRule, Reference
from calc_core.fatigue.curve import SNCurve
from calc_core.fatigue.mean_stress import MeanStress
from calc_core.fatigue.spectrum import spectrum_safety

_MIN_STRESS_MPA, _CLASS_WIDTH, _CLASSES = 1e-3, 1e-3, 20_000


@dataclass(frozen=True)
class Damage:
    """A damage sum and what follows from it. Stresses are in the curve's measure, at its ratio.

    `equivalent_stress_mpa` is the constant stress that does this damage in the same number of
    load cycles. `equivalent_cycles` do it at `highest_stress_mpa`. `reserve` is the damage limit
    minus the damage. `stress_reserve` is the factor on all stresses that reaches the limit.
    """

    damage: float
    reserve: float
    stress_reserve: float | None
    highest_stress_mpa: float
    equivalent_stress_mpa: float | None
    equivalent_cycles: float | None
    curve: SNCurve = field(repr=False)
    rule: MinerRule


class MinerSum:
    """Sums the damage of each cycle exactly. Only the stress reserve uses classes, of 0.1 %."""

    def __init__(self, curve: SNCurve, rule: MinerRule) -> None:
        self.curve, self.rule = curve, rule
        self.damage = 0.0
        self._highest = 0.0
        self._counts, self._weighted = np.zeros(_CLASSES), np.zeros(_CLASSES)

    def add(self, stresses_mpa: Floats, counts: Floats, group_sizes: Ints | None = None) -> Floats:
        """Add stresses in the curve's measure. Returns the damage of each, or of each group.

        The groups are added one by one, so the sum does not depend on how many come at once.
        """
        damage: Floats = counts * self.curve.damage_per_cycle(stresses_mpa, self.rule)
        if group_sizes is None:
            self.damage += float(damage.sum())
        else:
            groups = np.repeat(np.arange(len(group_sizes)), group_sizes)
            damage = np.bincount(groups, damage, len(group_sizes)).astype(float)
            self.damage = float(np.cumsum(np.append(self.damage, damage))[-1])
        self._highest = float(stresses_mpa.max(initial=self._highest))
        levels = np.log(np.maximum(stresses_mpa / _MIN_STRESS_MPA, 1))
        classes = np.minimum(levels / _CLASS_WIDTH, _CLASSES - 1).astype(np.intp)
        np.add.at(self._counts, classes, counts)
        np.add.at(self._weighted, classes, counts * stresses_mpa)
        return damage

    @property
    def working_point(self) -> tuple[float, float] | None:
        """The cycles at the highest stress that do the same damage, and that stress."""
        if not self.damage > 0:
            return None
        at_highest = float(self.curve.damage_per_cycle(self._highest, self.rule))
        return self.damage / at_highest, self._highest

    def elementary_damage(self) -> float:
        """The damage if the slope went on below the knee, so that small changes stay small."""
        used = self._weighted > 0
        stresses = self._weighted[used] / self._counts[used]
        return float(self._counts[used] @ self.curve.damage_per_cycle(stresses, "elementary"))

    def result(self, loads: float | None = None, limit: float = 1.0) -> Damage:
        """The sum so far. `loads` is the number of tooth loads; without it, of all cycles."""
        loads = loads or float(self._counts.sum())
        equivalent_stress = equivalent_cycles = None
        if point := self.working_point:
            # The original rule has no stress for a life beyond the knee.
            rule = "elementary" if self.rule == "original" else self.rule
            equivalent_stress = self.curve.stress_at(loads / self.damage, rule)
            equivalent_cycles = point[0]
        return Damage(
            damage=self.damage,
            reserve=max(limit - self.damage, 0.0),
            stress_reserve=self._stress_reserve(limit),
            highest_stress_mpa=self._highest,
            equivalent_stress_mpa=equivalent_stress,
            equivalent_cycles=equivalent_cycles,
            curve=self.curve,
            rule=self.rule,
        )

    def _stress_reserve(self, limit: float) -> float | None:
        used = self._weighted > 0
        counts = self._counts[used]
        return spectrum_safety(self.curve, self.rule, self._weighted[used] / counts, counts, limit)


def curve_stresses(
    cycles: Cycles, curve: SNCurve, mean_stress: MeanStress, *, load_reverses: bool = False
) -> Floats:
    """The stress in the curve's measure and at its ratio that has the same life."""
    amplitudes, means = cycles.ranges / 2, cycles.means
    if curve.running_gears and not load_reverses:
        upper, lower = np.maximum(means + amplitudes, 0), np.maximum(means - amplitudes, 0)
        amplitudes, means = (upper - lower) / 2, (upper + lower) / 2
    return curve.per_amplitude * mean_stress.amplitude_at(curve.stress_ratio, amplitudes, means)


def miner_damage(
    cycles: Cycles,
    curve: SNCurve,
    *,
    reference: Reference,
    rule: MinerRule,
    mean_stress: MeanStress,
    load_reverses: bool = False,
) -> Damage:
    """The damage of cycles in MPa. `reference` is their kind of stress, as for the curve."""
    if reference != curve.reference:
        raise InputError(
            f"the cycles are {reference} stresses but the curve is for {curve.reference} stress; "
            "convert one of them"
        )
    total = MinerSum(curve, rule)
    stresses = curve_stresses(cycles, curve, mean_stress, load_reverses=load_reverses)
    total.add(stresses, cycles.counts)
    return total.result()
