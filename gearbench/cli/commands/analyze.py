"""gearbench analyze"""

from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli import options as shared
from gearbench.cli.options import ExitCode


def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="RUN_OR_FILE...", help="Runs, folders of runs, or files."),
    ],
    bench: shared.OtherBench = None,
    report: shared.ReportPath = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Recount with the rainflow package.")
    ] = False,
    gate: Annotated[
        float | None, typer.Option(metavar="UM_M", help="Replaces the bench file's gate.")
    ] = None,
    torque: Annotated[
        float | None, typer.Option(metavar="NM", help="For a file without a torque channel.")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Count artefacts as load.")] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use a Dask cluster that sees the same files."),
    ] = None,
    columns: shared.ColumnMap = None,
    units: shared.ColumnUnits = None,
    rate: shared.SampleRate = None,
    decimal: shared.DecimalMark = None,
    dates: shared.DateOrder = None,
    part: shared.FilePart = None,
    details: shared.Details = False,
    as_json: shared.AsJson = False,
) -> None:
    """Count cycles, sum damage and compare with the calculation."""
    from contextlib import nullcontext

    from analysis.run.analyze import AnalysisOptions
    from analysis.run.batch import analyze_all
    from analysis.run.cluster import cluster
    from bench_config import InputError, load_bench
    from daq.readers.options import FileOptions
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import check_replaceable
    from gearbench.presentation.results import tables as view

    if report:
        check_replaceable(report, (".html", ".htm"))
    given = shared.pairs("--map", columns), shared.pairs("--unit", units)
    request = AnalysisOptions(
        load_bench(bench) if bench else None, *given, gate, torque, verify, False if raw else None
    )
    choices = FileOptions(rate, decimal, dates, part)
    with (
        cluster(scheduler) if scheduler else nullcontext() as workers,
        terminal.progress() as progress,
    ):
        outcomes = list(analyze_all(paths, choices, request, progress, workers))
    results = [each for _, each in outcomes if not isinstance(each, InputError)]
    errors = [(path, str(each)) for path, each in outcomes if isinstance(each, InputError)]
    messages = "\n".join(text for _, text in errors)
    if not results:
        raise InputError(messages)
    if report:
        from gearbench.presentation.reports import write_report

        write_report(report, results, left_out=[text for _, text in errors])
    if as_json:
        failed = [{"path": str(path), "error": text} for path, text in errors]
        terminal.show_json(view.all_as_json(results) | {"failed": failed})
    else:
        view.show_results(results, with_details=details)
    if report:
        terminal.say(f"Wrote {report}")
    if disagrees := any(result.verified is False for result in results):
        terminal.say("The recount disagrees with the count; do not use these results.")
    if errors:
        raise InputError(f"\n{len(errors)} of {len(outcomes)} could not be analysed:\n{messages}")
    if disagrees:
        raise typer.Exit(ExitCode.CHECK_FAILED)
