"""The window of a running test."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFileDialog, QHBoxLayout, QMessageBox, QVBoxLayout

from bench_config.common.errors import InputError
from daq.readers.open import open_run
from gearbench.dashboard import theme
from gearbench.dashboard.banner import Banner, Notice, notice_of
from gearbench.dashboard.discovery import RecordingFinder, Target
from gearbench.dashboard.link import Link
from gearbench.dashboard.log import LogPanel
from gearbench.dashboard.note_dialog import NoteDialog, save_in_run
from gearbench.dashboard.plotting import PanelGrid
from gearbench.dashboard.protection_row import ProtectionRow
from gearbench.dashboard.run_window import RunWindow
from gearbench.dashboard.scope import Scope
from gearbench.dashboard.start_dialog import StartDialog
from gearbench.dashboard.torque_dialog import TorqueDialog
from gearbench.dashboard.trends import TrendPanels
from gearbench.dashboard.widgets import Elided, Tiles, button, label, message_box, packed
from gearbench.service import tokens
from gearbench.service.launch import RecorderProcess
from gearbench.service.messages import Event, Message, Status, Trends, Waveforms
from gearbench.service.status_text import readings

_FRAME_MS, _FIGURES_MS = 25, 250
_NOTHING = Status(state="", run="", simulated=False, recorded_s=0.0)


class LiveWindow(theme.Window):
    """Closing it changes nothing in the test."""

    def __init__(self, finder: RecordingFinder, launched: RecorderProcess | None = None) -> None:
        super().__init__()
        self.setWindowTitle("gearbench")
        self._finder, self._launched, self._end_seen = finder, launched, False
        self._finder_before = finder
        self._own = False  # the run is this account's, so its folder is at hand
        self._children: list[RecorderProcess] = []
        self._browsers: list[RunWindow] = []
        self.link = Link(self._find, self)
        self.link.joined.connect(self._join)
        self.link.heard.connect(self._take)
        self.heading, self.simulated = Elided("", "title"), label("SIMULATED", "simulated")
        self.start_button, self.torque_button = (
            button("Start…", self._start),
            button("Set torque…", self._set_torque),
        )
        self.note_button, self.browse_button = (
            button("Note…", self._note),
            button("Browse a run…", self._browse),
        )
        self.stop_button = button("■ Stop…", self._confirm_stop, "stop")
        self.banner, self.tiles = Banner(self._acknowledge), Tiles((10, 10, 8, 15, 12, 13, 10))
        self.protection = ProtectionRow()
        self.scope, self.trends, self.log = Scope(), TrendPanels("Teeth"), LogPanel()
        self.trends.choice.currentTextChanged.connect(self.scope.put_in_front)
        self._lay_out()
        for interval, work in ((_FRAME_MS, self.scope.advance), (_FIGURES_MS, self._refresh)):
            timer = QTimer(self, interval=interval, timerType=Qt.TimerType.PreciseTimer)
            timer.timeout.connect(work)
            timer.start()
        self._refresh()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.link.close()

    def _lay_out(self) -> None:
        trends = self.trends
        upper = [(self.scope, 2), (trends.engagement, 1), (trends.teeth, 1)]
        lower = [(panel, 1) for panel in (trends.peaks, trends.matrix, trends.curve, self.log)]
        buttons = self.start_button, self.torque_button, self.note_button, self.browse_button
        top = packed(QHBoxLayout(), self.simulated, (self.heading, 1), *buttons, self.stop_button)
        grid = PanelGrid([(11, upper), (10, lower)])
        layout = packed(
            QVBoxLayout(self), top, (self.banner, 9), self.protection, (self.tiles, 14), (grid, 77)
        )
        layout.setContentsMargins(8, 6, 8, 8)

    @property
    def _listed(self) -> bool:
        """Whether a recorder of this account is alive for the run, answering or not."""
        return bool(self.link.wanted and not self._finder.url)

    @property
    def _gone(self) -> bool:
        link = self.link
        return self._own and not (link.wanted and link.wanted.token) and link.stale_s is not None

    def _find(self) -> Target | None:
        """No other test takes the place of one whose end has not been acknowledged."""
        free = (self._end_seen or not self._finder.run) and not self._launched
        return self._finder.find(any_run=free)

    def _join(self) -> None:
        target = self.link.target
        self._own = any(target and target.token == each.token for each in tokens.running())
        self._end_seen = False
        self.scope.forget()
        self.log.lines.clear()
        self.trends.draw(Trends())
        self._refresh()

    def _take(self, message: Message) -> None:
        if isinstance(message, Waveforms):
            self.scope.take(message)
        elif isinstance(message, Trends):
            self.trends.draw(message)
        elif isinstance(message, Event):
            self.log.add(message.time_s, message.level, message.text)
            self._refresh()
        elif isinstance(message, Status) and message.state == "ended":
            self.scope.look_back()

    def _refresh(self) -> None:
        self._watch_the_launch()
        link, status = self.link, self.link.status or _NOTHING
        ended, stale = status.state == "ended", link.stale_s is not None
        notice = self._notice()
        self.banner.show_notice(notice._replace(urgent=notice.urgent and not self._end_seen))
        self.protection.show_states(status.protection, past=ended or stale)
        self.tiles.show_readings(readings(status), stale=stale)
        self.scope.title.setText("Signals" + ": STALE" * stale + " at the end" * ended)
        self.simulated.setVisible(status.simulated)
        names = (status.specimen, status.bench, status.run)
        self.heading.setText("  ·  ".join(filter(None, names)) or "gearbench")
        may = link.connected and not ended and link.operates
        new = any(not alarm.acknowledged for alarm in status.alarms)
        self.banner.button.setVisible(not self._end_seen if ended or self._gone else new and may)
        self.stop_button.setEnabled(may and not status.stop_reason)
        self.note_button.setEnabled((may and status.state != "starting") or (ended and self._own))
        self.torque_button.setEnabled(link.connected and not ended)
        self.start_button.setEnabled(not (link.connected or self._launched or self._listed))

    def _notice(self) -> Notice:
        link = self.link
        if self._launched and not link.connected:
            return Notice("… STARTING", "The recorder is being prepared.", theme.WAITING)
        if link.status and self._gone and not link.status.stop_reason:
            text = "It ended without closing the run. The bench may still be running, unwatched."
            return Notice("✖ RECORDER GONE", text, theme.ALARM, True)
        if link.status:
            return notice_of(link.status, link.stale_s)
        if link.wanted:
            text = f"Waiting for {link.wanted.url}" + (f": {link.trouble}" if link.trouble else "")
            return Notice("? NO DATA", f"{text}.", theme.STALE)
        return Notice(
            "NO TEST", "Nothing is being recorded. Start a test, or browse a run.", theme.STALE
        )

    def _watch_the_launch(self) -> None:
        """A recorder that ends before its first block has something to say."""
        launched, status = self._launched, self.link.status
        if launched and self.link.connected and status and status.state != "starting":
            self._children.append(launched)
            self._launched = None
        elif launched and launched.process.poll() is not None:
            self._launched, self._finder = None, self._finder_before
            if status and status.state == "starting":
                self.link.status, self._finder = None, RecordingFinder()
            message_box(self, "The test did not start", launched.last_words()).open()
        self._children = [child for child in self._children if child.process.poll() is None]

    def _start(self) -> None:
        dialog = StartDialog(self, self.link.status if self._own else None)

        def launch() -> None:
            try:
                self._launched = RecorderProcess(dialog.order)
            except OSError as error:
                message_box(self, "The test did not start", str(error)).open()
            else:
                self._finder_before, self._finder = (
                    self._finder,
                    RecordingFinder(run=self._launched.run),
                )
                self._refresh()

        dialog.accepted.connect(launch)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _set_torque(self) -> None:
        dialog = TorqueDialog(self.link, self)
        dialog.finished.connect(dialog.deleteLater)
        dialog.show()

    def _note(self) -> None:
        status, target = self.link.status or _NOTHING, self.link.target

        def save(text: str, done: Callable[[str], None]) -> None:
            if self.link.connected and target == self.link.target and target:
                self.link.post(target, "notes", {"text": text}, done)
            elif self._own:
                now = (
                    self.link.status
                    if self.link.status and self.link.status.run == status.run
                    else status
                )
                save_in_run(Path(status.run), now.recorded_s, self.log, text, done)
            else:
                done("the recorder is not connected")

        NoteDialog(self, save).open()

    def _acknowledge(self) -> None:
        status, target = self.link.status or _NOTHING, self.link.target
        if status.state == "ended" or self._gone:
            self._end_seen = True
            self._refresh()
        elif target:
            body: dict[str, object] = {"up_to": max((a.number for a in status.alarms), default=0)}
            self.link.post(target, "acknowledge", body, partial(self._complain, "Not acknowledged"))

    def _confirm_stop(self) -> None:
        status, target = self.link.status or _NOTHING, self.link.target
        motor = "The stop line drops." if status.drive_enabled else "Stop the motor yourself."
        text = f"Stop the test of {status.specimen or status.run}?\n\n"
        text += (
            f"{'' if status.simulated else motor} The run is closed, and can be resumed.".strip()
        )
        box = message_box(self, "Stop the test", text)
        stop = box.addButton("Stop the test", QMessageBox.ButtonRole.DestructiveRole)
        stop.setObjectName("stop")
        box.setDefaultButton(box.addButton("Keep running", QMessageBox.ButtonRole.RejectRole))
        if target:
            failed = partial(self._complain, "The stop is NOT confirmed")
            stop.clicked.connect(lambda: self.link.post(target, "stop", {}, failed))
        box.open()

    def _complain(self, title: str, trouble: str) -> None:
        if trouble:
            message_box(self, title, f"{title}: {trouble}.").open()

    def _browse(self) -> None:
        start = (self.link.status or _NOTHING).run if self._own else ""
        if not (folder := QFileDialog.getExistingDirectory(self, "A run's folder", start)):
            return
        try:
            window = RunWindow(open_run(Path(folder)))
        except (InputError, OSError) as error:
            message_box(self, "It cannot be opened", str(error)).open()
            return
        self._browsers = [*filter(RunWindow.isVisible, self._browsers), window]
        window.show()
