"""What is attached to this computer, whatever the bench file says."""

from contextlib import suppress

from serial.tools.list_ports import comports

from daq.drivers.ni.access import NiAccess
from daq.errors import DeviceError


def attached() -> dict[str, str]:
    """NI devices and serial ports with their descriptions. No port is opened."""
    found = {}
    with suppress(DeviceError):
        found = NiAccess().modules()
    return found | {port.device: port.description for port in comports()}
