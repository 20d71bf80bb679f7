"""gearbench crack"""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from gearbench.cli.campaign_options import BenchFile, check_outputs
from gearbench.cli.options import AsJson, DecimalMark, Details, ReportPath


def crack(
    path: Annotated[
        Path,
        typer.Argument(metavar="BENCH.toml|RUN|TABLE", help="A table has crack lengths to fit."),
    ],
    torque: Annotated[float | None, typer.Option(metavar="NM", help="A constant torque.")] = None,
    gear: Annotated[Literal["pinion", "wheel"], typer.Option(help="The cracked gear.")] = "pinion",
    detected: Annotated[
        list[float] | None, typer.Option(metavar="MM", help="The length of a detected crack.")
    ] = None,
    bench: BenchFile = None,
    panel: Annotated[
        Literal["centre", "edge"] | None,
        typer.Option(help="For a table of tests on panels: the position of the crack."),
    ] = None,
    width: Annotated[
        float | None, typer.Option(metavar="MM", help="The full width of the panel.")
    ] = None,
    stress_range: Annotated[
        float | None, typer.Option(metavar="MPA", help="The stress range in the panel.")
    ] = None,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Predict the life of a root crack, or fit Paris's law."""
    from analysis.crack_growth.evaluation import fit_paris, run_loads
    from bench_config import InputError, load_bench
    from calc_core.fracture.prediction import CrackPrediction, constant_load
    from daq.readers.open import open_run
    from gearbench.presentation.campaign import crack_tables, figures
    from gearbench.presentation.campaign.tables import as_json as json_keys
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.html import Article, ReportSection, write_document
    from gearbench.presentation.common.table import Table, facts

    check_outputs(None, report)
    rest, simulated = list[str | Table](), False
    if path.is_dir() or path.suffix.lower() in (".toml", ".h5") or not path.exists():
        if panel or width or stress_range:
            raise InputError("--panel, --width and --stress-range need a table of crack lengths")
        run = None if path.suffix.lower() == ".toml" else open_run(path)
        gears = run.bench() if run and not bench else load_bench(bench or path)
        if torque is not None:
            loads = constant_load(gears, gear, torque)
        elif run:
            loads = run_loads(run, gears, gear)
        else:
            raise InputError(f"{path}: give the load with --torque NM, or a run for its spectrum")
        result = CrackPrediction(gears, gear, loads, detected or [])
        simulated = bool(run and run.simulated)
        keys = {k: v for k, v in vars(result).items() if k != "life"} | {"simulated": simulated}
        tables, in_answer = crack_tables.prediction_tables(result), 2 if detected else 1
        answer = tables[:in_answer]
        rest += [*tables[in_answer:], "", "Assumptions", *result.assumptions]
        limits = [result.constants[f"{key}_mpa_sqrt_m"] for key in ("threshold", "toughness")]
        drawing = partial(figures.crack_growth, result.life, *limits)
        section = ReportSection("Prediction", "", drawing, tables, result.assumptions)
    else:
        fit = fit_paris(
            path,
            panel=panel,
            width_mm=width,
            stress_range_mpa=stress_range,
            bench=bench,
            torque_nm=torque,
            gear=gear,
            decimal=decimal,
        )
        keys, answer = json_keys(fit), [crack_tables.fit_table(fit)]
        section = ReportSection("Paris's law", "", partial(figures.paris, fit), answer)
    if as_json:
        terminal.show_json(keys)
    else:
        terminal.show_answer(answer, rest, with_details=details)
    if report:
        overview = facts("", {"Input": str(path)})
        write_document(report, [Article("Crack life", overview, [section], simulated)])
        terminal.say(f"Wrote {report}")
