"""Simulates all devices of a bench file, connected to one simulated bench."""

from contextlib import ExitStack
from functools import partial
from string import Formatter
from typing import TYPE_CHECKING

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Analogue
from bench_config.schema.devices import LineSensor, NiDevice, SerialDevice
from daq.errors import DeviceError
from simulators.devices.ni_modules import NiError, coerced_rate, required_modules
from simulators.devices.ni_tasks import SimulatedChassis
from simulators.devices.protocols import protocol_for
from simulators.devices.serial_server import SerialServer
from simulators.devices.world import World

if TYPE_CHECKING:
    from simulators.devices.ni_server import NiServer

_SLOW_HZ = 200.0


class Rig:
    """Starts a server for each device on creation, and must be closed."""

    def __init__(self, bench: Bench, seed: int) -> None:
        _check_dropouts(bench)
        self._bench = bench
        self.servers: dict[str, NiServer | SerialServer] = {}
        buffers = [d.buffer_s for d in bench.devices.values() if isinstance(d, NiDevice)]
        with ExitStack() as stack:
            self.world = World(bench, seed, _world_rates(bench), max(buffers, default=0) + 3)
            stack.callback(self.world.close)
            for name, device in bench.devices.items():
                if isinstance(device, NiDevice):
                    self.servers[name] = self._ni_server(name, device)
                elif any(sensor.device == name for sensor in bench.channels.values()):
                    if not isinstance(device, SerialDevice):
                        raise InputError(f"{bench.origin}: devices.{name} has no simulator")
                    self.servers[name] = self._serial_server(name, device, seed)
                if name in self.servers:
                    stack.callback(self.servers[name].close)
            self._cleanup = stack.pop_all()
        self.addresses = {name: server.address for name, server in self.servers.items()}

    def close(self) -> None:
        """Stop the servers and the bench."""
        self._cleanup.close()

    def _ni_server(self, name: str, device: NiDevice) -> "NiServer":
        try:
            from simulators.devices.ni_server import NiServer
        except ImportError:
            raise DeviceError(
                'the simulated NI device needs gRPC: in the checkout, run pip install ".[devices]" '
                'or use run.py; elsewhere pip install "nidaqmx[grpc]"'
            ) from None
        modules = required_modules(self._bench, name, device)
        return NiServer(SimulatedChassis(self._bench, name, modules, self.world))

    def _serial_server(self, name: str, device: SerialDevice, seed: int) -> SerialServer:
        sensors = {n: s for n, s in self._bench.channels.items() if s.device == name}
        inputs = {sensor.input or sensor.kind: channel for channel, sensor in sensors.items()}
        if isinstance(device, LineSensor):
            place = f"{self._bench.origin}: devices.{name}"
            _check_example(place, device, {*inputs, "torque", "speed"})

        def values() -> dict[str, float]:
            wired = {input_name: self._raw_value(channel) for input_name, channel in inputs.items()}
            return self.world.shaft() | wired

        rate = max(sensor.sample_rate_hz for sensor in sensors.values())
        zeroes = self.world.has_fault(name, "zeroes_itself")
        protocol = protocol_for(device, list(inputs), rate, values, zeroes)
        return SerialServer(protocol, partial(self.world.has_fault, name), seed)

    def _raw_value(self, name: str) -> float:
        """Return the raw value to send, which the driver scales to the sensor's value."""
        sensor = self._bench.channels[name]
        value = float(self.world.values(name, np.array([self.world.now_s()]))[0])
        if isinstance(sensor, Analogue):
            return (value - sensor.offset) / (sensor.scale or 1)
        return value


def _check_dropouts(bench: Bench) -> None:
    gauges = {f"simulation.gauges.{name}": g for name, g in bench.simulation.gauges.items()}
    for owner, faults in {"simulation": bench.simulation, **gauges}.items():
        if any(dropouts.kind == "missing" for dropouts in faults.dropouts):
            raise InputError(
                f'{bench.origin}: {owner}.dropouts of kind "missing" need --simulate, because an '
                "instrument always reads a number; choose another kind, or let the device lose "
                "samples with [[simulation.faults]]"
            )


def _check_example(place: str, device: LineSensor, inputs: set[str]) -> None:
    try:
        fields = {name for _, name, _, _ in Formatter().parse(device.example) if name is not None}
        line = device.example.format_map(dict.fromkeys(inputs, 1.0)) if fields <= inputs else ""
        usable = bool(fields and line)
    except (ValueError, KeyError):
        usable = False
    if not usable:
        raise InputError(
            f'{place}.example must be a line for the simulator, such as "T={{torque:.2f}}"'
        )


def _world_rates(bench: Bench) -> dict[str, float]:
    """Simulate fast channels at the rate that the modules will use, so that no sample repeats."""
    rates = {name: max(sensor.sample_rate_hz, _SLOW_HZ) for name, sensor in bench.channels.items()}
    for device_name, device in bench.devices.items():
        wired = [name for name, sensor in bench.channels.items() if sensor.device == device_name]
        if isinstance(device, NiDevice) and wired:
            requested_hz = max(bench.channels[name].sample_rate_hz for name in wired)
            modules = required_modules(bench, device_name, device)
            try:
                rate = coerced_rate(modules.values(), requested_hz)
            except NiError:  # the driver gets this error when it sets the rate
                continue
            rates |= {name: rate for name in wired if rates[name] > _SLOW_HZ and rate > _SLOW_HZ}
    return rates
