"""Results at the Python prompt and in a notebook."""

import io
import pickle
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest

import gearbench
from analysis import Cycles, analyze, count_cycles, fit_basquin
from bench_config import InputError
from calc_core import finite_element_tooth
from daq import open_recording
from gearbench.presentation.common.plot_style import STYLE
from gearbench.presentation.results.tables import all_as_json
from tests.helpers.support import MemoryRecording, make_bench


@pytest.fixture(scope="module")
def result(stored_run):
    return analyze(open_recording(stored_run))


def pixels(figure):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="rgba", dpi=40)
    return buffer.getvalue()


def test_the_json_names_are_attributes(result):
    (run,) = all_as_json([result])["runs"]
    for source, entries in ((result, run), (result.channels["root_1"], run["channels"]["root_1"])):
        for key, value in entries.items():
            attribute = getattr(source, key)
            if key != "governing" and not isinstance(value, dict | list):
                assert attribute == value, key
    assert result.channels["root_1"].verdict.agrees


def test_the_tables_of_a_run_and_a_gauge(result):
    places, gauge = result.to_frame(), result.channels["root_1"]
    assert list(places.index[3:]) == ["root at root_4", "flank of the pinion", "flank of the wheel"]
    root = places.loc["root at root_1"]
    assert (root["damage"], root["reserve"]) == (gauge.damage, 1 - gauge.damage)
    assert root["remaining_h"] == pytest.approx(root["remaining_cycles"] / 1500 / 60, rel=0.01)
    steps = gauge.to_frame()
    assert steps["torque_nm"].to_dict() == pytest.approx({1: 400, 2: 800}, rel=0.01)
    nominal = steps["calculated_nominal_root_stress_mpa"] / steps["torque_nm"]
    assert list(nominal) == pytest.approx([303.2 / 300] * 2, rel=1e-3)


def test_nothing_prints_thousands_of_characters(result):
    assert "simulated, 100 load cycles, max damage" in repr(result)
    assert "flank of the wheel" in result._repr_html_()
    for source in (result, result.channels["root_1"]):
        assert len(repr(source)) < 300
        for name in {name for name in dir(source) if name[0] != "_"}:
            assert len(repr(getattr(source, name))) < 2500, name
    assert pickle.loads(pickle.dumps(result.assumptions)) == tuple(result.assumptions)


def test_a_result_with_hardly_any_data():
    result = analyze(MemoryRecording({"root_1": ("µm/m", 100, np.zeros(3))}), make_bench())
    assert result.channels["root_1"].to_frame().empty
    assert np.isnan(result.to_frame().loc["root at root_1", "remaining_h"])
    assert (result.failure, result.revolutions_reckoned, result.awaits_outcome) == (
        None,
        None,
        False,
    )
    assert "Warning: root_1 is constant" in result._repr_html_()


def test_the_figures_of_a_run(result):
    before = dict(mpl.rcParams.copy())
    figures = gearbench.figures(result)
    assert dict(mpl.rcParams.copy()) == before
    assert [name for name in figures if name != "condition"] == [
        *("signal", "engagements", "spectrum", "rainflow_matrix", "damage_over_time"),
        *("comparison", "pinion_tooth", "sn_curves"),
    ]
    assert {figure.get_suptitle() for figure in figures.values()} == {"Simulated data"}


def test_figures_look_the_same_outside_the_style():
    cycles = count_cycles(np.random.default_rng(1).normal(size=500))
    with mpl.rc_context({"font.size": 20, "axes.facecolor": "black"}):
        outside = [pixels(figure) for figure in gearbench.figures(cycles).values()]
    with mpl.rc_context(STYLE):
        assert [pixels(figure) for figure in gearbench.figures(cycles).values()] == outside


def test_the_figure_of_a_spectrum():
    figure = gearbench.figures(Cycles.from_spectrum([800, 400], 0, [10, 1e9]))["spectrum"]
    cycles, ranges = figure.axes[0].lines[0].get_data()
    assert list(cycles[1:]) == [10, 1e9 + 10]
    assert list(ranges[1:]) == pytest.approx([800, 400], abs=1)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert gearbench.figures(count_cycles([])) == {}


def test_the_figures_of_other_results():
    assert gearbench.figures(fit_basquin([500, 450, 400, 380], [9e4, 3e5, 7e5, 3e6]))
    assert "pinion_fillet" in gearbench.figures(finite_element_tooth(make_bench(), torque_nm=300))


def test_a_wrong_argument(result):
    for wrong in ("run", None, result.channels["root_1"]):
        with pytest.raises(InputError, match=f"result has the type {type(wrong).__name__}; give"):
            gearbench.figures(wrong)


def test_the_import_loads_no_library():
    code = "import sys, gearbench; sys.exit(bool({'numpy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
