"""Reading a stored run beside the window, so that this never waits for the disk."""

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

_NEWS_EVERY_S = 1.0


class View(NamedTuple):
    """What the window wants to show."""

    names: Sequence[str]
    start_s: float
    end_s: float
    columns: int


class Reader(QObject):
    """The newest view comes first. In between it goes through the run once, for the overview."""

    stretches, trends, progress = Signal(object, object), Signal(object), Signal(str)

    def __init__(self, run: SeekableRecording, parent: QObject) -> None:
        super().__init__(parent)
        self._run, self._browser = run, ZoomReader(run)
        self._view: View | None = None
        self._asked, self._closed = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="gearbench reader", daemon=True)

    def start(self) -> None:
        """Once the signals are connected."""
        self._thread.start()

    def ask(self, view: View) -> None:
        """In place of any earlier one."""
        self._view = view
        self._asked.set()

    def close(self) -> None:
        """Wait until the files are released."""
        self._closed = True
        self._asked.set()
        self._thread.join()

    def _work(self) -> None:
        steps = self._steps()
        try:
            while not self._closed:
                if not self._asked.is_set() and next(steps, False):
                    continue
                self._asked.wait()
                self._asked.clear()
                if (view := self._view) and not self._closed:
                    self.stretches.emit(view, self._browser.stretches(*view))
        except (OSError, InputError) as error:
            self.progress.emit(f"cannot be read: {error}")

    def _steps(self) -> Iterator[bool]:
        told_s = time.monotonic()
        for done in self._browser.survey():
            if time.monotonic() - told_s > _NEWS_EVERY_S:
                told_s = time.monotonic()
                self.progress.emit(f"reading the signals, {100 * done:.0f} %")
                self._asked.set()
            yield True
        self._asked.set()
        if isinstance(self._run, Run):
            yield from self._review(self._run)
        self.progress.emit("")

    def _review(self, run: Run) -> Iterator[bool]:
        told_s = time.monotonic()
        self.progress.emit("counting the cycles")
        yield True
        with suppress(InputError):  # a bench without a rating has only its signals
            review, failed = StoredRunSummary(run), run.failed_gauges_s
            for done in review.read():
                if time.monotonic() - told_s > _NEWS_EVERY_S:
                    told_s = time.monotonic()
                    self.progress.emit(f"counting the cycles, {100 * done:.0f} %")
                    self.trends.emit(plots.trends(review.glance(), failed))
                yield True
            self.trends.emit(plots.trends(review.glance(), failed))
