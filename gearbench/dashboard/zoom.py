"""The signals of a stored run, to zoom into."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QTimer

from daq.blocks import Channel
from daq.readers.decimation import Trace
from daq.readers.zoom import ZoomView
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import line, zigzag
from gearbench.dashboard.reader import View
from gearbench.dashboard.strips import StripPanel
from gearbench.dashboard.widgets import button

_FEWEST_SAMPLES, _PIXELS_FOR_A_DOT = 10, 6


class _Band:
    def __init__(self, strip: Any, shade: str) -> None:
        self.edges = line(strip, shade)
        self._area = pg.BarGraphItem(
            x0=[], width=1, y0=[], y1=[], pen=pg.mkPen(None), brush=shade + "28"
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


class Zoom(StripPanel):
    """The wheel zooms and a drag moves. Once samples are far enough apart, each has a dot."""

    def __init__(
        self,
        channels: Mapping[str, Channel],
        duration_s: float,
        ask: Callable[[View], None],
        snapshots_s: Sequence[tuple[float, float]],
    ) -> None:
        self.closer = button("Zoom in", lambda: self._scale(0.25), "small")
        self.wider = button("Zoom out", lambda: self._scale(4), "small")
        self.whole = button("All", lambda: self.look_at(0, duration_s), "small")
        self.earlier = button("◀ Snapshot", lambda: self._to_snapshot(-1), "small")
        self.later = button("Snapshot ▶", lambda: self._to_snapshot(1), "small")
        jumps = (self.earlier, self.later) if snapshots_s else ()
        title = "Signals; samples only in the snapshots, marked at the top" if jumps else "Signals"
        super().__init__(title, "", "time", *jumps, self.closer, self.wider, self.whole)
        self._snapshots_s = snapshots_s
        self._least_s = _FEWEST_SAMPLES / max(channel.rate_hz for channel in channels.values())
        self._channels, self._duration_s = channels, max(duration_s, self._least_s)
        self.span_s = (0.0, self._duration_s)
        self.summaries: dict[str, _Band] = {}
        self.dots: dict[str, Any] = {}
        self._settled = QTimer(self, interval=40, singleShot=True)
        self._settled.timeout.connect(lambda: ask(self._view()))
        self.offer({name: channel.unit for name, channel in channels.items()})

    def look_at(self, start_s: float, end_s: float) -> None:
        """Show a stretch of time."""
        for strip in list(self.strips.values())[:1]:
            strip.setXRange(start_s, end_s, padding=0)

    def arrange(self) -> None:
        super().arrange()
        for strip in self.strips.values():
            strip.setMouseEnabled(True, False)
            strip.setLimits(xMin=0, xMax=self._duration_s, minXRange=self._least_s)
            strip.setXRange(*self.span_s, padding=0)
            strip.sigXRangeChanged.connect(self._moved)
            marks = pg.VTickGroup(
                [start_s for start_s, _ in self._snapshots_s], [0.96, 1], theme.INK
            )
            strip.addItem(marks, ignoreBounds=True)
        self.summaries, self.dots = {}, {}
        for name in self.curves:
            strip, shade = self.strips[self.units[name]], self.shade(name)
            self.summaries[name] = _Band(strip, shade)
            self.dots[name] = pg.ScatterPlotItem(size=5, pen=None, brush=shade)
            strip.addItem(self.dots[name])
        self._settled.start()

    def draw(self, view: View, stretches: Mapping[str, ZoomView]) -> None:
        """The summary is a band, so that nobody takes it for the signal."""
        for name in stretches.keys() & self.curves.keys():
            samples, summary = stretches[name].samples, stretches[name].summary
            times_s, values = _line(samples)
            self.curves[name].setData(times_s, values, connect="finite")
            self.summaries[name].draw(summary)
            single = samples and samples.step_s * self._channels[name].rate_hz < 1.5
            apart = len(times_s) / 2 * _PIXELS_FOR_A_DOT < view.columns
            dotted = np.isfinite(values) & bool(single and apart)
            self.dots[name].setData(times_s[dotted][::2], values[dotted][::2])

    def _view(self) -> View:
        return View(list(self.curves), *self.span_s, max(self.canvas.width(), 200))

    def _to_snapshot(self, way: int) -> None:
        middle, spans = sum(self.span_s) / 2, self._snapshots_s[::way]
        ahead = (span for span in spans if way * (sum(span) / 2 - middle) > 1e-3)
        self.look_at(*next(ahead, spans[-1]))

    def _scale(self, factor: float) -> None:
        middle, reach = sum(self.span_s) / 2, factor * (self.span_s[1] - self.span_s[0]) / 2
        self.look_at(middle - reach, middle + reach)

    def _moved(self, source: Any, span_s: tuple[float, float]) -> None:
        if tuple(span_s) != self.span_s:
            self.span_s = (span_s[0], span_s[1])
            for strip in self.strips.values():
                if strip.getViewBox() is not source:
                    strip.setXRange(*self.span_s, padding=0)
            self._settled.start()


def _line(trace: Trace | None) -> tuple[Any, Any]:
    return zigzag(trace.times_s, trace.minimum, trace.maximum) if trace else (np.empty(0),) * 2
