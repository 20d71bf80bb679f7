"""A short look at every channel, to find faults in the wiring."""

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
    "silent": "it sends nothing; check its cable and power",
    "open": "it rests at the end of its range: a wire is off or shorted, or the bridge incomplete",
    "saturated": "it reaches the end of its range; reduce the load or the gain",
    "dead": "it has no noise at all; check the excitation and the input's name",
    "unsettled": "an IEPE sensor's mean should be near zero; wait a minute, then check its cable",
}


@dataclass(frozen=True)
class ChannelHealth:
    """What a channel showed."""

    unit: str
    rate_hz: float
    mean: float
    least: float
    most: float
    noise: float
    fault: Fault | None


def gather(source: Source, seconds: float) -> dict[str, Floats]:
    """The first seconds of every channel, and at least one sample; NaN where one is missing."""
    rates = {name: channel.rate_hz for name, channel in source.channels.items()}
    signals = {n: np.full(max(samples_before(seconds, r), 1), np.nan) for n, r in rates.items()}
    with closing(source.blocks()) as blocks:
        for block in blocks:
            for name, part in block.samples.items():
                room = signals[name][part.start : part.end]
                room[:] = part.values[: len(room)]
            if block.end_s >= seconds:
                break
    return signals


def wiring_fault(bench: Bench, channel: Channel, values: Floats) -> Fault | None:
    """What is wrong with a channel, if anything."""
    values, sensor = values[np.isfinite(values)], bench.channels[channel.name]
    if not len(values):
        return "silent"
    at_the_end = (values <= channel.low) | (values >= channel.high)
    if at_the_end.any():
        return "open" if at_the_end.all() else "saturated"
    if isinstance(sensor, Accelerometer) and sensor.scale is None and has_bias(sensor, values):
        return "unsettled"
    # An encoder at rest, and a serial sensor with few digits, are constant by right.
    noisy = isinstance(bench.devices.get(sensor.device), NiDevice) and not isinstance(
        sensor, Encoder
    )
    return "dead" if noisy and len(values) > 10 and np.ptp(values) == 0 else None


def inspect_channels(bench: Bench, source: Source, seconds: float) -> dict[str, ChannelHealth]:
    """Read for a while, and judge each channel."""
    found = {}
    for name, values in gather(source, seconds).items():
        channel, valid = source.channels[name], values[np.isfinite(values)]
        figures = (valid.mean(), valid.min(), valid.max()) if len(valid) else (np.nan,) * 3
        mean, least, most = map(float, figures)
        noise = np.nan if isinstance(bench.channels[name], Encoder) else float(noise_of(valid))
        fault = wiring_fault(bench, channel, values)
        found[name] = ChannelHealth(channel.unit, channel.rate_hz, mean, least, most, noise, fault)
    return found
