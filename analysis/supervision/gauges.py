"""Telling a failed gauge from a failing tooth.

A tooth changes the height of the pulses. Only a broken grid or lead takes one gauge to the end of
its range, or takes its noise away. All gauges of a tooth do not break at once by themselves.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge, TorqueSensor
from daq.alarms.alarm import Alarm, level_of
from daq.alarms.threshold import Flag
from daq.blocks import Block, Channel

GAUGE_CLIPPING = "gauge_clipping"
TOOTH = "tooth"  # the key of an alarm that names a failing tooth
_DEAD_S, _AT_ONCE_S = 2.0, 0.5


def gauges_by_tooth(gauges: Mapping[str, RootGauge]) -> dict[tuple[str, int], list[str]]:
    """The names of the gauges on each tooth, by gear and tooth number."""
    teeth: dict[tuple[str, int], list[str]] = {}
    for name, gauge in gauges.items():
        teeth.setdefault((gauge.gear, gauge.tooth), []).append(name)
    return teeth


class GaugeMonitor:
    """`peaks_um_m` has the last block's largest strain of each gauge that is still trusted.

    `clipped` are the gauges that have failed in that block by reaching the end of their range.
    """

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], start_s: float, failed: Iterable[str]
    ) -> None:
        self._gauges, self._channels = bench.sensors(RootGauge), channels
        self._alive = dict.fromkeys(self._gauges, (start_s, np.nan))
        self._patience_s = bench.limits.max_silence_s
        self.peaks_um_m: dict[str, float] = {}
        self.swing_um_m, self.failed = 0.0, set(failed)
        self._has_torque = bool(bench.sensors(TorqueSensor))
        self.clipped: list[str] = []
        self._clipped_s: dict[str, float] = {}
        self._level = level_of(bench.protection.gauge_clipping)
        self._together = Flag()

    def read(self, block: Block, now_s: float) -> dict[str, str]:
        """The gauges that have just failed, and how."""
        sound, spans = [name for name in self._gauges if name not in self.failed], {}
        for name in sound:
            values = block.samples[name].values if name in block.samples else np.empty(0)
            spans[name] = [
                float(pick.reduce(values, initial=np.nan)) for pick in (np.fmin, np.fmax)
            ]
        clipped = [name for name in sound if self._is_clipped(name, *spans[name])]
        # All at once is the load's doing. So is a lone gauge's, unless a torque sensor can tell.
        overload = len(clipped) == len(sound) and (len(sound) > 1 or not self._has_torque)
        self.clipped = [] if overload else clipped
        self._clipped_s |= dict.fromkeys(clipped, now_s)
        failed = dict.fromkeys(self.clipped, "reached the end of its range")
        for name in sound:
            (low, high), (since_s, level) = spans[name], self._alive[name]
            if not (np.isnan(low) or low == high == level):
                self._alive[name] = (now_s, high)
            elif now_s - since_s > (self._patience_s if np.isnan(low) else _DEAD_S):
                failed[name] = "is silent" if np.isnan(low) else "no longer changes"
        self.failed |= failed.keys()
        self.peaks_um_m = {
            name: max(abs(value - self._gauges[name].zero_um_m) for value in span)
            for name, span in spans.items()
            if name not in failed
        }
        swings = [spans[name][1] - spans[name][0] for name in self.peaks_um_m]
        self.swing_um_m = float(np.fmax.reduce(swings, initial=0))
        return failed

    def clipping(self, now_s: float) -> Iterator[Alarm]:
        """After `read`: an alarm if all gauges of a tooth, or of the bench, clip at once."""
        clipped = {name for name, at in self._clipped_s.items() if now_s - at < _AT_ONCE_S}
        failed_earlier = self.failed - clipped
        teeth = gauges_by_tooth({n: g for n, g in self._gauges.items() if n not in failed_earlier})
        whole = {tooth: names for tooth, names in teeth.items() if clipped.issuperset(names)}
        overload = len(whole) == len(teeth) and (len(clipped) > 1 or clipped - self.failed)
        places = [
            f"tooth {number} of the {gear}"
            for (gear, number), names in whole.items()
            if overload or len(names) > 1
        ]
        if self._together.check(now_s, bool(places)) and places:
            text = (
                f"all gauges{'' if overload else ' of ' + listed(places)} reached the end of "
                "their range at once; a tooth may have broken or been overloaded"
            )
            yield Alarm(self._level, GAUGE_CLIPPING, text)

    def _is_clipped(self, name: str, least: float, most: float) -> bool:
        low, high = self._channels[name].clips_at
        return least <= low or most >= high
