"""Statistical tests of whether two groups of specimens differ."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr

from analysis.wohler.points import Points, level_numbers
from analysis.wohler.regression import regress
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError


@dataclass(frozen=True)
class GroupComparison:
    """The ratios are the `second` group over the `first`, on parallel lines.

    The likelihood ratio compares one line for each group with one line for both, and uses the
    run-outs. Student's t uses only the failures, moved along their common slope to one load.
    """

    life_ratio: float
    strength_ratio: float | None
    likelihood_ratio: float
    likelihood_p: float
    t: float
    t_freedom: int
    t_p: float
    first: str = ""
    second: str = ""


def compare_groups(first: Points, second: Points) -> GroupComparison:
    """Assume equal scatter, and equal slopes too if a group has failures at only one load."""
    for group in (first, second):
        group.require(2, 1, "both groups")
    both, in_second = first + second, np.repeat([0.0, 1.0], [len(first), len(second)])
    x, y = np.log(both.loads / both.loads[both.failed].mean()), np.log(both.cycles)
    *own_slopes, has_slope = (level_numbers(p.loads[p.failed]).any() for p in (first, second, both))
    if has_slope and not any(own_slopes):
        raise InputError("each group failed at a single, different load; test both at one load")
    common = np.column_stack([np.ones(len(x)), *[x] * bool(has_slope)])
    parallel = np.column_stack([common, in_second])
    separate = np.column_stack([parallel, *[in_second * x] * all(own_slopes)])
    if (dof := both.failures - separate.shape[1]) < 1:
        raise InputError(f"a comparison needs {1 - dof} more failure(s)")
    used = has_slope | both.failed | (np.abs(x) < 0.02)  # a run-out at another load needs a slope
    one, shifted, two = (
        regress(columns[used], y[used], both.censored[used])
        for columns in (common, parallel, separate)
    )
    if not two.scale:
        raise InputError("the lives have no scatter, so a difference cannot be tested")
    ratio = max(2 * (two.log_likelihood - one.log_likelihood), 0)
    added = separate.shape[1] - common.shape[1]
    # An F-test is exact without run-outs; a χ² test would find too many differences.
    p = float(fdtrc(added, dof, math.expm1(min(ratio / both.failures, 700)) * dof / added))
    shift, slope = shifted.coefficients[-1], -shifted.coefficients[1] if has_slope else 0.0
    strength_ratio = math.exp(shift / slope) if slope > 0.1 else None
    t_test = _t_test(parallel[both.failed], y[both.failed])
    return GroupComparison(math.exp(shift), strength_ratio, ratio, p, *t_test)


def _t_test(columns: Floats, y: Floats) -> tuple[float, int, float]:
    """The t of the last coefficient, its degrees of freedom and its two-sided p-value."""
    inverse, dof = np.linalg.inv(columns.T @ columns), len(y) - columns.shape[1]
    coefficients = inverse @ columns.T @ y
    variance = np.sum((y - columns @ coefficients) ** 2) / dof
    t = float(coefficients[-1] / math.sqrt(max(variance * inverse[-1, -1], 1e-300)))
    return t, dof, float(2 * stdtr(dof, -abs(t)))
