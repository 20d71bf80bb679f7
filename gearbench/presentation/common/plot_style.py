"""The style of all figures, and their output as images."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from gearbench.presentation.common.output_files import MARK, replace_file

Drawing = Callable[[], Figure]
# Okabe and Ito's colours, which readers with a colour vision deficiency can distinguish.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A5195", "#666666")
INK = "#222222"
_WIDTH_IN = 8.6
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "svg.hashsalt": "gearbench",
}


class _NotebookFigure(Figure):
    """A figure that Jupyter displays even if pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        return render(lambda: self, "png", dpi=110)


def colour(number: int) -> str:
    """The colour of the n-th curve."""
    return COLOURS[number % len(COLOURS)]


def panels(count: int, height_in: float, *, shared: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with two panels per row."""
    columns, rows = min(count, 2), -(-count // 2)
    figure = _NotebookFigure(figsize=(_WIDTH_IN, height_in * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=shared, sharey=shared).flat)
    for each in axes:
        each.tick_params(labelsize=STYLE["font.size"])  # also for ticks that are created later
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def legend_below(figure: Figure, *axes: Axes) -> None:
    """One legend for all panels, below them so that it covers no data."""
    entries: dict[str, Any] = {}
    for each in axes:
        handles, labels = each.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = min(len(entries), max(120 // (max(map(len, entries)) + 7), 1))
        figure.legend([*entries.values()], [*entries], loc="outside lower center", ncols=columns)


def log_axis(axes: Axes, which: str) -> None:
    """A logarithmic axis with plain labels; call it when the limits are known."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    decades = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=12)
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]) if high < 6 * low else decades)
    axis.set_major_formatter(FuncFormatter(_tick_label))
    axis.set_minor_formatter(NullFormatter())


def _tick_label(value: float, _: int) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def render(draw: Drawing, kind: str, dpi: int = 170) -> bytes:
    """A figure as png, svg or pdf."""
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(buffer, format=kind, dpi=dpi, metadata={"Creator": MARK})
    return buffer.getvalue()


def save(path: Path, draw: Drawing) -> None:
    """Write a figure in the format given by the file name's suffix."""
    replace_file(path, render(draw, path.suffix.lower()[1:]))
