"""All instruments of a bench file, combined into one Source."""

import math
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Analogue, Encoder, Sensor
from bench_config.schema.devices import NiDevice, OtherDevice, SerialDevice
from daq.blocks import Block, Channel, Samples, storage_step
from daq.calibration.model import Calibration
from daq.clock import Clock
from daq.drivers.instrument import RefusedError
from daq.drivers.poller import Poller
from daq.drivers.registry import make_instrument
from daq.drivers.timebase import ClockLink, Resampler
from daq.errors import DeviceError

if TYPE_CHECKING:
    from daq.drivers.ni.acquisition import NiAcquisition
    from daq.drivers.ni.outputs import DriveOutputs
    from daq.drivers.ni.watchdog import Watchdog

_BLOCK_S, _REPORT_S = 0.05, 600.0


@dataclass(frozen=True)
class SimulatedDevices:
    """The addresses of simulated devices, by device name.

    `begin` is called at the run's time 0, so that the simulated programme starts with the run.
    """

    addresses: Mapping[str, str] = field(default_factory=dict)
    begin: Callable[[], None] = lambda: None


class HardwareSource:
    """Connects on creation and must be closed. With `enable`, `blocks` enables the drive."""

    def __init__(
        self,
        bench: Bench,
        calibration: Calibration,
        clock: Clock,
        simulated_devices: SimulatedDevices | None = None,
        *,
        enable: bool = False,
    ) -> None:
        if unwired := [name for name, sensor in bench.channels.items() if not sensor.device]:
            raise InputError(f"{bench.origin}: set device and input for {', '.join(unwired)}")
        if not bench.channels:
            raise InputError(f"{bench.origin}: has no [channels.NAME]")
        self._bench, self._clock, self._enable = bench, clock, enable
        self._simulated_devices = simulated_devices or SimulatedDevices()
        self._addresses = self._simulated_devices.addresses
        self.simulated = simulated_devices is not None
        self.ni: NiAcquisition | None = None
        self._outputs: DriveOutputs | None = None
        self._open_outputs: Callable[[], DriveOutputs] | None = None
        self._watchdog: Watchdog | None = None
        self._halted, self._output_lock = False, threading.RLock()
        self._warnings: list[str] = []
        self._pollers: dict[str, Poller] = {}
        with ExitStack() as stack:
            ni_first = sorted(bench.devices.items(), key=lambda d: not isinstance(d[1], NiDevice))
            for name, device in ni_first:
                if isinstance(device, NiDevice):
                    self._open_ni(name, device, stack)
                elif self._sensors_on(name):
                    self._open_slow(name, device, stack)
            self.apply_calibration(calibration.valid_for(bench))
            if self.ni:  # first, so that a second recording fails before it writes an output
                self.ni.reserve()
            if enable and self._open_outputs:
                self._outputs = self._open_outputs()
                stack.callback(self._outputs.close)
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        """Release every device."""
        self._cleanup.close()

    def halt(self) -> None:
        """Disable the drive permanently, but continue to acquire. Any thread may call this."""
        self._halted = True
        self._disable_drive()

    @contextmanager
    def drive_disabled(self) -> Iterator[None]:
        """Hold the drive enable low. A recorder that was killed may have left it high."""
        with closing(self._open_outputs()) if self._open_outputs else nullcontext():
            yield

    @contextmanager
    def drive_enabled(self) -> Iterator[None]:
        """Hold the drive enable high outside a recording."""
        with ExitStack() as stack:
            if self._open_outputs:
                self._outputs = stack.enter_context(closing(self._open_outputs()))
                stack.callback(setattr, self, "_outputs", None)
                stack.callback(self._disable_drive)
                self._enable_drive()
                stack.enter_context(self._outputs.beating())
            yield

    @property
    def identities(self) -> dict[str, str]:
        """The identification that each device reports, by device name."""
        slow = {name: poller.identity for name, poller in self._pollers.items()}
        return (self.ni.modules if self.ni else {}) | slow

    def take_warnings(self) -> list[str]:
        """Return the warnings since the last call."""
        warnings = [text for poller in self._pollers.values() for text in poller.take_warnings()]
        for queue in (self._warnings, self.ni.warnings if self.ni else []):
            while queue:
                warnings.append(queue.pop(0))
        return warnings

    def apply_calibration(self, calibration: Calibration) -> None:
        """Apply a calibration from now on."""
        self.calibration = calibration
        for name, entry in calibration.channels.items():
            if self.ni and name in self.ni.analogue:
                self.ni.restore(name, entry.ni_initial_ratio, entry.ni_shunt_gain)
        ni_channels = self.ni.channels() if self.ni else {}
        self.channels = {
            name: self._calibrated_range(ni_channels.get(name) or _slow_channel(name, sensor))
            for name, sensor in self._bench.channels.items()
        }

    def blocks(self) -> Generator[Block, None, None]:
        """Acquire from time 0. This can be called again after the generator is closed."""
        for poller in self._pollers.values():
            poller.take()
            poller.wait_for_reading(1.0)
        with ExitStack() as stack:
            stack.callback(self._report_dropped)
            if self.ni:
                stack.callback(self._stop_ni)
                self.ni.start()
                for _ in self.ni.settle():
                    yield Block({}, 0.0)
            self._simulated_devices.begin()
            link, reported_s = self._start(stack), 0.0
            resamplers = {
                name: Resampler(self.channels[name].rate_hz, average=not poller.instrument.polled)
                for device, poller in self._pollers.items()
                for name in self._sensors_on(device)
            }
            reached = dict.fromkeys(self.channels, 0.0)
            while True:
                if not self.ni:
                    self._clock.sleep_until(self._clock.now_s() + _BLOCK_S)
                by_channel = self.ni.read() if self.ni else {}
                self._keep_alive()
                now_s = link.run_time_s(self._clock.now_s())
                if now_s - reported_s > _REPORT_S:
                    reported_s = now_s
                    self._report_dropped()
                by_channel |= self._slow_samples(link, now_s, resamplers)
                for name, samples in by_channel.items():
                    reached[name] = samples.end / self.channels[name].rate_hz
                ready = {n: self._calibrated(n, s) for n, s in by_channel.items() if len(s.values)}
                yield Block(ready, max(min(*reached.values(), math.inf if self.ni else now_s), 0.0))

    def _start(self, stack: ExitStack) -> ClockLink:
        """Enable the drive, now that samples arrive. Return the link to the run's clock."""
        if self._watchdog:
            stack.callback(self._watchdog.idle)
            self._watchdog.alive()
        if self._enable:
            stack.callback(self._disable_drive_quietly)
            self._enable_drive()
        if self.ni:
            return self.ni.link
        link = ClockLink()
        link.observe(self._clock.now_s(), 0.0)
        return link

    def _enable_drive(self) -> None:
        with self._output_lock:
            if self._outputs and not self._halted:
                self._outputs.enable()

    def _disable_drive(self) -> None:
        """Disable the drive. A failure is also kept as a warning, as another error may hide it."""
        try:
            with self._output_lock:
                if self._outputs:
                    self._outputs.halt()
        except DeviceError as error:
            if self._watchdog:
                self._watchdog.let_expire()
            self._warnings += [] if str(error) in self._warnings else [str(error)]
            raise

    def _disable_drive_quietly(self) -> None:
        with suppress(DeviceError):  # the error that ended the run is more informative
            self._disable_drive()

    def _keep_alive(self) -> None:
        if self._outputs and self._enable:
            self._outputs.beat()
        if self._watchdog:
            self._watchdog.alive()

    def _report_dropped(self) -> None:
        for poller in self._pollers.values():
            poller.report_dropped()

    def _stop_ni(self) -> None:
        with suppress(DeviceError):  # the error that ended the run is more informative
            if self.ni:
                self.ni.stop()

    def _sensors_on(self, device: str) -> dict[str, Sensor]:
        return {n: sensor for n, sensor in self._bench.channels.items() if sensor.device == device}

    def _open_ni(self, name: str, device: NiDevice, stack: ExitStack) -> None:
        sensors, has_outputs = self._sensors_on(name), device.stop_line or device.heartbeat_line
        if not (sensors or has_outputs):
            return
        from daq.drivers.ni.access import NiAccess
        from daq.drivers.ni.acquisition import NiAcquisition
        from daq.drivers.ni.outputs import DriveOutputs
        from daq.drivers.ni.watchdog import Watchdog

        access = NiAccess(self._addresses.get(name))
        stack.callback(access.close)
        if device.watchdog and self._enable:
            self._watchdog = Watchdog(device, access)
            stack.callback(self._watchdog.close)
        if sensors:
            self.ni = NiAcquisition(self._bench, device, sensors, access, self._clock)
            stack.callback(self.ni.close)
        if has_outputs:
            self._open_outputs = partial(DriveOutputs, device, access)

    def _open_slow(self, name: str, device: SerialDevice | OtherDevice, stack: ExitStack) -> None:
        if name in self._addresses:
            device = device.model_copy(update={"port": self._addresses[name]})
        sensors = self._sensors_on(name)
        rate = max(sensor.sample_rate_hz for sensor in sensors.values())
        instrument = make_instrument(name, device)
        poller = self._pollers[name] = Poller(name, instrument, rate, self._clock)
        stack.callback(poller.close)
        try:
            first = poller.connect()
        except RefusedError as error:
            raise DeviceError(f"devices.{name}: {error}.") from None
        except OSError as error:
            raise DeviceError(f"devices.{name}: {error}. {_connection_advice(device)}") from None
        for channel, sensor in sensors.items():
            if _input_of(sensor) not in first:
                raise InputError(
                    f"{self._bench.origin}: channels.{channel}.input is {_input_of(sensor)}, but "
                    f"{name} sends only {', '.join(first)}"
                )
        poller.start()

    def _slow_samples(
        self, link: ClockLink, now_s: float, resamplers: Mapping[str, Resampler]
    ) -> dict[str, Samples]:
        by_channel = {}
        for device, poller in self._pollers.items():
            readings = poller.take()
            times = [link.run_time_s(host_s) for host_s, _ in readings]
            for name, sensor in self._sensors_on(device).items():
                values = [reading.get(_input_of(sensor), math.nan) for _, reading in readings]
                samples = resamplers[name].take(times, values, now_s)
                if isinstance(sensor, Analogue):
                    scaled = samples.values * (sensor.scale or 1) + sensor.offset
                    samples = replace(samples, values=scaled)
                by_channel[name] = samples
        return by_channel

    def _calibrated(self, name: str, samples: Samples) -> Samples:
        values = samples.values
        if entry := self.calibration.channels.get(name):
            values = (values - entry.zero) * (entry.gain * entry.polarity)
        if isinstance(self._bench.channels[name], Encoder):
            values = values % 360
        return replace(samples, values=values)

    def _calibrated_range(self, channel: Channel) -> Channel:
        if not (entry := self.calibration.channels.get(channel.name)):
            return channel
        ends = (channel.low, channel.high)
        low, high = sorted((end - entry.zero) * entry.gain * entry.polarity for end in ends)
        return replace(channel, low=low, high=high)


def _input_of(sensor: Sensor) -> str:
    return sensor.input or sensor.kind


def _slow_channel(name: str, sensor: Sensor) -> Channel:
    span = sensor.span
    return Channel(name, sensor.unit, sensor.sample_rate_hz, storage_step(sensor), -span, span)


def _connection_advice(device: SerialDevice | OtherDevice) -> str:
    if isinstance(device, OtherDevice):
        return "Check its connection and its options."
    from serial.tools.list_ports import comports

    ports = ", ".join(port.device for port in comports()) or "none"
    return (
        f"Check the cable, that no other program has {device.port} open, and that the sensor "
        f"uses {device.baud} baud, 8{device.parity}{device.stop_bits}. Ports found: {ports}."
    )
