"""From a device of the bench file to its driver."""

from importlib.metadata import entry_points

from bench_config.common.errors import InputError, suggest
from bench_config.schema.devices import (
    DRIVERS,
    Dyn200,
    Gsv,
    LineSensor,
    Magtrol,
    Modbus,
    OtherDevice,
    SerialDevice,
)
from bench_config.validation.wiring import PLUGIN_GROUP
from daq.drivers.gsv import GsvAmplifier
from daq.drivers.instrument import Instrument
from daq.drivers.line import LineReader
from daq.drivers.magtrol import MagtrolSensor
from daq.drivers.modbus import Dyn200Sensor, ModbusSensor
from daq.drivers.port import SerialWire, Wire
from daq.errors import DeviceError


def make_instrument(name: str, device: SerialDevice | OtherDevice) -> Instrument:
    """The driver, not yet connected."""
    if isinstance(device, OtherDevice):
        return _from_plugin(name, device)
    return serial_instrument(device, SerialWire(device))


def serial_instrument(device: SerialDevice, wire: Wire) -> Instrument:
    """One of our own drivers on a wire."""
    match device:
        case Magtrol():
            return MagtrolSensor(device, wire)
        case Gsv():
            return GsvAmplifier(wire)
        case Dyn200():
            return Dyn200Sensor(device, wire)
        case Modbus():
            return ModbusSensor(device, wire)
        case LineSensor():
            return LineReader(device, wire)
    raise TypeError(f"no driver for {type(device).__name__}")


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
        raise DeviceError(f"devices.{name}: its driver is no daq.Instrument")
    return instrument
