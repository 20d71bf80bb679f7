"""The unloaded level of a gauge's signal, its noise, and the height of its pulses."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import ZERO, jit, jit_helper

MAD_TO_SIGMA = 1.4826
_MIN_HEIGHT_OVER_NOISE = 8.0


class Levels(NamedTuple):
    """`noise` includes hum and drift. `height` has the sign of most pulses."""

    baseline: float
    noise: float
    height: float

    def has_pulses(self, gate: float) -> bool:
        """Whether the height stands out from the noise and passes the gate."""
        return abs(self.height) > max(_MIN_HEIGHT_OVER_NOISE * self.noise, gate)


@lru_cache(maxsize=32)
def subset(count: int, total: int) -> Ints:
    """Irregular indices, because every n-th sample could miss the tooth in every revolution."""
    if total <= count:
        return np.arange(total)
    return np.sort((np.arange(count) * (np.sqrt(5) - 1) / 2 % 1 * total).astype(np.intp))


def levels_of(values: Floats, teeth: int) -> Levels:
    """The levels of the valid samples; all zero if there are too few."""
    return Levels(*_levels(values, subset(max(4000, 100 * teeth), len(values)), float(teeth)))


@jit_helper
def quickselect(values: Floats, count: int, rank: int) -> float:
    """The value of this rank among the first `count`. It reorders them.

    numba needs many seconds to compile numpy's median.
    """
    low, high = 0, count
    while True:
        pivot, below = values[(low + high) // 2], low
        if pivot != pivot:  # no value equals it, so the search would never end
            return np.nan
        for i in range(low, high):
            value = values[i]
            values[i], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            high = below
            continue
        low = below
        for i in range(below, high):
            value = values[i]
            values[i], values[low] = values[low], value
            low += value == pivot
        if rank < low:
            return float(pivot)


@jit_helper
def median_and_spread(values: Floats, count: int) -> tuple[float, float]:
    """The median and the robust standard deviation of the first `count`. It overwrites them."""
    if not count:
        return np.nan, np.nan
    middle = quickselect(values, count, count // 2)
    for i in range(count):
        values[i] = abs(values[i] - middle)
    return middle, MAD_TO_SIGMA * quickselect(values, count, count // 2)


@jit
def _levels(values: Floats, indices: Ints, teeth: float) -> tuple[float, float, float]:
    valid, count = np.empty(indices.size), ZERO
    for index in indices:
        valid[count] = values[index]
        count += values[index] == values[index]
    if count < 2 * teeth:
        return 0.0, 0.0, 0.0
    top = int(0.25 * count / teeth)  # the highest quarter of a pitch; not a spike
    high, low = quickselect(valid, count, count - 1 - top), quickselect(valid, count, top)
    baseline, noise = median_and_spread(valid, count)
    return baseline, noise, (high if high - baseline >= baseline - low else low) - baseline
