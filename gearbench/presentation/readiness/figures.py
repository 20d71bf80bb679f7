"""The figures of `check`."""

import numpy as np
from matplotlib.figure import Figure

from analysis.supervision.preflight import Readiness
from calc_core.loop.shaft import LoadedShaft
from calc_core.loop.verification import LoopResult
from calc_core.loop.vibration import orders
from gearbench.presentation.common.plot_style import INK, colour, legend_below, panels

_MAX_BARS = 12


def limits(readiness: Readiness) -> Figure:
    """The max. safe torque of each of the weakest elements."""
    weakest: dict[str, float] = {}
    for check in sorted(readiness.checks, key=lambda check: check.max_torque_nm or 0):
        if check.max_torque_nm is not None and check.max_torque_nm < 1e12:
            weakest.setdefault(check.element[:45], check.max_torque_nm)
    names, torques = list(weakest)[:_MAX_BARS], list(weakest.values())[:_MAX_BARS]
    figure, (axes,) = panels(1, 0.6 + 0.2 * len(names))
    planned = readiness.loading.torque_nm
    bars = axes.barh(names, torques, 0.7, color=[colour(each < planned) for each in torques])
    axes.bar_label(bars, [f"{int(each)}" for each in torques], padding=3)
    axes.axvline(planned, color=INK, ls="--", label=f"test torque, {planned:g} N·m")
    axes.set(xlabel="max. safe pinion torque in N·m")
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    legend_below(figure, axes)
    return figure


def shaft(loaded: LoadedShaft) -> Figure:
    """The moments and the deflection of a shaft, drawn over its outline."""
    figure, (moments, shape) = panels(2, 2.2)
    beam, own = loaded.beam, loaded.shaft
    places = np.union1d(beam.places_mm, np.linspace(0, beam.places_mm[-1], 400))
    moments.plot(places, loaded.moments_nm(places), label="bending moment")
    moments.plot(places, loaded.torques_nm(places), "--", label="torque")
    moments.set(xlabel="distance from the free end in mm", ylabel="N·m")
    shape.plot(beam.places_mm, 1000 * loaded.deflections_mm, color=colour(2), label="deflection")
    shape.set(xlabel="distance from the free end in mm", ylabel="µm")
    for axes in (moments, shape):
        heights = 0.5 + np.outer([-0.2, 0.2], beam.diameters_mm / beam.diameters_mm.max())
        ends, (low, high) = np.repeat(beam.places_mm, 2)[1:-1], np.repeat(heights, 2, axis=1)
        transform = axes.get_xaxis_transform()
        axes.fill_between(ends, low, high, color=INK, alpha=0.1, lw=0, transform=transform)
        for bearing in own.bearings:
            axes.plot(bearing.at_mm, 0, "^", color=INK, label="bearing")
        if own.gear_at_mm is not None:
            axes.axvline(own.gear_at_mm, color=INK, ls=":", lw=1, label="gear")
    legend_below(figure, moments, shape)
    return figure


def haigh(loop: LoopResult) -> Figure:
    """The Haigh diagram of all critical sections, relative to the strengths of each shaft."""
    figure, (axes,) = panels(1, 3.0)
    required = loop.settings.required.fatigue
    axes.plot([0, 1], [1, 0], color=INK, label="Goodman line")
    axes.plot([0, 1 / required], [1 / required, 0], "--", color=INK, label=f"safety {required:g}")
    for number, (name, loaded) in enumerate(loop.shafts.items()):
        amplitudes, means = np.array([each.haigh_mpa for each in loaded.critical_sections]).T
        ratios = means / loaded.shaft.tensile_strength_mpa, amplitudes / loaded.endurance_mpa
        axes.plot(*ratios, "osD^v"[number % 5], color=colour(number), ms=5, label=name[:30])
    axes.set(xlabel="mean stress / tensile strength", ylabel="notched amplitude / endurance limit")
    axes.set(xlim=(-0.01, None), ylim=(0, None))
    legend_below(figure, axes)
    return figure


def campbell(readiness: Readiness, loop: LoopResult, top_rpm: float) -> Figure:
    """The Campbell diagram: natural frequencies and excitations over the speed."""
    figure, (axes,) = panels(1, 3.6)
    speeds, excitations = np.array([0, top_rpm]), orders(readiness.rating)
    for number, (source, order) in enumerate(excitations.items()):
        axes.plot(speeds, order * speeds / 60, color=colour(number + 2), label=source)
    lowest_hz = min(mode.frequency_hz for mode in loop.modes)
    top_hz = max(1.5 * max(excitations.values()) * top_rpm / 60, 1.2 * lowest_hz)
    for mode in loop.modes:
        kind, style = ("bending of a shaft", ":") if mode.side else ("torsion of the loop", "--")
        axes.axhline(mode.frequency_hz, color=INK, ls=style, lw=0.8, label=kind)
    crossings = [(r.speed_rpm, r.frequency_hz) for r in loop.resonances if r.speed_rpm <= top_rpm]
    if crossings:
        axes.plot(*np.transpose(crossings), "o", color=colour(1), ms=5, label="resonance")
    for speed in {level.speed_rpm for level in readiness.loading.levels}:
        axes.axvline(speed, color=colour(0), lw=2, label="test speed")
    axes.set(xlabel="pinion speed in rpm", ylabel="Hz", xlim=(0, top_rpm), ylim=(0, top_hz))
    legend_below(figure, axes)
    return figure
