"""The zoomable signals of a stored run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QTimer

from daq.readers.decimation import Trace
from daq.readers.zoom import ZoomView
from daq.recording import SeekableRecording
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import line, min_max_line
from gearbench.dashboard.reader import ViewRequest
from gearbench.dashboard.strips import StripPanel
from gearbench.dashboard.widgets import button

_MIN_SAMPLES, _MIN_PIXELS_PER_DOT = 10, 6
_NO_ROWS = (np.empty(0), np.empty(0), np.empty(0))


class _MinMaxBand:
    def __init__(self, strip: Any, colour: str) -> None:
        self.edges = line(strip, colour)
        self._area = pg.BarGraphItem(
            x0=[], width=1, y0=[], y1=[], pen=pg.mkPen(None), brush=colour + "28"
        )
        strip.addItem(self._area, ignoreBounds=True)

    def draw(self, trace: Trace | None) -> None:
        known = np.isfinite(trace.minimum if trace else [])
        self._area.setVisible(bool(known.any()))
        if not (trace and known.any()):
            self.edges.setData([], [])
            return
        starts_s, lows, highs = trace.times_s, trace.minimum, trace.maximum
        times_s = np.append(np.column_stack([starts_s, starts_s + trace.step_s]), trace.end_s)
        levels = [np.append(np.repeat(edge, 2), np.nan) for edge in (lows, highs)]
        self.edges.setData(np.tile(times_s, 2), np.concatenate(levels), connect="finite")
        self._area.setOpts(x0=starts_s[known], width=trace.step_s, y0=lows[known], y1=highs[known])


class ZoomPanel(StripPanel):
    """The mouse wheel zooms and dragging pans. Samples that are far enough apart get a dot."""

    def __init__(
        self,
        recording: SeekableRecording,
        request: Callable[[ViewRequest], None],
        snapshots_s: Sequence[tuple[float, float]],
    ) -> None:
        channels, duration_s = recording.channels, recording.duration_s
        self.zoom_in = button("Zoom in", lambda: self._scale(0.25), "small")
        self.zoom_out = button("Zoom out", lambda: self._scale(4), "small")
        self.show_all = button("Show all", lambda: self.show_range(0, duration_s), "small")
        self.earlier = button("◀ Snapshot", lambda: self._to_snapshot(-1), "small")
        self.later = button("Snapshot ▶", lambda: self._to_snapshot(1), "small")
        jumps = (self.earlier, self.later) if snapshots_s else ()
        title = "Signals" + " (full rate only in the snapshots, marked at the top)" * bool(jumps)
        super().__init__(title, "", "time", *jumps, self.zoom_in, self.zoom_out, self.show_all)
        self._snapshots_s = snapshots_s
        self._min_range_s = _MIN_SAMPLES / max(channel.rate_hz for channel in channels.values())
        self._channels, self._duration_s = channels, max(duration_s, self._min_range_s)
        self.range_s = (0.0, self._duration_s)
        self.bands: dict[str, _MinMaxBand] = {}
        self.dots: dict[str, Any] = {}
        self._request_timer = QTimer(self, interval=40, singleShot=True)
        self._request_timer.timeout.connect(lambda: request(self._view()))
        self.set_channels({name: channel.unit for name, channel in channels.items()})

    def show_range(self, start_s: float, end_s: float) -> None:
        """Show a time range."""
        for strip in list(self.strips.values())[:1]:
            strip.setXRange(start_s, end_s, padding=0)

    def arrange(self) -> None:
        super().arrange()
        for strip in self.strips.values():
            strip.setMouseEnabled(True, False)
            strip.setLimits(xMin=0, xMax=self._duration_s, minXRange=self._min_range_s)
            strip.setXRange(*self.range_s, padding=0)
            strip.sigXRangeChanged.connect(self._moved)
            starts_s = [start_s for start_s, _ in self._snapshots_s]
            strip.addItem(pg.VTickGroup(starts_s, [0.96, 1], theme.TEXT), ignoreBounds=True)
        self.bands, self.dots = {}, {}
        for name in self.curves:
            strip, colour = self.strips[self.units[name]], self.colour(name)
            self.bands[name] = _MinMaxBand(strip, colour)
            self.dots[name] = pg.ScatterPlotItem(size=5, pen=None, brush=colour)
            strip.addItem(self.dots[name])
        self._request_timer.start()

    def draw(self, view: ViewRequest, signals: Mapping[str, ZoomView]) -> None:
        """Draw the signals. Min and max are a band, so that they are not mistaken for samples."""
        for name in signals.keys() & self.curves.keys():
            samples, summary = signals[name].samples, signals[name].summary
            rows = (samples.times_s, samples.minimum, samples.maximum) if samples else _NO_ROWS
            times_s, values = min_max_line(*rows)
            self.curves[name].setData(times_s, values, connect="finite")
            self.bands[name].draw(summary)
            single = samples and samples.step_s * self._channels[name].rate_hz < 1.5
            apart = len(times_s) / 2 * _MIN_PIXELS_PER_DOT < view.columns
            dotted = np.isfinite(values) & bool(single and apart)
            self.dots[name].setData(times_s[dotted][::2], values[dotted][::2])

    def _view(self) -> ViewRequest:
        return ViewRequest(list(self.curves), *self.range_s, max(self.canvas.width(), 200))

    def _to_snapshot(self, direction: int) -> None:
        middle, snapshots = sum(self.range_s) / 2, self._snapshots_s[::direction]
        ahead = (each for each in snapshots if direction * (sum(each) / 2 - middle) > 1e-3)
        self.show_range(*next(ahead, snapshots[-1]))

    def _scale(self, factor: float) -> None:
        middle, half_range = sum(self.range_s) / 2, factor * (self.range_s[1] - self.range_s[0]) / 2
        self.show_range(middle - half_range, middle + half_range)

    def _moved(self, source: Any, range_s: tuple[float, float]) -> None:
        if tuple(range_s) != self.range_s:
            self.range_s = (range_s[0], range_s[1])
            for strip in self.strips.values():
                if strip.getViewBox() is not source:
                    strip.setXRange(*self.range_s, padding=0)
            self._request_timer.start()
