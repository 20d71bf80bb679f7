"""Single engagements at a higher load."""

import math

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GearName

_RAMP_PITCHES = 0.5
_LATE_S = 0.01  # an overload that is later than this came before the run was resumed


class Overloads:
    """Raises the load on the mesh while a tooth is in contact, once for each overload."""

    def __init__(self, bench: Bench, path_pitches: float) -> None:
        self._gears, self._path = bench.gears, path_pitches
        self._waiting = sorted(bench.simulation.overloads, key=lambda each: each.at_s)
        self._begun: list[tuple[int, float]] = []  # the mesh cycle and the factor

    @property
    def remaining(self) -> bool:
        """Whether an overload is still to come, or has not ended."""
        return bool(self._waiting or self._begun)

    def apply(
        self, loads: Floats, run_times_s: Floats, phases: Floats, first_cycles: dict[GearName, int]
    ) -> None:
        """Change the loads in place. A gear's tooth 1 enters the mesh in its `first_cycles`."""
        while self._waiting and self._waiting[0].at_s <= run_times_s[-1]:
            due = self._waiting.pop(0)
            if due.at_s < run_times_s[0] - _LATE_S:
                continue
            cycle = math.ceil(phases[np.searchsorted(run_times_s, due.at_s)] + _RAMP_PITCHES)
            wanted = first_cycles[due.gear] + due.tooth - 1
            cycle += (wanted - cycle) % self._gears.gear(due.gear).teeth
            self._begun.append((cycle, due.factor))
        self._begun = [b for b in self._begun if b[0] + self._path + _RAMP_PITCHES > phases[0]]
        for cycle, factor in self._begun:
            outside = np.maximum(cycle - phases, phases - cycle - self._path) / _RAMP_PITCHES
            loads *= 1 + (factor - 1) * np.cos(math.pi / 2 * np.clip(outside, 0, 1)) ** 2
