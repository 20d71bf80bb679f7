"""The dialog for setting the torque, with a reading that is legible from the load clutch."""

import time
from pathlib import Path

from PySide6.QtCore import QProcess, QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QWidget

from gearbench.dashboard import theme
from gearbench.dashboard.link import STALE_S, ServiceClient
from gearbench.dashboard.widgets import FittedLabel, VBox, button, repeat
from gearbench.service.launch import PYTHON
from gearbench.service.messages import Status
from gearbench.service.status_text import UNKNOWN, figure, torque_text

_TOLERANCES_SHOWN, _ROTATING_RPM = 4, 1.0


class _Needle(QWidget):
    """A bar with a needle. `offset` is the deviation from the target torque, in tolerances."""

    offset: float | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        width, height = self.width(), self.height()
        unit = width / 2 / _TOLERANCES_SHOWN
        scale = QRectF(0, height / 4, width, height / 2)
        tolerance = QRectF(width / 2 - unit, height / 8, 2 * unit, 0.75 * height)
        target = QRectF(width / 2 - 1, height / 8, 2, 0.75 * height)
        with QPainter(self) as painter:
            painter.fillRect(scale, QColor(theme.LINE))
            painter.fillRect(tolerance, QColor(theme.GOOD))
            painter.fillRect(target, QColor(theme.FAINT))
            if self.offset is not None:
                left = min(max(width / 2 + self.offset * unit - 6, 0), width - 12)
                painter.fillRect(QRectF(left, 0, 12, height), QColor(theme.TEXT))


class TorqueMeter(QProcess):
    """A separate process that reads the instruments while no test is being recorded."""

    def __init__(
        self, source: str, bench_file: Path, resumed: Path | None, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.status: Status | None = None
        self.last_error, self._received_s = "", 0.0
        self.readyReadStandardOutput.connect(self._read)
        self.finished.connect(self._read_error)
        module = ["-m", "gearbench.recording.torque_meter", source, str(bench_file)]
        self.start(PYTHON[0], [*PYTHON[1:], *module, str(resumed or "")])

    @property
    def stale_s(self) -> float | None:
        """The age of the status if it is out of date, else None."""
        return age_s if (age_s := time.monotonic() - self._received_s) > STALE_S else None

    def release(self) -> None:
        """End the process, and wait until the instruments are free for a recording."""
        self.closeWriteChannel()
        if not self.waitForFinished(10_000):
            self.kill()
            self.waitForFinished()

    def _read(self) -> None:
        while self.canReadLine():
            if (line := bytes(self.readLine().data())).startswith(b"{"):
                self.status, self._received_s = Status.model_validate_json(line), time.monotonic()

    def _read_error(self) -> None:
        output = bytes(self.readAllStandardError().data())
        self.last_error = output.decode("utf-8", "replace")[-400:]


class TorqueDialog(QDialog):
    """Shows the torque and its target. The operator sets the torque at the clutch."""

    def __init__(self, source: ServiceClient | TorqueMeter, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set the torque")
        self._source, self._needle = source, _Needle()
        self.reading, self.advice = FittedLabel(0.95, centred=True), FittedLabel(0.75, centred=True)
        self.warning = FittedLabel(0.4, wrap=True, centred=True)
        self.done_button = button("Done", self.accept)
        parts = (self.warning, 3), (self.reading, 11), (self._needle, 2), (self.advice, 3)
        self.setLayout(VBox(*parts, self.done_button))
        screen = self.screen().availableSize()
        self.resize(round(0.85 * screen.width()), round(0.8 * screen.height()))
        repeat(self._refresh, 200, self)
        self._refresh()

    def _refresh(self) -> None:
        source = self._source
        status = source.status if source.stale_s is None else None
        self.reading.show_text(f"{torque_text(status) if status else UNKNOWN} N·m")
        warning = _warning_text(status) if status else source.last_error.strip()
        self.warning.show_text(warning, theme.WARNING)
        self._needle.offset = None
        if status is None or status.torque_nm is None or status.state == "ended":
            self.reading.show_text(UNKNOWN)
            waiting = not (source.status or source.last_error)
            self.advice.show_text("connecting to the sensor" if waiting else "NO READING")
        elif (target := status.target_torque_nm) is None:
            self.advice.show_text("no target: the bench file has no programme")
        else:
            tolerance, excess = status.torque_tolerance_nm or 1.0, status.torque_nm - target
            self._needle.offset, digits = excess / tolerance, int(target < 100)
            direction = "▼ reduce" if excess > 0 else "▲ increase"
            change = f"{direction} by {figure(abs(excess), digits)} to"
            action = "✔ within" if abs(excess) <= tolerance else change
            self.advice.show_text(f"{action} {target:g} ± {figure(tolerance, digits)} N·m")
        self._needle.update()


def _warning_text(status: Status) -> str:
    warnings = ["SIMULATED."] * status.simulated
    if (status.speed_rpm or 0) > _ROTATING_RPM:
        warnings.append("▲ The shaft is turning. Do not touch the clutch.")
    elif status.drive_enabled:
        warnings.append("▲ The drive is enabled. Stop the test before you touch the clutch.")
    if not status.run:
        warnings += [f"▲ {alarm.text}." for alarm in status.alarms[:1]]
    return " ".join(warnings)
