"""The Paris fit of a user's table, and the loads of a run for the prediction of a crack."""

from functools import partial
from pathlib import Path

from analysis.campaign.arguments import TableLike, as_source, check_arguments
from analysis.campaign.load_history import load_history
from analysis.crack_growth.paris import DeltaK, ParisFit, fit_readings
from analysis.tables.crack_lengths import read_crack_lengths
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GearName
from calc_core.arguments import BenchOrPath, as_bench, errors_in
from calc_core.fracture.intensity import Panel, panel_intensity
from calc_core.fracture.prediction import RootLoads, constant_load
from calc_core.fracture.tooth_crack import tooth_ranges
from daq.readers.text.numbers import DecimalMark
from daq.storage.run import Run


def fit_paris(
    table: TableLike,
    *,
    panel: Panel | None = None,
    width_mm: float | None = None,
    stress_range_mpa: float | None = None,
    bench: BenchOrPath | None = None,
    torque_nm: float | None = None,
    gear: GearName = "pinion",
    decimal: DecimalMark | None = None,
) -> ParisFit:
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
        formula = partial(_panel_range, panel, width_mm, stress_range_mpa)
        max_mm = width_mm * (0.45 if panel == "centre" else 0.9)
    else:
        of_panel = ", ".join(map(option, ("panel", "width_mm", "stress_range_mpa")))
        of_tooth = f"{option('bench')} and {option('torque_nm')}"
        raise InputError(f"a fit needs the specimen: {of_panel}; or for a tooth, {of_tooth}")
    readings = read_crack_lengths(source, decimal)
    with errors_in(source if isinstance(source, Path) else "DataFrame"):
        return fit_readings(readings, partial(_checked_range, formula, max_mm, panel))


def _panel_range(panel: Panel, width_mm: float, stress_mpa: float, lengths_mm: Floats) -> Floats:
    return stress_mpa * panel_intensity(panel, lengths_mm, width_mm)


def _checked_range(formula: DeltaK, max_mm: float, panel: Panel | None, lengths: Floats) -> Floats:
    if (longest := lengths.max()) > max_mm:
        hint = "; for a centre crack, give the half length" * (panel == "centre")
        raise InputError(f"K is valid up to {max_mm:.3g} mm, not at {longest:g} mm{hint}")
    return formula(lengths)


def run_loads(run: Run, bench: Bench, gear: GearName) -> RootLoads:
    """The root stresses of a run: measured if it has a working gauge, and else calculated."""
    with errors_in(run.name):
        loads = load_history(run, bench, gear)
        stresses = loads.gauge_mpa if loads.gauge else loads.calculated_mpa(bench, flank=False)
    method = f"by the gauge {loads.gauge}" if loads.gauge else "calculated from the torque"
    description = f"the {loads.counts.sum():.0f} loads of {run.name}, repeated, {method}"
    return RootLoads(stresses, loads.counts, "SIMULATED: " * run.simulated + description)
