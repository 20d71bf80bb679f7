"""From a newcomer's bench file to the staircase, with a tooth that breaks."""

import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest

from analysis.outcome.older_runs import Recounter
from analysis.outcome.resume import Resumption
from daq.readers.open import open_run
from gearbench.cli.app import run
from tests.helpers.support import ROOT, to_toml

FAST = ("--simulate", "--fast", "--port", 0, "--json")
GAUGE = {"kind": "root_strain", "gauge_factor": 2.08, "flank": "right", "grid_length_mm": 0.38}
GEAR = {"face_width_mm": 20, "material": "16MC5"}
BREAKS_AT = 60


def newcomer(path="b.toml", *, teeth=(1, 9), crack=None, steps=None, **tables):
    """No limits, no encoder and no accelerometer. Tooth 4 has no gauge, and breaks."""
    steps = steps or [{"torque_nm": 700}]
    gauges = {
        f"SG{n}": GAUGE
        | {"tooth": tooth, "device": "daq", "input": f"cDAQ1Mod1/ai{n}", "sample_rate_hz": 25000}
        for n, tooth in enumerate(teeth, 1)
    }
    torque = {"kind": "torque", "device": "daq", "input": "cDAQ1Mod2/ai0", "scale": 100}
    flaw = {"tooth": 4, "onset_revolutions": 40, "onset_scatter": 0.0, "growth_revolutions": 20}
    bench = {
        "gears": {
            "normal_module_mm": 3,
            "pinion": GEAR | {"teeth": 24, "profile_shift": 0.3},
            "wheel": GEAR | {"teeth": 36, "profile_shift": 0.2},
        },
        "devices": {"daq": {"driver": "nidaqmx"}},
        "channels": gauges | {"torque": torque | {"range_nm": 1000}},
        "programme": {"speed_rpm": 1500, "runout_revolutions": 150, "steps": steps},
        "simulation": {} if crack is False else {"crack": flaw | (crack or {})},
    }
    for key, table in tables.items():
        bench[key] = {k: v for k, v in (bench.get(key, {}) | table).items() if v is not None}
    Path(path).write_text(to_toml(bench), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """One broken specimen, one that lasts, and one whose torque rises by itself for two seconds."""
    folder = tmp_path_factory.mktemp("specimens")
    excursion = [{"torque_nm": nm, "duration_s": s} for nm, s in ((400, 2), (700, 2), (400, 3))]
    kinds = {
        "lasts": {"crack": False, "steps": [{"torque_nm": 650}]},
        "broken": {},
        "excursion": {
            "crack": False,
            "steps": [*excursion, {"torque_nm": 400, "speed_rpm": 300}],
            "programme": {"runout_revolutions": 190},
        },
    }
    for name, changes in kinds.items():
        bench = newcomer(folder / f"{name}.toml", **changes)
        run([str(word) for word in ("record", bench, "--out", folder / name, *FAST)])
    return folder


@pytest.fixture
def broken(cli, recorded):
    shutil.copytree(recorded / "broken", "r")
    shutil.copy(recorded / "broken.toml", "b.toml")


def analysed(cli, *arguments):
    return cli("analyze", *arguments, "--json").json["runs"][0]


def lives(result):
    places = [*result["channels"].values(), *result["flanks"].values()]
    keys = ("remaining_cycles", "remaining_h", "reserve", "stress_reserve")
    return [place[key] for place in places for key in keys]


def keys_of(info, level):
    return [event["key"] for event in info["events"] if event["level"] == level]


@pytest.mark.usefixtures("figures_not_rendered")
def test_the_whole_job_through_the_real_drivers(cli, recorded):
    bench = newcomer(devices={"daq": {"driver": "nidaqmx", "stop_line": "cDAQ1Mod4/port0/line4"}})
    checked = cli("check", bench, "--json").json
    assert [name for name, each in checked["protection"].items() if not each["active"]] == [
        "tooth_strain",
        "tooth_vibration",
    ]
    done = cli("record", bench, "--out", "G2", "--simulate-devices", "--port", 0, "--json")
    assert (done.code, keys_of(done.json, "stop")) == (1, ["max_torque_loss"])
    assert re.search(r"tooth vibration +NOT ACTIVE +no accelerometer", done.err)
    cycles = done.json["revolutions"]
    assert cycles == pytest.approx(BREAKS_AT, abs=12)  # the rig computes 0.3 s ahead
    assert cli("note", "G2", "--outcome", "root-failure", "--tooth", 4).code == 0
    assert cli("analyze", "G2", "--report", "r.html").code == 0
    said = f"Tooth 4 of the pinion failed at the root after {cycles:.0f} load cycles at 700 N·m"
    assert said in Path("r.html").read_text(encoding="utf-8")
    stairs = cli("staircase", recorded / "lasts", "G2", "--json").json
    assert (stairs["specimens"][1]["cycles"], stairs["awaiting_outcome"]) == (cycles, [])
    assert stairs["next_torque_nm"] == pytest.approx(650, abs=5)


def test_one_specimen_has_one_count(cli, broken):
    info, result = cli("info", "r", "--json").json, analysed(cli, "r")
    assert info["revolutions"] == pytest.approx(BREAKS_AT + 2, abs=3)
    cli("note", "r", "--outcome", "root-failure")
    (point,) = cli("staircase", "r", "--step", 40, "--json").json["specimens"]
    assert info["revolutions"] == result["revolutions"] == point["cycles"] == point["revolutions"]
    assert result["recorded_revolutions"] > info["revolutions"] + 10
    assert "with those after the end of the test" in cli("analyze", "r").out


def test_a_collapse_awaits_an_outcome_and_leaves_no_life(cli, broken, recorded):
    result = analysed(cli, "r")
    assert re.match(
        r"A tooth has probably failed after 6\d load cycles at 700 N·m, .* to 210 N·m",
        result["findings"][0]["text"],
    )
    assert (result["failure"]["evidence"], result["awaits_outcome"]) == ("suspected", True)
    assert not any(lives(result))
    assert " left" not in cli("analyze", "r").out
    alone = cli("staircase", "r", "--step", 40)
    assert (alone.code, "note the outcome of r first" in alone.err) == (2, True)
    stairs = cli("staircase", recorded / "lasts", "r", "--json").json
    assert stairs["next_torque_nm"] == pytest.approx(700, abs=5)  # if it was only the clutch
    assert (stairs["awaiting_outcome"], stairs["runouts"], stairs["failures"]) == (["r"], 1, 0)
    assert "r awaits an outcome: its load collapsed" in cli("wohler", recorded / "lasts", "r").err


def test_a_note_cannot_make_a_collapse_a_run_out(cli, broken, recorded):
    assert "does not count as a run-out" in cli("note", "r", "--outcome", "run-out").err
    stairs = cli("staircase", recorded / "lasts", "r", "--step", 40, "--json").json
    assert [each["outcome"] for each in stairs["specimens"]] == ["run-out", "aborted"]
    cli("note", "r", "the clutch slipped", "--outcome", "aborted")
    result = analysed(cli, "r")
    assert (result["failure"], result["awaits_outcome"], all(lives(result))) == (None, False, True)


@pytest.mark.parametrize(
    "note",
    [
        ("--outcome", "root-failure"),
        ("--outcome", "pitting"),
        ("--damage", "crack"),
        ("--outcome", "aborted", "--damage", "fracture"),
    ],
)
def test_a_run_that_is_noted_as_failed_is_not_resumed(cli, broken, note):
    cli("note", "r", *note, "--tooth", 4)
    before = sorted(Path("r").glob("*.h5"))
    refused = cli("record", "b.toml", "--out", "r", "--resume", "--override", *FAST)
    assert (refused.code, sorted(Path("r").glob("*.h5"))) == (2, before)
    assert "tooth 4 of the pinion failed" in refused.err
    assert not any(lives(analysed(cli, "r")))


def test_a_failure_is_kept_across_a_resume(cli, broken):
    cli("note", "r", "--outcome", "root-failure", "--tooth", 4)
    failed_at = cli("info", "r", "--json").json["revolutions"]
    assert cli("record", "b.toml", "--out", "x", "--despite-failure", *FAST).code == 2
    bench = newcomer(crack=False)
    info = cli("record", bench, "--out", "r", "--resume", "--despite-failure", *FAST).json
    assert (info["outcome"], info["revolutions"]) == ("root-failure", failed_at)
    assert "continues although tooth 4 of the pinion failed" in json.dumps(info["remarks"])


def test_a_slipped_clutch_is_tightened_and_the_test_runs_out(cli, broken):
    cli("note", "r", "the clutch slipped", "--outcome", "aborted")
    info = cli("record", newcomer(crack=False), "--out", "r", "--resume", *FAST).json
    assert (info["stop_reason"], info["load_collapsed"], info["failure"]) == (
        "run_out",
        False,
        None,
    )
    counted = info["revolutions"] - info["revolutions_out_of_tolerance"]
    assert (counted, info["revolutions"] > 155) == (pytest.approx(151, abs=2), True)


def test_a_resume_without_an_inspection_does_not_erase_a_collapse(cli, broken):
    collapsed_at = cli("info", "r", "--json").json["revolutions"]
    info = cli("record", newcomer(crack=False), "--out", "r", "--resume", *FAST).json
    assert (info["stop_reason"], info["awaits_outcome"]) == ("load_not_held", True)
    assert (info["revolutions"], info["failure"]["evidence"]) == (collapsed_at, "suspected")
    cli("note", "r", "only the clutch had slipped", "--outcome", "run-out")
    info = cli("info", "r", "--json").json
    assert (info["stop_reason"], info["outcome"], info["failure"]) == ("run_out", "run-out", None)


def test_a_protection_that_is_turned_off_says_so_and_there_is_still_no_run_out(cli):
    bench = newcomer(protection={"torque_loss": False})
    assert "turned off by protection.torque_loss" in cli("check", bench).out
    done = cli("record", bench, "--out", "r", *FAST)
    info = done.json
    assert (done.code, info["stop_reason"], keys_of(info, "stop")) == (1, "load_not_held", [])
    assert "max_torque_loss" in keys_of(info, "warning")
    assert info["revolutions"] == pytest.approx(BREAKS_AT + 2, abs=3)
    assert info["protection"]["torque_loss"]["active_share"] == 0


@pytest.mark.parametrize(
    ("changes", "reason", "words"),
    [
        ({"crack": {"tooth": 9, "torque_loss": 0.1}}, "tooth_failure", "tooth 9 of the pinion has"),
        ({"crack": {"tooth": 9, "torque_loss": 0.0}, "teeth": (1, 9, 9)}, "tooth_failure", "SG3"),
        ({"crack": {"tooth": 9, "torque_loss": 0.1}, "teeth": (9, 9)}, "limit", "torque fell"),
        ({"channels": {"torque": None}}, "limit", "the pulses of SG1 and SG2 collapsed"),
    ],
    ids=["a small loss of torque", "a second gauge", "one gauged tooth", "no torque sensor"],
)
def test_the_gauges_stop_a_fracture_that_the_torque_does_not(cli, changes, reason, words):
    info = cli("record", newcomer(**changes), "--out", "r", *FAST).json
    assert (info["stop_reason"], words in info["stop_message"]) == (reason, True)
    assert BREAKS_AT <= info["revolutions"] <= BREAKS_AT + 14
    assert info["failure"]["tooth"] == (9 if reason == "tooth_failure" else None)


def test_revolutions_at_another_torque_or_speed_do_not_count(cli, recorded):
    """The replay has 125 revolutions at 400 N·m and 1500 rpm, 50 at 700 N·m, and 17 slower."""
    bench = newcomer(crack=False, steps=[{"torque_nm": 400}])
    info = cli("record", bench, "--out", "r", "--replay", recorded / "excursion", *FAST[1:]).json
    assert keys_of(info, "state")[:4] == ["running", "out of tolerance"] * 2
    assert "runs at 700 N·m and 150" in info["remarks"][0]["text"]
    assert (info["stop_reason"], info["revolutions"]) == (
        "source_ended",
        pytest.approx(192.5, abs=2),
    )
    assert info["revolutions_out_of_tolerance"] == pytest.approx(65, abs=5)
    assert "do not count towards the run-out" in json.dumps(analysed(cli, "r")["findings"])


def test_cycles_from_the_planned_speed_say_so(cli):
    bench = newcomer(teeth=(), crack=False)
    assert "estimated from the planned speed, even while" in cli("check", bench).out
    info = cli("record", bench, "--out", "r", *FAST).json
    assert info["revolutions"] == info["revolutions_reckoned"] == pytest.approx(150)
    for command in ("info", "analyze"):
        assert "all are estimated from the planned speed" in cli(command, "r").out


def test_the_report_says_why_check_expects_another_failure(cli, broken):
    assert cli("check", "b.toml", "--json").json["fails_first"] == "root"
    result = analysed(cli, "r")
    (text,) = [each["text"] for each in result["findings"] if each["topic"] == "governing"]
    assert result["governing"] == "flank"
    assert re.search(
        r"expects the root to fail first at 700 N·m.* \d+ % below the calculated", text
    )


@pytest.fixture
def older(cli):
    """Runs of format 1 at 5 revolutions a second, in which something happened after 20 of 50.

    Never renew them: the release that wrote them had no table of counts.
    """
    with zipfile.ZipFile(ROOT / "tests" / "format_1_outcomes.zip") as archive:
        archive.extractall()


@pytest.mark.parametrize(
    "name", ["pulses", "encoder", "tachometer", "no_torque", "no_gauge", "limit"]
)
def test_an_older_run_whose_load_collapsed_is_no_run_out(cli, older, name):
    info = cli("info", name, "--json").json
    assert info["stop_reason"] == ("limit" if name == "limit" else "load_not_held")
    assert (info["revolutions"], info["awaits_outcome"]) == (pytest.approx(20.3, abs=1), True)
    assert bool(info["revolutions_reckoned"]) == (name == "no_gauge")
    assert info["protection"]["torque_loss"]["active"] == (name == "limit")
    assert info["failure"]["torque_nm"] == (
        None if name == "no_torque" else pytest.approx(500, 0.01)
    )


@pytest.mark.parametrize(
    ("name", "reason", "off", "estimated"),
    [("sound", "run_out", 0, 0), ("loose", "run_out", 0, 35), ("raised", "load_not_held", 30, 0)],
)
def test_an_older_run_with_a_loose_gauge_or_a_raised_torque(
    cli, older, name, reason, off, estimated
):
    """The loose gauge's engagements end with the last whole frame, after 15 revolutions."""
    info = cli("info", name, "--json").json
    counts = [info[f"revolutions{key}"] for key in ("", "_out_of_tolerance", "_reckoned")]
    assert counts == pytest.approx([50, off, estimated], abs=1.5)
    assert (info["stop_reason"], info["awaits_outcome"], info["failure"]) == (
        reason,
        bool(off),
        None,
    )


def test_a_resume_reads_the_signals_of_an_older_run_once(older, monkeypatch):
    reads, original = [], Recounter.__init__
    monkeypatch.setattr(Recounter, "__init__", lambda *given: reads.append(original(*given)))
    resumption = Resumption.of(Path("limit"), open_run(Path("limit")).bench())
    assert (len(reads), resumption.collapse.revolutions) == (1, pytest.approx(20.3, abs=1))


def test_an_older_run_in_a_campaign_and_resumed(cli, older):
    assert cli("staircase", "pulses", "--step", 40).code == 2
    assert not any(lives(analysed(cli, "pulses")))
    cli("note", "pulses", "--outcome", "root-failure")
    stairs = cli("staircase", "pulses", "--step", 40, "--json").json
    assert (stairs["specimens"][0]["cycles"], stairs["next_torque_nm"] < 500) == (20, True)
    text = open_run(Path("limit")).header.bench_text
    Path("b.toml").write_text(text.replace("= 10\nonset", "= 999\nonset"), encoding="utf-8")
    cli("note", "limit", "--damage", "none")
    info = cli("record", "b.toml", "--out", "limit", "--resume", *FAST).json
    assert (info["stop_reason"], info["revolutions"]) == ("run_out", pytest.approx(54, abs=1))
