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
        wiring = -1 if gauge.inverted else 1
        self._expected_sign = -wiring if model.coast else wiring  # of the pulses
        self._mpa_per_um_m = wiring * model.mpa_per_um_m(curve.reference)
        rule, sensitivity = settings.mean_stress, settings.mean_stress_sensitivity
        limit = material.proof_stress_mpa if rule == "soderberg" else material.tensile_strength_mpa
        self._mean_stress = MeanStress(rule, limit, sensitivity)
        self._counter, self.matrix = RainflowCounter(settings.gate_um_m), MatrixBuilder()
        self.sums = {sign: MinerSum(curve, settings.miner_rule) for sign in POLARITIES}
        self.check_sums = CycleSums()
        self.pulses_by_sign = Counter[int]()

    @property
    def pulse_sign(self) -> int:
        """The sign that most pulses have in the recorded signal."""
        expected, pulses = self._expected_sign, self.pulses_by_sign
        return -expected if pulses[-expected] > pulses[expected] else expected

    @property
    def polarity(self) -> int:
        """-1 if the pulses point in the opposite direction to what the bench file says."""
        return 1 if self._settings.load_reverses else self.pulse_sign * self._expected_sign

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
        self.check_sums.add(cycles)
        return self._add(cycles, np.array([len(pairs) for pairs in closed]))

    def close(self) -> dict[int, float]:
        """Count the residue, and return its damage by polarity."""
        self.check_sums.add(self._counter.open_cycles("half"))
        damages = self._add(self._counter.open_cycles(self._settings.residue), None)
        return {sign: float(each.sum()) for sign, each in damages.items()}

    def _add(self, cycles: Cycles, group_sizes: Ints | None) -> dict[int, Floats]:
        self.matrix.add(cycles)
        damages, reverses = {}, self._settings.load_reverses
        for sign, total in self.sums.items():
            in_mpa = cycles.scaled(sign * self._mpa_per_um_m, self.gauge.zero_um_m)
            stresses = curve_stresses(in_mpa, self.curve, self._mean_stress, load_reverses=reverses)
            damages[sign] = total.add(stresses, cycles.counts, group_sizes)
        return damages
