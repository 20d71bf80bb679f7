"""Modbus RTU sensors. Only the functions that read are used, so nothing can be zeroed.

pymodbus builds and checks the frames. Its client is left out, because it times answers by the
PC's adjustable clock.
"""

import struct

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from bench_config.schema.devices import Dyn200, Modbus
from daq.drivers.instrument import Instrument, RefusedError
from daq.drivers.port import Dialogue, Wire

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
_FRAME_BYTES = 5  # address, function, length or exception code, and the CRC
_EXCEPTION = 0x80
_CAUSES = {
    1: "illegal function; check whether its table is holding or input",
    2: "illegal data address; check the address, which counts from 0, and the type",
    3: "illegal data value; check the type",
    4: "device failure; look at its display",
    5: "it needs more time",
    6: "it is busy",
    8: "memory parity error",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}


def _silence_s(baud: int) -> float:
    """Between two frames: 3.5 characters of 11 bits, and at least 1.75 ms (serial line 2.5.1.1)."""
    return max(3.5 * 11 / baud, 1.75e-3)


def _intact_frame(received: bytes, start: bytes, length: int) -> bytes | None:
    """A frame with this start and a right CRC. A line that changes direction may add bytes."""
    at = -1
    while 0 <= (at := received.find(start, at + 1)) <= len(received) - length:
        frame = received[at : at + length]
        if FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
            return frame
    return None


class _Bus(Instrument):
    def __init__(self, settings: Modbus | Dyn200, wire: Wire) -> None:
        super().__init__()
        self._address, self._wire = settings.address, Dialogue(wire, _silence_s(settings.baud))
        self._framer = FramerRTU(DecodePDU(is_server=False))

    def close(self) -> None:
        self._wire.close()

    def _registers(self, first: int, count: int, table: str = "holding") -> bytes | None:
        """Their bytes, or None if no intact answer came or the sensor refuses them."""
        try:
            return self._ask(first, count, table)
        except RefusedError as error:
            self.refused(str(error))
            return None

    def _ask(self, first: int, count: int, table: str = "holding") -> bytes | None:
        """The same, but a refusal raises RefusedError."""
        request = _REQUESTS[table](address=first, count=count, dev_id=self._address)
        start = bytes([self._address, request.function_code, 2 * count])
        refusal = bytes([self._address, request.function_code | _EXCEPTION])
        length = _FRAME_BYTES + 2 * count

        def answer(received: bytes) -> bytes | None:
            data = _intact_frame(received, start, length)
            return data or _intact_frame(received, refusal, _FRAME_BYTES)

        def complete(received: bytes) -> bool:
            # Other bytes are noise. The answer may still follow, so no new request must go out.
            alike = sum(a == b for a, b in zip(received, start, strict=False))
            return bool(answer(received)) or (alike >= 2 and len(received) >= length)

        frame = answer(self._wire.ask(self._framer.buildFrame(request), complete) or b"")
        if frame is None:
            self.dropped += 1
            return None
        if frame.startswith(refusal):
            cause = _CAUSES.get(frame[2], "look that up in its manual")
            raise RefusedError(f"it refuses register {first} with exception {frame[2]}: {cause}")
        return frame[len(start) : -2]


class ModbusSensor(_Bus):
    """Polls the registers that the bench file names."""

    def __init__(self, settings: Modbus, wire: Wire) -> None:
        super().__init__(settings, wire)
        self._wanted = settings.registers

    def open(self) -> str:
        self._wire.open()
        return f"Modbus sensor at address {self._address}"

    def read(self) -> list[dict[str, float]]:
        reading = {}
        for name, register in self._wanted.items():
            form = _FORMATS[register.type]
            raw = self._registers(register.address, struct.calcsize(form) // 2, register.table)
            if raw is None:
                return []
            reading[name] = struct.unpack(
                form, raw[2:] + raw[:2] if register.low_word_first else raw
            )[0]
        return [reading]


class Dyn200Sensor(_Bus):
    """Every value is 32 bits, high word first, with its decimals in another register."""

    _TORQUE_DECIMALS, _SPEED_DECIMALS, _ZERO_AT_POWER_UP = 0x08, 0x20, 0x0A

    def open(self) -> str:
        self._wire.open()
        decimals = [self._setting(self._TORQUE_DECIMALS), 1]
        try:
            decimals[1] = self._setting(self._SPEED_DECIMALS)
        except RefusedError:  # two of the three public drivers do without that register
            self.warn("it does not name the speed's decimals; one is assumed, so check the speed")
        if max(decimals) > 4:
            raise RefusedError(f"it reports {max(decimals)} decimals, which no DYN-200 has")
        self._torque_divisor, self._speed_divisor = (10.0**places for places in decimals)
        self._check_zero_at_power_up()
        return f"DYN-200 at address {self._address}"

    def read(self) -> list[dict[str, float]]:
        if (raw := self._registers(0, 6)) is None:
            return []
        torque, speed = struct.unpack_from(">iI", raw)
        return [{"torque": torque / self._torque_divisor, "speed": speed / self._speed_divisor}]

    def _check_zero_at_power_up(self) -> None:
        try:
            if self._setting(self._ZERO_AT_POWER_UP):
                self.warn(
                    "it zeroes itself at power-up, so a power cut erases the torque that is locked "
                    "in the loop; switch that off on its panel"
                )
        except RefusedError:
            self.warn(
                "it does not say whether it zeroes itself at power-up; check that it does not"
            )

    def _setting(self, register: int) -> int:
        failure = OSError("it does not answer; its parameter 09 must be 1")
        for _ in range(3):
            try:
                if (raw := self._ask(register, 2)) is not None:
                    return int.from_bytes(raw)
            except RefusedError as error:  # it may only be busy
                failure = error
        raise failure
