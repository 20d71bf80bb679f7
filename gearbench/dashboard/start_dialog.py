"""Starting or resuming a test."""

import re
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QWidget,
)

from analysis.outcome.resume import changes_since, check_not_failed
from bench_config import Bench, InputError, load_bench
from daq.readers.open import open_run
from daq.storage.run import Run
from gearbench.dashboard.torque_dialog import TorqueDialog, TorqueMeter
from gearbench.dashboard.widgets import button, label, packed
from gearbench.presentation.common.output_files import free_name
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.start_checks import clearance
from gearbench.service.launch import RecorderArguments, SourceKind
from gearbench.service.messages import Status
from gearbench.service.tokens import state_folder

_SOURCES: dict[str, SourceKind] = {
    "the instruments": "instruments",
    "the simulated bench": "simulate",
    "simulated instruments": "simulate-devices",
}


class StartDialog(QDialog):
    """It is accepted only with an `order` that has been checked."""

    def __init__(self, parent: QWidget, last: Status | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Start a test")
        self._memory = QSettings(
            str(state_folder().parent / "dashboard.ini"), QSettings.Format.IniFormat
        )
        self._last, self.order = last, RecorderArguments(Path(), Path(), "")
        self.bench_file = QLineEdit(str(self._memory.value("bench_file", "")))
        self._changes_seen: list[str] = []
        self.specimen, self.folder, self.source = QLineEdit(), QLineEdit(), QComboBox()
        self.source.addItems(list(_SOURCES))
        self.resume, self.mistake = (
            QCheckBox("Go on with this run"),
            label("", "mistake", wrap=True),
        )
        self.override = QCheckBox("Override the check; the run records that")
        self.torque_button = button("Set torque…", self._set_torque)
        self.start_button = button("Start", self._start, "acknowledge")
        self.source.setCurrentText(
            str(self._memory.value("source", "")) if last and last.simulated else ""
        )
        self._lay_out()
        for edit in (self.bench_file, self.specimen):
            edit.textChanged.connect(self._suggest)
        self.bench_file.textChanged.connect(lambda: self.override.setChecked(False))
        self.resume.toggled.connect(self._offer_last)
        self.source.currentIndexChanged.connect(self._suggest)
        self.resume.setChecked(bool(last and last.stop_reason == "reload"))
        self._suggest()

    @property
    def _kind(self) -> SourceKind:
        return _SOURCES[self.source.currentText()]

    def _lay_out(self) -> None:
        form, row = QFormLayout(self), QHBoxLayout
        form.addRow(
            "Bench file", packed(row(), (self.bench_file, 1), button("Choose…", self._choose_bench))
        )
        form.addRow("Specimen", self.specimen)
        form.addRow(
            "Run's folder", packed(row(), (self.folder, 1), button("Choose…", self._choose_folder))
        )
        form.addRow("", self.resume)
        form.addRow("Read from", self.source)
        form.addRow(
            label("With a stop line, Start enables the drive. Set the torque first.", "faint")
        )
        form.addRow(self.mistake)
        form.addRow(self.override)
        self.override.hide()
        buttons = (
            self.torque_button,
            (QWidget(), 1),
            button("Cancel", self.reject),
            self.start_button,
        )
        form.addRow(packed(row(), *buttons))
        self.setMinimumWidth(60 * self.fontMetrics().height() * 3 // 4)

    def _choose_bench(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Bench file", self.bench_file.text(), "*.toml")
        self.bench_file.setText(name or self.bench_file.text())

    def _choose_folder(self) -> None:
        name = QFileDialog.getExistingDirectory(self, "The run, or an empty folder for it")
        self.folder.setText(name or self.folder.text())

    def _suggest(self) -> None:
        """A new folder beside the bench file, named after the specimen."""
        self.torque_button.setEnabled(self._kind != "simulate")  # that bench loads itself
        stem = re.sub(r"[^\w-]+", "-", self.specimen.text()).strip("-")[:60]
        place = _path(self.bench_file).parent / (f"run-{stem}" if stem else "run")
        self.folder.setPlaceholderText(str(free_name(place)))

    def _offer_last(self, resuming: bool) -> None:
        if resuming and self._last and not self.folder.text():
            self.folder.setText(self._last.run)
            self.specimen.setText(self._last.specimen)
            self.bench_file.setText(self._last.bench_file)

    def _resumable(self, run: Run, bench: Bench) -> Path:
        """Settings that differ from the run's are shown once, before they take effect."""
        check_not_failed(run)
        changes = list(changes_since(run, bench).values())
        if changes and changes != self._changes_seen:
            self._changes_seen, more = (
                changes,
                f"\nand {len(changes) - 8} more" * (len(changes) > 8),
            )
            listing = "\n".join(changes[:8]) + more
            raise InputError(
                f"This is not the run's bench file as it was:\n{listing}\nClick again to go on"
                " with it."
            )
        return run.folder

    def _checked(self) -> RecorderArguments | None:
        folder = (
            _path(self.folder)
            if self.folder.text().strip()
            else Path(self.folder.placeholderText())
        )
        specimen, resume = self.specimen.text().strip(), self.resume.isChecked()
        try:
            if not self.bench_file.text().strip():
                raise InputError("Choose a bench file.")
            bench = load_bench(_path(self.bench_file))
            if resume:
                folder = self._resumable(open_run(folder), bench)
            else:
                RecordingPlan(bench, folder, specimen)
            self.override.setVisible(bool(refusal := clearance(bench).refusal))
            if refusal and not self.override.isChecked():
                raise InputError(f"The bench may not survive this test: {refusal}.")
        except (InputError, OSError) as error:
            self.mistake.setText(str(error).replace("--specimen", "The specimen's name")[:1500])
            return None
        self.mistake.clear()
        self._memory.setValue("bench_file", str(_path(self.bench_file).resolve()))
        self._memory.setValue("source", self.source.currentText())
        return RecorderArguments(
            _path(self.bench_file), folder, specimen, self._kind, resume, override=bool(refusal)
        )

    def _set_torque(self) -> None:
        if order := self._checked():
            meter = TorqueMeter(
                order.source, order.bench_file, order.run if order.resume else None, self
            )
            dialog = TorqueDialog(meter, self)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.finished.connect(meter.release)
            dialog.open()

    def _start(self) -> None:
        if not (order := self._checked()):
            return
        if not (order.specimen or order.resume):
            self.mistake.setText("Give the specimen a name.")
            return
        self.order = order
        self.accept()


def _path(edit: QLineEdit) -> Path:
    """Windows copies a path with quotes around it."""
    return Path(edit.text().strip().strip('"'))
