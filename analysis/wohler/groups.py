"""Whether two groups of specimens differ."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr

from analysis.wohler.points import Points, level_numbers
from analysis.wohler.regression import regress
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError


@dataclass(frozen=True)
class Difference:
    """The ratios are of the second group over the first, on parallel lines.

    The likelihood ratio sets a line for each group against one for both; it uses the run-outs.
    Student's t is of the failures alone, moved along their common slope to one load.
    """

    life_ratio: float
    strength_ratio: float | None
    likelihood_ratio: float
    likelihood_p: float
    t: float
    t_freedom: int
    t_p: float


def compare_groups(first: Points, second: Points) -> Difference:
    """Both have the same scatter. Where one has failed at a single load, also the same slope."""
    for group in (first, second):
        group.require(2, 1, "both groups")
    both, member = first + second, np.repeat([0.0, 1.0], [len(first), len(second)])
    x, y = np.log(both.loads / both.loads[both.failed].mean()), np.log(both.cycles)
    spans = [level_numbers(each.loads[each.failed]).max() > 0 for each in (first, second, both)]
    if spans[2] and not any(spans[:2]):
        raise InputError(
            "each group failed at one load, and not at the same; test one at the other's"
        )
    same = np.column_stack([np.ones(len(x)), *[x] * bool(spans[2])])
    parallel = np.column_stack([same, member])
    apart = np.column_stack([parallel, *[member * x] * all(spans)])
    if (freedom := both.failures - apart.shape[1]) < 1:
        raise InputError(f"a comparison needs {1 - freedom} more failure(s)")
    used = both.failed if not spans[2] else np.ones(len(x), bool)
    used = used | (np.abs(x) < 0.02)  # without a slope, a run-out at another load says nothing
    one, shifted, two = (
        regress(c[used], y[used], both.censored[used]) for c in (same, parallel, apart)
    )
    if not two.scale:
        raise InputError("the lives have no scatter, so a difference cannot be tested")
    ratio, more = (
        max(2 * (two.log_likelihood - one.log_likelihood), 0),
        apart.shape[1] - same.shape[1],
    )
    # As an F, which is exact without run-outs; χ² would find too many differences.
    chance = float(
        fdtrc(more, freedom, math.expm1(min(ratio / both.failures, 700)) * freedom / more)
    )
    shift, slope = shifted.coefficients[-1], -shifted.coefficients[1] if spans[2] else 0.0
    strength = math.exp(shift / slope) if slope > 0.1 else None
    return Difference(
        math.exp(shift), strength, ratio, chance, *_student(parallel[both.failed], y[both.failed])
    )


def _student(columns: Floats, y: Floats) -> tuple[float, int, float]:
    """The t of the last coefficient, its degrees of freedom and its two-sided p-value."""
    inverse, freedom = np.linalg.inv(columns.T @ columns), len(y) - columns.shape[1]
    coefficients = inverse @ columns.T @ y
    variance = np.sum((y - columns @ coefficients) ** 2) / freedom
    t = float(coefficients[-1] / math.sqrt(max(variance * inverse[-1, -1], 1e-300)))
    return t, freedom, float(2 * stdtr(freedom, -abs(t)))
