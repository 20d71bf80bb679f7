"""The instruments that the channels are wired to."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from bench_config.schema.section import Section


class NiDevice(Section):
    """An NI-DAQmx chassis. Its sample clock is the time base of the run."""

    driver: Literal["nidaqmx"]
    buffer_s: float = Field(20.0, ge=0.5, le=120, description="how long a stall loses nothing")
    timeout_s: float = Field(
        2.0, ge=0.2, le=30, description="samples later than this end the run and stop the drive"
    )
    stop_line: str = Field(
        "", description='held high while recording, such as "cDAQ1Mod4/port0/line4"'
    )
    heartbeat_line: str = Field("", description="changes with each block, for a watchdog relay")
    watchdog: str = Field("", description='a chassis whose watchdog guards the stop line: "cDAQ1"')
    watchdog_s: float = Field(2.0, ge=0.2, le=100, description="the watchdog's patience")
    filter_delay_samples: dict[str, Annotated[float, Field(ge=0, le=10000)]] = Field(
        {}, description="by module name, for a module whose delay gearbench does not know"
    )


class SerialDevice(Section):
    """The settings of a serial line."""

    port: str = Field(min_length=1, description='such as "COM3" or "/dev/ttyUSB0"')
    baud: int = Field(9600, ge=50, le=12_000_000, description="as set on the sensor")
    parity: Literal["N", "E", "O"] = Field("N", description="none, even or odd")
    stop_bits: int = Field(1, ge=1, le=2, description="there are always 8 data bits")
    timeout_s: float = Field(1.0, ge=0.05, le=10, description="how long to wait for an answer")


class Magtrol(SerialDevice):
    """A Magtrol 3410 or DSP controller. Its inputs are torque and speed."""

    driver: Literal["magtrol"]
    torque_unit: str = Field(description='as on the front panel, such as "N·m"; replies do not say')
    channel: int = Field(0, ge=0, le=2, description="1 or 2 on a DSP7000 or 7010, else 0")
    left_is_negative: bool = Field(False, description="give a torque marked L a minus sign")


class Gsv(SerialDevice):
    """An ME GSV-6 or GSV-8 that streams float32. Its inputs are "1", "2" and so on."""

    driver: Literal["gsv"]
    baud: int = Field(115200, ge=50, le=12_000_000, description="as set on the amplifier")


class Register(Section):
    """One value of a Modbus sensor."""

    address: int = Field(ge=0, le=65535, description="counted from 0")
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = Field(description="its format")
    table: Literal["holding", "input"] = Field("holding", description="function 3 or 4")
    low_word_first: bool = Field(False, description="for 32 bits")


class Modbus(SerialDevice):
    """Any Modbus RTU sensor. Its inputs are the names of its registers."""

    driver: Literal["modbus"]
    address: int = Field(1, ge=1, le=247, description="of the sensor on the bus")
    registers: dict[str, Register] = Field(
        min_length=1, description="[devices.NAME.registers.INPUT]"
    )


class Dyn200(SerialDevice):
    """A DYN-200 rotary torque sensor. Its inputs are torque and speed."""

    driver: Literal["dyn200"]
    baud: int = Field(38400, ge=50, le=12_000_000, description="sources also give 19200 and 14400")
    stop_bits: int = Field(2, ge=1, le=2, description="sources also give 1")
    address: int = Field(1, ge=1, le=247, description="of the sensor on the bus")


class LineSensor(SerialDevice):
    """Any sensor that sends lines of text. Its inputs are the named groups of the pattern."""

    driver: Literal["line"]
    pattern: str = Field(description="a regular expression for a whole line: 'T=(?P<torque>\\S+)'")
    request: str = Field("", description="sent for each reading; empty if the sensor streams")
    terminator: str = Field("\r\n", min_length=1, max_length=4, description="the end of a line")
    example: str = Field("", description='for the simulator, a line such as "T={torque:.2f}"')


class OtherDevice(Section):
    """An instrument whose driver another package provides."""

    driver: str = Field(description="the name of its entry point")
    options: dict[str, Any] = Field({}, description="passed to the driver")


DRIVERS: dict[str, type[Section]] = {
    "nidaqmx": NiDevice,
    "magtrol": Magtrol,
    "gsv": Gsv,
    "modbus": Modbus,
    "dyn200": Dyn200,
    "line": LineSensor,
    "other": OtherDevice,
}


def _tag(device: Any) -> str:
    driver = device.get("driver") if isinstance(device, dict) else getattr(device, "driver", None)
    return driver if isinstance(driver, str) and driver in DRIVERS else "other"


Device = Annotated[
    Annotated[NiDevice, Tag("nidaqmx")]
    | Annotated[Magtrol, Tag("magtrol")]
    | Annotated[Gsv, Tag("gsv")]
    | Annotated[Modbus, Tag("modbus")]
    | Annotated[Dyn200, Tag("dyn200")]
    | Annotated[LineSensor, Tag("line")]
    | Annotated[OtherDevice, Tag("other")],
    Discriminator(_tag),
]
