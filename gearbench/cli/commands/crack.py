"""gearbench crack"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from gearbench.cli.options import AsJson, DecimalMark, ReportPath

if TYPE_CHECKING:
    from analysis.crack_growth.paris import Ranges
    from bench_config.schema.gears import GearName
    from gearbench.presentation.common.html import ReportSection

_USUAL_LENGTHS_MM = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)


def crack(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="BENCH.toml|RUN|TABLE", help="A table holds lengths and cycles to fit."
        ),
    ],
    torque: Annotated[float | None, typer.Option(metavar="NM", help="A constant load.")] = None,
    gear: Annotated[
        Literal["pinion", "wheel"], typer.Option(help="The one that cracks.")
    ] = "pinion",
    detected: Annotated[
        list[float] | None, typer.Option(metavar="MM", help="The depth of a crack that was found.")
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="BENCH.toml", help="Replaces a run's own; the gear of a table."),
    ] = None,
    panel: Annotated[
        Literal["centre", "edge"] | None,
        typer.Option(help="The crack of a table, if not in a tooth."),
    ] = None,
    width: Annotated[
        float | None, typer.Option(metavar="MM", help="The whole width of that panel.")
    ] = None,
    stress_range: Annotated[
        float | None, typer.Option(metavar="MPA", help="In that panel.")
    ] = None,
    report: ReportPath = None,
    decimal: DecimalMark = None,
    as_json: AsJson = False,
) -> None:
    """Predict the life of a crack in the root, or fit Paris's constants."""
    from bench_config import InputError
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.html import Article, write_document
    from gearbench.presentation.common.output_files import check_replaceable
    from gearbench.presentation.common.table import facts

    if report:
        check_replaceable(report, (".html", ".htm"))
    if path.is_dir() or path.suffix.lower() in (".toml", ".h5") or not path.exists():
        if panel or width or stress_range:
            raise InputError("--panel, --width and --stress-range go with a table of crack lengths")
        keys, section = _predict(path, bench, gear, torque, detected)
    else:
        keys, section = _fit(
            path, decimal, *_geometry(panel, width, stress_range, bench, gear, torque)
        )
    if as_json:
        terminal.show_json(keys)
    else:
        terminal.show([*section.tables, *[""] * bool(section.items), *section.items])
    if report:
        simulated = keys.get("simulated", False)
        write_document(
            report, [Article("Crack life", facts("", {"Of": str(path)}), [section], simulated)]
        )
        terminal.say(f"\nWrote {report}")


def _predict(
    path: Path,
    other: Path | None,
    gear: "GearName",
    torque: float | None,
    detected: list[float] | None,
) -> "tuple[dict[str, Any], ReportSection]":
    from analysis.crack_growth.loads import constant_load, run_loads
    from bench_config import InputError, load_bench
    from calc_core.fracture.tooth_crack import crack_life
    from daq.readers.open import open_run
    from gearbench.presentation.campaign import crack_tables as view
    from gearbench.presentation.campaign.figures import crack_growth
    from gearbench.presentation.common.html import ReportSection

    run = None if path.suffix.lower() == ".toml" else open_run(path)
    bench = run.bench() if run and not other else load_bench(other or path)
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
            raise InputError(
                f"--detected is {length:g}; it must be a depth from {first:.2g} to"
                f" {life.thickness_mm:.2g} mm"
            )
    lengths = detected or [length for length in _USUAL_LENGTHS_MM if first < length < last]
    limits = bench.fracture.threshold_mpa_sqrt_m, bench.fracture.toughness_mpa_sqrt_m
    tables = view.tables(bench, life, loads.words, lengths)
    keys = view.as_json(bench, life, loads.words, lengths) | {
        "simulated": bool(run and run.simulated)
    }
    return keys, ReportSection(
        "Prediction", "", partial(crack_growth, life, *limits), tables, view.LIMITS
    )


def _geometry(
    panel: Literal["centre", "edge"] | None,
    width: float | None,
    stress_range: float | None,
    bench_file: Path | None,
    gear: "GearName",
    torque: float | None,
) -> "tuple[Ranges, float]":
    """ΔK for each length, and the longest crack for which it holds."""
    from analysis.crack_growth.loads import constant_load
    from bench_config import InputError, load_bench
    from calc_core.fracture.intensity import panel_intensity
    from calc_core.fracture.tooth_crack import tooth_ranges

    if bench_file and torque is not None and not (panel or width or stress_range):
        bench = load_bench(bench_file)
        return tooth_ranges(bench, gear, float(constant_load(bench, gear, torque).stresses_mpa[0]))
    if not (panel and width and stress_range and 0 < width < 1e6 and 1e-3 < stress_range < 1e5):
        raise InputError(
            "a fit needs the specimen: --panel centre or edge, with a positive --width MM and "
            "--stress-range MPA; or, for a tooth, --bench and --torque"
        )
    longest_mm = width * (0.45 if panel == "centre" else 0.9)
    return lambda lengths: stress_range * panel_intensity(panel, lengths, width), longest_mm


def _fit(
    path: Path, decimal: Literal["point", "comma"] | None, ranges: "Ranges", longest_mm: float
) -> "tuple[dict[str, Any], ReportSection]":
    from analysis.crack_growth.paris import fit_paris
    from analysis.tables.crack_lengths import read_crack_lengths
    from bench_config import InputError
    from gearbench.presentation.campaign import crack_tables as view
    from gearbench.presentation.campaign.figures import paris
    from gearbench.presentation.common.html import ReportSection

    readings = read_crack_lengths(path, decimal)
    try:
        if (
            longest := max((rows[:, 0].max() for rows in readings.values()), default=0)
        ) > longest_mm:
            raise InputError(
                f"a crack of {longest:g} mm is beyond the formula's {longest_mm:.3g} mm; of a"
                " centre crack, give the half length"
            )
        fit = fit_paris(readings, ranges)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return view.fit_json(fit), ReportSection(
        "Paris's constants", "", partial(paris, fit), [view.fit_table(fit)]
    )
