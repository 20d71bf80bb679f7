"""Counted cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.notebook import TabularResult

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(TabularResult):
    """Cycles, not sorted and not binned.

    Each row of `full` and `half` has the two turning points of one cycle. For a spectrum,
    `repeats` gives the number of cycles in each row of `full`. `gaps` lists the missing samples
    of the signal as (first sample, number of samples).
    """

    full: Floats
    half: Floats = field(default_factory=lambda: np.empty((0, 2)))
    gaps: tuple[tuple[int, int], ...] = ()
    repeats: Floats | None = None

    @classmethod
    def from_spectrum(cls, ranges: ArrayLike, means: ArrayLike, counts: ArrayLike) -> "Cycles":
        """The cycles of a counted spectrum, with one value per class in each argument.

        A single number applies to all classes. Classes with a count of 0 are left out.
        """
        given = {"ranges": ranges, "means": means, "counts": counts}
        columns = {name: _spectrum_column(name, values) for name, values in given.items()}
        lengths = {name: column.size for name, column in columns.items() if column.ndim}
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InputError(f"the numbers of values differ: {found}; give one for each class")
        classes = np.column_stack(np.broadcast_arrays(*columns.values()))
        size, mean, repeats = classes[classes[:, 2] > 0].T
        cycles = cls(np.column_stack([mean - size / 2, mean + size / 2]), repeats=repeats)
        vars(cycles).update(ranges=size, means=mean)  # the given values, without rounding errors
        return cycles

    @property
    def total(self) -> float:
        """The number of cycles. A half cycle counts 0.5."""
        full = len(self.full) if self.repeats is None else float(self.repeats.sum())
        return full + 0.5 * len(self.half)

    @cached_property
    def ranges(self) -> Floats:
        """Peak minus valley of each cycle."""
        return np.abs(self._ends[:, 0] - self._ends[:, 1])

    @cached_property
    def means(self) -> Floats:
        """The mean of peak and valley of each cycle."""
        return 0.5 * (self._ends[:, 0] + self._ends[:, 1])

    @cached_property
    def counts(self) -> Floats:
        """1 for a full cycle, 0.5 for a half cycle, or the count of a class of a spectrum."""
        counts = np.repeat([1.0, 0.5], [len(self.full), len(self.half)])
        if self.repeats is not None:
            counts[: len(self.full)] = self.repeats
        return counts

    @cached_property
    def _ends(self) -> Floats:
        return np.concatenate([self.full, self.half], dtype=np.float64)

    def scaled(self, factor: float, zero: float = 0.0) -> "Cycles":
        """The cycles of the signal (x - zero) * factor."""
        full, half = ((ends.astype(np.float64) - zero) * factor for ends in (self.full, self.half))
        return replace(self, full=full, half=half)

    def to_frame(self) -> "pd.DataFrame":
        """The columns `range`, `mean` and `count`, with one row per cycle or class."""
        import pandas as pd

        return pd.DataFrame({"range": self.ranges, "mean": self.means, "count": self.counts})

    def _summary(self) -> str:
        return f"{self.total:.12g} cycles, max range {self.ranges.max(initial=0):.6g}"

    def _warning_texts(self) -> tuple[str, ...]:
        missing = sum(length for _, length in self.gaps)
        return (f"Cycles may be lost in gaps (missing samples: {missing}).",) if missing else ()


def as_floats(name: str, values: ArrayLike) -> Floats:
    """An argument in the smallest float type that holds it exactly. Masked values become NaN."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    fits_float32 = np.can_cast(array.dtype, np.float32)
    return array.astype(np.float32 if fits_float32 else np.float64, copy=False)


def _spectrum_column(name: str, values: ArrayLike) -> Floats:
    column = as_floats(name, values).astype(np.float64)
    if column.ndim > 1:
        raise InputError(f"{name} has shape {column.shape}; give one value for each class")
    signed = name == "means"
    if (wrong := column[~np.isfinite(column) | ((column < 0) & (not signed))]).size:
        allowed = "finite" if signed else "finite and not negative"
        raise InputError(f"{name} contains {wrong[0]:g}; all values must be {allowed}")
    return column


def join_pairs(arrays: Sequence[Floats]) -> Floats:
    """Concatenate arrays of cycles. If only one of them has rows, it is not copied."""
    filled = [pairs for pairs in arrays if len(pairs)]
    if len(filled) == 1:
        return filled[0]
    return np.concatenate(filled) if filled else np.empty((0, 2))
