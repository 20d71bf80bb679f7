"""What all plots have in common."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from bench_config.common.arrays import Floats
from gearbench.dashboard import theme
from gearbench.dashboard.widgets import Elided, button, packed
from gearbench.service.status_text import clock

_TIME_STEPS_S = (
    1,
    2,
    5,
    10,
    20,
    30,
    60,
    120,
    300,
    600,
    1200,
    1800,
    3600,
    7200,
    21600,
    43200,
    86400,
)
_MOST_NAMES = 8


def floats(numbers: Sequence[float | None]) -> Floats:
    """Null becomes NaN."""
    return np.array(numbers, float)


def zigzag(times_s: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """One line through both extremes of every step."""
    return np.repeat(times_s, 2), np.column_stack([lows, highs]).ravel()


def line(plot: Any, shade: str, width: float = 1, *, dashed: bool = False) -> Any:
    """A curve that is broken where it has no value."""
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    pen = pg.mkPen(shade, width=width, style=style)
    curve = pg.PlotCurveItem(pen=pen, connect="finite", antialias=width > 1)
    plot.addItem(curve)
    return curve


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Plain numbers; `kind` may be "time" of the run, seconds "ago", "decades" or "count"."""

    def __init__(self, side: str, kind: str = "") -> None:
        super().__init__(side, pen=theme.LINE, textPen=theme.FAINT)
        self.kind = kind
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, hideOverlappingLabels=False)

    def boundingRect(self) -> QRectF:
        """With room for the numbers at both ends, which are left out otherwise."""
        room: QRectF = super().boundingRect()
        return room.adjusted(-40, -10, 20, 10)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        letters = {"time": 7 if high - low > 10 else 13, "decades": 3.6, "ago": 8, "count": 3}.get(
            self.kind, 5
        )
        px = (self.style["tickFont"] or self.font()).pixelSize()
        room = max(px, 11) * (0.75 * letters if self.orientation == "bottom" else 1.6)
        least = abs(high - low) * room / max(size, 1)
        if not 0 < least < np.inf:
            return []
        decade = 10 ** np.floor(np.log10(least))
        steps: Iterable[float] = decade * np.array([1, 2, 5, 10])
        if self.kind == "time" and 1 < least <= _TIME_STEPS_S[-1]:
            steps = _TIME_STEPS_S
        if self.kind == "decades":
            steps = (1, 2, 3, 5, 10, least)
        step = next(step for step in steps if step >= least)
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


class Canvas(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Plots above each other, whose writing follows the window's."""

    def __init__(self) -> None:
        self.plots: list[Any] = []
        super().__init__()
        self.setBackground(theme.PANEL)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.ci.setContentsMargins(0, 8, 12, 0)
        self.ci.setSpacing(14)

    def add_plot(self, left: str, bottom: str, kind: str = "", *, numbers: bool = True) -> Any:
        """`kind` and `numbers` are those of the bottom axis."""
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
        """Make room for others."""
        for plot in self.plots:
            self.ci.layout.setRowStretchFactor(self.plots.index(plot), 0)
            self.removeItem(plot)
        self.plots = []

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            self._set_fonts()

    def _set_fonts(self) -> None:
        font, metrics = self.font(), self.fontMetrics()
        for plot in self.plots:
            for axis in (plot.getAxis("left"), plot.getAxis("bottom")):
                axis.setTickFont(font)
                axis.label.setFont(font)
            plot.getAxis("left").setWidth(
                metrics.horizontalAdvance("−0000") + 1.4 * metrics.height()
            )
            bottom = plot.getAxis("bottom")
            lines = 1.25 * bottom.style["showValues"] + 1.1 * bool(bottom.labelText)
            bottom.setHeight(lines * metrics.height())


class Legend(QLabel):
    """Names in their curves' colours."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_names(self, shades: Sequence[tuple[str, str]]) -> None:
        """Names, each with its colour."""
        parts = [f'<font color="{shade}">{html.escape(name)}</font>' for name, shade in shades]
        more = [f"and {len(parts) - _MOST_NAMES} more"] * (len(parts) > _MOST_NAMES)
        self.setText(" &nbsp;".join(parts[:_MOST_NAMES] + more))


class Panel(QFrame):
    """A title, some controls, and what is shown."""

    enlarged = Signal()

    def __init__(self, title: str, *controls: QWidget) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.title, self.zoom = Elided(title, "title"), button("+", self.enlarged.emit, "small")
        self.zoom.setToolTip("Enlarge, or go back")
        self.body = packed(
            QVBoxLayout(self), packed(QHBoxLayout(), (self.title, 1), *controls, self.zoom)
        )
        self.body.setContentsMargins(8, 5, 6, 4)
        self.body.setSpacing(2)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)


class PanelGrid(QWidget):
    """Rows of panels, each with its width. One at a time can take all the room."""

    def __init__(self, rows: Sequence[tuple[int, Sequence[tuple[Panel, int]]]]) -> None:
        super().__init__()
        self._grid, self._rows, self._alone = QGridLayout(self), rows, False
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
        self._alone = not self._alone
        for panel in self._panels:
            self._grid.removeWidget(panel)
            panel.setVisible(panel is chosen or not self._alone)
        chosen.zoom.setText("−" if self._alone else "+")
        if self._alone:
            self._grid.addWidget(chosen, 0, 0, -1, -1)
        else:
            self._arrange()
