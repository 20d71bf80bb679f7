"""The instruments that the channels are wired to."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from bench_config.schema.section import Section


class NiDevice(Section):
    """An NI-DAQmx chassis. Its sample clock is the time base of the run."""

    driver: Literal["nidaqmx"]
    buffer_s: float = Field(
        20.0,
        ge=0.5,
        le=120,
        description="the driver's buffer; a shorter stall of the PC loses no samples",
    )
    timeout_s: float = Field(
        2.0, ge=0.2, le=30, description="a longer wait for samples ends the run and stops the drive"
    )
    stop_line: str = Field(
        "", description='drive enable output, high while recording: "cDAQ1Mod4/port0/line4"'
    )
    heartbeat_line: str = Field("", description="toggles with each block, for a watchdog relay")
    watchdog: str = Field(
        "", description='the chassis whose watchdog timer drops the drive enable, such as "cDAQ1"'
    )
    watchdog_s: float = Field(2.0, ge=0.2, le=100, description="the timeout of that watchdog")
    filter_delay_samples: dict[str, Annotated[float, Field(ge=0, le=10000)]] = Field(
        {}, description="filter delay by module name, for modules that gearbench does not know"
    )


_Baud = Annotated[int, Field(ge=50, le=12_000_000)]


class SerialDevice(Section):
    """The settings of a serial port."""

    port: str = Field(min_length=1, description='such as "COM3" or "/dev/ttyUSB0"')
    baud: _Baud = Field(9600, description="as set on the sensor")
    parity: Literal["N", "E", "O"] = Field("N", description="none, even or odd")
    stop_bits: int = Field(1, ge=1, le=2, description="1 or 2; there are always 8 data bits")
    timeout_s: float = Field(1.0, ge=0.05, le=10, description="how long to wait for an answer")


class Magtrol(SerialDevice):
    """A Magtrol 3410 or DSP controller. Its inputs are torque and speed."""

    driver: Literal["magtrol"]
    torque_unit: str = Field(description='as on the display, such as "N·m"; replies have no unit')
    channel: int = Field(0, ge=0, le=2, description="1 or 2 on a DSP7000 or 7010, else 0")
    left_is_negative: bool = Field(False, description="a torque marked L is negative")


class Gsv(SerialDevice):
    """An ME GSV-6 or GSV-8 that streams float32. Its inputs are "1", "2" and so on."""

    driver: Literal["gsv"]
    baud: _Baud = Field(115200, description="as set on the amplifier")


class Register(Section):
    """One value of a Modbus sensor."""

    address: int = Field(ge=0, le=65535, description="the register address, counted from 0")
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = Field(description="data type")
    table: Literal["holding", "input"] = Field("holding", description="Modbus function 3 or 4")
    low_word_first: bool = Field(False, description="a 32-bit value has its low word first")


class Modbus(SerialDevice):
    """Any Modbus RTU sensor. Its inputs are the names of its registers."""

    driver: Literal["modbus"]
    address: int = Field(1, ge=1, le=247, description="the sensor's bus address")
    registers: dict[str, Register] = Field(
        min_length=1, description="see [devices.NAME.registers.INPUT]"
    )


class Dyn200(SerialDevice):
    """A DYN-200 rotary torque sensor. Its inputs are torque and speed."""

    driver: Literal["dyn200"]
    baud: _Baud = Field(38400, description="some documents give 19200 or 14400 instead")
    stop_bits: int = Field(2, ge=1, le=2, description="some documents give 1 instead")
    address: int = Field(1, ge=1, le=247, description="the sensor's bus address")


class LineSensor(SerialDevice):
    """Any sensor that sends lines of text. Its inputs are the named groups of the pattern."""

    driver: Literal["line"]
    pattern: str = Field(description="a regular expression for a whole line: 'T=(?P<torque>\\S+)'")
    request: str = Field("", description="sent for each reading; empty if the sensor streams")
    terminator: str = Field("\r\n", min_length=1, max_length=4, description="the end of a line")
    example: str = Field("", description='for the simulator, a line such as "T={torque:.2f}"')


class OtherDevice(Section):
    """An instrument whose driver another package provides."""

    driver: str = Field(description="the name of the driver's entry point")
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
