"""fit_wohler, evaluate_staircase and fit_paris, as they are used in a notebook."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import evaluate_staircase, fit_basquin, fit_paris, fit_wohler
from bench_config import InputError
from gearbench.presentation.campaign.figures import figures_of
from tests.helpers.support import make_bench, shared

# Dimitrov et al. 2007, from Maifi 2012, table VI.2, and one run-out far below them.
LOADS, CYCLES = [1100, 1000, 900, 800, 700, 600, 50], [8e4, 12e4, 20e4, 28e4, 39e4, 66e4, 1e7]
TABLE = pd.DataFrame({"load": LOADS, "cycles": CYCLES, "runout": [False] * 6 + [True]})
PANEL = {"panel": "centre", "width_mm": 152.4, "stress_range_mpa": 48.28}


def assert_same(value, expected):
    """A result's attribute against its JSON, in which NaN is null."""
    if isinstance(expected, dict):
        for key, each in expected.items():
            assert_same(value[key] if isinstance(value, dict) else getattr(value, key), each)
    elif isinstance(expected, list):
        for own, each in zip(value, expected, strict=True):
            assert_same(own, each)
    else:
        assert value == expected or (expected is None and np.isnan(value))


def test_every_json_key_is_an_attribute_with_the_same_value(cli):
    lives, stairs = shared("data/sn/pylife_12.csv"), shared("data/sn/staircase_s34mnv.csv")
    assert_same(fit_wohler(str(lives)), cli("wohler", lives, "--json").json)
    assert_same(evaluate_staircase(pd.read_csv(stairs)), cli("staircase", stairs, "--json").json)
    cracks, panel = shared("data/crack/virkler.csv"), "--panel centre --width 152.4"
    keys = cli("crack", cracks, *panel.split(), "--stress-range", 48.28, "--json").json
    assert_same(fit_paris(pd.read_csv(cracks), **PANEL), keys)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        [TABLE[:3], TABLE[3:]],
        TABLE.set_index("load"),
        TABLE.rename_axis("position").sample(frac=1, random_state=0),
        TABLE.convert_dtypes(),
        TABLE.reindex(range(9)),
        TABLE.assign(runout=[np.nan] * 6 + [1.0]),
        TABLE.assign(runout=pd.Categorical(["Bruch"] * 6 + ["DL"])),
        TABLE[["load", "cycles"]].assign(fracture=~TABLE["runout"]),
        pd.DataFrame({"S (MPa)": [f"{s},0" for s in LOADS], "N": [*CYCLES[:6], ">1e7"]}),
    ],
)
def test_the_usual_forms_of_a_dataframe(table):
    fit = fit_wohler(table)
    assert (fit.intercept, fit.slope) == pytest.approx((15.2621, 3.39182), abs=5e-5)
    assert (fit.failures, fit.runouts) == (6, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_wohler(TABLE.replace(900, np.nan)), "row 2, column load: is empty"),
        (lambda: fit_wohler(TABLE.set_axis([*"abcdefg"]).replace(50, -5)), "row 'g', column load"),
        (lambda: fit_wohler(TABLE.assign(runout=[0] * 6 + [np.nan])), "row 6, column runout"),
        (lambda: fit_wohler(TABLE.assign(load="1,100")), "unclear decimal mark.* decimal="),
        (lambda: fit_wohler(TABLE.rename(columns={"load": "x"})), "its columns are x, cycles"),
        (lambda: fit_wohler(TABLE[:0]), "has no rows"),
        (lambda: fit_wohler({"load": LOADS}), "table must be a DataFrame or a path"),
        (lambda: fit_wohler([]), "table must be a DataFrame or a path"),
        (lambda: fit_wohler(TABLE, "random_limit"), "model is .* did you mean random-limit"),
        (lambda: fit_wohler(TABLE, confidence=90), "confidence is 90"),
        (lambda: fit_wohler(TABLE, pulsator=True), "give bench="),
        (lambda: fit_wohler(TABLE, factors={"teeth": 0}), "teeth in factors is 0"),
        (lambda: fit_wohler(TABLE, factors=pd.Series({"teeth": 1})), "factors must be a dict"),
        (lambda: fit_wohler(TABLE, pulsator="no"), "pulsator must be True or False"),
        (lambda: fit_wohler(TABLE, teeth=2.5), "teeth is 2.5; it must be a whole number"),
        (lambda: fit_wohler(TABLE["load"]), "a DataFrame or a path, not Series$"),
        (
            lambda: fit_wohler(TABLE.rename(columns={"load": "Smax"})).sn_curve(measure="range"),
            "measure is 'range', but each load is the maximum",
        ),
        (lambda: fit_basquin(LOADS, CYCLES, [False] * 6 + [pd.NA]), "runouts must be"),
        (lambda: evaluate_staircase(TABLE, unbroken=2.5), "unbroken is 2.5"),
        (lambda: fit_wohler(TABLE).load_at([1e5, 0]), "cycles must be positive"),
        (lambda: fit_basquin(LOADS[:6], CYCLES[:6]).cycles_at(800, 10), "failure_probability"),
        (lambda: fit_basquin(LOADS, CYCLES, ["no"] * 7), "runouts must be True or False"),
        (lambda: evaluate_staircase(TABLE[:1]), "give step="),
        (lambda: evaluate_staircase(TABLE, step="20"), "step='20' must be"),
        (lambda: evaluate_staircase(TABLE, "up"), "rule is 'up'"),
        (lambda: fit_paris(TABLE, panel="edge"), "width_mm=, stress_range_mpa="),
    ],
)
def test_an_error_names_the_row_or_the_argument(call, message):
    with pytest.raises(InputError, match=message) as raised:
        call()
    assert "--" not in str(raised.value)


@pytest.mark.parametrize("model", ["basquin", "weibull", "knee", "stromeyer", "random-limit"])
def test_every_model_takes_arrays_both_ways_and_gives_a_design_curve(model):
    fit = fit_wohler(shared("data/sn/pylife_40.csv"), model, probability=0.1)
    lives = np.array([[5e4, 1e5], [2e5, 3e5]])
    assert fit.cycles_at(fit.load_at(lives, 0.2), 0.2) == pytest.approx(lives, rel=1e-6)
    assert (fit.cycles_at(20.0) == np.inf) == (model not in ("basquin", "weibull"))
    table, curve = fit.to_frame(), fit.sn_curve(design=True)
    ends = table.iloc[[0, -1]]
    assert fit.design_load(ends["cycles"]) == pytest.approx(ends["design"].to_numpy(), nan_ok=True)
    assert fit.load_bounds(table["cycles"][0]) == (table["low"][0], table["high"][0])
    ratios = curve.stress_at(table["cycles"].to_numpy(), "original") / table["design"]
    assert ratios[table["cycles"] <= curve.knee_cycles].min() > 0.8
    assert 0.97 < ratios[(table["cycles"] <= curve.knee_cycles) | (model == "knee")].max() < 1.001


def test_two_dataframes_can_be_told_apart_in_the_legend():
    fit = fit_wohler(TABLE, against=TABLE.assign(cycles=2 * TABLE["cycles"]))
    labels = {text.get_text() for text in figures_of(fit)["groups"].legends[0].get_texts()}
    assert {"failure, DataFrame", "failure, second DataFrame"} <= labels


def test_a_probit_has_a_limit_and_no_lives():
    fit = fit_wohler(shared("data/sn/pylife_40.csv"), "probit")
    low, high = fit.bounds["endurance_limit"]
    assert low < fit.endurance_limit == pytest.approx(333.571, abs=5e-4)
    assert fit.endurance_limit < high
    for call in (fit.sn_curve, lambda: fit.cycles_at(400)):
        with pytest.raises(InputError, match="only the endurance limit"):
            call()
    with pytest.raises(AttributeError, match="its parameters are"):
        fit.slope  # noqa: B018


def test_fit_basquin_takes_arrays_both_ways():
    fit, loads = fit_basquin(LOADS[:6], CYCLES[:6]), np.array([700.0, 1000.0])
    lives = 10 ** (15.2621 - 3.39182 * np.log10(loads) - 1.28155 * 0.034775)
    assert fit.cycles_at(loads, 0.1) == pytest.approx(lives, rel=1e-3)
    assert fit.load_at(lives.tolist(), 0.1) == pytest.approx(loads, rel=1e-3)
    assert type(fit.load_at(1e6)) is float


def test_results_have_a_table_a_short_repr_and_figures():
    stairs = pd.DataFrame({"load": [500, 480, 500, 480], "outcome": [*"xoxo"], "<b>": 1})
    cracks = pd.read_csv(shared("data/crack/virkler.csv")).iloc[:, :4]
    groups = {"against": TABLE.assign(cycles=2 * TABLE["cycles"]), "bench": make_bench()}
    for result, rows, text, figures in (
        (fit_basquin(LOADS[:6], CYCLES[:6]), 6, "15.2621 − 3.39182", ["wohler"]),
        (fit_wohler(TABLE, **groups), 7, "6 failed, 1 ran out", ["wohler", "iso", "groups"]),
        (evaluate_staircase(stairs), 4, "mean 490, std 10.6, next load 500", ["staircase"]),
        (fit_paris(cracks, **PANEL), 3, "3 specimen(s)", ["growth"]),
    ):
        assert text in repr(copy.copy(result))
        assert len(repr(result)) < 160
        assert result._repr_html_().count("<b>") == 1
        assert (len(result.to_frame()), list(figures_of(result))) == (rows, figures)


@pytest.mark.parametrize(
    ("command", "in_details"),
    [
        ("wohler t.csv --plot p.svg", "ASTM E739"),
        ("staircase s.csv --plot p.svg", "weak prior"),
        ("crack bench.toml --torque 900 --detected 0.5", "ASSUMED"),
    ],
)
@pytest.mark.usefixtures("figures_not_rendered")
def test_the_answer_fits_one_screen(cli, bench_file, command, in_details):
    bench_file()
    TABLE.to_csv("t.csv", index=False)
    Path("s.csv").write_text("load,result\n500,x\n480,o\n500,x\n480,o\n", encoding="utf-8")
    done = cli(*command.split())
    assert sum(len(line) // 80 + 1 for line in (done.out + done.err).splitlines()) <= 24
    assert "Warning: " in done.out
    assert in_details not in done.out
    assert in_details in cli(*command.split(), "--details").out
