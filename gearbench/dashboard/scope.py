"""The scrolling signals of a live test."""

import time
from collections import defaultdict, deque

import numpy as np
from PySide6.QtWidgets import QComboBox

from bench_config.common import units
from bench_config.common.arrays import Floats
from daq.readers.decimation import by_column
from gearbench.dashboard.plotting import floats, zigzag
from gearbench.dashboard.strips import StripPanel
from gearbench.service.messages import Waveform, Waveforms

_WINDOWS_S = (0.2, 1.0, 5.0, 30.0)
_LONGEST_LAG_S = 0.12
_LEAST_SPANS = {units.STRAIN: 200.0}  # so that noise looks like noise


class _Tail:
    """The last parts of one channel, each as rows of times, minima and maxima."""

    def __init__(self) -> None:
        self.parts: deque[Floats] = deque()
        self._end_s = np.nan

    def add(self, wave: Waveform) -> None:
        if wave.start_s - self._end_s > wave.step_s / 2:  # nothing is drawn across a gap
            self.parts.append(np.array([[(wave.start_s + self._end_s) / 2], [np.nan], [np.nan]]))
        times_s = wave.start_s + wave.step_s * np.arange(len(wave.minimum))
        self.parts.append(np.array([times_s, floats(wave.minimum), floats(wave.maximum)]))
        self._end_s = times_s[-1] + wave.step_s
        while self.parts[0][0, -1] < wave.start_s - _WINDOWS_S[-1] - 1:
            self.parts.popleft()

    def since(self, start_s: float) -> Floats:
        """With one part from before, so that a slow channel reaches the edge."""
        parts = []
        for part in reversed(self.parts):
            parts.append(part)
            if part[0, 0] < start_s:
                break
        return np.hstack(parts[::-1]) if parts else np.empty((3, 0))


class Scope(StripPanel):
    """Blocks arrive in bursts, so the picture runs one block behind and moves with the clock.

    `shown_s` is the run's time at the right edge.
    """

    def __init__(self) -> None:
        self.length = QComboBox()
        super().__init__("Signals", "", "ago", self.length)
        self.length.addItems([f"last {seconds:g} s" for seconds in _WINDOWS_S])
        self.length.setCurrentIndex(1)
        self.length.activated.connect(lambda: self.arrange())
        self._tails: dict[str, _Tail] = defaultdict(_Tail)
        self._newest_s = self._lag_s = self._came_s = self.shown_s = 0.0
        self._origin_s: float | None = None
        self._spans: dict[str, tuple[float, float]] = {}

    def forget(self) -> None:
        """The history is about to come anew."""
        self._tails.clear()
        self.arrange()
        self._newest_s = self.shown_s = 0.0
        self._origin_s = None

    def take(self, block: Waveforms) -> None:
        """Add the next block."""
        known = self.units if self._tails else {}
        known = known | {name: wave.unit for name, wave in block.channels.items()}
        if not known.items() <= self.units.items() or not self._tails:
            self.offer(known)
        for name, wave in block.channels.items():
            self._tails[name].add(wave)
        if finest := min(block.channels.values(), key=lambda wave: wave.step_s, default=None):
            length_s = finest.step_s * len(finest.minimum)
            self._newest_s = max(self._newest_s, finest.start_s + length_s)
            self._lag_s, self._came_s = min(length_s, _LONGEST_LAG_S), time.monotonic()
            self._origin_s = None

    def look_back(self) -> None:
        """Show enough of the past to see how the bench stopped."""
        self.length.setCurrentIndex(max(self.length.currentIndex(), 2))
        self.arrange()

    def arrange(self) -> None:
        super().arrange()
        self._origin_s, self._spans = None, {}
        for strip in self.strips.values():
            strip.disableAutoRange()
            strip.setXRange(-self._window_s, 0, padding=0)

    def advance(self) -> None:
        """Draw the next frame."""
        if not self.isVisible():
            return
        if self._origin_s is None:
            self._origin_s = self._newest_s
            self._rebuild()
        due_s = self._newest_s - max(self._lag_s - (time.monotonic() - self._came_s), 0)
        self.shown_s = max(self.shown_s, due_s)
        for curve in self.curves.values():
            curve.setPos(self._origin_s - self.shown_s, 0)

    @property
    def _window_s(self) -> float:
        return _WINDOWS_S[self.length.currentIndex()]

    def _rebuild(self) -> None:
        column_s, extremes = self._window_s / max(self.canvas.width(), 1), defaultdict(list)
        for name, curve in self.curves.items():
            rows = self._tails[name].since(self._newest_s - self._window_s - _LONGEST_LAG_S)
            times_s, values = zigzag(*by_column(rows[0], rows[1], rows[2], column_s))
            curve.setData(times_s - self._newest_s, values, connect="finite")
            extremes[self.units[name]].append(values[np.isfinite(values)])
        for unit, parts in extremes.items():
            if len(values := np.concatenate(parts)):
                self._fit(unit, float(values.min()), float(values.max()))

    def _fit(self, unit: str, low: float, high: float) -> None:
        """The scale holds still for as long as the signal suits it."""
        size = max(high - low, 0.02 * max(abs(low), abs(high)), _LEAST_SPANS.get(unit, 1.0))
        bottom, top = self._spans.get(unit, (np.inf, np.inf))
        if low < bottom or high > top or top - bottom > 2.5 * size:
            middle = (low + high) / 2
            self._spans[unit] = (middle - 0.6 * size, middle + 0.6 * size)
            self.strips[unit].setYRange(*self._spans[unit], padding=0)
