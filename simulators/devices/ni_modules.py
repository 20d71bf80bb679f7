"""The C Series modules of a simulated chassis, and the sensors wired to them."""

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import (
    Accelerometer,
    Encoder,
    RootGauge,
    Sensor,
    Thermometer,
    TorqueSensor,
)
from bench_config.schema.devices import NiDevice
from bench_config.schema.simulation import GaugeFault
from simulators.devices.bridges import circuit_ratio

STANDARD_GRAVITY = 9.80665
AC_COUPLING_S = 1 / (2 * math.pi * 0.5)  # the time constant of a high-pass filter at 0.5 Hz


class NiError(Exception):
    """An error of NI-DAQmx."""

    def __init__(self, code: int, text: str, samples_read: int | None = None) -> None:
        super().__init__(text)
        self.code, self.samples_read = code, samples_read


@dataclass(frozen=True)
class Module:
    """A module type. `rail` is its range limit in V/V, V or °C. No timebase means any rate."""

    product: str
    measures: Set[str]
    inputs: int
    rail: float = 0.0
    bits: int = 24
    timebase_hz: float = 0.0
    delay_samples: float = 0.0
    delay_s: float = 0.0


_ADC_DELAY = 40 + 5 / 512  # samples
BRIDGE = Module("NI 9237", {"strain", "torque"}, 4, 0.025, 24, 12.8e6, _ADC_DELAY, 4.5e-6)
IEPE = Module("NI 9234", {"accel", "voltage"}, 4, 5.0, 24, 13.1072e6, _ADC_DELAY, 2.6e-6)
VOLTAGE = Module("NI 9220", {"voltage"}, 16, 10.0, 16)
THERMOCOUPLE = Module("NI 9211", {"thermocouple"}, 4, 1372.0)
DIGITAL = Module("NI 9401", {"angle", "digital"}, 8)


def required_modules(bench: Bench, device_name: str, device: NiDevice) -> dict[str, Module]:
    """Return the modules that the bench file's wiring needs, by name."""
    modules: dict[str, Module] = {}
    for sensor in bench.channels.values():
        name = sensor.input.partition("/")[0]
        # An IEPE module measures volts too.
        if sensor.device == device_name and modules.get(name, VOLTAGE) is VOLTAGE:
            modules[name] = _module_for(sensor)
    for line in filter(None, (device.stop_line, device.heartbeat_line)):
        modules.setdefault(line.partition("/")[0], DIGITAL)
    return modules


def _module_for(sensor: Sensor) -> Module:
    if isinstance(sensor, Encoder):
        return DIGITAL
    if sensor.scale is not None:
        return VOLTAGE
    return {Accelerometer: IEPE, Thermometer: THERMOCOUPLE}.get(type(sensor), BRIDGE)


def coerced_rate(modules: Iterable[Module], rate_hz: float) -> float:
    """Round a sample rate up to one that the fastest timebase in the task can generate."""
    highest = max(module.timebase_hz for module in modules) / 256
    if rate_hz > (highest or 100e3) * (1 + 1e-9):
        raise NiError(-200077, f"The sample rate can be at most {highest or 100e3:g}.")
    return highest / min(max(math.floor(highest / rate_hz + 1e-9), 1), 31) if highest else rate_hz


def sensor_output(bench: Bench, name: str, true_values: Floats, shunt: float = 0.0) -> Floats:
    """Return a sensor's output in V/V, V or °C. For `shunt`, see `circuit_ratio`."""
    sensor = bench.channels[name]
    fault = bench.simulation.gauges.get(name, GaugeFault())
    if fault.wiring != "sound":
        return np.full(len(true_values), math.inf if fault.wiring == "open" else 0.0)
    if isinstance(sensor, Encoder):
        return true_values
    values = true_values + fault.offset_um_m - sensor.offset
    if sensor.scale is not None:
        return values / sensor.scale
    if isinstance(sensor, RootGauge):
        leads = (sensor.lead_resistance_ohm + fault.extra_lead_ohm) / sensor.resistance_ohm
        poisson = bench.material(sensor.gear).poisson_ratio
        strain = values / 1e6
        return circuit_ratio(sensor.bridge, strain, sensor.gauge_factor, poisson, leads, shunt)
    if isinstance(sensor, TorqueSensor):
        return values / sensor.range_nm * (sensor.sensitivity_mv_v or 0) / 1000
    if isinstance(sensor, Accelerometer):
        return values / STANDARD_GRAVITY * (sensor.sensitivity_mv_g or 0) / 1000
    return values


def digitise(module: Module, output: Floats) -> Floats:
    """Clip a signal to the module's range, and round it to the module's resolution."""
    step = module.rail / 2 ** (module.bits - 1)
    digitised: Floats = np.rint(np.clip(output, -module.rail, module.rail) / step) * step
    return digitised
