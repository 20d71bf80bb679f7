"""File locks: only one process may write a run, and readers must not disturb it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bench_config.common.errors import InputError
from bench_config.common.file_retry import retried

_WAIT_S = 0.25  # on Windows, a virus scanner with the lock file open looks like a writer
_BEYOND_ANY_DATA = 1 << 41


def claim(folder: Path) -> BaseFileLock:
    """Acquire the run's lock. The operating system releases it if the process dies."""
    lock = FileLock(folder / "writer.lock", thread_local=False)
    try:
        lock.acquire(timeout=_WAIT_S)
    except Timeout:
        raise InputError(f"{folder}: another process is writing this run; stop it first") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    return lock


@contextmanager
def without_locking_readers(segment: Path) -> Iterator[None]:
    """On Windows, keep other HDF5 programs out of this segment while it is being written.

    HDF5 locks the whole of a file that it reads. On Windows that lock is mandatory, so the writer's
    next write would fail. If one byte is already locked, the reader fails instead. gearbench itself
    reads without a lock, and never reads that byte.
    """
    if sys.platform != "win32":
        yield
        return
    import msvcrt

    with retried(lambda: segment.open("rb", buffering=0)) as file:
        with suppress(OSError):  # recording also works without the lock
            file.seek(_BEYOND_ANY_DATA)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        try:
            yield
        finally:
            with suppress(OSError):
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
