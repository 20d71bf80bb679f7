import math
import textwrap
from pathlib import Path

import pytest

from tests.helpers.support import steps

POINT = ("--torque", 300, "--speed", 1500)
NO_LOAD_FACTORS = dict.fromkeys(
    [
        "dynamic_factor",
        "flank_face_load_factor",
        "flank_transverse_load_factor",
        "root_transverse_load_factor",
    ],
    1.0,
)


def test_finite_elements_and_the_report(cli, bench_file):
    result = cli("rate", bench_file(), *POINT, "--fe", "--report", "r.html", "--json").json
    assert result["pinion"]["fe_root_stress_mpa"] == pytest.approx(296.2, rel=0.005)
    assert result["pitch_point_hertz_pressure_mpa"] == pytest.approx(1139.7 / 0.8844, rel=1e-4)
    assert max(result["gauges"]["root_1"]["strain_um_m"]) == pytest.approx(
        287 * 0.91 / 0.206, rel=0.005
    )
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 5
    assert "fe_root_stress_mpa" not in cli("rate", bench_file(), *POINT, "--json").json["pinion"]


def test_the_shortest_bench_file_of_helical_gears(cli):
    gear = "teeth = 30\nface_width_mm = 20\n"
    text = "[gears]\nnormal_module_mm = 3\nhelix_angle_deg = 15\n"
    text += f"[gears.pinion]\n{gear}[gears.wheel]\n{gear}"
    Path("b.toml").write_text(text, encoding="utf-8")
    shown = cli("rate", "b.toml", *POINT, "--fe", "--report", "r.html", "--details").out
    assert all(
        words in shown for words in ("virtual spur gear", "material = 18CrNiMo7-6", "assumed")
    )


@pytest.mark.parametrize("load", [(*POINT, "--fe"), ("--programme", "--fe")])
def test_the_answer_fits_one_screen(cli, bench_file, load):
    short, full = (cli("rate", bench_file(), *load, *more).out for more in ((), ("--details",)))
    assert screen_lines(short) <= 24
    assert ("Root safety" in short, "zone_factor" in short) == (True, False)
    assert full.startswith(short.removesuffix("\nAdd --details for more.\n"))
    assert all(words in full for words in ("zone_factor", "Root safety S_F", "oil at 60 °C"))


def screen_lines(text):
    return sum(len(textwrap.wrap(line, 79)) or 1 for line in text.splitlines())


def test_fzg_load_stages(cli, bench_file):
    assert (
        cli("rate", bench_file(), "--stage", 9, "--speed", 1450, "--json").json["torque_nm"] == 302
    )
    staged = bench_file({"programme.steps": [{"fzg_stage": 12}]})
    assert cli("rate", staged, "--programme", "--json").json["torque_nm"] == 534.5


def test_a_limited_life_lies_between_static_and_endurance_strength(cli, bench_file):
    def limit(cycles):
        hours = ("--life-hours", cycles / 1500 / 60)
        return cli("rate", bench_file(), *POINT, *hours, "--json").json["pinion"]["root_limit_mpa"]

    assert (
        limit(10)
        == pytest.approx(limit(1e3))
        == pytest.approx(430 * 2 * 2.5 * (0.44 * 1.9266 + 0.12), rel=1e-4)
    )
    assert limit(math.sqrt(1e3 * 3e6)) == pytest.approx(math.sqrt(limit(1e3) * limit(3e6)))


def test_a_spectrum_of_one_level_is_the_rating_for_its_life(cli, bench_file):
    single = cli("rate", bench_file(), *POINT, "--life-hours", 5, "--json").json["wheel"]
    spectrum = cli("rate", bench_file(steps((300, 18000))), "--programme", "--json").json[
        "spectrum"
    ]
    for key in ("root_safety", "flank_safety"):
        assert spectrum["wheel"][key] == pytest.approx(single[key])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("torque_nm,revolutions\n900,90000\n1200,9000\n0,5\n", ("--speed", 1500)),
        ("Torque (kN·m);Speed (rpm);Hours\n0,9;1500;1\n1,2;1500;0,1\n", ()),
        ("torque,duration_s,speed_rpm\n900,3600,1500\n1200,360,1500\n", ()),
    ],
)
def test_a_spectrum_by_hand(cli, bench_file, text, options):
    Path("s.csv").write_text(text, encoding="utf-8")
    bench = bench_file({"gears.factors": NO_LOAD_FACTORS | {"application_factor": 1.5}})
    result = cli("rate", bench, "--spectrum", "s.csv", *options, "--json").json["spectrum"][
        "pinion"
    ]
    knee, static = 817.71, 2080.5
    slope = math.log(3000) / math.log(static / knee)
    damage = sum(n / 3e6 * (303.21 * t / 300 / knee) ** slope for t, n in ((900, 9e4), (1200, 9e3)))
    assert result["root_damage"] == pytest.approx(damage, rel=1e-3)
    assert result["root_safety"] == pytest.approx(damage ** (-1 / slope), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        ("--speed 1", "", "one of --torque"),
        ("--torque 1 --stage 2 --speed 1", "", "one of --torque"),
        ("--torque 1", "", "--speed"),
        ("--torque -1 --speed 1", "", "--torque is -1"),
        ("--torque 1 --speed 1 --oil-temperature 900", "", "oil temperature"),
        ("--torque 1 --speed 1 --life-hours 0", "", "life"),
        ("--programme --life-hours 5", "", "leave out --life-hours"),
        ("--spectrum s.csv", "torque,cycles\n1,2\n", "give the speed"),
        ("--spectrum s.csv --speed 1", "torque,time\n1,2\n", "names no unit"),
        ("--spectrum s.csv --speed 1", "torque (kg),cycles\n1,2\n", 'is in "kg"'),
        ("--spectrum s.csv --speed 1", "torque,cycles\n-1,2\n", "line 2, column torque"),
        ("--spectrum s.csv --speed 1", "torque,cycles\n0,2\n", "no level"),
    ],
)
def test_bad_input(cli, bench_file, options, table, message):
    Path("s.csv").write_text(table, encoding="utf-8")
    outcome = cli("rate", bench_file(), *options.split())
    assert outcome.code == 2
    assert message in outcome.err


def test_a_fast_idle_level_does_not_help_a_slow_heavy_one(cli, bench_file):
    damages = []
    for rows in ("600,100,1e7\n", "600,100,1e7\n10,3000,1e8\n"):
        Path("s.csv").write_text("torque,speed,revolutions\n" + rows, encoding="utf-8")
        result = cli("rate", bench_file(), "--spectrum", "s.csv", "--json").json
        damages.append(result["spectrum"]["pinion"]["flank_damage"])
    assert damages[1] == pytest.approx(damages[0])
    assert result["warnings"][0].startswith("at 10 N·m and 3000 rpm")


def test_a_given_life_factor_does_not_go_with_a_spectrum(cli, bench_file):
    bench = bench_file({"gears.pinion.factors": {"root_life_factor": 0.5}})
    assert "is valid for one life" in cli("rate", bench, "--programme").err
