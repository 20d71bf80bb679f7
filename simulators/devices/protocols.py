"""The sensor's side of each serial protocol."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from bench_config.common import units
from bench_config.schema.devices import Dyn200, Gsv, LineSensor, Magtrol, Modbus, SerialDevice

Values = Callable[[], Mapping[str, float]]
_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


class SensorProtocol(ABC):
    """A simulated sensor. `harmful` collects the commands that would move a brake or zero it."""

    stream_rate_hz = 0.0
    silence_s = 0.0
    """The sensor ignores a request that arrives sooner than this after its last answer."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self.harmful: list[bytes] = []

    @abstractmethod
    def answer(self, received: bytearray) -> bytes | None:
        """Remove the first complete request from `received` and answer it, or return None."""

    def streamed(self) -> bytes:
        """Return the message that the sensor streams, `stream_rate_hz` times a second."""
        return b""


def _take_line(received: bytearray, terminator: bytes) -> bytes | None:
    line, found, rest = bytes(received).partition(terminator)
    if found:
        received[:] = rest
    return line if found else None


class MagtrolProtocol(SensorProtocol):
    """A DSP controller."""

    def __init__(self, device: Magtrol, values: Values) -> None:
        super().__init__(values)
        self._request = b"OD%d" % device.channel if device.channel else b"OD"
        self._per_nm = 1 / getattr(units.conversion(device.torque_unit), "factor", 1.0)

    def answer(self, received: bytearray) -> bytes | None:
        if (command := _take_line(received, b"\r\n")) is None:
            return None
        if command == b"*IDN?":
            return b"DSP7012 D0 05\r\n"
        if command == self._request:
            values = self._values()
            torque = values["torque"] * self._per_nm
            decimals = max(5 - len(f"{abs(torque):.0f}"), 1)
            letter = b"L" if torque < 0 else b"R"
            return b"S%6.0fT%.*f%s\r\n" % (abs(values["speed"]), decimals, abs(torque), letter)
        if command.startswith((b"N", b"Q", b"I", b"TS")):
            self.harmful.append(command)
            return b"\r\n"
        return b"COMMAND ERROR\r\n"


class GsvProtocol(SensorProtocol):
    """A GSV-8, which streams from power-up."""

    def __init__(self, rate_hz: float, inputs: int, values: Values) -> None:
        super().__init__(values)
        self.stream_rate_hz, self._inputs, self._streaming = rate_hz, inputs, True

    def answer(self, received: bytearray) -> bytes | None:
        while received and received[0] != 0xAA:
            del received[0]
        if len(received) < 4 or len(received) < (length := (received[1] & 0x0F) + 4):
            return None
        request, received[:] = bytes(received[:length]), received[length:]
        if request[2] in (0x23, 0x24):
            self._streaming = request[2] == 0x24
        elif request[2] == 0x8A:
            return b"\xaa\x54\x00" + struct.pack(">f", self.stream_rate_hz) + b"\x85"
        elif request[2] == 0x0C:
            self.harmful.append(request)
        else:
            return b"\xaa\x50\x40\x85"
        return b"\xaa\x50\x00\x85"

    def streamed(self) -> bytes:
        values = self._values()
        numbers = [values.get(str(i + 1), 0) for i in range(self._inputs)]
        payload = struct.pack(f">{self._inputs}f", *numbers)
        packet = bytes([0xAA, 0x10 + self._inputs - 1, 0xB0]) + payload + b"\x85"
        return packet if self._streaming else b""


def with_crc(frame: bytes) -> bytes:
    """Append the CRC-16/MODBUS. pymodbus is not used, so that it is not tested against itself."""
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


class ModbusProtocol(SensorProtocol):
    """A Modbus sensor with the registers from the bench file."""

    def __init__(self, device: Modbus | Dyn200, values: Values, zeroes_itself: bool) -> None:
        super().__init__(values)
        self._device, self._zeroes_itself = device, zeroes_itself
        # 3.5 characters of 11 bits, by section 2.5.1.1 of the serial line specification
        self.silence_s = 38.5 / device.baud if device.baud <= 19200 else 1.75e-3

    def answer(self, received: bytearray) -> bytes | None:
        if len(received) < 8:
            return None
        request, received[:] = bytes(received[:8]), received[8:]
        address, function, first, count = struct.unpack(">BBHH", request[:6])
        if request != with_crc(request[:6]) or address != self._device.address:
            return b""
        if function not in (3, 4):
            self.harmful.append(request)
            return request
        words = self._words("holding" if function == 3 else "input")
        if not all(first + i in words for i in range(count)):
            return with_crc(bytes([address, function | 0x80, 2]))
        payload = b"".join(words[first + i] for i in range(count))
        return with_crc(bytes([address, function, len(payload)]) + payload)

    def _words(self, table: str) -> dict[int, bytes]:
        values, packed = self._values(), {}
        if isinstance(self._device, Modbus):
            for name, register in self._device.registers.items():
                data = _pack(register.type, values.get(name, 0.0))
                if register.low_word_first:
                    data = data[2:] + data[:2]
                if register.table == table:
                    packed[register.address] = data
        elif table == "holding":
            watts = abs(values["torque"] * values["speed"]) / 9.5493
            numbers = {0: values["torque"] * 100, 2: abs(values["speed"]) * 10, 4: watts}
            numbers |= {0x08: 2, 0x0A: self._zeroes_itself, 0x20: 1}
            packed = {address: _pack("int32", number) for address, number in numbers.items()}
        return {
            at + i: data[2 * i : 2 * i + 2]
            for at, data in packed.items()
            for i in range(len(data) // 2)
        }


def _pack(kind: str, value: float) -> bytes:
    if kind == "float32":
        return struct.pack(">f", value)
    bits = 8 * struct.calcsize(_FORMATS[kind])
    low = 0 if kind.startswith("u") else -(2 ** (bits - 1))
    return struct.pack(_FORMATS[kind], min(max(round(value), low), low + 2**bits - 1))


class LineProtocol(SensorProtocol):
    """A sensor that sends its values in the format of the bench file's `example`."""

    def __init__(self, device: LineSensor, rate_hz: float, values: Values) -> None:
        super().__init__(values)
        self._device, self.stream_rate_hz = device, 0.0 if device.request else rate_hz

    def answer(self, received: bytearray) -> bytes | None:
        if (command := _take_line(received, self._device.terminator.encode())) is None:
            return None
        return self.streamed() if command == self._device.request.encode() else b""

    def streamed(self) -> bytes:
        return (self._device.example.format_map(self._values()) + self._device.terminator).encode()


def protocol_for(
    device: SerialDevice, inputs: list[str], rate_hz: float, values: Values, zeroes_itself: bool
) -> SensorProtocol:
    """Return the simulated protocol of a device. `inputs` are the inputs that are in use."""
    match device:
        case Magtrol():
            return MagtrolProtocol(device, values)
        case Gsv():
            return GsvProtocol(rate_hz, max(map(int, inputs)), values)
        case Modbus() | Dyn200():
            return ModbusProtocol(device, values, zeroes_itself)
        case LineSensor():
            return LineProtocol(device, rate_hz, values)
    raise TypeError(f"no protocol for {type(device).__name__}")
