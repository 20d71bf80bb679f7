"""Where the recorder leaves its news, and the service picks them up.

The recorder never waits here for more than a few assignments, and encodes nothing.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property

from daq.storage.notes import Note
from gearbench.presentation.recordings.run import note_words
from gearbench.service.messages import AlarmStatus, Event, Message, Status, Trends

MOST_EVENTS, HISTORY_S = 1000, 30.0
_MOST_ALARMS, _MOST_BLOCKS = 50, 2000


class Post:
    """A message that is made and encoded once, when the first client wants it."""

    def __init__(self, number: int, time_s: float, make: Callable[[], Message]) -> None:
        self.number, self.time_s, self._make = number, time_s, make

    @cached_property
    def json(self) -> bytes:
        """The message on one line."""
        return self._make().model_dump_json().encode()


class SharedState:
    """`on_change` is called after each piece of news, in the thread that brought it."""

    def __init__(self, status: Status, bytes_per_s: float) -> None:
        self.stop_asked = threading.Event()
        self.on_change: Callable[[], None] = lambda: None
        self.trends = Post(0, 0.0, Trends)
        self.free_bytes: int | None = None
        self._status, self._bytes_per_s = status, bytes_per_s
        self._renewed_s, self._standing = time.monotonic(), frozenset[str]()
        self._lock, self._posts, self._logged = threading.Lock(), 0, 0
        self._waves: deque[Post] = deque(maxlen=_MOST_BLOCKS)
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._alarms: dict[str, AlarmStatus] = {}
        self._acknowledged: list[str] = []
        self._notes: set[Note] = set()

    def status(self) -> Status:
        """The newest, with its age and the alarms."""
        with self._lock:
            status, alarms, age_s = (
                self._status,
                self._wanting(),
                time.monotonic() - self._renewed_s,
            )
        free = self.free_bytes
        lasts_s = None if free is None else free / self._bytes_per_s
        more = {"age_s": age_s, "alarms": alarms, "disk_free_bytes": free, "disk_left_s": lasts_s}
        return status.model_copy(update=more | {"stop_asked": self.stop_asked.is_set()})

    def renew(self, status: Status, standing: Iterable[str] = ()) -> None:
        """`standing` are the texts of the alarms whose cause is still there."""
        with self._lock:
            self._status, self._standing = status, frozenset(standing)
            self._renewed_s = time.monotonic()
        self.on_change()

    def post_waveforms(self, time_s: float, make: Callable[[], Message]) -> None:
        """Add a block; clients hear of it with the next status."""
        with self._lock:
            self._posts += 1
            self._waves.append(Post(self._posts, time_s, make))
            while self._waves[0].time_s < time_s - HISTORY_S:
                self._waves.popleft()

    def post_trends(self, time_s: float, make: Callable[[], Message]) -> None:
        """Replace the trends."""
        self.trends = Post(self.trends.number + 1, time_s, make)

    def waveforms_after(self, number: int) -> list[Post]:
        """Those that are still kept."""
        with self._lock:
            new = min(self._posts - number, len(self._waves))
            return [self._waves[-back] for back in range(new, 0, -1)]

    def events_after(self, number: int) -> list[Event]:
        """Those that are still kept."""
        with self._lock:
            new = min(self._logged - number, len(self._events))
            return [self._events[-back] for back in range(new, 0, -1)]

    def log(self, level: str, text: str, time_s: float, *, alarm: bool = False) -> None:
        """Add an event."""
        with self._lock:
            self._logged += 1
            self._events.append(Event(number=self._logged, time_s=time_s, level=level, text=text))
            if alarm:
                self._alarms.pop(text, None)
                self._alarms[text] = AlarmStatus(**vars(self._events[-1]))
                if len(self._alarms) > _MOST_ALARMS:
                    del self._alarms[min(self._alarms, key=self._standing.__contains__)]
        self.on_change()

    def show_notes(self, notes: Iterable[Note]) -> None:
        """Log those that are new."""
        for note in notes:
            with self._lock:
                new = note not in self._notes
                self._notes.add(note)
            if new:
                self.log("note", note_words(note), note.recorded_s)

    def acknowledge(self, up_to: int | None) -> int:
        """Acknowledge the alarms up to a number, or all; returns how many were new."""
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
        """The texts of the alarms that were acknowledged since the last call."""
        with self._lock:
            texts, self._acknowledged = self._acknowledged, []
        return texts

    def _wanting(self) -> list[AlarmStatus]:
        alarms = self._alarms.values()
        return [alarm for alarm in alarms if not alarm.acknowledged or alarm.text in self._standing]
