"""Serial transport, independent of the sensor's protocol."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol

import serial

from bench_config.schema.devices import SerialDevice

_POLL_S, _MAX_BYTES = 0.05, 65536
_MAX_SILENCE_WAITS = 50  # limits the wait on a line that never becomes silent


class Transport(Protocol):
    """Carries bytes to and from a sensor. A lost connection raises OSError."""

    def open(self) -> None:
        """Connect."""

    def send(self, data: bytes) -> None:
        """Write bytes."""

    def waiting(self) -> bytes:
        """Return the bytes that have arrived, without blocking."""

    def arriving(self) -> Iterator[bytes]:
        """Yield bytes as they arrive, until the timeout."""

    def close(self) -> None:
        """Disconnect."""


class SerialTransport:
    """A serial port, opened with pyserial."""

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
        if set_buffer_size := getattr(self._port, "set_buffer_size", None):
            set_buffer_size(_MAX_BYTES)  # Windows' 4 kB hold only 0.3 s at 115200 baud

    def send(self, data: bytes) -> None:
        self._opened.write(data)

    def waiting(self) -> bytes:
        port, data = self._opened, bytearray()
        while len(data) < _MAX_BYTES and (count := port.in_waiting):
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


class RequestLink:
    """Sends requests and keeps their answers synchronised with them.

    An answer does not identify its request. After a missed answer, all input is therefore discarded
    until the sensor has sent something and one full timeout has passed.

    A request waits until the line has been silent for `silence_s`. Many two-wire RS-485 adapters
    echo the request; this echo is removed from the answer.
    """

    def __init__(self, transport: Transport, silence_s: float = 0.0) -> None:
        self._transport, self._silence_s, self._in_sync = transport, silence_s, True

    def open(self) -> None:
        """Connect."""
        self._transport.open()
        self._in_sync = True

    def close(self) -> None:
        """Disconnect."""
        self._transport.close()

    def ask(self, request: bytes, complete: Callable[[bytes], bool]) -> bytes | None:
        """Send a request and return its answer, or None if no complete answer arrives."""
        self._await_silence()
        self._transport.send(request)
        with_echo = b""
        for data in self._transport.arriving():
            with_echo += data
            if request.startswith(with_echo):
                continue
            received = with_echo.removeprefix(request)
            if not self._in_sync:
                deque(self._transport.arriving(), maxlen=0)
                self._in_sync = True
                return None
            if complete(received):
                return received
        self._in_sync = False
        return None

    def ask_line(self, request: bytes, terminator: bytes) -> str | None:
        """Send a text request and return the answer line, or None."""
        answer = self.ask(request + terminator, lambda received: terminator in received)
        return answer.partition(terminator)[0].decode("ascii", "replace") if answer else None

    def _await_silence(self) -> None:
        self._transport.waiting()
        for _ in range(_MAX_SILENCE_WAITS if self._silence_s else 0):
            time.sleep(self._silence_s)
            if not self._transport.waiting():
                return
