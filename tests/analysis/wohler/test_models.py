import math

import numpy as np
import pytest
from scipy import optimize, stats

from analysis.wohler.design_curve import (
    MODELS,
    conservative_line,
    fit_curves,
    fit_parameters,
    rank_models_by_aic,
)
from analysis.wohler.fit import Fit
from analysis.wohler.groups import compare_groups
from analysis.wohler.least_squares import least_squares
from analysis.wohler.points import Points
from bench_config import InputError
from tests.helpers.support import shared


def published(name):
    return Points.of(*np.loadtxt(shared(f"data/sn/{name}.csv"), delimiter=",", skiprows=1).T)


def fitted(model, points):
    return Fit.of(MODELS[model](points))


def campaign(seed, count=15, runout=np.inf, life=1.0):
    loads = np.resize(np.geomspace(400, 600, 5), count)
    noise = np.random.default_rng(seed).standard_normal(count)
    lives = life * 1e7 * (loads / 400) ** -8 * 10 ** (0.2 * noise)
    return Points.of(loads, np.minimum(lives, runout), lives > runout)


@pytest.mark.parametrize(
    ("name", "expected"),
    [  # Pascual and Meeker 1999
        ("laminate_panel", (30.272, -5.100, 0.289, 5.366, 0.031, -86.221)),
        ("concrete", (-9.370, -8.346, 0.295, -0.634, 0.033, -72.883)),
    ],
)
def test_the_published_random_limits(name, expected):
    fit = fitted("random-limit", published(name))
    found = [*(fit.parameters[key] for key in ("b0", "b1", "sigma", "mu", "s")), fit.log_likelihood]
    assert found == pytest.approx(expected, abs=5e-4)
    assert rank_models_by_aic(published(name))[0]["model"] == "random-limit"


def test_pylifes_probit_and_slope():
    points = published("pylife_40")
    values = fitted("probit", points).parameters
    assert values["endurance_limit"] == pytest.approx(333.571, abs=5e-4)
    assert values["scatter_ratio"] == pytest.approx(1.17126, abs=5e-6)
    assert least_squares(points).slope == pytest.approx(9.88043, abs=5e-6)
    with pytest.raises(InputError, match="only 500 has both outcomes; test at 485 and 515"):
        fitted("probit", published("pylife_12"))


@pytest.mark.parametrize("model", MODELS)
def test_a_very_low_runout_changes_no_model(model):
    points = published("pylife_40")
    alone, both = (fitted(model, p) for p in (points, points + Points.of([50], [1e7], [1])))
    assert both.parameters == pytest.approx(alone.parameters, rel=2e-3)
    design = alone.design_load(1e7, 0.1, 0.9)
    assert design
    assert both.design_load(1e7, 0.1, 0.9) == pytest.approx(design, rel=2e-3)


def test_least_squares_against_scipy_and_an_analysis_of_variance():
    points = campaign(1)
    x, y, line = np.log10(points.loads), np.log10(points.cycles), least_squares(points)
    peer = stats.linregress(x, y)
    assert (line.intercept, -line.slope) == pytest.approx((peer.intercept, peer.slope))
    assert np.ptp(line.slope_bounds) == pytest.approx(2 * 1.770933 * peer.stderr)
    pure = sum(3 * y[level::5].var() for level in range(5))
    assert line.linearity_f == pytest.approx((13 * line.scatter**2 - pure) / 3 / (pure / 10))
    load, low, median, high = least_squares(points, 0.95).band[1].values()
    assert load == pytest.approx(10 ** x.mean())
    reach = line.scatter * math.sqrt(2 * 3.8056 / 15)  # F(2, 13) is 3.8056 at 95 %
    assert np.log10([low / median, high / median]) == pytest.approx([-reach, reach], rel=1e-4)
    assert (
        "rejects a straight line"
        in fit_curves(published("concrete"), "basquin", 0.1, 0.9).warnings[0]
    )


@pytest.mark.parametrize("seed", range(4))
def test_without_runouts_the_bounds_are_the_exact_ones(seed):
    points = campaign(seed)
    fit, line = fitted("basquin", points), least_squares(points)
    assert fit.bounds(fit.model.quantities()["slope"], 0.9) == pytest.approx(
        line.slope_bounds, rel=1e-4
    )
    # The one-sided tolerance factor of the noncentral t, at the load found for 1e6 cycles.
    load, x = fit.design_load(1e6, 0.01, 0.9), np.log10(points.loads)
    error = math.sqrt((1 + (math.log10(load) - x.mean()) ** 2 / x.var()) / 15)
    factor = stats.nct.ppf(0.9, 13, 2.32635 / error) * error
    assert (line.intercept - line.slope * math.log10(load) - 6) / line.scatter == pytest.approx(
        factor, rel=0.025
    )


def test_with_runouts_the_bounds_still_cover():
    fits = [fitted("basquin", campaign(seed, runout=7e6)) for seed in range(250)]
    bounds = np.array([fit.bounds(fit.model.quantities()["slope"], 0.9) for fit in fits])
    assert np.mean((bounds[:, 0] < 8) & (bounds[:, 1] > 8)) == pytest.approx(0.9, abs=0.04)


def test_weibull_against_scipys_distribution():
    points = campaign(3, 30, 7e6)

    def misfit(p):
        distribution = stats.weibull_min(p[2], scale=np.exp(p[0]) * (points.loads / 500) ** -p[1])
        return -np.where(
            points.censored, distribution.logsf(points.cycles), distribution.logpdf(points.cycles)
        ).sum()

    level, slope, shape = optimize.minimize(misfit, [14, 8, 2], method="Nelder-Mead", tol=1e-8).x
    fit = fitted("weibull", points)
    assert (fit.parameters["slope"], fit.parameters["shape"]) == pytest.approx(
        (slope, shape), rel=1e-5
    )
    assert fit.load_at(
        stats.weibull_min(shape, scale=np.exp(level)).ppf(0.1), 0.1
    ) == pytest.approx(500)


@pytest.mark.parametrize("model", ["knee", "stromeyer", "random-limit"])
def test_a_known_curve_is_recovered_with_its_quantiles(model):
    random, loads = np.random.default_rng(5), np.resize([280, 295, 310, 330, 380, 450, 550], 420)

    def lives(loads):
        limits = 300 * np.exp(0.04 * (model != "stromeyer") * random.standard_normal(len(loads)))
        excess = np.maximum(loads - limits, 1e-9)
        median = 1e6 * (loads / 300) ** -7 if model == "knee" else 2e9 * excess**-2
        return np.where(
            loads > limits, median * np.exp(0.3 * random.standard_normal(len(loads))), np.inf
        )

    found = lives(loads)
    curves = fit_parameters(Points.of(loads, np.minimum(found, 1e8), found > 1e8), model, 0.1, 0.99)
    low, high = curves.bounds["endurance_limit"]
    assert 290 < low < 300 < high < 310
    for cycles in (1e5, 1e6, 1e7, 1e8):
        fraction = np.mean(lives(np.full(100_000, curves.fit.load_at(cycles, 0.1))) < cycles)
        assert fraction == pytest.approx(0.1, abs=0.05)
    load, cycles, slope, _ = conservative_line(curves)
    for life in np.geomspace(found.min(), min(cycles, found[found < 1e8].max()), 9):
        assert load * (cycles / life) ** (1 / slope) < 1.001 * curves.fit.load_at(life, 0.1)


def test_the_probits_bounds_lie_where_a_grid_finds_them():
    fit = fitted("probit", published("pylife_40"))
    points, freedom = fit.model.points, fit.model.degrees_of_freedom
    limits, spreads = np.linspace(310, 360, 501), np.geomspace(0.01, 0.5, 300)
    above = np.log(points.loads / limits[:, None, None]) / spreads[:, None]
    profile = stats.norm.logcdf(np.where(points.failed, above, -above)).sum(axis=2).max(axis=1)
    inside = limits[
        profile
        > profile.max() - freedom / 2 * math.log1p(stats.t.ppf(0.95, freedom) ** 2 / freedom)
    ]
    assert fit.load_bounds(1, 0.5, 0.9) == pytest.approx(inside[[0, -1]], abs=0.11)


@pytest.mark.parametrize(
    ("model", "points", "advice"),
    [
        ("knee", campaign(0), "needs a run-out near the lowest failure; test at about 368"),
        ("probit", campaign(0), "there is no run-out, so test at about 360"),
        ("random-limit", campaign(0, 6), "test 2 more to failure"),
        (
            "stromeyer",
            campaign(0)[campaign(0).loads < 450],
            "at 400 and 442.7; .* one at another load",
        ),
        ("stromeyer", Points.of(range(2, 9), [90, 85, 70, 55, 30, 15, 4]), "do not bend"),
        ("probit", Points.of([1, 1, 2, 2, 2], [9] * 5, [0, 0, 1, 1, 0]), "does not rise"),
    ],
)
def test_an_error_names_the_missing_test(model, points, advice):
    with pytest.raises(InputError, match=advice):
        fitted(model, points)


def test_two_groups_at_one_load_are_students_test():
    first, second = ([2e5, 3e5, 2.6e5, 4e5], [5e5, 3.9e5, 8e5])
    found = compare_groups(Points.of([500] * 4, first), Points.of([500] * 3, second))
    peer = stats.ttest_ind(np.log(second), np.log(first))
    assert (found.t, found.t_p, found.likelihood_p) == pytest.approx(
        (peer.statistic, peer.pvalue, peer.pvalue)
    )


def test_a_known_gain_is_found_and_equal_groups_differ_one_time_in_twenty():
    found = compare_groups(campaign(1, 60, 2e7), campaign(2, 60, 2e7, life=1.1**8))
    assert found.strength_ratio == pytest.approx(1.1, abs=0.015)
    assert max(found.likelihood_p, found.t_p) < 1e-6
    equal = [compare_groups(campaign(s, 10, 9e6), campaign(s + 1000, 10, 9e6)) for s in range(600)]
    assert 0.02 < np.mean([each.likelihood_p < 0.05 for each in equal]) < 0.07
