"""Figures of the signal and its cycles."""

from collections.abc import Mapping

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from analysis.evaluation.results import RunResult
from analysis.rainflow.cycles import Cycles
from analysis.rainflow.matrix import RangeMeanMatrix
from gearbench.presentation.common.plot_style import INK, colour, legend_below, log_axis, panels

_MATRIX_CLASSES = 40


def time_unit(duration_s: float) -> tuple[float, str]:
    """Seconds per unit, and the label of a time axis."""
    if duration_s > 7200:
        return 3600, "time in h"
    return (60, "time in min") if duration_s > 600 else (1, "time in s")


def signal(result: RunResult, name: str) -> Figure:
    """One gauge over the whole test, with the torque, and a detail of its largest cycle."""
    figure, (whole, close) = panels(2, 2.5)
    gauge, (per_unit, label) = result.channels[name], time_unit(result.duration_s)
    shade, envelope = colour(list(result.channels).index(name)), gauge.envelope
    edges = np.append(0, envelope.ends_s) / per_unit
    low, high = (np.append(y[:1], y) for y in (envelope.min_um_m, envelope.max_um_m))
    whole.fill_between(edges, low, high, step="pre", color=shade, alpha=0.45, lw=0.4, label=name)
    whole.set(xlabel=label, ylabel="strain in µm/m", title="Whole test, min to max")
    axes, timeline = [whole], result.timeline
    if np.nan_to_num(timeline.max_torque_nm).any():
        axes.append(whole.twinx())
        edges = np.append(0, timeline.ends_s) / per_unit
        axes[1].stairs(timeline.max_torque_nm, edges, baseline=None, color=INK, label="torque")
        axes[1].set(ylabel="torque in N·m", ylim=(0, 1.2 * np.nanmax(timeline.max_torque_nm)))
        axes[1].grid(visible=False)
        axes[1].spines.right.set_visible(True)
    if excerpt := gauge.excerpt:
        times = np.arange(len(excerpt.strain_um_m)) / excerpt.rate_hz
        scale, unit = (1000, "ms") if times[-1] < 2 else (1, "s")
        close.plot(times * scale, excerpt.strain_um_m, color=shade, lw=0.8)
        close.set(xlabel=f"{unit} after {excerpt.start_s:.3f} s", ylabel="strain in µm/m")
        close.set_title("Around the largest cycle")
    legend_below(figure, *axes)
    return figure


def condition(result: RunResult) -> Figure:
    """The two indicators of condition monitoring over time, each with its limit."""
    trends, settings = result.provenance.condition, result.bench.condition
    kinds = sorted({trend.of_gauge for trend in trends.values()})
    figure, axes = panels(len(kinds), 2.4)
    per_unit, label = time_unit(result.duration_s)
    for number, (name, trend) in enumerate(trends.items()):
        values = trend.values * (100 if trend.of_gauge else 1)
        each = axes[kinds.index(trend.of_gauge)]
        each.plot(trend.times_s / per_unit, values, ".-", ms=2, color=colour(number), label=name)
    for each, of_gauge in zip(axes, kinds, strict=True):
        strain = 100 * settings.strain_change
        for limit in (-strain, strain) if of_gauge else (settings.vibration_score,):
            each.axhline(limit, color=INK, ls="--", lw=0.8, label="limit")
        each.set(xlabel=label, xlim=(0, result.duration_s / per_unit))
        each.set_ylabel("change in %" if of_gauge else "change in standard deviations")
        each.set_title("Peak strain per torque" if of_gauge else "Vibration of the worst tooth")
    legend_below(figure, *axes)
    return figure


def of_cycles(cycles: Cycles) -> dict[str, Figure]:
    """The spectrum and the matrix of cycles whose unit is unknown; no figures without cycles."""
    if not cycles.total:
        return {}
    largest, means = float(cycles.ranges.max()), cycles.means
    margin = (largest or 1) / _MATRIX_CLASSES
    limits = [(0, largest or 1), (means.min() - margin, means.max() + margin)]
    classes = (32 * _MATRIX_CLASSES, _MATRIX_CLASSES)  # fine range classes for the spectrum
    histogram = np.histogram2d(cycles.ranges, means, classes, limits, weights=cycles.counts)
    matrices = {"": RangeMeanMatrix(*histogram, largest)}
    return {"spectrum": spectrum(matrices, ""), "rainflow_matrix": rainflow_matrix(matrices, "")}


def spectrum(matrices: Mapping[str, RangeMeanMatrix], in_unit: str) -> Figure:
    """The number of cycles that reach or exceed each range."""
    figure, (axes,) = panels(1, 2.7)
    most = max(matrix.total for matrix in matrices.values())
    start = min(0.4, 0.8 * most)
    for number, (name, matrix) in enumerate(matrices.items()):
        if matrix.total:
            ranges, cycles = matrix.exceedances()
            axes.step([start, *cycles], [ranges[0], *ranges], color=colour(number), label=name)
    axes.set(xlabel="cycles with at least this range", xlim=(start, 2 * most))
    axes.set(ylabel=f"range{in_unit}", ylim=(0, None))
    log_axis(axes, "x")
    legend_below(figure, axes)
    return figure


def rainflow_matrix(matrices: Mapping[str, RangeMeanMatrix], in_unit: str) -> Figure:
    """The range-mean matrix of each channel that has cycles."""
    shown = {name: each.coarsened(_MATRIX_CLASSES) for name, each in matrices.items() if each.total}
    figure, axes = panels(len(shown), 2.1 if len(shown) > 2 else 3.0)
    scale = LogNorm(0.5, max(10, *(matrix.counts.max() for matrix in shown.values())))
    for each, (name, matrix) in zip(axes, shown.items(), strict=True):
        grid = matrix.mean_edges, matrix.range_edges, np.ma.masked_equal(matrix.counts, 0)
        cells = each.pcolormesh(*grid, norm=scale, cmap="viridis_r", rasterized=True)
        each.set(title=name, xlabel=f"mean{in_unit}", ylabel=f"range{in_unit}")
    bar = figure.colorbar(cells, ax=axes, label="cycles", format="{x:g}")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    return figure
