"""Retrying a file operation while another program has the file open."""

import time
from collections.abc import Callable
from typing import TypeVar

RETRY_TIMEOUT_S = 10.0
_MIN_PAUSE_S, _MAX_PAUSE_S = 0.005, 0.25

_Result = TypeVar("_Result")


def retried(action: Callable[[], _Result], timeout_s: float = RETRY_TIMEOUT_S) -> _Result:
    """Open, rename or delete a file, and try again while another program has it open.

    On Windows, virus scanners, indexers and backups lock a new file for a moment. This function
    waits, so never call it in a thread that monitors a running bench.
    """
    pause_s = _MIN_PAUSE_S
    while timeout_s > 0:
        try:
            return action()
        except PermissionError:
            time.sleep(pause_s)
            timeout_s, pause_s = timeout_s - pause_s, min(2 * pause_s, _MAX_PAUSE_S)
    return action()
