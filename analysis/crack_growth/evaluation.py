"""The Paris fit of a user's table, for Python and for `gearbench crack`."""

from pathlib import Path
from typing import Literal

from analysis.campaign.arguments import TableLike, as_source, check_arguments
from analysis.crack_growth import paris
from analysis.crack_growth.loads import constant_load
from analysis.tables.crack_lengths import read_crack_lengths
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.schema.gears import GearName
from calc_core.arguments import BenchOrPath, as_bench
from calc_core.fracture.intensity import panel_intensity
from calc_core.fracture.tooth_crack import tooth_ranges
from daq.readers.text.numbers import DecimalMark


def fit_paris(
    table: TableLike,
    *,
    panel: Literal["centre", "edge"] | None = None,
    width_mm: float | None = None,
    stress_range_mpa: float | None = None,
    bench: BenchOrPath | None = None,
    torque_nm: float | None = None,
    gear: GearName = "pinion",
    decimal: DecimalMark | None = None,
) -> paris.ParisFit:
    """Fit Paris's law to a DataFrame or a file of crack lengths and cycles.

    For a cracked panel, give `panel`, its full `width_mm` and `stress_range_mpa`. For a crack in a
    tooth root, give `bench` and `torque_nm`.
    """
    check_arguments(panel=panel, width_mm=width_mm, stress_range_mpa=stress_range_mpa)
    check_arguments(gear=gear, decimal=decimal)
    source, gears = as_source("table", table), None if bench is None else as_bench(bench)
    if gears and torque_nm is not None and not (panel or width_mm or stress_range_mpa):
        stress = float(constant_load(gears, gear, torque_nm).stresses_mpa[0])
        formula, max_mm = tooth_ranges(gears, gear, stress)
    elif panel and width_mm and stress_range_mpa:
        max_mm = width_mm * (0.45 if panel == "centre" else 0.9)

        def formula(lengths_mm: Floats, /) -> Floats:
            return stress_range_mpa * panel_intensity(panel, lengths_mm, width_mm)
    else:
        of_panel = ", ".join(map(option, ("panel", "width_mm", "stress_range_mpa")))
        of_tooth = f"{option('bench')} and {option('torque_nm')}"
        raise InputError(f"a fit needs the specimen: {of_panel}; or for a tooth, {of_tooth}")

    def delta_k(lengths_mm: Floats) -> Floats:
        if (longest := lengths_mm.max()) > max_mm:
            hint = "; for a centre crack, give the half length" * (panel == "centre")
            raise InputError(f"K is valid up to {max_mm:.3g} mm, not at {longest:g} mm{hint}")
        return formula(lengths_mm)

    readings = read_crack_lengths(source, decimal)
    try:
        return paris.fit_readings(readings, delta_k)
    except InputError as error:
        name = source if isinstance(source, Path) else "DataFrame"
        raise InputError(f"{name}: {error}") from None
