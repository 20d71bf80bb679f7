"""The cycles and the damage of one root gauge."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from analysis.damage.fillets import CycleStresses, Fillet, FilletSums
from analysis.damage.miner import MinerSum
from analysis.features.engagements import Engagements, LostLoads
from analysis.features.turning_points import LoadPoints
from analysis.rainflow.counter import RainflowCounter
from analysis.rainflow.cycles import Cycles, join_pairs
from analysis.rainflow.matrix import MatrixBuilder
from analysis.rainflow.verification import CycleSums
from bench_config.common.arrays import Floats, Ints
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fatigue.curve import SNCurve
from calc_core.fe.meshing_tooth import GaugeModel

_MIN_REVERSED_PULSES = 3


class RootDamage:
    """Counts a gauge's turning points twice: those of the raw samples, and those of the load.

    `matrix`, `cycles` and `raw` are of the raw samples. `load` is the damage after the
    signal-quality stage, with the lost loads; without that stage it is the same object as `raw`.
    With `live`, the raw damage is summed only if it is that of the load.
    """

    def __init__(
        self,
        bench: Bench,
        gauge: RootGauge,
        model: GaugeModel,
        curve: SNCurve,
        *,
        live: bool = False,
    ) -> None:
        self.gauge, self.model, self.curve, self._settings = gauge, model, curve, bench.analysis
        wiring = -1 if gauge.inverted else 1
        self._expected_sign = -wiring if model.coast else wiring  # of the pulses
        self.stress = CycleStresses(bench, gauge, model, curve)
        self.raw, self.checked = FilletSums(self.stress), bench.analysis.signal_quality
        self.load = FilletSums(self.stress) if self.checked else self.raw
        self._sums_raw = not (live and self.checked)
        self._raw_counter = RainflowCounter(bench.analysis.gate_um_m)
        self._load_counter = RainflowCounter(bench.analysis.gate_um_m)
        self._offset_um_m = math.nan
        self.matrix, self.check_sums = MatrixBuilder(), CycleSums()
        self.pulses_by_sign = Counter[int]()
        self._unexplained = 0  # pulses of the wrong sign although the torque is not negative

    @property
    def pulse_sign(self) -> int:
        """The sign of the pulses under forward torque.

        Wires are swapped if most pulses have the wrong sign, and no negative torque explains it.
        """
        expected = self._expected_sign
        return -expected if self._unexplained > self.pulses_by_sign[expected] else expected

    @property
    def polarity(self) -> int:
        """-1 if the pulses point in the opposite direction to what the bench file says."""
        return 1 if self._settings.load_reverses else self.pulse_sign * self._expected_sign

    @property
    def reversed_pulses(self) -> int:
        """The engagements under reversed torque."""
        count = self.pulses_by_sign[-self.pulse_sign]
        return count if count >= _MIN_REVERSED_PULSES and not self._settings.load_reverses else 0

    @property
    def fillets(self) -> list[Fillet]:
        """The fillets that were loaded."""
        return [
            Fillet(self.polarity, other)
            for other in (False, True)[: 1 + bool(self.reversed_pulses)]
        ]

    @property
    def fillet(self) -> Fillet:
        """The fillet with the most damage."""
        return max(self.fillets, key=lambda fillet: self.sums[fillet].damage)

    @property
    def sums(self) -> FilletSums:
        """The damage of the load. Without a single engagement, nothing tells load from artefact."""
        return self.raw if self._sums_raw and not self.pulses_by_sign else self.load

    @property
    def total(self) -> MinerSum:
        """The damage sum of the gauged tooth."""
        return self.sums[self.fillet]

    @property
    def cycles(self) -> float:
        """The closed cycles so far; after `close`, also the residue as half cycles."""
        return float(self.check_sums.values[0])

    def add_pulses(self, found: Engagements) -> None:
        """Count the engagements, whose signs show the polarity."""
        expected = self._expected_sign
        others = found.signs != expected
        count = int(np.count_nonzero(others))
        self.pulses_by_sign += {expected: len(found) - count, -expected: count}
        self._unexplained += count and int(np.count_nonzero(others & ~found.negative_torque))

    def count_raw(self, strains_um_m: Sequence[Floats]) -> dict[Fillet, Floats]:
        """Count consecutive arrays. Returns the raw damage of the cycles that each closes."""
        cycles, sizes = _closed_cycles(self._raw_counter, strains_um_m)
        self.check_sums.add(cycles)
        self.matrix.add(cycles)
        return self.raw.add(cycles, sizes) if self._sums_raw else {}

    def count_load(self, points: Sequence[LoadPoints]) -> dict[Fillet, Floats]:
        """The same for the points after the signal-quality stage."""
        closed = [self._closed_load_cycles(each) for each in points]
        return self.load.add(Cycles(join_pairs(closed)), np.array([len(each) for each in closed]))

    def add_lost(self, lost: LostLoads) -> dict[Fillet, float]:
        """Add loads that were not seen, and return their damage."""
        pairs = np.tile([lost.trough_um_m, lost.peak_um_m], (lost.loads, 1)) + self.gauge.zero_um_m
        return {f: float(each.sum()) for f, each in self.load.add(Cycles(pairs)).items()}

    def close(self) -> dict[Fillet, float]:
        """Count the residue, and return its damage."""
        self.check_sums.add(self._raw_counter.open_cycles("half"))
        self.matrix.add(cycles := self._raw_counter.open_cycles(self._settings.residue))
        damages = self.raw.add(cycles)
        if self.checked:
            damages = self.load.add(self._load_counter.open_cycles(self._settings.residue))
        return {fillet: float(each.sum()) for fillet, each in damages.items()}

    def _closed_load_cycles(self, points: LoadPoints) -> Floats:
        """A frame without a rhythm does not show its offset, so it takes the nearest known one."""
        strains = points.strains_um_m
        if math.isnan(points.offset_um_m):
            strains = strains if math.isnan(self._offset_um_m) else strains - self._offset_um_m
        else:
            if math.isnan(self._offset_um_m) and points.offset_um_m:
                state = self._load_counter.state()
                state["residue"] = [point - points.offset_um_m for point in state["residue"]]
                self._load_counter = RainflowCounter.from_state(state)
            self._offset_um_m = points.offset_um_m
        return self._load_counter.feed(strains).full


def _closed_cycles(counter: RainflowCounter, arrays: Sequence[Floats]) -> tuple[Cycles, Ints]:
    closed = [counter.feed(points).full for points in arrays]
    return Cycles(join_pairs(closed)), np.array([len(pairs) for pairs in closed])
