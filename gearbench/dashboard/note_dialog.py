"""The dialog for adding a note to a run."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QHBoxLayout, QPlainTextEdit, QVBoxLayout, QWidget

from daq.storage.notes import MAX_TEXT_CHARACTERS, Note, add_note
from gearbench.dashboard.log import LogPanel
from gearbench.dashboard.widgets import button, label, packed

SaveFunction = Callable[[str, Callable[[str], None]], None]


def save_in_run(
    folder: Path, recorded_s: float, log: LogPanel, text: str, done: Callable[[str], None]
) -> None:
    """Save a note directly in the run's folder, when no recorder is running."""
    try:
        add_note(folder, Note(recorded_s=recorded_s, text=text), None)
    except OSError as error:
        done(str(error))
    else:
        log.add(recorded_s, "note", text)
        done("")


class NoteDialog(QDialog):
    """Stays open until the note is saved. `save` calls back with an error message or ""."""

    def __init__(self, parent: QWidget, save: SaveFunction) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add a note")
        self._save, self.text = save, QPlainTextEdit()
        self.error_label = label("", "warning", wrap=True)
        self.save_button = button("Save", self._send, "acknowledge")
        cancel = button("Cancel", self.reject)
        buttons = packed(QHBoxLayout(), (self.error_label, 1), cancel, self.save_button)
        packed(QVBoxLayout(self), (self.text, 1), buttons)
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
