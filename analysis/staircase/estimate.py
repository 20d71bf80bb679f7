"""The staircase: its endurance limit, and the load of the next test."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

import numpy as np

from analysis.staircase.bayesian import Posterior
from analysis.wohler.points import LEVEL_TOLERANCE, Points
from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.errors import InputError
from bench_config.common.option_names import option

Rule = Literal["classic", "shrinking", "unbroken", "adaptive"]
MAX_TESTS = 1000
_STEP_TOLERANCE, _MIN_SPREAD, _OUTLIER_STEPS = 0.25, 0.3, 3


@dataclass(frozen=True)
class DixonMood:
    """`spread` is (NB − A²)/N². Up to 0.3, `std` is the customary 0.53 steps and not `valid`."""

    mean: float
    std: float
    spread: float
    of_failures: bool
    events: int
    valid: bool


@dataclass(frozen=True)
class LikelihoodEstimate:
    """The estimate from the likelihood of all results, with the `bounds` of the mean."""

    mean: float
    std: float
    bounds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Staircase:
    """`mean` and `std` of the endurance limit are None until both outcomes have occurred.

    `next_load` is None when the series is complete. `counted` marks the tests that are used.
    """

    mean: float | None
    std: float | None
    method: str | None
    next_load: float | None
    advice: str
    rule: Rule
    step: float
    dixon_mood: DixonMood | None
    likelihood: LikelihoodEstimate | None
    confidence: float
    warnings: tuple[str, ...]
    counted: Flags = field(repr=False)


def dixon_mood(loads: Floats, failed: Flags, step: float) -> DixonMood | None:
    """Evaluate the rarer outcome. None if it is absent or its loads are not whole steps apart."""
    of_failures = bool(np.count_nonzero(failed) <= np.count_nonzero(~failed))
    events = loads[failed == of_failures]
    if not len(events):
        return None
    levels = (events - events[np.abs(events - np.median(events)).argmin()]) / step
    if np.abs(levels - np.rint(levels)).max() > _STEP_TOLERANCE:
        return None
    spread = float(np.rint(levels).var())
    std = step * (1.62 * (spread + 0.029) if spread > _MIN_SPREAD else 0.53)
    mean = float(events.mean()) + (-step if of_failures else step) / 2
    return DixonMood(mean, std, spread, of_failures, len(events), spread > _MIN_SPREAD)


def staircase(
    points: Points,
    rule: Rule = "classic",
    step: float | None = None,
    unbroken: int = 3,
    confidence: float = 0.9,
) -> Staircase:
    """Evaluate tests in the order of testing. If the steps vary, `step` is the first one."""
    if len(points) > MAX_TESTS:
        raise InputError(f"a staircase can have up to {MAX_TESTS} tests")
    counted, warnings = ~points.ended_early, []
    if not counted.any():
        raise InputError("no test has failed or run out yet; repeat the last load")
    if step is not None and not (isinstance(step, Real) and 1e-3 <= step / points.loads[0] <= 0.5):
        raise InputError(f"{option('step', step)} must be from 0.1 to 50 % of the first load")
    # While only one load has a result, a test without an outcome can still show the step.
    one_load = np.ptp(points.loads[counted]) <= LEVEL_TOLERANCE * points.loads[counted].max()
    step = step or _step_of(points.loads[counted | one_load], equal=rule in ("classic", "unbroken"))
    if points.ended_early.any():
        warnings.append(f"{_test_numbers(points.ended_early)} ended early and cannot be used")
    if (outlier := _outliers(points, counted, step)).any():
        warnings.append(f"{_test_numbers(outlier)} lay far from all others and cannot be used")
    counted &= ~outlier
    loads, failed = points.loads[counted], points.failed[counted]
    guess = float(loads[0] if rule == "adaptive" else np.median(loads))
    posterior, likelihood = Posterior(loads, failed, guess, step), None
    if failed.any() and not failed.all():
        low, high = (posterior.limit((1 + side * confidence) / 2) for side in (-1, 1))
        likelihood = LikelihoodEstimate(posterior.limit(), posterior.std, (low, high))
    else:
        missing = "run-out" if failed.all() else "failure"
        warnings.append(f"an endurance limit needs a {missing}; test the next load")
    expected = np.where(failed[:-1], -step, step)
    off_rule = np.abs(np.diff(loads) - expected) > 2 * _STEP_TOLERANCE * step
    classic = dixon_mood(loads, failed, step) if off_rule.sum() <= 0.2 * len(loads) else None
    if rule == "classic" and likelihood:
        off_rule_tests = np.flatnonzero(counted)[1:][off_rule]
        warnings += _dixon_mood_warnings(classic, len(loads), off_rule_tests, step)
    next_load, advice = _next_load(rule, loads, failed, step, unbroken, posterior, confidence)
    if next_load is not None and next_load <= 0:
        raise InputError(f"a step of {step:g} leads below zero; give a smaller {option('step')}")
    result = (classic if rule == "classic" else None) or likelihood
    return Staircase(
        mean=result.mean if result else None,
        std=result.std if result else None,
        method=("dixon-mood" if result is classic else "likelihood") if result else None,
        next_load=next_load,
        advice=advice,
        rule=rule,
        step=step,
        dixon_mood=classic,
        likelihood=likelihood,
        confidence=confidence,
        warnings=tuple(warnings),
        counted=counted,
    )


def _step_of(loads: Floats, *, equal: bool) -> float:
    changes = np.abs(np.diff(loads))
    if not len(changes := changes[changes > LEVEL_TOLERANCE * loads[1:]]):
        raise InputError(
            f"the step cannot be read from one load; give {option('step')}, about the standard "
            f"deviation of the limit, such as {0.05 * loads[0]:.2g}"
        )
    if not equal:
        return float(changes[0])
    usual = np.quantile(changes, 0.5, method="lower")
    return float(changes[np.abs(changes / usual - 1) < 0.5].mean())


def _outliers(points: Points, counted: Flags, step: float) -> Flags:
    """True for a run-out far below, or a failure far above, all other tests."""
    loads = points.loads[counted]
    if not (len(loads) > 4 and points.failed[counted].any() and points.ran_out[counted].any()):
        return np.zeros(len(points), bool)
    low, high = np.sort(loads)[[1, -2]]
    far = max(_OUTLIER_STEPS * step, high - low)
    above, below = points.loads > high + far, counted & (points.loads < low - far)
    outliers: Flags = np.where(points.failed, above, below)
    return outliers


def _test_numbers(chosen: Flags) -> str:
    return "test " + ", ".join(str(number + 1) for number in np.flatnonzero(chosen)[:10])


def _dixon_mood_warnings(dm: DixonMood | None, tests: int, off: Ints, step: float) -> list[str]:
    if not dm:
        return [
            f"in the order given, the tests do not go up and down by {step:.4g}, so the Dixon-Mood "
            "formulas do not hold; the result is the likelihood estimate"
        ]
    warnings = [f"test {off[0] + 1} does not follow the up-and-down rule"] if len(off) else []
    if not dm.valid:
        warnings.append(
            f"(NB − A²)/N² is {dm.spread:.2f}, not above {_MIN_SPREAD}, so the formula for the "
            "standard deviation does not hold; the customary 0.53 steps are shown. To measure it, "
            "use a smaller step"
        )
    elif dm.std > 2 * step:
        warnings.append("the step is under half the scatter, so the first load affects the mean")
    if tests < 15:
        warnings.append(f"only {tests} tests: a mean needs about 15, a standard deviation about 30")
    return warnings


def _next_load(
    rule: Rule,
    loads: Floats,
    failed: Flags,
    step: float,
    unbroken: int,
    posterior: Posterior,
    confidence: float,
) -> tuple[float | None, str]:
    last, sign = float(loads[-1]), -1 if failed[-1] else 1
    if rule == "adaptive":
        return posterior.best_load(), "the most informative load within 15 % of the tested loads"
    if rule == "shrinking":
        reversals = int(np.count_nonzero(np.diff(failed)))
        return last + sign * step * 3 / (3 + reversals), f"the step after {reversals} reversal(s)"
    if failed[-1]:
        return last - step, "one step down after a failure"
    if rule == "classic":
        return last + step, "one step up after a run-out"
    if (failed & (loads < last + _STEP_TOLERANCE * step)).any():
        return float(loads[failed].min()) - step, "one step below the lowest failure"
    runouts = int(np.count_nonzero(np.abs(loads - last) < _STEP_TOLERANCE * step))
    if runouts < unbroken:
        return last, f"this load has {runouts} of the {unbroken} run-outs that are needed"
    probability = 1 - math.pow(1 - confidence, 1 / runouts)
    return None, (
        f"{runouts} specimens ran out at {last:.4g}; with {100 * confidence:g} % confidence, the "
        f"failure probability at that load is under {100 * probability:.0f} %"
    )
