"""A gRPC server on the loopback interface that imitates NI's server for the `nidaqmx` package.

It uses that package's private stubs. It tests the Python layer, not NI's DLL.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc
import numpy as np
from nidaqmx import constants as ni
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx.utils import unflatten_channel_string

from bench_config.common.arrays import Floats
from bench_config.schema.channels import Bridge, IndexPhase
from simulators.devices.bridges import circuit_ratio, scaled_strain
from simulators.devices.ni_counter import SimulatedCounter, default_pins
from simulators.devices.ni_modules import STANDARD_GRAVITY, NiError
from simulators.devices.ni_state import Task, VirtualChannel
from simulators.devices.ni_tasks import SimulatedChassis

Fields = dict[str, Any]
_SERVICE = messages.DESCRIPTOR.services_by_name["NiDAQmx"]
_TIMED_OUT, _NO_SUCH_PROPERTY = -200284, -200452
_TASK_NAME, _INITIAL_RATIO, _GAIN_ADJUST, _AI_MAX, _AI_MIN = 0x1276, 0x2F86, 0x193F, 0x17DD, 0x17DE
_ZEROS = {0x17ED: "voltage", _INITIAL_RATIO: "ratio"}
_PINS = {0x219D: "a", 0x219E: "b", 0x219F: "z"}
_DO_LINES, _RANGES = 0x2322, {0x2990: "voltage", 0x2FD0: "strain"}
_PHASES: dict[str, IndexPhase] = {
    "AHIGH_BHIGH": "a_high_b_high",
    "AHIGH_BLOW": "a_high_b_low",
    "ALOW_BHIGH": "a_low_b_high",
    "ALOW_BLOW": "a_low_b_low",
}
_BRIDGES: dict[str, Bridge] = {
    "QUARTER_BRIDGE_I": "quarter_1",
    "QUARTER_BRIDGE_II": "quarter_2",
    "HALF_BRIDGE_I": "half_1",
    "HALF_BRIDGE_II": "half_2",
    "FULL_BRIDGE_I": "full_1",
    "FULL_BRIDGE_II": "full_2",
    "FULL_BRIDGE_III": "full_3",
}
_NM = {"NEWTON_METERS": 1.0, "INCH_POUNDS": 0.112984829, "FOOT_POUNDS": 1.355817948}


class NiServer:
    """Serves one chassis at `address`."""

    def __init__(self, chassis: SimulatedChassis) -> None:
        self.chassis = chassis
        handlers = {
            name: grpc.unary_unary_rpc_method_handler(
                partial(_answer, call, getattr(messages, f"{name}Response")),
                getattr(messages, f"{name}Request").FromString,
                lambda response: response.SerializeToString(),
            )
            for name, call in self._calls().items()
        }
        self._threads = ThreadPoolExecutor(4)
        self._server = grpc.server(
            self._threads,
            [grpc.method_handlers_generic_handler(_SERVICE.full_name, handlers)],
            options=[("grpc.max_send_message_length", -1)],
        )
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def close(self) -> None:
        """Stop serving."""
        self._server.stop(0).wait()
        self._threads.shutdown()

    def _calls(self) -> dict[str, Callable[[Any], Fields | None]]:
        """Return the remote calls. Each takes a request and returns the fields of its response."""
        chassis, task = self.chassis, self._task
        return {
            "GetSystemInfoAttributeUInt32": lambda r: {
                "value": 24 if r.attribute_raw == 0x1272 else 0
            },
            "GetSystemInfoAttributeString": lambda r: {"value": ", ".join(chassis.modules)},
            "GetDeviceAttributeString": self._device_attribute,
            "GetDeviceAttributeDoubleArray": self._input_ranges,
            "GetErrorString": lambda r: {"error_string": f"Simulated error {r.error_code}"},
            "CreateTask": lambda r: _new_session(chassis.create(r.session_name)),
            "CreateWatchdogTimerTaskEx": lambda r: _new_session(
                chassis.create_watchdog(r.session_name, r.device_name, r.timeout)
            ),
            "CfgWatchdogDOExpirStates": self._set_expiration_states,
            "ControlWatchdogTask": lambda r: chassis.feed_watchdog(task(r)),
            "GetTaskAttributeString": self._task_attribute,
            "CreateAIStrainGageChan": self._add_strain,
            "CreateAITorqueBridgeTwoPointLinChan": self._add_torque,
            "CreateAIAccelChan": self._add_acceleration,
            "CreateAIVoltageChan": partial(self._add_plain, "voltage", ni.VoltageUnits.VOLTS),
            "CreateAIThrmcplChan": partial(
                self._add_plain, "thermocouple", ni.TemperatureUnits.DEG_C
            ),
            "CreateCIAngEncoderChan": self._add_encoder,
            "CreateDOChan": lambda r: self._add(r, r.lines, "digital", lambda raw: raw),
            "CfgSampClkTiming": lambda r: chassis.set_timing(
                task(r), r.rate, r.source, r.samps_per_chan
            ),
            "GetTimingAttributeDouble": lambda r: {"value": task(r).rate_hz},
            "GetTimingAttributeString": lambda r: {"value": chassis.sample_clock(task(r))},
            "SetBufferAttributeUInt32": lambda r: setattr(task(r), "buffer", r.value),
            "GetReadAttributeUInt32": lambda r: {"value": chassis.available(task(r))},
            "GetChanAttributeDouble": self._channel_attribute,
            "SetChanAttributeDouble": self._set_channel_attribute,
            "ResetChanAttribute": self._reset_channel_attribute,
            "GetChanAttributeString": lambda r: {"value": self._pins(r)[_PINS[r.attribute_raw]]},
            "SetChanAttributeString": self._set_pin,
            "GetChanAttributeInt32": lambda r: {"value_raw": ni.ChannelType.DIGITAL_OUTPUT.value},
            "TaskControl": lambda r: chassis.reserve(task(r)),
            "StartTask": lambda r: chassis.start(task(r)),
            "StopTask": lambda r: chassis.stop(task(r)),
            "ClearTask": lambda r: chassis.clear(task(r)),
            "ReadAnalogF64": self._read,
            "ReadCounterF64Ex": self._read,
            "WriteDigitalLines": self._write,
            "PerformBridgeOffsetNullingCalEx": lambda r: chassis.null(self._idle_channel(r)),
            "PerformStrainShuntCalEx": lambda r: chassis.shunt(
                self._idle_channel(r), r.shunt_resistor_value
            ),
        }

    def _task(self, request: Any) -> Task:
        return self.chassis.task(request.task.name)

    def _channel(self, request: Any) -> VirtualChannel:
        for channel in self._task(request).channels:
            if channel.physical == request.channel:
                return channel
        raise NiError(-200486, f"The channel {request.channel} is not in the task.")

    def _idle_channel(self, request: Any) -> VirtualChannel:
        if self._task(request).armed:
            raise NiError(-200557, "This cannot be done while the task is running.")
        return self._channel(request)

    def _device_attribute(self, request: Any) -> Fields:
        name, module = request.device_name, self.chassis.module(request.device_name)
        if request.attribute_raw != _DO_LINES:
            return {"value": module.product}
        lines = range(module.inputs if "digital" in module.measures else 0)
        return {"value": ", ".join(f"{name}/port0/line{number}" for number in lines)}

    def _input_ranges(self, request: Any) -> Fields:
        module = self.chassis.module(request.device_name)
        supported = _RANGES[request.attribute_raw] in module.measures
        return {"value": [-module.rail, module.rail] if supported else []}

    def _set_expiration_states(self, request: Any) -> None:
        lines = unflatten_channel_string(request.channel_names)
        for line, state in zip(lines, request.expir_state_array, strict=True):
            self.chassis.module_of(line, "digital")
            self._task(request).expiration_states[line] = ni.Level(state).name

    def _pins(self, request: Any) -> dict[str, str]:
        if not (counter := self._channel(request).counter):
            raise NiError(_NO_SUCH_PROPERTY, "The property is not supported.")
        return counter.pins

    def _set_pin(self, request: Any) -> None:
        module = self._idle_channel(request).module
        terminals = {
            f"/{name}/PFI{number}"
            for name, installed in self.chassis.modules.items()
            for number in range(module.inputs if installed is module else 0)
        }
        if request.value not in terminals:
            raise NiError(-89120, f"The terminal {request.value} could not be found.")
        self._pins(request)[_PINS[request.attribute_raw]] = request.value

    def _task_attribute(self, request: Any) -> Fields:
        task = self._task(request)
        channels = ", ".join(channel.physical for channel in task.channels)
        return {"value": task.name if request.attribute_raw == _TASK_NAME else channels}

    def _channel_attribute(self, request: Any) -> Fields:
        channel = self._channel(request)
        values = {_INITIAL_RATIO: channel.initial_ratio, _GAIN_ADJUST: channel.gain_adjust}
        values |= {_AI_MIN: channel.limits[0], _AI_MAX: channel.limits[1]}
        if request.attribute_raw not in values:
            raise NiError(_NO_SUCH_PROPERTY, "The property is not supported.")
        return {"value": values[request.attribute_raw]}

    def _set_channel_attribute(self, request: Any) -> None:
        channel = self._idle_channel(request)
        if request.attribute_raw == _INITIAL_RATIO:
            channel.zeros_set["ratio"] = request.value
        elif request.attribute_raw == _GAIN_ADJUST:
            channel.gain_adjust = request.value
        else:
            raise NiError(_NO_SUCH_PROPERTY, "The property is not supported.")

    def _reset_channel_attribute(self, request: Any) -> None:
        if request.attribute_raw not in _ZEROS:
            raise NiError(_NO_SUCH_PROPERTY, "The property is not supported.")
        self._idle_channel(request).zeros_set.pop(_ZEROS[request.attribute_raw], None)

    def _add(
        self,
        request: Any,
        physical: str,
        measures: str,
        scale: Callable[[Floats], Floats],
        **settings: Any,
    ) -> None:
        module = self.chassis.module_of(physical, measures)
        limits = (getattr(request, "min_val", 0), getattr(request, "max_val", 0))
        channel = VirtualChannel(physical, measures, module, scale, **settings)
        channel.excitation_v = getattr(request, "voltage_excit_val", 0.0)
        self.chassis.add(self._task(request), channel, *limits)

    def _add_strain(self, r: Any) -> None:
        bridge = _BRIDGES[ni.StrainGageBridgeType(r.strain_config_raw).name]
        gauge = (r.gage_factor, r.poisson_ratio)
        leads = r.lead_wire_resistance / r.nominal_gage_resistance

        def scale(ratio: Floats) -> Floats:
            return scaled_strain(bridge, ratio, *gauge, leads)

        def shunt_reading(shunt: float) -> float:
            ratio = circuit_ratio(bridge, np.array(0.0), *gauge, 0, shunt)
            return float(scaled_strain(bridge, ratio, *gauge, 0))

        settings = {"nominal_ohm": r.nominal_gage_resistance, "shunt_reading": shunt_reading}
        zeros = {"voltage": r.initial_bridge_voltage / r.voltage_excit_val}
        self._add(r, r.physical_channel, "strain", scale, zeros_set=zeros, **settings)

    def _add_torque(self, r: Any) -> None:
        in_mv = r.electrical_units_raw == ni.BridgeElectricalUnits.MILLIVOLTS_PER_VOLT.value
        physical_span = r.second_physical_val - r.first_physical_val
        slope = physical_span / (r.second_electrical_val - r.first_electrical_val)
        physical_unit_nm = _NM[ni.BridgePhysicalUnits(r.physical_units_raw).name]
        unit = physical_unit_nm / _NM[ni.TorqueUnits(r.units_raw).name]

        def scale(ratio: Floats) -> Floats:
            electrical = ratio * (1000 if in_mv else 1) - r.first_electrical_val
            torque: Floats = (r.first_physical_val + slope * electrical) * unit
            return torque

        self._add(r, r.physical_channel, "torque", scale)

    def _add_acceleration(self, r: Any) -> None:
        in_mv = r.sensitivity_units_raw == ni.AccelSensitivityUnits.MILLIVOLTS_PER_G.value
        per_volt = (1 if r.units_raw == ni.AccelUnits.G.value else STANDARD_GRAVITY) / r.sensitivity
        prefix = 1000 if in_mv else 1
        self._add(r, r.physical_channel, "accel", lambda volts: volts * per_volt * prefix)

    def _add_plain(self, measures: str, unit: Any, r: Any) -> None:
        if r.units_raw != unit.value:
            raise NiError(-200077, f"The simulator supports only the unit {unit.name}.")
        self._add(r, r.physical_channel, measures, lambda raw: raw)

    def _add_encoder(self, r: Any) -> None:
        per_line = {"X_1": 1, "X_2": 2, "X_4": 4}[ni.EncoderType(r.decoding_type_raw).name]
        phase = _PHASES[ni.EncoderZIndexPhase(r.zidx_phase_raw).name] if r.zidx_enable else None
        if not (pins := default_pins(r.counter)):
            raise NiError(-200170, f"Physical channel {r.counter} does not exist on this device.")
        encoder = self.chassis.encoder_on(r.counter)
        counts_per_revolution = r.pulses_per_rev * per_line
        counter = SimulatedCounter(encoder, pins, phase, per_line, self.chassis.first_count)
        self._add(r, r.counter, "angle", lambda n: n * 360 / counts_per_revolution, counter=counter)

    def _read(self, request: Any) -> Fields:
        """Reply as NI's server does: with a full-size array, and a status for a timeout."""
        rows = self.chassis.read(self._task(request), request.num_samps_per_chan, request.timeout)
        flat = np.zeros(request.array_size_in_samps)
        flat[: rows.size] = rows.ravel()
        status = _TIMED_OUT if rows.shape[1] < request.num_samps_per_chan else 0
        return {"status": status, "read_array": flat.tolist(), "samps_per_chan_read": rows.shape[1]}

    def _write(self, request: Any) -> Fields:
        self.chassis.write_line(self._task(request), bool(request.write_array[0]))
        return {"samps_per_chan_written": 1}


def _new_session(task: Task) -> Fields:
    return {"task": {"name": task.name}, "new_session_initialized": True}


def _answer(call: Callable[[Any], Fields | None], response: Any, request: Any, context: Any) -> Any:
    try:
        return response(**call(request) or {})
    except NiError as error:
        trailer = [("ni-error", str(error.code))]
        if error.samples_read is not None:
            trailer.append(("ni-samps-per-chan-read", str(error.samples_read)))
        context.set_trailing_metadata(trailer)
        return context.abort(grpc.StatusCode.UNKNOWN, str(error))
