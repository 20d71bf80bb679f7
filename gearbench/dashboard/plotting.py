"""The parts that all plots of the dashboard share."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QSizePolicy, QWidget

from bench_config.common.arrays import Floats
from gearbench.dashboard import theme
from gearbench.dashboard.widgets import ElidedLabel, HBox, VBox, button
from gearbench.service.status_text import clock

_TIME_STEPS_S = [step * unit_s for unit_s in (1, 60) for step in (1, 2, 5, 10, 20, 30)]
_TIME_STEPS_S += [hours * 3600 for hours in (1, 2, 6, 12, 24)]
_MAX_NAMES = 8


def floats(numbers: Sequence[float | None]) -> Floats:
    """Convert a list from a message to an array. None becomes NaN."""
    return np.array(numbers, float)


def min_max_line(times_s: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """Return the points of one line that passes through the min and max of every interval."""
    return np.repeat(times_s, 2), np.column_stack([lows, highs]).ravel()


def line(plot: Any, colour: str, width: float = 1, *, dashed: bool = False) -> Any:
    """Add a curve to a plot. The curve has a gap wherever a value is NaN."""
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    pen = pg.mkPen(colour, width=width, style=style)
    curve = pg.PlotCurveItem(pen=pen, connect="finite", antialias=width > 1)
    plot.addItem(curve)
    return curve


class Axis(pg.AxisItem):  # type: ignore[misc]
    """An axis without SI prefixes. `kind` may be "time", "ago", "decades" or "count"."""

    def __init__(self, side: str, kind: str = "") -> None:
        super().__init__(side, pen=theme.LINE, textPen=theme.FAINT)
        self.kind = kind
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, hideOverlappingLabels=False)

    def setLabel(self, *args: Any, **style: Any) -> None:
        super().setLabel(*args, **style)
        self.resizeEvent()  # pyqtgraph centres the label only then

    def boundingRect(self) -> QRectF:
        """Add room for the tick labels at both ends, which pyqtgraph would otherwise omit."""
        return QRectF(super().boundingRect()).adjusted(-40, -10, 20, 10)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        widths = {"time": 7 if high - low > 10 else 13, "decades": 3.6, "ago": 8, "count": 3}
        letters = widths.get(self.kind, 5)
        px = (self.style["tickFont"] or self.font()).pixelSize()
        room = max(px, 11) * (0.75 * letters if self.orientation == "bottom" else 1.6)
        min_step = abs(high - low) * room / max(size, 1)
        if not 0 < min_step < np.inf:
            return []
        decade = 10 ** np.floor(np.log10(min_step))
        steps: Iterable[float] = decade * np.array([1, 2, 5, 10])
        if self.kind == "time" and 1 < min_step <= _TIME_STEPS_S[-1]:
            steps = _TIME_STEPS_S
        if self.kind == "decades":
            steps = (1, 2, 3, 5, 10, min_step)
        step = next(step for step in steps if step >= min_step)
        if step > abs(high - low) / 2 and self.orientation == "left":
            step = max(each for each in decade * np.array([0.5, 1, 2, 5]) if each < step)
        return [(max(step, 1) if self.kind in ("decades", "count") else step, 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(-int(np.floor(np.log10(spacing) + 1e-9)), 0)
        if self.kind == "decades":
            return [f"1e{value:.0f}" for value in values]
        if self.kind == "ago":
            return [f"{value:.{decimals}f} s" if value < -1e-9 else "0 s" for value in values]
        if self.kind != "time":
            return [f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values]
        parts = (f"{max(value, 0):.{decimals}f}".partition(".") for value in values)
        return [clock(int(whole)) + point + fraction for whole, point, fraction in parts]


class PlotCanvas(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """A vertical stack of plots that use the font of the window."""

    def __init__(self) -> None:
        self.plots: list[Any] = []
        super().__init__()
        self.setBackground(theme.PANEL)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.ci.setContentsMargins(0, 8, 12, 0)
        self.ci.setSpacing(14)

    def add_plot(self, left: str, bottom: str, kind: str = "", *, numbers: bool = True) -> Any:
        """Add a plot with these axis labels. `kind` and `numbers` apply to the bottom axis."""
        axes = {"left": Axis("left"), "bottom": Axis("bottom", kind)}
        plot = self.addPlot(len(self.plots), 0, axisItems=axes, enableMenu=False)
        axes["bottom"].setStyle(showValues=numbers)
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.showGrid(True, True, 0.45)
        axes["left"].setLabel(html.escape(left))
        axes["bottom"].setLabel(html.escape(bottom))
        self.plots.append(plot)
        self._set_fonts()
        return plot

    def remove_plots(self) -> None:
        """Remove all plots."""
        for row, plot in enumerate(self.plots):
            self.ci.layout.setRowStretchFactor(row, 0)
            self.removeItem(plot)
        self.plots = []

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            self._set_fonts()

    def _set_fonts(self) -> None:
        font, metrics = self.font(), self.fontMetrics()
        for plot in self.plots:
            left, bottom = plot.getAxis("left"), plot.getAxis("bottom")
            for axis in (left, bottom):
                axis.setTickFont(font)
                axis.label.setFont(font)
            left.setWidth(metrics.horizontalAdvance("−0000") + 1.4 * metrics.height())
            lines = 1.25 * bottom.style["showValues"] + 1.1 * bool(bottom.labelText)
            bottom.setHeight(lines * metrics.height())


class Legend(QLabel):
    """A line of channel names in the colours of their curves."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.RichText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_names(self, colours: Sequence[tuple[str, str]]) -> None:
        """Show pairs of name and colour."""
        parts = [f'<font color="{colour}">{html.escape(name)}</font>' for name, colour in colours]
        more = [f"and {len(parts) - _MAX_NAMES} more"] * (len(parts) > _MAX_NAMES)
        self.setText(" &nbsp;".join(parts[:_MAX_NAMES] + more))


class Panel(QFrame):
    """A frame with a title bar that holds controls. Subclasses add their content to `body`."""

    enlarged = Signal()

    def __init__(self, title: str, *controls: QWidget) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.title = ElidedLabel(title, "title")
        self.zoom = button("+", self.enlarged.emit, "small")
        self.zoom.setToolTip("Enlarge or restore this panel")
        title_bar = HBox((self.title, 1), *controls, self.zoom)
        self.body = VBox(title_bar, margins=(8, 5, 6, 4), spacing=2)
        self.setLayout(self.body)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)


class PanelGrid(QWidget):
    """Rows of panels with relative heights and widths. One panel can be enlarged to fill it."""

    def __init__(self, rows: Sequence[tuple[int, Sequence[tuple[Panel, int]]]]) -> None:
        super().__init__()
        self._grid, self._rows, self._enlarged = QGridLayout(self), rows, False
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._panels = [panel for _, panels in rows for panel, _ in panels]
        for panel in self._panels:
            panel.enlarged.connect(lambda panel=panel: self._toggle(panel))
        self._arrange()

    def _arrange(self) -> None:
        for row, (height, panels) in enumerate(self._rows):
            self._grid.setRowStretch(row, height)
            column = 0
            for panel, width in panels:
                self._grid.addWidget(panel, row, column, 1, width)
                column += width
        for column in range(self._grid.columnCount()):
            self._grid.setColumnStretch(column, 1)

    def _toggle(self, chosen: Panel) -> None:
        self._enlarged = not self._enlarged
        for panel in self._panels:
            self._grid.removeWidget(panel)
            panel.setVisible(panel is chosen or not self._enlarged)
        chosen.zoom.setText("−" if self._enlarged else "+")
        if self._enlarged:
            self._grid.addWidget(chosen, 0, 0, -1, -1)
        else:
            self._arrange()
