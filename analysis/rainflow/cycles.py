"""Counted cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bench_config.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Cycles:
    """Cycles, unbinned and in no particular order.

    `full` and `half` hold one cycle to a row, as its two turning points. `gaps` lists the
    missing stretches of the signal as (first sample, number of samples).
    """

    full: Floats
    half: Floats = field(default_factory=lambda: np.empty((0, 2)))
    gaps: tuple[tuple[int, int], ...] = ()

    @property
    def total(self) -> float:
        """The number of cycles, a half cycle counting 0.5."""
        return len(self.full) + 0.5 * len(self.half)

    @cached_property
    def ranges(self) -> Floats:
        """Peak minus valley of each cycle."""
        return np.abs(self._ends[:, 0] - self._ends[:, 1])

    @cached_property
    def means(self) -> Floats:
        """The middle of each cycle."""
        return 0.5 * (self._ends[:, 0] + self._ends[:, 1])

    @cached_property
    def counts(self) -> Floats:
        """1 for each full cycle, 0.5 for each half cycle."""
        return np.repeat([1.0, 0.5], [len(self.full), len(self.half)])

    @cached_property
    def _ends(self) -> Floats:
        return np.concatenate([self.full, self.half], dtype=np.float64)

    def scaled(self, factor: float, zero: float = 0.0) -> "Cycles":
        """The cycles of the signal (x - zero) * factor."""
        full, half = ((ends.astype(np.float64) - zero) * factor for ends in (self.full, self.half))
        return Cycles(full, half, self.gaps)


def join_pairs(parts: Sequence[Floats]) -> Floats:
    """Stack lists of cycles, without a copy where only one of them holds any."""
    filled = [part for part in parts if len(part)]
    if len(filled) == 1:
        return filled[0]
    return np.concatenate(filled) if filled else np.empty((0, 2))
