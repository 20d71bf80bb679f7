"""ME-Messsysteme GSV-6 and GSV-8. A packet is AA, header, status byte, payload, 85."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from daq.drivers.instrument import Instrument, RefusedError
from daq.drivers.port import Transport

_START, _END = 0xAA, 0x85
_START_STREAM, _READ_RATE = bytes.fromhex("AA902485"), bytes.fromhex("AA908A85")
_VALUE_BYTES = {1: 2, 2: 3, 3: 4}  # int16, int24, float32
_FLOAT32, _SATURATED = 3, 0x01
_ACCEPTED = (0x00, 0x01)


class GsvPacket(NamedTuple):
    """A measurement, or the response to a command."""

    is_measurement: bool
    status: int
    payload: bytes


def _payload_length(header: int, status: int) -> int | None:
    """Return None if the bytes do not start a packet of the serial interface without CRC."""
    kind, count = header >> 4, header & 0x0F
    if kind == 0b0001 and status & 0x80 and (status >> 4 & 7) in _VALUE_BYTES:
        return (count + 1) * _VALUE_BYTES[status >> 4 & 7]
    return count if kind == 0b0101 and count < 15 else None


class GsvAmplifier(Instrument):
    """Reads the data stream. It sends only two commands: start the stream, and read the rate."""

    polled = False

    def __init__(self, transport: Transport) -> None:
        super().__init__()
        self._transport, self._buffer, self._in_sync = transport, bytearray(), False
        self._payload_bytes = 0

    def open(self) -> str:
        self._transport.open()
        self._buffer.clear()
        self._in_sync = False
        self._ask(_START_STREAM)
        rate = self._ask(_READ_RATE)
        if len(rate) != 4 or not 0 < (rate_hz := struct.unpack(">f", rate)[0]) < 1e6:
            raise OSError("the amplifier does not report its data rate")
        self.stream_rate_hz = rate_hz
        return f"GSV at {rate_hz:g} readings/s"

    def read(self) -> list[dict[str, float]]:
        for data in self._transport.arriving():
            packets = [packet for packet in self._packets(data) if packet.is_measurement]
            if readings := [values for packet in packets if (values := self._values(packet))]:
                return readings
        return []

    def close(self) -> None:
        self._transport.close()

    def _ask(self, request: bytes) -> bytes:
        """Send one request at a time, because a response does not identify its request."""
        self._transport.send(request)
        for data in self._transport.arriving():
            for packet in list(self._packets(data)):
                if packet.is_measurement:
                    continue
                if packet.status not in _ACCEPTED:
                    raise RefusedError(
                        f"the amplifier refuses the command 0x{request[2]:02X} with the status "
                        f"0x{packet.status:02X}; see its manual"
                    )
                return packet.payload
        raise OSError("the amplifier does not answer")

    def _packets(self, data: bytes) -> Iterator[GsvPacket]:
        """Split by length, as AA and 85 also occur in floats. After a mismatch, skip one byte."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= 4:
            length = _payload_length(buffer[1], buffer[2]) if buffer[0] == _START else None
            if length is not None and len(buffer) < length + 4:
                return
            if length is None or buffer[length + 3] != _END:
                self.dropped += self._in_sync
                self._in_sync = False
                del buffer[0]
                continue
            packet = GsvPacket(buffer[1] >> 6 == 0, buffer[2], bytes(buffer[3 : length + 3]))
            del buffer[: length + 4]
            self._in_sync = True
            yield packet

    def _values(self, packet: GsvPacket) -> dict[str, float]:
        if packet.status >> 4 & 7 != _FLOAT32:
            self.refused("the amplifier sends integers; set its data type to float")
        elif len(packet.payload) == (self._payload_bytes or len(packet.payload)):
            self._payload_bytes = len(packet.payload)
            if packet.status & _SATURATED:
                self.warn("the amplifier's input is saturated, so the readings are too low")
            return {str(i): v for i, (v,) in enumerate(struct.iter_unpack(">f", packet.payload), 1)}
        self.dropped += 1
        return {}
