"""gearbench staircase"""

from typing import Annotated, Literal

import typer

from gearbench.cli import campaign_options as shared
from gearbench.cli.options import AsJson, DecimalMark, FilePart, ReportPath


def staircase(
    paths: shared.Specimens,
    rule: Annotated[
        Literal["classic", "shrinking", "unbroken", "adaptive"],
        typer.Option(help="Chooses the next load."),
    ] = "classic",
    step: Annotated[
        float | None,
        typer.Option(metavar="LOAD", help="The first step; else it is read from the loads."),
    ] = None,
    unbroken: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many must last, for that rule.")
    ] = 3,
    confidence: shared.Confidence = 0.9,
    group: shared.Group = None,
    mode: shared.FailureMode = None,
    stress: shared.StressBasis = None,
    step_slope: shared.StepSlope = None,
    bench: shared.GearsOf = None,
    plot: shared.PlotPath = None,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    part: FilePart = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the endurance limit, and give the load of the next test."""
    from analysis.campaign.evaluation import CampaignResult, FitOptions, with_curves
    from analysis.campaign.specimens import CampaignOptions
    from analysis.staircase.estimate import staircase as evaluated
    from bench_config import InputError, load_bench
    from gearbench.presentation.campaign import tables as view
    from gearbench.presentation.common import terminal

    shared.check_outputs(plot, report)
    wishes = FitOptions(confidence=confidence)
    choices = CampaignOptions(
        load_bench(bench) if bench else None, mode, stress, step_slope, decimal, part
    )
    campaign = shared.gathered(paths, choices, group)
    if len(campaign.groups) > 1:
        raise InputError(
            f"{campaign.name}: choose one of {', '.join(campaign.groups)} with --group"
        )
    if campaign.awaiting and campaign.points.cut_short.all():
        raise InputError(
            f"no test has a result yet; note the outcome of {', '.join(campaign.awaiting)} first"
        )
    try:
        stairs = evaluated(campaign.points, rule, step, unbroken, wishes.confidence)
    except InputError as error:
        raise InputError(f"{campaign.name}: {error}") from None
    found = CampaignResult(campaign, staircase=stairs)
    if as_json:
        terminal.show_json(view.staircase_json(found, stairs))
    else:
        terminal.show(view.summary(found))
    shared.draw(
        found, plot, None if as_json or report else f"{paths[0].resolve().stem}-staircase.png"
    )
    if report:
        from gearbench.presentation.campaign.sections import write_campaign

        write_campaign(report, with_curves(found, confidence))
        terminal.say(f"\nWrote {report}")
