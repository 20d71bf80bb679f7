"""Basquin's line by maximum likelihood, with log-normal scatter and run-outs censored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.wohler.line import Line
from analysis.wohler.points import Points
from bench_config.common.arrays import Flags, Floats
from bench_config.schema.analysis import Measure, Reference
from calc_core.fatigue.curve import SNCurve, basquin_stress


@dataclass(frozen=True, eq=False)
class BasquinFit:
    """log10 N = intercept - slope · log10 S, with the standard deviation `scatter` in log10 N."""

    intercept: float
    slope: float
    scatter: float
    loads: Floats
    cycles: Floats
    runouts: Flags
    warnings: tuple[str, ...]

    @property
    def failures(self) -> int:
        """The number of specimens that failed."""
        return int(np.count_nonzero(~self.runouts))

    def load_at(self, cycles: float, failure_probability: float = 0.5) -> float:
        """The load at which this share of the specimens has failed by `cycles`."""
        return basquin_stress(self.intercept, self.slope, self.scatter, cycles, failure_probability)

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
            source=f"a Basquin fit of {len(self.loads)} specimens",
        )


def fit_basquin(
    loads: ArrayLike, cycles: ArrayLike, runouts: ArrayLike | None = None
) -> BasquinFit:
    """Fit one load and one life for each specimen; a run-out would have lasted longer."""
    points = Points.of(loads, cycles, runouts)
    theta = (line := Line(points)).best()
    return BasquinFit(
        **line.values(theta),
        loads=points.loads,
        cycles=points.cycles,
        runouts=points.censored,
        warnings=line.doubts(theta),
    )
