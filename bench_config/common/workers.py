"""Running jobs in parallel, and taking their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from bench_config.common.option_names import keep_option_names

_Result = TypeVar("_Result")
_MAX_THREADS = 3  # more threads only wait for the GIL


@dataclass(frozen=True)
class Workers:
    """Threads or a cluster. `submit` starts a job and returns an object with `result()`.

    Up to `ahead` jobs are submitted at a time. `job_size` is a factor on the size of each job.
    """

    submit: Callable[[Callable[[], Any]], Any]
    ahead: int
    job_size: int = 1

    def in_order(self, jobs: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
        """The results of the jobs, in bounded memory."""
        pending: deque[Any] = deque()
        for job in jobs:
            pending.append(self.submit(keep_option_names(job)))
            if len(pending) >= self.ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@contextmanager
def threads() -> Iterator[Workers]:
    """Worker threads on the cores of this computer."""
    count = min(os.cpu_count() or 1, _MAX_THREADS)
    with ThreadPoolExecutor(count, "gearbench") as pool:
        yield Workers(pool.submit, count + 1, 4)
