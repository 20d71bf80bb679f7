"""Tasks on a simulated chassis: reservation, sample clock, finite buffer and calibration."""

import math
import re
import threading
import time
from collections import deque

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge
from simulators.devices.ni_modules import (
    AC_COUPLING_S,
    Module,
    NiError,
    coerced_rate,
    digitise,
    sensor_output,
)
from simulators.devices.ni_state import GROUP_LINES, Task, VirtualChannel, line_group
from simulators.devices.world import World


class SimulatedChassis:
    """Simulates the NI device that has this `name` in the bench file."""

    def __init__(self, bench: Bench, name: str, modules: dict[str, Module], world: World) -> None:
        self.modules, self._bench, self._name, self._world = modules, bench, name, world
        self.chassis_name = next(iter(modules), "cDAQ1").partition("Mod")[0]
        self._sample_clock = f"/{self.chassis_name}/te0/SampleClock"
        self.tasks: dict[str, Task] = {}
        self.line_levels: list[tuple[float, bool]] = []
        self.beats: deque[tuple[float, bool]] = deque(maxlen=1000)
        self._heartbeat_line = getattr(bench.devices[name], "heartbeat_line", "")
        self._stop_line = getattr(bench.devices[name], "stop_line", "")
        self.first_count = bench.simulation.encoder_first_count
        self._expired = False
        self._iepe_on_s = math.inf
        self._wired = {s.input: n for n, s in bench.channels.items() if s.device == name}
        self._rate_ratio = 1 + bench.simulation.clock_error_ppm * 1e-6
        self._lock, self._task_count, self._overflowed_at = threading.Lock(), 0, -1.0

    def check_present(self, at_s: float = math.inf) -> None:
        """Raise NiError if the chassis was unplugged by `at_s`, or the watchdog has expired."""
        self._check_watchdog()
        if self._expired:
            raise NiError(-201478, "The watchdog timer has expired.")
        since_s = self._world.fault_since(self._name, "unplugged")
        if since_s is not None and since_s <= at_s:
            raise NiError(-201003, "Device cannot be accessed.")

    def create(self, name: str) -> Task:
        """Create a task."""
        with self._lock:
            self._task_count += 1
            name = name or f"_unnamedTask<{self._task_count}>"
            if name in self.tasks:
                raise NiError(-200089, "Task name specified conflicts with an existing task name.")
            return self.tasks.setdefault(name, Task(name))

    def task(self, name: str) -> Task:
        """Return an existing task."""
        if name not in self.tasks:
            raise NiError(-200088, "Task specified is invalid or does not exist.")
        return self.tasks[name]

    def module(self, device: str) -> Module:
        """Return the module with this name."""
        if device not in self.modules:
            raise NiError(-200220, f"Device identifier is invalid. Device Specified: {device}")
        return self.modules[device]

    def module_of(self, physical: str, measures: str) -> Module:
        """Return the module of a physical channel, if it supports this measurement."""
        self.check_present()
        device, _, terminal = physical.partition("/")
        module, number = self.module(device), re.search(r"(\d+)$", terminal)
        if not number or int(number[1]) >= module.inputs:
            raise NiError(-200170, f"Physical channel {physical} does not exist on this device.")
        if measures not in module.measures:
            raise NiError(-200431, f"{physical} does not support this measurement type.")
        return module

    def add(
        self, task: Task, channel: VirtualChannel, min_val: float = 0, max_val: float = 0
    ) -> None:
        """Add a channel. Its range must lie within the module's range."""
        low, high = channel.limits
        if min_val < low - 1e-9 * abs(low) or max_val > high + 1e-9 * high:
            raise NiError(-200077, f"The range of {channel.physical} is {low:g} to {high:g}.")
        if any(
            other.device == channel.device and other.excitation_v != channel.excitation_v
            for other in task.channels
        ):
            raise NiError(-200106, "The excitation must be the same on all channels of a device.")
        task.channels.append(channel)

    def clear(self, task: Task) -> None:
        """Remove a task. A watchdog whose time has already passed still expires."""
        self._check_watchdog()
        self.stop(self.tasks.pop(task.name))

    def set_timing(self, task: Task, rate_hz: float, source: str, samples: int) -> None:
        """Set the sample clock. The buffer gets NI's small default size."""
        modules = [channel.module for channel in task.channels]
        task.rate_hz = rate_hz if source else coerced_rate(modules, rate_hz)
        default = 1e3 if rate_hz <= 100 else 1e4 if rate_hz <= 1e4 else 1e5
        task.clock_source, task.buffer = source, max(samples, int(default))

    def sample_clock(self, task: Task) -> str:
        """Return the clock terminal. It depends on the timing engine chosen at reservation."""
        if not (task.reserved or task.armed):
            raise NiError(-200983, "The property can be read only while the task is reserved.")
        return self._sample_clock

    def reserve(self, task: Task) -> None:
        """Reserve the task's modules or lines for it alone."""
        self._check_free(task)
        task.reserved = True

    def start(self, task: Task) -> None:
        """Start a task. If it uses the analogue clock, it waits for that clock's next start."""
        self._check_free(task)
        if task.watchdog_s < math.inf:
            self._start_watchdog(task)
        others = [other for other in self.tasks.values() if other.armed and other is not task]
        for counter in (channel.counter for channel in task.channels if channel.counter):
            counter.restart()
        task.armed, task.taken = True, 0
        if task.rate_hz and not task.clock_source:
            task.started_s = self._world.acquisition_started()
            self._iepe_on_s = min(self._iepe_on_s, task.started_s)
            for other in others:
                if other.clock_source == self._sample_clock and other.started_s is None:
                    other.started_s, other.rate_hz = task.started_s, task.rate_hz

    def stop(self, task: Task) -> None:
        """Stop a task and empty its buffer."""
        task.armed, task.started_s = False, None

    def available(self, task: Task) -> int:
        """Return the number of samples in the buffer. A "silent" chassis adds no new ones."""
        if task.started_s is None:
            return 0
        kinds = ("silent", "late_counter") if task.clock_source else ("silent",)
        began = (self._world.fault_since(self._name, kind) for kind in kinds)
        elapsed = min([self._world.now_s(), *(s for s in began if s is not None)]) - task.started_s
        return max(math.floor(elapsed * task.rate_hz * self._rate_ratio) - task.taken, 0)

    def read(self, task: Task, wanted: int, timeout_s: float) -> Floats:
        """Return one row for each channel. After a timeout the rows are shorter than `wanted`."""
        deadline = time.perf_counter() + timeout_s
        while (available := self.available(task)) < wanted and time.perf_counter() < deadline:
            time.sleep(min((wanted - available) / task.rate_hz, 0.02))
        # Use the sample time, so that a recording's length does not depend on the PC's speed.
        last_s = (task.started_s or 0.0) + (task.taken + wanted) / (task.rate_hz * self._rate_ratio)
        self.check_present(last_s if available >= wanted else math.inf)
        injected = self._world.fault_since(self._name, "overflow")
        if injected is not None and injected != self._overflowed_at:
            self._overflowed_at = injected
            raise NiError(-200361, "Onboard device memory overflow.", 0)
        if available > task.buffer:
            raise NiError(-200279, "The application is not able to keep up with the hardware.", 0)
        numbers = task.taken + np.arange(min(available, wanted))
        task.taken += len(numbers)
        times = (task.started_s or 0.0) + numbers / (task.rate_hz * self._rate_ratio)
        return np.array([c.scaled(self._raw(c, times, task.rate_hz)) for c in task.channels])

    def null(self, channel: VirtualChannel) -> None:
        """Use the bridge's present output as its zero."""
        if channel.measures not in ("strain", "torque"):
            raise NiError(-200696, "Bridge offset nulling is not supported by this channel.")
        channel.zeros_set["voltage"] = float(self._raw(channel, self._recent(), math.inf).mean())

    def shunt(self, channel: VirtualChannel, assumed_ohm: float) -> None:
        """Set the gain from the step that the real shunt causes and the expected step."""
        gauge = self._bench.channels.get(self._wired.get(channel.physical, ""))
        if channel.shunt_reading is None or not isinstance(gauge, RootGauge):
            raise NiError(-201203, "Shunt calibration is not supported by this channel.")
        times, real_shunt = self._recent(), gauge.resistance_ohm / gauge.shunt_ohm
        on, off = (self._raw(channel, times, math.inf, s).mean() for s in (real_shunt, 0.0))
        step = float(channel.scale(np.array(on - off)))
        gain = channel.shunt_reading(channel.nominal_ohm / assumed_ohm) / step if step else math.inf
        if not 0.5 < gain < 2:
            raise NiError(-201493, "Shunt calibration failed: the gain adjust is out of range.")
        channel.gain_adjust = gain

    def encoder_on(self, counter: str) -> Encoder | None:
        """Return the encoder that is wired to a counter."""
        return self._bench.sensors(Encoder).get(self._wired.get(counter, ""))

    def write_line(self, task: Task, high: bool) -> None:
        """Set the digital output."""
        self._check_free(task)
        beats = task.channels[0].physical == self._heartbeat_line
        (self.beats if beats else self.line_levels).append((self._world.now_s(), high))

    def create_watchdog(self, name: str, device: str, timeout_s: float) -> Task:
        """Create a watchdog task. Only the chassis has a watchdog; its modules have none."""
        if device != self.chassis_name:
            raise NiError(-200662, "Watchdog timer is not supported by this device.")
        task = self.create(name)
        task.watchdog_s = timeout_s
        return task

    def feed_watchdog(self, task: Task) -> None:
        """Reset the watchdog's timer, unless it has expired."""
        self.check_present()
        task.fed_s = self._world.now_s()

    def _start_watchdog(self, task: Task) -> None:
        if any(other.reserved or other.armed for other in self.tasks.values()):
            raise NiError(-201477, "A watchdog cannot start while other tasks are reserved.")
        groups = [line_group(line) for line in task.expiration_states]
        if any(groups.count(group) != GROUP_LINES for group in groups):
            raise NiError(-201481, "Every line of line 0:3 or line 4:7 needs an expiration state.")
        task.fed_s = self._world.now_s()

    def _check_watchdog(self) -> None:
        for task in list(self.tasks.values()):
            due_s = task.fed_s + task.watchdog_s
            if task.armed and not self._expired and self._world.now_s() > due_s:
                self._expired = True
                if task.expiration_states.get(self._stop_line) == "LOW":
                    self.line_levels.append((due_s, False))

    def _check_free(self, task: Task) -> None:
        self.check_present()
        others = (other for other in list(self.tasks.values()) if other is not task)
        holders = [other for other in others if other.armed or other.reserved]
        taken = any(task.resources & other.resources for other in holders)
        if taken or self._world.has_fault(self._name, "reserved"):
            raise NiError(-50103, "The specified resource is reserved.")
        inputs = {group for each in (task, *holders) for group in each.input_groups}
        if any(inputs & each.output_groups for each in (task, *holders)):
            raise NiError(-201133, "The four lines of a group must have the same direction.")
        running = {c.device for other in holders if other.armed for c in other.channels}
        if not task.reserved and any(channel.device in running for channel in task.channels):
            raise NiError(-201133, "Lines cannot be configured while another task uses the device.")

    def _recent(self) -> Floats:
        self.check_present()
        return self._world.now_s() - np.linspace(0.2, 0, 5000)

    def _raw(
        self, channel: VirtualChannel, times_s: Floats, rate_hz: float, shunt: float = 0.0
    ) -> Floats:
        module, name = channel.module, self._wired.get(channel.physical)
        if name is None and channel.measures == "angle":
            return np.zeros(len(times_s))
        if name is None:
            return digitise(module, np.full(len(times_s), math.inf))
        delayed_s = times_s - module.delay_samples / rate_hz - module.delay_s
        true_values = self._world.values(name, delayed_s)
        if channel.counter:
            settings = self._bench.simulation
            angles = (true_values + settings.encoder_offset_deg) % 360
            return channel.counter.count(angles, backwards=settings.encoder_reversed)
        output = sensor_output(self._bench, name, true_values, shunt)
        if channel.measures == "accel":
            decayed = np.exp((self._iepe_on_s - times_s) / AC_COUPLING_S)
            output = output + self._bench.simulation.iepe_bias_v * decayed
        return digitise(module, output)
