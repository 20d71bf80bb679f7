"""The scrolling signals of a live test."""

import time
from collections import defaultdict, deque

import numpy as np
from PySide6.QtWidgets import QComboBox

from bench_config.common import units
from bench_config.common.arrays import Floats
from daq.readers.decimation import by_column
from gearbench.dashboard.plotting import floats, min_max_line
from gearbench.dashboard.strips import StripPanel
from gearbench.service.messages import Waveform, Waveforms

_TIME_RANGES_S = (0.2, 1.0, 5.0, 30.0)
_MAX_LAG_S = 0.12
_MIN_Y_SPANS = {units.STRAIN: 200.0}  # so that noise is not magnified to fill the plot


class _ChannelHistory:
    """The latest blocks of one channel, each as rows of times, minima and maxima."""

    def __init__(self) -> None:
        self.blocks: deque[Floats] = deque()
        self._end_s = np.nan

    def add(self, wave: Waveform) -> None:
        if wave.start_s - self._end_s > wave.step_s / 2:  # nothing is drawn across a gap
            self.blocks.append(np.array([[(wave.start_s + self._end_s) / 2], [np.nan], [np.nan]]))
        times_s = wave.start_s + wave.step_s * np.arange(len(wave.minimum))
        self.blocks.append(np.array([times_s, floats(wave.minimum), floats(wave.maximum)]))
        self._end_s = times_s[-1] + wave.step_s
        while self.blocks[0][0, -1] < wave.start_s - _TIME_RANGES_S[-1] - 1:
            self.blocks.popleft()

    def since(self, start_s: float) -> Floats:
        """Return the rows from `start_s`, and one block more so a slow channel reaches the edge."""
        blocks = []
        for block in reversed(self.blocks):
            blocks.append(block)
            if block[0, 0] < start_s:
                break
        return np.hstack(blocks[::-1]) if blocks else np.empty((3, 0))


class ScopePanel(StripPanel):
    """The live signals. Blocks arrive in bursts, so the plot lags one block to scroll smoothly.

    `shown_s` is the run time at the right edge.
    """

    def __init__(self) -> None:
        self.length = QComboBox()
        super().__init__("Signals", "", "ago", self.length)
        self.length.addItems([f"last {seconds:g} s" for seconds in _TIME_RANGES_S])
        self.length.setCurrentIndex(1)
        self.length.activated.connect(lambda: self.arrange())
        self._histories: dict[str, _ChannelHistory] = defaultdict(_ChannelHistory)
        self._latest_s = self._lag_s = self._received_s = self.shown_s = 0.0
        self._origin_s: float | None = None
        self._y_ranges: dict[str, tuple[float, float]] = {}

    def clear(self) -> None:
        """Discard the signals, before the service sends its history again."""
        self._histories.clear()
        self.arrange()
        self._latest_s = self.shown_s = 0.0
        self._origin_s = None

    def add_block(self, block: Waveforms) -> None:
        """Add the next block."""
        known = self.units if self._histories else {}
        known = known | {name: wave.unit for name, wave in block.channels.items()}
        if not known.items() <= self.units.items() or not self._histories:
            self.set_channels(known)
        for name, wave in block.channels.items():
            self._histories[name].add(wave)
        if finest := min(block.channels.values(), key=lambda wave: wave.step_s, default=None):
            length_s = finest.step_s * len(finest.minimum)
            self._latest_s = max(self._latest_s, finest.start_s + length_s)
            self._lag_s, self._received_s = min(length_s, _MAX_LAG_S), time.monotonic()
            self._origin_s = None

    def look_back(self) -> None:
        """Lengthen the time range, to show how the bench stopped."""
        self.length.setCurrentIndex(max(self.length.currentIndex(), 2))
        self.arrange()

    def arrange(self) -> None:
        super().arrange()
        self._origin_s, self._y_ranges = None, {}
        for strip in self.strips.values():
            strip.disableAutoRange()
            strip.setXRange(-self._range_s, 0, padding=0)

    def advance(self) -> None:
        """Scroll the curves to the current time."""
        if not self.isVisible():
            return
        if self._origin_s is None:
            self._origin_s = self._latest_s
            self._rebuild()
        due_s = self._latest_s - max(self._lag_s - (time.monotonic() - self._received_s), 0)
        self.shown_s = max(self.shown_s, due_s)
        for curve in self.curves.values():
            curve.setPos(self._origin_s - self.shown_s, 0)

    @property
    def _range_s(self) -> float:
        return _TIME_RANGES_S[self.length.currentIndex()]

    def _rebuild(self) -> None:
        column_s, extremes = self._range_s / max(self.canvas.width(), 1), defaultdict(list)
        for name, curve in self.curves.items():
            rows = self._histories[name].since(self._latest_s - self._range_s - _MAX_LAG_S)
            times_s, values = min_max_line(*by_column(rows[0], rows[1], rows[2], column_s))
            curve.setData(times_s - self._latest_s, values, connect="finite")
            extremes[self.units[name]].append(values[np.isfinite(values)])
        for unit, arrays in extremes.items():
            if len(values := np.concatenate(arrays)):
                self._fit(unit, float(values.min()), float(values.max()))

    def _fit(self, unit: str, low: float, high: float) -> None:
        """Change the y range only if the signal leaves it or fills too little of it."""
        size = max(high - low, 0.02 * max(abs(low), abs(high)), _MIN_Y_SPANS.get(unit, 1.0))
        bottom, top = self._y_ranges.get(unit, (np.inf, np.inf))
        if low < bottom or high > top or top - bottom > 2.5 * size:
            middle = (low + high) / 2
            self._y_ranges[unit] = (middle - 0.6 * size, middle + 0.6 * size)
            self.strips[unit].setYRange(*self._y_ranges[unit], padding=0)
