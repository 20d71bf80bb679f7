"""Setting the clutch against a reading that is large enough to see from there."""

import time
from pathlib import Path

from PySide6.QtCore import QProcess, QRectF, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from gearbench.dashboard import theme
from gearbench.dashboard.link import STALE_S, Link
from gearbench.dashboard.widgets import Fitted, button, packed
from gearbench.service.launch import PYTHON
from gearbench.service.messages import Status
from gearbench.service.status_text import UNKNOWN, figure, torque_text

_TOLERANCES_SHOWN, _TURNING_RPM = 4, 1.0


class _Needle(QWidget):
    """Where the torque stands, in tolerances from the target."""

    def __init__(self) -> None:
        super().__init__()
        self.offset: float | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        width, height = self.width(), self.height()
        unit = width / 2 / _TOLERANCES_SHOWN
        with QPainter(self) as painter:
            painter.fillRect(QRectF(0, height / 4, width, height / 2), QColor(theme.LINE))
            painter.fillRect(
                QRectF(width / 2 - unit, height / 8, 2 * unit, 0.75 * height), QColor(theme.GOOD)
            )
            painter.fillRect(
                QRectF(width / 2 - 1, height / 8, 2, 0.75 * height), QColor(theme.FAINT)
            )
            if self.offset is not None:
                place = min(max(width / 2 + self.offset * unit - 6, 0), width - 12)
                painter.fillRect(QRectF(place, 0, 12, height), QColor(theme.INK))


class TorqueMeter(QProcess):
    """The instruments of a bench that is not recorded, read by a process of its own."""

    def __init__(
        self, source: str, bench_file: Path, resumed: Path | None, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.status: Status | None = None
        self.trouble, self._heard_s = "", 0.0
        self.readyReadStandardOutput.connect(self._read)
        self.finished.connect(self._explain)
        module = ["-m", "gearbench.recording.torque_meter", source, str(bench_file)]
        self.start(PYTHON[0], [*PYTHON[1:], *module, str(resumed or "")])

    @property
    def stale_s(self) -> float | None:
        """How old the status is, if that is too old to be trusted."""
        return age_s if (age_s := time.monotonic() - self._heard_s) > STALE_S else None

    def release(self) -> None:
        """Wait until the instruments are free for a recording."""
        self.closeWriteChannel()
        if not self.waitForFinished(10_000):
            self.kill()
            self.waitForFinished()

    def _read(self) -> None:
        while self.canReadLine():
            if (line := bytes(self.readLine().data())).startswith(b"{"):
                self.status, self._heard_s = Status.model_validate_json(line), time.monotonic()

    def _explain(self) -> None:
        self.trouble = bytes(self.readAllStandardError().data()).decode("utf-8", "replace")[-400:]


class TorqueDialog(QDialog):
    """It only reads: the operator turns the clutch."""

    def __init__(self, source: Link | TorqueMeter, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set the torque")
        self._source, self._needle = source, _Needle()
        self.reading, self.advice = Fitted(0.95, centred=True), Fitted(0.75, centred=True)
        self.caution = Fitted(0.4, wrap=True, centred=True)
        self.done_button = button("Done", self.accept)
        parts = (self.caution, 3), (self.reading, 11), (self._needle, 2), (self.advice, 3)
        packed(QVBoxLayout(self), *parts, self.done_button)
        screen = self.screen().availableSize()
        self.resize(round(0.85 * screen.width()), round(0.8 * screen.height()))
        timer = QTimer(self, interval=200)
        timer.timeout.connect(self._refresh)
        timer.start()
        self._refresh()

    def _refresh(self) -> None:
        source = self._source
        status = source.status if source.stale_s is None else None
        self.reading.show_text(f"{torque_text(status) if status else UNKNOWN} N·m")
        self.caution.show_text(
            _caution(status) if status else source.trouble.strip(), theme.WARNING
        )
        self._needle.offset = None
        if status is None or status.torque_nm is None or status.state == "ended":
            self.reading.show_text(UNKNOWN)
            waiting = not (source.status or source.trouble)
            self.advice.show_text("connecting to the sensor" if waiting else "NO READING")
        elif (target := status.target_torque_nm) is None:
            self.advice.show_text("the bench file has no programme")
        else:
            tolerance, over = status.torque_tolerance_nm or 1.0, status.torque_nm - target
            self._needle.offset, digits = over / tolerance, int(target < 100)
            deed = (
                f"▼ take off {figure(over, digits)}"
                if over > 0
                else f"▲ add {figure(-over, digits)}"
            )
            deed = "✔ within" if abs(over) <= tolerance else f"{deed} for"
            self.advice.show_text(f"{deed} {target:g} ± {figure(tolerance, digits)} N·m")
        self._needle.update()


def _caution(status: Status) -> str:
    words = ["SIMULATED."] * status.simulated
    if (status.speed_rpm or 0) > _TURNING_RPM:
        words.append("▲ The shaft is turning: hands off the clutch.")
    elif status.drive_enabled:
        words.append("▲ The recording enables the drive. Stop it before you touch the clutch.")
    if not status.run:
        words += [f"▲ {alarm.text}." for alarm in status.alarms[:1]]
    return " ".join(words)
