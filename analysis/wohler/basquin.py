"""Basquin's line from arrays, by maximum likelihood with log-normal scatter."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from analysis.wohler.fit import Fit
from analysis.wohler.line import Line
from analysis.wohler.line_check import MISFIT_REMARK, LineCheck, check_line, misfit_warnings
from analysis.wohler.points import Points, evaluate_curve
from bench_config.common.arrays import Flags, Floats
from bench_config.common.notebook import TabularResult
from bench_config.schema.analysis import Measure, Reference
from calc_core.fatigue.curve import SNCurve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class BasquinFit(TabularResult):
    """log10 N = intercept - slope · log10 S, with the standard deviation `scatter` in log10 N."""

    intercept: float
    slope: float
    scatter: float
    loads: Floats
    cycles: Floats
    runouts: Flags
    warnings: tuple[str, ...]
    line_check: LineCheck

    @property
    def failures(self) -> int:
        """The number of specimens that failed."""
        return int(np.count_nonzero(~self.runouts))

    def load_at(self, cycles: ArrayLike, failure_probability: float = 0.5) -> Any:
        """The load that has this failure probability at `cycles`, a number or an array."""
        return evaluate_curve(self._load, "cycles", cycles, failure_probability)

    def cycles_at(self, load: ArrayLike, failure_probability: float = 0.5) -> Any:
        """The life at which `load`, a number or an array, has this failure probability."""
        return evaluate_curve(self._life, "load", load, failure_probability)

    def curve(
        self,
        *,
        knee_cycles: float,
        failure_probability: float,
        measure: Measure,
        stress_ratio: float,
        reference: Reference,
    ) -> SNCurve:
        """The fit as a curve for damage sums. The loads must have been stresses in MPa."""
        return SNCurve(
            knee_stress_mpa=self.load_at(knee_cycles, failure_probability),
            knee_cycles=knee_cycles,
            slope=self.slope,
            measure=measure,
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            reference=reference,
            source=f"a Basquin fit of {len(self.loads)} specimens"
            + MISFIT_REMARK * self.line_check.misfit,
        )

    def to_frame(self) -> "pd.DataFrame":
        """One row for each specimen, with the fitted median life at its load."""
        import pandas as pd

        tests = {"load": self.loads, "cycles": self.cycles, "runout": self.runouts}
        return pd.DataFrame(tests | {"median_life": self.cycles_at(self.loads)})

    def _load(self, cycles: Floats, p: float) -> Any:
        return 10 ** ((self.intercept + self.scatter * ndtri(p) - np.log10(cycles)) / self.slope)

    def _life(self, loads: Floats, p: float) -> Any:
        return 10 ** (self.intercept + self.scatter * ndtri(p) - self.slope * np.log10(loads))

    def _summary(self) -> str:
        return f"{Line.formula.format(**vars(self))}, scatter {self.scatter:.4g}"

    def _warning_texts(self) -> tuple[str, ...]:
        return self.warnings


def fit_basquin(
    loads: ArrayLike, cycles: ArrayLike, runouts: ArrayLike | None = None
) -> BasquinFit:
    """Fit a line to the load and the life of each specimen. Run-outs are censored."""
    points = Points.of(loads, cycles, runouts)
    fit = Fit.of(Line(points))
    check = check_line(fit, 0.9)
    return BasquinFit(
        **fit.parameters,
        loads=points.loads,
        cycles=points.cycles,
        runouts=points.censored,
        warnings=(*misfit_warnings(check, Line.name), *fit.model.warnings(fit.theta)),
        line_check=check,
    )
