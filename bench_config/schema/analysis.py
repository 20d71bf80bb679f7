"""Settings for cycle counting and damage calculation."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section

Measure = Literal["amplitude", "range", "maximum"]
Reference = Literal["nominal", "local", "gauge"]
MinerRule = Literal["original", "elementary", "haibach", "two_slope"]
MeanStressRule = Literal["goodman", "gerber", "soderberg", "swt", "sensitivity", "none"]
StressState = Literal["plane_strain", "plane_stress"]


class CurveSettings(Section):
    """An S-N curve, given by its knee or by the values that `gearbench wohler` prints."""

    measure: Measure = Field(description="which stress of a cycle the curve uses")
    stress_ratio: float = Field(ge=-1, lt=1, description="R = min / max; 0 for a tooth")
    reference: Reference = Field(
        description="ISO 6336 stress, peak stress in the fillet, or stress under the gauge"
    )
    failure_probability: float = Field(gt=0, lt=1, description="0.01 for 1 %, 0.5 for the median")
    slope: float = Field(ge=1, le=100, description="k in N ∝ S^-k, a positive number")
    knee_cycles: float = Field(ge=1, le=1e15, description="the number of cycles at the knee")
    knee_stress_mpa: float | None = Field(
        None, ge=0.001, le=1e5, description="the stress at the knee; give this or intercept"
    )
    intercept: float | None = Field(
        None, gt=0, le=300, description="a in the fitted median curve, log10 N = a - k log10 S"
    )
    scatter: float | None = Field(
        None,
        ge=0,
        le=3,
        description="standard deviation of log10 N; moves a fit to failure_probability",
    )
    slope_below_knee: float | None = Field(
        None, ge=1, le=1000, description='k below the knee, for miner_rule = "two_slope"'
    )
    running_gears: bool = Field(
        False, description="measured on running gears, so it includes the neighbour's compression"
    )
    source: str = Field("", max_length=400, description="the origin of the curve, for the report")


class Tolerances(Section):
    """The ± tolerances from which the uncertainty of the comparison is calculated."""

    gauge_factor: float = Field(0.01, ge=0, le=0.5, description="0.01 for ±1 %")
    position_mm: float = Field(0.1, ge=0, le=10, description="gauge position along the fillet")
    modulus: float = Field(0.02, ge=0, le=0.5, description="elastic modulus; 0.02 for ±2 %")
    torque: float = Field(0.005, ge=0, le=0.5, description="torque reading; 0.005 for ±0.5 %")


class AnalysisSettings(Section):
    """The [analysis] table."""

    gate_um_m: float = Field(
        50.0, ge=0, description="cycles up to this range are ignored; set it above the noise"
    )
    signal_quality: bool = Field(
        True, description="keep spikes, noise bursts, dropouts, hum and drift out of the results"
    )
    residue: Literal["half", "repeated"] = Field("half", description="how to count open cycles")
    miner_rule: MinerRule = Field("haibach", description="the damage rule below the knee")
    mean_stress: MeanStressRule = Field("swt", description="the mean stress correction")
    mean_stress_sensitivity: float | None = Field(
        None, ge=0, lt=1, description='the factor M, for mean_stress = "sensitivity"'
    )
    damage_limit: float = Field(1.0, gt=0, le=10, description="the damage sum at failure")
    load_reverses: bool = Field(False, description="both flanks are loaded, so compression counts")
    stress_state: StressState = Field(
        "plane_strain", description="at the gauges; plane stress applies only near the face ends"
    )
    tolerances: Tolerances = Tolerances()
    root_curve: CurveSettings | None = Field(
        None, description="a table, or the name of a curve file; default: the ISO 6336 curve"
    )
    flank_curve: CurveSettings | None = Field(None, description="as root_curve, for the flanks")
