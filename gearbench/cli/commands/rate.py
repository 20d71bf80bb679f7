"""gearbench rate"""

from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, DecimalMark, Details, ReportPath


def rate(
    bench_file: BenchPath,
    torque: Annotated[float | None, typer.Option(metavar="NM", help="The pinion's torque.")] = None,
    stage: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=12, help="Use this FZG load stage's torque."),
    ] = None,
    speed: Annotated[float | None, typer.Option(metavar="RPM", help="The pinion's speed.")] = None,
    life_hours: Annotated[
        float | None, typer.Option(metavar="H", help="Required life. Default: endurance limit.")
    ] = None,
    spectrum: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rate this load spectrum by ISO 6336-6.")
    ] = None,
    programme: Annotated[
        bool, typer.Option("--programme", help="Rate the bench file's programme as a spectrum.")
    ] = False,
    oil_temperature: Annotated[
        float | None, typer.Option(metavar="C", help="For friction and oil film. Default: 60 °C.")
    ] = None,
    fe: Annotated[bool, typer.Option("--fe", help="Add the finite-element tooth.")] = False,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Calculate the stresses and safety factors of the gears."""
    from bench_config import InputError, load_bench
    from bench_config.schema.programme import FZG_STAGES_NM
    from calc_core.arguments import check_range
    from calc_core.full_rating import calculate
    from calc_core.gears import rating, service_life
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
            raise InputError(f"the spectrum gives the speed and the duration; leave out {extra}")
        if spectrum:
            from analysis.tables.load_spectrum import read_load_spectrum

            levels = read_load_spectrum(spectrum, speed, decimal)
        elif bench.programme:
            levels = bench.programme.levels()
        else:
            raise InputError(f"{bench.origin}: has no [programme]")
        result = calculate(bench, service_life.rate_spectrum(bench, levels), oil_temperature, fe=fe)
    elif speed is None:
        raise InputError("give the pinion's speed with --speed RPM")
    else:
        revolutions = None if life_hours is None else life_hours * 60 * speed
        if revolutions is not None and speed > 0:
            check_range("--life-hours, converted to revolutions,", revolutions, 1, 1e15)
        torque_nm = FZG_STAGES_NM[stage or 0] if torque is None else torque
        rated = rating.rate(bench, torque_nm, speed, revolutions)
        result = calculate(bench, rated, oil_temperature, fe=fe)
    if report:
        from gearbench.presentation.reports import write_calculation

        write_calculation(report, result)
    if as_json:
        terminal.show_json(view.as_json(result))
    else:
        terminal.show_answer(view.answer(result), view.details(result), with_details=details)
    if report:
        terminal.say(f"\nWrote {report}")
