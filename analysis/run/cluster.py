"""A Dask cluster as workers. Its computers must have the same files under the same paths."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bench_config.common.errors import InputError
from bench_config.common.workers import Workers
from daq.errors import DeviceError

_CONNECT_S, _WITHOUT_WORKERS_S, _JOB_SIZE = 10.0, 60.0, 6


@dataclass
class _Job:
    future: Any
    address: str

    def result(self) -> Any:
        """Dask itself hands the job of a dead worker to another."""
        from distributed import KilledWorker

        with_workers_s = time.monotonic()
        try:
            while time.monotonic() - with_workers_s < _WITHOUT_WORKERS_S:
                try:
                    return self.future.result(timeout=2)
                except TimeoutError:
                    if self.future.client.nthreads():
                        with_workers_s = time.monotonic()
            cause = "all its workers are gone"
        except InputError:
            raise
        except FileNotFoundError as error:
            cause = f"a worker does not find {error.filename}; they need a shared file system"
        except (KilledWorker, CancelledError, OSError) as error:
            cause = str(error) or "the scheduler is gone"
        raise DeviceError(f"the cluster at {self.address} failed: {cause}")


def _version() -> str:
    from importlib import metadata

    try:
        return metadata.version("gearbench")
    except metadata.PackageNotFoundError:  # it runs from a checkout
        return ""


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Connect to a scheduler that has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}; it looks like tcp://host:8786") from None
    except OSError:
        raise DeviceError(f"no scheduler answers at {address}; start `dask scheduler`") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_S)
            same = set(client.run(_version).values()) == {_version()}
        except TimeoutError:
            raise DeviceError(f"{address} has no worker; start `dask worker {address}`") from None
        except ImportError:
            same = False
        if not same:
            raise DeviceError(f"every worker of {address} needs this version of gearbench")

        def submit(job: Callable[[], Any]) -> _Job:
            return _Job(client.submit(job, pure=False), address)

        yield Workers(submit, 2 * sum(client.nthreads().values()), _JOB_SIZE)
