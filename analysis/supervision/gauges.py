"""Distinguishing a failed gauge from a failing tooth.

A failing tooth changes the pulse height. Only a broken grid or lead makes a single gauge clip or
lose its noise. All gauges of a tooth do not fail at the same moment without a common cause.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge, TorqueSensor, gauges_by_tooth
from daq.alarms.alarm import Alarm, level_of
from daq.alarms.threshold import Flag
from daq.blocks import Block, Channel

GAUGE_CLIPPING = "gauge_clipping"
TOOTH = "tooth"  # the key of an alarm that names a failing tooth
UNCONFIRMED = "no other sensor confirms it, so the gauge may be faulty"
_MAX_CONSTANT_S, _AT_ONCE_S = 2.0, 0.5


class GaugeMonitor:
    """Detects gauges that are silent, constant or clipping.

    For the last block, `peaks_um_m` has the largest strain of each working gauge, `max_range_um_m`
    their largest range, and `clipped` the gauges that failed by clipping.
    """

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], start_s: float, failed: Iterable[str]
    ) -> None:
        self._gauges, self._channels = bench.sensors(RootGauge), channels
        self._last_change = dict.fromkeys(self._gauges, (start_s, np.nan))
        self._max_silence_s = bench.limits.max_silence_s
        self.peaks_um_m: dict[str, float] = {}
        self.max_range_um_m, self.failed = 0.0, set(failed)
        self._has_torque = bool(bench.sensors(TorqueSensor))
        self.clipped: list[str] = []
        self._clipped_s: dict[str, float] = {}
        self._level = level_of(bench.protection.gauge_clipping)
        self._clipping_flag = Flag()

    def read(self, block: Block, now_s: float) -> dict[str, str]:
        """The gauges that failed in this block, each with the reason."""
        working, extremes = [name for name in self._gauges if name not in self.failed], {}
        for name in working:
            values = block.samples[name].values if name in block.samples else np.empty(0)
            extremes[name] = [float(f.reduce(values, initial=np.nan)) for f in (np.fmin, np.fmax)]
        clipped = [name for name in working if self._is_clipped(name, *extremes[name])]
        # If all gauges clip, it is an overload. One gauge is enough without a torque sensor.
        overload = len(clipped) == len(working) and (len(working) > 1 or not self._has_torque)
        self.clipped = [] if overload else clipped
        self._clipped_s |= dict.fromkeys(clipped, now_s)
        failed = dict.fromkeys(self.clipped, "reached the end of its range")
        for name in working:
            (low, high), (since_s, level) = extremes[name], self._last_change[name]
            if not (np.isnan(low) or low == high == level):
                self._last_change[name] = (now_s, high)
            elif now_s - since_s > (self._max_silence_s if np.isnan(low) else _MAX_CONSTANT_S):
                failed[name] = "is silent" if np.isnan(low) else "no longer changes"
        self.failed |= failed.keys()
        self.peaks_um_m = {
            name: max(abs(value - self._gauges[name].zero_um_m) for value in pair)
            for name, pair in extremes.items()
            if name not in failed
        }
        ranges = [extremes[name][1] - extremes[name][0] for name in self.peaks_um_m]
        self.max_range_um_m = float(np.fmax.reduce(ranges, initial=0))
        return failed

    def clipping(self, now_s: float) -> Iterator[Alarm]:
        """An alarm if all gauges of a tooth or of the bench clip at once. Call it after `read`."""
        clipped = {name for name, at in self._clipped_s.items() if now_s - at < _AT_ONCE_S}
        failed_earlier = self.failed - clipped
        teeth = gauges_by_tooth({n: g for n, g in self._gauges.items() if n not in failed_earlier})
        all_clipped = {tooth: names for tooth, names in teeth.items() if clipped.issuperset(names)}
        overload = len(all_clipped) == len(teeth) and (len(clipped) > 1 or clipped - self.failed)
        places = [
            f"tooth {number} of the {gear}"
            for (gear, number), names in all_clipped.items()
            if overload or len(names) > 1
        ]
        if self._clipping_flag.check(now_s, bool(places)) and places:
            text = (
                f"all gauges{'' if overload else ' of ' + listed(places)} reached the end of "
                "their range at once; a tooth may have broken or been overloaded"
            )
            yield Alarm(self._level, GAUGE_CLIPPING, text)

    def _is_clipped(self, name: str, minimum: float, maximum: float) -> bool:
        low, high = self._channels[name].clips_at
        return minimum <= low or maximum >= high
