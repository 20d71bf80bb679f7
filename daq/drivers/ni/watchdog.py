"""NI's watchdog, which sets the drive enable low if the recorder is killed or hangs."""

import re
import threading
import time
from contextlib import suppress
from typing import Any

from nidaqmx import constants as ni
from nidaqmx import errors
from nidaqmx.types import DOExpirationState

from bench_config.schema.devices import NiDevice
from daq.drivers.ni.access import NiAccess, close_quietly

_NEEDS_MORE_LINES = frozenset({-201481, -209813, -200665})
_FEEDS_PER_TIMEOUT = 5


class Watchdog:
    """The watchdog task. It must start before any task is reserved, so a thread feeds it.

    Between the first call of `alive` and `idle`, it is fed only while `alive` is called regularly.
    """

    def __init__(self, device: NiDevice, access: NiAccess) -> None:
        self._timeout_s, self._closing = device.watchdog_s, threading.Event()
        self._alive_s: float | None = None
        self._expires_s: float | None = None
        with access.explained(f"the watchdog of {device.watchdog}"):
            self._task = _start_with_fewest_lines(device, access)
        self._thread = threading.Thread(target=self._feed, name="gearbench watchdog", daemon=True)
        self._thread.start()

    def alive(self) -> None:
        """Report that the recorder has read another block."""
        self._alive_s = time.monotonic()

    def idle(self) -> None:
        """Report that no more blocks are expected."""
        self._alive_s = None

    def let_expire(self) -> None:
        """Stop feeding, so that the watchdog sets a line low that could not be written."""
        if self._expires_s is None:
            # A last feed may be in progress, so allow one more feeding period.
            self._expires_s = time.monotonic() + self._timeout_s * (1 + 1 / _FEEDS_PER_TIMEOUT)
        self._closing.set()

    def close(self) -> None:
        """Clear the task. After `let_expire`, first wait until the watchdog has expired."""
        self._closing.set()
        self._thread.join()
        if self._expires_s is not None:
            time.sleep(max(self._expires_s - time.monotonic(), 0))
        close_quietly(self._task)

    def _feed(self) -> None:
        while not self._closing.wait(self._timeout_s / _FEEDS_PER_TIMEOUT):
            alive_s = self._alive_s
            if alive_s is None or time.monotonic() - alive_s < self._timeout_s:
                with suppress(errors.Error):  # the acquisition reports a lost or expired chassis
                    self._task.reset_timer()


def _start_with_fewest_lines(device: NiDevice, access: NiAccess) -> Any:
    """Try one line, then its group of four (NI 9401), then all lines, as the module requires."""
    for lines in ([device.stop_line], _group_of(device.stop_line)):
        try:
            return _start(device, access, lines)
        except errors.DaqError as error:
            if error.error_code not in _NEEDS_MORE_LINES:
                raise
    return _start(device, access, access.output_lines(device.stop_line.partition("/")[0]))


def _group_of(line: str) -> list[str]:
    if not (match := re.fullmatch(r"(.*\D)(\d+)", line)):
        return [line]
    first = int(match[2]) // 4 * 4
    return [f"{match[1]}{number}" for number in range(first, first + 4)]


def _start(device: NiDevice, access: NiAccess, lines: list[str]) -> Any:
    task = access.watchdog(device.watchdog, device.watchdog_s)
    try:
        task.cfg_watchdog_do_expir_states([DOExpirationState(n, ni.Level.LOW) for n in lines])
        task.start()
    except BaseException:
        close_quietly(task)
        raise
    return task
