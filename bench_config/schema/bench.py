"""The whole bench file."""

from typing import Annotated, TypeVar

from pydantic import Field, PrivateAttr

from bench_config.schema.analysis import AnalysisSettings
from bench_config.schema.channels import Sensor
from bench_config.schema.devices import Device
from bench_config.schema.fracture import Fracture
from bench_config.schema.gears import GearName, Gears, Lubricant
from bench_config.schema.loop import Loop
from bench_config.schema.materials import Material, built_in_materials
from bench_config.schema.programme import Limits, Programme
from bench_config.schema.protection import Condition, ProtectionSwitches
from bench_config.schema.section import Section
from bench_config.schema.simulation import Simulation
from bench_config.schema.storage import Storage

DEFAULT_SPEED_RPM = 1500.0  # without a programme
_Kind = TypeVar("_Kind", bound=Sensor)


class Bench(Section):
    """A validated bench file, as returned by `load_bench`."""

    format_version: int = Field(1, ge=1, le=1, description="this release reads version 1")
    name: str = Field("", max_length=200, description="the title of reports")
    gears: Gears
    materials: dict[str, Material] = Field({}, description="see [materials.NAME]")
    lubricant: Lubricant = Lubricant()
    channels: dict[str, Annotated[Sensor, Field(discriminator="kind")]] = Field(
        {}, max_length=128, description="see [channels.NAME]"
    )
    devices: dict[str, Device] = Field({}, max_length=32, description="see [devices.NAME]")
    calibration_valid_days: int = Field(90, ge=1, description="older calibrations give a warning")
    loop: Loop | None = None
    programme: Programme | None = None
    limits: Limits = Limits()
    protection: ProtectionSwitches = ProtectionSwitches()
    condition: Condition = Condition()
    storage: Storage = Storage()
    analysis: AnalysisSettings = AnalysisSettings()
    fracture: Fracture = Fracture()
    simulation: Simulation = Simulation()

    _text: str = PrivateAttr("")
    _origin: str = PrivateAttr("the bench file")

    def __repr__(self) -> str:
        teeth = f"{self.gears.pinion.teeth}/{self.gears.wheel.teeth} teeth"
        return f"<Bench {self.name or self.origin!r}: {teeth}, {len(self.channels)} channels>"

    @property
    def text(self) -> str:
        """The text of the file, including its comments."""
        return self._text

    @property
    def origin(self) -> str:
        """The name of the file, for messages."""
        return self._origin

    def material(self, gear: GearName) -> Material:
        """The material of the pinion or the wheel."""
        return (built_in_materials() | self.materials)[self.gears.gear(gear).material]

    def sensors(self, kind: type[_Kind]) -> dict[str, _Kind]:
        """The channels of one kind, by name."""
        return {name: sensor for name, sensor in self.channels.items() if isinstance(sensor, kind)}

    def channel_of(self, kind: type[Sensor]) -> str | None:
        """The name of the first channel of one kind."""
        return next(iter(self.sensors(kind)), None)


def planned_speed_rpm(bench: Bench) -> float:
    """The programme's mean speed, or a usual speed if there is no programme."""
    return bench.programme.mean_speed_rpm if bench.programme else DEFAULT_SPEED_RPM
