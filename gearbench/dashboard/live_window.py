"""The window of a running test."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFileDialog, QMessageBox

from bench_config.common.errors import InputError
from daq.readers.open import open_run
from gearbench.dashboard import theme, widgets
from gearbench.dashboard.banner import Banner, Notice, ProtectionRow, notice_for
from gearbench.dashboard.discovery import RecordingFinder
from gearbench.dashboard.link import ServiceClient
from gearbench.dashboard.log import LogPanel, NoteDialog
from gearbench.dashboard.plotting import PanelGrid
from gearbench.dashboard.run_window import RunWindow
from gearbench.dashboard.scope import ScopePanel
from gearbench.dashboard.start_dialog import StartDialog
from gearbench.dashboard.torque_dialog import TorqueDialog
from gearbench.dashboard.trends import TrendPanels
from gearbench.dashboard.widgets import ElidedLabel, HBox, Label, Tiles, VBox, button, message_box
from gearbench.service import tokens
from gearbench.service.launch import RecorderProcess
from gearbench.service.messages import Event, Message, Status, Trends, Waveforms
from gearbench.service.status_text import readings

_SCOPE_MS, _STATUS_MS = 25, 250
_NO_STATUS = Status(state="", run="", simulated=False, recorded_s=0.0)


class LiveWindow(theme.Window):
    """The main window. Closing it does not affect the test."""

    def __init__(self, finder: RecordingFinder, launched: RecorderProcess | None = None) -> None:
        super().__init__()
        self.setWindowTitle("gearbench")
        self._finder, self._launched, self._end_acknowledged = finder, launched, False
        self._previous_finder = finder
        self._is_local = False  # this user records the run, so its folder is accessible
        self._children: list[RecorderProcess] = []
        self._run_windows: list[RunWindow] = []
        self.link = ServiceClient(self._find, self)
        self.link.opened.connect(self._reset)
        self.link.received.connect(self._receive)
        self.heading, self.simulated = ElidedLabel("", "title"), Label("SIMULATED", "simulated")
        self.start_button = button("Start…", self._start)
        self.torque_button = button("Set torque…", self._set_torque)
        self.note_button = button("Add note…", self._add_note)
        self.browse_button = button("Open run…", self._browse)
        self.stop_button = button("■ Stop…", self._confirm_stop, "stop")
        self.banner, self.tiles = Banner(self._acknowledge), Tiles((10, 10, 8, 15, 12, 13, 10))
        self.protection = ProtectionRow()
        self.scope, self.trends, self.log = ScopePanel(), TrendPanels("Tooth condition"), LogPanel()
        self.trends.choice.currentTextChanged.connect(self.scope.put_in_front)
        self._lay_out()
        widgets.repeat(self.scope.advance, _SCOPE_MS, self)
        widgets.repeat(self._refresh, _STATUS_MS, self)
        self._refresh()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.link.close()

    def _lay_out(self) -> None:
        trends = self.trends
        upper = [(self.scope, 2), (trends.engagement, 1), (trends.teeth, 1)]
        lower = [(panel, 1) for panel in (trends.peaks, trends.matrix, trends.curve, self.log)]
        buttons = self.start_button, self.torque_button, self.note_button, self.browse_button
        top = HBox(self.simulated, (self.heading, 1), *buttons, self.stop_button)
        grid = PanelGrid([(11, upper), (10, lower)])
        rows = top, (self.banner, 9), self.protection, (self.tiles, 14), (grid, 77)
        self.setLayout(VBox(*rows, margins=theme.WINDOW_MARGINS))

    @property
    def _recorder_alive(self) -> bool:
        """Whether this user's recorder process for the run exists, even if it does not answer."""
        return bool(self.link.requested and not self._finder.url)

    @property
    def _recorder_died(self) -> bool:
        listed = self.link.requested and self.link.requested.token
        return self._is_local and not listed and self.link.stale_s is not None

    def _find(self) -> tokens.RunningRecording | None:
        """Find the service. Another test is shown only once this one's end is acknowledged."""
        may_switch = (self._end_acknowledged or not self._finder.run) and not self._launched
        return self._finder.find(any_run=may_switch)

    def _reset(self) -> None:
        target = self.link.target
        self._is_local = any(target and target.token == each.token for each in tokens.running())
        self._end_acknowledged = False
        self.scope.clear()
        self.log.lines.clear()
        self.trends.draw(Trends())
        self._refresh()

    def _receive(self, message: Message) -> None:
        if isinstance(message, Waveforms):
            self.scope.add_block(message)
        elif isinstance(message, Trends):
            self.trends.draw(message)
        elif isinstance(message, Event):
            self.log.add(message.time_s, message.level, message.text)
            self._refresh()
        elif isinstance(message, Status) and message.state == "ended":
            self.scope.look_back()

    def _refresh(self) -> None:
        self._check_launch()
        link, status = self.link, self.link.status or _NO_STATUS
        ended, stale = status.state == "ended", link.stale_s is not None
        notice = self._notice()
        self.banner.show_notice(notice._replace(urgent=False) if self._end_acknowledged else notice)
        self.protection.show_states(status.protection, past=ended or stale)
        self.tiles.show_readings(readings(status), stale=stale)
        self.scope.title.setText("Signals" + " (not current)" * stale + " at the end" * ended)
        self.simulated.setVisible(status.simulated)
        names = (status.specimen, status.bench, status.run)
        self.heading.setText("  ·  ".join(filter(None, names)) or "gearbench")
        can_act = link.connected and not ended and link.is_operator
        new = any(not alarm.acknowledged for alarm in status.alarms)
        self.banner.button.setVisible(
            not self._end_acknowledged if ended or self._recorder_died else new and can_act
        )
        self.stop_button.setEnabled(can_act and not status.stop_reason)
        has_begun = status.state != "starting"
        self.note_button.setEnabled(self._is_local if ended else can_act and has_begun)
        self.torque_button.setEnabled(link.connected and not ended)
        self.start_button.setEnabled(not (link.connected or self._launched or self._recorder_alive))

    def _notice(self) -> Notice:
        link = self.link
        if self._launched and not link.connected:
            return Notice("… STARTING", "The recorder is starting.", theme.WAITING)
        if link.status and self._recorder_died and not link.status.stop_reason:
            text = "The run was not closed. The bench may still be running without protection."
            return Notice("✖ RECORDER LOST", text, theme.ALARM, True)
        if link.status:
            return notice_for(link.status, link.stale_s)
        if link.requested:
            cause = f": {link.last_error}" if link.last_error else ""
            return Notice("? NO DATA", f"Waiting for {link.requested.url}{cause}.", theme.STALE)
        return Notice("NO TEST", "Start a test, or open a stored run.", theme.STALE)

    def _check_launch(self) -> None:
        """Show the log of a recorder that exited before its first block."""
        launched, status = self._launched, self.link.status
        if launched and self.link.connected and status and status.state != "starting":
            self._children.append(launched)
            self._launched = None
        elif launched and launched.process.poll() is not None:
            self._launched, self._finder = None, self._previous_finder
            if status and status.state == "starting":
                self.link.status, self._finder = None, RecordingFinder()
            message_box(self, "The test did not start", launched.log_tail()).open()
        self._children = [child for child in self._children if child.process.poll() is None]

    def _start(self) -> None:
        dialog = StartDialog(self, self.link.status if self._is_local else None)

        def launch() -> None:
            try:
                self._launched = RecorderProcess(dialog.options)
            except OSError as error:
                message_box(self, "The test did not start", str(error)).open()
            else:
                self._previous_finder = self._finder
                self._finder = RecordingFinder(run=self._launched.run)
                self._refresh()

        dialog.accepted.connect(launch)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _set_torque(self) -> None:
        dialog = TorqueDialog(self.link, self)
        dialog.finished.connect(dialog.deleteLater)
        dialog.show()

    def _add_note(self) -> None:
        status, target = self.link.status or _NO_STATUS, self.link.target

        def save(text: str, done: Callable[[str], None]) -> None:
            if self.link.connected and target == self.link.target and target:
                self.link.post(target, "notes", {"text": text}, done)
            elif self._is_local:
                latest = self.link.status
                now = latest if latest and latest.run == status.run else status
                done(self.log.save_note(Path(status.run), now.recorded_s, text))
            else:
                done("the recorder is not connected")

        NoteDialog(self, save).open()

    def _acknowledge(self) -> None:
        status, target = self.link.status or _NO_STATUS, self.link.target
        if status.state == "ended" or self._recorder_died:
            self._end_acknowledged = True
            self._refresh()
        else:
            body = {"up_to": max((a.number for a in status.alarms), default=0)}
            self._post(target, "acknowledge", body, "Not acknowledged")

    def _confirm_stop(self) -> None:
        status, target = self.link.status or _NO_STATUS, self.link.target
        motor = "This disables the drive. " if status.drive_enabled else "Stop the motor yourself. "
        text = f"Stop the test of {status.specimen or status.run}?\n\n"
        text += f"{'' if status.simulated else motor}You can resume the run later."
        box = message_box(self, "Stop the test", text)
        send_stop = partial(self._post, target, "stop", {}, "The stop is NOT confirmed")
        stop = button("Stop the test", send_stop, "stop")
        stop.setParent(box)  # `addButton` alone does not keep the Python object alive
        box.addButton(stop, QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(box.addButton("Keep running", QMessageBox.ButtonRole.RejectRole))
        box.open()

    def _post(
        self, target: tokens.RunningRecording | None, route: str, body: object, failure: str
    ) -> None:
        def done(error: str) -> None:
            if error:
                message_box(self, failure, f"{failure}: {error}.").open()

        if target:
            self.link.post(target, route, body, done)

    def _browse(self) -> None:
        start = (self.link.status or _NO_STATUS).run if self._is_local else ""
        if not (folder := QFileDialog.getExistingDirectory(self, "Open a run folder", start)):
            return
        try:
            window = RunWindow(open_run(Path(folder)))
        except (InputError, OSError) as error:
            message_box(self, "The run cannot be opened", str(error)).open()
            return
        self._run_windows = [*filter(RunWindow.isVisible, self._run_windows), window]
        window.show()
