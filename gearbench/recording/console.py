"""Console output that never delays the recording."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from gearbench.presentation.common.terminal import say

_REPORT_EVERY_S = 0.2


class Console:
    """Prints in a thread, because a console may be closed or frozen by a text selection."""

    def __init__(self, report: Callable[[str, float], None]) -> None:
        self._report, self._thread = report, ThreadPoolExecutor(1)
        self._reporting: Future[None] | None = None
        self._reported_s = 0.0

    def say(self, text: str) -> None:
        self._thread.submit(say, text)

    def warn(self, text: str) -> None:
        self.say(f"Warning: {text}.")

    def report(self, task: Callable[[], str], done: float) -> None:
        """Show the progress, unless the last report is recent or not printed yet."""
        recent = time.monotonic() - self._reported_s < _REPORT_EVERY_S
        if not recent and (self._reporting is None or self._reporting.done()):
            self._reported_s = time.monotonic()
            self._reporting = self._thread.submit(lambda: self._report(task(), done))

    def close(self) -> None:
        """Wait until everything is printed."""
        self._thread.shutdown()
