"""How cycles are counted and turned into damage."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section

Measure = Literal["amplitude", "range", "maximum"]
Reference = Literal["nominal", "local", "gauge"]
MinerRule = Literal["original", "elementary", "haibach", "two_slope"]
MeanStressRule = Literal["goodman", "gerber", "soderberg", "swt", "sensitivity", "none"]
StressState = Literal["plane_strain", "plane_stress"]


class TypedCurve(Section):
    """An S-N curve by its knee, or by the values that `gearbench wohler` prints."""

    measure: Measure = Field(description="what the curve's stress is of a cycle")
    stress_ratio: float = Field(ge=-1, lt=1, description="R = minimum / maximum; 0 for a tooth")
    reference: Reference = Field(
        description="ISO 6336's stress, the peak in the fillet, or the stress under the gauge"
    )
    failure_probability: float = Field(gt=0, lt=1, description="0.01 for 1 %, 0.5 for the median")
    slope: float = Field(ge=1, le=100, description="k in N ∝ S^-k, a positive number")
    knee_cycles: float = Field(ge=1, le=1e15, description="where the Miner rule takes over")
    knee_stress_mpa: float | None = Field(
        None, ge=0.001, le=1e5, description="the stress at the knee, or else"
    )
    intercept: float | None = Field(
        None, gt=0, le=300, description="a in the fitted median log10 N = a - k log10 S"
    )
    scatter: float | None = Field(
        None, ge=0, le=3, description="of log10 N; moves a fit to the failure probability"
    )
    slope_below_knee: float | None = Field(
        None, ge=1, le=1000, description="for the rule two_slope"
    )
    running_gears: bool = Field(
        False, description="found on running gears, so it includes the neighbour's compression"
    )
    source: str = Field("", max_length=400, description="where it comes from, for the report")


class Tolerances(Section):
    """The limits, to either side, from which the comparison's uncertainty follows."""

    gauge_factor: float = Field(0.01, ge=0, le=0.5, description="0.01 for ±1 %")
    position_mm: float = Field(0.1, ge=0, le=10, description="of a gauge along the fillet")
    modulus: float = Field(0.02, ge=0, le=0.5, description="0.02 for ±2 %")
    torque: float = Field(0.005, ge=0, le=0.5, description="of the reading; 0.005 for ±0.5 %")


class AnalysisSettings(Section):
    """The [analysis] table."""

    gate_um_m: float = Field(
        50.0, ge=0, description="cycles with no larger range are left out; set it above the noise"
    )
    residue: Literal["half", "repeated"] = Field("half", description="how open cycles count")
    miner_rule: MinerRule = Field("haibach", description="what cycles below the knee do")
    mean_stress: MeanStressRule = Field("swt", description="converts a cycle to the curve's ratio")
    mean_stress_sensitivity: float | None = Field(
        None, ge=0, lt=1, description="M, for the rule sensitivity"
    )
    damage_limit: float = Field(1.0, gt=0, le=10, description="the damage sum at which life ends")
    load_reverses: bool = Field(False, description="both flanks carry load, so compression counts")
    stress_state: StressState = Field(
        "plane_strain", description="at the gauges: plane strain, except near the ends of the face"
    )
    tolerances: Tolerances = Tolerances()
    root_curve: TypedCurve | None = Field(
        None, description="a table, or the name of a saved curve's file; ISO 6336's without it"
    )
    flank_curve: TypedCurve | None = Field(None, description="likewise")
