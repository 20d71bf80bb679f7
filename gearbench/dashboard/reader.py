"""Reading a stored run in a background thread, so that the window never waits for the disk."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from analysis.live.stored_summary import StoredRunSummary
from bench_config.common.errors import InputError
from daq.readers.zoom import ZoomReader
from daq.recording import SeekableRecording
from daq.storage.run import Run
from gearbench.service import plots

_UPDATE_EVERY_S = 1.0


class ViewRequest(NamedTuple):
    """The channels and time range to show, and the width of the plot in pixels."""

    names: Sequence[str]
    start_s: float
    end_s: float
    columns: int


class BackgroundReader(QObject):
    """Reads the latest requested view first. When idle, it scans the run for the overview."""

    views, trends, progress = Signal(object, object), Signal(object), Signal(str)

    def __init__(self, run: SeekableRecording, parent: QObject) -> None:
        super().__init__(parent)
        self._run, self._zoom_reader = run, ZoomReader(run)
        self._view: ViewRequest | None = None
        self._requested, self._closed = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="gearbench reader", daemon=True)

    def start(self) -> None:
        """Start the thread. Connect the signals first."""
        self._thread.start()

    def request(self, view: ViewRequest) -> None:
        """Request a view. This replaces any earlier request."""
        self._view = view
        self._requested.set()

    def close(self) -> None:
        """Stop the thread, and wait until the files are closed."""
        self._closed = True
        self._requested.set()
        self._thread.join()

    def _work(self) -> None:
        steps = self._overview_steps()
        try:
            while not self._closed:
                if not self._requested.is_set() and next(steps, False):
                    continue
                self._requested.wait()
                self._requested.clear()
                if (view := self._view) and not self._closed:
                    self.views.emit(view, self._zoom_reader.views(*view))
        except (OSError, InputError) as error:
            self.progress.emit(f"reading failed: {error}")

    def _overview_steps(self) -> Iterator[bool]:
        updated_s = time.monotonic()
        for done in self._zoom_reader.build_summary():
            if time.monotonic() - updated_s > _UPDATE_EVERY_S:
                updated_s = time.monotonic()
                self.progress.emit(f"reading the signals, {100 * done:.0f} %")
                self._requested.set()
            yield True
        self._requested.set()
        if isinstance(self._run, Run):
            yield from self._count_cycles(self._run)
        self.progress.emit("")

    def _count_cycles(self, run: Run) -> Iterator[bool]:
        updated_s = time.monotonic()
        self.progress.emit("counting the cycles")
        yield True
        with suppress(InputError):  # if the gears cannot be rated, only the signals are shown
            summary, failed = StoredRunSummary(run), run.failed_gauges_s
            for done in summary.read():
                if time.monotonic() - updated_s > _UPDATE_EVERY_S:
                    updated_s = time.monotonic()
                    self.progress.emit(f"counting the cycles, {100 * done:.0f} %")
                    self.trends.emit(plots.trends(summary.summary(), failed))
                yield True
            self.trends.emit(plots.trends(summary.summary(), failed))
