"""Writing in a thread, so that a slow disk cannot delay a bench that runs in real time."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from daq.blocks import Block
from daq.errors import DeviceError
from daq.interfaces import Response, Stop
from daq.storage.run_writer import RunWriter

LATE_S, TOO_LATE_S = 1.0, 30.0


class BackgroundWriter:
    """A RunWriter behind a queue. A backlog is a warning; one of `too_late_s` ends the run."""

    def __init__(
        self, writer: RunWriter, warn: Callable[[str], None], too_late_s: float = TOO_LATE_S
    ) -> None:
        self._writer, self._warn, self._too_late_s = writer, warn, too_late_s
        self._jobs: deque[tuple[float, Callable[[], None] | None]] = deque()
        self._waiting = threading.Semaphore(0)
        self._failure: Exception | None = None
        self._shortage: str | None = None
        self._late = False
        self._thread = threading.Thread(target=self._run, name="gearbench writer", daemon=True)
        self._thread.start()

    def append(self, block: Block) -> None:
        if self._failure:
            raise self._failure
        self._put(partial(self._append, block))
        behind_s = self._behind_s()
        if behind_s > self._too_late_s:
            raise DeviceError(f"the disk is {behind_s:.0f} s behind; record to a faster, local one")
        if behind_s > LATE_S and not self._late:
            text = "the disk is over a second behind; a crash now would lose the queued data"
            self.add_warning(text)
            self._warn(text)
        self._late = behind_s > (LATE_S / 4 if self._late else LATE_S)

    def store(self, observer: str, response: Response) -> None:
        if response.rows or response.checkpoint or response.keep_s:
            self._put(partial(self._writer.store, observer, response))

    def add_warning(self, text: str) -> None:
        self._put(partial(self._writer.add_warning, text))

    def space_shortage(self) -> str | None:
        return self._shortage

    def close(self, stop: Stop) -> None:
        """Write everything in the queue, however long that takes, and close the run."""
        self._put(None)
        self._thread.join()
        self._writer.close(stop)
        if self._failure and str(self._failure) != stop.message:
            raise self._failure

    def _append(self, block: Block) -> None:
        self._writer.append(block)
        self._shortage = self._writer.space_shortage()

    def _put(self, job: Callable[[], None] | None) -> None:
        self._jobs.append((time.monotonic(), job))
        self._waiting.release()

    def _behind_s(self) -> float:
        try:
            return time.monotonic() - self._jobs[0][0]
        except IndexError:
            return 0.0

    def _run(self) -> None:
        try:
            while self._waiting.acquire() and (job := self._jobs[0][1]):
                job()
                self._jobs.popleft()
        except Exception as error:  # it is raised in the recorder's own thread
            self._failure = error
