"""Figures of damage and S-N curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.damage.remaining_life import Life
from analysis.evaluation.results import RunResult
from gearbench.presentation.common.plot_style import INK, colour, legend_below, log_axis, panels
from gearbench.presentation.results.signal_figures import time_unit


def damage_over_time(result: RunResult) -> Figure:
    """The growth of each damage sum."""
    figure, (axes,) = panels(1, 2.7)
    per_unit, label = time_unit(result.duration_s)
    times = np.append(0, result.timeline.ends_s) / per_unit
    for number, (place, life) in enumerate(result.lives.items()):
        style = "-" if place.startswith("root") else "--" if place.endswith("pinion") else ":"
        shade = colour(number) if place.startswith("root") else INK
        axes.plot(times, np.append(0, life.history), style, color=shade, label=place)
    axes.set(xlabel=label, ylabel="damage sum")
    axes.ticklabel_format(axis="y", scilimits=(-3, 4))
    legend_below(figure, axes)
    return figure


def sn_curves(result: RunResult) -> Figure:
    """The curves of root and flank, with the point that the test has reached."""
    groups: dict[str, dict[str, tuple[int, Life]]] = {}
    for number, (place, life) in enumerate(result.lives.items()):
        groups.setdefault(place.split()[0], {})[place] = number, life
    figure, axes = panels(len(groups), 2.9)
    for each, (kind, places) in zip(axes, groups.items(), strict=True):
        _draw_curves(each, kind, places)
    legend_below(figure, *axes)
    return figure


def _draw_curves(axes: Axes, kind: str, places: dict[str, tuple[int, Life]]) -> None:
    cycles = np.logspace(0, 10, 400)
    for place, (number, life) in places.items():
        damage, curve = life.damage, life.damage.curve
        stresses = np.minimum(
            curve.stress_at(cycles, damage.rule), curve.static_limit_mpa or np.inf
        )
        axes.plot(cycles, stresses, color=INK, label="S-N curve")
        if damage.equivalent_cycles:
            point = (max(damage.equivalent_cycles, 1), damage.highest_stress_mpa)
            axes.plot(*point, "o" if kind == "root" else "s", color=colour(number), label=place)
    title = f"{kind.capitalize()}, {100 * curve.failure_probability:g} % failure probability"
    axes.set(title=title, xlabel="cycles", xlim=(0.7, 1e10), yscale="log")
    stress = "contact" if kind == "flank" else curve.reference
    axes.set_ylabel(f"{stress} stress, {curve.measure}, in MPa")
    log_axis(axes, "x")
    log_axis(axes, "y")
