"""Signals over time, with a strip for each unit."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QMenu, QWidget

from bench_config.common import units
from gearbench.dashboard import theme
from gearbench.dashboard.plotting import Canvas, Legend, Panel, line
from gearbench.dashboard.widgets import button

_FIRST_SHOWN, _MOST_SHOWN = (units.STRAIN, units.TORQUE), 17


class StripPanel(Panel):
    """`curves` has the channels that are ticked in its menu."""

    def __init__(self, title: str, time_label: str, kind: str, *controls: QWidget) -> None:
        opener = button("Channels", lambda: self.menu.popup(QCursor.pos()), "small")
        super().__init__(title, *controls, opener)
        self.menu = QMenu(self)
        self.legend, self.canvas, self._axis = Legend(), Canvas(), (time_label, kind)
        self.body.addWidget(self.legend)
        self.body.addWidget(self.canvas, 1)
        self.units: dict[str, str] = {}
        self._front = ""
        self.curves: dict[str, Any] = {}
        self.strips: dict[str, Any] = {}
        self.menu.triggered.connect(lambda: self.arrange())

    def offer(self, channel_units: Mapping[str, str]) -> None:
        """Take these channels; at first the gauges and the torque are shown."""
        ticked = {action.data(): action.isChecked() for action in self.menu.actions()}
        self.units = dict(sorted(channel_units.items(), key=lambda item: item[1] != units.STRAIN))
        usual = [name for name, unit in self.units.items() if unit in _FIRST_SHOWN]
        first = usual[:_MOST_SHOWN] or list(self.units)[:3]
        self.menu.clear()
        for name in self.units:
            action = self.menu.addAction(name.replace("&", "&&"))
            action.setData(name)
            action.setCheckable(True)
            action.setChecked(ticked.get(name, name in first))
        self.arrange()

    def shade(self, name: str) -> str:
        """A gauge has the same colour in every plot."""
        return theme.colour(list(self.units).index(name))

    def put_in_front(self, front: str) -> None:
        """Gauges on one tooth cover each other."""
        self._front = front
        for name, curve in self.curves.items():
            curve.setZValue(name == front)

    def arrange(self) -> None:
        """Make the strips and the curves anew."""
        shown = [action.data() for action in self.menu.actions() if action.isChecked()]
        self.canvas.remove_plots()
        self.strips, kinds = {}, list(dict.fromkeys(self.units[name] for name in shown))
        for row, unit in enumerate(kinds):
            last = row == len(kinds) - 1
            strip = self.canvas.add_plot(unit, self._axis[0] * last, self._axis[1], numbers=last)
            self.canvas.ci.layout.setRowStretchFactor(
                row, 5 if unit == units.STRAIN else 3 if last else 2
            )
            self.strips[unit] = strip
        self.curves = {
            name: line(self.strips[self.units[name]], self.shade(name)) for name in shown
        }
        self.put_in_front(self._front)
        self.legend.show_names([(name, self.shade(name)) for name in shown])
