"""Adding each kind of sensor to a task. NI's default ranges and units are never relied on."""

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
_LEAST_OIL_C = -40.0
_USUAL_VOLTS = (-10.0, 10.0)
_INSIDE = 0.999  # of a range, so that rounding cannot pass its end
_BRIDGE_SHARE = 0.8  # of a bridge module's range; the rest is for the zero and the shunt's gain


@dataclass(frozen=True)
class AnalogueInput:
    """An NI channel; its readings times `factor` plus `offset` are in the sensor's unit."""

    handle: Any
    factor: float = 1.0
    offset: float = 0.0

    def ends(self) -> list[float]:
        """The least and the largest value that the module can measure."""
        rails = (self.handle.ai_min, self.handle.ai_max)
        return sorted(_INSIDE * rail * self.factor + self.offset for rail in rails)


def add_analogue(
    task: Any, access: NiAccess, sensor: AnalogueSensor, poisson_ratio: float
) -> AnalogueInput:
    """`poisson_ratio` is that of the gear, for the bridges with a gauge across the strain.

    NI-DAQmx refuses a range beyond the module's, so no more than that is asked for.
    """
    add, module = task.ai_channels, sensor.input.partition("/")[0]
    if sensor.scale is not None or isinstance(sensor, Tachometer):
        volts = access.input_range(module, "ai_voltage_rngs") or _USUAL_VOLTS
        return AnalogueInput(_voltage(add, sensor, volts), sensor.scale or 1.0, sensor.offset)
    if isinstance(sensor, RootGauge):
        _, ratio = access.input_range(module, "ai_bridge_rngs") or (0, math.inf)
        return AnalogueInput(_strain(add, sensor, poisson_ratio, ratio), 1e6, sensor.offset)
    if isinstance(sensor, TorqueSensor):
        return AnalogueInput(_torque(add, sensor), 1.0, sensor.offset)
    if isinstance(sensor, Accelerometer):
        _, most_v = access.input_range(module, "ai_voltage_rngs") or _USUAL_VOLTS
        return AnalogueInput(_acceleration(add, sensor, most_v), STANDARD_GRAVITY, sensor.offset)
    handle = add.add_ai_thrmcpl_chan(
        sensor.input,
        min_val=_LEAST_OIL_C,
        max_val=sensor.span,
        units=ni.TemperatureUnits.DEG_C,
        thermocouple_type=ni.ThermocoupleType[sensor.thermocouple],
        cjc_source=ni.CJCSource.BUILT_IN,
    )
    return AnalogueInput(handle, 1.0, sensor.offset)


def _voltage(add: Any, sensor: AnalogueSensor, volts: tuple[float, float]) -> Any:
    wanted = sorted((sign * sensor.span - sensor.offset) / (sensor.scale or 1) for sign in (-1, 1))
    return add.add_ai_voltage_chan(
        sensor.input,
        terminal_config=ni.TerminalConfiguration.DEFAULT,
        min_val=max(wanted[0], volts[0]),
        max_val=min(wanted[1], volts[1]),
        units=ni.VoltageUnits.VOLTS,
    )


def _strain(add: Any, gauge: RootGauge, poisson_ratio: float, most_ratio: float) -> Any:
    # No bridge gives more than a quarter of gauge factor times strain for each active arm.
    arms = {"quarter": 1, "half": 2, "full": 4}[gauge.bridge.partition("_")[0]]
    most = min(gauge.range_um_m / 1e6, _BRIDGE_SHARE * most_ratio * 4 / (arms * gauge.gauge_factor))
    return add.add_ai_strain_gage_chan(
        gauge.input,
        min_val=-most,
        max_val=most,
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


def _torque(add: Any, sensor: TorqueSensor) -> Any:
    return add.add_ai_torque_bridge_two_point_lin_chan(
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


def _acceleration(add: Any, sensor: Accelerometer, most_v: float) -> Any:
    fitting_g = _INSIDE * most_v * 1000 / (sensor.sensitivity_mv_g or 1)
    most_g = min(sensor.range_m_s2 / STANDARD_GRAVITY, fitting_g)
    return add.add_ai_accel_chan(
        sensor.input,
        terminal_config=ni.TerminalConfiguration.DEFAULT,
        min_val=-most_g,
        max_val=most_g,
        units=ni.AccelUnits.G,
        sensitivity=sensor.sensitivity_mv_g,
        sensitivity_units=ni.AccelSensitivityUnits.MILLIVOLTS_PER_G,
        current_excit_source=ni.ExcitationSource.INTERNAL,
        current_excit_val=sensor.current_ma / 1000,
    )


def filter_delay_samples(product: str, rate_hz: float) -> float | None:
    """How late a module's converter delivers; None for an unknown module.

    The figure of the NI 9237 is NI's. Those of the other delta-sigma modules are unconfirmed.
    """
    known = {
        ("9237",): 40 + 5 / 512 + 4.5e-6 * rate_hz,
        ("9235", "9236"): 38.2 + 11e-6 * rate_hz,
        ("9234",): 40 + 5 / 512 + 2.6e-6 * rate_hz,
        ("9201", "9205", "9215", "9220", "9222", "9210", "9211", "9212", "9213"): 0.0,
    }
    return next((d for models, d in known.items() if any(m in product for m in models)), None)
