"""Values over time in a fixed number of rows, however long the test."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats, Ints

Aggregate = Literal["sum", "min", "max"]
_MERGE = {"sum": np.add, "min": np.fmin, "max": np.fmax}
_EMPTY = {"sum": 0.0, "min": np.nan, "max": np.nan}


class TimeBins:
    """Columns of values at the times `index * step_s`. When full, neighbouring rows are merged."""

    def __init__(self, step_s: float, columns: Mapping[str, Aggregate], rows: int = 1024) -> None:
        self._step_s, self._kinds, self._rows = step_s, dict(columns), rows
        self._columns = {name: np.full(rows, _EMPTY[kind]) for name, kind in columns.items()}
        self._steps_per_row, self._length = 1, 0

    def add(self, indices: Ints, columns: Mapping[str, ArrayLike]) -> None:
        """Add values at these time indices. The sums do not depend on how many come at once."""
        fits = indices < self._rows * self._steps_per_row
        rows = indices[fits] // self._steps_per_row
        for name, values in columns.items():
            _MERGE[self._kinds[name]].at(self._columns[name], rows, np.asarray(values)[fits])
        self._length = max(self._length, int(indices.max(initial=-1)) + 1)
        if not fits.all():
            self._merge_pairs()
            self.add(indices[~fits], {name: np.asarray(v)[~fits] for name, v in columns.items()})

    def __getitem__(self, column: str) -> Floats:
        return self._columns[column][: -(-self._length // self._steps_per_row)].copy()

    def row_ends_s(self, duration_s: float) -> Floats:
        """The time at which each row ends."""
        rows = np.arange(1, -(-self._length // self._steps_per_row) + 1)
        ends: Floats = np.minimum(rows * self._steps_per_row * self._step_s, duration_s)
        return ends

    def _merge_pairs(self) -> None:
        for name, values in self._columns.items():
            kind = self._kinds[name]
            merged = _MERGE[kind](values[::2], values[1::2])
            self._columns[name] = np.append(merged, np.full(len(merged), _EMPTY[kind]))
        self._steps_per_row *= 2
