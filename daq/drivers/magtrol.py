"""Magtrol 3410 and DSP controllers.

The DSP models also drive a brake, so nothing but *IDN? and OD is ever sent.
"""

import re

from bench_config.common import units
from bench_config.schema.devices import Magtrol
from daq.drivers.instrument import Instrument
from daq.drivers.port import Dialogue, Wire

_END = b"\r\n"
_REPLY = re.compile(r"S *(\d+\.?\d*)T *(-?(?:\d+\.\d*|\.\d+))([RLA])")


class MagtrolSensor(Instrument):
    """Polls speed and torque."""

    def __init__(self, settings: Magtrol, wire: Wire) -> None:
        super().__init__()
        self._wire, self._left_is_negative = Dialogue(wire), settings.left_is_negative
        self._request = b"OD%d" % settings.channel if settings.channel else b"OD"
        to_nm = units.conversion(settings.torque_unit)
        self._to_nm = to_nm.factor if to_nm else 1.0

    def open(self) -> str:
        self._wire.open()
        if not (identity := self._wire.ask_line(b"*IDN?", _END)):
            raise OSError("it does not answer *IDN?")
        return "Magtrol" if "AND ERROR" in identity else f"Magtrol {identity.strip()}"

    def read(self) -> list[dict[str, float]]:
        line = self._wire.ask_line(self._request, _END)
        if not (reply := _REPLY.fullmatch((line or "").strip())):
            self.dropped += 1
            if line and "AND ERROR" in line:
                self.refused(f"it does not know {self._request.decode()}; check the key channel")
            return []
        torque = float(reply[2]) * self._to_nm
        if reply[3] == "A":
            self.warn("it shows an alarm")
        if reply[3] == "L" and self._left_is_negative:
            torque = -abs(torque)
        return [{"speed": float(reply[1]), "torque": torque}]

    def close(self) -> None:
        self._wire.close()
