"""What `wohler` and `staircase` have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from analysis.campaign.evaluation import CampaignResult
    from analysis.campaign.specimens import Campaign, CampaignOptions

Specimens = Annotated[
    list[Path], typer.Argument(metavar="TABLE_OR_RUNS...", help="Tables, runs, or folders of runs.")
]
GearsOf = Annotated[
    Path | None,
    typer.Option(metavar="BENCH.toml", help="The gears of a table; replaces a run's own."),
]
FailureMode = Annotated[
    Literal["root", "pitting"] | None,
    typer.Option(help="The failure to study; the other is censored."),
]
StressBasis = Annotated[
    Literal["measured", "calculated"] | None,
    typer.Option(help="A run's stress; measured, if each has a sound gauge."),
]
StepSlope = Annotated[
    float | None,
    typer.Option(metavar="K", help="Converts a run's other loads; else the bench's curve does."),
]
Group = Annotated[str | None, typer.Option(metavar="NAME", help="Only this group of a table.")]
Confidence = Annotated[float, typer.Option(metavar="SHARE", help="Of all bounds.")]
PlotPath = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A .png, .svg or .pdf; else a PNG here, unless --json or --report."
    ),
]


def gathered(paths: list[Path], choices: "CampaignOptions", group: str | None = None) -> "Campaign":
    """The specimens, after what there is to say of their files."""
    from analysis.campaign.specimens import gather
    from bench_config import InputError
    from gearbench.presentation.common import terminal

    if choices.step_slope is not None and not 1 <= choices.step_slope <= 100:
        raise InputError(f"--step-slope is {choices.step_slope:g}; it must be from 1 to 100")
    with terminal.progress() as progress:
        campaign = gather(paths, choices, progress)
    for note in campaign.notes:
        terminal.say(f"Note: {note}.")
    return campaign if group is None else campaign.group(group)


def check_outputs(plot: Path | None, report: Path | None) -> None:
    """Before any long work."""
    from gearbench.presentation.common.output_files import check_replaceable

    for path, suffixes in ((plot, (".png", ".svg", ".pdf")), (report, (".html", ".htm"))):
        if path:
            check_replaceable(path, suffixes)


def draw(found: "CampaignResult", plot: Path | None, usual: str | None) -> None:
    """Write the plot that was asked for, or else one under the `usual` name, if there is that."""
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import free_name

    if path := plot or (free_name(Path(usual)) if usual else None):
        from gearbench.presentation.campaign.sections import main_drawing
        from gearbench.presentation.common import plot_style as canvas

        canvas.save(path, main_drawing(found))
        terminal.say(f"\nWrote {path}")
