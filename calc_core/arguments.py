"""Checks of the input of calculations. Each error names the argument or the place."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from bench_config import Bench, InputError, load_bench
from bench_config.common.errors import suggest

BenchOrPath = Bench | str | PathLike[str]


def as_bench(bench: BenchOrPath) -> Bench:
    """The bench itself, or the bench that is read from a path."""
    if not isinstance(bench, Bench | str | PathLike):
        raise InputError(f"bench must be a Bench or a file's path, not a {type(bench).__name__}")
    return bench if isinstance(bench, Bench) else load_bench(bench)


def number(name: str, value: Any) -> float:
    """The value as a float. Text is refused, even if it spells a number."""
    if isinstance(value, float | int | Real) or (isinstance(value, np.ndarray) and not value.ndim):
        return float(value)
    raise InputError(f"{name} is {value!r:.40}; it must be a number")


def check_range(name: str, value: Any, low: float, high: float) -> None:
    """Refuse anything but a number from `low` to `high`."""
    if not low <= number(name, value) <= high:
        raise InputError(f"{name} is {float(value):g}; it must be from {low:g} to {high:g}")


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse anything but one of the choices."""
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} is {value!r:.40}; {suggest(str(value), choices)}")


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Put the name of a file or a key in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
