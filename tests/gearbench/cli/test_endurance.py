"""Endurance storage, live damage and resuming, through the command line."""

import json
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from daq.readers.open import open_run
from daq.storage.lock import claim
from daq.storage.run_writer import RunWriter
from gearbench.cli.app import run
from tests.helpers.support import bench_text, steps

FAST = ("--simulate", "--fast", "--json")
SHORT_SNAPSHOTS = {"storage.snapshot_s": 1, "storage.before_alarm_s": 1}
TWO_GAUGES = {"channels.root_3": None, "channels.root_4": None}
TWO_STEPS = steps((500, 5), (850, 6.3)) | SHORT_SNAPSHOTS | TWO_GAUGES
CURVE = {
    "measure": "amplitude",
    "stress_ratio": -1,
    "reference": "local",
    "failure_probability": 0.5,
    "slope": 3,
    "knee_cycles": 1e6,
    "knee_stress_mpa": 300,
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The same samples in both storages."""
    folder = tmp_path_factory.mktemp("storages")
    (folder / "b.toml").write_text(bench_text(TWO_STEPS), encoding="utf-8")
    for mode in ("full", "endurance"):
        words = ["record", folder / "b.toml", "--out", folder / mode, "--storage", mode, *FAST]
        assert run([str(word) for word in words]) == 0
    return folder / "full", folder / "endurance"


def analysed(cli, *arguments):
    outcome = cli("analyze", *arguments, "--json")
    assert outcome.code == 0, outcome.err
    return outcome.json["runs"]


def figures(result, key):
    return {name: gauge[key] for name, gauge in result["channels"].items()}


@pytest.mark.parametrize(
    "changes",
    [{}, {"analysis.root_curve": CURVE, "analysis.residue": "repeated", "analysis.gate_um_m": 90}],
)
def test_both_storages_give_the_same_cycles_and_damage(cli, bench_file, runs, changes):
    full, thin = analysed(cli, *runs, "--bench", bench_file(TWO_STEPS | changes), "--verify")
    for key in ("cycles", "engagements"):
        assert figures(thin, key) == figures(full, key)
    assert figures(thin, "damage") == pytest.approx(figures(full, "damage"), rel=1e-12)
    assert thin["revolutions"] == pytest.approx(11.3 * 25, abs=0.01)
    assert thin["flanks"]["pinion"]["damage"] == pytest.approx(
        full["flanks"]["pinion"]["damage"], rel=1e-3
    )
    assert (thin["verified"], thin["gaps"]) == (True, [])
    for ours, theirs in zip(*(figures(r, "steps")["root_1"] for r in (thin, full)), strict=True):
        assert ours["reading_ratio"] == pytest.approx(theirs["reading_ratio"], rel=0.005)


def test_live_damage_is_the_later_damage(cli, runs):
    for folder, result in zip(runs, analysed(cli, *runs), strict=True):
        live = cli("info", folder, "--json").json["live"]
        for key in ("cycles", "damage"):
            assert {n: v[key] for n, v in live.items()} == pytest.approx(
                figures(result, key), 1e-12
            )


def test_snapshots_and_statistics_are_of_the_real_samples(cli, runs):
    full, thin = map(open_run, runs)
    assert thin.snapshots_s == [(0, 1.5), (5, 6.5), (9, 11.3)]
    whole, kept = (r.read("vibration", 0, 565_000) for r in (full, thin))
    assert np.array_equal(kept[250_000:325_000], whole[250_000:325_000])
    assert np.isnan(kept[75_000:250_000]).all()
    with h5py.File(runs[1] / "segment_000001.h5") as file:
        rows = file["tables/statistics"][:]
    row, part = rows[rows["channel"] == thin.number("vibration")][6], whole[150_000:175_000]
    assert row.tolist()[-4:] == pytest.approx((part.min(), part.max(), part.mean(), part.std()))


def test_what_endurance_storage_cannot_give_is_said(cli, bench_file, runs):
    full, thin = (
        cli("rainflow", runs[0], "--gate", 50, "--json"),
        cli("rainflow", runs[1], "--json"),
    )
    for key in ("cycles", "samples", "max_range", "gaps"):
        assert thin.json[key] == full.json[key]
    assert "no cycles up to 50 µm/m" in thin.json["warnings"][0]
    assert "only snapshots of vibration" in cli("rainflow", runs[1], "--channel", "vibration").err
    assert "too few samples" in cli("record", bench_file(), "--out", "r", "--replay", runs[1]).err


def test_without_an_encoder_the_pulses_count_the_turns(cli, bench_file):
    cli("record", bench_file(TWO_STEPS | {"channels.angle": None}), "--out", "r", *FAST)
    assert analysed(cli, "r")[0]["revolutions"] == pytest.approx(11.3 * 25, abs=1)


def test_a_damaged_row_is_reported(cli, runs):
    shutil.copytree(runs[1], "r")
    with h5py.File("r/segment_000001.h5", "r+") as file:
        file["checksums/tables/packed_points"][100] = 0
    assert "rows of packed_points fail" in json.dumps(analysed(cli, "r")[0]["findings"])
    assert cli("recover", "r").code == 0
    assert "lost damaged rows of packed_points" in json.dumps(analysed(cli, "r")[0]["findings"])


@pytest.mark.parametrize("mode", ["full", "endurance"])
def test_a_resumed_test_goes_on_where_it_was(cli, bench_file, runs, mode):
    bench = bench_file(TWO_STEPS | {"storage.mode": mode})
    cli("record", bench, "--out", "r", "--specimen", "A", "--duration", 6.2, *FAST)
    bench = bench_file(TWO_STEPS | {"limits.max_speed_rpm": 2000})
    told = cli("record", bench, "--out", "r", "--resume", *FAST).json
    assert (told["stop_reason"], told["specimen"], told["storage"]) == ("programme_end", "A", mode)
    assert told["duration_s"] == pytest.approx(6.5 + 5.1)
    assert told["revolutions"] == pytest.approx(11.3 * 25, abs=0.01)
    assert {gap["cause"][:10] for gap in told["gaps"]} == {"paused for"}
    assert "limits.max_speed_rpm has changed from 3300.0 to 2000.0" in json.dumps(told["remarks"])
    resumed, unbroken = analysed(cli, "r", runs[0])
    assert {finding["topic"] for finding in resumed["findings"]} & {"gaps", "pause"} == {"pause"}
    assert figures(resumed, "damage") == pytest.approx(figures(unbroken, "damage"), rel=0.05)
    live = {name: last["damage"] for name, last in told["live"].items()}
    # Live, the frame at the pause was checked in two parts.
    assert live == pytest.approx(
        figures(resumed, "damage"), rel=1e-12 if mode == "endurance" else 1e-4
    )
    with h5py.File("r/run.h5") as file:
        assert len(file["channels/root_1"]) == 580_000
    again = cli("record", bench, "--out", "r", "--resume", *FAST)
    assert (again.code, "its programme is complete" in again.err) == (2, True)


@pytest.mark.parametrize("mode", ["full", "endurance"])
def test_a_crash_costs_under_a_second_and_the_test_resumes(cli, bench_file, monkeypatch, mode):
    def append(writer, block, original=RunWriter.append):
        original(writer, block)
        if block.end_s == 4.4:
            shutil.copytree("r", "crashed", ignore=shutil.ignore_patterns("*.lock"))

    bench = bench_file(TWO_STEPS | {"storage.mode": mode})
    with monkeypatch.context() as patch:
        patch.setattr(RunWriter, "append", append)
        cli("record", bench, "--out", "r", "--duration", 4.5, *FAST)
    told = cli("info", "crashed", "--json").json
    assert (told["complete"], told["duration_s"], told["revolutions"]) == (
        False,
        4,
        pytest.approx(100, abs=0.1),
    )
    cli("record", bench, "--out", "short", "--duration", 4, *FAST)
    crashed, short = analysed(cli, "crashed", "short")
    assert figures(crashed, "cycles") == figures(short, "cycles")
    told = cli("record", bench, "--out", "crashed", "--resume", *FAST).json
    assert (told["complete"], told["revolutions"]) == (True, pytest.approx(11.3 * 25, abs=0.1))
    assert {gap["cause"][:6] for gap in told["gaps"]} == {"paused"}
    (result,) = analysed(cli, "crashed")
    assert told["live"]["root_1"]["cycles"] == result["channels"]["root_1"]["cycles"]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"channels.root_2.gauge_factor": 2.0}, (), "gauge_factor has changed from 2.1 to 2.0"),
        ({"analysis.gate_um_m": 20}, (), "gate_um_m has changed"),
        ({}, ("--specimen", "B"), 'belongs to the specimen "A"'),
        ({}, ("--storage", "full"), "has endurance storage"),
        ({"simulation.adc_bits": 12}, (), "use the same devices"),
    ],
)
def test_what_does_not_fit_a_run_leaves_it_alone(cli, bench_file, changes, options, message):
    cli("record", bench_file(), "--out", "r", "--specimen", "A", "--duration", 0.2, *FAST)
    before = {path.name: path.read_bytes() for path in Path("r").glob("*.h5")}
    outcome = cli("record", bench_file(changes), "--out", "r", "--resume", *options, *FAST)
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
    assert {path.name: path.read_bytes() for path in Path("r").glob("*.h5")} == before


def test_a_run_that_is_being_written_is_not_resumed(cli, bench_file):
    cli("record", bench_file(), "--out", "r", "--duration", 0.2, *FAST)
    lock = claim(Path("r"))
    outcome = cli("record", bench_file(), "--out", "r", "--resume", *FAST)
    lock.release()
    assert (outcome.code, "another process" in outcome.err) == (2, True)


def test_an_alarm_keeps_its_samples_and_runs_the_command_without_a_shell(cli, bench_file):
    save = "import sys; open(sys.argv[1], 'w', encoding='utf-8').write(repr(sys.argv[2:]))"
    limits = {
        "warn": {"max_torque_nm": 700},
        "max_torque_nm": 900.5,
        "command": [sys.executable, "-c", save, "{level}.txt", "{message}", "{run}"],
    }
    plan = steps((400, 6), (750, 8), (900, 9)) | SHORT_SNAPSHOTS | TWO_GAUGES | {"limits": limits}
    outcome = cli("record", bench_file(plan), "--out", "a b; $(c) {level}", *FAST)
    assert (outcome.code, outcome.json["stop_reason"]) == (1, "limit")
    assert outcome.json["snapshots_s"][1:] == [[5, 8.5], [13, pytest.approx(16.3)]]
    for level, key in (("warning", "warn.max_torque_nm"), ("stop", "limits.max_torque_nm")):
        said = Path(f"{level}.txt").read_text(encoding="utf-8")
        assert key in said
        assert said.endswith("'a b; $(c) {level}']")


def test_a_command_that_does_not_exist_or_fails_is_said(cli, bench_file):
    outcome = cli("record", bench_file({"limits.command": ["no-such"]}), "--out", "r", *FAST)
    assert (outcome.code, Path("r").exists()) == (2, False)
    limits = {"max_oil_temperature_c": 30, "command": [sys.executable, "-c", "exit(7)"]}
    outcome = cli("record", bench_file({"limits": limits}), "--out", "r", *FAST)
    assert "the alarm command ended with exit code 7" in outcome.err


@pytest.mark.usefixtures("figures_not_rendered")
def test_the_last_reading_of_a_failed_gauge_does_not_govern(cli, bench_file):
    dying = {"simulation.gauges.root_2": {"dies_at_s": 1, "dying_s": 0}}
    assert cli("record", bench_file(steps((500, 2)) | dying), "--out", "r", *FAST).code == 0
    (result,) = analysed(cli, "r", "--report", "r.html")
    assert (result["governing"], figures(result, "verdict")["root_2"]) == ("flank", None)
    assert list(figures(result, "failed_at_s").values()) == [None, pytest.approx(1.1), None, None]
    assert "root at root_2" not in Path("r.html").read_text(encoding="utf-8")
    raw = {"limits.max_damage": 1e-5, "analysis.signal_quality": False}
    told = cli("record", bench_file(steps((500, 3)) | raw), "--out", "r", "--resume", *FAST).json
    assert (told["live"]["root_2"]["damage"] > 1e-5, told["stop_reason"]) == (True, "programme_end")


def test_a_console_that_is_gone_does_not_end_the_test(cli, bench_file, monkeypatch):
    def broken(text):
        raise BrokenPipeError

    monkeypatch.setattr("gearbench.recording.console.say", broken)
    bench = bench_file(steps((500, 1)) | {"limits.warn.max_torque_nm": 400})
    assert cli("record", bench, "--out", "r", *FAST).json["stop_reason"] == "programme_end"
