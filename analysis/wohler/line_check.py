"""Whether a fitted line can be trusted, what to say if not, and the model that replaces it."""

from contextlib import suppress
from dataclasses import dataclass, replace

from analysis.wohler.finite_life import FiniteLife, finite_life
from analysis.wohler.fit import Bounds, Fit
from analysis.wohler.knee import Knee
from analysis.wohler.linearity import SIGNIFICANCE_LEVEL, find_bend, straight_line_p
from analysis.wohler.random_limit import RandomLimit
from analysis.wohler.stromeyer import Stromeyer
from bench_config.common.errors import InputError
from bench_config.common.formatting import percent
from bench_config.common.option_names import option

SLOPE_TOLERANCE = 0.25
MISFIT_REMARK = "; WARNING: this line does not fit the specimens"


@dataclass(frozen=True)
class LineCheck:
    """The test of the straight line, which has the `slope`. Without enough results `p` is None.

    If the line is `replaced`, the result is that of another model.
    """

    p: float | None
    rejected: bool
    slope: float
    finite_life: FiniteLife | None
    replaced: bool = False

    @property
    def slope_differs(self) -> bool:
        """Whether the finite-life slope is far from that of the line."""
        line = self.finite_life
        return line is not None and abs(line.slope / self.slope - 1) > SLOPE_TOLERANCE

    @property
    def misfit(self) -> bool:
        """Whether the result rests on a line that is rejected."""
        return self.rejected and not self.replaced


def check_line(fit: Fit, confidence: float) -> LineCheck:
    """Test a straight line. The line of a knee is tested against the failures alone."""
    points = fit.model.points
    if isinstance(fit.model, Knee):
        p = bend.p if (bend := find_bend(points[points.failed])) else None
    else:
        p = straight_line_p(points)
    rejected = p is not None and p < SIGNIFICANCE_LEVEL
    return LineCheck(p, rejected, fit.parameters["slope"], finite_life(points, confidence))


def replace_misleading_line(
    line: Fit, check: LineCheck, confidence: float
) -> tuple[Fit, LineCheck]:
    """A better model for a line that is rejected and whose slope is far off, if there is one."""
    if not (check.rejected and check.slope_differs and (fit := _better_fit(line, check))):
        return line, check
    if isinstance(fit.model, Knee):
        check = replace(check, finite_life=FiniteLife.of(fit, confidence))
    return fit, replace(check, replaced=True)


def _better_fit(line: Fit, check: LineCheck) -> Fit | None:
    """The knee if all failures are on one line, and else the curve with the lowest AICc."""
    points = line.model.points
    straight = check.finite_life and check.finite_life.failures == points.failures
    for models in [(Knee,)] * bool(straight) + [(Stromeyer, RandomLimit)]:
        fits = []
        for model in models:
            with suppress(InputError):
                fits.append(Fit.of(model(points)))
        if fits := [fit for fit in fits if _gain(fit, line) > 0]:
            return min(fits, key=lambda fit: fit.aic)
    return None


def _gain(fit: Fit, line: Fit) -> float:
    """Akaike's gain without the small-sample term, which would rule out all but the line."""
    return fit.log_likelihood - len(fit.theta) - (line.log_likelihood - len(line.theta))


def misfit_warnings(check: LineCheck, model: str) -> list[str]:
    """A warning if the line is rejected, or if its slope is not that of the finite-life range."""
    line = check.finite_life
    slopes = f"the finite-life slope is {line.slope:.3g}, not {check.slope:.3g}" if line else ""
    if not check.rejected:
        text = f"{slopes}; the results are too few to show whether one line fits"
        return [text] * check.slope_differs
    verdict = f"the test of the fit rejects a straight line (p = {check.p:.1g})"
    if line and f"{line.slope:.3g}" != f"{check.slope:.3g}":
        verdict += f": {slopes}"
    if check.replaced:
        return [f"{verdict}; the {model} model is used in place of basquin"]
    return [
        f"{verdict}; design loads, an ISO strength or a saved curve from this line may be too "
        f"high or too low, so try {option('compare', True)}"
    ]


def uncertain_slope_warnings(slope: float, bounds: Bounds) -> list[str]:
    """A warning if the bounds allow a true slope from which this one is far off."""
    low, high = bounds
    if low and high and max(slope / low - 1, 1 - slope / high) <= SLOPE_TOLERANCE:
        return []
    return [f"the slope may be more than {percent(SLOPE_TOLERANCE, 0)} off; it needs more failures"]
