"""Adds each kind of sensor to a task. Ranges and units are always set, never left to NI."""

import math
from dataclasses import dataclass
from typing import Any

from nidaqmx import constants as ni

from bench_config.schema.channels import (
    Accelerometer,
    RootGauge,
    Tachometer,
    Thermometer,
    TorqueSensor,
)
from daq.drivers.ni.access import NiAccess
from daq.drivers.ni.iepe import STANDARD_GRAVITY

AnalogueSensor = RootGauge | TorqueSensor | Tachometer | Accelerometer | Thermometer
_BRIDGES = {
    "quarter_1": ni.StrainGageBridgeType.QUARTER_BRIDGE_I,
    "quarter_2": ni.StrainGageBridgeType.QUARTER_BRIDGE_II,
    "half_1": ni.StrainGageBridgeType.HALF_BRIDGE_I,
    "half_2": ni.StrainGageBridgeType.HALF_BRIDGE_II,
    "full_1": ni.StrainGageBridgeType.FULL_BRIDGE_I,
    "full_2": ni.StrainGageBridgeType.FULL_BRIDGE_II,
    "full_3": ni.StrainGageBridgeType.FULL_BRIDGE_III,
}
_MIN_OIL_C = -40.0
_DEFAULT_VOLTS = (-10.0, 10.0)
_USABLE = 0.999  # fraction of a range that is used, so that rounding cannot exceed it
_BRIDGE_FRACTION = 0.8  # of a bridge module's range; the rest is for offset and shunt gain


@dataclass(frozen=True)
class AnalogueInput:
    """An NI channel. reading · `factor` + `offset` is the value in the sensor's unit."""

    handle: Any
    factor: float = 1.0
    offset: float = 0.0

    def limits(self) -> list[float]:
        """Return the min and max value that the module can measure."""
        rails = (self.handle.ai_min, self.handle.ai_max)
        return sorted(_USABLE * rail * self.factor + self.offset for rail in rails)


def add_analogue(
    task: Any, access: NiAccess, sensor: AnalogueSensor, poisson_ratio: float
) -> AnalogueInput:
    """Add a sensor. Its range is limited to the module's, because NI-DAQmx refuses a wider one.

    `poisson_ratio` is that of the gear material. Bridges with a transverse gauge need it.
    """
    channels, module = task.ai_channels, sensor.input.partition("/")[0]
    if sensor.scale is not None or isinstance(sensor, Tachometer):
        volts = access.input_range(module, "ai_voltage_rngs") or _DEFAULT_VOLTS
        return AnalogueInput(_voltage(channels, sensor, volts), sensor.scale or 1.0, sensor.offset)
    if isinstance(sensor, RootGauge):
        _, ratio = access.input_range(module, "ai_bridge_rngs") or (0, math.inf)
        return AnalogueInput(_strain(channels, sensor, poisson_ratio, ratio), 1e6, sensor.offset)
    if isinstance(sensor, TorqueSensor):
        return AnalogueInput(_torque(channels, sensor), 1.0, sensor.offset)
    if isinstance(sensor, Accelerometer):
        _, max_v = access.input_range(module, "ai_voltage_rngs") or _DEFAULT_VOLTS
        handle = _acceleration(channels, sensor, max_v)
        return AnalogueInput(handle, STANDARD_GRAVITY, sensor.offset)
    handle = channels.add_ai_thrmcpl_chan(
        sensor.input,
        min_val=_MIN_OIL_C,
        max_val=sensor.span,
        units=ni.TemperatureUnits.DEG_C,
        thermocouple_type=ni.ThermocoupleType[sensor.thermocouple],
        cjc_source=ni.CJCSource.BUILT_IN,
    )
    return AnalogueInput(handle, 1.0, sensor.offset)


def _voltage(channels: Any, sensor: AnalogueSensor, volts: tuple[float, float]) -> Any:
    wanted = sorted((sign * sensor.span - sensor.offset) / (sensor.scale or 1) for sign in (-1, 1))
    return channels.add_ai_voltage_chan(
        sensor.input,
        terminal_config=ni.TerminalConfiguration.DEFAULT,
        min_val=max(wanted[0], volts[0]),
        max_val=min(wanted[1], volts[1]),
        units=ni.VoltageUnits.VOLTS,
    )


def _strain(channels: Any, gauge: RootGauge, poisson_ratio: float, max_ratio: float) -> Any:
    # Each active arm adds at most gauge factor · strain / 4 to the bridge output.
    arms = {"quarter": 1, "half": 2, "full": 4}[gauge.bridge.partition("_")[0]]
    module_limit = _BRIDGE_FRACTION * max_ratio * 4 / (arms * gauge.gauge_factor)
    max_strain = min(gauge.range_um_m / 1e6, module_limit)
    return channels.add_ai_strain_gage_chan(
        gauge.input,
        min_val=-max_strain,
        max_val=max_strain,
        units=ni.StrainUnits.STRAIN,
        strain_config=_BRIDGES[gauge.bridge],
        voltage_excit_source=ni.ExcitationSource.INTERNAL,
        voltage_excit_val=gauge.excitation_v,
        gage_factor=gauge.gauge_factor,
        initial_bridge_voltage=0.0,
        nominal_gage_resistance=gauge.resistance_ohm,
        poisson_ratio=poisson_ratio,
        lead_wire_resistance=gauge.lead_resistance_ohm,
    )


def _torque(channels: Any, sensor: TorqueSensor) -> Any:
    return channels.add_ai_torque_bridge_two_point_lin_chan(
        sensor.input,
        min_val=-sensor.range_nm,
        max_val=sensor.range_nm,
        units=ni.TorqueUnits.NEWTON_METERS,
        bridge_config=ni.BridgeConfiguration.FULL_BRIDGE,
        voltage_excit_source=ni.ExcitationSource.INTERNAL,
        voltage_excit_val=sensor.excitation_v,
        nominal_bridge_resistance=sensor.resistance_ohm,
        first_electrical_val=0.0,
        second_electrical_val=sensor.sensitivity_mv_v,
        electrical_units=ni.BridgeElectricalUnits.MILLIVOLTS_PER_VOLT,
        first_physical_val=0.0,
        second_physical_val=sensor.range_nm,
        physical_units=ni.BridgePhysicalUnits.NEWTON_METERS,
    )


def _acceleration(channels: Any, sensor: Accelerometer, max_v: float) -> Any:
    module_limit_g = _USABLE * max_v * 1000 / (sensor.sensitivity_mv_g or 1)
    max_g = min(sensor.range_m_s2 / STANDARD_GRAVITY, module_limit_g)
    return channels.add_ai_accel_chan(
        sensor.input,
        terminal_config=ni.TerminalConfiguration.DEFAULT,
        min_val=-max_g,
        max_val=max_g,
        units=ni.AccelUnits.G,
        sensitivity=sensor.sensitivity_mv_g,
        sensitivity_units=ni.AccelSensitivityUnits.MILLIVOLTS_PER_G,
        current_excit_source=ni.ExcitationSource.INTERNAL,
        current_excit_val=sensor.current_ma / 1000,
    )


def filter_delay_samples(product: str, rate_hz: float) -> float | None:
    """Return the filter delay of a module's ADC, or None for an unknown module.

    The value for the NI 9237 is from NI. The values for other delta-sigma modules are unconfirmed.
    """
    known = {
        ("9237",): 40 + 5 / 512 + 4.5e-6 * rate_hz,
        ("9235", "9236"): 38.2 + 11e-6 * rate_hz,
        ("9234",): 40 + 5 / 512 + 2.6e-6 * rate_hz,
        ("9201", "9205", "9215", "9220", "9222", "9210", "9211", "9212", "9213"): 0.0,
    }
    return next((d for models, d in known.items() if any(m in product for m in models)), None)
