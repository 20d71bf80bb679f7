"""The thread that keeps one slow instrument connected and read."""

import threading
from collections import deque
from collections.abc import Mapping

from daq.clock import Clock
from daq.drivers.instrument import Instrument, RefusedError
from daq.errors import DeviceError

_RECONNECT_AFTER_S, _RETRY_S = 3.0, 0.5
_FIRST_ATTEMPTS, _MOST_WAITING = 3, 1_000_000

Timed = tuple[float, Mapping[str, float]]


class Poller:
    """Readings with their time on the PC's monotonic clock."""

    def __init__(self, name: str, instrument: Instrument, rate_hz: float, clock: Clock) -> None:
        self.name, self.instrument, self.identity = name, instrument, ""
        self._period_s, self._clock = 1 / rate_hz, clock
        self._readings: deque[Timed] = deque(maxlen=_MOST_WAITING)
        self._remarks: deque[str] = deque()
        self._warned, self._tallied, self._heard_s = 0, 0, 0.0
        self._failure: Exception | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"gearbench {name}", daemon=True)

    def connect(self) -> Mapping[str, float]:
        """Open the instrument and return a first reading. Raises OSError."""
        self.instrument.refusal = ""
        self.identity = self.instrument.open()
        patience_s = self._clock.now_s() + 2 * self._period_s
        for attempt in range(10_000):
            if readings := self.instrument.read():
                self.instrument.refusal = ""
                return readings[-1]
            if attempt + 1 >= _FIRST_ATTEMPTS and self._clock.now_s() > patience_s:
                break
        if self.instrument.refusal:
            raise RefusedError(self.instrument.refusal)
        raise OSError("; ".join(["it sends no readings", *self.instrument.warnings]))

    def start(self) -> None:
        """Read in the background."""
        self._heard_s = self._clock.now_s()
        self._thread.start()

    def wait_for_reading(self, seconds: float) -> None:
        """Return when there is one, or the time is up."""
        deadline = self._clock.now_s() + seconds + 2 * self._period_s
        while not self._readings and self._clock.now_s() < deadline:
            self._stopping.wait(0.005)

    def take(self) -> list[Timed]:
        """The readings since the last call."""
        if self._failure:
            raise DeviceError(f"devices.{self.name}: its driver failed: {self._failure!r}")
        return [self._readings.popleft() for _ in range(len(self._readings))]

    def tally(self) -> None:
        """Make a remark of the frames dropped since the last tally."""
        if count := self.instrument.dropped - self._tallied:
            self._tallied += count
            self._remarks.append(f"{count} frames were garbled or not answered")

    def remarks(self) -> list[str]:
        """What has happened since the last call."""
        new = self.instrument.warnings[self._warned :]
        self._warned += len(new)
        new += [self._remarks.popleft() for _ in range(len(self._remarks))]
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
        except Exception as error:  # a thread that died unseen would look like a silent sensor
            self._failure = error

    def _read(self) -> None:
        asked_s, readings, now_s = self._clock.now_s(), self.instrument.read(), self._clock.now_s()
        if not readings:
            if now_s - self._heard_s > _RECONNECT_AFTER_S + 2 * self._period_s:
                raise OSError(self.instrument.refusal or "it fell silent")
            return
        self.instrument.refusal = ""
        since_s, self._heard_s = now_s - self._heard_s, now_s
        # A polled value is from between question and answer. Streamed ones come in bursts.
        newest_s = (asked_s + now_s) / 2 if self.instrument.polled else now_s
        rate = self.instrument.stream_rate_hz
        spacing_s = 1 / rate if rate else min(self._period_s, since_s / len(readings))
        for before, reading in enumerate(readings, 1 - len(readings)):
            self._readings.append((newest_s + before * spacing_s, reading))

    def _reconnect(self, cause: str) -> None:
        self._remarks.append(f"the connection is lost ({cause}); trying again")
        while True:
            self.instrument.close()
            if self._stopping.wait(_RETRY_S):
                return
            try:
                self.connect()
            except OSError:
                continue
            self._heard_s = self._clock.now_s()
            self._remarks.append(
                "connected again; if it lost power it may have zeroed itself, so check the reading"
            )
            return
