"""Reporting the progress of a long task."""

from collections.abc import Callable

Progress = Callable[[str, float], None]


def no_progress(task: str, done: float) -> None:
    """Ignore the progress. This is the default callback."""
