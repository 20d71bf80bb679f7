"""The event log, and the dialog that adds a note to it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QPlainTextEdit, QWidget

from daq.storage.notes import MAX_TEXT_CHARACTERS, Note, add_note
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Panel
from gearbench.dashboard.widgets import HBox, Label, VBox, button
from gearbench.service.status_text import clock

SaveFunction = Callable[[str, Callable[[str], None]], None]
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

    def save_note(self, folder: Path, time_s: float, text: str) -> str:
        """Save a note in a run that is not being recorded. Return an error message or ""."""
        try:
            add_note(folder, Note(recorded_s=time_s, text=text), None)
        except OSError as error:
            return str(error)
        self.add(time_s, "note", text)
        return ""


class NoteDialog(QDialog):
    """Stays open until the note is saved. `save` calls back with an error message or ""."""

    def __init__(self, parent: QWidget, save: SaveFunction) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add a note")
        self._save, self.text = save, QPlainTextEdit()
        self.error_label = Label("", "warning", wrap=True)
        self.save_button = button("Save", self._send, "acknowledge")
        cancel = button("Cancel", self.reject)
        self.setLayout(VBox((self.text, 1), HBox((self.error_label, 1), cancel, self.save_button)))
        self.resize(parent.width() // 2, parent.height() // 3)

    def _send(self) -> None:
        text = self.text.toPlainText().strip()
        if not 0 < len(text) <= MAX_TEXT_CHARACTERS:
            self.error_label.setText(f"A note must have 1 to {MAX_TEXT_CHARACTERS} characters.")
            return
        self.save_button.setEnabled(False)
        self._save(text, self._saved)

    def _saved(self, error: str) -> None:
        self.save_button.setEnabled(True)
        if error:
            self.error_label.setText(f"Not saved: {error}")
        else:
            self.accept()
