"""Whether the gauged teeth still take their share of the torque."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.condition.baseline import BaselineLoad
from bench_config.schema.channels import RootGauge

_IN_A_ROW = 2  # records that must agree
_GIVEN_UP = 50  # records for which a gauge has been alone with its change


@dataclass
class _Trend:
    load: BaselineLoad = field(default_factory=BaselineLoad)
    baseline: float = 0.0
    change: float = 0.0
    beyond: int = 0
    suspect_records: int = 0
    entered: int = 0  # the number of its last record among those of all gauges

    @property
    def judged(self) -> bool:
        return self.load.learnt and self.beyond < _GIVEN_UP


class StrainTrends:
    """The peak for one N·m, against what each gauge showed before.

    A crack changes all gauges of its tooth, and a gauge that comes loose only itself.
    """

    def __init__(self, gauges: Mapping[str, RootGauge], limit: float) -> None:
        self._limit, self.trends = limit, {name: _Trend() for name in gauges}
        self._entered = 0
        self._fellows = {
            name: [
                n for n, o in gauges.items() if (o.gear, o.tooth) == (g.gear, g.tooth) and n != name
            ]
            for name, g in gauges.items()
        }

    def add(
        self,
        name: str,
        peak_per_nm: float,
        torque_nm: float,
        speed_rpm: float,
        *,
        heard: bool = False,
    ) -> str | None:
        """Enter a gauge's record. Returns "tooth" or, once, "gauge" for what has changed.

        `heard` says that the vibration points to the same tooth.
        """
        trend, self._entered = self.trends[name], self._entered + 1
        trend.entered = self._entered
        if trend.beyond >= _GIVEN_UP:
            trend.change = 0.0
            return None
        trend.load.take(torque_nm, speed_rpm)
        trend.change = peak_per_nm / trend.baseline - 1 if trend.load.learnt else 0.0
        size = abs(trend.change)
        trend.beyond = trend.beyond + 1 if size > self._limit else 0
        trend.suspect_records = trend.suspect_records + 1 if size > self._limit / 2 else 0
        if not trend.suspect_records:
            trend.baseline += trend.load.weight * (peak_per_nm - trend.baseline)
        if trend.beyond < _IN_A_ROW:
            return None
        if heard:
            return "tooth"
        for fellow in map(self.trends.__getitem__, self._fellows[name]):
            if self._entered - fellow.entered > 2 * len(self.trends):
                continue  # a gauge that has died confirms nothing
            alike = math.copysign(1, fellow.change) == math.copysign(1, trend.change)
            if (
                alike
                and 1 / 3 < abs(fellow.change) / size < 3
                and fellow.suspect_records >= _IN_A_ROW
            ):
                return "tooth"
        return "gauge" if trend.beyond == _IN_A_ROW else None
