"""gearbench rate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, DecimalMark, ReportPath

if TYPE_CHECKING:
    from bench_config import Bench
    from bench_config.schema.programme import LoadLevel


def rate(
    bench_file: BenchPath,
    torque: Annotated[float | None, typer.Option(metavar="NM", help="The pinion's torque.")] = None,
    stage: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=12, help="An FZG load stage, for the torque."),
    ] = None,
    speed: Annotated[float | None, typer.Option(metavar="RPM", help="The pinion's speed.")] = None,
    life_hours: Annotated[
        float | None, typer.Option(metavar="H", help="Rate for this life; else for endurance.")
    ] = None,
    spectrum: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rate this load spectrum by ISO 6336-6.")
    ] = None,
    programme: Annotated[
        bool, typer.Option("--programme", help="Rate the bench file's programme as a spectrum.")
    ] = False,
    oil_temperature: Annotated[
        float | None, typer.Option(metavar="C", help="For friction and film; else 60 °C.")
    ] = None,
    fe: Annotated[bool, typer.Option("--fe", help="Add the finite-element tooth.")] = False,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    as_json: AsJson = False,
) -> None:
    """Calculate stresses, safety and contact of the gear pair."""
    from bench_config import InputError, load_bench
    from bench_config.schema.programme import FZG_STAGES_NM
    from calc_core.full_rating import calculate, calculate_spectrum
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import check_replaceable
    from gearbench.presentation.rating import tables as view

    if report:
        check_replaceable(report, (".html", ".htm"))
    bench = load_bench(bench_file)
    if [torque is not None, stage is not None, bool(spectrum), programme].count(True) != 1:
        raise InputError("give the load with one of --torque, --stage, --spectrum and --programme")
    if spectrum or programme:
        if life_hours is not None or (programme and speed is not None):
            extra = "--speed" if life_hours is None else "--life-hours"
            raise InputError(f"the spectrum already says how fast and how long; leave out {extra}")
        from analysis.tables.load_spectrum import read_load_spectrum

        levels = read_load_spectrum(spectrum, speed, decimal) if spectrum else _programme(bench)
        result = calculate_spectrum(bench, levels, oil_temperature, fe=fe)
    elif speed is None:
        raise InputError("give the pinion's speed with --speed RPM")
    else:
        revolutions = None if life_hours is None else life_hours * 60 * speed
        torque_nm = FZG_STAGES_NM[stage or 0] if torque is None else torque
        result = calculate(bench, torque_nm, speed, revolutions, oil_temperature, fe=fe)
    if report:
        from gearbench.presentation.reports import write_calculation

        write_calculation(report, result)
    if as_json:
        terminal.show_json(view.as_json(result))
    else:
        terminal.show(view.summary(result))
    if report:
        terminal.say(f"\nWrote {report}")


def _programme(bench: "Bench") -> "list[LoadLevel]":
    from bench_config import InputError

    if bench.programme is None:
        raise InputError(f"{bench.origin}: has no [programme]")
    return bench.programme.levels()
