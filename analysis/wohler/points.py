"""The test results that a fit uses, and the checks on loads and cycles."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.errors import InputError

LEVEL_TOLERANCE = 0.01  # measured loads never agree exactly; within 1 % they are one level


@dataclass(frozen=True, eq=False)
class Points:
    """One entry for each specimen. Cycles that were not noted are NaN.

    A `censored` specimen would have lasted longer. It is a run-out unless its test `ended_early`.
    """

    loads: Floats
    cycles: Floats
    censored: Flags
    ended_early: Flags

    @classmethod
    def of(cls, loads: ArrayLike, cycles: ArrayLike, runouts: ArrayLike | None = None) -> "Points":
        """Check the arrays of tests that all ended as a failure or a run-out."""
        load, life = positive_array("loads", loads), positive_array("cycles", cycles)
        survived = np.zeros(load.shape, bool) if runouts is None else np.array(runouts)
        if not set(survived.flat) <= {0, 1}:
            raise InputError("runouts must be True or False, or 1 or 0")
        if load.ndim != 1 or not load.shape == life.shape == survived.shape:
            raise InputError("loads, cycles and runouts must be lists of the same length")
        if not np.isfinite([load, life]).all():
            raise InputError("loads and cycles must be finite, positive numbers")
        return cls(load, life, survived.astype(bool), np.zeros(load.shape, bool))

    def __len__(self) -> int:
        return len(self.loads)

    def __getitem__(self, chosen: Flags) -> "Points":
        return Points(*(values[chosen] for values in vars(self).values()))

    def __add__(self, other: "Points") -> "Points":
        return Points(*map(np.append, vars(self).values(), vars(other).values()))

    @property
    def failed(self) -> Flags:
        """True for each failure."""
        return ~self.censored

    @property
    def ran_out(self) -> Flags:
        """True for each run-out."""
        return self.censored & ~self.ended_early

    @property
    def failures(self) -> int:
        """The number of failures."""
        return int(np.count_nonzero(self.failed))

    @property
    def overlap(self) -> bool:
        """Whether a specimen ran out above the load at which another failed."""
        highest = self.loads[self.ran_out].max(initial=0)
        return bool(highest > (1 + LEVEL_TOLERANCE) * self.loads[self.failed].min(initial=np.inf))

    def require(self, failures: int, levels: int, what: str) -> None:
        """Refuse too few failures or load levels, with a message that names the missing test."""
        if np.isnan(self.cycles).any():
            raise InputError(f"{what} need each specimen's cycles; only the probit model does not")
        if (missing := failures - self.failures) > 0:
            raise InputError(f"{what} need {failures} failures; test {missing} more to failure")
        loads = self.loads[self.failed]
        numbers = level_numbers(loads)
        means = [f"{loads[numbers == n].mean():.4g}" for n in set(numbers)]
        if (missing := levels - len(means)) > 0:
            raise InputError(
                f"all failures are at {' and '.join(means)}; {what} need "
                f"{'one' if missing == 1 else 'two'} at another load, such as "
                f"{1.15 * loads.max():.3g}"
            )


def level_numbers(loads: Floats) -> Ints:
    """The number of the load level of each load, from 0 for the lowest."""
    numbers, start, number = np.zeros(len(loads), int), np.min(loads, initial=np.inf), 0
    for index in np.argsort(loads):
        if loads[index] > (1 + LEVEL_TOLERANCE) * start:
            start, number = loads[index], number + 1
        numbers[index] = number
    return numbers


def evaluate_curve(
    curve: Callable[[Floats, float], Any], name: str, values: ArrayLike, probability: float
) -> Any:
    """Check a user's arguments and apply `curve`. A number gives a float, and an array an array."""
    if not (isinstance(probability, Real) and 0 < float(probability) < 1):
        raise InputError(f"failure_probability is {probability!r}; it must be between 0 and 1")
    with np.errstate(all="ignore"):
        result = np.asarray(curve(positive_array(name, values), probability), float)
    return result if result.ndim else float(result)


def positive_array(name: str, values: ArrayLike) -> Floats:
    """The argument `name` as an array of positive numbers."""
    with suppress(TypeError, ValueError):
        if ((array := np.array(values, np.float64)) > 0).all():
            return array
    raise InputError(f"{name} must be positive numbers")
