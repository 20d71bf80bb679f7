"""A run with artefacts gives the same results live, in both storages, and after a resume."""

from pathlib import Path

import pytest

from gearbench.cli.app import run
from tests.helpers.support import DIRTY, bench_text, steps

FAST = ("--simulate", "--fast", "--json")
ONE_GAUGE = {f"channels.{name}": None for name in ("root_2", "root_3", "root_4", "vibration")}
SOUND = steps((700, 9)) | ONE_GAUGE | {"storage.snapshot_s": 1, "storage.before_alarm_s": 2}
SOUND |= {"simulation.overloads": [{"at_s": 6.5, "factor": 1.7}], "channels.angle": None}
FAULTY = (
    SOUND | DIRTY | {"simulation.dropouts": [{"kind": "rail", "at_s": [3.9], "duration_s": 0.3}]}
)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dirty")
    for name, changes, mode in (
        ("full", FAULTY, "full"),
        ("thin", FAULTY, "endurance"),
        ("sound", SOUND, "endurance"),
    ):
        (folder / "b.toml").write_text(bench_text(changes), encoding="utf-8")
        words = ["record", folder / "b.toml", "--out", folder / name, "--storage", mode, *FAST]
        assert run([str(word) for word in words]) == 0
    return folder / "full", folder / "thin", folder / "sound"


def gauges(cli, *arguments):
    return [
        each["channels"]["root_1"] for each in cli("analyze", *arguments, "--json").json["runs"]
    ]


def test_both_storages_and_the_live_sum_agree(cli, runs):
    full, thin, sound = gauges(cli, *runs, "--verify")
    assert thin["damage"] == pytest.approx(sound["damage"], rel=0.05)
    assert thin["raw_damage"] > 10 * thin["damage"]
    for key in ("damage", "raw_damage", "cycles", "recounted_cycles", "measured_share"):
        assert thin[key] == pytest.approx(full[key], rel=1e-6)
    assert (thin["artefacts"], thin["overloads"]) == (full["artefacts"], full["overloads"])
    assert [each["kind"] for each in thin["artefacts"]] == ["spike", "dropout", "hum", "offset"]
    assert (thin["lost_loads"], len(thin["overloads"])) == (pytest.approx(7.5, abs=1), 1)
    told = cli("info", runs[1], "--json").json
    assert told["live"]["root_1"]["damage"] == pytest.approx(full["damage"], rel=1e-12)
    assert (told["stop_reason"], "had an overload of 1.7" in str(told["remarks"])) == (
        "programme_end",
        True,
    )


def test_raw_counts_every_sample_also_in_endurance_storage(cli, runs):
    (checked,), (raw,) = gauges(cli, runs[1]), gauges(cli, runs[1], "--raw")
    assert (raw["damage"], raw["reliable"]) == (pytest.approx(checked["raw_damage"]), False)


def test_a_resumed_run_keeps_its_lost_loads_and_leaves_its_artefacts_out(cli, bench_file, runs):
    cli("record", bench_file(FAULTY), "--out", "r", "--duration", 5.3, *FAST)
    told = cli("record", bench_file(FAULTY), "--out", "r", "--resume", *FAST).json
    (resumed,) = gauges(cli, "r")
    assert told["live"]["root_1"]["damage"] == pytest.approx(resumed["damage"], rel=1e-6)
    assert resumed["lost_loads"] >= 7


@pytest.mark.usefixtures("figures_not_rendered")
def test_a_run_that_was_stored_without_the_stage_is_marked(cli, bench_file, runs):
    cli(
        "record",
        bench_file(SOUND | DIRTY | {"analysis.signal_quality": False}),
        "--out",
        "r",
        *FAST,
    )
    (gauge,) = gauges(cli, "r", "--bench", bench_file(SOUND), "--report", "r.html")
    assert "unchecked" in [doubt["cause"] for doubt in gauge["doubts"]]
    assert "(not reliable)</td>" in Path("r.html").read_text(encoding="utf-8")


def test_the_report_of_an_endurance_run_shows_examples(runs):
    import gearbench
    from analysis import analyze

    figure = gearbench.figures(analyze(runs[1]))["artefacts"]
    titles = [axes.get_title() or axes.get_title("left") for axes in figure.axes]
    assert titles == [
        f"{kind}: root_1" for kind in ("Largest spike", "Longest dropout", "Strongest hum")
    ]
    raw, used = (line.get_ydata() for line in figure.axes[1].lines[:2])
    assert (raw.max(), used[used == used].max() < 4000) == (10_000, True)
