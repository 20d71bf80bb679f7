"""Any sensor that sends its readings as lines of text."""

import math
import re

from bench_config.schema.devices import LineSensor
from daq.drivers.instrument import Instrument
from daq.drivers.port import RequestLink, Transport

_MAX_LINE_LENGTH = 1000


class LineReader(Instrument):
    """Polls the sensor or reads its stream. It sends only the request from the bench file."""

    def __init__(self, settings: LineSensor, transport: Transport) -> None:
        super().__init__()
        self._transport, self._pattern = transport, re.compile(settings.pattern)
        self._request, self._terminator = settings.request.encode(), settings.terminator.encode()
        self._link = RequestLink(transport)
        self.polled = bool(settings.request)
        self._incomplete, self._in_sync = b"", False

    def open(self) -> str:
        self._link.open()
        self._incomplete, self._in_sync = b"", False
        return "sensor with a line protocol"

    def read(self) -> list[dict[str, float]]:
        if self.polled:
            return self._parse(self._link.ask_line(self._request, self._terminator))
        for data in self._transport.arriving():
            *lines, self._incomplete = (self._incomplete + data).split(self._terminator)
            if lines and not self._in_sync:  # an incomplete "302.5" could be read as 2.5
                lines, self._in_sync = lines[1:], True
            if len(self._incomplete) > _MAX_LINE_LENGTH:
                self._incomplete, self._in_sync, self.dropped = b"", False, self.dropped + 1
            texts = [line.decode("ascii", "replace") for line in lines if line.strip()]
            if readings := [reading for text in texts for reading in self._parse(text)]:
                return readings
        return []

    def close(self) -> None:
        self._transport.close()

    def _parse(self, line: str | None) -> list[dict[str, float]]:
        match = self._pattern.fullmatch(line.strip()[:_MAX_LINE_LENGTH]) if line else None
        try:
            groups = match.groupdict("") if match else {}
            values = {name: float(text.replace(",", ".")) for name, text in groups.items()}
        except ValueError:
            values = {}
        if values and all(map(math.isfinite, values.values())):
            return [values]
        self.dropped += 1
        if line and not self.warnings:
            self.warn(f"the line {line.strip()[:60]!r} does not match the pattern")
        return []
