"""How much of a test is kept."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section

StorageMode = Literal["full", "endurance"]


class Storage(Section):
    """The [storage] table."""

    mode: StorageMode = Field("full", description="every sample, or what a long test needs")
    snapshot_s: float = Field(3.0, ge=1, le=600, description="the length of a full-rate snapshot")
    snapshot_every_s: float = Field(
        1800.0, ge=10, le=1e6, description="and whenever a step begins or goes on"
    )
    before_alarm_s: float = Field(
        10.0, ge=0, le=60, description="kept at full rate before each alarm, and before the end"
    )
