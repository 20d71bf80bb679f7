"""The staircase: its endurance limit, and the load of the next test."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.staircase.bayesian import Posterior
from analysis.wohler.points import SAME_LEVEL, Points
from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.errors import InputError

Rule = Literal["classic", "shrinking", "unbroken", "adaptive"]
MOST_TESTS = 1000
_OFF_LEVEL, _LEAST_SPREAD, _STRAY_STEPS = 0.25, 0.3, 3


@dataclass(frozen=True)
class DixonMood:
    """`spread` is their (NB − A²)/N². Up to 0.3 the deviation is only the customary 0.53 steps."""

    mean: float
    std: float
    spread: float
    of_failures: bool
    events: int

    @property
    def valid(self) -> bool:
        """Whether the formula for the deviation holds."""
        return self.spread > _LEAST_SPREAD


@dataclass(frozen=True)
class Estimate:
    """From the likelihood of all results; `bounds` are those of the mean."""

    mean: float
    std: float
    bounds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Staircase:
    """`counted` marks the tests that count. Without a `next_load` the rule is fulfilled."""

    points: Points
    counted: Flags
    step: float
    rule: Rule
    confidence: float
    dixon_mood: DixonMood | None
    likelihood: Estimate | None
    next_load: float | None
    advice: str
    warnings: tuple[str, ...]

    @property
    def result(self) -> DixonMood | Estimate | None:
        """Dixon and Mood's, where the tests followed their rule."""
        return (self.dixon_mood if self.rule == "classic" else None) or self.likelihood


def dixon_mood(loads: Floats, failed: Flags, step: float) -> DixonMood | None:
    """From the rarer outcome; None unless both occurred and its loads are whole steps apart."""
    of_failures = bool(np.count_nonzero(failed) <= np.count_nonzero(~failed))
    events = loads[failed == of_failures]
    if not len(events):
        return None
    levels = (events - events[np.abs(events - np.median(events)).argmin()]) / step
    if np.abs(levels - np.rint(levels)).max() > _OFF_LEVEL:
        return None
    spread = float(np.rint(levels).var())
    std = step * (1.62 * (spread + 0.029) if spread > _LEAST_SPREAD else 0.53)
    mean = float(events.mean()) + (-step if of_failures else step) / 2
    return DixonMood(mean, std, spread, of_failures, len(events))


def staircase(
    points: Points,
    rule: Rule = "classic",
    step: float | None = None,
    unbroken: int = 3,
    confidence: float = 0.9,
) -> Staircase:
    """The points are in the order of testing. `step` is the first one, if the steps vary."""
    if len(points) > MOST_TESTS:
        raise InputError(f"a staircase has up to {MOST_TESTS} tests")
    counted, warnings = ~points.cut_short, []
    if not counted.any():
        raise InputError("no test has failed or run out yet; repeat the last load")
    if step is not None and not 1e-3 <= step / points.loads[0] <= 0.5:
        raise InputError(f"a step of {step:g} must be from 0.1 to 50 % of the first load")
    # Where only one load has a result yet, a test that awaits its own still shows the step.
    one_load = np.ptp(points.loads[counted]) <= SAME_LEVEL * points.loads[counted].max()
    step = step or _step_of(points.loads[counted | one_load], equal=rule in ("classic", "unbroken"))
    if points.cut_short.any():
        warnings.append(f"{_tests(points.cut_short)} ended early, and can count neither way")
    if (stray := _strays(points, counted, step)).any():
        warnings.append(f"{_tests(stray)} lay far from all others, and would say nothing")
    counted &= ~stray
    loads, failed = points.loads[counted], points.failed[counted]
    guess = float(loads[0] if rule == "adaptive" else np.median(loads))
    posterior, likelihood = Posterior(loads, failed, guess, step), None
    if failed.any() and not failed.all():
        low, high = (posterior.limit((1 + side * confidence) / 2) for side in (-1, 1))
        likelihood = Estimate(posterior.limit(), posterior.std, (low, high))
    else:
        warnings.append(
            f"a limit needs a {'run-out' if failed.all() else 'failure'}; test the next load"
        )
    astray = np.abs(np.diff(loads) - np.where(failed[:-1], -step, step)) > 2 * _OFF_LEVEL * step
    classic = (
        dixon_mood(loads, failed, step) if np.count_nonzero(astray) <= 0.2 * len(loads) else None
    )
    if rule == "classic" and likelihood:
        warnings += _dixon_mood_doubts(
            classic, len(loads), np.flatnonzero(counted)[1:][astray], step
        )
    next_load, advice = _next(rule, loads, failed, step, unbroken, posterior, confidence)
    if next_load is not None and next_load <= 0:
        raise InputError(f"a step of {step:g} leads below zero; give a smaller --step")
    return Staircase(
        points,
        counted,
        step,
        rule,
        confidence,
        classic,
        likelihood,
        next_load,
        advice,
        tuple(warnings),
    )


def _step_of(loads: Floats, *, equal: bool) -> float:
    changes = np.abs(np.diff(loads))
    if not len(changes := changes[changes > SAME_LEVEL * loads[1:]]):
        raise InputError(
            "one load does not show the step; give --step, about the scatter of the limit, such as"
            f" {0.05 * loads[0]:.2g}"
        )
    if not equal:
        return float(changes[0])
    usual = np.quantile(changes, 0.5, method="lower")
    return float(changes[np.abs(changes / usual - 1) < 0.5].mean())


def _strays(points: Points, counted: Flags, step: float) -> Flags:
    """A run-out far below, or a failure far above, the others, from which no step led on."""
    stray, loads = np.zeros(len(points), bool), points.loads[counted]
    if len(loads) > 4 and points.failed[counted].any() and points.ran_out[counted].any():
        low, high = np.sort(loads)[[1, -2]]
        far = max(_STRAY_STEPS * step, high - low)
        stray = points.ran_out & (points.loads < low - far) | points.failed & (
            points.loads > high + far
        )
    return stray


def _tests(chosen: Flags) -> str:
    return "test " + ", ".join(str(number + 1) for number in np.flatnonzero(chosen)[:10])


def _dixon_mood_doubts(found: DixonMood | None, tests: int, astray: Ints, step: float) -> list[str]:
    if not found:
        return [
            f"the tests do not go up and down by {step:.4g} in the order given, so Dixon and Mood's"
            " formulas do not hold; the likelihood does"
        ]
    doubts = [f"test {astray[0] + 1} does not follow the up-and-down rule"] if len(astray) else []
    if not found.valid:
        doubts.append(
            f"(NB − A²)/N² is {found.spread:.2f}, not above {_LEAST_SPREAD}, so the formula for the"
            " deviation does not hold; the customary 0.53 steps stand in, and a smaller step would"
            " tell"
        )
    elif found.std > 2 * step:
        doubts.append("the step is under half the deviation, so the mean depends on the first load")
    if tests < 15:
        doubts.append(f"{tests} tests are few: a mean takes about 15, and a deviation about 30")
    return doubts


def _next(
    rule: Rule,
    loads: Floats,
    failed: Flags,
    step: float,
    unbroken: int,
    posterior: Posterior,
    confidence: float,
) -> tuple[float | None, str]:
    last, way = float(loads[-1]), -1 if failed[-1] else 1
    if rule == "adaptive":
        return posterior.best_load(), "where a test tells most, within 15 % of the tested loads"
    if rule == "shrinking":
        turns = int(np.count_nonzero(np.diff(failed)))
        return last + way * step * 3 / (3 + turns), f"the step shrinks with its {turns} reversal(s)"
    if rule == "classic" or failed[-1]:
        return last + way * step, "a step down after a failure" if failed[
            -1
        ] else "a step up after a run-out"
    if (failed & (loads < last + _OFF_LEVEL * step)).any():
        return float(loads[failed].min()) - step, "a step below the lowest failure"
    lasted = int(np.count_nonzero(np.abs(loads - last) < _OFF_LEVEL * step))
    if lasted < unbroken:
        return last, f"{lasted} of {unbroken} are unbroken at this load"
    share = 1 - math.pow(1 - confidence, 1 / lasted)
    return None, (
        f"{lasted} are unbroken at {last:.4g}; with {100 * confidence:g} % confidence, under "
        f"{100 * share:.0f} % fail there"
    )
