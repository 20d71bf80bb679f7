"""gearbench staircase"""

from typing import Annotated, Literal

import typer

from gearbench.cli import campaign_options as shared
from gearbench.cli.options import AsJson, DecimalMark, Details, FilePart, ReportPath


def staircase(
    paths: shared.Specimens,
    rule: Annotated[
        Literal["classic", "shrinking", "unbroken", "adaptive"],
        typer.Option(help="The rule for the next load."),
    ] = "classic",
    step: Annotated[
        float | None,
        typer.Option(metavar="LOAD", help="The first step. Default: read from the loads."),
    ] = None,
    unbroken: Annotated[
        int, typer.Option(metavar="N", min=1, help="The run-outs that --rule unbroken needs.")
    ] = 3,
    confidence: shared.Confidence = 0.9,
    group: shared.Group = None,
    mode: shared.FailureMode = None,
    stress: shared.StressBasis = None,
    step_slope: shared.StepSlope = None,
    bench: shared.BenchFile = None,
    plot: shared.PlotPath = None,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    part: FilePart = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the endurance limit and choose the next load."""
    from analysis import evaluate_staircase
    from gearbench.presentation.common import terminal

    shared.check_outputs(plot, report)
    with terminal.progress() as progress:
        result = evaluate_staircase(
            paths,
            rule,
            step=step,
            unbroken=unbroken,
            confidence=confidence,
            group=group,
            mode=mode,
            stress=stress,
            step_slope=step_slope,
            bench=bench,
            decimal=decimal,
            part=part,
            progress=progress,
        )
    shared.show(result, as_json=as_json, details=details)
    default = "" if as_json else f"{paths[0].resolve().stem}-staircase.png"
    shared.write_outputs(result, plot, report, default)
