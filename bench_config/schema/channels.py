"""The sensors."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bench_config.common import units
from bench_config.schema.gears import Flank, GearName
from bench_config.schema.section import Section

SampleRate = Annotated[float, Field(ge=0.01, le=2e6, description="samples per second")]
Delay = Annotated[
    float,
    Field(ge=0, le=10, description="how late the samples are, for example through telemetry"),
]
FilterType = Literal["butterworth", "bessel"]
Bridge = Literal["quarter_1", "quarter_2", "half_1", "half_2", "full_1", "full_2", "full_3"]
IndexPhase = Literal["a_high_b_high", "a_high_b_low", "a_low_b_high", "a_low_b_low"]


class Wired(Section):
    """Where a sensor is connected. It is needed only for recording from instruments."""

    device: str = Field("", description="the name of the device under [devices]")
    input: str = Field(
        "", description='such as "cDAQ1Mod1/ai0"; default on a serial sensor: the channel\'s kind'
    )


class Analogue(Wired):
    """A sensor whose signal may pass through an amplifier or telemetry."""

    scale: float | None = Field(
        None,
        ge=-1e9,
        le=1e9,
        description="the channel's unit per volt, or per unit that a serial sensor sends",
    )
    offset: float = Field(0.0, description="added after scaling, in the channel's unit")


class BridgeSensor(Analogue):
    """A sensor that a bridge module can excite."""

    resistance_ohm: float = Field(350.0, ge=50, le=10000, description="usually 120 or 350")
    excitation_v: float = Field(2.5, gt=0, le=10, description="2.5, 3.3, 5 or 10 on an NI 9237")


class RootGauge(BridgeSensor):
    """A strain gauge in the root fillet of a tooth, with its grid along the profile."""

    unit: ClassVar[str] = units.STRAIN
    kind: Literal["root_strain"]
    sample_rate_hz: SampleRate = 50000.0
    bridge: Bridge = Field("quarter_1", description="the bridge type, in NI's numbering")
    gauge_factor: float = Field(
        ge=0.5, le=250, description="use the value on the gauge's packet, about 2.1"
    )
    lead_resistance_ohm: float = Field(0.0, ge=0, le=100, description="for one lead wire")
    shunt_ohm: float = Field(1e5, ge=1e3, le=1e7, description="shunt resistor, connected across R3")
    range_um_m: float = Field(10000.0, ge=10, le=2e5, description="the ± measuring range")
    gear: GearName = Field("pinion", description="the gear that carries the gauge")
    tooth: int = Field(1, ge=1, description="teeth are numbered from 1, in meshing order")
    flank: Flank = Field(description="seen from the reference face, with the tooth tip up")
    fillet_position_mm: float = Field(
        0.0,
        ge=-100,
        le=100,
        description="grid centre along the fillet, from the 30° tangent; + towards the tip",
    )
    face_position_mm: float = Field(
        0.0, description="distance from the middle of the face, + towards the reference face"
    )
    grid_length_mm: float = Field(ge=0.01, le=50, description="active length, from the packet")
    zero_um_m: float = Field(0.0, description="the reading without load; it is subtracted")
    inverted: bool = Field(False, description="the gauge is wired so that tension reads negative")
    filter_hz: float | None = Field(
        None, ge=1, le=1e7, description="the -3 dB corner of the channel's low-pass filter, if any"
    )
    filter_order: int = Field(4, ge=1, le=10, description="the order of that filter")
    filter_type: FilterType = Field("butterworth", description="the type of that filter")
    delay_s: Delay = 0.0

    @property
    def span(self) -> float:
        """The largest expected magnitude."""
        return self.range_um_m


class TorqueSensor(BridgeSensor):
    """The sensor for the loop torque at the pinion shaft."""

    unit: ClassVar[str] = units.TORQUE
    kind: Literal["torque"]
    sample_rate_hz: SampleRate = 100.0
    range_nm: float = Field(2000.0, gt=0, le=1e8, description="the ± measuring range")
    sensitivity_mv_v: float | None = Field(
        None, gt=0, le=100, description="output of the full bridge at range_nm"
    )
    delay_s: Delay = 0.0

    @property
    def span(self) -> float:
        """The largest expected magnitude."""
        return self.range_nm


class Encoder(Wired):
    """The encoder for the angle of the pinion shaft."""

    unit: ClassVar[str] = units.ANGLE
    span: ClassVar[float] = 360.0
    kind: Literal["angle"]
    sample_rate_hz: SampleRate = 50000.0
    counts_per_revolution: int = Field(
        4096, ge=16, le=2**30, multiple_of=4, description="four times the number of encoder lines"
    )
    index: bool = Field(True, description="the encoder has an index pulse, which defines its zero")
    index_phase: IndexPhase = Field(
        "a_high_b_high",
        description="the levels of A and B during the index pulse; see the data sheet",
    )
    a_terminal: str = Field("", description='for signal A, such as "PFI0"; else NI\'s default')
    b_terminal: str = Field("", description="the same for signal B")
    z_terminal: str = Field("", description="the same for the index pulse")

    @property
    def terminals(self) -> dict[str, str]:
        """The full names of the terminals that are given, under "a", "b" and "z"."""
        module = self.input.partition("/")[0]
        given = {"a": self.a_terminal, "b": self.b_terminal, "z": self.z_terminal}
        return {
            signal: f"/{name.lstrip('/')}" if "/" in name else f"/{module}/{name}"
            for signal, name in given.items()
            if name
        }


class Tachometer(Analogue):
    """The sensor for the speed of the pinion shaft, on a bench without an encoder."""

    unit: ClassVar[str] = units.SPEED
    kind: Literal["speed"]
    sample_rate_hz: SampleRate = 10.0
    range_rpm: float = Field(10000.0, gt=0, le=1e6, description="the measuring range")

    @property
    def span(self) -> float:
        """The largest expected magnitude."""
        return self.range_rpm


class Accelerometer(Analogue):
    """The sensor for the vibration of the housing."""

    unit: ClassVar[str] = units.ACCELERATION
    kind: Literal["vibration"]
    sample_rate_hz: SampleRate = 50000.0
    range_m_s2: float = Field(500.0, gt=0, le=1e7, description="the ± measuring range")
    sensitivity_mv_g: float | None = Field(None, gt=0, le=1e5, description="for an IEPE sensor")
    current_ma: float = Field(2.0, gt=0, le=20, description="IEPE current; 2 on an NI 9234")

    @property
    def span(self) -> float:
        """The largest expected magnitude."""
        return self.range_m_s2


class Thermometer(Analogue):
    """The sensor for the oil temperature."""

    unit: ClassVar[str] = units.TEMPERATURE
    span: ClassVar[float] = 250.0
    kind: Literal["oil_temperature"]
    sample_rate_hz: SampleRate = 2.0
    thermocouple: Literal["J", "K", "N", "T", "E"] = Field("K", description="the thermocouple type")


Sensor = RootGauge | TorqueSensor | Encoder | Tachometer | Accelerometer | Thermometer


def gauges_by_tooth(gauges: Mapping[str, RootGauge]) -> dict[tuple[str, int], list[str]]:
    """The names of the gauges on each tooth, by gear and tooth number."""
    teeth: dict[tuple[str, int], list[str]] = {}
    for name, gauge in gauges.items():
        teeth.setdefault((gauge.gear, gauge.tooth), []).append(name)
    return teeth
