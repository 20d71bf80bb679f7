"""A bench's calibration, and its file."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from bench_config.common.encoding import read_text
from bench_config.common.errors import InputError
from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, Sensor, TorqueSensor
from bench_config.schema.devices import Modbus
from daq.storage.durable import write_atomically

_WIRING_KEYS = (
    "kind device input scale offset bridge resistance_ohm lead_resistance_ohm inverted flank "
    "sensitivity_mv_v counts_per_revolution index gear tooth"
)
_DEVICE_KEYS = {"driver", "torque_unit", "left_is_negative", "channel", "pattern"}
_ENCODER_KEYS = {"index_phase", "a_terminal", "b_terminal", "z_terminal"}
Gain = Annotated[float, Field(gt=0.1, lt=10)]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class TorqueFit(_Stored):
    """reading = slope · torque + intercept. Errors are fractions of the max applied torque."""

    slope: float
    intercept_nm: float
    nonlinearity: float
    hysteresis: float | None
    points_nm: list[tuple[float, float]]


class ChannelCalibration(_Stored):
    """value = (reading - zero) · gain · polarity, after NI-DAQmx has applied its two settings.

    `dates` holds the date of each step, and `wiring` the channel settings at that time.
    """

    wiring: dict[str, str | float | bool | None]
    dates: dict[str, AwareDatetime] = {}
    ni_initial_ratio: float | None = None
    ni_shunt_gain: Gain | None = None
    zero: float = 0.0
    gain: Gain = 1.0
    polarity: Annotated[int, Field(ge=-1, le=1)] = 1
    torque_fit: TorqueFit | None = None


class Calibration(_Stored):
    """The calibration of all channels. It is stored in a file next to the bench file."""

    format_version: Annotated[int, Field(ge=1, le=1)] = 1
    simulated: bool = False
    channels: dict[str, ChannelCalibration] = {}

    def valid_for(self, bench: Bench) -> "Calibration":
        """Return a copy without the channels that were removed or rewired in the bench file."""
        kept = {
            name: entry
            for name, entry in self.channels.items()
            if name in bench.channels and entry.wiring == wiring_of(bench, name)
        }
        return self.model_copy(update={"channels": kept})

    def warnings(self, bench: Bench, now: datetime) -> Iterator[str]:
        """Yield a warning for the calibration steps that are missing or too old."""
        missing: dict[str, list[str]] = {}
        old = []
        for name, sensor in bench.channels.items():
            dates = self.channels[name].dates if name in self.channels else {}
            if lacking := [step for step in steps_of(sensor, bench) if step not in dates]:
                missing.setdefault(listed(lacking), []).append(name)
            if dates and (now - min(dates.values())).days > bench.calibration_valid_days:
                old.append(f"{name} ({min(dates.values()):%Y-%m-%d})")
        for steps, names in missing.items():
            yield f"the calibration of {listed(names)} is missing ({steps})"
        if old:
            days = bench.calibration_valid_days
            yield f"the calibration of {listed(old)} is over {days} days old"


def wiring_of(bench: Bench, name: str) -> dict[str, str | float | bool | None]:
    """Return the settings for which a channel's calibration is valid."""
    sensor = bench.channels[name]
    wiring = sensor.model_dump(include=set(_WIRING_KEYS.split()))
    if device := bench.devices.get(sensor.device):
        wiring |= device.model_dump(include=_DEVICE_KEYS)
    if isinstance(device, Modbus):
        wiring |= device.registers[sensor.input or sensor.kind].model_dump()
    if isinstance(sensor, TorqueSensor) and sensor.sensitivity_mv_v:
        wiring["range_nm"] = sensor.range_nm
    if isinstance(sensor, Encoder):  # its zero was found from these gauges
        teeth = {g.tooth for g in bench.sensors(RootGauge).values() if g.gear == "pinion"}
        wiring["gauged_teeth"] = f"{sorted(teeth)} of {bench.gears.pinion.teeth}"
        # Defaults are left out, so that a calibration made before these keys existed stays valid.
        wiring |= sensor.model_dump(include=_ENCODER_KEYS, exclude_defaults=True)
    return wiring


def steps_of(sensor: Sensor, bench: Bench) -> tuple[str, ...]:
    """Return the steps of `gearbench calibrate` that apply to a sensor."""
    if isinstance(sensor, RootGauge):
        return ("zero", "shunt", "roll") if sensor.scale is None else ("zero", "roll")
    if isinstance(sensor, TorqueSensor):
        return ("zero", "torque")
    on_pinion = any(gauge.gear == "pinion" for gauge in bench.sensors(RootGauge).values())
    return ("roll",) if isinstance(sensor, Encoder) and sensor.index and on_pinion else ()


def calibration_path(bench_file: Path, *, simulated: bool) -> Path:
    """Return the calibration file's path. Simulated devices have a separate file."""
    suffix = ".simulated-calibration.json" if simulated else ".calibration.json"
    return bench_file.with_suffix(suffix)


def parse_calibration(text: str, origin: str) -> Calibration:
    """Parse a calibration from JSON. `origin` names its source in error messages."""
    try:
        return Calibration.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "the file"
        raise InputError(f"{origin}: {key}: {first['msg']}; restore it or recalibrate") from None


def load_calibration(path: Path, *, simulated: bool) -> Calibration:
    """Return the saved calibration, or an empty one if the file does not exist."""
    if not path.exists():
        return Calibration(simulated=simulated)
    calibration = parse_calibration(read_text(path, 1_000_000), str(path))
    if calibration.simulated != simulated:
        kind = "simulated" if calibration.simulated else "real"
        raise InputError(f"{path}: this calibration was made with {kind} devices")
    return calibration


def save_calibration(path: Path, calibration: Calibration) -> None:
    """Replace the calibration file atomically."""
    write_atomically(path, f"{calibration.model_dump_json(indent=2)}\n".encode())
