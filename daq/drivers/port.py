"""The serial line, apart from what is spoken on it."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol

import serial

from bench_config.schema.devices import SerialDevice

_POLL_S, _MOST_BYTES = 0.05, 65536
_MOST_WAITS = 50  # for silence, on a line where something never stops sending


class Wire(Protocol):
    """Bytes to and from a sensor. A lost connection raises OSError."""

    def open(self) -> None:
        """Connect."""

    def send(self, data: bytes) -> None:
        """Write."""

    def waiting(self) -> bytes:
        """What has arrived, without waiting."""

    def arriving(self) -> Iterator[bytes]:
        """Bytes as they arrive, until the time for an answer is up."""

    def close(self) -> None:
        """Disconnect."""


class SerialWire:
    """A port that pyserial opens."""

    def __init__(self, settings: SerialDevice) -> None:
        self._settings = settings
        self._port: serial.Serial | None = None

    def open(self) -> None:
        settings = self._settings
        try:
            self._port = serial.serial_for_url(
                settings.port,
                baudrate=settings.baud,
                parity=settings.parity,
                stopbits=settings.stop_bits,
                timeout=_POLL_S,
                write_timeout=settings.timeout_s,
                exclusive=True,
            )
        except ValueError as error:
            raise OSError(str(error)) from None
        if enlarge := getattr(self._port, "set_buffer_size", None):
            enlarge(_MOST_BYTES)  # on Windows it is 4 kB, a third of a second at 115200 baud

    def send(self, data: bytes) -> None:
        self._opened.write(data)

    def waiting(self) -> bytes:
        port, data = self._opened, bytearray()
        while len(data) < _MOST_BYTES and (count := port.in_waiting):
            data += port.read(count)
        return bytes(data)

    def arriving(self) -> Iterator[bytes]:
        deadline = time.monotonic() + self._settings.timeout_s
        while time.monotonic() < deadline:
            if first := self._opened.read(1):
                yield first + self.waiting()

    def close(self) -> None:
        port, self._port = self._port, None
        # pyserial leaves the socket of a socket:// port open if the other side has reset it.
        for each in filter(None, (port, getattr(port, "_socket", None))):
            with suppress(OSError):
                each.close()

    @property
    def _opened(self) -> serial.Serial:
        if self._port is None:
            raise OSError("the port is closed")
        return self._port


class Dialogue:
    """Requests and their answers, kept in step.

    An answer does not say which request it is to. So after one has been missed, nothing counts
    until the sensor has spoken and a whole time for an answer has passed.

    A request waits until the line has been quiet for `silence_s`. Its echo, which many two-wire
    RS-485 adapters give, is no part of the answer.
    """

    def __init__(self, wire: Wire, silence_s: float = 0.0) -> None:
        self._wire, self._silence_s, self._in_step = wire, silence_s, True

    def open(self) -> None:
        """Connect."""
        self._wire.open()
        self._in_step = True

    def close(self) -> None:
        """Disconnect."""
        self._wire.close()

    def ask(self, request: bytes, complete: Callable[[bytes], bool]) -> bytes | None:
        """The answer; None if no complete one came."""
        self._await_silence()
        self._wire.send(request)
        heard = b""
        for data in self._wire.arriving():
            heard += data
            if request.startswith(heard):
                continue
            received = heard.removeprefix(request)
            if not self._in_step:
                deque(self._wire.arriving(), maxlen=0)
                self._in_step = True
                return None
            if complete(received):
                return received
        self._in_step = False
        return None

    def ask_line(self, request: bytes, terminator: bytes) -> str | None:
        """The line that answers a request."""
        answer = self.ask(request + terminator, lambda received: terminator in received)
        return answer.partition(terminator)[0].decode("ascii", "replace") if answer else None

    def _await_silence(self) -> None:
        self._wire.waiting()
        for _ in range(_MOST_WAITS if self._silence_s else 0):
            time.sleep(self._silence_s)
            if not self._wire.waiting():
                return
