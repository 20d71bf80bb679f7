"""Doing jobs side by side, and taking their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeVar

from bench_config.common.option_names import keep_option_names

_Result = TypeVar("_Result")
_Given_co = TypeVar("_Given_co", covariant=True)
_MOST_THREADS = 3  # more only wait for Python's lock


class Pending(Protocol[_Given_co]):
    """A job that has been handed out."""

    def result(self) -> _Given_co:
        """Wait for it."""


class Submit(Protocol):
    """Hands out a job."""

    def __call__(self, job: Callable[[], _Result], /) -> Pending[_Result]: ...


@dataclass(frozen=True)
class Workers:
    """Whoever does the jobs; `ahead` of them are out at a time, each of so many `pieces`."""

    submit: Submit
    ahead: int
    pieces: int = 1

    def in_order(self, jobs: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
        """The results, in bounded memory."""
        waiting: deque[Pending[_Result]] = deque()
        for job in jobs:
            waiting.append(self.submit(keep_option_names(job)))
            if len(waiting) >= self.ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@contextmanager
def threads() -> Iterator[Workers]:
    """The cores of this computer."""
    count = min(os.cpu_count() or 1, _MOST_THREADS)
    with ThreadPoolExecutor(count, "gearbench") as pool:
        yield Workers(pool.submit, count + 1, 4)
