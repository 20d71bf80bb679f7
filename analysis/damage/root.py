"""The cycles and the damage of one root gauge."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from analysis.damage.miner import MinerSum, curve_stresses
from analysis.features.engagements import GaugedGear
from analysis.rainflow.counter import RainflowCounter
from analysis.rainflow.cycles import Cycles, join_pairs
from analysis.rainflow.matrix import MatrixBuilder
from analysis.rainflow.verification import CycleSums
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fatigue.curve import SNCurve
from calc_core.fatigue.mean_stress import MeanStress
from calc_core.fe.meshing_tooth import GaugeModel

POLARITIES = (1, -1)


class RootDamage:
    """Only the pulses show whether a gauge is wired the right way round, so damage is summed for
    both polarities: 1 as the bench file says, -1 the other.
    """

    def __init__(
        self,
        bench: Bench,
        gauge: RootGauge,
        model: GaugeModel,
        curve: SNCurve,
        mounting: GaugedGear,
    ) -> None:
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
        self.mounting = mounting
        self.counter, self.matrix = RainflowCounter(settings.gate_um_m), MatrixBuilder()
        self.sums = {sign: MinerSum(curve, settings.miner_rule) for sign in POLARITIES}
        self.check_sums = CycleSums()
        self.pulses = Counter[int]()

    @property
    def pulse_sign(self) -> int:
        """The sign that most pulses have in the recorded signal."""
        expected = self._wiring * (-1 if self.model.coast else 1)
        return -expected if self.pulses[-expected] > self.pulses[expected] else expected

    @property
    def polarity(self) -> int:
        """-1 if the pulses point the other way than the bench file says."""
        if self._settings.load_reverses:
            return 1
        return self.pulse_sign * self._wiring * (-1 if self.model.coast else 1)

    def count_points(self, strains_um_m: Floats) -> None:
        """Count samples or turning points, across any gap."""
        cycles = self.counter.feed(strains_um_m)
        self.check_sums.add_cycles(cycles)
        self._add(cycles)

    def join(self, pieces: Sequence[tuple[Cycles, RainflowCounter]]) -> dict[int, Floats]:
        """Take in pieces that were counted apart; returns the damage of each, by polarity."""
        parts = [
            each.full for closed, rest in pieces for each in (closed, self.counter.merge(rest))
        ]
        cycles = Cycles(join_pairs(parts))
        owners = np.repeat(np.arange(len(parts)) // 2, [len(part) for part in parts])
        self.check_sums.add_cycles(cycles)
        return {
            s: np.bincount(owners, each, len(pieces)).astype(float)
            for s, each in self._add(cycles).items()
        }

    def close(self) -> dict[int, float]:
        """Count the residue, and return its damage by polarity."""
        self.check_sums.add_cycles(self.counter.open_cycles("half"))
        damages = self._add(self.counter.open_cycles(self._settings.residue))
        return {sign: float(each.sum()) for sign, each in damages.items()}

    def _add(self, cycles: Cycles) -> dict[int, Floats]:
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
            damages[sign] = total.add(stresses, cycles.counts)
        return damages
