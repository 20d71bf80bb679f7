"""gearbench wohler"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from gearbench.cli import campaign_options as shared
from gearbench.cli.options import AsJson, DecimalMark, Details, FilePart, ReportPath, pairs

ModelName = Literal["basquin", "weibull", "knee", "stromeyer", "random-limit", "probit"]


def wohler(
    paths: shared.Specimens,
    model: Annotated[
        ModelName | None, typer.Option(help="The model to fit. Default: basquin, if it fits.")
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Rank all models by AICc.")] = False,
    probability: Annotated[
        float, typer.Option(metavar="FRACTION", help="The design failure probability.")
    ] = 0.01,
    confidence: shared.Confidence = 0.9,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="TABLE_OR_RUNS", help="A second group to compare with."),
    ] = None,
    group: shared.Group = None,
    mode: shared.FailureMode = None,
    stress: shared.StressBasis = None,
    step_slope: shared.StepSlope = None,
    bench: shared.BenchFile = None,
    pulsator: Annotated[
        bool, typer.Option("--pulsator", help="A pulsator tested two teeth at a time.")
    ] = False,
    teeth: Annotated[
        int | None, typer.Option(metavar="Z", help="The number of teeth for the ISO 6336 strength.")
    ] = None,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Replace a factor of the ISO 6336 strength."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="CURVE.toml", help="Write the curve for a bench file.")
    ] = None,
    plot: shared.PlotPath = None,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    part: FilePart = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Fit an S-N curve with its bounds to a table or to runs."""
    from dataclasses import replace

    from analysis import fit_wohler
    from bench_config.io.curve_file import curve_text
    from bench_config.schema.analysis import CurveSettings
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import write_new

    shared.check_outputs(plot, report)
    with terminal.progress() as progress:
        result = fit_wohler(
            paths,
            model,
            probability=probability,
            confidence=confidence,
            compare=compare or bool(report),
            against=against or None,
            group=group,
            mode=mode,
            stress=stress,
            step_slope=step_slope,
            bench=bench,
            pulsator=pulsator,
            teeth=teeth,
            factors={name: _number(text) for name, text in pairs("--factor", factor).items()},
            decimal=decimal,
            part=part,
            progress=progress,
        )
    if save:
        keys = {k: v for k, v in vars(result.sn_curve()).items() if k in CurveSettings.model_fields}
        comment = "# Check measure, stress_ratio and reference: a table does not state them.\n"
        heading = comment * (not result.campaign.basis) + "format_version = 1\n"
        write_new(save, heading + curve_text(CurveSettings(**keys)))
    shown = result if compare or as_json or details else replace(result, models=None)
    shared.show(shown, as_json=as_json, details=details)
    default = "" if as_json else f"{paths[0].resolve().stem}-wohler.png"
    shared.write_outputs(result, plot, report, default)
    if save:
        entry = f'{"root" if result.mode == "root" else "flank"}_curve = "{save.name}"'
        terminal.say(f"Wrote {save}. In a bench file beside it, put {entry} under [analysis].")


def _number(text: str) -> Any:
    """Text that is not a number is returned as it is, and `fit_wohler` refuses it."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text
