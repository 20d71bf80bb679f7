"""gearbench check"""

from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, Details, ExitCode, ReportPath


def check(
    bench_file: BenchPath,
    torque: Annotated[
        float | None, typer.Option(metavar="NM", help="Scale the programme's highest step to this.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="Check disk space here. Default: the bench's folder."),
    ] = None,
    report: ReportPath = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Check the bench before a test, and find its safe torque."""
    from analysis.supervision.preflight import check_bench
    from bench_config import load_bench
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import check_replaceable
    from gearbench.presentation.readiness import tables as view

    if report:
        check_replaceable(report, (".html", ".htm"))
    result = check_bench(load_bench(bench_file), torque, out or bench_file.parent)
    if as_json:
        terminal.show_json(view.as_json(result))
    else:
        terminal.show_answer(view.answer(result), view.details(result), with_details=details)
    if report:
        from gearbench.presentation.readiness.sections import write_check

        write_check(report, result)
        terminal.say(f"\nWrote {report}")
    if not result.ok:
        raise typer.Exit(ExitCode.CHECK_FAILED)
