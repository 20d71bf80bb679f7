"""ME-Messsysteme GSV-6 and GSV-8: frames of AA, header, third byte, payload, 85."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from daq.drivers.instrument import Instrument, RefusedError
from daq.drivers.port import Wire

_START, _END = 0xAA, 0x85
_START_STREAM, _READ_RATE = bytes.fromhex("AA902485"), bytes.fromhex("AA908A85")
_VALUE_BYTES = {1: 2, 2: 3, 3: 4}  # int16, int24, float32
_FLOAT32, _SATURATED = 3, 0x01
_ACCEPTED = (0x00, 0x01)


class GsvPacket(NamedTuple):
    """A measurement or a response."""

    is_measurement: bool
    third: int
    payload: bytes


def _payload_length(header: int, third: int) -> int | None:
    """None if these bytes begin no frame of the serial interface without CRC."""
    kind, count = header >> 4, header & 0x0F
    if kind == 0b0001 and third & 0x80 and (third >> 4 & 7) in _VALUE_BYTES:
        return (count + 1) * _VALUE_BYTES[third >> 4 & 7]
    return count if kind == 0b0101 and count < 15 else None


class GsvAmplifier(Instrument):
    """Collects the stream. It only ever starts it and asks for its rate."""

    polled = False

    def __init__(self, wire: Wire) -> None:
        super().__init__()
        self._wire, self._buffer, self._in_step = wire, bytearray(), False
        self._payload_bytes = 0

    def open(self) -> str:
        self._wire.open()
        self._buffer.clear()
        self._in_step = False
        self._ask(_START_STREAM)
        rate = self._ask(_READ_RATE)
        if len(rate) != 4 or not 0 < (hertz := struct.unpack(">f", rate)[0]) < 1e6:
            raise OSError("it does not report its data rate")
        self.stream_rate_hz = hertz
        return f"GSV at {hertz:g} frames/s"

    def read(self) -> list[dict[str, float]]:
        for data in self._wire.arriving():
            frames = [frame for frame in self._frames(data) if frame.is_measurement]
            if readings := [values for frame in frames if (values := self._values(frame))]:
                return readings
        return []

    def close(self) -> None:
        self._wire.close()

    def _ask(self, request: bytes) -> bytes:
        """Responses do not say what they answer, so only one request is ever under way."""
        self._wire.send(request)
        for data in self._wire.arriving():
            for frame in list(self._frames(data)):
                if frame.is_measurement:
                    continue
                if frame.third not in _ACCEPTED:
                    raise RefusedError(
                        f"it refuses the command 0x{request[2]:02X} with the status "
                        f"0x{frame.third:02X}; look that up in its manual"
                    )
                return frame.payload
        raise OSError("it does not answer")

    def _frames(self, data: bytes) -> Iterator[GsvPacket]:
        """AA and 85 occur inside floats too: go by the length, and after a miss by one byte."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= 4:
            length = _payload_length(buffer[1], buffer[2]) if buffer[0] == _START else None
            if length is not None and len(buffer) < length + 4:
                return
            if length is None or buffer[length + 3] != _END:
                self.dropped += self._in_step
                self._in_step = False
                del buffer[0]
                continue
            frame = GsvPacket(buffer[1] >> 6 == 0, buffer[2], bytes(buffer[3 : length + 3]))
            del buffer[: length + 4]
            self._in_step = True
            yield frame

    def _values(self, frame: GsvPacket) -> dict[str, float]:
        if frame.third >> 4 & 7 != _FLOAT32:
            self.refused("it sends integers; set its data type to float")
        elif len(frame.payload) == (self._payload_bytes or len(frame.payload)):
            self._payload_bytes = len(frame.payload)
            if frame.third & _SATURATED:
                self.warn("its input is saturated, so readings are too low")
            return {str(i): v for i, (v,) in enumerate(struct.iter_unpack(">f", frame.payload), 1)}
        self.dropped += 1
        return {}
