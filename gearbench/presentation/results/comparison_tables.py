"""The root stress of each torque step against the calculation."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from analysis.comparison.diagnosis import Verdict
from analysis.comparison.steps import StepComparison
from analysis.comparison.trends import DynamicFactor, FaceLoad
from analysis.evaluation.results import RunResult
from bench_config.common.formatting import percent
from gearbench.presentation.common.table import Table, cell

_STEP_KEYS = (
    "step",
    "torque_nm",
    "speed_rpm",
    "engagements",
    "peak_um_m",
    "peak_scatter_um_m",
    "gauge_stress_mpa",
    "fillet_stress_mpa",
    "root_stress_mpa",
    "root_stress_scatter_mpa",
)
_CAUSES = {
    "polarity": "wrong sign",
    "flank": "other flank",
    "driver": "other driver",
    "position": "misplaced",
    "contact_ratio": "short contact",
    "face_load": "uneven load",
    "gauge_gain": "own scale off",
    "common_gain": "common scale off",
    "nonlinear": "not linear",
}
_BUDGET = {
    "gauge_factor": "Gauge factor",
    "position": "Position in the fillet",
    "modulus": "Modulus",
    "stress_state": "State of stress",
    "torque": "Torque",
    "sampling": "Sampling, scatter and noise",
    "ringing": "Ringing of the mesh",
    "model": "Finite-element model",
    "face_load": "Load across the face, up to the calculated",
    "expanded": "Expanded, about 95 %",
}


def seen_word(result: RunResult) -> str:
    """What to call the data."""
    return "simulated" if result.provenance.simulated else "measured"


def step_json(step: StepComparison) -> dict[str, Any]:
    """One entry of a gauge's `steps`."""
    theory = step.calculated
    return {key: getattr(step, key) for key in _STEP_KEYS} | {
        "calculated_nominal_root_stress_mpa": theory and theory.nominal_root_stress_mpa,
        "calculated_root_stress_mpa": theory and theory.root_stress_mpa,
        "peak_ratio": theory and theory.peak_ratio,
        "reading_ratio": theory and theory.reading_ratio,
        "uncertainty": theory and theory.budget.expanded,
        "contact_ratio": step.shape.contact_ratio,
    }


def step_tables(result: RunResult) -> list[Table]:
    """One row for each gauge and step; no table without engagements."""
    rows = [
        (
            name,
            cell(step.torque_nm),
            cell(step.speed_rpm),
            str(step.engagements),
            f"{cell(step.root_stress_mpa)} ± {cell(step.root_stress_scatter_mpa, 2)}",
            *(
                (
                    cell(theory.nominal_root_stress_mpa),
                    cell(theory.root_stress_mpa),
                    f"{theory.peak_ratio:.3f}",
                    f"{theory.reading_ratio:.3f} ± {theory.budget.expanded:.2f}",
                )
                if (theory := step.calculated)
                else ("–",) * 4
            ),
        )
        for name, gauge in result.channels.items()
        for step in gauge.steps
    ]
    headings = (
        "Gauge",
        "Torque, N·m",
        "Speed, rpm",
        "Pulses",
        "Peak, MPa",
        "σ_F0, MPa",
        "σ_F, MPa",
    )
    note = (
        "Peak: mean ± standard deviation, converted to the standard's root stress. σ_F0 is the "
        "nominal stress, σ_F has the load factors. Reading ratio: the gauge over the model in "
        "single contact, without the dynamic overshoot, ± its uncertainty."
    )
    title = f"Root stress, {seen_word(result)} against calculated"
    return (
        [Table(title, (*headings, "Peak / σ_F0", "Reading ratio"), rows, note=note)] if rows else []
    )


def verdict_json(verdict: Verdict) -> dict[str, Any]:
    """A gauge's `verdict`."""
    return {
        "agrees": verdict.agrees,
        "causes": verdict.causes,
        "reading_ratio": verdict.reading_ratio,
        "unexplained_ratio": verdict.unexplained_ratio,
        "uncertainty": verdict.budget.expanded,
        "budget": asdict(verdict.budget),
        "position": verdict.position and asdict(verdict.position),
        "linearity": verdict.linearity and asdict(verdict.linearity),
        "contact_ratio": verdict.contact_ratio,
    }


def face_load_json(load: FaceLoad) -> dict[str, Any]:
    """One entry of `face_load`."""
    keys = ("gear", "step", "torque_nm", "factor", "uncertainty", "calculated_factor")
    return {key: getattr(load, key) for key in (*keys, "misalignment_um")}


def verdict_tables(result: RunResult) -> list[Table]:
    """One row for each gauge."""
    rows = []
    for name, verdict in result.diagnosis.verdicts.items():
        at, line = verdict.position, verdict.linearity
        rows.append(
            (
                name,
                f"{verdict.reading_ratio:.3f} ± {verdict.budget.expanded:.3f}",
                f"{round(at.error_mm, 2) + 0:+.2f} ± {(at.most_mm - at.least_mm) / 2:.2f}"
                if at
                else "–",
                percent(line.deviation, 2) if line else "–",
                cell(verdict.contact_ratio),
                ", ".join(_CAUSES[cause] for cause in verdict.causes)
                or ("agrees" if verdict.agrees else "too uncertain"),
            )
        )
    headings = (
        "Gauge",
        "Reading ratio",
        "Off its place, mm",
        "Off linear",
        "Contact ratio",
        "Verdict",
    )
    note = (
        "The place is found from the pulse's shape, + towards the tip. Linearity needs three "
        f"torques at one speed. The calculated contact ratio is {result.rating.contact_ratio:.2f}; "
        "a tip relief shortens the pulse, and bending under load lengthens it."
    )
    return [Table("Verdict", headings, rows, (0, 5), note)] if rows else []


def budget_table(result: RunResult) -> Table:
    """The standard uncertainties of each gauge's reading ratio."""
    budgets = {name: verdict.budget for name, verdict in result.diagnosis.verdicts.items()}
    rows = [
        (label, *(percent(getattr(budget, key)) for budget in budgets.values()))
        for key, label in _BUDGET.items()
    ]
    note = "Standard uncertainties; the last row is twice the root of their sum of squares."
    return Table("Uncertainty budget", ("Source", *budgets), rows, note=note)


def conversion_table(result: RunResult) -> Table:
    """From the reading to the standard's stress, for each gauge and step."""
    rows = [
        (
            name,
            cell(step.torque_nm),
            cell(step.peak_um_m, 4),
            f"× {step.gauge_stress_mpa / step.peak_um_m:.4f}",
            cell(step.gauge_stress_mpa, 4),
            f"× {step.fillet_stress_mpa / step.gauge_stress_mpa:.3f}",
            cell(step.fillet_stress_mpa, 4),
            f"× {step.root_stress_mpa / step.fillet_stress_mpa:.3f}",
            cell(step.root_stress_mpa, 4),
        )
        for name, gauge in result.channels.items()
        for step in gauge.steps
    ]
    headings = ("Gauge", "Torque, N·m", "Peak reading, µm/m", "Modulus", "Under the gauge, MPa")
    return Table(
        "", (*headings, "Position", "Peak in the fillet, MPa", "Method", "ISO 6336, MPa"), rows
    )


def face_load_tables(result: RunResult) -> list[Table]:
    """The load across the face at each step; no table unless gauges stand apart."""
    rows = [
        (
            load.gear,
            cell(load.torque_nm),
            f"{load.factor:.3f} ± {load.uncertainty:.3f}",
            f"{load.calculated_factor:.3f}",
            f"{load.misalignment_um:+.1f}",
        )
        for load in result.diagnosis.face_loads
    ]
    headings = ("Gear", "Torque, N·m", "Peak over mean", "K_Fβ", "Misalignment, µm")
    note = (
        "From a straight line through the gauges; + loads the reference face. A misalignment is "
        "the same at every torque; one that grows with it is twist, or the error of a gauge."
    )
    return [Table("Load across the face", headings, rows, note=note)] if rows else []


def dynamic_tables(factors: Sequence[DynamicFactor]) -> list[Table]:
    """The dynamic factor at each speed; no table for one speed."""
    rows = [
        (
            each.gauge,
            cell(each.speed_rpm),
            cell(each.torque_nm),
            f"{each.resonance_ratio:.3f}",
            f"{each.factor:.3f} ± {each.uncertainty:.3f}",
            f"{each.calculated_factor:.3f}",
        )
        for each in factors
    ]
    headings = ("Gauge", "Speed, rpm", "Torque, N·m", "Resonance ratio", "Peak over static", "K_V")
    note = "K_V is a smooth design value; a real mesh swings about it as harmonics meet resonance."
    return [Table("Dynamic factor", headings, rows, note=note)] if rows else []
