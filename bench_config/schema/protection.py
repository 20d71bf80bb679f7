"""Which protections may stop a test."""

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
