"""A simulated serial sensor on a loopback socket, which pyserial opens like a port."""

import random
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from simulators.devices.protocols import SensorProtocol

_IDLE_S, _ANSWER_AFTER_S, _GARBLED_FRACTION = 0.02, 0.008, 0.3


class SerialServer:
    """Serves one client at a time. `has_fault` tells whether a kind of fault is active."""

    def __init__(
        self, protocol: SensorProtocol, has_fault: Callable[[str], bool], seed: int
    ) -> None:
        self.protocol, self._has_fault, self._random = protocol, has_fault, random.Random(seed)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._closing, self._sent_s = threading.Event(), 0.0
        self._thread = threading.Thread(target=self._run, name="simulated sensor", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop serving."""
        self._closing.set()
        self._thread.join()
        self._listener.close()

    def _run(self) -> None:
        while not self._closing.is_set():
            if select.select([self._listener], [], [], _IDLE_S)[0]:
                with suppress(OSError), self._listener.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    client.settimeout(1.0)
                    self._serve(client)

    def _serve(self, client: socket.socket) -> None:
        received, due = bytearray(), time.perf_counter()
        rate = self.protocol.stream_rate_hz
        while not self._closing.is_set() and not self._has_fault("unplugged"):
            wait = min(max(due - time.perf_counter(), 0), _IDLE_S) if rate else _IDLE_S
            if select.select([client], [], [], wait)[0]:
                if not (data := client.recv(4096)):
                    return
                if time.perf_counter() - self._sent_s >= self.protocol.silence_s:
                    received += data
                if self._has_fault("echo"):  # a two-wire adapter echoes before the sensor answers
                    client.sendall(data)
                    time.sleep(_ANSWER_AFTER_S)
            while (reply := self.protocol.answer(received)) is not None:
                self._send(client, reply)
            if rate and time.perf_counter() >= due:
                self._send(client, self.protocol.streamed())
                due += 1 / rate

    def _send(self, client: socket.socket, frame: bytes) -> None:
        if not frame or self._has_fault("silent"):
            return
        if self._has_fault("garbled") and self._random.random() < _GARBLED_FRACTION:
            frame = bytes([frame[0] ^ 0xC1]) + frame[1:]
        if self._has_fault("split"):
            cut = self._random.randrange(1, len(frame))
            client.sendall(frame[:cut])
            time.sleep(0.002)
            frame = frame[cut:]
        self._sent_s = time.perf_counter()
        client.sendall(frame)
