"""Signals against time, with one strip chart for each unit."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QMenu, QWidget

from bench_config.common import units
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Legend, Panel, PlotCanvas, line
from gearbench.dashboard.widgets import button

_DEFAULT_UNITS, _MAX_DEFAULT_CHANNELS = (units.STRAIN, units.TORQUE), 17


class StripPanel(Panel):
    """The base of both signal panels. `curves` has the channels that are ticked in the menu."""

    def __init__(self, title: str, time_label: str, kind: str, *controls: QWidget) -> None:
        menu_button = button("Channels", lambda: self.menu.popup(QCursor.pos()), "small")
        super().__init__(title, *controls, menu_button)
        self.menu = QMenu(self)
        self.legend, self.canvas, self._axis = Legend(), PlotCanvas(), (time_label, kind)
        self.body.addWidget(self.legend)
        self.body.addWidget(self.canvas, 1)
        self.units: dict[str, str] = {}
        self._front = ""
        self.curves: dict[str, Any] = {}
        self.strips: dict[str, Any] = {}
        self.menu.triggered.connect(lambda: self.arrange())

    def set_channels(self, channel_units: Mapping[str, str]) -> None:
        """Fill the channel menu. By default the gauges and the torque are ticked."""
        ticked = {action.data(): action.isChecked() for action in self.menu.actions()}
        self.units = dict(sorted(channel_units.items(), key=lambda item: item[1] != units.STRAIN))
        usual = [name for name, unit in self.units.items() if unit in _DEFAULT_UNITS]
        first = usual[:_MAX_DEFAULT_CHANNELS] or list(self.units)[:3]
        self.menu.clear()
        for name in self.units:
            action = self.menu.addAction(name.replace("&", "&&"))
            action.setData(name)
            action.setCheckable(True)
            action.setChecked(ticked.get(name, name in first))
        self.arrange()

    def colour(self, name: str) -> str:
        """Return the colour of a channel. A gauge has the same colour in every plot."""
        return theme.curve_colour(list(self.units).index(name))

    def put_in_front(self, front: str) -> None:
        """Draw one curve on top, because the gauges of one tooth hide each other."""
        self._front = front
        for name, curve in self.curves.items():
            curve.setZValue(name == front)

    def arrange(self) -> None:
        """Rebuild the strips and the curves."""
        shown = [action.data() for action in self.menu.actions() if action.isChecked()]
        self.canvas.remove_plots()
        self.strips, shown_units = {}, list(dict.fromkeys(self.units[name] for name in shown))
        for row, unit in enumerate(shown_units):
            last = row == len(shown_units) - 1
            strip = self.canvas.add_plot(unit, self._axis[0] * last, self._axis[1], numbers=last)
            height = 5 if unit == units.STRAIN else 3 if last else 2
            self.canvas.ci.layout.setRowStretchFactor(row, height)
            self.strips[unit] = strip
        self.curves = {
            name: line(self.strips[self.units[name]], self.colour(name)) for name in shown
        }
        self.put_in_front(self._front)
        self.legend.show_names([(name, self.colour(name)) for name in shown])
