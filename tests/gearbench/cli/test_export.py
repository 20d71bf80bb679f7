"""export, and the commands on other programs' files. Each format is read back by its library."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rainflow
import scipy.io
from nptdms import TdmsFile

from daq import open_recording
from tests.helpers.support import bench_text

SPAN = ("--start", 1, "--end", 1.1)
READ_BACK = {
    "csv": lambda path: pd.read_csv(path, index_col=False)["root_1 (µm/m)"],
    "xlsx": lambda path: pd.read_excel(path)["root_1 (µm/m)"],
    "mat": lambda path: scipy.io.loadmat(path, simplify_cells=True)["root_1"]["values"],
    "tdms": lambda path: TdmsFile.read(path)["50000 Hz"]["root_1"][:],
}


@pytest.mark.parametrize("kind", READ_BACK)
def test_signals_come_back_with_their_unit_rate_and_origin(cli, stored_run, kind):
    done = cli("export", stored_run, "--out", f"a.{kind}", *SPAN, "--json")
    assert done.code == 0
    true = open_recording(stored_run).array("root_1", 1, 1.1)
    np.testing.assert_allclose(READ_BACK[kind](f"a.{kind}"), true, atol=1e-5)
    back = open_recording(f"a.{kind}")
    name = next(name for name in back.channels if name.startswith("root_1"))
    assert back.simulated
    assert (back.channels[name].unit, round(back.channels[name].rate_hz)) == ("µm/m", 50000)
    np.testing.assert_allclose(back.array(name), true, atol=1e-5)
    before = Path(f"a.{kind}").read_bytes()
    assert cli("export", stored_run, "--out", f"a.{kind}").code == 2
    assert Path(f"a.{kind}").read_bytes() == before


def test_an_export_gives_the_runs_own_results(cli, stored_run):
    cli("export", stored_run, "--out", "a.tdms")
    ours = cli("analyze", stored_run, "--json").json["runs"][0]["channels"]
    back = cli("analyze", "a.tdms", "--bench", stored_run.parent / "bench.toml", "--json").json
    back = back["runs"][0]
    assert back["simulated"]
    for name, gauge in ours.items():
        assert back["channels"][name]["cycles"] == gauge["cycles"]
        assert back["channels"][name]["damage"] == pytest.approx(gauge["damage"], rel=1e-6)


def test_cycles_matrix_and_spectrum_agree_with_the_rainflow_package(cli):
    values = np.random.default_rng(1).normal(size=2000).round(3)
    Path("in.csv").write_text("x (MPa)\n" + "\n".join(map(str, values)) + "\n", encoding="utf-8")
    theirs = np.array([cycle[:3] for cycle in rainflow.extract_cycles(values)])
    tables = {}
    for what in ("cycles", "matrix", "spectrum"):
        assert cli("export", "in.csv", "--what", what, "--out", f"{what}.csv").code == 0
        tables[what] = pd.read_csv(f"{what}.csv")
        assert tables[what]["cycles"].sum() == theirs[:, 2].sum()
    ours = tables["cycles"]
    assert ours["range (MPa)"] ** 5 @ ours["cycles"] == pytest.approx(
        theirs[:, 0] ** 5 @ theirs[:, 2]
    )
    assert tables["spectrum"]["range (MPa)"][0] == pytest.approx(np.ptp(values))


@pytest.mark.parametrize("kind", READ_BACK)
@pytest.mark.parametrize("what", ["cycles", "matrix", "spectrum", "engagements", "torque-spectrum"])
def test_every_table_goes_into_every_format(cli, stored_run, what, kind):
    done = cli("export", stored_run, "--what", what, "--out", f"a.{kind}", "--json")
    assert (done.code, done.json["files"]) == (0, [f"a.{kind}"])
    assert [path.name for path in Path().iterdir()] == [f"a.{kind}"]


def test_engagements_and_the_torque_spectrum_follow_the_programme(cli, stored_run):
    cli("export", stored_run, "--what", "engagements", "--channel", "root_1", "--out", "e.csv")
    pulses = pd.read_csv("e.csv", index_col=False)
    assert len(pulses) == pytest.approx(100, abs=2)  # 4 s at 1500 rpm
    assert np.diff(pulses["time (s)"]) == pytest.approx(0.04, rel=0.02)
    cli("export", stored_run, "--what", "torque-spectrum", "--out", "t.csv")
    levels = pd.read_csv("t.csv", index_col=False)
    assert np.average(levels.iloc[:, 0], weights=levels["revolutions"]) == pytest.approx(600, 0.03)
    assert cli("rate", stored_run.parent / "bench.toml", "--spectrum", "t.csv").code == 0


def test_a_name_like_a_formula_stays_text(cli):
    Path("in.csv").write_text("time_s,=1+2\n0,1\n1,3\n2,2\n", encoding="utf-8")
    cli("export", "in.csv", "--out", "a.csv")
    assert Path("a.csv").read_text(encoding="utf-8").startswith("time (s),'=1+2\n")
    cli("export", "in.csv", "--out", "a.xlsx")
    cell = openpyxl.load_workbook("a.xlsx").active["B1"]
    assert (cell.value, cell.data_type) == ("=1+2", "s")


def test_a_refused_export_leaves_no_file(cli, stored_run):
    for options in (
        ["--out", "a.txt"],
        ["--out", "a.csv", "--start", 99],
        ["--out", "a.csv", "--unit", "root_1=%"],
    ):
        assert cli("export", stored_run, *options).code == 2
    assert not list(Path().iterdir())


def pulses(name, unit, factor):
    times = np.arange(20000) / 5000
    values = factor * 2000 * np.sin(np.pi * 25 * times) ** 100
    rows = (f"{t:.4f},{v:.9g}" for t, v in zip(times, values, strict=True))
    Path(name).write_text("\n".join([f"time_s,root_1 ({unit})", *rows, ""]), encoding="utf-8")
    return name


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("µε", 1), ("m/m", 1e-6), ("mV/V", 2.1 / 4000)],  # a quarter bridge: U/U0 = k ε / 4
)
def test_units_convert(cli, unit, factor):
    gauge = {"channels.root_1.gauge_factor": 2.1}
    Path("b.toml").write_text(bench_text(gauge), encoding="utf-8")
    plain, other = (
        cli("analyze", pulses("a.csv", *each), "--bench", "b.toml", "--json").json["runs"][0][
            "channels"
        ]
        for each in (("um/m", 1), (unit, factor))
    )
    assert other["root_1"]["damage"] == pytest.approx(plain["root_1"]["damage"], rel=1e-6)


@pytest.mark.usefixtures("figures_not_rendered")
def test_a_bad_file_does_not_end_a_batch(cli, bench_file):
    Path("bad.tdms").write_bytes(b"TDSm" + bytes(9))
    files = pulses("a.csv", "µε", 1), "bad.tdms", pulses("b.csv", "furlong", 1), "a.csv"
    done = cli("analyze", *files, "--bench", bench_file(), "--json", "--report", "r.html")
    assert done.code == 2
    assert [each["path"] for each in done.json["failed"]] == ["bad.tdms", "b.csv"]
    assert "microstrain" in done.json["failed"][1]["error"]
    assert "bad.tdms" in Path("r.html").read_text(encoding="utf-8")


def test_info_describes_a_file(cli):
    Path("a.csv").write_text("t;F (kN)\n0;1,5\n0,1;\n0,2;-2\n0,3;4\n", encoding="utf-8")
    found = cli("info", "a.csv", "--json").json
    assert found["channels"]["F (kN)"] == pytest.approx(
        {
            "unit": "kN",
            "sample_rate_hz": 10,
            "samples": 4,
            "missing": 1,
            "minimum": -2,
            "maximum": 4,
        }
    )
    assert len(found["gaps"]) == 1
    assert "Missing" in cli("info", "a.csv").out


def test_rainflow_prints_its_answer_on_one_screen_and_the_ranges_on_request(cli):
    Path("a.csv").write_text("x (MPa)\n-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n", encoding="utf-8")
    answer = cli("rainflow", "a.csv").out  # the example of ASTM E1049
    assert "Largest range  9 MPa" in answer
    assert "Range from" not in answer
    assert "Range from" in cli("rainflow", "a.csv", "--details").out
