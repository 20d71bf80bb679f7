"""The plots of the whole test, for both a live test and a stored run."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QComboBox

from bench_config.common.formatting import significant
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Legend, Panel, PlotCanvas, floats, line
from gearbench.dashboard.widgets import ElidedLabel
from gearbench.service.messages import EngagementPlot, GaugePlots, MatrixPlot, TeethPlot, Trends
from gearbench.service.status_text import clock, figure


class PlotPanel(Panel):
    """A panel with one plot and a subtitle."""

    def __init__(
        self, title: str, left: str, bottom: str, *controls: QComboBox, kind: str = ""
    ) -> None:
        super().__init__(title, *controls)
        self.subtitle, self.canvas = ElidedLabel("", "faint"), PlotCanvas()
        self.plot = self.canvas.add_plot(left, bottom, kind)
        self.body.addWidget(self.subtitle)
        self.body.addWidget(self.canvas, 1)


class EngagementPanel(PlotPanel):
    """The latest measured strain pulse, and the calculated pulse."""

    def __init__(self, choice: QComboBox) -> None:
        super().__init__("Engagement", "strain, µm/m", "angle from first contact, °", choice)
        self.measured = line(self.plot, theme.TEXT, 2)
        self.calculated = line(self.plot, theme.TEXT, 1.5, dashed=True)

    def draw(self, pulse: EngagementPlot | None, colour: str) -> None:
        """Draw a pulse, or clear the plot if there is none."""
        angles = floats(pulse.angle_deg if pulse else [])
        self.measured.setData(angles, floats(pulse.strain_um_m if pulse else []))
        self.measured.setPen(colour, width=2)
        has_torque = pulse and pulse.torque_nm is not None
        calculated = floats(pulse.calculated_um_m if pulse and has_torque else [])
        self.calculated.setData(angles[: len(calculated)], calculated)
        legend = f", {figure(pulse.torque_nm)} N·m; - - calculated" if pulse and has_torque else ""
        self.subtitle.setText(f"{clock(pulse.time_s)}{legend}" if pulse else "none yet")


class PeakPanel(PlotPanel):
    """The peak root stress of each gauge against time, for the whole test."""

    def __init__(self) -> None:
        super().__init__("Peak root stress", "MPa", "run time", kind="time")
        self.legend, self.curves = Legend(), dict[str, Any]()
        self.body.replaceWidget(self.subtitle, self.legend)
        self.subtitle.hide()

    def draw(self, trends: Trends) -> None:
        """Draw a curve for each gauge, and remove those of gauges that no longer exist."""
        ends, colours, highest = floats(trends.peak_ends_s), [], 0.0
        for name in self.curves.keys() - trends.gauges.keys():
            self.plot.removeItem(self.curves.pop(name))
        for number, (name, gauge) in enumerate(trends.gauges.items()):
            colour, peaks = theme.curve_colour(number), floats(gauge.peak_stress_mpa)
            if name not in self.curves:
                self.curves[name] = line(self.plot, colour)
            steps = np.column_stack([np.append(0, ends)[:-1], ends]).ravel()
            self.curves[name].setData(steps, np.repeat(peaks, 2))
            highest = np.fmax.reduce(peaks, initial=highest)
            colours.append((f"{name} (failed)" if gauge.failed else name, colour))
        self.legend.show_names(colours)
        end_s, top = ends.max(initial=10), 1.1 * highest or 100
        self.plot.setRange(xRange=(0, end_s), yRange=(0, top), padding=0)


class MatrixPanel(PlotPanel):
    """The rainflow matrix. A brighter cell has more cycles."""

    def __init__(self) -> None:
        super().__init__("Rainflow", "range, µm/m", "mean, µm/m")
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setLookupTable(pg.colormap.get("viridis").getLookupTable(0.3, 1.0))
        self.plot.addItem(self.image)

    def draw(self, name: str, matrix: MatrixPlot | None) -> None:
        """Draw the matrix with a logarithmic colour scale."""
        self.title.setText(f"Rainflow, {name}" if name else "Rainflow")
        self.image.setVisible(bool(matrix and matrix.cells))
        if not (matrix and matrix.cells):
            self.subtitle.setText("no cycles yet")
            return
        ranges, means, counts = matrix.range_edges, matrix.mean_edges, [c[2] for c in matrix.cells]
        cells = np.full((len(ranges) - 1, len(means) - 1), np.nan)
        for row, column, count in matrix.cells:
            cells[row, column] = np.log10(count)
        self.image.setImage(cells, levels=(0, np.log10(max(*counts, 2))))
        self.image.setRect(means[0], ranges[0], means[-1] - means[0], ranges[-1] - ranges[0])
        self.plot.setRange(xRange=(means[0], means[-1]), yRange=(0, ranges[-1]), padding=0.04)
        self.subtitle.setText(f"{figure(sum(counts))} cycles; blue 1, yellow {figure(max(counts))}")


class CurvePanel(PlotPanel):
    """The S-N curve, with a point for the damage so far."""

    def __init__(self) -> None:
        super().__init__("S-N curve", "MPa", "equivalent cycles", kind="decades")
        self.curve = line(self.plot, theme.TEXT, 2)
        self.point = pg.ScatterPlotItem(size=14, pen="w")
        self.caption = pg.TextItem(anchor=(1, 0))  # the point's values, in the top right corner
        for item in (self.point, self.caption):
            self.plot.addItem(item)

    def draw(self, name: str, gauge: GaugePlots | None, colour: str) -> None:
        """Draw the curve. The point is the cycles at the highest stress that give equal damage."""
        self.title.setText(f"S-N curve, {name}" if name else "S-N curve")
        stresses = floats(gauge.curve.stress_mpa if gauge else [])
        self.curve.setData(np.log10(floats(gauge.curve.cycles if gauge else [])), stresses)
        cycles, stress = (gauge and gauge.curve.working_point) or (0, 0)
        self.point.setData(pos=[(np.log10(max(cycles, 1)), stress)] if cycles else [], brush=colour)
        top = 1.08 * max(stresses[len(stresses) // 4 :].max(initial=0), stress) or 100
        self.plot.setRange(xRange=(0, 10.4), yRange=(0, top), padding=0)
        self.caption.setText(f"{significant(cycles)} cycles\nat {figure(stress)} MPa", colour)
        self.caption.setFont(self.font())
        self.caption.setPos(10.4, top)
        self.caption.setVisible(bool(cycles))
        if gauge and not gauge.failed:
            probability = 100 * gauge.curve.failure_probability
            self.subtitle.setText(f"{gauge.curve.stress}, {probability:g} % failure")
        else:
            self.subtitle.setText("the gauge has failed" if gauge else "no gauge")


class TeethPanel(PlotPanel):
    """The condition indicator of each tooth, in per cent of the limit for a failing tooth."""

    def __init__(self, title: str) -> None:
        self.gear = QComboBox()
        super().__init__(title, "% of the limit", "tooth", self.gear, kind="count")
        self.bars = pg.BarGraphItem(x=[], height=[], width=0.75, pen=pg.mkPen(None))
        self.gauges = pg.ScatterPlotItem(size=10, symbol="d", brush=theme.TEXT, pen=theme.PANEL)
        for item in (self.bars, self.gauges):
            self.plot.addItem(item)
        line(self.plot, theme.WARNING, 1.5, dashed=True).setData([-1, 1e4], [100, 100])
        self._indicators: list[TeethPlot] = []
        self.gear.hide()
        self.gear.activated.connect(lambda: self.draw(self._indicators))

    def draw(self, indicators: list[TeethPlot]) -> None:
        """Draw vibration as bars and gauges as diamonds. Select the gear if a tooth fails."""
        gears = sorted({each.gear for each in indicators})
        if gears != [self.gear.itemText(i) for i in range(self.gear.count())]:
            self.gear.clear()
            self.gear.addItems(gears)
            self.gear.setVisible(len(gears) > 1)
        if _highest(indicators) >= 1 > _highest(self._indicators):
            self.gear.setCurrentText(max(indicators, key=lambda each: _highest([each])).gear)
        self._indicators = indicators
        shown = [each for each in indicators if each.gear == self.gear.currentText()]
        teeth = np.arange(1, len(shown[0].shares) + 1 if shown else 2)
        vibration = _percent([each for each in shown if not each.of_gauge], len(teeth))
        strain = _percent([each for each in shown if each.of_gauge], len(teeth))
        colours = [_bar_colour(percent) for percent in np.nan_to_num(vibration)]
        self.bars.setOpts(x=teeth, height=np.nan_to_num(vibration), brushes=colours)
        self.gauges.setData(teeth[np.isfinite(strain)], strain[np.isfinite(strain)])
        both = np.fmax(vibration, strain)
        top = 1.12 * np.fmax.reduce(both, initial=100)
        self.plot.setRange(xRange=(0.3, len(teeth) + 0.7), yRange=(0, top), padding=0)
        numbered = all(each.numbered for each in shown)
        self.plot.setLabel("bottom", "tooth" if numbered else "tooth (bars: numbering unknown)")
        if np.isnan(both).all():
            self.subtitle.setText("no baseline yet" if shown else "not monitored")
        else:
            worst = f"tooth {np.nanargmax(both) + 1}: {np.nanmax(both):.0f} %"
            self.subtitle.setText(f"{worst}; ▮ vibration, ◆ gauge")


def _percent(indicators: list[TeethPlot], teeth: int) -> Any:
    shares = np.reshape([floats(each.shares) for each in indicators], (-1, teeth))
    return 100 * np.fmax.reduce(shares, axis=0, initial=np.nan)


def _highest(indicators: list[TeethPlot]) -> float:
    return max((share or 0 for each in indicators for share in each.shares), default=0)


def _bar_colour(percent: float) -> str:
    return "#ff5252" if percent >= 100 else theme.WARNING if percent >= 70 else "#4f7fa8"


class TrendPanels(QObject):
    """The five trend panels. The engagement, matrix and S-N curve show the selected gauge."""

    def __init__(self, teeth_title: str) -> None:
        super().__init__()  # as a QObject, it receives the signals of other threads in its own
        self.choice, self._trends = QComboBox(), Trends()
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.engagement, self.peaks = EngagementPanel(self.choice), PeakPanel()
        self.matrix, self.curve, self.teeth = MatrixPanel(), CurvePanel(), TeethPanel(teeth_title)
        self.choice.activated.connect(lambda: self.draw(self._trends))
        self.draw(self._trends)

    def draw(self, trends: Trends) -> None:
        """Redraw all panels."""
        if list(trends.gauges) != list(self._trends.gauges):
            self.choice.clear()
            self.choice.addItems(list(trends.gauges))
        self._trends, name = trends, self.choice.currentText()
        gauge, colour = trends.gauges.get(name), theme.curve_colour(self.choice.currentIndex())
        self.choice.setVisible(bool(gauge))
        self.engagement.draw(gauge.engagement if gauge else None, colour)
        self.matrix.draw(name, gauge.matrix if gauge else None)
        self.curve.draw(name, gauge, colour)
        self.peaks.draw(trends)
        self.teeth.draw(trends.teeth)
