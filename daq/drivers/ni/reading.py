"""One read from a task, which may return fewer samples than requested."""

from collections.abc import Callable

import numpy as np
from nidaqmx import errors

from bench_config.common.arrays import Floats
from daq.drivers.ni.access import TIMEOUT


def read_rows(read: Callable[..., int], channels: int, wanted: int, timeout_s: float) -> Floats:
    """Return one row for each channel. A read that times out still returns its samples."""
    flat = np.empty(channels * wanted)
    try:
        count = read(flat, wanted, timeout_s)
    except errors.DaqReadError as error:
        if error.error_code not in TIMEOUT:
            raise
        count = error.samps_per_chan_read
    # NI-DAQmx packs a short read at the front of the buffer, not at the start of each row.
    return flat[: channels * count].reshape(channels, count)
