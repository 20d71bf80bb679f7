"""When a tooth counts as failing."""

from pydantic import Field

from bench_config.schema.section import Section


class Condition(Section):
    """The [condition] table."""

    stop: bool = Field(True, description="a failing tooth ends the test; else it is a warning")
    vibration_score: float = Field(
        7.2, ge=5, le=14, description="the change of a tooth's vibration, in standard deviations"
    )
    strain_change: float = Field(
        0.02, ge=0.005, le=1, description="of a gauge's peak for one N·m; 0.02 for 2 %"
    )
    trust_one_gauge: bool = Field(False, description="stop although no second gauge agrees")
