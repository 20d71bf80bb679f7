"""Configures the NI inputs: tasks, channels, sample rates and calibration."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from nidaqmx import constants as ni
from nidaqmx.stream_readers import AnalogMultiChannelReader

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, Sensor
from bench_config.schema.devices import NiDevice
from daq.blocks import Channel, storage_step
from daq.drivers.ni import inputs
from daq.drivers.ni.access import NiAccess, close_quietly
from daq.drivers.ni.counter import EncoderCounter
from daq.drivers.timebase import ChannelDecimator

_RANGE_KEYS = {"range_um_m", "range_nm", "range_m_s2", "range_rpm"}


class NiTasks:
    """One analogue task at the highest requested rate, and an encoder task on the same clock."""

    def __init__(
        self, bench: Bench, device: NiDevice, sensors: Mapping[str, Sensor], access: NiAccess
    ) -> None:
        self._access, self._sensors, self._device = access, sensors, device
        self.warnings: list[str] = []
        self.analogue: dict[str, inputs.AnalogueInput] = {}
        self._counter: EncoderCounter | None = None
        self.modules = access.modules()
        with ExitStack() as stack:
            self._configure(bench, stack)
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        """Clear the tasks."""
        self._cleanup.close()

    def reserve(self) -> None:
        """Reserve the modules. An NI 9401 accepts no new task while one of its tasks runs."""
        with self._access.explained("NI-DAQmx"):
            for task in self._tasks:
                task.control(ni.TaskMode.TASK_RESERVE)

    @property
    def index_found(self) -> bool:
        """Whether the encoder has had an index pulse since the tasks last started."""
        return bool(self._counter and self._counter.index.found)

    def index_advice(self) -> str:
        """Return advice for a missing index pulse."""
        with self._access.explained("NI-DAQmx"):
            return self._counter.index_advice() if self._counter else ""

    def stop(self) -> None:
        """Stop the tasks, and keep their configuration."""
        with self._access.explained("NI-DAQmx"):
            for task in self._tasks:
                task.stop()

    def null(self, name: str) -> float:
        """Use a bridge's present output ratio as its zero, and return that ratio."""
        with self._access.explained(f"channels.{name}"):
            del self.analogue[name].handle.ai_bridge_initial_ratio  # see `restore`
            self._task.perform_bridge_offset_nulling_cal(channel=self._sensors[name].input)
            return float(self.analogue[name].handle.ai_bridge_initial_ratio)

    def shunt(self, name: str, shunt_ohm: float) -> float:
        """Run a gauge's shunt calibration, and return the gain correction."""
        with self._access.explained(f"channels.{name}"):
            self._task.perform_strain_shunt_cal(
                channel=self._sensors[name].input,
                shunt_resistor_value=shunt_ohm,
                shunt_resistor_location=ni.ShuntElementLocation.R3,
            )
            return float(self.analogue[name].handle.ai_bridge_shunt_cal_gain_adjust)

    def restore(self, name: str, ratio: float | None, gain: float | None) -> None:
        """Apply the results of an earlier offset nulling and shunt calibration."""
        with self._access.explained(f"channels.{name}"):
            if ratio is not None:
                # NI-DAQmx refuses a ratio that conflicts with a voltage that has been set.
                del self.analogue[name].handle.ai_bridge_initial_voltage
                self.analogue[name].handle.ai_bridge_initial_ratio = ratio
            if gain is not None:
                self.analogue[name].handle.ai_bridge_shunt_cal_gain_adjust = gain

    def channels(self) -> dict[str, Channel]:
        """Return the channels with the actual rates and ranges of the modules."""
        channels = {}
        for name, sensor in self._sensors.items():
            rate, limits = self._rate_hz / self._decimation(sensor), [-math.inf, math.inf]
            if analogue_input := self.analogue.get(name):
                with self._access.explained(f"channels.{name}"):
                    limits = analogue_input.limits()
            channels[name] = Channel(name, sensor.unit, rate, storage_step(sensor), *limits)
        return channels

    def _configure(self, bench: Bench, stack: ExitStack) -> None:
        analogue = {n: s for n, s in self._sensors.items() if not isinstance(s, Encoder)}
        if not analogue:
            raise InputError(f"{bench.origin}: an NI encoder needs an analogue input for its clock")
        self._task = self._new_task(stack)
        self._tasks = [self._task]
        for name, sensor in analogue.items():
            gear = sensor.gear if isinstance(sensor, RootGauge) else "pinion"
            with self._access.explained(f"channels.{name} on {sensor.input}"):
                poisson = bench.material(gear).poisson_ratio
                self.analogue[name] = inputs.add_analogue(self._task, self._access, sensor, poisson)
        requested_hz = max(sensor.sample_rate_hz for sensor in self._sensors.values())
        # NI-DAQmx checks ranges and excitation only now, when a setting is first read back.
        with self._access.explained(f"the analogue inputs at {requested_hz:g} samples/s"):
            self._set_timing(self._task, requested_hz, "")
            self._rate_hz = float(self._task.timing.samp_clk_rate)
            self._size_buffer(self._task)
            self._reader = AnalogMultiChannelReader(self._task.in_stream)
            self._reader.verify_array_shape = False
            self.warnings += self._range_warnings()
        self._decimators = {
            name: ChannelDecimator(self._delay(sensor), self._decimation(sensor))
            for name, sensor in analogue.items()
        }
        for name, encoder in self._sensors.items():
            if isinstance(encoder, Encoder):
                self._configure_encoder(name, encoder, stack)

    def _configure_encoder(self, name: str, encoder: Encoder, stack: ExitStack) -> None:
        self.reserve()  # only this selects the timing engine, and with it the clock terminal
        task, decimation = self._new_task(stack), self._decimation(encoder)
        with self._access.explained(f"channels.{name} on {encoder.input}"):
            self._counter = EncoderCounter(name, encoder, task, decimation)
            self._set_timing(task, self._rate_hz, self._task.timing.samp_clk_term)
            self._size_buffer(task)
        self._tasks.insert(0, task)  # it must be started before the first clock edge
        self._decimators[name] = ChannelDecimator(0, decimation, pick=True)

    def _range_warnings(self) -> Iterator[str]:
        for name, analogue_input in self.analogue.items():
            sensor, limit = self._sensors[name], max(map(abs, analogue_input.limits()))
            if limit < 0.9 * sensor.span and (keys := _RANGE_KEYS & sensor.model_fields_set):
                yield (
                    f"{name} is clipped at {limit:.0f} {sensor.unit}, the range limit of "
                    f"{sensor.input}, although its {keys.pop()} is {sensor.span:g}"
                )

    def _new_task(self, stack: ExitStack) -> Any:
        with self._access.explained("NI-DAQmx"):
            task = self._access.task()
        stack.callback(close_quietly, task)
        return task

    def _set_timing(self, task: Any, rate_hz: float, source: str) -> None:
        mode, size = ni.AcquisitionType.CONTINUOUS, math.ceil(rate_hz * self._device.buffer_s)
        task.timing.cfg_samp_clk_timing(rate_hz, source, ni.Edge.RISING, mode, max(size, 2))

    def _size_buffer(self, task: Any) -> None:
        task.in_stream.input_buf_size = max(math.ceil(self._rate_hz * self._device.buffer_s), 100)

    def _decimation(self, sensor: Sensor) -> int:
        return max(math.floor(self._rate_hz / sensor.sample_rate_hz + 1e-9), 1)

    def _delay(self, sensor: Sensor) -> int:
        module = sensor.input.partition("/")[0]
        product = self.modules.get(module, "")
        delay = self._device.filter_delay_samples.get(
            module, inputs.filter_delay_samples(product, self._rate_hz)
        )
        warning = f"the filter delay of {module} ({product}) is unknown; set filter_delay_samples"
        if delay is None and warning not in self.warnings:
            self.warnings.append(warning)
        return round(delay or 0)
