"""The event log."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Panel
from gearbench.service.status_text import clock

_MOST_LINES = 1000
_LOOKS = {
    "stop": ("✖ STOP: ", "#ff8a80"),
    "warning": ("▲ Warning: ", theme.WARNING),
    "note": ("Note: ", theme.CURVES[0]),
    "state": ("", theme.INK),
}


class LogPanel(Panel):
    """The newest comes first. `chosen` gives the time of a line that was clicked."""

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
        """Put a line in its place."""
        start, shade = _LOOKS.get(level, ("", theme.FAINT))
        item, role = QListWidgetItem(f"{clock(time_s)}  {start}{text}"), Qt.ItemDataRole.UserRole
        item.setForeground(QColor(shade))
        item.setData(role, float(time_s))
        rows = range(self.lines.count())
        later = (row for row in rows if self.lines.item(row).data(role) <= time_s)
        self.lines.insertItem(next(later, len(rows)), item)
        if self.lines.count() > _MOST_LINES:
            self.lines.takeItem(_MOST_LINES)
