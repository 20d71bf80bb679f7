"""The event log."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Panel
from gearbench.service.status_text import clock

_MAX_LINES = 1000
_STYLES = {
    "stop": ("✖ STOP: ", "#ff8a80"),
    "warning": ("▲ Warning: ", theme.WARNING),
    "note": ("Note: ", theme.CURVES[0]),
    "state": ("", theme.TEXT),
}


class LogPanel(Panel):
    """The events, latest first. `chosen` emits the time of a line that was clicked."""

    chosen = Signal(float)

    def __init__(self, title: str = "Events") -> None:
        super().__init__(title)
        self.lines = QListWidget()
        self.lines.setWordWrap(True)
        self.lines.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.lines.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.lines.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.lines.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.lines.itemClicked.connect(lambda i: self.chosen.emit(i.data(Qt.ItemDataRole.UserRole)))
        self.body.addWidget(self.lines, 1)

    def add(self, time_s: float, level: str, text: str) -> None:
        """Insert a line in time order."""
        prefix, colour = _STYLES.get(level, ("", theme.FAINT))
        item, role = QListWidgetItem(f"{clock(time_s)}  {prefix}{text}"), Qt.ItemDataRole.UserRole
        item.setForeground(QColor(colour))
        item.setData(role, float(time_s))
        rows = range(self.lines.count())
        earlier = (row for row in rows if self.lines.item(row).data(role) <= time_s)
        self.lines.insertItem(next(earlier, len(rows)), item)
        if self.lines.count() > _MAX_LINES:
            self.lines.takeItem(_MAX_LINES)
