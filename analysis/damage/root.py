"""The cycles and the damage of one root gauge."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from analysis.damage.miner import MinerSum, curve_stresses
from analysis.rainflow.counter import RainflowCounter
from analysis.rainflow.cycles import Cycles, join_pairs
from analysis.rainflow.matrix import MatrixBuilder
from analysis.rainflow.verification import CycleSums
from bench_config.common.arrays import Floats, Ints
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fatigue.curve import SNCurve
from calc_core.fatigue.mean_stress import MeanStress
from calc_core.fe.meshing_tooth import GaugeModel

POLARITIES = (1, -1)


class RootDamage:
    """Counts a gauge's turning points and sums the damage of the cycles.

    Only the pulses show whether the gauge is wired with the right polarity. So the damage is
    summed for both: 1 is the polarity of the bench file, and -1 is the opposite.
    """

    def __init__(self, bench: Bench, gauge: RootGauge, model: GaugeModel, curve: SNCurve) -> None:
        settings, material = bench.analysis, bench.material(gauge.gear)
        self.gauge, self.model, self.curve, self._settings = gauge, model, curve, settings
        self._wiring = -1 if gauge.inverted else 1
        self._mean_stress = MeanStress(
            settings.mean_stress,
            material.proof_stress_mpa
            if settings.mean_stress == "soderberg"
            else material.tensile_strength_mpa,
            settings.mean_stress_sensitivity,
        )
        self._counter, self.matrix = RainflowCounter(settings.gate_um_m), MatrixBuilder()
        self.sums = {sign: MinerSum(curve, settings.miner_rule) for sign in POLARITIES}
        self.check_sums = CycleSums()
        self.pulses_by_sign = Counter[int]()

    @property
    def pulse_sign(self) -> int:
        """The sign that most pulses have in the recorded signal."""
        expected, pulses = self._wiring * (-1 if self.model.coast else 1), self.pulses_by_sign
        return -expected if pulses[-expected] > pulses[expected] else expected

    @property
    def polarity(self) -> int:
        """-1 if the pulses point in the opposite direction to what the bench file says."""
        if self._settings.load_reverses:
            return 1
        return self.pulse_sign * self._wiring * (-1 if self.model.coast else 1)

    @property
    def total(self) -> MinerSum:
        """The damage sum for the polarity that the pulses show."""
        return self.sums[self.polarity]

    @property
    def cycles(self) -> float:
        """The closed cycles so far; after `close`, also the residue as half cycles."""
        return float(self.check_sums.values[0])

    def count(self, strains_um_m: Sequence[Floats]) -> dict[int, Floats]:
        """Count consecutive arrays. By polarity, returns the damage of the cycles each closes."""
        closed = [self._counter.feed(points).full for points in strains_um_m]
        cycles = Cycles(join_pairs(closed))
        self.check_sums.add_cycles(cycles)
        return self._add(cycles, np.array([len(pairs) for pairs in closed]))

    def close(self) -> dict[int, float]:
        """Count the residue, and return its damage by polarity."""
        self.check_sums.add_cycles(self._counter.open_cycles("half"))
        damages = self._add(self._counter.open_cycles(self._settings.residue), None)
        return {sign: float(each.sum()) for sign, each in damages.items()}

    def _add(self, cycles: Cycles, group_sizes: Ints | None) -> dict[int, Floats]:
        self.matrix.add(cycles)
        factor = self._wiring * self.model.mpa_per_um_m(self.curve.reference)
        damages = {}
        for sign, total in self.sums.items():
            stresses = curve_stresses(
                cycles.scaled(sign * factor, self.gauge.zero_um_m),
                self.curve,
                self._mean_stress,
                load_reverses=self._settings.load_reverses,
            )
            damages[sign] = total.add(stresses, cycles.counts, group_sizes)
        return damages
