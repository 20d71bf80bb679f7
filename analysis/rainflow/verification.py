"""An independent recount with the `rainflow` package."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import rainflow

from analysis.rainflow.cycles import Cycles
from bench_config.common.arrays import Floats

_BATCH = 100_000


class CycleSums:
    """Checksums that change if any cycle is lost or has a different range or mean."""

    def __init__(self) -> None:
        self.values = np.zeros(4)

    def add(self, cycles: Cycles) -> None:
        """Add cycles to the sums."""
        ranges, means, counts = cycles.ranges, cycles.means, cycles.counts
        self.values += [np.ones(len(ranges)), ranges, ranges**5, ranges * np.abs(means)] @ counts


@dataclass(frozen=True)
class Verification:
    """Both counts, with the residue as half cycles, and the difference of their checksums."""

    cycles: float
    recounted_cycles: float
    relative_difference: float
    package: str

    @property
    def agrees(self) -> bool:
        """Whether the counts are equal, and the checksums differ only by rounding."""
        return self.cycles == self.recounted_cycles and self.relative_difference < 1e-9


def verify(blocks: Iterable[Floats], gate: float, ours: CycleSums) -> Verification:
    """Recount a signal and compare it with `ours`. Both counts skip missing samples."""
    samples = chain.from_iterable(block[np.isfinite(block)].tolist() for block in blocks)
    theirs, cycles = CycleSums(), rainflow.extract_cycles(samples)
    while batch := list(islice(cycles, _BATCH)):
        rows = np.array(batch)
        theirs.add(Cycles.from_spectrum(*rows[rows[:, 0] > gate, :3].T))
    scale = np.maximum(np.maximum(ours.values, theirs.values), math.ulp(0))
    difference = float(np.max(np.abs(ours.values - theirs.values) / scale))
    package = f"rainflow {rainflow.__version__}"
    return Verification(float(ours.values[0]), float(theirs.values[0]), difference, package)
