"""Values over time in a fixed number of rows, however long the test."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats, Ints

Aggregate = Literal["sum", "min", "max"]
_JOIN = {"sum": np.add, "min": np.fmin, "max": np.fmax}
_EMPTY = {"sum": 0.0, "min": np.nan, "max": np.nan}


class TimeBins:
    """Columns over numbered time slots. When they run out, neighbouring rows are joined."""

    def __init__(self, slot_s: float, columns: Mapping[str, Aggregate], rows: int = 1024) -> None:
        self._slot_s, self._kinds, self._rows = slot_s, dict(columns), rows
        self._columns = {name: np.full(rows, _EMPTY[kind]) for name, kind in columns.items()}
        self._slots_per_row, self._slots = 1, 0

    def add(self, column: str, first_slot: int, values: ArrayLike) -> None:
        """Enter values for consecutive slots."""
        values = np.atleast_1d(values)
        self.add_at(column, first_slot + np.arange(len(values)), values)

    def add_at(self, column: str, slots: Ints, values: ArrayLike) -> None:
        """Enter values for any slots."""
        self._slots = max(self._slots, int(slots.max(initial=-1)) + 1)
        while self._slots > self._rows * self._slots_per_row:
            self._halve()
        rows = slots // self._slots_per_row
        _JOIN[self._kinds[column]].at(self._columns[column], rows, values)

    def __getitem__(self, column: str) -> Floats:
        return self._columns[column][: -(-self._slots // self._slots_per_row)].copy()

    def row_ends_s(self, duration_s: float) -> Floats:
        """When each row ends."""
        rows = np.arange(1, -(-self._slots // self._slots_per_row) + 1)
        ends: Floats = np.minimum(rows * self._slots_per_row * self._slot_s, duration_s)
        return ends

    def _halve(self) -> None:
        for name, values in self._columns.items():
            kind = self._kinds[name]
            joined = _JOIN[kind](values[::2], values[1::2])
            self._columns[name] = np.append(joined, np.full(len(joined), _EMPTY[kind]))
        self._slots_per_row *= 2
