"""Distinguishing a failed gauge from a failing tooth.

A failing tooth changes the pulse height. Only a broken grid or lead makes a single gauge clip or
lose its noise. All gauges of a tooth do not fail at the same moment without a common cause.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from analysis.supervision.dropouts import MAX_DROPOUT_S
from analysis.supervision.gauge_loads import GaugeLoads
from bench_config.common.arrays import Floats
from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge, TorqueSensor, gauges_by_tooth
from daq.alarms.alarm import Alarm, level_of
from daq.alarms.threshold import Flag
from daq.blocks import Block, Channel

GAUGE_CLIPPING = "gauge_clipping"
TOOTH = "tooth"  # the key of an alarm that names a failing tooth
UNCONFIRMED = "no other sensor confirms it, so the gauge may be faulty"
_AT_ONCE_S = 0.5
_CONTRADICTS = 0.4  # of a clipped peak; a lower one on the same tooth shows that it is no load
AT_THE_END = "reached the end of its range"
_Extremes = tuple[float, float]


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
        self._max_silence_s, self._gate_um_m = bench.limits.max_silence_s, bench.analysis.gate_um_m
        self.peaks_um_m: dict[str, float] = {}
        self.max_range_um_m, self.failed = 0.0, set(failed)
        self._has_torque = bool(bench.sensors(TorqueSensor))
        self.clipped: list[str] = []
        self._clipped_s: dict[str, float] = {}
        self._level = level_of(bench.protection.gauge_clipping)
        self._clipping_flag = Flag()
        self._torn: Collection[str] = ()
        self._overloaded: list[str] = []  # gauges whose load clipped in the last block
        self._warned: set[str] = set()

    def read(self, block: Block, now_s: float, loads: GaugeLoads | None = None) -> dict[str, str]:
        """The gauges that failed in this block, each with the reason.

        With `loads`, only they count as strain. Without, every sample does.
        """
        working = [name for name in self._gauges if name not in self.failed]
        extremes = {
            name: _extremes(_values(loads.block if loads else block, name)) for name in working
        }
        clipped = [name for name in working if self._is_clipped(name, *extremes[name])]
        peaks = {name: self._peak(name, extremes[name], loads) for name in working}
        if loads:
            self.clipped = [name for name in clipped if self._is_contradicted(name, peaks)]
            self._torn, dead = loads.dropouts.torn, loads.dropouts.dead
        else:
            # If all gauges clip, it is an overload. One gauge is enough without a torque sensor.
            overload = len(clipped) == len(working) and (len(working) > 1 or not self._has_torque)
            self.clipped, dead = [] if overload else clipped, set()
        self._clipped_s |= dict.fromkeys([*clipped, *self._torn], now_s)
        self._overloaded = [name for name in clipped if loads and name not in self.clipped]
        failed = self._unchanging(block, working, now_s, loads.dropouts.at_rail if loads else ())
        failed |= {name: AT_THE_END for name in working if name in self.clipped or name in dead}
        self.failed |= failed.keys()
        unused = {*failed, *(loads.dropouts.never_back if loads else ())}
        self.peaks_um_m = {name: peak for name, peak in peaks.items() if name not in unused}
        ranges = [extremes[name][1] - extremes[name][0] for name in self.peaks_um_m]
        self.max_range_um_m = float(np.fmax.reduce(ranges, initial=0))
        return failed

    def clipping(self, now_s: float) -> Iterator[Alarm]:
        """An alarm if all gauges of a tooth or of the bench clip at once. Call it after `read`."""
        clipped = {name for name, at in self._clipped_s.items() if now_s - at < _AT_ONCE_S}
        failed_earlier = self.failed - clipped
        teeth = gauges_by_tooth({n: g for n, g in self._gauges.items() if n not in failed_earlier})
        all_clipped = {tooth: names for tooth, names in teeth.items() if clipped.issuperset(names)}
        one_is_enough = clipped and not self._has_torque
        overload = len(all_clipped) == len(teeth) and (len(clipped) > 1 or one_is_enough)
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
        elif new := [name for name in self._overloaded if name not in self._warned]:
            text = f"the load at {listed(new)} {AT_THE_END}, so its true peak is not known"
            yield Alarm("warning", GAUGE_CLIPPING, text)
        self._warned.update(self._overloaded)

    def _peak(self, name: str, extremes: _Extremes, loads: GaugeLoads | None) -> float:
        levels = [loads.level_um_m(name)] if loads else []
        if not loads or self._is_clipped(name, *extremes):  # an offset must not hide a clipped peak
            levels.append(self._gauges[name].zero_um_m)
        return max(abs(value - level) for value in extremes for level in levels)

    def _is_contradicted(self, name: str, peaks: Mapping[str, float]) -> bool:
        """Whether the other gauges of its tooth all show an engagement, but a much lower one."""
        teeth = gauges_by_tooth({each: self._gauges[each] for each in peaks}).values()
        others = [peaks[each] for names in teeth if name in names for each in names if each != name]
        return bool(others) and all(
            self._gate_um_m < peak < _CONTRADICTS * peaks[name] for peak in others
        )

    def _unchanging(
        self, block: Block, names: list[str], now_s: float, at_rail: Collection[str]
    ) -> dict[str, str]:
        failed = {}
        for name in names:
            values = _values(block, name)
            if len(values) and abs(values[0] - values[-1]) > 0:  # saves the search in most blocks
                self._last_change[name] = (now_s, values[-1])
                continue
            low, high = _extremes(values)
            since_s, level = self._last_change[name]
            if name in at_rail or not (np.isnan(low) or low == high == level):
                self._last_change[name] = (now_s, high)
            elif now_s - since_s > (self._max_silence_s if np.isnan(low) else MAX_DROPOUT_S):
                failed[name] = "is silent" if np.isnan(low) else "no longer changes"
        return failed

    def _is_clipped(self, name: str, minimum: float, maximum: float) -> bool:
        low, high = self._channels[name].clips_at
        return minimum <= low or maximum >= high


def _values(block: Block, name: str) -> Floats:
    return block.samples[name].values if name in block.samples else np.empty(0)


def _extremes(values: Floats) -> _Extremes:
    low, high = (float(each.reduce(values, initial=np.nan)) for each in (np.fmin, np.fmax))
    return low, high
