"""Figures that compare the gauges with the calculation."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from analysis.comparison.steps import StepComparison, rated_steps
from analysis.comparison.trends import DynamicFactor
from analysis.evaluation.results import RunResult
from bench_config.common.formatting import listed, significant
from gearbench.presentation.common.plot_style import INK, colour, legend_below, panels
from gearbench.presentation.results.comparison_tables import data_kind

_MAX_STEPS_DRAWN = 6
_MARKERS = "osD^v<>p"


def engagements(result: RunResult) -> Figure:
    """Each gauge's mean engagement with its scatter, and the predicted engagement."""
    gauges = {name: gauge for name, gauge in result.channels.items() if gauge.steps}
    figure, axes = panels(len(gauges), 2.4 if len(gauges) > 2 else 3.0)
    for each, (name, gauge) in zip(axes, gauges.items(), strict=True):
        degrees = 360 / gauge.model.tooth.teeth
        longest = sorted(gauge.steps, key=lambda step: -step.engagements)[:_MAX_STEPS_DRAWN]
        for step in sorted(longest, key=lambda step: step.step):
            angles, mean = step.shape.positions * degrees, step.shape.strain_um_m
            band, shade = 2 * step.shape_scatter_um_m, colour(step.step - 1)
            torque = f"{significant(step.torque_nm)} N·m, " if step.torque_nm else ""
            label = f"{torque}{significant(step.speed_rpm)} rpm"
            label += ", other flank, sign changed" * step.reversed_torque
            each.fill_between(angles, mean - band, mean + band, color=shade, alpha=0.3, lw=0)
            each.plot(angles, mean, color=shade, lw=1, label=label)
            if theory := step.calculated:
                curve = (theory.positions * degrees, theory.shape_um_m)
                each.plot(*curve, "--", color=INK, lw=0.7, label=_prediction_label(step))
        each.set_xlim(-0.8 * degrees, (gauge.model.tooth.contact_ratio + 0.8) * degrees)
        inverted = ", inverted" if gauge.model.coast or gauge.reversed_polarity else ""
        each.set(title=name + inverted, ylabel="strain in µm/m")
        each.set_xlabel(f"degrees of the {gauge.gear} from first contact")
    legend_below(figure, *axes)
    return figure


def _prediction_label(step: StepComparison) -> str:
    included = ["filter"] * bool(step.low_pass) + ["extended contact"] * bool(
        step.extension_pitches
    )
    return f"calculated, with {listed(included)}" if included else "calculated"


def comparison(result: RunResult) -> Figure:
    """The peaks of each step with the standard's stresses, and the reading ratios."""
    figure, (stress, ratio) = panels(2, 2.9)
    for number, (name, gauge) in enumerate(result.channels.items()):
        if not (rated := rated_steps(gauge.steps)):
            continue
        torques = [step.torque_nm or 0.0 for step, _ in rated]
        for key, style, label in (
            ("nominal_root_stress_mpa", "-", "calculated, nominal"),
            ("root_stress_mpa", "--", "calculated, with load factors"),
        ):
            values = [getattr(theory, key) for _, theory in rated]
            points = sorted([(0.0, 0.0), *zip(torques, values, strict=True)])
            stress.plot(*zip(*points, strict=True), style, color=INK, lw=0.8, label=label)
        marker, shade = _MARKERS[number % len(_MARKERS)], colour(number)
        peaks = [step.root_stress_mpa for step, _ in rated]
        scatter = [2 * step.root_stress_scatter_mpa for step, _ in rated]
        stress.errorbar(torques, peaks, scatter, fmt=marker, ms=4, color=shade, label=name)
        readings = [theory.reading_ratio for _, theory in rated]
        ratio.plot(torques, readings, marker, ms=4, color=shade, label=name)
    stress.set(title=f"Peak, {data_kind(result)}", ylabel="root stress in MPa", ylim=(0, None))
    ratio.axhline(1, color=INK, lw=0.8)
    low, high = ratio.get_ylim()
    ratio.set(title="Reading / prediction in single contact", ylim=(min(low, 0.9), max(high, 1.1)))
    left, right = stress.get_xlim()
    reverses = any(s.reversed_torque for gauge in result.channels.values() for s in gauge.steps)
    for axes in (stress, ratio):
        axes.set(xlabel="torque in N·m", xlim=(left if reverses else 0, right))
    legend_below(figure, stress, ratio)
    return figure


def dynamic_factor(factors: Sequence[DynamicFactor]) -> Figure:
    """The dynamic factor of each speed, with K_V."""
    figure, (axes,) = panels(1, 2.6)
    for number, gauge in enumerate(dict.fromkeys(each.gauge for each in factors)):
        own = [each for each in factors if each.gauge == gauge]
        speeds = [each.speed_rpm for each in own]
        values, errors = [each.factor for each in own], [each.uncertainty for each in own]
        label = f" {gauge}"  # matplotlib would hide a name that starts with an underscore
        axes.errorbar(speeds, values, errors, fmt="o", ms=4, color=colour(number), label=label)
        calculated = [each.calculated_factor for each in own]
        axes.plot(speeds, calculated, "--_", color=INK, lw=0.8, label="calculated dynamic factor")
    axes.set(xlabel="speed in rpm", ylabel="peak / static peak", xlim=(0, None))
    legend_below(figure, axes)
    return figure
