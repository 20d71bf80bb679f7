"""gearbench wohler"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gearbench.cli import campaign_options as shared
from gearbench.cli.options import AsJson, DecimalMark, FilePart, ReportPath, pairs

ModelName = Literal["basquin", "weibull", "knee", "stromeyer", "random-limit", "probit"]


def wohler(
    paths: shared.Specimens,
    model: Annotated[ModelName, typer.Option(help="The curve to fit.")] = "basquin",
    compare: Annotated[
        bool, typer.Option("--compare", help="Rank all models by likelihood.")
    ] = False,
    probability: Annotated[
        float, typer.Option(metavar="SHARE", help="Of failure, for the design curve and --save.")
    ] = 0.01,
    confidence: shared.Confidence = 0.9,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="TABLE_OR_RUNS", help="A second group to test against."),
    ] = None,
    group: shared.Group = None,
    mode: shared.FailureMode = None,
    stress: shared.StressBasis = None,
    step_slope: shared.StepSlope = None,
    bench: shared.GearsOf = None,
    pulsator: Annotated[
        bool, typer.Option("--pulsator", help="The teeth were tested in pairs, at rest.")
    ] = False,
    teeth: Annotated[
        int | None,
        typer.Option(metavar="Z", min=1, max=10000, help="Of the gear that the ISO value is for."),
    ] = None,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Replaces a factor of the ISO value."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="CURVE.toml", help="Write the curve for a bench file.")
    ] = None,
    plot: shared.PlotPath = None,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    part: FilePart = None,
    as_json: AsJson = False,
) -> None:
    """Fit an S-N curve with its bounds to a table or to runs."""
    from dataclasses import replace

    from analysis.campaign.evaluation import FitOptions, curve_to_save, evaluate, with_staircase
    from analysis.campaign.iso_strength import Testing
    from analysis.campaign.specimens import CampaignOptions
    from bench_config import load_bench
    from bench_config.io.curve_file import curve_text
    from gearbench.presentation.campaign import tables as view
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import write_new

    shared.check_outputs(plot, report)
    testing = Testing(pulsator, teeth, _factors(factor) or None)
    wishes = FitOptions(model, probability, confidence, compare or bool(report), testing)
    choices = CampaignOptions(
        load_bench(bench) if bench else None, mode, stress, step_slope, decimal, part
    )
    campaign = shared.gathered(paths, choices, group)
    alike = replace(choices, mode=campaign.mode, basis=campaign.basis or stress)
    found = evaluate(campaign, wishes, shared.gathered(against, alike) if against else None)
    if save:
        heading = "# Check measure, stress_ratio and reference: a table does not state them.\n"
        write_new(
            save,
            heading * (not campaign.basis)
            + "format_version = 1\n"
            + curve_text(curve_to_save(found)),
        )
    if as_json:
        terminal.show_json(view.as_json(found))
    else:
        terminal.show(view.summary(found))
    shared.draw(found, plot, None if as_json or report else f"{paths[0].resolve().stem}-wohler.png")
    if report:
        from gearbench.presentation.campaign.sections import write_campaign

        write_campaign(report, with_staircase(found, confidence))
        terminal.say(f"\nWrote {report}")
    if save:
        key = "root_curve" if campaign.mode == "root" else "flank_curve"
        terminal.say(
            f'\nWrote {save}. Under [analysis] of a bench file beside it: {key} = "{save.name}"'
        )


def _factors(entries: list[str] | None) -> dict[str, float]:
    from bench_config import InputError

    factors = {}
    for name, text in pairs("--factor", entries).items():
        try:
            factors[name] = float(text.replace(",", "."))
        except ValueError:
            factors[name] = 0.0
        if not 0.01 <= factors[name] <= 10:
            raise InputError(f'--factor {name} is "{text}"; it must be a number from 0.01 to 10')
    return factors
