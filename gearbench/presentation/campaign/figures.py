"""Figures of a campaign, and of cracks."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from analysis.campaign.evaluation import CampaignResult
from analysis.campaign.iso_strength import IsoStrength
from analysis.crack_growth.paris import ParisFit
from analysis.staircase.estimate import Staircase
from analysis.wohler.basquin import BasquinFit
from analysis.wohler.design_curve import Curves, Level, fit_curves
from analysis.wohler.points import Points, level_numbers
from analysis.wohler.probit import Probit
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from calc_core.fracture.tooth_crack import CrackLife
from calc_core.gears.strength import permissible_stress
from gearbench.presentation.campaign.wohler_tables import share
from gearbench.presentation.common.plot_style import INK, colour, legend_below, log_axis, panels


def figures_of(result: object) -> dict[str, Figure]:
    """The figures of a fit or a staircase, by name. Any other object raises InputError."""
    if isinstance(result, BasquinFit):
        points = Points.of(result.loads, result.cycles, result.runouts)
        return {"wohler": curves(fit_curves(points, "basquin", 0.01, 0.9), "load")}
    if isinstance(result, ParisFit):
        return {"crack_growth": paris(result)}
    raise InputError(f"result is a {type(result).__name__}, which has no figures")


def _mark(axes: Axes, x: Floats, points: Points, shade: str, name: str = "") -> None:
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "failure": (points.failed, {"marker": "o", "ms": 4.5}),
        "run-out": (points.ran_out, {"marker": ">", "ms": 6.5, "mfc": "none"}),
        "ended otherwise": (points.cut_short, {"marker": "x", "ms": 6}),
    }
    for kind, (chosen, look) in kinds.items():
        if chosen.any():
            label = f"{kind}, {name}" if name else kind
            axes.plot(x[chosen], points.loads[chosen], ls="", color=shade, label=label, **look)


def _finish(figure: Figure, axes: Axes, title: str, load_label: str) -> Figure:
    axes.set(title=title, xlabel="cycles", ylabel=load_label, xscale="log", yscale="log")
    log_axis(axes, "x")
    log_axis(axes, "y")
    legend_below(figure, axes)
    return figure


def _through(levels: tuple[Level, ...], loads: list[float | None], lives: Floats) -> Floats:
    """A smooth line through the levels at which a bound is known."""
    known = np.log([(at.cycles, load) for at, load in zip(levels, loads, strict=True) if load])
    if len(known) < 2:
        return lives * np.nan
    smooth = PchipInterpolator(known[:, 0], known[:, 1], extrapolate=False)
    return np.exp(
        smooth(np.log(lives).clip(math.log(levels[0].cycles), math.log(levels[-1].cycles)))
    )


def curves(found: Curves, load_label: str, by_group: Mapping[str, Points] | None = None) -> Figure:
    """The specimens, the median with its bounds, and the design curve."""
    fit, levels = found.fit, found.levels
    if isinstance(fit.model, Probit):
        return _probit(found, load_label)
    figure, (axes,) = panels(1, 3.8)
    lives = np.geomspace(levels[0].cycles, levels[-1].cycles, 80)
    for probability in sorted({0.1, 0.5, 0.9, found.probability}):
        style = {0.5: "-", 0.1: "--", 0.9: ":"}.get(probability, "-.")
        loads = [fit.load_at(cycles, probability) for cycles in lives.tolist()]
        axes.plot(lives, loads, style, color=INK, lw=1, label=f"{share(probability)} failed")
    if np.isfinite(design := _through(levels, [at.design for at in levels], lives)).any():
        axes.plot(lives, design, color=colour(1), label="design curve")
    for number, (name, points) in enumerate((by_group or {"": fit.model.points}).items()):
        _mark(axes, points.cycles, points, colour(number + bool(number)), name[-40:])
    low, high = (_through(levels, [at.bounds[side] for at in levels], lives) for side in (0, 1))
    axes.set_yscale("log")
    axes.update_datalim([(lives[0], y) for y in (*low, *high) if math.isfinite(y)])
    axes.autoscale_view()
    bottom, top = axes.set_ylim(axes.get_ylim())
    low, high = np.nan_to_num(low, nan=bottom), np.nan_to_num(high, nan=top)  # an open bound
    label = f"{share(found.confidence)} bounds"
    axes.fill_between(lives, low, high, color=INK, alpha=0.12, lw=0, label=label)
    return _finish(figure, axes, f"{fit.model.title}: {fit.model.formula(fit.theta)}", load_label)


def _probit(found: Curves, load_label: str) -> Figure:
    figure, (axes,) = panels(1, 3.3)
    fit, points = found.fit, found.fit.model.points
    numbers, shares = level_numbers(points.loads), np.linspace(0.002, 0.998, 200)
    axes.plot([fit.load_at(1, p) for p in shares.tolist()], 100 * shares, color=INK, label="fit")
    counts = np.bincount(numbers)
    loads, failed = (np.bincount(numbers, each) / counts for each in (points.loads, points.failed))
    axes.scatter(
        loads,
        100 * failed,
        14 * np.sqrt(counts) + 10,
        color=colour(0),
        label="a level, larger for more tests",
    )
    low, high = found.levels[0].bounds
    if low and high:
        axes.plot(
            [low, high], [50, 50], "|-", color=colour(1), label=f"{share(found.confidence)} bounds"
        )
    axes.set(
        title=f"Probit: {fit.model.formula(fit.theta)}", xlabel=load_label, ylabel="failed, in %"
    )
    legend_below(figure, axes)
    return figure


def against_the_standard(found: Curves, iso: IsoStrength) -> Figure:
    """The fit, converted to a running gear at 1 %, over the standard's curve for these gears."""
    figure, (axes,) = panels(1, 3.3)
    points, knee = found.fit.model.points, iso.standard.knee_cycles
    timed = np.isfinite(points.cycles).all()
    first, last = (points.cycles.min(), points.cycles.max()) if timed else (knee / 30, knee)
    lives = np.geomspace(min(first, knee / 3), max(last, 3 * knee), 100).tolist()
    axes.plot(
        lives,
        [permissible_stress(iso.standard, n) for n in lives],
        color=INK,
        label=f"ISO 6336, {iso.material}, 1 %",
    )
    at_knee = iso.median_mpa * iso.to_running
    if not isinstance(found.fit.model, Probit):
        tested, scale = (
            np.geomspace(first, last, 60).tolist(),
            at_knee / found.fit.load_at(knee, 0.01),
        )
        axes.plot(
            tested,
            [scale * found.fit.load_at(n, 0.01) for n in tested],
            color=colour(1),
            label="the fit, converted to 1 %",
        )
    axes.plot(
        knee, at_knee, "D", color=colour(1), label=f"gives {iso.symbol} = {iso.limit_mpa:.0f} MPa"
    )
    if timed:
        as_maximum = replace(points, loads=points.loads * iso.conversions[0].value)
        _mark(axes, points.cycles, as_maximum, colour(0))
    return _finish(figure, axes, "", "maximum stress in MPa")


def groups(found: CampaignResult, load_label: str) -> Figure:
    """The specimens of both groups."""
    figure, (axes,) = panels(1, 3.3)
    for number, group in enumerate(found.groups[:2] if found.groups else ()):
        _mark(axes, group.points.cycles, group.points, colour(number), group.name[-40:])
    return _finish(figure, axes, "", load_label)


def up_and_down(stairs: Staircase, load_label: str) -> Figure:
    """The tests in their order, the limit, and the next load."""
    figure, (axes,) = panels(1, 3.0)
    points, numbers = stairs.points, np.arange(1.0, len(stairs.points) + 1)
    axes.plot(numbers[stairs.counted], points.loads[stairs.counted], color="#bbbbbb", lw=1)
    _mark(axes, numbers, points, colour(0))
    if stairs.likelihood:
        label = f"{share(stairs.confidence)} bounds"
        axes.axhspan(*stairs.likelihood.bounds, color=INK, alpha=0.1, lw=0, label=label)
    if stairs.result:
        axes.axhline(stairs.result.mean, color=INK, lw=1, label=f"mean, {stairs.result.mean:.4g}")
    if stairs.next_load:
        axes.plot(
            len(points) + 1,
            stairs.next_load,
            "*",
            ms=11,
            color=colour(1),
            label=f"next, {stairs.next_load:.4g}",
        )
    axes.set(xlabel="test", ylabel=load_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure, axes)
    return figure


def crack_growth(life: CrackLife, threshold: float, toughness: float) -> Figure:
    """The crack's length over its cycles, and its stress intensity."""
    figure, (growth, intensity) = panels(2, 2.9)
    growth.plot(np.append(0, np.cumsum(life.steps)), life.lengths_mm, color=colour(0))
    title = (
        "Growth" if life.arrest_mm is None else f"Growth, which stops at {life.arrest_mm:.2g} mm"
    )
    growth.set(title=title, xlabel="cycles after initiation", ylabel="length in mm", ylim=(0, None))
    intensity.plot(life.lengths_mm, life.intensities, color=colour(0), label="at the highest load")
    intensity.axhline(threshold, color=INK, ls=":", lw=1, label="threshold")
    intensity.axhline(toughness, color=INK, ls="--", lw=1, label="toughness")
    intensity.set(title="Stress intensity", xlabel="length in mm", ylabel="K in MPa√m")
    legend_below(figure, intensity)
    return figure


def paris(fit: ParisFit) -> Figure:
    """Every specimen, and the fit."""
    figure, (axes,) = panels(1, 3.3)
    lengths = np.geomspace(fit.span_mm[0], fit.span_mm[1], 200)
    cycles = fit.cycles(lengths)
    for rows in fit.readings.values():
        since = rows[:, 1] - rows[0, 1] + np.interp(rows[0, 0], lengths, cycles)
        axes.plot(since, rows[:, 0], color=colour(0), lw=0.6, alpha=0.5, label="specimens")
    axes.plot(cycles, lengths, color=INK, lw=1.8, label="fit")
    axes.set(xlabel="cycles", ylabel="length in mm")
    legend_below(figure, axes)
    return figure
