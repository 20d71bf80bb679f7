"""The options and the output that `wohler` and `staircase` have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from analysis.campaign.results import StaircaseResult, WohlerResult

Specimens = Annotated[
    list[Path], typer.Argument(metavar="TABLE_OR_RUNS...", help="Tables, runs, or folders of runs.")
]
BenchFile = Annotated[
    Path | None,
    typer.Option(metavar="BENCH.toml", help="The gears of a table; replaces a run's bench file."),
]
FailureMode = Annotated[
    Literal["root", "pitting"] | None,
    typer.Option(help="The failure mode to study; the other is censored."),
]
StressBasis = Annotated[
    Literal["measured", "calculated"] | None,
    typer.Option(help="The stress of a run. Default: measured, if every run has a working gauge."),
]
StepSlope = Annotated[
    float | None,
    typer.Option(metavar="K", help="The S-N slope for equivalent cycles. Default: the bench's."),
]
Group = Annotated[str | None, typer.Option(metavar="NAME", help="Use only this group of a table.")]
Confidence = Annotated[float, typer.Option(metavar="FRACTION", help="The confidence level.")]
PlotPath = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help=".png, .svg or .pdf; a PNG unless --json or --report."),
]


def check_outputs(plot: Path | None, report: Path | None) -> None:
    """Check the output paths before any long work begins."""
    from gearbench.presentation.common.output_files import check_replaceable

    for path, suffixes in ((plot, (".png", ".svg", ".pdf")), (report, (".html", ".htm"))):
        if path:
            check_replaceable(path, suffixes)


def show(result: "WohlerResult | StaircaseResult", *, as_json: bool, details: bool) -> None:
    """Print the notes on the input, and then the result."""
    from gearbench.presentation.campaign import tables
    from gearbench.presentation.common import terminal

    for note in result.notes:
        terminal.say(f"Note: {note}.")
    if as_json:
        terminal.show_json(tables.as_json(result))
    else:
        terminal.show_answer(*tables.terminal_parts(result, details=details), with_details=details)


def write_outputs(
    result: "WohlerResult | StaircaseResult", plot: Path | None, report: Path | None, default: str
) -> None:
    """Write the plot and the report. If neither is requested, the plot gets the `default` name."""
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import free_name

    if path := plot or (free_name(Path(default)) if default and not report else None):
        from gearbench.presentation.campaign.figures import drawings_of
        from gearbench.presentation.common.plot_style import save

        save(path, next(iter(drawings_of(result).values())))
        terminal.say(f"Wrote {path}")
    if report:
        from gearbench.presentation.campaign.sections import write_campaign

        write_campaign(report, result)
        terminal.say(f"Wrote {report}")
