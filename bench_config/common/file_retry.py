"""Waiting for a file that another program holds."""

import time
from collections.abc import Callable
from typing import TypeVar

PATIENCE_S = 10.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.005, 0.25

_Result = TypeVar("_Result")


def retried(action: Callable[[], _Result], patience_s: float = PATIENCE_S) -> _Result:
    """Open, rename or delete a file, and try again while another program holds it.

    On Windows, virus scanners, indexers and backups hold a fresh file for a moment. The wait must
    never happen in a thread that watches a running bench.
    """
    pause_s = _FIRST_PAUSE_S
    while patience_s > 0:
        try:
            return action()
        except PermissionError:
            time.sleep(pause_s)
            patience_s, pause_s = patience_s - pause_s, min(2 * pause_s, _LONGEST_PAUSE_S)
    return action()
