"""gearbench check"""

from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, ExitCode, ReportPath


def check(
    bench_file: BenchPath,
    torque: Annotated[
        float | None, typer.Option(metavar="NM", help="Scale the programme's highest step to this.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="For the disk's space; else beside the bench file."),
    ] = None,
    report: ReportPath = None,
    as_json: AsJson = False,
) -> None:
    """Say whether the bench survives the test, and its largest safe torque."""
    from analysis.supervision.preflight import check_bench
    from bench_config import load_bench
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import check_replaceable
    from gearbench.presentation.readiness import tables as view

    if report:
        check_replaceable(report, (".html", ".htm"))
    found = check_bench(load_bench(bench_file), torque, out or bench_file.parent)
    if as_json:
        terminal.show_json(view.as_json(found))
    else:
        terminal.show(view.summary(found))
    if report:
        from gearbench.presentation.readiness.sections import write_check

        write_check(report, found)
        terminal.say(f"\nWrote {report}")
    if not found.ok:
        raise typer.Exit(ExitCode.CHECK_FAILED)
