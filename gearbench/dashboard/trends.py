"""The plots of the whole test, which a live test and a stored run share."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QComboBox

from bench_config.common.formatting import significant
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Canvas, Legend, Panel, floats, line
from gearbench.dashboard.widgets import Elided
from gearbench.service.messages import EngagementPlot, GaugePlots, MatrixPlot, TeethPlot, Trends
from gearbench.service.status_text import clock, figure


class PlotPanel(Panel):
    """One plot, with a line of words above it."""

    def __init__(
        self, title: str, left: str, bottom: str, *controls: QComboBox, kind: str = ""
    ) -> None:
        super().__init__(title, *controls)
        self.words, self.canvas = Elided("", "faint"), Canvas()
        self.plot = self.canvas.add_plot(left, bottom, kind)
        self.body.addWidget(self.words)
        self.body.addWidget(self.canvas, 1)


class EngagementPanel(PlotPanel):
    """The newest pulse over the calculated one."""

    def __init__(self, choice: QComboBox) -> None:
        super().__init__("Engagement", "µm/m", "degrees from first contact", choice)
        self.seen = line(self.plot, theme.INK, 2)
        self.calculated = line(self.plot, theme.INK, 1.5, dashed=True)

    def draw(self, pulse: EngagementPlot | None, shade: str) -> None:
        """Without a pulse it is empty."""
        angles = floats(pulse.angle_deg if pulse else [])
        self.seen.setData(angles, floats(pulse.strain_um_m if pulse else []))
        self.seen.setPen(shade, width=2)
        known = pulse and pulse.torque_nm is not None
        calculated = floats(pulse.calculated_um_m if pulse and known else [])
        self.calculated.setData(angles[: len(calculated)], calculated)
        theory = f"; dashed: calculated, {figure(pulse.torque_nm)} N·m" if pulse and known else ""
        self.words.setText(f"at {clock(pulse.time_s)}{theory}" if pulse else "none yet")


class PeakPanel(PlotPanel):
    """Each gauge's highest stress over the whole test."""

    def __init__(self) -> None:
        super().__init__("Peak root stress", "MPa", "time of the run", kind="time")
        self.legend, self.curves = Legend(), dict[str, Any]()
        self.body.replaceWidget(self.words, self.legend)
        self.words.hide()

    def draw(self, trends: Trends) -> None:
        """The curves of gauges that are gone are emptied."""
        ends, shades, highest = floats(trends.peak_ends_s), [], 0.0
        for name in self.curves.keys() - trends.gauges.keys():
            self.plot.removeItem(self.curves.pop(name))
        for number, (name, gauge) in enumerate(trends.gauges.items()):
            shade, peaks = theme.colour(number), floats(gauge.peak_stress_mpa)
            if name not in self.curves:
                self.curves[name] = line(self.plot, shade)
            steps = np.column_stack([np.append(0, ends)[:-1], ends]).ravel()
            self.curves[name].setData(steps, np.repeat(peaks, 2))
            highest = np.fmax.reduce(peaks, initial=highest)
            shades.append((f"{name} (failed)" if gauge.failed else name, shade))
        self.legend.show_names(shades)
        self.plot.setRange(
            xRange=(0, ends.max(initial=10)), yRange=(0, 1.1 * highest or 100), padding=0
        )


class MatrixPanel(PlotPanel):
    """The cycles by range and mean, brighter for more."""

    def __init__(self) -> None:
        super().__init__("Rainflow", "range, µm/m", "mean, µm/m")
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setLookupTable(pg.colormap.get("viridis").getLookupTable(0.3, 1.0))
        self.plot.addItem(self.image)

    def draw(self, name: str, matrix: MatrixPlot | None) -> None:
        """The scale of the colours is logarithmic."""
        self.title.setText(f"Rainflow, {name}" if name else "Rainflow")
        self.image.setVisible(bool(matrix and matrix.cells))
        if not (matrix and matrix.cells):
            self.words.setText("no cycles yet")
            return
        ranges, means, counts = matrix.range_edges, matrix.mean_edges, [c[2] for c in matrix.cells]
        cells = np.full((len(ranges) - 1, len(means) - 1), np.nan)
        for row, column, count in matrix.cells:
            cells[row, column] = np.log10(count)
        self.image.setImage(cells, levels=(0, np.log10(max(*counts, 2))))
        self.image.setRect(
            QRectF(means[0], ranges[0], means[-1] - means[0], ranges[-1] - ranges[0])
        )
        self.plot.setRange(xRange=(means[0], means[-1]), yRange=(0, ranges[-1]), padding=0.04)
        self.words.setText(f"{figure(sum(counts))} cycles; blue 1, yellow {figure(max(counts))}")


class CurvePanel(PlotPanel):
    """Where the test stands against the S-N curve."""

    def __init__(self) -> None:
        super().__init__("S-N curve", "MPa", "equivalent cycles", kind="decades")
        self.curve, self.point = line(self.plot, theme.INK, 2), pg.ScatterPlotItem(size=14, pen="w")
        self.plot.addItem(self.point)

    def draw(self, name: str, gauge: GaugePlots | None, shade: str) -> None:
        """The point is the cycles at the highest stress that do the damage so far."""
        self.title.setText(f"S-N curve, {name}" if name else "S-N curve")
        curve = gauge.curve if gauge else None
        stresses = floats(curve.stress_mpa if curve else [])
        self.curve.setData(np.log10(floats(curve.cycles if curve else [])), stresses)
        cycles, stress = curve.working_point or (0, 0) if curve else (0, 0)
        self.point.setData(pos=[(np.log10(max(cycles, 1)), stress)] if cycles else [], brush=shade)
        top = 1.08 * max(stresses[len(stresses) // 4 :].max(initial=0), stress) or 100
        self.plot.setRange(xRange=(0, 10.4), yRange=(0, top), padding=0)
        if curve:
            words = f"{curve.stress}, {100 * curve.failure_probability:g} % fail"
            point = f"{significant(cycles)} × {figure(stress)} MPa; " if cycles else ""
            self.words.setText("the gauge has failed" if gauge and gauge.failed else point + words)
        else:
            self.words.setText("no gauge")


class TeethPanel(PlotPanel):
    """How near each tooth is to the limit at which it counts as failing."""

    def __init__(self, title: str) -> None:
        self.gear = QComboBox()
        super().__init__(title, "% of the limit", "tooth", self.gear, kind="count")
        self.bars = pg.BarGraphItem(x=[], height=[], width=0.75, pen=pg.mkPen(None))
        self.gauges = pg.ScatterPlotItem(size=10, symbol="d", brush=theme.INK, pen=theme.PANEL)
        for item in (self.bars, self.gauges):
            self.plot.addItem(item)
        line(self.plot, theme.WARNING, 1.5, dashed=True).setData([-1, 1e4], [100, 100])
        self._watches: list[TeethPlot] = []
        self.gear.hide()
        self.gear.activated.connect(lambda: self.draw(self._watches))

    def draw(self, watches: list[TeethPlot]) -> None:
        """Bars are the vibration, diamonds the gauges. The gear with a failing tooth comes up."""
        gears = sorted({watch.gear for watch in watches})
        if gears != [self.gear.itemText(i) for i in range(self.gear.count())]:
            self.gear.clear()
            self.gear.addItems(gears)
            self.gear.setVisible(len(gears) > 1)
        if _highest(watches) >= 1 > _highest(self._watches):
            self.gear.setCurrentText(max(watches, key=lambda watch: _highest([watch])).gear)
        self._watches, own = watches, [w for w in watches if w.gear == self.gear.currentText()]
        teeth = np.arange(1, len(own[0].shares) + 1 if own else 2)
        heard, gauged = (_percent([w for w in own if w.of_gauge == g], len(teeth)) for g in (0, 1))
        shades = [_shade(percent) for percent in np.nan_to_num(heard)]
        self.bars.setOpts(x=teeth, height=np.nan_to_num(heard), brushes=shades)
        self.gauges.setData(teeth[np.isfinite(gauged)], gauged[np.isfinite(gauged)])
        both = np.fmax(heard, gauged)
        top = 1.12 * np.fmax.reduce(both, initial=100)
        self.plot.setRange(xRange=(0.3, len(teeth) + 0.7), yRange=(0, top), padding=0)
        numbered = all(watch.numbered for watch in own)
        self.plot.setLabel(
            "bottom", html.escape("tooth" if numbered else "tooth; bars from any one")
        )
        if np.isnan(both).all():
            self.words.setText("not judged: no baseline yet" if own else "no sensor watches them")
        else:
            worst = f"worst: no. {np.nanargmax(both) + 1}, {np.nanmax(both):.0f} %"
            self.words.setText(f"{worst}; ▮ vibration, ◆ gauge")


def _percent(watches: list[TeethPlot], teeth: int) -> Any:
    shares = np.reshape([floats(watch.shares) for watch in watches], (-1, teeth))
    return 100 * np.fmax.reduce(shares, axis=0, initial=np.nan)


def _highest(watches: list[TeethPlot]) -> float:
    return max((share or 0 for watch in watches for share in watch.shares), default=0)


def _shade(percent: float) -> str:
    return "#ff5252" if percent >= 100 else theme.WARNING if percent >= 70 else "#4f7fa8"


class TrendPanels:
    """All five. One choice of a gauge serves the engagement, the matrix and the curve."""

    def __init__(self, teeth_title: str) -> None:
        self.choice, self._trends = QComboBox(), Trends()
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.engagement, self.peaks = EngagementPanel(self.choice), PeakPanel()
        self.matrix, self.curve, self.teeth = MatrixPanel(), CurvePanel(), TeethPanel(teeth_title)
        self.choice.activated.connect(lambda: self.draw(self._trends))
        self.draw(self._trends)

    def draw(self, trends: Trends) -> None:
        """Replace what they show."""
        if list(trends.gauges) != list(self._trends.gauges):
            self.choice.clear()
            self.choice.addItems(list(trends.gauges))
        self._trends, name = trends, self.choice.currentText()
        gauge, shade = trends.gauges.get(name), theme.colour(self.choice.currentIndex())
        self.choice.setVisible(bool(gauge))
        self.engagement.draw(gauge.engagement if gauge else None, shade)
        self.matrix.draw(name, gauge.matrix if gauge else None)
        self.curve.draw(name, gauge, shade)
        self.peaks.draw(trends)
        self.teeth.draw(trends.teeth)
