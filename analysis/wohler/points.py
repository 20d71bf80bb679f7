"""What every fit starts from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.errors import InputError

SAME_LEVEL = 0.01  # loads this near count as one level: measured ones never agree exactly


@dataclass(frozen=True, eq=False)
class Points:
    """A `censored` specimen would have lasted longer; if it is `cut_short`, it is no run-out.

    Lives that were not noted are NaN.
    """

    loads: Floats
    cycles: Floats
    censored: Flags
    cut_short: Flags

    @classmethod
    def of(cls, loads: ArrayLike, cycles: ArrayLike, runouts: ArrayLike | None = None) -> "Points":
        """Checked points, none of which was cut short."""
        load, life = np.array(loads, np.float64), np.array(cycles, np.float64)
        survived = np.zeros(load.shape, bool) if runouts is None else np.array(runouts, bool)
        if load.ndim != 1 or not load.shape == life.shape == survived.shape:
            raise InputError("loads, cycles and run-outs must be lists of the same length")
        if not all(np.all((values > 0) & np.isfinite(values)) for values in (load, life)):
            raise InputError("loads and cycles must be positive numbers")
        return cls(load, life, survived, np.zeros(load.shape, bool))

    def __len__(self) -> int:
        return len(self.loads)

    def __getitem__(self, chosen: Flags) -> "Points":
        return Points(*(values[chosen] for values in vars(self).values()))

    def __add__(self, other: "Points") -> "Points":
        return Points(*map(np.append, vars(self).values(), vars(other).values()))

    @property
    def failed(self) -> Flags:
        """Which specimens failed."""
        return ~self.censored

    @property
    def ran_out(self) -> Flags:
        """Which specimens lasted to the end."""
        return self.censored & ~self.cut_short

    @property
    def failures(self) -> int:
        """How many failed."""
        return int(np.count_nonzero(self.failed))

    @property
    def overlap(self) -> bool:
        """Whether a specimen ran out above the load at which another failed."""
        highest = self.loads[self.ran_out].max(initial=0)
        return bool(highest > (1 + SAME_LEVEL) * self.loads[self.failed].min(initial=np.inf))

    def require(self, failures: int, levels: int, what: str) -> None:
        """Refuse too few failures, or too few loads among them, and say which test is missing."""
        if np.isnan(self.cycles).any():
            raise InputError(f"{what} need each specimen's cycles; without them use the probit")
        if (short := failures - self.failures) > 0:
            raise InputError(
                f"{what} need {failures} failures, and there are {self.failures}; test {short} "
                "more to failure"
            )
        loads = self.loads[self.failed]
        found = [
            f"{loads[level_numbers(loads) == n].mean():.4g}" for n in set(level_numbers(loads))
        ]
        if len(found) < levels:
            raise InputError(
                f"all failures are at {' and '.join(found)}; {what} need "
                f"{'one' if levels - len(found) == 1 else 'two'} at another load, such as "
                f"{1.15 * loads.max():.3g}"
            )


def level_numbers(loads: Floats) -> Ints:
    """The level of each load, from 0 for the lowest."""
    numbers, start, number = np.zeros(len(loads), int), np.min(loads, initial=np.inf), 0
    for index in np.argsort(loads):
        if loads[index] > (1 + SAME_LEVEL) * start:
            start, number = loads[index], number + 1
        numbers[index] = number
    return numbers
