"""Turning a gauge's dropouts into gaps, and telling them from engagements that clip.

A load rises to the end of the range. A dropout jumps there, or holds a value.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from analysis.supervision.flat_runs import FlatRun, FlatRuns
from analysis.supervision.pulses import GaugePulses
from analysis.supervision.spikes import MAX_SPIKE_SAMPLES, sustained_samples
from bench_config.common.arrays import Floats
from daq.blocks import Channel

MAX_DROPOUT_S = 2.0  # a gauge that is away for longer has failed
_MIN_PITCHES, _MAX_PITCHES = 0.9, 2.5  # the length of an engagement
_FLANK_PITCHES, _FLANK_HEIGHT = 1 / 6, 0.25  # this far from a clipped top, the load is this high
_SLOPE_FACTOR, _NEAR = 1.5, 0.05  # the last step to the top: of the steps before, plus of the top
_REPEATS, _SAME_PERIOD = 8, 0.05  # runs at the rail that come this regularly may be the pulses


@dataclass
class SignalLoss:
    """The samples from `first` up to `end`. `after_load` means that it began as a clipped load."""

    first: int
    end: int
    at_rail: bool
    after_load: bool
    missing: bool = False  # the source sent no samples


class DropoutFilter:
    """Holds back only a flat run that may still turn out to be a clipped engagement.

    `dropouts` are those in the samples that were returned last, and `present` is the one that has
    not ended. `came_back` means that the gauge has returned from a dropout at the rail before.
    """

    def __init__(self, channel: Channel, pulses: GaugePulses, start: int) -> None:
        self._channel, self._pulses, self._runs = channel, pulses, FlatRuns(channel, start)
        self._kept, self._kept_from = np.empty(0), start
        self._returned, self._pitch = start, 1.0
        self._waiting: list[FlatRun] = []
        self._newest = SignalLoss(start, start, at_rail=False, after_load=False)
        self._decided: int | None = None  # the first sample of the newest run that was judged
        self._rail_starts: deque[int] = deque(maxlen=_REPEATS + 1)
        self.dropouts: list[SignalLoss] = []
        self.present: SignalLoss | None = None
        self.came_back = False

    def feed(self, values: Floats, pitch: float, *, last: bool) -> Floats:
        """The next samples, with NaN for each dropout. `last` means that a gap follows."""
        self._pitch, self._kept = pitch, np.concatenate((self._kept, values))
        min_at_rail = min(sustained_samples(pitch), MAX_SPIKE_SAMPLES + 1)
        self._waiting += self._runs.feed(
            self._kept[len(self._kept) - len(values) :], pitch, min_at_rail
        )
        end = self._judge_runs(last=last)
        first, self._returned = self._returned, max(end, self._returned)
        result = self._kept[first - self._kept_from : self._returned - self._kept_from].copy()
        for dropout in self.dropouts:
            result[max(dropout.first - first, 0) : max(dropout.end - first, 0)] = np.nan
        dropped = max(self._returned - self._flank_samples - self._kept_from, 0)
        self._kept, self._kept_from = self._kept[dropped:], self._kept_from + dropped
        return result

    @property
    def _flank_samples(self) -> int:
        return max(round(_FLANK_PITCHES * self._pitch), 3)

    def _judge_runs(self, *, last: bool) -> int:
        """The end of the samples that are judged."""
        end, open_run = self._kept_from + len(self._kept), self._runs.open_run
        self.dropouts, self.present = [], None
        for run in [*self._waiting, *filter(None, [open_run])]:
            if run.first != self._decided:
                may_be_load = run.end - run.first <= _MAX_PITCHES * self._pitch
                if may_be_load and run.end + self._flank_samples > end and not last:
                    return run.first
                self._decided, self._newest = run.first, self._judge(run)
            self._extend(self._newest, run.end, is_open=run is open_run)
            del self._waiting[:1]
        return end if last else end - self._runs.undecided

    def _extend(self, dropout: SignalLoss, end: int, *, is_open: bool) -> None:
        dropout.end = end
        if end <= dropout.first:
            return
        self.dropouts.append(dropout)
        if is_open:
            self.present = dropout
        elif dropout.at_rail and not dropout.after_load:
            self.came_back |= end - dropout.first > MAX_SPIKE_SAMPLES

    def _judge(self, run: FlatRun) -> SignalLoss:
        """The part of the run that is a dropout. It is empty for a clipped engagement."""
        first, end = max(run.first - self._kept_from, 0), run.end - self._kept_from
        top, (low, high) = float(self._kept[end - 1]), self._channel.clips_at
        if math.isnan(top):
            return SignalLoss(*run, at_rail=False, after_load=False, missing=True)
        at_rail, longest = not low < top < high, math.floor(_MAX_PITCHES * self._pitch)
        top, short = min(max(top, low), high), run.end - run.first <= longest
        is_load = (short and self._rises_to(top, self._kept[end:])) or (
            at_rail
            and (self._rises_to(top, self._kept[:first][::-1]) or self._replaces_a_pulse(run))
        )
        # One sample of a short run stays. The spike filter cuts it to the peak that the rest of
        # the engagement shows, so an overload is not lost if its edges are too steep to be seen.
        kept = longest if is_load else int(short and sustained_samples(self._pitch) > 2)
        return SignalLoss(run.first + kept, run.end, at_rail, is_load)

    def _rises_to(self, top: float, beside: Floats) -> bool:
        """Whether these samples, from the nearest on, are the flank of a load up to `top`."""
        level = self._pulses.finder.level_um_m
        if len(beside) < self._flank_samples or not abs(top - level) > 0:
            return False
        flank = (beside[: self._flank_samples] - level) / (top - level)
        slope = max(flank[0] - flank[1], flank[1] - flank[2], 0)
        wide = flank[: max(round(_FLANK_PITCHES * self._pitch), 1)].min() > _FLANK_HEIGHT
        return bool(wide and flank[0] + _SLOPE_FACTOR * slope + _NEAR >= 1)

    def _replaces_a_pulse(self, run: FlatRun) -> bool:
        """A very high overload has no flanks. It is known by its place and its width."""
        rate_hz, finder, length = self._channel.rate_hz, self._pulses.finder, run.end - run.first
        if not _MIN_PITCHES <= length / self._pitch <= _MAX_PITCHES:
            return False
        self._rail_starts.append(run.first)
        periods = np.diff(self._rail_starts)
        if len(periods) == _REPEATS and np.ptp(periods) < _SAME_PERIOD * periods[0]:
            timing, middle_s = self._pulses.timing, (run.first + run.end) / 2 / rate_hz
            return not timing.is_steady or timing.is_due(middle_s, 2 * self._pitch / rate_hz)
        tolerance_s = (self._pitch / 3 + 1) / rate_hz
        return (
            not self.came_back
            and abs(length / rate_hz - finder.width_s) <= tolerance_s
            and self._pulses.timing.is_due(run.first / rate_hz, tolerance_s)
        )
