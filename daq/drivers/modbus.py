"""Modbus RTU sensors. Only read functions are used, so the driver cannot zero a sensor.

pymodbus builds and checks the frames. Its client is not used, because its timeouts depend on the
PC's wall clock, which can be adjusted.
"""

import struct

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from bench_config.schema.devices import Dyn200, Modbus
from daq.drivers.instrument import Instrument, RefusedError
from daq.drivers.port import RequestLink, Transport

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
_FRAME_BYTES = 5  # address, function, length or exception code, and the CRC
_EXCEPTION = 0x80
_CAUSES = {
    1: "illegal function; check whether the register's table is holding or input",
    2: "illegal data address; check the address, which counts from 0, and the type",
    3: "illegal data value; check the type",
    4: "device failure; check the sensor's display",
    5: "the sensor needs more time",
    6: "the sensor is busy",
    8: "memory parity error",
    10: "the gateway has no path to the sensor",
    11: "the sensor does not answer the gateway",
}


def _silence_s(baud: int) -> float:
    """Return the silence between frames: 3.5 characters of 11 bits, min 1.75 ms (spec 2.5.1.1)."""
    return max(3.5 * 11 / baud, 1.75e-3)


def _intact_frame(received: bytes, start: bytes, length: int) -> bytes | None:
    """Find a frame with this start and a valid CRC. A half-duplex line may add stray bytes."""
    at = -1
    while 0 <= (at := received.find(start, at + 1)) <= len(received) - length:
        frame = received[at : at + length]
        if FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
            return frame
    return None


class _ModbusInstrument(Instrument):
    def __init__(self, settings: Modbus | Dyn200, transport: Transport) -> None:
        super().__init__()
        self._address = settings.address
        self._link = RequestLink(transport, _silence_s(settings.baud))
        self._framer = FramerRTU(DecodePDU(is_server=False))

    def close(self) -> None:
        self._link.close()

    def _registers(self, first: int, count: int, table: str = "holding") -> bytes | None:
        """Return the registers' bytes, or None if the answer is missing, invalid or a refusal."""
        try:
            return self._ask(first, count, table)
        except RefusedError as error:
            self.refused(str(error))
            return None

    def _ask(self, first: int, count: int, table: str = "holding") -> bytes | None:
        """Like `_registers`, but a refusal raises RefusedError."""
        request = _REQUESTS[table](address=first, count=count, dev_id=self._address)
        start = bytes([self._address, request.function_code, 2 * count])
        refusal = bytes([self._address, request.function_code | _EXCEPTION])
        length = _FRAME_BYTES + 2 * count

        def answer(received: bytes) -> bytes | None:
            data = _intact_frame(received, start, length)
            return data or _intact_frame(received, refusal, _FRAME_BYTES)

        def complete(received: bytes) -> bool:
            # Other bytes are noise. The answer may still follow, so do not send a new request yet.
            matching = sum(a == b for a, b in zip(received, start, strict=False))
            return bool(answer(received)) or (matching >= 2 and len(received) >= length)

        frame = answer(self._link.ask(self._framer.buildFrame(request), complete) or b"")
        if frame is None:
            self.dropped += 1
            return None
        if frame.startswith(refusal):
            cause = _CAUSES.get(frame[2], "see the sensor's manual")
            raise RefusedError(f"register {first} is refused with exception {frame[2]}: {cause}")
        return frame[len(start) : -2]


class ModbusSensor(_ModbusInstrument):
    """Polls the registers that are listed in the bench file."""

    def __init__(self, settings: Modbus, transport: Transport) -> None:
        super().__init__(settings, transport)
        self._register_map = settings.registers

    def open(self) -> str:
        self._link.open()
        return f"Modbus sensor at address {self._address}"

    def read(self) -> list[dict[str, float]]:
        reading = {}
        for name, register in self._register_map.items():
            layout = _FORMATS[register.type]
            raw = self._registers(register.address, struct.calcsize(layout) // 2, register.table)
            if raw is None:
                return []
            high_word_first = raw[2:] + raw[:2] if register.low_word_first else raw
            (reading[name],) = struct.unpack(layout, high_word_first)
        return [reading]


class Dyn200Sensor(_ModbusInstrument):
    """A DYN-200. Values have 32 bits, high word first; other registers hold their decimals."""

    _TORQUE_DECIMALS, _SPEED_DECIMALS, _ZERO_AT_POWER_UP = 0x08, 0x20, 0x0A

    def open(self) -> str:
        self._link.open()
        decimals = [self._setting(self._TORQUE_DECIMALS), 1]
        try:
            decimals[1] = self._setting(self._SPEED_DECIMALS)
        except RefusedError:  # two of the three public drivers do not use that register
            self.warn("the speed's decimals are not reported; 1 is assumed, so check the speed")
        if max(decimals) > 4:
            raise RefusedError(f"the sensor reports {max(decimals)} decimals; the max is 4")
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
                    "the sensor zeroes itself at power-up, so after a power cut it reads the "
                    "locked-in torque as zero; switch this function off on its panel"
                )
        except RefusedError:
            self.warn("the setting for zeroing at power-up cannot be read; check that it is off")

    def _setting(self, register: int) -> int:
        failure = OSError("the sensor does not answer; its parameter 09 must be 1")
        for _ in range(3):
            try:
                if (raw := self._ask(register, 2)) is not None:
                    return int.from_bytes(raw)
            except RefusedError as error:  # the sensor may only be busy
                failure = error
        raise failure
