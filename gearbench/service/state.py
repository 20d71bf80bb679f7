"""The live data that the recorder writes and the service reads.

The recorder waits here only for a few assignments. The service does all the encoding.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property

from daq.storage.notes import Note
from gearbench.presentation.recordings.run import note_summary
from gearbench.service.messages import AlarmStatus, Event, Message, Status, Trends

MAX_EVENTS, HISTORY_S = 1000, 30.0
_MAX_ALARMS, _MAX_BLOCKS = 50, 2000


class LazyMessage:
    """A message that is built and encoded once, when the first client needs it."""

    def __init__(self, number: int, time_s: float, build: Callable[[], Message]) -> None:
        self.number, self.time_s, self._build = number, time_s, build

    @cached_property
    def json(self) -> bytes:
        """The message as one line of JSON."""
        return self._build().model_dump_json().encode()


class SharedState:
    """Status, events and plots. `on_change` is called after an update, in the updating thread."""

    def __init__(self, status: Status, bytes_per_s: float) -> None:
        self.stop_asked = threading.Event()
        self.on_change: Callable[[], None] = lambda: None
        self.trends = LazyMessage(0, 0.0, Trends)
        self.free_bytes: int | None = None
        self._status, self._bytes_per_s = status, bytes_per_s
        self._updated_s, self._active_alarms = time.monotonic(), frozenset[str]()
        self._lock, self._block_count, self._event_count = threading.Lock(), 0, 0
        self._waveforms: deque[LazyMessage] = deque(maxlen=_MAX_BLOCKS)
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._alarms: dict[str, AlarmStatus] = {}
        self._acknowledged: list[str] = []
        self._notes: set[Note] = set()

    def status(self) -> Status:
        """Return the latest status, with its age, the alarms and the free disk space."""
        with self._lock:
            status, active = self._status, self._active_alarms
            alarms = [a for a in self._alarms.values() if not a.acknowledged or a.text in active]
            age_s = time.monotonic() - self._updated_s
        free = self.free_bytes
        disk_left_s = None if free is None else free / self._bytes_per_s
        update = {"age_s": age_s, "alarms": alarms, "stop_asked": self.stop_asked.is_set()}
        disk = {"disk_free_bytes": free, "disk_left_s": disk_left_s}
        return status.model_copy(update=update | disk)

    def set_status(self, status: Status, active_alarms: Iterable[str] = ()) -> None:
        """Replace the status. `active_alarms` has the texts of the alarms whose cause persists."""
        with self._lock:
            self._status, self._active_alarms = status, frozenset(active_alarms)
            self._updated_s = time.monotonic()
        self.on_change()

    def post_waveforms(self, time_s: float, build: Callable[[], Message]) -> None:
        """Add the waveforms of a block. Clients receive them with the next status."""
        with self._lock:
            self._block_count += 1
            self._waveforms.append(LazyMessage(self._block_count, time_s, build))
            while self._waveforms[0].time_s < time_s - HISTORY_S:
                self._waveforms.popleft()

    def post_trends(self, time_s: float, build: Callable[[], Message]) -> None:
        """Replace the trends."""
        self.trends = LazyMessage(self.trends.number + 1, time_s, build)

    def waveforms_after(self, number: int) -> list[LazyMessage]:
        """Return the waveforms after message `number` that are still in the history."""
        with self._lock:
            new = min(self._block_count - number, len(self._waveforms))
            return [self._waveforms[-back] for back in range(new, 0, -1)]

    def events_after(self, number: int) -> list[Event]:
        """Return the events after event `number` that are still in the history."""
        with self._lock:
            new = min(self._event_count - number, len(self._events))
            return [self._events[-back] for back in range(new, 0, -1)]

    def log(self, level: str, text: str, time_s: float, *, alarm: bool = False) -> None:
        """Add an event. An `alarm` is also listed in the status until it is acknowledged."""
        with self._lock:
            self._event_count += 1
            event = Event(number=self._event_count, time_s=time_s, level=level, text=text)
            self._events.append(event)
            if alarm:
                self._alarms.pop(text, None)
                self._alarms[text] = AlarmStatus(**vars(event))
                if len(self._alarms) > _MAX_ALARMS:
                    del self._alarms[min(self._alarms, key=self._active_alarms.__contains__)]
        self.on_change()

    def show_notes(self, notes: Iterable[Note]) -> None:
        """Add an event for each note that has none yet."""
        for note in notes:
            with self._lock:
                new = note not in self._notes
                self._notes.add(note)
            if new:
                self.log("note", note_summary(note), note.recorded_s)

    def acknowledge(self, up_to: int | None) -> int:
        """Acknowledge the alarms up to a number, or all. Return how many were new."""
        with self._lock:
            new = [
                alarm.model_copy(update={"acknowledged": True})
                for alarm in self._alarms.values()
                if not alarm.acknowledged and (up_to is None or alarm.number <= up_to)
            ]
            self._alarms |= {alarm.text: alarm for alarm in new}
            self._acknowledged += [alarm.text for alarm in new]
        self.on_change()
        return len(new)

    def take_acknowledged(self) -> list[str]:
        """Return the texts of the alarms that were acknowledged since the last call."""
        with self._lock:
            texts, self._acknowledged = self._acknowledged, []
        return texts
