"""The user interface: command line, live service, dashboard, reports and figures."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__version__ = "0.1.0"
__all__ = ["__version__", "figures"]


def figures(result: object) -> "dict[str, Figure]":
    """The figures of a result by name. They are not registered with pyplot."""
    from gearbench.presentation.figures import styled_figures

    return styled_figures(result)
