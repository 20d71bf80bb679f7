"""The constants of Paris's law, fitted to measured crack lengths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from analysis.wohler.points import positive_array
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.notebook import TabularResult
from calc_core.fracture.growth import cycles_along

if TYPE_CHECKING:
    import pandas as pd

DeltaK = Callable[[Floats], Floats]  # ΔK in MPa√m for each crack length in mm
_EXPONENTS = (1.0, 12.0)


@dataclass(frozen=True, eq=False, repr=False)
class ParisFit(TabularResult):
    """da/dN = C ΔK^m for the mean life, with C = `paris_mm` and m = `paris_exponent`.

    `scatter` is the standard deviation of log10 C among the specimens. `lengths_mm` and
    `delta_k_mpa_sqrt_m` are the tested range, and `propagation_cycles` is the mean life in it.
    """

    paris_mm: float
    paris_exponent: float
    scatter: float | None
    specimens: int
    lengths_mm: list[float]
    delta_k_mpa_sqrt_m: list[float]
    propagation_cycles: float
    readings: Mapping[str, Floats] = field(repr=False)
    specimen_paris_mm: Floats = field(repr=False)
    delta_k: DeltaK = field(repr=False)

    def cycles(self, lengths_mm: ArrayLike) -> Floats:
        """The mean cycles from the first of these lengths to each of them."""
        if (lengths := positive_array("lengths_mm", lengths_mm)).ndim != 1 or len(lengths) < 2:
            raise InputError("lengths_mm must list a start length and at least one more length")
        return _integral(lengths, self.delta_k, self.paris_exponent) / self.paris_mm

    def to_frame(self) -> "pd.DataFrame":
        """One row for each specimen, with its own C for the common exponent."""
        import pandas as pd

        rows = [(name, r[0, 0], r[-1, 0], r[-1, 1] - r[0, 1]) for name, r in self.readings.items()]
        frame = pd.DataFrame(rows, columns=["specimen", "first_mm", "last_mm", "cycles"])
        return frame.assign(paris_mm=self.specimen_paris_mm)

    def _summary(self) -> str:
        law = f"da/dN = {self.paris_mm:.4g} ΔK^{self.paris_exponent:.4g} mm per cycle"
        return f"{law}; {self.specimens} specimen(s)"


def fit_readings(readings: Mapping[str, Floats], delta_k: DeltaK) -> ParisFit:
    """Least squares on the cycles, because growth rates from differences would be mostly noise."""
    if not (ordered := {name: rows[np.lexsort(rows.T)] for name, rows in readings.items()}):
        raise InputError("the table has no readings")
    for name, rows in ordered.items():
        own = rows[:, 0]
        if len(np.unique(own)) < 4 or np.corrcoef(own, np.arange(len(own)))[0, 1] < 0.5:
            raise InputError(f"{name} needs four or more lengths that grow with the cycles")
    lengths = np.unique(np.concatenate([rows[:, 0] for rows in ordered.values()]))
    lives = [rows[:, 1] - rows[0, 1] for rows in ordered.values()]
    if not all(life[-1] > 0 for life in lives):
        raise InputError("the cycles of a specimen do not change")

    def fit_at(exponent: float) -> tuple[Floats, float]:
        """Each specimen's own 1/C, and the sum of the relative squared residuals."""
        integral, factors, misfit = _integral(lengths, delta_k, exponent), [], 0.0
        for rows, life in zip(ordered.values(), lives, strict=True):
            own = np.interp(rows[:, 0], lengths, integral)
            own -= own[0]
            factors.append(own @ life / (own @ own))
            misfit += float(np.mean((factors[-1] * own - life) ** 2)) / life[-1] ** 2
        return np.array(factors), misfit

    m = float(minimize_scalar(lambda m: fit_at(m)[1], bounds=_EXPONENTS, method="bounded").x)
    if min(abs(m - end) for end in _EXPONENTS) < 0.01:
        raise InputError("no exponent from 1 to 12 fits; check the geometry and the units")
    factors, span = fit_at(m)[0], lengths[[0, -1]]
    scatter = float(np.log10(factors).std(ddof=1)) if len(factors) > 1 else None
    c = 1 / float(factors.mean())
    tested = span.tolist(), delta_k(span).tolist(), float(_integral(span, delta_k, m)[-1] / c)
    return ParisFit(c, m, scatter, len(ordered), *tested, ordered, 1 / factors, delta_k)


def _integral(lengths_mm: Floats, delta_k: DeltaK, exponent: float) -> Floats:
    grid = np.geomspace(lengths_mm.min(), lengths_mm.max(), 1000)
    sums = np.append(0, np.cumsum(cycles_along(grid, delta_k(grid) ** exponent)))
    cycles: Floats = np.interp(np.log(lengths_mm), np.log(grid), sums)
    return cycles - float(cycles[0])
