"""What the signal-quality stage left out of the gauges, by examples."""

import numpy as np
from matplotlib.figure import Figure

from analysis.evaluation.results import RunResult
from analysis.quality.report import Example
from gearbench.presentation.common.plot_style import colour, legend_below, panels

_TITLES = {
    "spike": "Largest spike",
    "noise_burst": "Largest noise burst",
    "dropout": "Longest dropout",
    "hum": "Strongest hum",
}
_RAW_COLOUR = "#d55e00"


def examples_of(result: RunResult) -> dict[str, tuple[str, Example]]:
    """By kind, the largest example of any gauge, with the name of that gauge."""
    found = [(n, each) for n, g in result.channels.items() for each in g.signal.examples.values()]
    found.sort(key=lambda entry: entry[1].size)
    by_kind = {example.kind: (name, example) for name, example in found}
    return {kind: by_kind[kind] for kind in _TITLES if kind in by_kind}


def artefacts(result: RunResult) -> Figure:
    """Each example as it was recorded, and as the analysis used it."""
    shown = examples_of(result)
    figure, axes = panels(len(shown), 2.3)
    for each, (kind, (name, example)) in zip(axes, shown.items(), strict=True):
        times_ms = 1000 * np.arange(len(example.raw_um_m)) / example.rate_hz
        each.plot(times_ms, example.raw_um_m, color=_RAW_COLOUR, lw=0.8, label="recorded")
        each.plot(times_ms, example.used_um_m, color=colour(0), lw=0.9, label="counted as load")
        used = np.pad(np.isfinite(example.used_um_m), 2)
        alone = used[2:-2] & ~used[3:-1] & ~used[:-4]  # the peak of a disturbed engagement
        if alone.any():
            each.plot(times_ms[alone], example.used_um_m[alone], "o", ms=3, color=colour(0))
        if kind == "hum":
            low, high = np.sort(np.nanmedian([example.raw_um_m, example.used_um_m], axis=1))
            each.set_ylim(low - 3 * example.size, high + 3 * example.size)
        each.set(xlabel=f"ms after {example.start_s:.3f} s", ylabel="strain in µm/m")
        each.set_title(f"{_TITLES[kind]}: {name}")
    legend_below(figure, *axes)
    return figure
