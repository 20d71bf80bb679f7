"""The public functions of calc_core, as they are used in a notebook."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from analysis import fit_paris
from bench_config import InputError
from calc_core import finite_element_tooth, predict_crack, rate
from gearbench.presentation.rating.figures import figures_of
from tests.helpers.support import ROOT, make_bench


def assert_has_the_json_names(result, expected):
    for key, value in expected.items():
        own = result[key] if isinstance(result, dict) else getattr(result, key)
        if isinstance(value, dict):
            assert_has_the_json_names(own, value)
        elif value is None:
            assert own in (None, math.inf), key
        else:
            assert np.array_equal(own, value), key


def test_rating_and_tooth_have_the_names_of_the_json(cli, bench_file):
    path = bench_file()
    keys = cli("rate", path, "--torque", 300, "--speed", 1500, "--fe", "--json").json
    tooth = {"gauges": keys.pop("gauges")}
    for gear in ("pinion", "wheel"):
        tooth[gear] = {key: keys[gear].pop(key) for key in list(keys[gear]) if key[:3] == "fe_"}
    del keys["spectrum"], keys["assumptions"]  # the command adds those of the other calculations
    assert_has_the_json_names(rate(path, 300, 1500), keys)
    assert_has_the_json_names(finite_element_tooth(str(path), 300), tooth)


def test_a_crack_prediction_has_the_names_of_the_json(cli, bench_file):
    keys = cli("crack", bench_file(), "--torque", 900, "--gear", "wheel", "--json").json
    del keys["simulated"], keys["assumptions"], keys["load"]
    assert_has_the_json_names(predict_crack(bench_file(), 900, gear="wheel"), keys)


def test_the_tables_of_rating_and_tooth():
    """The values are those of ISO 6336 by hand, and of the independent finite-element trial."""
    rating, tooth = rate(make_bench(), 300, 1500), finite_element_tooth(make_bench(), 300)
    assert rating.to_frame().nominal_root_stress_mpa["wheel"] == pytest.approx(303.2, abs=0.05)
    assert tooth.to_frame().fe_root_stress_mpa["pinion"] == pytest.approx(296.2, rel=0.005)
    fillet, reading = tooth.pinion.to_frame(), tooth.gauges["root_1"].to_frame()
    assert list(fillet) == ["position_mm", "loaded_side_mpa", "coast_side_mpa"]
    assert fillet.coast_side_mpa.min() == pytest.approx(-352, rel=0.005)
    assert reading.strain_um_m.max() == pytest.approx(287 * 0.91 / 0.206, rel=0.005)
    for result in (rating, tooth, tooth.pinion, tooth.gauges["root_1"]):
        assert (len(repr(result)) < 120, "<table" in result._repr_html_()) == (True, True)
    assert list(figures_of(tooth)) == ["pinion_fillet", "wheel_fillet", "gauges"]


def test_the_growth_curve_ends_at_the_toughness():
    crack = predict_crack(make_bench(), 900, detected_mm=0.5)
    curve, (detected,) = crack.to_frame(), crack.detected
    assert curve.k_mpa_sqrt_m.iloc[-1] == pytest.approx(60, rel=1e-3)
    left = curve.cycles.iloc[-1] - np.interp(0.5, curve.length_mm, curve.cycles)
    assert detected == {"length_mm": 0.5, "cycles_left": pytest.approx(left, rel=1e-4)}
    assert (len(repr(crack)) < 120, "factor of ten" in crack._repr_html_()) == (True, True)
    assert len(figures_of(crack)["growth"].axes) == 2


def test_an_unlimited_life_is_shown_in_words():
    assert "unlimited cycles" in repr(predict_crack(make_bench(), 10))


@pytest.mark.parametrize("tooth", [False, True])
def test_a_paris_fit_can_be_pickled(tooth):
    table = pd.DataFrame({"length_mm": [0.2, 0.4, 0.8, 1.6], "cycles": [0, 1e4, 1.7e4, 2.2e4]})
    panel = {"panel": "edge", "width_mm": 50, "stress_range_mpa": 100}
    fit = fit_paris(table, **({"bench": make_bench(), "torque_nm": 900} if tooth else panel))
    assert pickle.loads(pickle.dumps(fit)).cycles([0.2, 1.6])[1] == pytest.approx(2.2e4, rel=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda bench: rate({}, 300, 1500), "bench must be a Bench or a file's path"),
        (lambda bench: rate("missing.toml", 300, 1500), "missing.toml"),
        (lambda bench: rate(bench, "300", 1500), "^torque_nm is '300'; it must be a number"),
        (lambda bench: rate(bench, 300, None), "^speed_rpm is None"),
        (lambda bench: rate(bench, 300, 1500, 0), "^revolutions is 0"),
        (lambda bench: finite_element_tooth(bench, -1), "^torque_nm is -1"),
        (lambda bench: predict_crack(bench, math.nan), "^torque_nm is nan"),
        (lambda bench: predict_crack(bench, 900, gear="pinon"), "^gear is .*did you mean pinion"),
        (lambda bench: predict_crack(bench, 900, detected_mm=[50]), "^detected_mm is 50"),
    ],
)
def test_an_error_names_the_argument(call, message):
    with pytest.raises(InputError, match=message):
        call(make_bench())


def test_the_import_loads_neither_scipy_nor_pandas():
    code = "import sys, calc_core; sys.exit('scipy' in sys.modules or 'pandas' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code], cwd=ROOT) == 0
