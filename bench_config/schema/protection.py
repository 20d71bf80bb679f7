"""The protections that may stop a test, and the limits by which a failing tooth is detected."""

from pydantic import Field

from bench_config.schema.section import Section


class ProtectionSwitches(Section):
    """The [protection] table. A protection that is turned off still gives a warning."""

    torque_loss: bool = Field(True, description="stop at a loss of `limits.max_torque_loss`")
    pulse_loss: bool = Field(
        True, description="stop when a gauge's pulses collapse and another sensor confirms it"
    )
    gauge_clipping: bool = Field(True, description="stop when all gauges of a tooth clip at once")
    tooth_strain: bool = Field(True, description="stop when the strain shows a failing tooth")
    tooth_vibration: bool = Field(True, description="the same for the vibration")


class Condition(Section):
    """The [condition] table."""

    stop: bool = Field(True, description="a failing tooth stops the test; false only warns")
    vibration_score: float = Field(
        7.2, ge=5, le=14, description="limit for a tooth's vibration change, in standard deviations"
    )
    strain_change: float = Field(
        0.02, ge=0.005, le=1, description="limit for the change of strain per torque; 0.02 for 2 %"
    )
    trust_one_gauge: bool = Field(False, description="stop even if only one gauge shows it")
