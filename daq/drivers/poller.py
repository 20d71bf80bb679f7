"""The thread that reads one slow instrument and reconnects it."""

import threading
from collections import deque
from collections.abc import Mapping

from daq.clock import Clock
from daq.drivers.instrument import Instrument, RefusedError
from daq.errors import DeviceError

_RECONNECT_AFTER_S, _RETRY_S = 3.0, 0.5
_MIN_ATTEMPTS, _MAX_QUEUED = 3, 1_000_000

TimedReading = tuple[float, Mapping[str, float]]


class Poller:
    """Reads an instrument in the background, and timestamps readings with the monotonic clock."""

    def __init__(self, name: str, instrument: Instrument, rate_hz: float, clock: Clock) -> None:
        self.name, self.instrument, self.identity = name, instrument, ""
        self._period_s, self._clock = 1 / rate_hz, clock
        self._readings: deque[TimedReading] = deque(maxlen=_MAX_QUEUED)
        self._warnings: deque[str] = deque()
        self._warnings_taken, self._dropped_reported, self._last_reading_s = 0, 0, 0.0
        self._failure: Exception | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"gearbench {name}", daemon=True)

    def connect(self) -> Mapping[str, float]:
        """Open the instrument and return a first reading. Raises OSError."""
        self.instrument.refusal = ""
        self.identity = self.instrument.open()
        deadline_s = self._clock.now_s() + 2 * self._period_s
        for attempt in range(10_000):
            if readings := self.instrument.read():
                self.instrument.refusal = ""
                return readings[-1]
            if attempt + 1 >= _MIN_ATTEMPTS and self._clock.now_s() > deadline_s:
                break
        if self.instrument.refusal:
            raise RefusedError(self.instrument.refusal)
        raise OSError("; ".join(["the sensor sends no readings", *self.instrument.warnings]))

    def start(self) -> None:
        """Start the background thread."""
        self._last_reading_s = self._clock.now_s()
        self._thread.start()

    def wait_for_reading(self, seconds: float) -> None:
        """Wait until a reading is available or the time has passed."""
        deadline = self._clock.now_s() + seconds + 2 * self._period_s
        while not self._readings and self._clock.now_s() < deadline:
            self._stopping.wait(0.005)

    def take(self) -> list[TimedReading]:
        """Return the readings since the last call."""
        if self._failure:
            raise DeviceError(f"devices.{self.name}: its driver failed: {self._failure!r}")
        return [self._readings.popleft() for _ in range(len(self._readings))]

    def report_dropped(self) -> None:
        """Add a warning with the number of messages dropped since the last call."""
        if count := self.instrument.dropped - self._dropped_reported:
            self._dropped_reported += count
            self._warnings.append(f"{count} messages were corrupted or not answered")

    def take_warnings(self) -> list[str]:
        """Return the warnings since the last call."""
        new = self.instrument.warnings[self._warnings_taken :]
        self._warnings_taken += len(new)
        new += [self._warnings.popleft() for _ in range(len(self._warnings))]
        return [f"{self.name}: {text}" for text in new]

    def close(self) -> None:
        """Stop reading and disconnect."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout=15)
        self.instrument.close()

    def _run(self) -> None:
        try:
            due_s = self._clock.now_s()
            while not self._stopping.is_set():
                try:
                    self._read()
                except OSError as error:
                    self._reconnect(str(error))
                if self.instrument.polled:
                    due_s = max(due_s + self._period_s, self._clock.now_s())
                    self._stopping.wait(due_s - self._clock.now_s())
        except Exception as error:  # otherwise a dead thread would look like a silent sensor
            self._failure = error

    def _read(self) -> None:
        request_s = self._clock.now_s()
        readings, now_s = self.instrument.read(), self._clock.now_s()
        if not readings:
            if now_s - self._last_reading_s > _RECONNECT_AFTER_S + 2 * self._period_s:
                raise OSError(self.instrument.refusal or "the sensor stopped sending")
            return
        self.instrument.refusal = ""
        interval_s, self._last_reading_s = now_s - self._last_reading_s, now_s
        # A polled value is measured between request and answer. Streamed values arrive in bursts.
        newest_s = (request_s + now_s) / 2 if self.instrument.polled else now_s
        rate = self.instrument.stream_rate_hz
        spacing_s = 1 / rate if rate else min(self._period_s, interval_s / len(readings))
        for offset, reading in enumerate(readings, 1 - len(readings)):
            self._readings.append((newest_s + offset * spacing_s, reading))

    def _reconnect(self, cause: str) -> None:
        self._warnings.append(f"the connection was lost ({cause}); trying to reconnect")
        while True:
            self.instrument.close()
            if self._stopping.wait(_RETRY_S):
                return
            try:
                self.connect()
            except OSError:
                continue
            self._last_reading_s = self._clock.now_s()
            self._warnings.append(
                "reconnected; if the sensor lost power it may have zeroed itself, so check it"
            )
            return
