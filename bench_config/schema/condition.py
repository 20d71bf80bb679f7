"""Settings for condition monitoring, which detects a failing tooth."""

from pydantic import Field

from bench_config.schema.section import Section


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
