"""The window of a stored recording."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtGui import QCloseEvent

from bench_config.common.formatting import duration
from daq.readers.zoom import ZoomView
from daq.recording import SeekableRecording
from daq.storage.run import Run
from gearbench.dashboard import theme
from gearbench.dashboard.log import LogPanel, NoteDialog
from gearbench.dashboard.plotting import Panel, PanelGrid
from gearbench.dashboard.reader import BackgroundReader, ViewRequest
from gearbench.dashboard.trends import TrendPanels
from gearbench.dashboard.widgets import ElidedLabel, HBox, Label, VBox, button
from gearbench.dashboard.zoom import ZoomPanel
from gearbench.presentation.recordings.run import headline, note_summary
from gearbench.service.plots import stored_events

_EVENT_MARGIN_S, _MAX_GAPS = 2.0, 200


class RunWindow(theme.Window):
    """Shows a run as it was when the window opened, or the signals of a measurement file."""

    def __init__(self, recording: SeekableRecording) -> None:
        super().__init__()
        self.setWindowTitle(f"{recording.name} – gearbench")
        self.reader = BackgroundReader(recording, self)
        self._recording, self._notes_shown = recording, 0
        run = recording if isinstance(recording, Run) else None
        snapshots_s = run.snapshots_s if run and run.thinned else ()
        self.zoom = ZoomPanel(recording, self.reader.request, snapshots_s)
        self.log, self.progress = LogPanel("Events (click to show)"), Label("reading", "warning")
        names = "  ·  ".join(filter(None, (run.header.specimen if run else "", recording.name)))
        marks = [Label("SIMULATED", "simulated")] if recording.simulated else []
        top = HBox(*marks, (ElidedLabel(names, "title"), 1), self.progress)
        rows: list[tuple[int, list[tuple[Panel, int]]]] = [(3, [(self.zoom, 4), (self.log, 1)])]
        length = duration(recording.duration_s)
        subtitle = f"{recording.kind}, {length}. Use `gearbench analyze` for cycles and damage."
        if run:
            subtitle, rows = headline(run), [*rows, (2, self._trend_panels())]
            top.addWidget(button("Add note…", lambda: self._add_note(run)))
            self._fill_log(run)
        caption = Label(subtitle, "caption", wrap=True)
        self.setLayout(VBox(top, caption, (PanelGrid(rows), 1), margins=theme.WINDOW_MARGINS))
        self.log.chosen.connect(self._show_event)
        self.reader.views.connect(self._draw)
        self.reader.progress.connect(self.progress.setText)
        self.reader.start()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.reader.close()

    def _trend_panels(self) -> list[tuple[Panel, int]]:
        self.trends = trends = TrendPanels("Worst tooth condition")
        trends.choice.currentTextChanged.connect(self.zoom.put_in_front)
        self.reader.trends.connect(trends.draw)
        panels = (trends.engagement, trends.teeth, trends.matrix, trends.curve)
        for panel in panels:
            panel.subtitle.setText("reading")
        return [(panel, 1) for panel in (trends.peaks, *panels)]

    def _show_event(self, time_s: float) -> None:
        self.zoom.show_range(time_s - _EVENT_MARGIN_S, time_s + _EVENT_MARGIN_S)

    def _draw(self, view: ViewRequest, signals: Mapping[str, ZoomView]) -> None:
        self.zoom.draw(view, signals)
        for text in self._recording.notes[self._notes_shown :]:
            self.log.add(self._recording.duration_s, "warning", text)
            self._notes_shown += 1

    def _fill_log(self, run: Run) -> None:
        lines = stored_events(run)
        lines += [(note.recorded_s, "note", note_summary(note)) for note in run.written_notes]
        lines += [
            (gap.start_s, "gap", f"{gap.channel} has a gap of {gap.duration_s:.3g} s: {gap.cause}")
            for gap in run.gaps[:_MAX_GAPS]
        ]
        for entry in sorted(lines, key=lambda entry: entry[0]):
            self.log.add(*entry)

    def _add_note(self, run: Run) -> None:
        save = partial(self.log.save_note, run.folder, run.duration_s)
        NoteDialog(self, lambda text, done: done(save(text))).open()
