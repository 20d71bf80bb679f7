"""Creates the driver for a device in the bench file."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from bench_config.common.errors import InputError, suggest
from bench_config.schema import devices
from bench_config.schema.devices import DRIVERS, OtherDevice, SerialDevice
from bench_config.validation.wiring import PLUGIN_GROUP
from daq.drivers.gsv import GsvAmplifier
from daq.drivers.instrument import Instrument
from daq.drivers.line import LineReader
from daq.drivers.magtrol import MagtrolSensor
from daq.drivers.modbus import Dyn200Sensor, ModbusSensor
from daq.drivers.port import SerialTransport, Transport
from daq.errors import DeviceError

_SERIAL_DRIVERS: dict[type[SerialDevice], Callable[[Any, Transport], Instrument]] = {
    devices.Magtrol: MagtrolSensor,
    devices.Gsv: lambda _, transport: GsvAmplifier(transport),
    devices.Dyn200: Dyn200Sensor,
    devices.Modbus: ModbusSensor,
    devices.LineSensor: LineReader,
}


def make_instrument(name: str, device: SerialDevice | OtherDevice) -> Instrument:
    """Return the device's driver, not yet connected."""
    if isinstance(device, OtherDevice):
        return _from_plugin(name, device)
    return serial_instrument(device, SerialTransport(device))


def serial_instrument(device: SerialDevice, transport: Transport) -> Instrument:
    """Return the device's built-in driver on the given transport."""
    return _SERIAL_DRIVERS[type(device)](device, transport)


def _from_plugin(name: str, device: OtherDevice) -> Instrument:
    plugins = entry_points(group=PLUGIN_GROUP)
    if device.driver not in plugins.names:
        advice = suggest(device.driver, [*[*DRIVERS][:-1], *plugins.names])
        raise InputError(f'devices.{name}.driver "{device.driver}" is not installed; {advice}')
    try:
        instrument = plugins[device.driver].load()(**device.options)
    except (TypeError, ValueError) as error:
        raise InputError(f"devices.{name}.options: {error}") from None
    except ImportError as error:
        raise DeviceError(f"devices.{name}: its driver cannot be loaded: {error}") from None
    if not isinstance(instrument, Instrument):
        raise DeviceError(f"devices.{name}: its driver is not a daq.Instrument")
    return instrument
