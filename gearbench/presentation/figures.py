"""The figures of any result, for `gearbench.figures`."""

import matplotlib.style
from matplotlib.figure import Figure

from analysis.evaluation.results import GaugeResult, RunResult
from analysis.rainflow.cycles import Cycles
from bench_config.common.errors import InputError
from calc_core.fe.result import FiniteElementTooth
from calc_core.fracture.prediction import CrackPrediction
from gearbench.presentation.campaign import figures as campaign
from gearbench.presentation.common.plot_style import STYLE
from gearbench.presentation.rating import figures as rating
from gearbench.presentation.results import signal_figures
from gearbench.presentation.results.sections import run_sections, speed_sections


def styled_figures(result: object) -> dict[str, Figure]:
    """Figures that keep the style of the reports, whatever the caller's matplotlib settings."""
    with matplotlib.style.context(["default", STYLE]):
        figures = _figures_of(result)
        for figure in figures.values():
            if getattr(result, "simulated", False):
                figure.suptitle("Simulated data", x=0.995, ha="right", size="small")
            figure.findobj()  # creates the ticks now, while the style applies
    return figures


def _figures_of(result: object) -> dict[str, Figure]:
    if isinstance(result, RunResult):
        return {
            section.figure_name or getattr(draw, "func", draw).__name__: draw()
            for section in (*run_sections(result), *speed_sections([result]))
            if (draw := section.drawing)
        }
    if isinstance(result, Cycles):
        return signal_figures.of_cycles(result)
    if isinstance(result, FiniteElementTooth | CrackPrediction):
        return rating.figures_of(result)
    if type(result).__module__.startswith("analysis.") and not isinstance(result, GaugeResult):
        return campaign.figures_of(result)
    raise InputError(
        f"result has the type {type(result).__name__}; give the whole result of analyze, "
        "count_cycles, a fit, a staircase, finite_element_tooth or predict_crack"
    )
