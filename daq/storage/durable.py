"""Syncing files to the disk. HDF5's own flush only passes data to the operating system."""

import os
from pathlib import Path

from bench_config.common.file_retry import RETRY_TIMEOUT_S, retried


def sync_file(path: Path) -> None:
    """Wait until what was written to a file, through any handle, is on the disk."""
    # Not os.open: on Windows that means text mode, which cuts off a last byte of 0x1A.
    with retried(lambda: path.open("r+b", buffering=0)) as file:
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """Create or replace a small file."""
    draft = path.with_suffix(".draft")
    draft.write_bytes(content)
    publish(draft, path)


def publish(draft: Path, path: Path, timeout_s: float = RETRY_TIMEOUT_S) -> None:
    """Rename a finished file to its final name, so that no reader sees an incomplete file."""
    sync_file(draft)
    retried(lambda: draft.replace(path), timeout_s)
    if os.name == "posix":  # Windows cannot open a folder, and journals the name itself
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
