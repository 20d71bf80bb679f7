"""Settings for how much of a test is stored."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section

StorageMode = Literal["full", "endurance"]


class Storage(Section):
    """The [storage] table."""

    mode: StorageMode = Field("full", description="all samples, or reduced data for long tests")
    snapshot_s: float = Field(3.0, ge=1, le=600, description="the length of a full-rate snapshot")
    snapshot_every_s: float = Field(
        1800.0, ge=10, le=1e6, description="snapshot interval; also when a step begins or resumes"
    )
    before_alarm_s: float = Field(
        10.0, ge=0, le=60, description="time kept at full rate before each alarm and before the end"
    )
