"""Tables of a predicted crack life, and of a fit of Paris's law."""

import math
from dataclasses import replace

from analysis.crack_growth.paris import ParisFit
from bench_config.common.arrays import Flags
from calc_core.fracture.prediction import UNLIMITED_CYCLES, CrackPrediction
from calc_core.fracture.tooth_crack import CrackLife
from gearbench.presentation.common.table import Table, cell, facts

_ASSUMED = "Warning: assumed [fracture] constants can change the life by a factor of ten."


def _cycles(value: float) -> str:
    return cell(value) if value < UNLIMITED_CYCLES else "unlimited"


def _validity(life: CrackLife, valid: Flags) -> str:
    if valid.all() or not valid.any():
        return "valid at every length" if valid.all() else "NOT valid at any length"
    first, last = life.lengths_mm[valid][[0, -1]].tolist()
    text = f"valid only from {cell(first, 2)} to {cell(last, 2)} mm"
    if life.arrest_mm is None and math.isfinite(life.propagation_cycles):
        fraction = life.steps[valid[1:]].sum() / life.propagation_cycles
        text += f" ({100 * fraction:.0f} % of the growth cycles)"
    return text


def prediction_tables(result: CrackPrediction) -> list[Table]:
    """The life, the cycles that remain after a detection, and the constants."""
    life, total = result.life, f"{_cycles(result.total_cycles)} cycles"
    first, last, kitagawa = life.lengths_mm[0], life.lengths_mm[-1], life.kitagawa_length_mm
    growth = f"{_cycles(life.propagation_cycles)} cycles from {cell(first, 2)} mm"
    if life.arrest_mm is not None:
        growth = f"may stop at {cell(life.arrest_mm, 2)} mm"
        growth += f", but not beyond {cell(life.runs_from_mm, 2)} mm" if life.runs_from_mm else ""
        total += ", if the crack does not stop" * (life.total_cycles < UNLIMITED_CYCLES)
    end = "K reaches the toughness" if life.ends_by == "toughness" else "too little root is left"
    initiation, basquin = _cycles(life.initiation_cycles), _cycles(life.basquin_cycles)
    nominal, fillet = result.root_stress_mpa, result.fillet_stress_mpa
    entries = {
        "Life": total,
        "Initiation": f"{initiation} cycles by Coffin-Manson ({basquin} by Basquin)",
        "Propagation": growth,
        "Critical length": f"{cell(last)} mm of {cell(life.thickness_mm)} mm: {end}",
        "Load": result.load,
        "Highest stress": f"{nominal:.0f} MPa by ISO 6336, {fillet:.0f} MPa in the fillet",
        "Kitagawa length": f"{cell(kitagawa, 2)} mm, for Δσ = {life.endurance_range_mpa:.0f} MPa",
        "Linear elasticity": _validity(life, life.linear),
        "Plane strain": _validity(life, life.plane_strain),
    }
    remaining = [(f"{at['length_mm']:g}", _cycles(at["cycles_left"])) for at in result.detected]
    constants = []
    for key, value in result.constants.items():
        text = value if isinstance(value, str) else f"{value:.4g}"
        constants.append((key, text, "ASSUMED" if key in result.assumed else "given"))
    overview = facts(f"A crack in the root of the {result.gear}", entries)
    return [
        replace(overview, note=_ASSUMED if result.assumed else ""),
        Table("After a crack is detected", ("Length in mm", "Remaining cycles"), remaining, ()),
        Table("Constants", ("Key", "Value", ""), constants, (0, 2)),
    ]


def fit_table(fit: ParisFit) -> Table:
    """The constants, and the range in which they were measured."""
    (short, long), (low, high) = fit.lengths_mm, fit.delta_k_mpa_sqrt_m
    entries = {
        "paris_mm": cell(fit.paris_mm, 4),
        "paris_exponent": f"{fit.paris_exponent:.4f}",
        "Scatter of log10 C": cell(fit.scatter, 2) if fit.scatter is not None else "",
        "Valid for": f"ΔK from {cell(low)} to {cell(high)} MPa√m, at the tested stress ratio",
        "Mean life": f"{fit.propagation_cycles:.0f} cycles from {short:g} to {long:g} mm",
    }
    return facts(f"da/dN = C ΔK^m in mm per cycle, from {fit.specimens} specimen(s)", entries)
