"""Figures of S-N curves, staircases and crack growth."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from analysis.campaign.iso_strength import IsoStrength
from analysis.campaign.results import StaircaseResult, WohlerResult
from analysis.crack_growth.paris import ParisFit
from analysis.wohler.basquin import BasquinFit
from analysis.wohler.design_curve import CurveRow, FittedCurves, fit_curves
from analysis.wohler.points import Points, level_numbers
from analysis.wohler.probit import Probit
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from calc_core.fracture.tooth_crack import CrackLife
from calc_core.gears.strength import permissible_stress
from gearbench.presentation.campaign.tables import load_label
from gearbench.presentation.campaign.wohler_tables import as_percent
from gearbench.presentation.common.plot_style import INK, colour, legend_below, log_axis, panels


def figures_of(result: object) -> dict[str, Figure]:
    """The figures of a fit or a staircase, by name. Any other object raises InputError."""
    return {name: draw() for name, draw in drawings_of(result).items()}


def drawings_of(result: object) -> dict[str, Callable[[], Figure]]:
    """A function that draws each figure of a result. The main figure is the first."""
    if isinstance(result, BasquinFit):
        points = Points.of(result.loads, result.cycles, result.runouts)
        return {"wohler": partial(curves, fit_curves(points, "basquin", 0.01, 0.9), "load")}
    if isinstance(result, ParisFit):
        return {"growth": partial(paris, result)}
    if isinstance(result, StaircaseResult):
        return {"staircase": partial(_staircase, result)}
    if not isinstance(result, WohlerResult):
        raise InputError(f"result is a {type(result).__name__}, which has no figures")
    campaign, drawings = result.campaign, dict[str, Callable[[], Figure]]()
    if result.fitted:
        names = campaign.groups if len(campaign.groups) <= 6 else []
        by_group = {name: campaign.group(name).points for name in names}
        drawings["wohler"] = partial(curves, result.fitted, load_label(campaign), by_group)
        if result.iso:
            drawings["iso"] = partial(_iso_comparison, result.fitted, result.iso)
    return drawings | ({"groups": partial(_groups, result)} if result.groups else {})


def _plot_specimens(axes: Axes, x: Floats, points: Points, shade: str, name: str = "") -> None:
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "failure": (points.failed, {"marker": "o", "ms": 4.5}),
        "run-out": (points.ran_out, {"marker": ">", "ms": 6.5, "mfc": "none"}),
        "ended early": (points.ended_early, {"marker": "x", "ms": 6}),
    }
    for kind, (chosen, style) in kinds.items():
        if chosen.any():
            label = f"{kind}, {name[-40:]}" if name else kind
            axes.plot(x[chosen], points.loads[chosen], ls="", color=shade, label=label, **style)


def _finish_sn_plot(figure: Figure, axes: Axes, title: str, y_label: str) -> Figure:
    axes.set(title=title, xlabel="cycles", ylabel=y_label, xscale="log", yscale="log")
    log_axis(axes, "x")
    log_axis(axes, "y")
    legend_below(figure, axes)
    return figure


def _interpolate(rows: tuple[CurveRow, ...], loads: list[float | None], lives: Floats) -> Floats:
    """A smooth line through the rows in which a bound is known."""
    known = np.log([(at.cycles, load) for at, load in zip(rows, loads, strict=True) if load])
    if len(known) < 2:
        return lives * np.nan
    smooth = PchipInterpolator(known[:, 0], known[:, 1], extrapolate=False)
    return np.exp(smooth(np.log(lives).clip(math.log(rows[0].cycles), math.log(rows[-1].cycles))))


def curves(
    fitted: FittedCurves, y_label: str, by_group: Mapping[str, Points] | None = None
) -> Figure:
    """The specimens, the median with its bounds, and the design curve."""
    fit, rows = fitted.fit, fitted.rows
    if isinstance(fit.model, Probit):
        return _probit(fitted, y_label)
    figure, (axes,) = panels(1, 3.8)
    lives = np.geomspace(rows[0].cycles, rows[-1].cycles, 80)
    for probability in sorted({0.1, 0.5, 0.9, fitted.probability}):
        style = {0.5: "-", 0.1: "--", 0.9: ":"}.get(probability, "-.")
        loads = [fit.load_at(cycles, probability) for cycles in lives.tolist()]
        axes.plot(lives, loads, style, color=INK, lw=1, label=f"{as_percent(probability)} failed")
    if np.isfinite(design := _interpolate(rows, [at.design for at in rows], lives)).any():
        axes.plot(lives, design, color=colour(1), label="design curve")
    if (check := fitted.line_check) and check.rejected and (line := check.finite_life):
        ends = np.array([line.highest_load, line.lowest_load])
        label = f"finite-life line, slope {line.slope:.3g}"
        medians = 10 ** (line.intercept - line.slope * np.log10(ends))
        axes.plot(medians, ends, color=colour(2), label=label)
    for number, (name, points) in enumerate((by_group or {"": fit.model.points}).items()):
        _plot_specimens(axes, points.cycles, points, colour(number + bool(number)), name)
    low, high = (_interpolate(rows, [at.bounds[side] for at in rows], lives) for side in (0, 1))
    axes.set_yscale("log")
    axes.update_datalim([(lives[0], y) for y in (*low, *high) if math.isfinite(y)])
    axes.autoscale_view()
    bottom, top = axes.set_ylim(axes.get_ylim())
    low, high = np.nan_to_num(low, nan=bottom), np.nan_to_num(high, nan=top)  # open bounds
    label = f"{as_percent(fitted.confidence)} bounds"
    axes.fill_between(lives, low, high, color=INK, alpha=0.12, lw=0, label=label)
    return _finish_sn_plot(figure, axes, f"{fit.model.title}: {fit.formula}", y_label)


def _probit(fitted: FittedCurves, x_label: str) -> Figure:
    figure, (axes,) = panels(1, 3.3)
    fit, points = fitted.fit, fitted.fit.model.points
    levels, p = level_numbers(points.loads), np.linspace(0.002, 0.998, 200)
    axes.plot([fit.load_at(1, each) for each in p.tolist()], 100 * p, color=INK, label="fit")
    counts, label = np.bincount(levels), "load level (larger for more tests)"
    loads, failed = (np.bincount(levels, each) / counts for each in (points.loads, points.failed))
    axes.scatter(loads, 100 * failed, 14 * np.sqrt(counts) + 10, color=colour(0), label=label)
    (low, high), label = fitted.rows[0].bounds, f"{as_percent(fitted.confidence)} bounds"
    if low and high:
        axes.plot([low, high], [50, 50], "|-", color=colour(1), label=label)
    axes.set(title=f"Probit: {fit.formula}", xlabel=x_label, ylabel="failures in %")
    legend_below(figure, axes)
    return figure


def _iso_comparison(fitted: FittedCurves, iso: IsoStrength) -> Figure:
    """The fit, converted to a running gear at 1 %, and the ISO 6336 curve for these gears."""
    figure, (axes,) = panels(1, 3.3)
    fit, points, knee = fitted.fit, fitted.fit.model.points, iso.cycles
    has_lives = np.isfinite(points.cycles).all()
    first, last = (points.cycles.min(), points.cycles.max()) if has_lives else (knee / 30, knee)
    lives = np.geomspace(min(first, knee / 3), max(last, 3 * knee), 100).tolist()
    stresses = [permissible_stress(iso.standard, n) for n in lives]
    axes.plot(lives, stresses, color=INK, label=f"ISO 6336, {iso.material}, 1 %")
    at_knee = iso.limit_mpa / iso.factors["test_gear"]
    if not isinstance(fit.model, Probit):
        lives, scale = np.geomspace(first, last, 60).tolist(), at_knee / fit.load_at(knee, 0.01)
        stresses = [scale * fit.load_at(n, 0.01) for n in lives]
        axes.plot(lives, stresses, color=colour(1), label="the fit, converted to 1 %")
    label = f"gives {iso.symbol} = {iso.limit_mpa:.0f} MPa"
    axes.plot(knee, at_knee, "D", color=colour(1), label=label)
    if has_lives:
        as_maximum = replace(points, loads=points.loads * iso.factors["measure"])
        _plot_specimens(axes, points.cycles, as_maximum, colour(0))
    return _finish_sn_plot(figure, axes, "", "maximum stress in MPa")


def _groups(result: WohlerResult) -> Figure:
    figure, (axes,) = panels(1, 3.3)
    for number, group in enumerate(result.compared):
        _plot_specimens(axes, group.points.cycles, group.points, colour(number), group.name)
    return _finish_sn_plot(figure, axes, "", load_label(result.campaign))


def _staircase(result: StaircaseResult) -> Figure:
    """The tests in their order, the endurance limit, and the next load."""
    figure, (axes,) = panels(1, 3.0)
    points, numbers = result.campaign.points, np.arange(1.0, len(result.specimens) + 1)
    axes.plot(numbers[result.counted], points.loads[result.counted], color="#bbbbbb", lw=1)
    _plot_specimens(axes, numbers, points, colour(0))
    if result.likelihood:
        label = f"{as_percent(result.confidence)} bounds"
        axes.axhspan(*result.likelihood.bounds, color=INK, alpha=0.1, lw=0, label=label)
    if result.mean:
        axes.axhline(result.mean, color=INK, lw=1, label=f"mean, {result.mean:.4g}")
    if load := result.next_load:
        axes.plot(len(points) + 1, load, "*", ms=11, color=colour(1), label=f"next, {load:.4g}")
    axes.set(xlabel="test", ylabel=load_label(result.campaign))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure, axes)
    return figure


def crack_growth(life: CrackLife, threshold: float, toughness: float) -> Figure:
    """The crack length against cycles, and the stress intensity against the length."""
    figure, (growth, intensity) = panels(2, 2.9)
    growth.plot(np.append(0, np.cumsum(life.steps)), life.lengths_mm, color=colour(0))
    title = f"Growth, which may stop at {life.arrest_mm:.2g} mm" if life.arrest_mm else "Growth"
    growth.set(title=title, xlabel="cycles after initiation", ylabel="length in mm", ylim=(0, None))
    intensity.plot(life.lengths_mm, life.intensities, color=colour(0), label="at the highest load")
    intensity.axhline(threshold, color=INK, ls=":", lw=1, label="threshold")
    intensity.axhline(toughness, color=INK, ls="--", lw=1, label="toughness")
    intensity.set(title="Stress intensity", xlabel="length in mm", ylabel="K in MPa√m")
    legend_below(figure, intensity)
    return figure


def paris(fit: ParisFit) -> Figure:
    """The measured growth of every specimen, and the fit."""
    figure, (axes,) = panels(1, 3.3)
    lengths = np.geomspace(fit.lengths_mm[0], fit.lengths_mm[1], 200)
    cycles = fit.cycles(lengths)
    for rows in fit.readings.values():
        since = rows[:, 1] - rows[0, 1] + np.interp(rows[0, 0], lengths, cycles)
        axes.plot(since, rows[:, 0], color=colour(0), lw=0.6, alpha=0.5, label="specimens")
    axes.plot(cycles, lengths, color=INK, lw=1.8, label="fit")
    axes.set(xlabel="cycles", ylabel="length in mm")
    legend_below(figure, axes)
    return figure
