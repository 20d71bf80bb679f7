"""What a recording needs of the operating system: no sleep, and an orderly end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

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
            say("Warning: the PC cannot be kept awake from here; switch its sleep off by hand.")
        yield


@contextmanager
def stop_requests(asked: threading.Event) -> Iterator[None]:
    """Turn Ctrl-C and its kin into a flag, so that they never land in the middle of a write.

    A console window that is closed sets the flag too, and the process lives until the block ends.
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


@contextmanager
def halting_on_exit(halt: Callable[[], None]) -> Iterator[None]:
    """For a command that waits for its operator: whatever ends it must stop the drive first."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _handling(interrupt, halt):
        yield


@contextmanager
def _handling(on_signal: Callable[[], None], on_close: Callable[[], None]) -> Iterator[None]:
    names = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # nohup asks for SIGHUP to be ignored, and a test of days is what it is used for.
    wanted = [s for s in known if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
    with ExitStack() as stack:
        for number in wanted:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: on_signal()))
        if library := windows.kernel32():  # last, because Windows calls the newest handler first
            stack.enter_context(windows.console_handler(library, on_close))
        yield
