"""The range-mean matrix of a signal whose min and max are not known in advance."""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.rainflow.cycles import Cycles
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.jit import jit_holding_gil


@dataclass(frozen=True, eq=False)
class RangeMeanMatrix:
    """counts[i, j] cycles have a range in class i and a mean in class j, lower edge included."""

    counts: Floats = field(repr=False)
    range_edges: Floats = field(repr=False)
    mean_edges: Floats = field(repr=False)
    max_range: float

    @property
    def total(self) -> float:
        """The number of cycles in all classes."""
        return float(self.counts.sum())

    def cells(self) -> list[tuple[int, int, float]]:
        """Range class, mean class and cycles of each cell that is not empty."""
        return [(i, j, float(self.counts[i, j])) for i, j in np.argwhere(self.counts).tolist()]

    def exceedances(self) -> tuple[Floats, Floats]:
        """The upper edge of each occupied range class, largest first, and the cumulative cycles."""
        by_range = self.counts.sum(axis=1)
        tops = np.minimum(self.range_edges[1:], self.max_range)
        return tops[by_range > 0][::-1], np.cumsum(by_range[by_range > 0][::-1])

    def coarsened(self, classes: int) -> "RangeMeanMatrix":
        """The matrix with neighbouring classes merged, to at most `classes` on each axis."""
        counts, edges = self.counts, [self.range_edges, self.mean_edges]
        for axis in (0, 1):
            while (size := counts.shape[axis]) > classes:
                counts = np.add.reduceat(counts, np.arange(0, size, 2), axis)
                first, second = edges[axis][:2]
                edges[axis] = first + 2 * (second - first) * np.arange(counts.shape[axis] + 1)
        return RangeMeanMatrix(counts, edges[0], edges[1], self.max_range)


@jit_holding_gil
def _extent(pairs: Floats, max_range: float, low: float, high: float) -> tuple[float, float, float]:
    for i in range(len(pairs)):
        width, mean = abs(pairs[i, 0] - pairs[i, 1]), 0.5 * (pairs[i, 0] + pairs[i, 1])
        max_range = width if width > max_range else max_range
        low, high = mean if mean < low else low, mean if mean > high else high
    return max_range, low, high


@jit_holding_gil
def _add_to_classes(
    pairs: Floats,
    weight: float,
    range_width: float,
    mean_width: float,
    first: float,
    counts: Floats,
) -> None:
    for i in range(len(pairs)):
        row = abs(pairs[i, 0] - pairs[i, 1]) / range_width
        column = np.floor(0.5 * (pairs[i, 0] + pairs[i, 1]) / mean_width) - first
        if 0 <= row < len(counts) and 0 <= column < len(counts):
            counts[int(row), int(column)] += weight


class MatrixBuilder:
    """Sorts the cycles of a signal (not of a spectrum) into classes whose width is a power of 2.

    A cycle outside the matrix doubles the width, which merges whole classes. The result is
    therefore exact, and does not depend on the order of the cycles.
    """

    def __init__(self, classes: int = 128) -> None:
        self._counts: Floats = np.zeros((classes, classes))
        self._max_range = 0.0
        self._mean_span = (math.inf, -math.inf)
        self._grid = (0.0, 0.0, 0)  # width of a range class, of a mean class, first mean class

    def add(self, cycles: Cycles) -> None:
        """Add cycles to the matrix."""
        if not cycles.total:
            return
        full, half = np.require(cycles.full, float, ["C", "W"]), np.array(cycles.half, float)
        for pairs in (full, half):
            self._max_range, low, high = _extent(pairs, self._max_range, *self._mean_span)
            self._mean_span = low, high
        if not max(-low, high) + self._max_range < 1e100:
            raise InputError("the signal has values above 1e100, which cannot come from a sensor")
        if (grid := self._fitting_grid()) != self._grid:
            self._regrid(grid)
        for pairs, weight in ((full, 1.0), (half, 0.5)):
            _add_to_classes(pairs, weight, grid[0], grid[1], float(grid[2]), self._counts)

    def result(self) -> RangeMeanMatrix:
        """The matrix, without empty classes at its upper ends."""
        rows, columns = (int(used.max(initial=-1)) + 1 for used in np.nonzero(self._counts))
        range_width, mean_width, first = self._grid
        return RangeMeanMatrix(
            counts=self._counts[:rows, :columns].copy(),
            range_edges=np.arange(rows + 1.0) * range_width,
            mean_edges=(first + np.arange(columns + 1.0)) * mean_width,
            max_range=self._max_range,
        )

    def _fitting_grid(self) -> tuple[float, float, int]:
        classes = len(self._counts)
        range_width = math.ldexp(1.0, math.frexp(self._max_range / classes)[1])
        while self._max_range >= classes * range_width:
            range_width *= 2
        low, high = self._mean_span
        mean_width = range_width / 2
        while high // mean_width - low // mean_width >= classes:
            mean_width *= 2
        return range_width, mean_width, int(low // mean_width)

    def _regrid(self, grid: tuple[float, float, int]) -> None:
        range_width, mean_width, first = self._grid
        rows, columns = np.nonzero(self._counts)
        counts = self._counts[rows, columns]
        self._grid = grid
        self._counts[:] = 0
        ranges, means = rows * range_width, (columns + float(first)) * mean_width
        cells = ranges / grid[0], np.floor(means / grid[1]) - float(grid[2])
        np.add.at(self._counts, (cells[0].astype(np.intp), cells[1].astype(np.intp)), counts)
