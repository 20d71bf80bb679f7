"""Which protections may stop a test."""

from pydantic import Field

from bench_config.schema.section import Section


class ProtectionSwitches(Section):
    """The [protection] table. One that is turned off still warns."""

    torque_loss: bool = Field(
        True, description="stop when the torque is lost; `limits.max_torque_loss` says how much"
    )
    pulse_loss: bool = Field(
        True, description="stop when a gauge's pulses collapse together with another sign"
    )
    gauge_clipping: bool = Field(
        True, description="stop when all gauges of a tooth reach the end of their range at once"
    )
    tooth_strain: bool = Field(True, description="stop when the strain shows a failing tooth")
    tooth_vibration: bool = Field(True, description="stop when the vibration shows one")
