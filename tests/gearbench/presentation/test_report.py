import re
import textwrap
from pathlib import Path

import numpy as np
import pytest

from analysis import analyze
from gearbench.presentation.reports import write_report
from tests.helpers.support import MemoryRecording, make_bench


def headings(page):
    return re.findall(r"<h2>(.*?)</h2>", page)


def screen_lines(text):
    return sum(len(textwrap.wrap(line, 79)) or 1 for line in text.splitlines())


def test_analyze_prints_one_screen_and_the_rest_with_details(cli, stored_run):
    answer = cli("analyze", stored_run).out.replace(str(stored_run), "run")
    assert screen_lines(answer) <= 24
    assert all(text in answer for text in ("SIMULATED", "governs", "Hours left", "--details"))
    details = cli("analyze", stored_run, "--details").out
    for text in ("Reading ratio", "The highest mean peak", "Life used in the loop", "ASTM E1049"):
        assert (text in answer, text in details) == (False, True), text


@pytest.mark.usefixtures("figures_not_rendered")
def test_the_demo(cli):
    outcome = cli("demo", "--out", "d")
    page = Path("d/report.html").read_text(encoding="utf-8")
    assert outcome.code == 0
    assert screen_lines(outcome.out) <= 24
    assert "SIMULATED" in outcome.out
    assert headings(page)[:18] == [
        "Findings",
        "Notes",
        "Protection",
        "Signal",
        "Signal quality",
        "Engagement shape",
        "Load spectrum",
        "Rainflow matrix",
        "Damage over time",
        "Condition of the teeth",
        "Simulated against calculated",
        "From the reading to the root stress",
        "The pinion&#39;s tooth",
        "Contact of the flanks",
        "S-N curves",
        "Bearings and shafts",
        "Data quality",
        "Assumptions",
    ]
    assert all(text in page for text in ("Simulated data.", "Dimitrov", "15.2621 − 3.3918"))
    assert 'class="warning"' not in page
    assert "σ<sub>F0</sub>" in page
    assert not re.search(r"(?<!not )\bmeasured", page, re.IGNORECASE)
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert "tooth pair 7 is failing" in page
    info = cli("info", "d/run", "--json").json
    assert (info["complete"], info["stop_reason"]) == (True, "tooth_failure")
    assert 1050 < info["revolutions"] < 1650  # from the crack's onset to the fracture
    failure = (
        f"Tooth 7 of the pinion failed at the root after {info['revolutions']:.0f} load cycles"
    )
    last_load = re.search(rf"{failure}, the last of them at (\d+) N·m", page)
    assert abs(int(last_load[1]) - 1050) <= 21  # the torque has a ripple of 2 %
    assert last_load.start() < page.index("the root governs")
    assert "Hours left" not in page
    checked = cli("check", "d/bench.toml", "--json").json
    assert (checked["ok"], checked["fails_first"]) == (True, "root")


def test_text_from_the_user_is_escaped(cli, bench_file):
    markup = "<script>$\\x$ {{ 1 }} 歯車"
    bench = bench_file({"name": markup, "lubricant.name": markup})
    cli(
        "record", bench, "--out", "r", "--simulate", "--fast", "--duration", 1, "--specimen", markup
    )
    assert cli("analyze", "r", "--report", "new/r.html").code == 0
    page = Path("new/r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;$\\x$ {{ 1 }} 歯車") == 4


@pytest.mark.parametrize(
    "signals",
    [
        {"root_1": ("µm/m", 100, np.zeros(1))},
        {"root_1": ("µm/m", 100, np.array([0.0, 900]))},
        {"root_1": ("µm/m", 100, np.array([0.0, -900, np.nan]))},
        {"torque": ("N·m", 100, np.full(50, 300.0))},
        {"root_1": ("µm/m", 10, np.full(9, np.nan)), "torque": ("N·m", 1, np.ones(3))},
    ],
)
def test_hardly_any_data_still_gives_a_report(tmp_path, signals):
    write_report(tmp_path / "r.html", [analyze(MemoryRecording(signals), make_bench())])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Data quality" in headings(page)
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))
