"""Finds the devices attached to this computer, independently of the bench file."""

from contextlib import suppress

from serial.tools.list_ports import comports

from daq.drivers.ni.access import NiAccess
from daq.errors import DeviceError


def attached() -> dict[str, str]:
    """Return the NI devices and serial ports with their descriptions. No port is opened."""
    found = {}
    with suppress(DeviceError):
        found = NiAccess().modules()
    return found | {port.device: port.description for port in comports()}
