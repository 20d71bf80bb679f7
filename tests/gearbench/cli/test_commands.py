import hashlib
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import rainflow

from simulators.bench import SimulatedBench
from tests.helpers.support import ROOT, shared, steps

FAST = ("--simulate", "--fast")


def fingerprint(folder):
    return {p.name: hashlib.sha256(p.read_bytes()).digest() for p in Path(folder).iterdir()}


def test_init_then_rate(cli):
    assert cli("init", "b.toml").code == 0
    rating = cli("rate", "b.toml", "--torque", 300, "--speed", 1500, "--json").json
    assert rating["contact_ratio"] == pytest.approx(1.6535, abs=5e-5)
    assert rating["nominal_contact_stress_mpa"] == pytest.approx(1139.7, abs=0.05)
    assert rating["wheel"]["nominal_root_stress_mpa"] == pytest.approx(303.2, abs=0.05)
    assert "1139.7" in cli("rate", "b.toml", "--torque", 300, "--speed", 1500).out


def test_record_and_info_agree(cli, bench_file):
    recorded = cli("record", bench_file(), "--out", "r", *FAST, "--duration", 1.25, "--json").json
    assert recorded == cli("info", "r", "--json").json == cli("info", "r/run.h5", "--json").json
    keys = ("format_version", "duration_s", "complete", "simulated", "stop_reason", "gaps")
    assert [recorded[key] for key in keys] == [2, 1.25, True, True, "duration", []]
    assert recorded["channels"]["root_1"]["samples"] == 62_500
    assert "SIMULATED" in cli("info", "r").out


@pytest.mark.parametrize(
    ("changes", "code", "reason", "seconds"),
    [
        (steps((500, 0.3)), 0, "programme_end", 0.3),
        ({"programme.runout_revolutions": 10}, 0, "run_out", 0.4),
        (steps((400, 0.5), (800, 9)) | {"limits.max_strain_um_m": 2500}, 1, "limit", 2.7),
        ({"limits.max_oil_temperature_c": 30}, 1, "limit", 2.1),
        (steps((750, 9)) | {"limits.max_torque_nm": 750.5}, 1, "limit", 2.1),
        ({"limits.max_speed_rpm": 1500.01}, 1, "limit", 2.1),
    ],
)
def test_what_ends_a_run(cli, bench_file, changes, code, reason, seconds):
    outcome = cli("record", bench_file(changes), "--out", "r", *FAST, "--json")
    assert (outcome.code, outcome.json["stop_reason"]) == (code, reason)
    assert outcome.json["duration_s"] == pytest.approx(seconds)


def test_ctrl_c_closes_the_run(cli, bench_file, monkeypatch):
    original = SimulatedBench.blocks

    def interrupted(source):
        for block in original(source):
            if block.end_s == 0.7:
                signal.raise_signal(signal.SIGINT)
            yield block

    monkeypatch.setattr(SimulatedBench, "blocks", interrupted)
    outcome = cli("record", bench_file(), "--out", "r", *FAST, "--json")
    run = outcome.json
    assert (outcome.code, run["complete"], run["stop_reason"]) == (0, True, "interrupted")
    assert run["channels"]["root_1"]["samples"] == 35_000


def test_analyze_rainflow_and_the_peer_agree_on_a_run(cli, stored_run):
    before = fingerprint(stored_run)
    with h5py.File(stored_run / "run.h5") as file:
        strain = file["channels/root_2"][:] * file["channels/root_2"].attrs["scale"]
    expected = sum(n for size, n in rainflow.count_cycles(strain) if size > 50)
    (run,) = cli("analyze", stored_run, "--verify", "--json").json["runs"]
    counted = cli("rainflow", stored_run, "--channel", "root_2", "--gate", 50, "--json").json
    assert run["channels"]["root_2"]["cycles"] == counted["cycles"] == expected
    assert (run["verified"], run["simulated"], counted["unit"]) == (True, True, "µm/m")
    assert counted["max_range"] == np.ptp(strain)
    assert fingerprint(stored_run) == before


def test_a_recount_that_disagrees_fails(cli, stored_run, monkeypatch):
    monkeypatch.setattr(rainflow, "extract_cycles", lambda samples: iter([(99.0, 0, 1, 0, 1)]))
    outcome = cli("analyze", stored_run, "--verify")
    assert outcome.code == 1
    assert "DISAGREES" in outcome.out


def test_a_corrected_gauge_factor_rescales_a_run(cli, stored_run, bench_file):
    corrected = bench_file({"channels.root_1.gauge_factor": 2.0})
    old, new = (
        cli("analyze", stored_run, *options, "--json").json["runs"][0]["channels"]["root_1"]
        for options in ((), ("--bench", corrected))
    )
    assert new["max_range_um_m"] == pytest.approx(old["max_range_um_m"] * 1.05)


def test_a_run_exported_as_csv_gives_the_same_damage(cli, stored_run, bench_file):
    with h5py.File(stored_run / "run.h5") as file:
        strain = file["channels/root_1"][:] * file["channels/root_1"].attrs["scale"]
    table = np.column_stack([np.arange(len(strain)) / 50_000, strain / 1000])
    np.savetxt("x.csv", table, "%.12f", ";", header="Zeit [s];DMS [mm/m]", comments="")
    run, file = cli("analyze", stored_run, "x.csv", "--bench", bench_file(), "--json").json["runs"]
    for key in ("cycles", "damage", "engagements"):
        assert file["channels"]["root_1"][key] == pytest.approx(run["channels"]["root_1"][key])


def test_a_real_strain_gauge_file(cli, bench_file):
    path = shared("data/loads/munich_bridge_strain.csv")
    counted = cli("rainflow", path, "--json").json
    assert [counted[key] for key in ("samples", "cycles", "unit", "gaps")] == [
        72000,
        22313.5,
        "µm/m",
        [],
    ]
    assert counted["max_range"] == pytest.approx(10.254482, abs=5e-7)
    assert "22313.5" in cli("rainflow", path).out
    options = ("--bench", bench_file(), "--report", "r.html", "--json")
    (run,) = cli("analyze", path, *options, "--gate", 0, "--verify").json["runs"]
    gauge = run["channels"]["root_1"]
    assert (gauge["cycles"], gauge["engagements"], run["verified"]) == (22313.5, 0, True)
    assert "gate" in [
        f["topic"] for f in cli("analyze", path, *options).json["runs"][0]["findings"]
    ]


def test_rainflow_reports_gaps_without_a_time_column(cli):
    Path("x.csv").write_text("0\n2\n9\nNaN\n1\n4\n0\n", encoding="utf-8")
    counted = cli("rainflow", "x.csv", "--json").json
    assert (counted["max_range"], counted["cycles"], counted["gaps"][0]["first_sample"]) == (
        9,
        2,
        3,
    )


def test_wohler_fits_and_plots(cli):
    table = shared("data/sn/laminate_panel.csv")
    fit = cli("wohler", table, "--json").json
    assert [fit[key] for key in ("intercept", "slope", "scatter")] == pytest.approx(
        [46.1508, 16.0508, 0.226931], rel=1e-5
    )
    assert list(Path().iterdir()) == []
    assert "46.1508" in cli("wohler", table).out
    assert Path("laminate_panel-wohler.png").read_bytes().startswith(b"\x89PNG")
    small = shared("data/sn/gear_pitting_dimitrov.csv")
    for name in ("laminate_panel-wohler.png", *("a.svg", "a.pdf") * 2):
        assert cli("wohler", small, "--plot", name).code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("init bench.toml", "never overwritten"),
        ("init new.toml --preset fzg-x", "did you mean fzg-"),
        ("init mine.html/b.toml", "mine.html"),
        ("rate none.toml --torque 1 --speed 1", "none.toml: "),
        ("rate bench.toml --torque nan --speed 1", "torque is nan"),
        ("record bench.toml --out . --simulate", "never overwritten"),
        ("record bench.toml --out mine.html --simulate", "never overwritten"),
        ("record bench.toml --out r --simulate --duration 0", "--duration is 0"),
        ("record bench.toml --out r --simulate --seed -1", "seed"),
        ("info none", "no such file"),
        ("info .", "is not a run"),
        ("recover x.csv", "is not a run"),
        ("demo --out .", "never overwritten"),
        ("analyze x.csv", "--bench"),
        ("analyze x.csv --bench bench.toml --map root_1=a", "--rate"),
        ("analyze x.csv --bench bench.toml --map root_1", "two names"),
        ("analyze x.csv --report mine.html", "is kept"),
        ("analyze x.csv --report x.csv", "must end in .html"),
        ("rainflow x.csv", "--channel: a, b"),
        ("rainflow x.csv --channel c", "is not a channel"),
        ("rainflow x.csv --channel a --gate -1", "gate"),
        ("wohler x.csv", "no column is headed load"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(cli, bench_file, arguments, message):
    bench_file()
    Path("x.csv").write_text("a,b\n1.5,2\n2.5,1\n", encoding="utf-8")
    Path("mine.html").write_text("my work", encoding="utf-8")
    before = fingerprint(".")
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert fingerprint(".") == before


def test_names_are_not_markup_in_the_terminal(cli):
    Path("x.csv").write_text("[/red] :smile: \x1b[2J x\n1.5\n2.5\n", encoding="utf-8")
    assert "[/red] :smile: ?[2J x" in cli("rainflow", "x.csv").out


def test_help_loads_nothing_heavy():
    code = "import sys, gearbench.cli.app as c; c.run(['--help']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    loaded = set(done.stdout.decode().split())
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "matplotlib", "numba", "h5py"}
