"""The damage sums of a gauged tooth, for each way in which the gauge may see its fillets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.damage.miner import MinerSum, curve_stresses
from analysis.rainflow.cycles import Cycles
from bench_config.common.arrays import Floats, Ints
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fatigue.curve import SNCurve
from calc_core.fatigue.mean_stress import MeanStress
from calc_core.fe.meshing_tooth import GaugeModel


class Fillet(NamedTuple):
    """The fillet of the working flank, or that of the `other` flank, which reversed torque loads.

    `polarity` is 1 if the gauge is wired as the bench file says, and -1 if it is not.
    """

    polarity: int
    other: bool = False


FILLETS = tuple(Fillet(polarity, other) for other in (False, True) for polarity in (1, -1))


class CycleStresses:
    """Converts a gauge's cycles to the stresses of the S-N curve."""

    def __init__(self, bench: Bench, gauge: RootGauge, model: GaugeModel, curve: SNCurve) -> None:
        settings, material = bench.analysis, bench.material(gauge.gear)
        self.curve, self.rule, self.zero_um_m = curve, settings.miner_rule, gauge.zero_um_m
        self.load_reverses = settings.load_reverses
        rule, sensitivity = settings.mean_stress, settings.mean_stress_sensitivity
        limit = material.proof_stress_mpa if rule == "soderberg" else material.tensile_strength_mpa
        self._mean_stress = MeanStress(rule, limit, sensitivity)
        working = (-1 if gauge.inverted else 1) * model.mpa_per_um_m(curve.reference)
        mirrored = GaugeModel(
            model.tooth, model.place_mm, model.grid_length_mm, coast=not model.coast
        )
        self._mpa_per_um_m = working, working * model.peak_um_m / mirrored.peak_um_m

    def mpa_per_um_m(self, fillet: Fillet) -> float:
        """The tension in a fillet for a reading above the gauge's zero."""
        return fillet.polarity * self._mpa_per_um_m[fillet.other]

    def of(self, cycles: Cycles, fillet: Fillet) -> Floats:
        """The stress of each cycle in the curve's measure."""
        in_mpa = cycles.scaled(self.mpa_per_um_m(fillet), self.zero_um_m)
        return curve_stresses(
            in_mpa, self.curve, self._mean_stress, load_reverses=self.load_reverses
        )


class FilletSums:
    """Only the whole record shows which of the `FILLETS` applies, so each has its sum."""

    def __init__(self, stress: CycleStresses) -> None:
        self._stress = stress
        self._sums = {fillet: MinerSum(stress.curve, stress.rule) for fillet in FILLETS}
        self._lowest = self._highest = stress.zero_um_m

    def __getitem__(self, fillet: Fillet) -> MinerSum:
        return self._sums[fillet]

    def add(self, cycles: Cycles, group_sizes: Ints | None = None) -> dict[Fillet, Floats]:
        """Add cycles of the reading. Returns the damage of each, or of each group."""
        self._widen(cycles.full)
        self._widen(cycles.half)
        return {
            fillet: total.add(self._stress.of(cycles, fillet), cycles.counts, group_sizes)
            for fillet, total in self._sums.items()
        }

    def peak_mpa(self, fillet: Fillet) -> float:
        """The highest tension in any cycle."""
        readings: Sequence[float] = self._lowest, self._highest
        factor, zero = self._stress.mpa_per_um_m(fillet), self._stress.zero_um_m
        return max(factor * (reading - zero) for reading in readings)

    def _widen(self, pairs: Floats) -> None:
        self._lowest = float(np.min(pairs, initial=self._lowest))
        self._highest = float(np.max(pairs, initial=self._highest))
