"""The comparison of the root stress with the calculation, as tables."""

from collections.abc import Sequence

from analysis.comparison.position import PositionEstimate
from analysis.comparison.steps import StepComparison
from analysis.comparison.trends import DynamicFactor
from analysis.evaluation.results import RunResult
from bench_config.common.formatting import percent
from gearbench.presentation.common.table import Table, cell, table_if_any

_CAUSES = {
    "polarity": "wrong sign",
    "flank": "other flank",
    "driver": "other gear drives",
    "position": "position error",
    "contact_ratio": "short contact",
    "face_load": "uneven load",
    "gauge_gain": "gain error",
    "common_gain": "common gain error",
    "nonlinear": "not linear",
    "bandwidth": "too little bandwidth",
    "drift": "drifts",
}
_BUDGET = {
    "gauge_factor": "Gauge factor",
    "position": "Position in the fillet",
    "modulus": "Modulus",
    "stress_state": "Stress state",
    "torque": "Torque",
    "sampling": "Sampling, scatter and noise",
    "ringing": "Mesh ringing",
    "model": "Finite-element model",
    "face_load": "Load across the face (calculated)",
    "smoothing": "Filter and extended contact",
    "expanded": "Expanded, about 95 %",
}


def data_kind(result: RunResult) -> str:
    """The word "simulated" or "measured"."""
    return "simulated" if result.simulated else "measured"


def _position_cell(at: PositionEstimate) -> str:
    return f"{round(at.error_mm, 2) + 0:+.2f} ± {(at.most_mm - at.least_mm) / 2:.2f}"


def _torque_cell(step: StepComparison) -> str:
    return "reversed" if step.torque_nm is None and step.reversed_torque else cell(step.torque_nm)


def step_tables(result: RunResult) -> list[Table]:
    """One row for each gauge and step."""
    rows = [
        {
            "Gauge": name,
            "Torque, N·m": _torque_cell(step),
            "Speed, rpm": cell(step.speed_rpm),
            "Pulses": str(step.engagements),
            "Peak, MPa": f"{cell(step.root_stress_mpa)} ± {cell(step.root_stress_scatter_mpa, 2)}",
            "σ_F0, MPa": cell(theory.nominal_root_stress_mpa) if theory else "–",
            "σ_F, MPa": cell(theory.root_stress_mpa) if theory else "–",
            "Peak / σ_F0": f"{theory.peak_ratio:.3f}" if theory else "–",
            "Reading ratio": f"{theory.reading_ratio:.3f} ± {theory.budget.expanded:.2f}"
            if theory
            else "–",
        }
        for name, gauge in result.channels.items()
        for step, theory in ((step, step.calculated) for step in gauge.steps)
    ]
    note = (
        "Peak: mean ± standard deviation, converted to the root stress of the standard. σ_F0 is "
        "the nominal stress; σ_F includes the load factors. Reading ratio: reading divided by "
        "prediction in single contact, without the dynamic overshoot, ± its uncertainty."
    )
    steps = [step for gauge in result.channels.values() for step in gauge.steps]
    if any(step.low_pass for step in steps):
        note += " Both ratios allow for the filter; the peak is as recorded."
    if any(step.reversed_torque for step in steps):
        note += (
            " A negative torque loads the other flank, and the stresses are those of its fillet."
        )
    return table_if_any(f"Root stress, {data_kind(result)} against calculated", rows, note)


def verdict_tables(result: RunResult) -> list[Table]:
    """One row for each gauge."""
    rows = [
        {
            "Gauge": name,
            "Reading ratio": f"{verdict.reading_ratio:.3f} ± {verdict.uncertainty:.3f}",
            "Position error, mm": _position_cell(verdict.position) if verdict.position else "–",
            "Nonlinearity": percent(verdict.linearity.deviation, 2) if verdict.linearity else "–",
            "Contact ratio": cell(verdict.contact_ratio),
            "Verdict": ", ".join(_CAUSES[cause] for cause in verdict.causes)
            or ("agrees" if verdict.agrees else "too uncertain"),
        }
        for name, verdict in result.diagnosis.verdicts.items()
    ]
    note = (
        "The position error is estimated from the pulse shape; + is towards the tip. Nonlinearity "
        "needs three torques at one speed. Tip relief lowers the contact ratio, and bending under "
        f"load raises it; the calculated value is {result.rating.contact_ratio:.2f}."
    )
    return table_if_any("Verdict", rows, note, text_columns=(0, 5))


def budget_tables(result: RunResult) -> list[Table]:
    """The standard uncertainties of each gauge's reading ratio."""
    budgets = {name: verdict.budget for name, verdict in result.diagnosis.verdicts.items()}
    rows = [
        (label, *(percent(getattr(budget, key)) for budget in budgets.values()))
        for key, label in _BUDGET.items()
    ]
    note = "Standard uncertainties; the last row is twice the root of their sum of squares."
    return [Table("Uncertainty budget", ("Source", *budgets), rows, note=note)] if budgets else []


def conversion_tables(result: RunResult) -> list[Table]:
    """The conversion from the reading to the stress of the standard, for each gauge and step."""
    rows = [
        {
            "Gauge": name,
            "Torque, N·m": _torque_cell(step),
            "Peak reading, µm/m": cell(step.peak_um_m, 4),
            "Modulus": f"× {step.gauge_stress_mpa / step.peak_um_m:.4f}",
            "Under the gauge, MPa": cell(step.gauge_stress_mpa, 4),
            "Position": f"× {step.fillet_stress_mpa / step.gauge_stress_mpa:.3f}",
            "Peak in the fillet, MPa": cell(step.fillet_stress_mpa, 4),
            "Method": f"× {step.root_stress_mpa / step.fillet_stress_mpa:.3f}",
            "ISO 6336, MPa": cell(step.root_stress_mpa, 4),
        }
        for name, gauge in result.channels.items()
        for step in gauge.steps
    ]
    return table_if_any("", rows)


def face_load_tables(result: RunResult) -> list[Table]:
    """The load across the face at each step, if the gauges are far enough apart."""
    rows = [
        {
            "Gear": load.gear,
            "Torque, N·m": cell(load.torque_nm),
            "Peak / mean": f"{load.factor:.3f} ± {load.uncertainty:.3f}",
            "K_Fβ": f"{load.calculated_factor:.3f}",
            "Misalignment, µm": f"{load.misalignment_um:+.1f}",
        }
        for load in result.face_load
    ]
    note = (
        "From a straight line through the readings; + means more load at the reference face. A true"
        " misalignment does not depend on torque. If it grows, it is twist or a gauge error."
    )
    return table_if_any("Load across the face", rows, note)


def dynamic_tables(factors: Sequence[DynamicFactor]) -> list[Table]:
    """The dynamic factor at each speed."""
    rows = [
        {
            "Gauge": each.gauge,
            "Speed, rpm": cell(each.speed_rpm),
            "Torque, N·m": cell(each.torque_nm),
            "Resonance ratio": f"{each.resonance_ratio:.3f}",
            "Peak / static peak": f"{each.factor:.3f} ± {each.uncertainty:.3f}",
            "K_V": f"{each.calculated_factor:.3f}",
        }
        for each in factors
    ]
    note = "K_V is a smooth design value. A real mesh deviates where a harmonic meets a resonance."
    return table_if_any("Dynamic factor", rows, note)
