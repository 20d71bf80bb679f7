"""The dialog for starting or resuming a test."""

import re
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from analysis.outcome.resume import changes_since, check_not_failed
from bench_config import Bench, InputError, load_bench
from daq.readers.open import open_run
from daq.storage.run import Run
from gearbench.dashboard.torque_dialog import TorqueDialog, TorqueMeter
from gearbench.dashboard.widgets import HBox, Label, button
from gearbench.presentation.common.output_files import free_name
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.start_checks import check_start
from gearbench.service.launch import RecorderArguments, SourceKind
from gearbench.service.messages import Status
from gearbench.service.tokens import state_folder

_SOURCES: dict[str, SourceKind] = {
    "the instruments": "instruments",
    "the simulated bench": "simulate",
    "simulated instruments": "simulate-devices",
}


class StartDialog(QDialog):
    """When the dialog is accepted, `options` holds the checked options for the recorder."""

    def __init__(self, parent: QWidget, last: Status | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Start a test")
        settings_file = str(state_folder().parent / "dashboard.ini")
        self._settings = QSettings(settings_file, QSettings.Format.IniFormat)
        self._last, self.options = last, RecorderArguments(Path(), Path(), "")
        self.bench_file = QLineEdit(str(self._settings.value("bench_file", "")))
        self._changes_seen: list[str] = []
        self.specimen, self.folder, self.source = QLineEdit(), QLineEdit(), QComboBox()
        self.source.addItems(list(_SOURCES))
        self.resume = QCheckBox("Resume this run")
        self.error_label = Label("", "warning", wrap=True)
        self.override = QCheckBox("Start despite the failed check (this is stored in the run)")
        self.torque_button = button("Set torque…", self._set_torque)
        self.start_button = button("Start", self._start, "acknowledge")
        if last and last.simulated:
            self.source.setCurrentText(str(self._settings.value("source", "")))
        self._lay_out()
        for edit in (self.bench_file, self.specimen):
            edit.textChanged.connect(self._suggest_folder)
        self.bench_file.textChanged.connect(lambda: self.override.setChecked(False))
        self.resume.toggled.connect(self._fill_in_last_run)
        self.source.currentIndexChanged.connect(self._suggest_folder)
        self.resume.setChecked(bool(last and last.stop_reason == "reload"))
        self._suggest_folder()

    @property
    def _kind(self) -> SourceKind:
        return _SOURCES[self.source.currentText()]

    def _lay_out(self) -> None:
        form = QFormLayout(self)
        form.addRow("Bench file", HBox((self.bench_file, 1), button("Choose…", self._choose_bench)))
        form.addRow("Specimen", self.specimen)
        form.addRow("Run folder", HBox((self.folder, 1), button("Choose…", self._choose_folder)))
        form.addRow("", self.resume)
        form.addRow("Read from", self.source)
        hint = "Set the torque first. If a drive enable is wired, Start turns it on."
        form.addRow(Label(hint, "faint"))
        form.addRow(self.error_label)
        form.addRow(self.override)
        self.override.hide()
        buttons = button("Cancel", self.reject), self.start_button
        form.addRow(HBox(self.torque_button, (QWidget(), 1), *buttons))
        self.setMinimumWidth(45 * self.fontMetrics().height())

    def _choose_bench(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Bench file", self.bench_file.text(), "*.toml")
        self.bench_file.setText(name or self.bench_file.text())

    def _choose_folder(self) -> None:
        name = QFileDialog.getExistingDirectory(self, "Choose an empty folder, or a run to resume")
        self.folder.setText(name or self.folder.text())

    def _suggest_folder(self) -> None:
        """Suggest a new folder next to the bench file, named after the specimen."""
        self.torque_button.setEnabled(self._kind != "simulate")  # it sets its own torque
        stem = re.sub(r"[^\w-]+", "-", self.specimen.text()).strip("-")[:60]
        folder = _path(self.bench_file).parent / (f"run-{stem}" if stem else "run")
        self.folder.setPlaceholderText(str(free_name(folder)))

    def _fill_in_last_run(self, resuming: bool) -> None:
        if resuming and self._last and not self.folder.text():
            self.folder.setText(self._last.run)
            self.specimen.setText(self._last.specimen)
            self.bench_file.setText(self._last.bench_file)

    def _check_resume(self, run: Run, bench: Bench) -> Path:
        """Show changed settings once, before they take effect. Return the folder of the run."""
        check_not_failed(run)
        changes = list(changes_since(run, bench).values())
        if changes and changes != self._changes_seen:
            self._changes_seen = changes
            more = [f"and {len(changes) - 8} more"] * (len(changes) > 8)
            lines = ["The bench file differs from that of the run:", *changes[:8], *more]
            raise InputError("\n".join([*lines, "Click again to resume with these changes."]))
        return run.folder

    def _checked_options(self) -> RecorderArguments | None:
        folder = _path(self.folder)
        specimen, resume = self.specimen.text().strip(), self.resume.isChecked()
        try:
            if not self.bench_file.text().strip():
                raise InputError("Choose a bench file.")
            bench = load_bench(_path(self.bench_file))
            if resume:
                folder = self._check_resume(open_run(folder), bench)
            else:
                RecordingPlan(bench, folder, specimen)
            self.override.setVisible(bool(refusal := check_start(bench).refusal))
            if refusal and not self.override.isChecked():
                raise InputError(f"The bench may not survive this test: {refusal}.")
        except (InputError, OSError) as error:
            self.error_label.setText(str(error).replace("--specimen", "The specimen name")[:1500])
            return None
        self.error_label.clear()
        self._settings.setValue("bench_file", str(_path(self.bench_file).resolve()))
        self._settings.setValue("source", self.source.currentText())
        return RecorderArguments(
            _path(self.bench_file), folder, specimen, self._kind, resume, override=bool(refusal)
        )

    def _set_torque(self) -> None:
        if options := self._checked_options():
            resumed = options.run if options.resume else None
            meter = TorqueMeter(options.source, options.bench_file, resumed, self)
            dialog = TorqueDialog(meter, self)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.finished.connect(meter.release)
            dialog.open()

    def _start(self) -> None:
        if not (options := self._checked_options()):
            return
        if not (options.specimen or options.resume):
            self.error_label.setText("Enter a name for the specimen.")
            return
        self.options = options
        self.accept()


def _path(edit: QLineEdit) -> Path:
    """Return the entered or else the suggested path. Windows copies a path with quotes."""
    return Path(edit.text().strip().strip('"') or edit.placeholderText())
