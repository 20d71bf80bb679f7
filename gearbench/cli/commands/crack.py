"""gearbench crack"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gearbench.cli.campaign_options import BenchFile, check_outputs
from gearbench.cli.options import AsJson, DecimalMark, Details, ReportPath

if TYPE_CHECKING:
    from bench_config.schema.gears import GearName
    from calc_core.fracture.prediction import CrackPrediction

_USUAL_LENGTHS_MM = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)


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
    from analysis import fit_paris
    from bench_config import InputError
    from gearbench.presentation.campaign import crack_tables, figures
    from gearbench.presentation.campaign.tables import as_json as json_keys
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.html import Article, ReportSection, write_document
    from gearbench.presentation.common.table import Table, facts

    check_outputs(None, report)
    answer, rest, simulated = list[str | Table](), list[str | Table](), False
    if path.is_dir() or path.suffix.lower() in (".toml", ".h5") or not path.exists():
        if panel or width or stress_range:
            raise InputError("--panel, --width and --stress-range need a table of crack lengths")
        result, simulated = _predict(path, bench, gear, torque, detected)
        keys = {k: v for k, v in vars(result).items() if k != "life"} | {"simulated": simulated}
        tables, in_answer = crack_tables.prediction_tables(result), 2 if detected else 1
        answer += tables[:in_answer]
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
        keys, tables = json_keys(fit), [crack_tables.fit_table(fit)]
        answer += tables
        section = ReportSection("Paris's law", "", partial(figures.paris, fit), tables)
    if as_json:
        terminal.show_json(keys)
    else:
        terminal.show_answer(answer, rest, with_details=details)
    if report:
        overview = facts("", {"Input": str(path)})
        write_document(report, [Article("Crack life", overview, [section], simulated)])
        terminal.say(f"Wrote {report}")


def _predict(
    path: Path,
    other_bench: Path | None,
    gear: "GearName",
    torque: float | None,
    detected: list[float] | None,
) -> "tuple[CrackPrediction, bool]":
    """The prediction, and whether it is for a simulated run."""
    from analysis.crack_growth.loads import constant_load, run_loads
    from bench_config import InputError, load_bench
    from calc_core.fracture.prediction import CrackPrediction
    from calc_core.fracture.tooth_crack import crack_life
    from daq.readers.open import open_run

    run = None if path.suffix.lower() == ".toml" else open_run(path)
    bench = run.bench() if run and not other_bench else load_bench(other_bench or path)
    if torque is not None:
        loads = constant_load(bench, gear, torque)
    elif run:
        loads = run_loads(run, bench, gear)
    else:
        raise InputError(f"{path}: give the load with --torque NM, or give a run for its spectrum")
    life = crack_life(bench, gear, loads.stresses_mpa, loads.counts)
    first, last = life.lengths_mm[[0, -1]]
    for length in detected or ():
        if not first <= length < life.thickness_mm:
            allowed = f"a depth from {first:.2g} to {life.thickness_mm:.2g} mm"
            raise InputError(f"--detected is {length:g}; it must be {allowed}")
    lengths = detected or [length for length in _USUAL_LENGTHS_MM if first < length < last]
    return CrackPrediction(bench, life, loads.description, lengths), bool(run and run.simulated)
