"""The commands check and size, and the effect of the loop on record and analyze."""

import math
import textwrap
import tomllib
from pathlib import Path

import pytest

from bench_config import InputError
from bench_config.io.bench_file import parse_bench
from bench_config.presets import PRESETS, preset_text
from calc_core import rate
from daq import open_recording
from tests.helpers.live_support import SMALL
from tests.helpers.support import bench_text, make_bench, steps

LOOP = tomllib.loads(preset_text("spur-30"))["loop"]
WEAK_KEY = {"loop.hubs.clutch.length_mm": 45}
SIMULATE = ("--out", "run", "--simulate", "--fast", "--port", 0)


@pytest.fixture(autouse=True)
def _enough_disk_space(monkeypatch):
    monkeypatch.setattr("analysis.supervision.preflight.free_bytes", lambda _: 50e9)


def by_name(found):
    return {f"{c['element']}: {c['what']}": c for c in found["checks"]}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_passes_its_checks_up_to_its_torque_limit(cli, preset):
    cli("init", "b.toml", "--preset", preset)
    done = cli("check", "b.toml", "--json")
    assert (done.code, done.json["ok"], done.json["loop_assumed"]) == (0, True, True)
    assert done.json["max_torque_nm"] > make_bench(preset=preset).limits.max_torque_nm
    rated = cli("rate", "b.toml", "--torque", done.json["torque_nm"], "--speed", 1500, "--json")
    assert done.json["warnings"][1:-1] == [f"Gears: {text}." for text in rated.json["warnings"]]
    assert len(rated.json["warnings"]) == (2 if preset == "fzg-a" else 0)
    assert "cannot stop the motor" in done.json["warnings"][-1]
    assert not [note for note in done.json["notes"] if "not checked" in note]


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({}, "hub clutch: pressure"),
        ({"loop.clutch.tightening_torque_nm": 50}, "load clutch: slip"),
        ({"loop.required.bearing_life": 100}, "bearing of"),
        ({"loop.required.fatigue": 3}, "shaft slave_"),
        ({"loop.slave.face_width_mm": 25}, "slave gears"),
        ({"loop.drive.motor_power_kw": 3}, "motor: power"),
        ({"loop.parts.sensor": {"max_torque_nm": 550}}, "part sensor: torque"),
        (
            {"loop": None, "channels.root_2.range_um_m": 3000, "limits": None},
            "channel root_2: range",
        ),
    ],
)
def test_the_safe_torque_is_where_the_first_check_fails(cli, bench_file, changes, limit):
    found = cli("check", path := bench_file(changes), "--json").json
    assert found["limited_by"].startswith(limit)
    at, above = (
        cli("check", path, "--torque", f * found["max_torque_nm"], "--json") for f in (1, 1.001)
    )
    assert (at.code, above.code, above.json["ok"]) == (0, 1, False)
    assert above.json["max_torque_nm"] == pytest.approx(found["max_torque_nm"], rel=1e-5)


def test_forces_power_and_life_by_hand(cli, bench_file):
    found = cli("check", bench_file(), "--torque", 600, "--json").json
    assert found["max_torque_nm"] == pytest.approx(115 * 1.5 * 90 * 3.5 * 0.0225 / 1.1)
    normal = 600 / 0.045 / math.cos(math.radians(20))
    assert found["shafts"]["test_pinion"]["reactions_n"] == pytest.approx([normal / 2] * 2)
    life = by_name(found)["bearing of test_pinion at 15 mm: life"]["values"]["life_h"]
    assert life == pytest.approx((80000 / (normal / 2)) ** (10 / 3) * 1e6 / 90000, rel=2e-3)
    assert found["power"]["circulating_w"] == pytest.approx(600 * 50 * math.pi)
    assert found["power"]["bearings_w"] == pytest.approx(
        8 * 0.0011 * normal / 2 * 0.0225 * 50 * math.pi
    )


def test_the_application_factor_raises_every_peak(cli, bench_file):
    calm, rough = (
        by_name(cli("check", bench_file({"loop.torque_ripple": 0} | more), "--json").json)
        for more in ({}, {"gears.factors.application_factor": 1.5})
    )
    for name in ("slave gears: root", "hub clutch: pressure", "channel torque: range"):
        assert rough[name]["max_torque_nm"] == pytest.approx(
            calm[name]["max_torque_nm"] / 1.5, 1e-4
        )


def test_bolts_that_yield_when_tightened_allow_no_torque(cli, bench_file):
    done = cli("check", bench_file({"loop.clutch.tightening_torque_nm": 400}))
    assert "no torque is safe, because of load clutch: yield of the bolts" in done.out


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"notches": [{"kind": "keyway", "at_mm": 5}]}, "measure the positions from the other end"),
        ({"gear_at_mm": None}, "its bearings are not checked"),
        ({"notches": None}, "lists no keyway"),
    ],
)
def test_an_incomplete_shaft_description_gets_a_warning(cli, bench_file, changes, warning):
    changes = {f"loop.shafts.test_pinion.{key}": value for key, value in changes.items()}
    assert warning in cli("check", bench_file(changes)).out


def test_the_wheels_side_has_its_own_torque_and_speed(cli):
    Path("b.toml").write_text(bench_text(preset="fzg-c"), encoding="utf-8")
    found = cli("check", "b.toml", "--json").json
    assert found["shafts"]["torsion_bar"]["torque_nm"] == pytest.approx(534.5 * 1.5)
    pinion, wheel = (
        by_name(found)[f"bearing of test_{n} at 15 mm: life"] for n in ("pinion", "wheel")
    )
    assert wheel["safety"] == pytest.approx(1.5 * pinion["safety"])


def test_sample_rate_and_disk_fail_without_changing_the_safe_torque(cli, bench_file):
    done = cli(
        "check", bench_file({"channels.root_1.sample_rate_hz": 10000, "storage.mode": "full"})
    )
    assert done.code == 1
    assert (
        "Fails: channel root_1: sample rate has a safety of 0.735" in done.out
    )  # 22 of 30 samples
    assert "Fails: disk: space" in done.out
    assert "safe torque is 1111 N·m" in done.out


def test_measured_errors_are_graded_and_raise_the_load_factors(cli, bench_file):
    errors = {"pitch_error_um": 10, "runout_um": 37, "profile_error_um": 22, "helix_error_um": 130}
    changes = {f"gears.pinion.{key}": value for key, value in errors.items()}
    found = cli("check", bench_file(changes), "--json").json
    assert [grade["accuracy_class"] for grade in found["accuracy"]] == [6, 7, 9, None]
    assert "1967" in found["accuracy"][0]["system"]
    assert any("beyond class 12" in text for text in found["warnings"])
    plain, rough = (rate(make_bench(each), 800, 1500).factors for each in ({}, changes))
    for key in ("dynamic_factor", "flank_face_load_factor"):
        assert rough[key].value > 1.005 * plain[key].value


def test_the_report_keeps_names_as_text(cli, bench_file):
    changes = {"loop.shafts.<b>$x": LOOP["shafts"]["torsion_bar"], "gears.pinion.runout_um": 9}
    assert cli("check", bench_file(changes), "--torque", 1200, "--report", "c.html").code == 1
    page = Path("c.html").read_text(encoding="utf-8")
    assert ("shaft &lt;b&gt;$x" in page, "FAILED" in page, page.count("<img")) == (True, True, 7)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"loop.hubs.clutch.kind": "kee"}, 'loop.hubs.clutch.kind is "kee"; did you mean key'),
        ({"loop.hubs.clutch.diameter_m": 4}, "loop.hubs.clutch.diameter_m is not a known key"),
        ({"loop.hubs.clutch.diameter_mm": 300}, "loop.hubs.clutch: the diameter for a key is 300"),
        ({"loop.hubs.slave_wheel.fit": "H7/g6"}, 'loop.hubs.slave_wheel: the fit "H7/g6" is not'),
        ({"loop.clutch.size_mm": 13}, "loop.clutch: size_mm is 13"),
        ({"loop.shafts.test_wheel.gear_at_mm": 900}, "loop.shafts.test_wheel: 900 mm is beyond"),
        ({"loop.shafts.test_wheel.turns_with": None}, "both carry the test pinion"),
        (
            {"loop.shafts.test_wheel.fillet_mm": 0.2},
            "test_wheel: the shoulder at 30 mm: radius / d",
        ),
        ({"loop.hubs.clutch.length_mm": 300}, "2.5 diameters at most"),
        ({"loop.clutch.bolts": 40}, "40 heads of 19 mm do not fit"),
        ({"gears.wheel.teeth": 31, "loop.clutch.turns_with": None}, "clutch.turns_with is missing"),
        ({"programme": None}, "give --torque"),
    ],
)
def test_bad_input_is_explained(cli, bench_file, changes, cause):
    done = cli("check", bench_file(changes))
    assert done.code == 2
    assert cause in done.err


def test_record_refuses_too_high_a_torque_unless_overridden(cli, bench_file):
    path = bench_file(SMALL | WEAK_KEY | steps((700, 1)))
    done = cli("record", path, *SIMULATE)
    assert (done.code, Path("run").exists()) == (1, False)
    assert "safe torque is 555.7 N·m, limited by hub clutch" in done.err
    assert cli("record", path, *SIMULATE, "--override").code == 0
    assert any("overrode" in text and "555.7" in text for _, text in open_recording("run").remarks)
    assert "overrode" in cli("analyze", "run").out


def test_record_warns_near_a_resonance(cli, bench_file):
    crossings = cli("check", bench_file(), "--json").json["resonances"]
    torsion = next(each for each in crossings if each["mode"].startswith("torsion 1"))
    assert torsion["speed_rpm"] == pytest.approx(60 * torsion["frequency_hz"] / 30)
    done = cli(
        "record", bench_file(SMALL | steps((300, 1, 1.05 * torsion["speed_rpm"]))), *SIMULATE
    )
    assert (done.code, "near a resonance: the mesh excites torsion 1" in done.err) == (0, True)


def test_analyze_gives_the_life_that_a_run_used(cli, stored_run, bench_file):
    used = cli("analyze", stored_run, "--json").json["runs"][0]["loop_life_used"]
    loads = open_recording(stored_run).array("torque") / 0.045 / math.cos(math.radians(20)) / 2
    by_hand = 100 * ((loads / 80000) ** (10 / 3)).mean() / 1e6  # 100 revolutions
    assert used["bearings"]["bearing of test_wheel at 15 mm"] == pytest.approx(by_hand, rel=0.02)
    assert 0 < used["shafts"]["test_pinion"] < used["shafts"]["slave_pinion"] < 1e-9
    broken = bench_file({"loop.shafts.test_wheel.fillet_mm": 0.2})
    assert "life of the loop is not calculated" in cli("analyze", stored_run, "--bench", broken).out


def lives(bench, torque):
    """The lives of the weaker root and the weaker flank, in pinion revolutions."""
    rating = rate(bench, torque, 1500)
    gears = [(rating.pinion, 1), (rating.wheel, 1 / rating.geometry.ratio)]
    root = max(n * g.root_curve.damage_per_cycle(g.root_stress_mpa, "original") for g, n in gears)
    flank = max(
        n * g.flank_curve.damage_per_cycle(g.contact_stress_mpa, "original") for g, n in gears
    )
    return 1 / max(root, 1e-30), 1 / max(flank, 1e-30)


@pytest.mark.parametrize(
    "target", [("--torque", 500), ("--shaft", 40), ("--centre-distance", 91.5)]
)
def test_proposed_gears_meet_the_target_and_break_at_the_root(cli, target):
    found = cli("size", *target, "--ratio", 1.5, "--json").json
    bench, (low, high) = parse_bench(found["bench_text"], "b"), found["root_first_nm"]
    root, flank = lives(bench, math.sqrt(low * high))
    assert root < min(flank, 3e6)
    rating, (pinion, wheel) = rate(bench, found["endurance_nm"], 1500), found["teeth"]
    assert min(rating.pinion.root_safety, rating.wheel.root_safety) == pytest.approx(1, abs=1e-3)
    assert wheel / pinion == pytest.approx(1.5, abs=0.05)
    assert not rating.warnings
    met = {
        "--torque": low < 500 < high,
        "--shaft": found["module_mm"] * (pinion - 2.5) >= 1.8 * 40,
        "--centre-distance": found["centre_distance_mm"] == 91.5,
    }
    assert met[target[0]]


def test_root_and_flank_have_equal_lives_at_the_edge_of_the_torque_range(cli, bench_file):
    low, _ = cli("check", bench_file(), "--json").json["test_gears"]["root_first_nm"]
    root, flank = lives(make_bench(), low)
    assert root == pytest.approx(flank, rel=1e-3)


def test_check_and_size_answer_first_and_within_one_screen(cli, bench_file):
    for command, first, detail in (
        (("check", bench_file()), "All checks pass; the max. safe torque is 1111 N·m", "Losses"),
        (("size", "--shaft", 30), "# With these gears", "Proposals, best first"),
    ):
        short, full = cli(*command).out, cli(*command, "--details").out
        assert sum(len(textwrap.wrap(line, 79)) or 1 for line in short.splitlines()) <= 24
        assert (short.startswith(first), detail in short, detail in full) == (True, False, True)


def test_the_proposal_can_be_copied_from_a_narrow_terminal(cli):
    text = cli("size", "--shaft", 30).out.partition("Calculated with")[0]
    shown = "\n".join(textwrap.fill(line, 79) for line in text.splitlines())
    assert parse_bench(shown, "b").gears.pinion.material == "18CrNiMo7-6"


def test_size_explains_what_it_cannot_do(cli):
    assert "give one of" in cli("size").err
    assert "no module" in cli("size", "--centre-distance", 5).err
    assert "in no proposal" in cli("size", "--torque", 800, "--material", "42CD4").out
    assert "[gears.wheel]" in cli("size", "--shaft", 30).out
    with pytest.raises(InputError, match="two bearings"):
        make_bench({"loop.shafts.test_pinion.bearings": []})
