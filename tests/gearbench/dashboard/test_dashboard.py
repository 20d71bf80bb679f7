"""The windows, with real recorder processes behind them."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.conftest import HAS_QT

if not HAS_QT:
    pytest.skip("needs Qt's system libraries; .ci/run lists them", allow_module_level=True)

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox

from analysis import analyze
from daq.readers.open import open_run
from gearbench.dashboard import theme
from gearbench.dashboard.banner import ProtectionRow, notice_for
from gearbench.dashboard.discovery import RecordingFinder
from gearbench.dashboard.live_window import LiveWindow
from gearbench.dashboard.log import NoteDialog
from gearbench.dashboard.run_window import RunWindow
from gearbench.dashboard.start_dialog import StartDialog
from gearbench.dashboard.torque_dialog import TorqueDialog
from gearbench.service import tokens
from gearbench.service.messages import AlarmStatus, Status
from tests.helpers.live_support import PATIENCE_S, SMALL, ask, listed, recorder, status_after
from tests.helpers.support import ROOT

MARKUP = "<b>G&7</b><img src=x>"
NO_GAUGE = SMALL | {"channels.root_1": None, "loop": None}  # starts without finite elements


@pytest.fixture
def screen(qtbot, monkeypatch):
    """Opens windows, clicks and waits. A recorder that a window started is stopped afterwards."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    windows = []

    class Screen:
        def open(self, window):
            windows.append(window)
            qtbot.addWidget(window)
            window.show()
            return window

        def until(self, condition):
            qtbot.waitUntil(lambda: bool(condition()), timeout=1000 * PATIENCE_S)
            return condition()

        def click(self, button):
            self.until(lambda: button.isVisible() and button.isEnabled())
            qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

        def dialog(self, parent, kind):
            return self.until(lambda: [d for d in parent.findChildren(kind) if d.isVisible()])[0]

        def answer(self, parent, text):
            buttons = self.dialog(parent, QMessageBox).buttons()
            self.click(next(button for button in buttons if button.text() == text))

    yield Screen()
    for window in windows:
        for child in getattr(window, "_children", ()):
            child.stop()


def tile(window, title):
    return next(each for each in window.tiles.tiles if each.title.text().startswith(title))


def log_of(window):
    return "\n".join(window.log.lines.item(i).text() for i in range(window.log.lines.count()))


def test_an_operator_runs_a_test_without_a_terminal(screen, qtbot, bench_file, tmp_path):
    window = screen.open(LiveWindow(RecordingFinder()))
    assert window.banner.headline.text() == "NO TEST"
    assert not window.stop_button.isEnabled()

    screen.click(window.start_button)
    start = screen.dialog(window, StartDialog)
    start.bench_file.setText(str(bench_file({"gears.pinion.teeth": -3}, "bad.toml")))
    screen.click(start.start_button)
    assert "gears.pinion.teeth" in start.error_label.text()
    start.bench_file.setText(f'"{bench_file(SMALL)}"')
    qtbot.keyClicks(start.specimen, f"-{MARKUP}")
    start.source.setCurrentText("the simulated bench")
    screen.click(start.start_button)

    screen.until(lambda: window.banner.headline.text() == "▲ WARNING, running")
    assert "above limits.warn.max_torque_nm" in window.banner.text.text()
    screen.click(window.banner.button)
    screen.until(lambda: window.banner.text.text().startswith("Acknowledged"))
    assert float(tile(window, "Torque").value.text()) == pytest.approx(600, abs=5)
    assert MARKUP in window.heading.text()
    assert window.simulated.isVisible()

    screen.click(window.torque_button)
    torque = screen.dialog(window, TorqueDialog)
    assert torque.advice.text() == "✔ within 600 ± 34 N·m"
    assert "turning" in torque.warning.text()
    screen.click(torque.done_button)

    screen.click(window.note_button)
    note = screen.dialog(window, NoteDialog)
    qtbot.keyClicks(note.text, MARKUP)
    screen.click(note.save_button)
    screen.until(lambda: f"Note: {MARKUP}" in log_of(window))
    for each in window.findChildren(QLabel):
        assert MARKUP not in each.text() or each.textFormat() == Qt.TextFormat.PlainText

    screen.click(window.stop_button)
    buttons = screen.dialog(window, QMessageBox).buttons()
    colours = {each.text(): each.palette().button().color().name() for each in buttons}
    assert colours["Stop the test"] == theme.ALARM != colours["Keep running"]
    screen.answer(window, "Keep running")
    seen_s = window.link.status.recorded_s
    screen.until(lambda: window.link.status.recorded_s > seen_s + 1.5)
    screen.click(window.stop_button)
    screen.answer(window, "Stop the test")
    screen.until(lambda: window.banner.headline.text() == "■ ENDED")
    assert tile(window, "Speed").note.text() == "at the end"

    screen.click(window.note_button)
    note = screen.dialog(window, NoteDialog)
    qtbot.keyClicks(note.text, "afterwards")
    screen.click(note.save_button)
    screen.until(lambda: "afterwards" in log_of(window))
    run = open_run(tmp_path / "run-b-G-7-b-img-src-x")
    assert (run.stop.reason, run.header.specimen) == ("interrupted", f"-{MARKUP}")
    assert [note.text for note in run.written_notes] == [MARKUP, "afterwards"]

    screen.click(window.start_button)
    start = screen.dialog(window, StartDialog)
    start.bench_file.setText("another.toml")
    start.resume.click()
    assert start.bench_file.text() == str(bench_file(SMALL | {"limits.max_torque_nm": 700}))
    screen.click(start.start_button)
    assert "limits.max_torque_nm has changed" in start.error_label.text()
    screen.click(start.start_button)
    screen.until(lambda: window.link.status.recorded_s > run.duration_s + 1)
    window.close()
    status_after(listed(run.folder).url, run.duration_s + 2.5)  # it continues without the window


def test_a_late_window_has_the_history_marks_a_dead_recorder_and_reconnects(screen, tmp_path):
    with recorder(tmp_path) as (process, entry):
        status_after(entry.url, 3.0)
        window = screen.open(LiveWindow(RecordingFinder()))
        window.scope.length.setCurrentText("last 30 s")
        screen.until(
            lambda: (
                window.trends.engagement.subtitle.text() != "none yet" and window.scope.shown_s > 3
            )
        )
        times_s, strains = window.scope.curves["root_1"].getData()
        assert times_s[0] < -3
        peak = window.trends.engagement.calculated.getData()[1].max()
        assert np.nanmax(strains) == pytest.approx(peak, rel=0.12)
        assert "0:00:00  running, step 1" in log_of(window)
        assert tile(window, "Torque").note.text() == "target 600"
        process.kill()
    screen.until(lambda: window.banner.headline.text() == "✖ RECORDER LOST")
    assert {each.note.text() for each in window.tiles.tiles} == {"not current"}
    assert not window.stop_button.isEnabled()

    (tmp_path / "other").mkdir()
    with (
        recorder(tmp_path / "other", changes=NO_GAUGE),
        recorder(tmp_path, "--resume") as (_, entry),
    ):
        screen.until(lambda: window.link.connected and "resumed at" in log_of(window))
        assert window.link.target.url == entry.url
        screen.until(lambda: tile(window, "Torque").note.text() == "target 600")
        assert log_of(window).count("0:00:00  running, step 1") == 1


def test_another_test_replaces_a_dead_one_only_once_that_is_acknowledged(screen, tmp_path):
    with recorder(tmp_path, changes=NO_GAUGE):
        window = screen.open(LiveWindow(RecordingFinder()))
        screen.until(lambda: window.link.status)
    (tmp_path / "other").mkdir()
    with recorder(tmp_path / "other", "--specimen", "second", changes=NO_GAUGE):
        screen.until(lambda: window.banner.headline.text() == "✖ RECORDER LOST")
        screen.click(window.banner.button)
        screen.until(lambda: window.heading.text().startswith("second"))


def test_a_recorder_that_does_not_answer_is_shown_as_no_data(screen):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        entry = tokens.RunningRecording(
            f"http://127.0.0.1:{listener.getsockname()[1]}", "run", "a" * 48
        )
        with tokens.registered("deaf", entry):
            window = screen.open(LiveWindow(RecordingFinder()))
            screen.until(lambda: window.banner.headline.text() == "? NO DATA")
            assert not window.start_button.isEnabled()


def test_the_snapshots_of_a_long_run_can_be_stepped_through(screen, cli, bench_file):
    storage = {"storage.snapshot_s": 1, "storage.snapshot_every_s": 10, "storage.before_alarm_s": 1}
    cli(
        "record",
        bench_file(SMALL | storage),
        "--out",
        "run",
        "--simulate",
        "--fast",
        "--duration",
        25,
    )
    window = screen.open(RunWindow(open_run(Path("run"))))
    screen.click(window.zoom.earlier)
    assert window.zoom.range_s == (10, 11)
    screen.until(lambda: np.nansum(window.zoom.curves["root_1"].getData()[1]) > 1e4)


def test_a_viewer_sees_the_stop_but_cannot_act(screen, tmp_path, monkeypatch):
    changes = SMALL | {"programme.steps": [{"torque_nm": t, "duration_s": 3} for t in (400, 800)]}
    with recorder(tmp_path, changes=changes | {"limits.max_stress_mpa": 700}) as (process, entry):
        monkeypatch.setenv("GEARBENCH_STATE", str(tmp_path / "another account"))
        window = screen.open(LiveWindow(RecordingFinder(entry.url, "a" * 48)))
        screen.until(lambda: window.banner.headline.text() == "▶ RUNNING")
        assert not (window.stop_button.isEnabled())
        assert not (window.note_button.isEnabled())
        screen.until(lambda: window.link.status.state == "ended" and not window.link.connected)
        assert process.wait() == 1
    screen.click(window.banner.button)
    assert window.banner.headline.text() == "✖ STOPPED"
    assert "limits.max_stress_mpa" in window.banner.text.text()
    assert not window.banner.button.isVisible()


def test_the_torque_is_set_before_the_start_and_a_failed_start_is_explained(screen, bench_file):
    window = screen.open(LiveWindow(RecordingFinder()))
    screen.click(window.start_button)
    start = screen.dialog(window, StartDialog)
    start.bench_file.setText(str(bench_file(SMALL | {"limits.command": ["no such program"]})))
    start.specimen.setText("G8")
    start.source.setCurrentText("simulated instruments")
    screen.click(start.torque_button)
    torque = screen.dialog(start, TorqueDialog)
    screen.until(lambda: "600 ± 34 N·m" in torque.advice.text())
    assert torque.reading.text().endswith(" N·m")
    assert "calibrat" in torque.warning.text()
    screen.click(torque.done_button)
    start.source.setCurrentText("the simulated bench")
    screen.click(start.start_button)
    assert 'there is no program "no such program"' in screen.dialog(window, QMessageBox).text()
    screen.until(lambda: window.banner.headline.text() == "NO TEST")


def test_an_unsafe_test_starts_only_with_the_override(screen, bench_file):
    window = screen.open(LiveWindow(RecordingFinder()))
    start = StartDialog(window, None)
    start.open()
    start.bench_file.setText(str(bench_file(SMALL | {"loop.hubs.clutch.length_mm": 20})))
    start.specimen.setText("G9")
    assert not start.override.isVisible()
    screen.click(start.start_button)
    assert "limited by hub clutch" in start.error_label.text()
    assert (start.isVisible(), start.override.isVisible()) == (True, True)
    start.override.setChecked(True)
    screen.click(start.start_button)
    assert "--override" in start.options.arguments()


def test_every_banner_differs_without_its_colour():
    def notice(stale_s=None, level="", **values):
        alarms = [AlarmStatus(number=1, time_s=0, level=level, text="why")] * bool(level)
        status = Status(run="", simulated=True, recorded_s=0, alarms=alarms, **values)
        return notice_for(status, stale_s)

    notices = [notice(state=state) for state in ("running", "waiting", "paused", "ended")]
    notices += [notice(state="running", level="warning"), notice(5, state="running")]
    assert notice(5, state="running", stop_asked=True).headline == "✖ NOT STOPPED"
    notices.append(notice(5, state="stopping", level="stop", stop_message="why"))
    assert len({each.headline[0] for each in notices}) == len(notices)
    assert [each.urgent for each in notices] == [False] * 4 + [True] * 3
    assert notices[-1].colour == theme.ALARM


def test_a_stored_run_is_browsed_down_to_its_samples(screen, stored_run):
    run = open_run(stored_run)
    window, gauge = screen.open(RunWindow(run)), analyze(run).channels["root_1"]
    screen.until(lambda: not window.progress.text())
    cycles, stress = window.trends.curve.point.getData()
    assert 10 ** cycles[0] == pytest.approx(gauge.life.damage.equivalent_cycles)
    assert stress[0] == pytest.approx(gauge.life.damage.highest_stress_mpa)
    assert window.trends.matrix.subtitle.text().startswith(f"{gauge.cycles:.0f} cycles")
    peaks = window.trends.peaks.curves["root_1"].getData()[1]
    assert [peaks[0], peaks[-1]] == pytest.approx(
        [s.root_stress_mpa for s in gauge.steps], rel=0.04
    )
    measured = window.trends.engagement.measured.getData()[1]
    assert measured.max() == pytest.approx(gauge.steps[-1].peak_um_m, rel=0.03)

    for _ in range(6):
        screen.click(window.zoom.zoom_in)
    times_s, strains = screen.until(
        lambda: len((d := window.zoom.dots["root_1"].getData())[0]) and d
    )
    first = round(times_s[0] * 50_000)
    assert list(strains) == list(run.read("root_1", first, first + len(strains)))
    screen.click(window.zoom.show_all)
    assert window.zoom.range_s == (0, 4)


@pytest.mark.usefixtures("figures_not_rendered")
def test_demo_live_ends_with_its_window_and_leaves_a_report(cli, qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))

    def close_once_it_runs():
        for entry in tokens.running():
            if ask(entry.url, "/api/v1/status")[1]["recorded_s"] > 2:
                QApplication.closeAllWindows()

    timer = QTimer(interval=200)
    timer.timeout.connect(close_once_it_runs)
    timer.start()
    done = cli("demo", "--live", "--out", "demo", "--json")
    timer.stop()
    assert done.code == 0, done.err
    assert done.json["runs"][0]["channels"]["root_1"]["cycles"] > 50
    assert (tmp_path / "demo/report.html").exists()
    assert not tokens.running()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
@pytest.mark.parametrize(
    ("platform", "advice"), [("", "xvfb"), ("missing", "sudo apt install libegl1")]
)
@pytest.mark.parametrize("command", [["monitor"], ["demo", "--live"]])
def test_without_a_display_it_says_what_to_install(tmp_path, command, platform, advice):
    settings = {
        "DISPLAY": "",
        "WAYLAND_DISPLAY": "",
        "QT_QPA_PLATFORM": platform,
        "PYTHONPATH": str(ROOT),
    }
    command = [sys.executable, "-m", "gearbench", *command]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True)
    assert done.returncode == 2
    assert advice in done.stderr.decode()
    assert not list(tmp_path.iterdir())


def test_the_banner_is_green_only_while_the_teeth_are_monitored(screen):
    def status(**active):
        names = ("torque_loss", "tooth_strain", "tooth_vibration")
        states = {name: {"active": active.get(name, True), "reason": MARKUP} for name in names}
        return Status(state="running", run="", simulated=True, recorded_s=1, protection=states)

    unmonitored = status(tooth_strain=False, tooth_vibration=False)
    assert notice_for(status(tooth_strain=False), None).colour == theme.GOOD
    assert notice_for(unmonitored, None).colour == theme.WARNING
    row = screen.open(ProtectionRow())
    row.show_states(unmonitored.protection, past=False)
    assert row.active.text() == "✔ Protection: torque loss"
    assert f"Tooth vibration: {MARKUP}." in row.inactive.text()
    assert row.inactive.textFormat() == Qt.TextFormat.PlainText


def test_the_start_dialog_does_not_resume_a_failed_specimen(screen, cli, stored_run):
    shutil.copytree(stored_run, "run")
    cli("note", "run", "--outcome", "root-failure", "--tooth", 3)
    start = screen.open(StartDialog(None, None))
    start.bench_file.setText(str(stored_run.parent / "bench.toml"))
    start.folder.setText("run")
    start.resume.setChecked(True)
    screen.click(start.start_button)
    assert "is noted as failed: tooth 3 of the pinion" in start.error_label.text()
