"""Monitoring the peak strain per unit torque of each gauge."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from analysis.condition.baseline import BaselineLoad
from bench_config.schema.channels import RootGauge, gauges_by_tooth

_AVERAGES_TO_CONFIRM = 2
_AVERAGES_TO_GIVE_UP = 50  # with a change that nothing confirms


@dataclass
class StrainTrend:
    """One gauge. `change` is relative to the baseline, and `pause_change` what a pause added."""

    load: BaselineLoad = field(default_factory=BaselineLoad)
    baseline: float = 0.0
    change: float = 0.0
    pause_change: float = 0.0
    averages_beyond_limit: int = 0
    averages_suspect: int = 0  # beyond half the limit
    last_average: int = 0  # numbered among the averages of all gauges

    @property
    def active(self) -> bool:
        """Whether the gauge has a baseline and has not been given up."""
        return self.load.learned and self.averages_beyond_limit < _AVERAGES_TO_GIVE_UP


class StrainTrends:
    """A crack changes all gauges on its tooth; a gauge that comes loose changes only itself.

    `saved` is the `baselines` of an earlier recording of the same run.
    """

    def __init__(
        self, gauges: Mapping[str, RootGauge], limit: float, saved: Mapping[str, Any] | None = None
    ) -> None:
        self._limit, self.trends = limit, {name: StrainTrend() for name in gauges}
        self._averages = 0
        self._same_tooth = {
            name: [other for other in names if other != name]
            for names in gauges_by_tooth(gauges).values()
            for name in names
        }
        self.baselines: dict[str, Any] = dict(saved or {})
        self._saved = dict(self.baselines)

    def add(
        self,
        name: str,
        peak_per_nm: float,
        torque_nm: float,
        speed_rpm: float,
        *,
        vibration_confirms: bool = False,
    ) -> Literal["tooth", "gauge", "pause"] | None:
        """Add a gauge's next average, and return the cause of a change beyond the limit.

        "gauge" and "pause" are returned only once for a change.
        """
        trend = self.trends[name]
        trend.last_average = self._averages = self._averages + 1
        if trend.averages_beyond_limit >= _AVERAGES_TO_GIVE_UP:
            trend.change = 0.0
            self.baselines.pop(name, None)
            return None
        trend.load.add(torque_nm, speed_rpm)
        changed_in_pause = name in self._saved and self._restore(name, peak_per_nm)
        trend.change = peak_per_nm / trend.baseline - 1 if trend.load.learned else 0.0
        size = abs(trend.change)
        trend.averages_beyond_limit = trend.averages_beyond_limit + 1 if size > self._limit else 0
        trend.averages_suspect = trend.averages_suspect + 1 if size > self._limit / 2 else 0
        if not trend.averages_suspect:
            trend.baseline += trend.load.weight * (peak_per_nm - trend.baseline)
        if trend.load.learned:
            load = vars(trend.load).copy()
            self.baselines[name] = {"load": load, "baseline": trend.baseline, "last": peak_per_nm}
        if trend.averages_beyond_limit < _AVERAGES_TO_CONFIRM:
            return "pause" if changed_in_pause else None
        others = (self.trends[other] for other in self._same_tooth[name])
        if vibration_confirms or any(self._confirms(other, trend.change) for other in others):
            return "tooth"
        return "gauge" if trend.averages_beyond_limit == _AVERAGES_TO_CONFIRM else None

    def _confirms(self, other: StrainTrend, change: float) -> bool:
        """A gauge that has died confirms nothing."""
        return (
            self._averages - other.last_average <= 2 * len(self.trends)
            and math.copysign(1, other.change) == math.copysign(1, change)
            and 1 / 3 < abs(other.change / change) < 3
            and other.averages_suspect >= _AVERAGES_TO_CONFIRM
        )

    def _restore(self, name: str, peak_per_nm: float) -> bool:
        """Use the saved baseline once its load returns. True after a large jump in the pause.

        A bench cools down in a pause, and may be taken apart, while no crack grows. So a jump
        moves the baseline with it, and the change from before the pause is kept. Only a gauge
        that was already suspect has a small jump added to that change.
        """
        trend, saved = self.trends[name], self._saved[name]
        if trend.load.has_returned_to(load := BaselineLoad(**saved["load"])):
            trend.load, trend.pause_change = load, peak_per_nm / saved["last"] - 1
            before = saved["last"] / saved["baseline"] - 1
            adds_up = abs(trend.pause_change) <= self._limit / 2 < abs(before)
            trend.baseline = saved["baseline"] * (1 if adds_up else 1 + trend.pause_change)
        if trend.load.learned:
            del self._saved[name]
        return abs(trend.pause_change) > 2 * self._limit  # a cold start alone can reach the limit
