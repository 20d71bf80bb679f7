"""The test of the straight line, the finite-life slope, and the model that replaces the line."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analysis import fit_basquin, fit_wohler
from analysis.wohler.design_curve import fit_parameters
from analysis.wohler.finite_life import finite_life
from analysis.wohler.fit import Fit
from analysis.wohler.linearity import find_bend
from analysis.wohler.points import Points
from analysis.wohler.random_limit import RandomLimit
from tests.helpers.support import make_bench

SLOPE, RUNOUT = 6, 2e7


def lives_on_the_line(loads, seed=0, scatter=0.06):
    noise = np.random.default_rng(seed).normal(0, scatter, len(loads))
    return 8e5 * (np.asarray(loads) / 600) ** -SLOPE * 10**noise


def table_with(late):
    """Nine failures on the line, and more tests as (load, cycles)."""
    loads = np.repeat([900, 750, 620], 3)
    rows = [*zip(loads, lives_on_the_line(loads), strict=True), *late]
    table = pd.DataFrame(rows, columns=["stress (MPa)", "cycles"])
    return table.assign(runout=table["cycles"] >= RUNOUT)


def points_of(table):
    return Points.of(*(table[name] for name in table))


LATE = table_with([(560, 3e6), (560, 9e6), (560, RUNOUT), (540, 1.6e7), *[(520, RUNOUT)] * 2])


def test_with_three_levels_it_is_the_lack_of_fit_test_of_the_textbook():
    loads = np.repeat([900, 750, 620], 4)
    lives = lives_on_the_line(loads) * np.where(loads == 620, 1.3, 1)
    y = np.log(lives)
    total, pure = np.polyfit(np.log(loads), y, 1, full=True)[1][0], 4 * y.reshape(3, 4).var(1).sum()
    bend = find_bend(Points.of(loads, lives))
    assert bend.p == pytest.approx(stats.f.sf((total - pure) / (pure / 9), 1, 9))
    assert (bend.load, bend.at_long_lives) == (750, True)


def test_the_search_for_the_bend_does_not_raise_the_rate_of_false_alarms():
    loads = np.geomspace(900, 600, 9)
    p = [find_bend(Points.of(loads, lives_on_the_line(loads, seed))).p for seed in range(200)]
    assert 0.12 < np.mean(np.array(p) < 0.2) < 0.27


@settings(max_examples=8)
@given(st.floats(1e-3, 1e3), st.floats(1e-2, 1e2), st.permutations(range(len(LATE))))
def test_units_and_order_change_nothing(load_unit, cycle_unit, order):
    points = points_of(LATE.iloc[order])
    scaled = Points.of(points.loads * load_unit, points.cycles * cycle_unit, points.censored)
    assert find_bend(scaled).p == pytest.approx(find_bend(points_of(LATE)).p, rel=1e-5)


def test_late_failures_give_the_finite_life_slope_and_a_curve(cli):
    LATE.to_csv("t.csv", index=False)
    fit = cli("wohler", "t.csv", "--json", "--save", "c.toml").json
    gradient, intercept = np.polyfit(*np.log10(LATE.iloc[:9, :2].to_numpy().T), 1)
    assert (fit["slope"], fit["intercept"]) == pytest.approx((-gradient, intercept))
    assert fit["bounds"]["slope"][0] < SLOPE < fit["bounds"]["slope"][1]
    assert fit["model"] in ("stromeyer", "random-limit")
    assert 480 < fit["endurance_limit"] < 560
    assert fit["line_check"]["slope"] > 1.5 * SLOPE
    assert "rejects a straight line" in fit["warnings"][0]
    assert "Basquin" not in Path("c.toml").read_text(encoding="utf-8")


@pytest.mark.usefixtures("figures_not_rendered")
def test_the_terminal_and_the_report_lead_with_the_finite_life_line(cli):
    LATE.drop(index=[9, 10]).to_csv("t.csv", index=False)
    shown = cli("wohler", "t.csv", "--model", "basquin", "--report", "r.html").out
    for text in (shown, Path("r.html").read_text(encoding="utf-8")):
        assert text.index("The finite-life line") < text.index("by maximum likelihood")
        assert "rejects a straight line" in text


@pytest.mark.parametrize("model", ["basquin", "weibull", "knee"])
def test_a_line_that_is_asked_for_is_kept_and_all_from_it_is_marked(model):
    fit = fit_wohler(LATE, model, bench=make_bench())
    assert (fit.model, fit.line_check.replaced) == (model, False)
    assert fit.slope > 1.25 * SLOPE
    assert "an ISO strength or a saved curve from this line may be" in fit.warnings[0]
    assert fit.sn_curve().source.endswith("does not fit the specimens")


def test_fit_basquin_warns_too():
    fit = fit_basquin(*(LATE[name] for name in LATE))
    kind = {"measure": "maximum", "stress_ratio": 0, "reference": "nominal"}
    assert "the finite-life slope is" in fit.warnings[0]
    assert "does not fit" in fit.curve(knee_cycles=3e6, failure_probability=0.5, **kind).source


def test_run_outs_beside_failures_on_the_line_give_a_knee():
    table = table_with([(560, 1.2e6), (560, RUNOUT), (540, 1.5e6), (540, RUNOUT), (620, RUNOUT)])
    curves = fit_parameters(points_of(table), None, 0.01, 0.9)
    assert curves.fit.model.name == "knee"
    assert curves.parameters["slope"] == pytest.approx(SLOPE, rel=0.05)
    assert curves.parameters == curves.fit.parameters


def test_short_lives_at_the_highest_load_are_left_out_of_the_finite_life_line():
    line = finite_life(points_of(table_with([(1000, 2e3), (1000, 3e3)])), 0.9)
    assert (line.lowest_load, line.highest_load, line.failures) == (620, 900, 9)


@pytest.mark.parametrize(("scatter", "uncertain"), [(0.05, False), (0.4, True)])
def test_a_straight_line_stays_and_says_if_its_slope_is_uncertain(scatter, uncertain):
    loads = np.repeat([900, 800, 700, 620], 4)
    curves = fit_parameters(Points.of(loads, lives_on_the_line(loads, 1, scatter)), None, 0.01, 0.9)
    assert (curves.fit.model.name, curves.line_check.rejected) == ("basquin", False)
    assert ["more than 25 % off" in text for text in curves.warnings] == [True] * uncertain


def test_two_levels_allow_no_test():
    loads = [900, 900, 700, 700]
    check = fit_basquin(loads, lives_on_the_line(loads)).line_check
    assert (check.p, check.rejected) == (None, False)


def test_an_infinite_load_has_no_life():
    theta = np.array([10, 0.5, -1, -0.2, -3])
    assert Fit(RandomLimit(points_of(LATE)), theta).cycles_at(math.inf) == 0
