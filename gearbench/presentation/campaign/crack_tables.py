"""The life of a crack, and a fit of Paris's constants."""

import math
from collections.abc import Sequence
from typing import Any

from analysis.crack_growth.paris import ParisFit
from bench_config.common.arrays import Flags
from bench_config.schema.bench import Bench
from calc_core.fracture.tooth_crack import CrackLife
from gearbench.presentation.common.table import Table, cell, facts

LIMITS = (
    "K is that of a strip; in a meshed tooth it came out 10 to 20 % lower, so lives are short.",
    "The crack runs along the whole face, and the load does not fall as the tooth softens.",
    "Loads go from zero to their peak, in no order, so an overload delays nothing.",
    "Case and core have the same constants, and the strength is the material's R_m.",
)


def _cycles(value: float) -> str:
    return cell(value) if value < 1e15 else "unlimited"


def constants(bench: Bench, life: CrackLife) -> dict[str, tuple[float | str, bool]]:
    """Each with whether it is assumed."""
    law, given = life.strain_life, bench.fracture.model_fields_set
    derived = {
        "initial_length_mm": float(life.lengths_mm[0]),
        "fatigue_strength_mpa": law.strength_mpa,
        "fatigue_ductility": law.ductility,
    }
    return {
        key: (value, key not in given) for key, value in (dict(bench.fracture) | derived).items()
    }


def _where(life: CrackLife, holds: Flags) -> list[float] | None:
    lengths = life.lengths_mm[holds]
    return [float(lengths[0]), float(lengths[-1])] if len(lengths) else None


def _where_words(life: CrackLife, holds: Flags) -> str:
    if holds.all() or not (span := _where(life, holds)):
        return "holds throughout" if holds.all() else "does NOT hold at any length"
    part = (
        life.steps[holds[1:]].sum() / life.propagation_cycles
        if life.arrest_mm is None
        else math.nan
    )
    of_life = f", for {100 * part:.0f} % of the growth's cycles" if math.isfinite(part) else ""
    return f"holds only between {cell(span[0], 2)} and {cell(span[1], 2)} mm{of_life}"


def as_json(
    bench: Bench, life: CrackLife, load: str, detected_mm: Sequence[float]
) -> dict[str, Any]:
    """The keys of `crack`. An unlimited life is null."""
    used = constants(bench, life)
    return {
        "gear": life.gear,
        "load": load,
        "root_stress_mpa": life.highest_stress_mpa,
        "fillet_stress_mpa": life.fillet_stress_mpa,
        "basquin_cycles": life.basquin_cycles,
        "initiation_cycles": life.initiation_cycles,
        "propagation_cycles": life.propagation_cycles,
        "total_cycles": life.total_cycles,
        "kitagawa_length_mm": life.kitagawa_length_mm,
        "critical_length_mm": float(life.lengths_mm[-1]),
        "ends_by": life.ends_by,
        "arrest_mm": life.arrest_mm,
        "runs_from_mm": life.runs_from_mm,
        "linear": bool(life.linear.all()),
        "linear_mm": _where(life, life.linear),
        "plane_strain": bool(life.plane_strain.all()),
        "plane_strain_mm": _where(life, life.plane_strain),
        "detected": [{"length_mm": mm, "cycles_left": life.cycles_left(mm)} for mm in detected_mm],
        "constants": {key: value for key, (value, _) in used.items()},
        "assumed": [key for key, (_, assumed) in used.items() if assumed],
        "assumptions": LIMITS,
    }


def tables(bench: Bench, life: CrackLife, load: str, detected_mm: Sequence[float]) -> list[Table]:
    """For the terminal and the report."""
    ending = (
        "K reaches the toughness"
        if life.ends_by == "toughness"
        else "too little of the root is left"
    )
    growth = _cycles(life.propagation_cycles)
    overview = {
        "Load": load,
        "Highest stress": (
            f"{life.highest_stress_mpa:.0f} MPa by ISO 6336, {life.fillet_stress_mpa:.0f} MPa in"
            " the fillet"
        ),
        "Initiation": (
            f"{_cycles(life.initiation_cycles)} cycles by Coffin-Manson"
            f" ({_cycles(life.basquin_cycles)} by Basquin)"
        ),
        "Propagation": (
            f"{growth} cycles from {cell(float(life.lengths_mm[0]), 2)} mm"
            if life.arrest_mm is None
            else f"the crack may stop at {cell(life.arrest_mm, 2)} mm"
            + f", but runs through from {cell(life.runs_from_mm, 2)} mm" * bool(life.runs_from_mm)
        ),
        "Life": f"{_cycles(life.total_cycles)} cycles"
        + ", if the crack does not stop" * bool(life.arrest_mm and life.total_cycles < 1e15),
        "Critical length": (
            f"{cell(float(life.lengths_mm[-1]))} mm of {cell(life.thickness_mm)} mm, where {ending}"
        ),
        "Kitagawa's length": (
            f"{cell(life.kitagawa_length_mm, 2)} mm, at a range of"
            f" {life.endurance_range_mpa:.0f} MPa"
        ),
        "Linear fracture mechanics": _where_words(life, life.linear),
        "Plane strain": _where_words(life, life.plane_strain),
    }
    left = [(f"{mm:g}", _cycles(life.cycles_left(mm))) for mm in detected_mm]
    used = [
        (
            key,
            value if isinstance(value, str) else f"{value:.4g}",
            "ASSUMED" if assumed else "given",
        )
        for key, (value, assumed) in constants(bench, life).items()
    ]
    note = (
        "Assumed constants can be wrong by a factor of ten in life; enter yours under [fracture]."
    )
    return [
        facts(f"A crack in the root of the {life.gear}", overview),
        Table("After a crack is detected", ("Its length, mm", "Cycles left"), left, ()),
        Table(
            "Constants",
            ("Key", "Value", ""),
            used,
            (0, 2),
            note * any(row[2] != "given" for row in used),
        ),
    ]


def fit_json(fit: ParisFit) -> dict[str, Any]:
    """The keys of `crack` for a table."""
    return {
        "paris_mm": fit.paris_mm,
        "paris_exponent": fit.exponent,
        "scatter": fit.scatter,
        "specimens": len(fit.readings),
        "lengths_mm": fit.span_mm.tolist(),
        "delta_k_mpa_sqrt_m": fit.ranges(fit.span_mm).tolist(),
        "propagation_cycles": float(fit.cycles(fit.span_mm)[-1]),
    }


def fit_table(fit: ParisFit) -> Table:
    """For the terminal and the report."""
    (short, long), (low, high) = fit.span_mm.tolist(), fit.ranges(fit.span_mm).tolist()
    overview = {
        "paris_mm": cell(fit.paris_mm, 4),
        "paris_exponent": f"{fit.exponent:.4f}",
        "Scatter of log10 C": cell(fit.scatter, 2) if fit.scatter is not None else "",
        "Holds for": f"ΔK from {cell(low)} to {cell(high)} MPa√m, at the tests' stress ratio",
        "Mean life": f"{fit.cycles(fit.span_mm)[-1]:.0f} cycles from {short:g} to {long:g} mm",
    }
    return facts(f"da/dN = C ΔK^m in mm a cycle, from {len(fit.readings)} specimen(s)", overview)
