import shutil
from pathlib import Path

import pytest

from tests.helpers.support import ROOT

PHOTO = ROOT / "docs" / "report.png"


@pytest.fixture
def run(cli, stored_run):
    return shutil.copytree(stored_run, Path("r"))


@pytest.mark.usefixtures("figures_not_rendered")
def test_notes_reach_info_and_the_report_and_leave_the_segments_alone(cli, run):
    before = (run / "segment_000001.h5").read_bytes()
    assert cli("note", run, "<b>oil</b> changed", "--outcome", "Run out").code == 0
    options = ("--outcome", "root_failure", "--damage", "crack", "--tooth", 7, "--pitted-area", 1.5)
    assert cli("note", run, *options, "--photo", PHOTO, "--json").json["gear"] == "pinion"
    described = cli("info", run, "--json").json
    assert (described["outcome"], len(described["notes"])) == ("root-failure", 2)
    assert "damage: crack; pinion tooth 7; 1.5 % pitted" in cli("info", run, "--details").out
    assert (
        cli("analyze", run, "--report", "r.html", "--json").json["runs"][0]["outcome"]
        == "root-failure"
    )
    page = Path("r.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;oil" in page, page.count('src="data:image/png')) == (True, 1)
    assert (run / "segment_000001.h5").read_bytes() == before


def test_a_damaged_note_is_a_warning(cli, run):
    cli("note", run, "first")
    (run / "notes" / "x.json").write_text("{", encoding="utf-8")
    described = cli("info", run, "--json").json
    assert (len(described["notes"]), described["warnings"]) == (
        1,
        ["the note x.json cannot be read"],
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "the note is empty"),
        (("--outcome", "pittting"), "did you mean pitting"),
        (("x", "--tooth", 31), "the teeth 1 to 30"),
        (("--pitted-area", "nan"), "from 0 to 100"),
        (("--photo", "none.jpg"), "none.jpg"),
        (("--photo", ROOT / "LICENSE"), "neither a PNG nor a JPEG"),
    ],
)
def test_a_bad_note_adds_nothing(cli, run, options, message):
    outcome = cli("note", run, *options)
    assert (outcome.code, (run / "notes").exists()) == (2, False)
    assert message in outcome.err


@pytest.mark.parametrize("command", ["info", "recover"])
def test_the_answer_fits_one_screen_and_the_tables_need_details(cli, run, command):
    answer, detailed = cli(command, run).out, cli(command, run, "--details").out
    assert sum(len(line) // 80 + 1 for line in answer.splitlines()) <= 24
    assert all(text in answer for text in ("SIMULATED", "Load cycles", "drive stop", "--details"))
    assert ("Samples/s" in answer, "Samples/s" in detailed) == (False, True)


def test_record_takes_details(cli, bench_file):
    options = ("--simulate", "--fast", "--duration", 0.2, "--port", 0, "--details")
    assert "Samples/s" in cli("record", bench_file(), "--out", "r", *options).out


def test_recover_reports_as_info_does(cli, run):
    assert cli("recover", run, "--json").json == cli("info", run, "--json").json
