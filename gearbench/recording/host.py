"""Operating system services for a recording: preventing sleep, and stopping cleanly."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from wakepy import keep

from gearbench.presentation.common.terminal import say
from gearbench.recording import windows

_CLOSING_S = 4.5  # of the 5 s that Windows gives a process whose console is closed


@contextmanager
def awake(simulated: bool) -> Iterator[None]:
    """Keep the PC from sleeping."""
    with ExitStack() as stack:
        kept = stack.enter_context(keep.running(on_fail="pass")).active
        if library := windows.kernel32():
            kept = stack.enter_context(windows.power_request(library, "gearbench is recording"))
        if not (kept or simulated):
            say("Warning: the PC cannot be kept awake automatically; turn off its sleep mode.")
        yield


@contextmanager
def stop_requests(asked: threading.Event) -> Iterator[None]:
    """Turn Ctrl-C and similar signals into an event, so that they never interrupt a write.

    Closing the console window also sets it. The process then lives until the `with` block ends.
    """
    ended = threading.Event()

    def ask_and_wait() -> None:
        asked.set()
        ended.wait(_CLOSING_S)

    with _handling(asked.set, ask_and_wait):
        try:
            yield
        finally:
            ended.set()  # first, because Windows removes no handler while one is running


def halting_on_exit(halt: Callable[[], None]) -> AbstractContextManager[None]:
    """Stop the drive first, whatever ends a command that is waiting for the operator."""
    return _handling(lambda: signal.default_int_handler(signal.SIGINT, None), halt)


@contextmanager
def _handling(on_signal: Callable[[], None], on_close: Callable[[], None]) -> Iterator[None]:
    names = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Keep SIGHUP ignored under nohup, which is often used for long tests.
    wanted = [s for s in known if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
    with ExitStack() as stack:
        for number in wanted:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: on_signal()))
        if library := windows.kernel32():  # last, because Windows calls the newest handler first
            stack.enter_context(windows.console_handler(library, on_close))
        yield
