"""What each format version stored must open, whole, in every release. Never renew these files."""

import zipfile
from pathlib import Path

import pytest

from bench_config import load_bench
from daq.calibration.model import load_calibration


@pytest.fixture
def stored(cli):
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall()


def test_the_bench_file_and_its_calibration(stored):
    bench = load_bench(Path("bench.toml"))
    calibration = load_calibration(Path("bench.simulated-calibration.json"), simulated=True)
    assert calibration.valid_for(bench).channels.keys() == {"root_1", "torque"}


@pytest.mark.parametrize("run", ["full", "endurance"])
def test_a_resumed_run_with_a_note(cli, stored, run):
    told = cli("info", run, "--json").json
    assert (told["storage"], told["duration_s"], told["outcome"]) == (run, 9.5, "run-out")
    assert told["format_version"] == 1
    assert len(told["snapshots_s"]) == (3 if run == "endurance" else 0)
    (result,) = cli("analyze", run, "--json").json["runs"]
    gauge, live = result["channels"]["root_1"], told["live"]["root_1"]
    assert (gauge["cycles"], gauge["damage"]) == pytest.approx((live["cycles"], live["damage"]))
    assert gauge["engagements"] == pytest.approx(45, abs=2)  # nine seconds at 300 rpm
    assert cli("record", "bench.toml", "--out", run, "--resume", "--simulate", "--fast").code == 0
    assert cli("info", run, "--json").json["format_version"] == 2


def test_a_run_of_format_2_with_artefacts(cli):
    with zipfile.ZipFile(Path(__file__).with_name("format_2.zip")) as archive:
        archive.extractall()
    told = cli("info", "endurance", "--json").json
    (result,) = cli("analyze", "endurance", "--verify", "--json").json["runs"]
    gauge = result["channels"]["root_1"]
    assert (told["format_version"], gauge["cycles"], gauge["lost_loads"]) == (2, 477, 2)
    assert gauge["damage"] == pytest.approx(told["live"]["root_1"]["damage"])
    assert gauge["raw_damage"] == pytest.approx(1.134e-5, rel=1e-3)
    assert [each["count"] for each in gauge["artefacts"]] == [4, 1, 48, 48]
    assert [each["time_s"] for each in gauge["overloads"]] == pytest.approx([2.556], abs=1e-3)


def test_a_bench_file_with_a_loop():
    loop = load_bench(Path(__file__).with_name("format_1_with_loop.toml")).loop
    assert (len(loop.shafts), len(loop.hubs), loop.clutch.grade) == (5, 6, "10.9")
