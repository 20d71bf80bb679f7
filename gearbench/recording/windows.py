"""Two Windows API calls for which Python has no module. They are not tested on Windows."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import wintypes
from typing import Any

_SYSTEM_REQUIRED, _EXECUTION_REQUIRED = 1, 3  # POWER_REQUEST_TYPE
_SIMPLE_STRING = 1  # POWER_REQUEST_CONTEXT_SIMPLE_STRING
_INVALID_HANDLE = wintypes.HANDLE(-1).value
_FATAL_EVENTS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT
_HANDLER = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(wintypes.BOOL, wintypes.DWORD)


class _ReasonContext(ctypes.Structure):
    _fields_ = (
        ("version", ctypes.c_uint32),
        ("flags", ctypes.c_uint32),
        ("reason", wintypes.LPWSTR),
        ("rest_of_union", ctypes.c_byte * 16),
    )


def kernel32() -> Any:
    """The kernel32 library, or None on other systems."""
    if sys.platform == "win32":
        library = ctypes.WinDLL("kernel32")
        library.PowerCreateRequest.restype = wintypes.HANDLE
        return library
    return None


@contextmanager
def power_request(library: Any, reason: str) -> Iterator[bool]:
    """Ask that the system and this process keep running. Yields whether Windows agrees.

    Under Modern Standby, only the second request has an effect once the display is off.
    """
    number = library.PowerCreateRequest(ctypes.pointer(_ReasonContext(0, _SIMPLE_STRING, reason)))
    if number in (None, _INVALID_HANDLE):
        yield False
        return
    handle, kinds = wintypes.HANDLE(number), (_SYSTEM_REQUIRED, _EXECUTION_REQUIRED)
    granted = [kind for kind in kinds if library.PowerSetRequest(handle, kind)]
    try:
        yield len(granted) == len(kinds)
    finally:
        for kind in granted:
            library.PowerClearRequest(handle, kind)
        library.CloseHandle(handle)


@contextmanager
def console_handler(library: Any, last_action: Callable[[], None]) -> Iterator[None]:
    """Call `last_action` in its own thread when the console window is closed.

    Windows ends the process when it returns, and after 5 s at the latest.
    """

    def handle(event: int) -> bool:
        if event in _FATAL_EVENTS:
            last_action()
        return event in _FATAL_EVENTS  # Ctrl-C and Ctrl-Break are passed on to Python

    handler = _HANDLER(handle)
    library.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        library.SetConsoleCtrlHandler(handler, False)
