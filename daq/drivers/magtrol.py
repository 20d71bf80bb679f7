"""Magtrol 3410 and DSP controllers.

The DSP models also control a brake, so the driver sends only *IDN? and OD.
"""

import re

from bench_config.common import units
from bench_config.schema.devices import Magtrol
from daq.drivers.instrument import Instrument
from daq.drivers.port import RequestLink, Transport

_TERMINATOR = b"\r\n"
_REPLY = re.compile(r"S *(\d+\.?\d*)T *(-?(?:\d+\.\d*|\.\d+))([RLA])")


class MagtrolSensor(Instrument):
    """Polls speed and torque."""

    def __init__(self, settings: Magtrol, transport: Transport) -> None:
        super().__init__()
        self._link, self._left_is_negative = RequestLink(transport), settings.left_is_negative
        self._request = b"OD%d" % settings.channel if settings.channel else b"OD"
        to_nm = units.conversion(settings.torque_unit)
        self._to_nm = to_nm.factor if to_nm else 1.0

    def open(self) -> str:
        self._link.open()
        if not (identity := self._link.ask_line(b"*IDN?", _TERMINATOR)):
            raise OSError("the controller does not answer *IDN?")
        return "Magtrol" if "AND ERROR" in identity else f"Magtrol {identity.strip()}"

    def read(self) -> list[dict[str, float]]:
        line = self._link.ask_line(self._request, _TERMINATOR)
        if not (reply := _REPLY.fullmatch((line or "").strip())):
            self.dropped += 1
            if line and "AND ERROR" in line:
                self.refused(f"the command {self._request.decode()} is refused; check `channel`")
            return []
        torque = float(reply[2]) * self._to_nm
        if reply[3] == "A":
            self.warn("the controller shows an alarm")
        if reply[3] == "L" and self._left_is_negative:
            torque = -abs(torque)
        return [{"speed": float(reply[1]), "torque": torque}]

    def close(self) -> None:
        self._link.close()
