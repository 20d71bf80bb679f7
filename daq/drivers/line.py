"""Any sensor that sends its readings as lines of text."""

import math
import re

from bench_config.schema.devices import LineSensor
from daq.drivers.instrument import Instrument
from daq.drivers.port import Dialogue, Wire

_LONGEST_LINE = 1000


class LineReader(Instrument):
    """Polls or listens. It sends nothing but the bench file's request."""

    def __init__(self, settings: LineSensor, wire: Wire) -> None:
        super().__init__()
        self._wire, self._pattern = wire, re.compile(settings.pattern)
        self._request, self._end = settings.request.encode(), settings.terminator.encode()
        self._dialogue = Dialogue(wire)
        self.polled = bool(settings.request)
        self._rest, self._in_step = b"", False

    def open(self) -> str:
        self._dialogue.open()
        self._rest, self._in_step = b"", False
        return "sensor with a line protocol"

    def read(self) -> list[dict[str, float]]:
        if self.polled:
            return self._parse(self._dialogue.ask_line(self._request, self._end))
        for data in self._wire.arriving():
            *lines, self._rest = (self._rest + data).split(self._end)
            if lines and not self._in_step:  # the end of "302.5" would read as 2.5
                lines, self._in_step = lines[1:], True
            if len(self._rest) > _LONGEST_LINE:
                self._rest, self._in_step, self.dropped = b"", False, self.dropped + 1
            texts = [line.decode("ascii", "replace") for line in lines if line.strip()]
            if readings := [reading for text in texts for reading in self._parse(text)]:
                return readings
        return []

    def close(self) -> None:
        self._wire.close()

    def _parse(self, line: str | None) -> list[dict[str, float]]:
        match = self._pattern.fullmatch(line.strip()[:_LONGEST_LINE]) if line else None
        try:
            groups = match.groupdict("") if match else {}
            values = {name: float(text.replace(",", ".")) for name, text in groups.items()}
        except ValueError:
            values = {}
        if values and all(map(math.isfinite, values.values())):
            return [values]
        self.dropped += 1
        if line and not self.warnings:
            self.warn(f"its line {line.strip()[:60]!r} does not fit the pattern")
        return []
