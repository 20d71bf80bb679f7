"""Reads every channel briefly to find wiring faults."""

from contextlib import closing
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, Encoder
from bench_config.schema.devices import NiDevice
from daq.blocks import Channel, samples_before
from daq.calibration.fits import noise_of
from daq.drivers.ni.iepe import has_bias
from daq.interfaces import Source

Fault = Literal["silent", "open", "saturated", "dead", "unsettled"]
ADVICE: dict[Fault, str] = {
    "silent": "no samples arrive; check the cable and the power supply",
    "open": "the signal stays at its range limit; check for an open, shorted or incomplete bridge",
    "saturated": "the signal reaches its range limit; reduce the load or the gain",
    "dead": "the signal has no noise at all; check the excitation and the name of the input",
    "unsettled": "an IEPE sensor's mean should be near zero; wait a minute, then check its cable",
}


@dataclass(frozen=True)
class ChannelHealth:
    """A channel's statistics and fault. The fields, with `least` and `most`, are JSON keys."""

    unit: str
    rate_hz: float
    mean: float
    least: float
    most: float
    noise: float
    fault: Fault | None


def gather(source: Source, seconds: float) -> dict[str, Floats]:
    """Read each channel for `seconds`, but at least one sample. Missing samples are NaN."""
    rates = {name: channel.rate_hz for name, channel in source.channels.items()}
    signals = {n: np.full(max(samples_before(seconds, r), 1), np.nan) for n, r in rates.items()}
    with closing(source.blocks()) as blocks:
        for block in blocks:
            for name, samples in block.samples.items():
                target = signals[name][samples.start : samples.end]
                target[:] = samples.values[: len(target)]
            if block.end_s >= seconds:
                break
    return signals


def wiring_fault(bench: Bench, channel: Channel, values: Floats) -> Fault | None:
    """Return the channel's wiring fault, or None."""
    values, sensor = values[np.isfinite(values)], bench.channels[channel.name]
    if not len(values):
        return "silent"
    at_limit = (values <= channel.low) | (values >= channel.high)
    if at_limit.any():
        return "open" if at_limit.all() else "saturated"
    if isinstance(sensor, Accelerometer) and sensor.scale is None and has_bias(sensor, values):
        return "unsettled"
    # A constant signal is normal for an encoder at rest, and for a serial sensor with few digits.
    on_ni = isinstance(bench.devices.get(sensor.device), NiDevice)
    noisy = on_ni and not isinstance(sensor, Encoder)
    return "dead" if noisy and len(values) > 10 and np.ptp(values) == 0 else None


def inspect_channels(bench: Bench, source: Source, seconds: float) -> dict[str, ChannelHealth]:
    """Read for `seconds`, and return the statistics and fault of each channel."""
    health = {}
    for name, values in gather(source, seconds).items():
        channel, valid = source.channels[name], values[np.isfinite(values)]
        statistics = (valid.mean(), valid.min(), valid.max()) if len(valid) else (np.nan,) * 3
        mean, low, high = map(float, statistics)
        noise = np.nan if isinstance(bench.channels[name], Encoder) else float(noise_of(valid))
        fault = wiring_fault(bench, channel, values)
        health[name] = ChannelHealth(channel.unit, channel.rate_hz, mean, low, high, noise, fault)
    return health
