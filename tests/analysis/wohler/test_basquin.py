import numpy as np
import pytest
from scipy import optimize, stats

from analysis import fit_basquin
from bench_config import InputError
from tests.helpers.support import shared

# Dimitrov et al. 2007, from Maifi 2012, table VI.2.
DIMITROV = ([1100, 1000, 900, 800, 700, 600], [8e4, 12e4, 20e4, 28e4, 39e4, 66e4])


def test_the_laminate_panels():
    fit = fit_basquin(
        *np.loadtxt(shared("data/sn/laminate_panel.csv"), delimiter=",", skiprows=1).T
    )
    assert (fit.intercept, fit.slope) == pytest.approx((46.1508, 16.0508), abs=5e-5)
    assert fit.scatter == pytest.approx(0.226931, abs=5e-7)


def test_without_runouts_the_line_is_that_of_least_squares():
    fit = fit_basquin(*DIMITROV)
    assert (fit.intercept, fit.slope) == pytest.approx((15.2621, 3.39182), abs=5e-5)
    assert fit.scatter * np.sqrt(6 / 4) == pytest.approx(0.04259, abs=5e-6)
    assert "18 % too small" in fit.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_heavy_censoring_against_a_general_optimiser(seed):
    random = np.random.default_rng(seed)
    x = np.log10(np.repeat([300, 350, 400, 500], 6))
    y = np.minimum(27 - 8 * x + 0.3 * random.standard_normal(24), 6.5)
    out = y == 6.5

    def misfit(p):
        law = stats.norm(p[0] - p[1] * (x - 2.6), abs(p[2]))
        return -np.where(out, law.logsf(y), law.logpdf(y)).sum()

    best = optimize.minimize(misfit, [6, 8, 0.3], method="Nelder-Mead", tol=1e-7).x
    fit = fit_basquin(10**x, 10**y, out)
    assert (fit.intercept - 2.6 * fit.slope, fit.slope, fit.scatter) == pytest.approx(
        best, rel=1e-4
    )


def test_a_very_low_runout_does_not_change_the_fit():
    fit = fit_basquin([*DIMITROV[0], 50], [*DIMITROV[1], 1e7], [0] * 6 + [1])
    assert fit.slope == pytest.approx(3.39182, abs=5e-5)


def test_points_on_a_line_have_no_scatter():
    fit = fit_basquin([100, 200, 400], [1e6, 1e6 / 32, 1e6 / 1024])
    assert (fit.slope, fit.scatter, fit.load_at(1e6, 0.1)) == pytest.approx((5, 0, 100))


def test_a_fit_becomes_a_curve_at_any_probability():
    fit = fit_basquin(*DIMITROV)
    curve = fit.curve(
        knee_cycles=5e7,
        failure_probability=0.1,
        measure="maximum",
        stress_ratio=0,
        reference="nominal",
    )
    expected = 10 ** (15.2621 - 3.39182 * 3 - 1.28155 * 0.034775)
    assert 1 / curve.damage_per_cycle(1000, "original") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([3, 2, 1], [1, 2, 3], [0, 0, 1]), "test 1 more"),
        (([2, 2, 2, 1], [5, 6, 7, 99], [0, 0, 0, 1]), "another load"),
        (([1, 2, 3], [10, 25, 30]), "does not fall"),
        (([1, 2, 0], [3, 2, 1]), "positive"),
        (([1, 2, 3], [3, 2]), "same length"),
    ],
)
def test_errors_name_the_missing_data(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fit_basquin(*arguments)
