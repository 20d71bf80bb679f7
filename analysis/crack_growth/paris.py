"""Paris's constants from the lengths of growing cracks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from calc_core.fracture.growth import cycles_along

Ranges = Callable[[Floats], Floats]  # ΔK at each length
_EXPONENTS = (1.0, 12.0)


@dataclass(frozen=True, eq=False)
class ParisFit:
    """da/dN = C ΔK^m for the mean life. `scatter` is that of log10 C among the specimens."""

    paris_mm: float
    exponent: float
    scatter: float | None
    readings: Mapping[str, Floats]
    ranges: Ranges

    def cycles(self, lengths_mm: Floats) -> Floats:
        """From the first of these lengths to each."""
        return _integral(lengths_mm, self.ranges, self.exponent) / self.paris_mm

    @property
    def span_mm(self) -> Floats:
        """The shortest and the longest crack."""
        lengths = np.concatenate([rows[:, 0] for rows in self.readings.values()])
        return np.array([lengths.min(), lengths.max()])


def fit_paris(readings: Mapping[str, Floats], ranges: Ranges) -> ParisFit:
    """Least squares on the cycles themselves: rates from differences would be mostly noise."""
    ordered = {name: rows[np.lexsort(rows.T)] for name, rows in readings.items()}
    for name, rows in ordered.items():
        if (
            len(np.unique(rows[:, 0])) < 4
            or np.corrcoef(rows[:, 0], np.arange(len(rows)))[0, 1] < 0.5
        ):
            raise InputError(f"{name} needs four lengths or more that grow with the cycles")
    if not ordered:
        raise InputError("it holds no readings")
    lengths = np.unique(np.concatenate([rows[:, 0] for rows in ordered.values()]))
    lives = [rows[:, 1] - rows[0, 1] for rows in ordered.values()]
    if not all(life[-1] > 0 for life in lives):
        raise InputError("the cycles of a specimen do not change")

    def each(exponent: float) -> tuple[Floats, float]:
        """Each specimen's own 1/C, and what is left unexplained."""
        whole, factors, misfit = _integral(lengths, ranges, exponent), [], 0.0
        for rows, life in zip(ordered.values(), lives, strict=True):
            own = np.interp(rows[:, 0], lengths, whole)
            own -= own[0]
            factors.append(own @ life / (own @ own))
            misfit += float(np.mean((factors[-1] * own - life) ** 2)) / life[-1] ** 2
        return np.array(factors), misfit

    exponent = float(minimize_scalar(lambda m: each(m)[1], bounds=_EXPONENTS, method="bounded").x)
    if min(abs(exponent - end) for end in _EXPONENTS) < 0.01:
        raise InputError(
            "the growth fits no exponent from 1 to 12; check the geometry and the units"
        )
    factors = each(exponent)[0]
    scatter = float(np.log10(factors).std(ddof=1)) if len(factors) > 1 else None
    return ParisFit(1 / float(factors.mean()), exponent, scatter, ordered, ranges)


def _integral(lengths_mm: Floats, ranges: Ranges, exponent: float) -> Floats:
    fine = np.geomspace(lengths_mm.min(), lengths_mm.max(), 1000)
    sums = np.append(0, np.cumsum(cycles_along(fine, ranges(fine) ** exponent)))
    cycles: Floats = np.interp(np.log(lengths_mm), np.log(fine), sums)
    return cycles - float(cycles[0])
