"""wohler, staircase and crack, from the input files to the output."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from bench_config import load_bench
from calc_core import rate
from daq.readers.open import open_run
from gearbench.cli.app import run
from tests.helpers.live_support import SMALL
from tests.helpers.support import bench_text, make_bench, shared, steps

# Torque steps and the note. At 1500 rpm a second has 25 revolutions.
RUNS = {
    "a": ([(900, 2)], ["--outcome", "root-failure"]),
    "b": ([(800, 4)], ["--outcome", "root-failure"]),
    "c": ([(600, 4), (750, 6)], ["--outcome", "root-failure"]),
    "d": ([(700, 3)], ["--outcome", "pitting"]),
    "e": ([(650, 12)], []),
}
CURVE_1 = """format_version = 1
measure = "maximum"
stress_ratio = 0.0
reference = "nominal"
failure_probability = 0.01
slope = 7.0
knee_cycles = 300000.0
knee_stress_mpa = 289.0
running_gears = true
source = "A line with a knee, of 40 specimens"
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    for name, (levels, note) in RUNS.items():
        bench, out = folder / f"{name}.toml", str(folder / "runs" / name)
        bench.write_text(bench_text(SMALL | steps(*levels)), encoding="utf-8")
        record = ["record", str(bench), "--out", out, "--simulate", "--fast", "--specimen", name]
        if name == "b":
            assert run([*record, "--duration", "2"]) == 0
            assert run(["note", out, "--outcome", "aborted"]) == 0
            shutil.copytree(out, folder / "runs" / "b before the resume")
        assert run([*record, *["--resume"] * (name == "b")]) == 0
        assert not note or run(["note", out, *note]) == 0
    return folder / "runs"


def sigma(torque):
    return rate(make_bench(), torque, 1500).pinion.root_stress_mpa


def table(text, name="t.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


@pytest.mark.usefixtures("figures_not_rendered")
def test_a_folder_of_runs_becomes_points(cli, runs):
    done = cli("wohler", runs, runs / "a", "--stress", "calculated", "--step-slope", 5, "--json")
    found = {each["name"]: each for each in done.json["specimens"]}
    assert list(found) == list(RUNS)
    assert done.err.count("counts once") == 2
    assert [each["load"] for each in found.values()] == pytest.approx(
        [sigma(t) for t in (900, 800, 750, 700, 650)], rel=0.005
    )
    equivalent = 150 + 100 * (sigma(600) / sigma(750)) ** 5
    assert [each["cycles"] for each in found.values()] == pytest.approx(
        [50, 100, equivalent, 75, 300], abs=3
    )
    assert [(e["outcome"], e["censored"]) for e in found.values()][2:] == [
        ("root-failure", False),
        ("pitting", True),
        ("run-out", True),
    ]
    assert [bool(each["flags"]) for each in found.values()] == [False, False, True, False, False]
    assert (done.json["simulated"], done.json["load"]) == (True, "calculated root stress")

    shown = cli("wohler", runs, "--report", "r.html").out
    assert "SIMULATED" in shown
    assert "measured" not in shown + Path("r.html").read_text(encoding="utf-8")
    flanks = cli("staircase", runs, "--mode", "pitting", "--json").json["specimens"]
    assert [each["censored"] for each in flanks] == [True, True, True, False, True]
    assert flanks[3]["load"] == pytest.approx(
        rate(make_bench(), 700, 1500).pinion.contact_stress_mpa, rel=0.003
    )


def test_a_gauge_that_reads_high_shows_in_the_stress_and_not_in_the_torque(cli, bench_file):
    found = []
    for name, error in (("true", 0), ("high", 0.08)):
        bench = bench_file(
            SMALL | steps((800, 3)) | {"simulation.gauges.root_1": {"gain": 1 + error}}
        )
        cli("record", bench, "--out", name, "--simulate", "--fast")
        found.append(cli("staircase", name, "--rule", "unbroken", "--step", 40, "--json").json)
    assert found[1]["next_load"] / found[0]["next_load"] == pytest.approx(1.08, rel=0.002)
    assert [each["next_torque_nm"] for each in found] == pytest.approx([800, 800], rel=0.003)


def test_a_specimen_in_two_runs_and_one_without_a_gauge(cli, bench_file):
    bench = bench_file(SMALL | steps((800, 4)) | {"channels.root_1": None})
    for name, more in (("first", ["--duration", 2]), ("second", ["--seed", 1])):
        cli("record", bench, "--out", name, "--simulate", "--fast", "--specimen", "G", *more)
    (found,) = cli("staircase", "first", "second", "--step", 40, "--json").json["specimens"]
    assert (found["load"], found["cycles"]) == pytest.approx((sigma(800), 150), rel=0.005)
    assert "use --stress calculated" in cli("wohler", "first", "--stress", "measured").err


def test_the_published_staircase_with_its_next_torque(cli, bench_file):
    found = cli(
        "staircase", shared("data/sn/staircase_s34mnv.csv"), "--bench", bench_file(), "--json"
    ).json
    assert (found["mean"], found["next_load"]) == (282, 300)
    assert (found["dixon_mood"]["spread"], found["dixon_mood"]["valid"]) == (
        pytest.approx(0.24),
        False,
    )
    assert "does not hold" in found["warnings"][0]
    assert sigma(found["next_torque_nm"]) == pytest.approx(300)
    in_torque = table("torque (kN·m),result\n0.8,x\n0.75,o\n")
    found = cli("staircase", in_torque, "--bench", "bench.toml", "--json").json
    assert (found["next_torque_nm"], found["next_stress_mpa"]) == pytest.approx((800, sigma(800)))


def test_the_iso_strength_is_recovered_from_specimens_that_follow_the_standard(cli, bench_file):
    standard, random = rate(make_bench(), 100, 1500).pinion.root_curve, np.random.default_rng(1)
    loads = np.resize(np.linspace(850, 1100, 8), 3000)
    ran_out = loads < standard.knee_stress_mpa * np.exp(
        0.05 * (2.32635 + random.standard_normal(3000))
    )
    name = table(
        "stress (MPa),runout\n" + "".join(f"{a},{b}\n" for a, b in zip(loads, ran_out, strict=True))
    )
    fit = ("wohler", name, "--model", "probit", "--bench", bench_file(), "--json")
    iso = cli(*fit).json["iso"]
    assert iso["lower_mpa"] < iso["limit_mpa"] == pytest.approx(430, rel=0.015)
    factors = cli(*fit, "--pulsator").json["iso"]["factors"]
    # 1 % of gears with 30 teeth is 0.067 % of pairs, 3.208 deviations below the median.
    assert (factors["teeth"], factors["running"]) == pytest.approx(
        (np.exp(-0.05 * (3.208 - 2.326)), 0.9), rel=0.005
    )
    given = cli(*fit, "--factor", "probability=0,86").json["iso"]
    assert given["limit_mpa"] == pytest.approx(
        iso["limit_mpa"] / iso["factors"]["probability"] * 0.86
    )
    assert "did you mean teeth" in cli(*fit, "--factor", "teth=1").err


def test_a_saved_curve_gives_the_live_damage_and_is_stored_in_the_run(cli, bench_file):
    data = shared("data/sn/gear_pitting_dimitrov.csv")
    assert cli("wohler", data, "--probability", 0.5, "--save", "curve.toml", "--json").code == 0
    assert "never overwritten" in cli("wohler", data, "--save", "curve.toml").err
    bench = bench_file(
        SMALL | steps((800, 4)) | {"analysis.root_curve": "curve.toml", "analysis.gate_um_m": 1500}
    )
    info = cli("record", bench, "--out", "run", "--simulate", "--fast", "--json").json
    Path("curve.toml").unlink()
    gauge = cli("analyze", "run", "--json").json["runs"][0]["channels"]["root_1"]
    expected = 100 / 10 ** (15.2621 - 3.39182 * np.log10(gauge["steps"][0]["root_stress_mpa"]))
    assert [info["live"]["root_1"]["damage"], gauge["damage"]] == pytest.approx(
        [expected] * 2, rel=0.02
    )
    assert open_run(Path("run")).bench().analysis.root_curve.source.startswith("Basquin's line")
    assert "analysis.root_curve: " in cli("record", bench, "--out", "other", "--simulate").err


def test_a_curve_of_format_1_opens(cli, bench_file):
    table(CURVE_1, "curve.toml")
    curve = load_bench(bench_file({"analysis.root_curve": "curve.toml"})).analysis.root_curve
    assert (curve.knee_stress_mpa, curve.knee_cycles, curve.slope, curve.running_gears) == (
        289,
        3e5,
        7,
        True,
    )


def test_groups_in_one_table_or_two_and_names_stay_text(cli):
    rows = [
        (g, s, round(f * 1e6 * (s / 400) ** -8 * n))
        for g, f in (("plain", 1), ("<b>$peened$", 3))
        for s in (400, 500, 600)
        for n in (0.8, 1.25)
    ]
    both = table("group,load,cycles\n" + "".join(f"{g},{s},{n}\n" for g, s, n in rows))
    parts = [
        table("load,cycles\n" + "".join(f"{s},{n}\n" for _, s, n in rows[i : i + 6]), f"{i}.csv")
        for i in (0, 6)
    ]
    pooled = cli("wohler", both, "--json", "--report", "r.html").json
    apart = cli("wohler", parts[0], "--against", parts[1], "--json").json
    assert (
        pooled["groups"]["life_ratio"]
        == apart["groups"]["life_ratio"]
        == pytest.approx(3, rel=1e-3)
    )
    assert "pools 2 groups" in pooled["warnings"][-1]
    assert cli("wohler", both, "--group", "plain", "--json").json["intercept"] == apart["intercept"]
    assert "<b>$peened" not in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "command",
    [["wohler", "--model", m] for m in ("knee", "probit", "weibull")] + [["staircase"]],
    ids=str,
)
def test_the_report_has_every_section(cli, bench_file, request, command):
    if command[-1] in ("knee", "weibull"):  # the staircase's report has the same figures
        request.getfixturevalue("figures_not_rendered")
    tests = (
        "700,9e4 700,14e4 620,2e5 620,4e5 540,8e5 520,2e6 500,>1e7 520,>1e7 540,>1e7 560,9e5"
        " 540,3e6 520,>1e7 540,1e6"
    )
    name = table("stress (MPa),cycles\n" + tests.replace(" ", "\n") + "\n")
    assert (
        cli(*command, name, "--bench", bench_file(), "--report", "r.html", "--plot", "p.png").code
        == 0
    )
    page = Path("r.html").read_text(encoding="utf-8")
    for heading in (
        "Wöhler curve",
        "Comparison with ISO 6336",
        "Staircase",
        "Specimens",
        "Assumptions",
    ):
        assert f"<h2>{heading}</h2>" in page


def test_crack_for_a_torque_a_run_and_a_table(cli, bench_file, runs):
    bench = bench_file({"fracture.paris_exponent": 3.0, "fracture.paris_mm": 1e-8})
    found = cli(
        "crack", bench, "--torque", 900, "--detected", 0.5, "--json", "--report", "c.html"
    ).json
    assert "paris_mm" not in found["assumed"]
    assert "toughness_mpa_sqrt_m" in found["assumed"]
    assert (
        0
        < found["detected"][0]["cycles_left"]
        < found["propagation_cycles"]
        < found["total_cycles"]
    )
    of_run = cli("crack", runs / "a", "--bench", bench, "--detected", 0.5, "--json").json
    scale = (found["root_stress_mpa"] / of_run["root_stress_mpa"]) ** 3
    assert of_run["detected"][0]["cycles_left"] == pytest.approx(
        found["detected"][0]["cycles_left"] * scale, rel=0.03
    )
    light = cli("crack", bench, "--torque", 100, "--json", "--report", "c.html").json
    assert light["propagation_cycles"] is None
    assert light["total_cycles"] > 1e12

    lengths = [0.2, 0.4, 0.8, 1.5, 2.5]
    left = cli(
        "crack", bench, "--torque", 900, "--json", *(f"--detected={mm}" for mm in lengths)
    ).json["detected"]
    name = table(
        "a (µm);N\n"
        + "".join(f"{1000 * e['length_mm']:.0f};{1e5 - e['cycles_left']:.0f}\n" for e in left)
    )
    fit = cli("crack", name, "--bench", bench, "--torque", 900, "--json", "--report", "c.html").json
    assert (fit["paris_mm"], fit["paris_exponent"]) == pytest.approx((1e-8, 3), rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("wohler t.csv --probability 10", "--probability is 10; it must be from"),
        ("wohler t.csv --pulsator", "give --bench"),
        ("wohler t.csv --group a", "no column group"),
        ("wohler t.csv --against u.csv", "differ in their unit"),
        ("wohler u.csv --save c.toml", "for torques give --bench"),
        ("wohler .", "is not a run"),
        ("staircase t.csv --step -5", "0.1 to 50 %"),
        ("crack bench.toml", "--torque"),
        ("crack bench.toml --torque 800 --detected 50", "a depth from"),
        ("crack t.csv", "a fit needs the specimen"),
        ("crack t.csv --panel edge --width 50 --stress-range 90", "needs a column length"),
    ],
)
def test_bad_input_is_explained(cli, bench_file, arguments, cause):
    bench_file()
    for name, heading in (("t.csv", "stress (MPa)"), ("u.csv", "torque (Nm)")):
        table(f"{heading},cycles\n600,1e5\n500,5e5\n400,2e6\n", name)
    done = cli(*arguments.split())
    assert done.code == 2
    assert cause in done.err


LIVES = "300,1e5,0\n300,1.3e5,0\n250,4e5,0\n250,6e5,0\n210,1e7,1\n220,2e6,0\n"


def iso_of(cli, heading, rows=LIVES):
    Path("b.toml").write_text(bench_text(), encoding="utf-8")
    done = cli("wohler", table(f"{heading},cycles,runout\n{rows}"), "--bench", "b.toml", "--json")
    return done.json and done.json["iso"], done.err


def test_the_heading_gives_the_kind_of_load(cli):
    with_unit, (without, stderr) = iso_of(cli, "torque (Nm)")[0], iso_of(cli, "torque")
    assert without == with_unit
    assert "N·m is assumed" in stderr
    assert "MPa is assumed" in iso_of(cli, "load")[1]
    assert iso_of(cli, "contact stress (MPa)")[0]["symbol"] == "σ_Hlim"
    doubled = "".join(f"{2 * int(row[:3])}{row[3:]}\n" for row in LIVES.split())
    assert iso_of(cli, "torque amplitude (Nm)")[0] == iso_of(cli, "torque (Nm)", doubled)[0]
    assert iso_of(cli, "force")[0] is None


def test_a_run_out_far_shorter_than_the_others_counts_as_aborted(cli):
    head = "load,cycles,outcome\n" + LIVES.replace(",0\n", ",failure\n").replace(
        ",1\n", ",runout\n"
    )
    short, aborted = (
        cli("wohler", table(f"{head}300,1e4,{word}\n"), "--model", "knee", "--json")
        for word in ("suspended", "aborted")
    )
    assert short.json["curve"] == aborted.json["curve"]
    assert (short.json["runouts"], short.json["censored"]) == (1, 2)
    assert "specimen 7 counts as aborted" in short.err


@pytest.mark.usefixtures("figures_not_rendered")
def test_six_specimens_rule_out_no_model(cli):
    assert (
        "rule out no model" in cli("wohler", table(f"load,cycles,runout\n{LIVES}"), "--compare").out
    )


def test_a_crack_found_after_a_run_out_is_a_failure(cli, runs):
    shutil.copytree(runs / "e", "e")
    cli("note", "e", "--damage", "crack")
    (specimen,) = cli("staircase", "e", "--step", 40, "--json").json["specimens"]
    assert specimen["outcome"] == "root-failure"
    assert "inspection" in specimen["flags"][0]


def test_the_adaptive_rule_jumps_no_further_than_15_percent(cli):
    name = table("load,outcome\n800,runout\n840,runout\n880,runout\n")
    found = cli("staircase", name, "--rule", "adaptive", "--json").json
    assert found["next_load"] == pytest.approx(880 * 1.15)


def test_other_columns_are_not_taken_for_cycles(cli):
    rows = [(9, 0), (11, 43000), (13, 74000), (17, 113000), (20, 133000), (26, 165000)]
    panel = ("--panel", "centre", "--width", 152.4, "--stress-range", 48.28, "--json")

    def fitted(heading, row):
        lines = (row.format(a=a, n=n, i=i) for i, (a, n) in enumerate(rows))
        return cli("crack", table("\n".join([heading, *lines])), *panel)

    clean = fitted("length,cycles", "{a},{n}").json
    assert fitted("reading,length,cycles,hours", "{i},{a},{n},{i}").json == clean
    for heading in ("length,kcycles", "length,hours"):
        assert "a number of cycles?" in fitted(heading, "{a},{n}").err


def test_the_life_does_not_assume_the_arrest_of_a_short_crack(cli):
    text = bench_text() + "\n[fracture]\nresidual_stress_mpa = -400\n"
    found = cli("crack", table(text, "b.toml"), "--torque", 900, "--json").json
    assert found["arrest_mm"] < found["runs_from_mm"] < 0.1
    assert found["initiation_cycles"] < found["total_cycles"] < 2 * found["initiation_cycles"]
