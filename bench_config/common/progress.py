"""Telling how far a long task has come."""

from collections.abc import Callable

Progress = Callable[[str, float], None]


def no_progress(task: str, done: float) -> None:
    """The default: progress goes nowhere."""
