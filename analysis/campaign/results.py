"""The results of `fit_wohler` and `evaluate_staircase`.

The fields are the keys of the commands' JSON, except for those with `repr=False`.
"""

from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.campaign.iso_strength import IsoStrength
from analysis.campaign.specimens import Campaign, Mode
from analysis.staircase.estimate import Staircase
from analysis.tables.specimens import likely_unit
from analysis.wohler.design_curve import CurveRow, FittedCurves, conservative_line
from analysis.wohler.fit import Bounds
from analysis.wohler.groups import GroupComparison
from analysis.wohler.least_squares import LeastSquares
from analysis.wohler.line_check import MISFIT_REMARK, LineCheck
from analysis.wohler.points import evaluate_curve
from bench_config.common.errors import InputError
from bench_config.common.formatting import percent
from bench_config.common.notebook import TabularResult
from bench_config.common.option_names import option
from bench_config.schema.analysis import Measure, Reference
from calc_core.fatigue.curve import SNCurve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CampaignResult(TabularResult):
    """The specimens behind a result. `load` describes their loads, which are in `unit`."""

    failures: int
    runouts: int
    censored: int
    mode: Mode
    load: str
    unit: str
    simulated: bool
    specimens: list[dict[str, Any]]
    awaiting_outcome: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    assumptions: tuple[str, ...]
    campaign: Campaign = field(repr=False)

    def _summary(self) -> str:
        counts = f"{self.failures} failed, {self.runouts} ran out"
        return counts + ", SIMULATED" * self.simulated + "; see .notes" * bool(self.notes)

    def _warning_texts(self) -> tuple[str, ...]:
        return self.warnings

    def _repr_html_(self) -> str:
        return super()._repr_html_() + "".join(f"<p>Note: {escape(n)}</p>" for n in self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WohlerResult(CampaignResult):
    """A fitted S-N curve. Each of its `parameters`, such as `slope`, is also an attribute.

    `model` is None if two groups could be compared, but no curve could be fitted. If a curve has
    replaced the default line, `intercept`, `slope` and `scatter` are those of the finite-life line.
    """

    probability: float
    confidence: float
    model: str | None = None
    parameters: dict[str, float] = field(default_factory=dict, repr=False)
    log_likelihood: float | None = None
    bounds: dict[str, Bounds] = field(default_factory=dict)
    curve: tuple[CurveRow, ...] = ()
    least_squares: LeastSquares | None = None
    line_check: LineCheck | None = None
    models: list[dict[str, Any]] | None = None
    iso: IsoStrength | None = None
    groups: GroupComparison | None = None
    compared: tuple[Campaign, ...] = field(default=(), repr=False)
    fitted: FittedCurves | None = field(default=None, repr=False)

    def __getattr__(self, name: str) -> float:
        if name not in (parameters := vars(self).get("parameters", {})):
            raise AttributeError(f"this fit has no {name}; its parameters are {list(parameters)}")
        return float(parameters[name])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.parameters]

    def load_at(self, cycles: ArrayLike, failure_probability: float = 0.5) -> Any:
        """The load that has this failure probability at `cycles`, a number or an array."""
        curve = np.vectorize(self._curves().fit.load_at, [float])
        return evaluate_curve(curve, "cycles", cycles, failure_probability)

    def cycles_at(self, load: ArrayLike, failure_probability: float = 0.5) -> Any:
        """The inverse of `load_at`. The life is infinite below the endurance limit."""
        curve = np.vectorize(self._curves().fit.cycles_at, [float])
        return evaluate_curve(curve, "load", load, failure_probability)

    def load_bounds(self, cycles: ArrayLike, failure_probability: float = 0.5) -> tuple[Any, Any]:
        """The lower and the upper confidence bound of `load_at`. An open bound is NaN."""
        bounds = np.vectorize(self._curves().fit.load_bounds, [float, float])
        low, high = evaluate_curve(
            lambda n, p: bounds(n, p, self.confidence), "cycles", cycles, failure_probability
        )
        return low, high

    def design_load(self, cycles: ArrayLike) -> Any:
        """The one-sided lower bound of the load for `probability`. An open bound is NaN."""
        fit = self._curves().fit
        curve = np.vectorize(lambda n, p: fit.design_load(n, p, self.confidence), [float])
        return evaluate_curve(curve, "cycles", cycles, self.probability)

    def sn_curve(
        self,
        *,
        design: bool = False,
        measure: Measure | None = None,
        stress_ratio: float = 0.0,
        reference: Reference = "nominal",
    ) -> SNCurve:
        """The curve for `probability`, or its lower bound with `design`, as a line for damage sums.

        The other arguments state what the stresses are; the defaults are those of a tooth root.
        Results from a pulsator are converted to a running gear.
        """
        campaign, curves = self.campaign, self._curves()
        if measure and campaign.measure and measure != campaign.measure:
            raise InputError(f"measure is {measure!r}, but each load is the {campaign.measure}")
        unit = campaign.unit or likely_unit(campaign.stress)
        if (to_mpa := replace(campaign, unit=unit).stress_mpa(1.0)) is None:
            raise InputError(f"an S-N curve needs stresses; for torques give {option('bench')}")
        load, cycles, slope, error = conservative_line(curves, design=design)
        running = self.iso.factors["teeth"] * self.iso.factors["running"] if self.iso else 1.0
        stress = load * to_mpa * running
        if not (1 <= slope <= 100 and 1e-3 <= stress <= 1e5 and 1 <= cycles <= 1e15):
            raise InputError(f"a slope of {slope:.3g} at {load:.3g} MPa is not plausible")
        source = f"{curves.fit.model.title}, of {len(self.specimens)} "
        source += "simulated specimens" if self.simulated else "specimens"
        source += f" in {len(campaign.groups)} pooled groups" * (len(campaign.groups) > 1)
        source += f", lower bound with {100 * self.confidence:g} % confidence" * bool(design)
        source += f", times {running:.3f} for the running gear" * (abs(running - 1) > 1e-6)
        source += f"; as a line up to {percent(error)} below it" * (error > 1e-3)
        source += MISFIT_REMARK * bool(self.line_check and self.line_check.misfit)
        return SNCurve(
            knee_stress_mpa=stress,
            knee_cycles=cycles,
            slope=slope,
            measure=measure or campaign.measure or "maximum",
            stress_ratio=stress_ratio,
            failure_probability=self.probability,
            reference=reference,
            running_gears=self.mode == "root",
            source=source,
        )

    def to_frame(self) -> "pd.DataFrame":
        """The loads within the tested lives: the median and its bounds, and the design curve."""
        import pandas as pd

        rows = [(r.cycles, r.median, *r.bounds, r.at_probability, r.design) for r in self.curve]
        columns = ["cycles", "median", "low", "high", "at_probability", "design"]
        return pd.DataFrame(rows, columns=columns, dtype=float)

    def _curves(self) -> FittedCurves:
        if not self.fitted:
            raise InputError(f"{self.campaign.name}: {self.warnings[-1]}")
        return self.fitted

    def _summary(self) -> str:
        curve = f"{self.model}, {self.fitted.fit.formula}" if self.fitted else "no curve"
        if (check := self.line_check) and check.rejected and check.finite_life:
            curve = f"finite-life slope {check.finite_life.slope:.3g}; {curve}"
        return f"{curve}; {super()._summary()}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StaircaseResult(CampaignResult, Staircase):
    """The endurance limit, and the next load as a stress and a torque where these are known."""

    next_stress_mpa: float | None
    next_torque_nm: float | None

    def to_frame(self) -> "pd.DataFrame":
        """One row for each test, in order. `counted` marks those that the estimate uses."""
        import pandas as pd

        columns = ["name", "load", "cycles", "outcome"]
        return pd.DataFrame(self.specimens, columns=columns).assign(counted=self.counted)

    def _summary(self) -> str:
        limit = f"mean {self.mean:.4g}, std {self.std:.3g}" if self.mean else "no limit yet"
        next_test = f"next load {self.next_load:.4g}" if self.next_load else "finished"
        return f"{limit}, {next_test}; {super()._summary()}"
