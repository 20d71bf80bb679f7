"""The load in a gauge's samples, within milliseconds, for the limits and the protections."""

import math

import numpy as np

from analysis.supervision.dropouts import MAX_DROPOUT_S, DropoutFilter
from analysis.supervision.hum import HumFilter
from analysis.supervision.pulses import GaugePulses
from analysis.supervision.spikes import MAX_SPIKE_SAMPLES, SpikeFilter
from bench_config.common.arrays import Floats
from daq.blocks import Channel, Samples

_MAX_PITCH_S = 0.01  # a longer pitch would hold the samples back for too long
_SAME_PITCH = 0.15
_LEVEL_S = 0.5  # how long a level is used that no steady pulses have confirmed


class GaugeSignal:
    """Takes out dropouts, hum, spikes and noise bursts, and knows the unloaded level.

    `gaps_s` are the dropouts in the last block, and `ended` counts those that ended in it.
    """

    def __init__(
        self, channel: Channel, pulses: GaugePulses, zero_um_m: float, gate_um_m: float
    ) -> None:
        self._channel, self._pulses = channel, pulses
        self._spikes, self._pitch = SpikeFilter(gate_um_m), math.inf
        self.level_um_m = self._steady_level_um_m = zero_um_m
        self._pulse_s = -math.inf
        self.gaps_s: list[tuple[float, float]] = []
        self.ended = 0
        self._dropouts = DropoutFilter(channel, pulses, 0)
        self._hum = HumFilter(channel.rate_hz, channel.clips_at)
        self._received = self._returned = 0  # the numbers of the next samples
        self._compile(gate_um_m)

    @property
    def rail_s(self) -> tuple[float, float] | None:
        """Since when, and for how long, the gauge has been in a dropout at the end of its range."""
        dropout, rate_hz = self._dropouts.present, self._channel.rate_hz
        if not (dropout and dropout.at_rail):
            return None
        return dropout.first / rate_hz, (dropout.end - dropout.first) / rate_hz

    @property
    def came_back(self) -> bool:
        """Whether the gauge has returned from such a dropout before."""
        return self._dropouts.came_back

    def clean(self, samples: Samples | None, end_s: float, pitch_s: float) -> Samples:
        """The next samples of the load. `end_s` is that of the block."""
        rate_hz = self._channel.rate_hz
        pitch = min(pitch_s, _MAX_PITCH_S) * rate_hz
        self._pitch = self._pitch if abs(self._pitch / pitch - 1) < _SAME_PITCH else pitch
        values = self._continued(samples) if samples and len(samples.values) else np.empty(0)
        self._received += len(values)
        last = (self._received + 1) / rate_hz < end_s  # the next samples are missing
        values = self._dropouts.feed(values, self._pitch, last=last)
        self._hum.subtract(values)
        result = Samples(self._returned, self._spikes.feed(values, self._pitch, last=last))
        self._returned = result.end
        self._note_dropouts()
        return result

    def update_level(self, now_s: float) -> None:
        """Only the level between pulses is unloaded. At standstill the tooth may carry load."""
        if self._pulses.finder.times_s:
            self.level_um_m, self._pulse_s = self._pulses.finder.level_um_m, now_s
            if self._pulses.timing.is_steady:
                self._steady_level_um_m = self.level_um_m
        elif now_s - self._pulse_s > _LEVEL_S:
            self.level_um_m = self._steady_level_um_m

    def _note_dropouts(self) -> None:
        rate_hz, present = self._channel.rate_hz, self._dropouts.present
        dropouts = [
            each
            for each in self._dropouts.dropouts
            if MAX_SPIKE_SAMPLES < each.end - each.first <= MAX_DROPOUT_S * rate_hz
        ]
        self.gaps_s = [(each.first / rate_hz, each.end / rate_hz) for each in dropouts]
        self.ended = sum(not (each is present or each.missing) for each in dropouts)

    def _continued(self, samples: Samples) -> Floats:
        missing = samples.start - self._received
        if 0 < missing <= MAX_DROPOUT_S * self._channel.rate_hz:
            return np.concatenate((np.full(missing, np.nan), samples.values))
        if missing:  # after a long gap in the source, the filters start again
            self._spikes.feed(np.empty(0), self._pitch, last=True)
            self._restart(samples.start)
        return samples.values

    def _restart(self, start: int) -> None:
        came_back, self._received, self._returned = self.came_back, start, start
        self._dropouts = DropoutFilter(self._channel, self._pulses, start)
        self._dropouts.came_back = came_back
        self._hum = HumFilter(self._channel.rate_hz, self._channel.clips_at)

    def _compile(self, gate_um_m: float) -> None:
        """Filter made-up samples, so that the bench never waits for the compiler."""
        channel, pitch = self._channel, 10.0
        values = DropoutFilter(channel, self._pulses, 0).feed(np.zeros(50), pitch, last=True)
        HumFilter(channel.rate_hz, channel.clips_at).subtract(values)
        SpikeFilter(gate_um_m).feed(values, pitch, last=True)
