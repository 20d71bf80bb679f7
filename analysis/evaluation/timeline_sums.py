"""The load and the damage over time, including the revolutions that only the rhythm shows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from analysis.damage.flank import FLANKS, FlankDamage
from analysis.damage.last_load import LoadTracker
from analysis.damage.lost_loads import MAX_BRIDGED_S, MissedEngagements
from analysis.damage.miner import Damage
from analysis.damage.remaining_life import Life, Timeline, life_of
from analysis.evaluation.gauge_sums import GaugeSums
from analysis.features.context import AnalysisContext
from analysis.features.shaft_load import PinionLoad
from analysis.features.time_bins import Aggregate, TimeBins
from analysis.features.timeline_rows import TimelineRow
from bench_config.common.arrays import Floats

_ROW_VALUES: dict[str, Aggregate] = {"min_torque_nm": "min", "max_torque_nm": "max", "oil_c": "max"}
_SENSOR = ""  # in place of a gauge's name, for revolutions from the encoder or the tachometer


class TimelineSums:
    """Takes the rows in order of time, with the damage of the gauges and the flanks in each."""

    def __init__(
        self, context: AnalysisContext, gauges: Mapping[str, GaugeSums], flanks: FlankDamage | None
    ) -> None:
        self._context, self._gauges, self._flanks = context, gauges, flanks
        summed = ["seconds", "revolutions", *map(str, FLANKS)]
        summed += [column for gauge in gauges.values() for column in gauge.columns.values()]
        self._bins = TimeBins(context.row_s, _ROW_VALUES | dict.fromkeys(summed, "sum"))
        self.loads, self.encoder_revolutions, self._last_row = LoadTracker(), 0.0, 0
        self._recent_rows: dict[int, TimelineRow] = {}
        self._counted_by: dict[int, str] = {}  # the gauge that gives each row's missed revolutions

    def add(self, rows: Sequence[TimelineRow]) -> None:
        """Add the next rows, after the gauges have got the features of their frames."""
        entries = []
        for row in rows:
            self._remember(row)
            self._add_missed((row.number + 1) * self._context.row_s)
            damage = self._flank_damage(row.load)
            for gauge in self._gauges.values():
                damage |= gauge.take_damage(row.number)
            self.loads.add(row.load, damage)
            self.encoder_revolutions += float(row.measured.revolutions.sum())
            values = {key: getattr(row, key) for key in ("seconds", *_ROW_VALUES)}
            entries.append(values | damage | {"revolutions": row.load.revolutions.sum()})
        columns = {key: [entry[key] for entry in entries] for key in entries[0]}
        self._bins.add(np.array([row.number for row in rows]), columns)
        self._last_row = rows[-1].number

    def close(self) -> None:
        """Add what was missed at the end, and the damage of the cycles that are still open."""
        for gauge in self._gauges.values():
            gauge.gaps.finish()
        self._add_missed(math.inf)
        # Without a speed sensor, a short recording would be off by up to one pulse.
        name = next((row.counted_by for row in self._recent_rows.values() if row.counted_by), None)
        if name and not self.encoder_revolutions:
            extra = self._gauges[name].gaps.extra_revolutions / self._speed_ratio(name)
            self._add_to(self._last_row, {"revolutions": extra})
        for gauge in self._gauges.values():
            self._add_to(self._last_row, gauge.close())

    def timeline(self, duration_s: float) -> Timeline:
        """The load over time."""
        columns = (self._bins[key] for key in ("seconds", "revolutions", *_ROW_VALUES))
        return Timeline(self._bins.row_ends_s(duration_s), *columns)

    def life(self, damage: Damage, column: str, timeline: Timeline, speed_ratio: float) -> Life:
        """The life of the root or flank whose damage is in this column."""
        load = self.loads.last
        at_load = load.damage[column] if load else 0.0
        return life_of(damage, self._bins[column], timeline, load, at_load, speed_ratio)

    def _add_to(self, row: int, values: Mapping[str, float]) -> None:
        self._bins.add(np.array([row]), {key: [value] for key, value in values.items()})

    def _speed_ratio(self, name: str) -> float:
        return self._context.gauged_gears[name].speed_ratio

    def _flank_damage(self, load: PinionLoad) -> dict[str, float]:
        damages = self._flanks.add(load) if self._flanks else {}
        return {str(flank): damage for flank, damage in damages.items()}

    def _remember(self, row: TimelineRow) -> None:
        """Keep the rows in which a dropout that has not ended yet may have begun."""
        self._recent_rows[row.number] = row
        oldest = row.number - MAX_BRIDGED_S / self._context.row_s - 2
        for recent in (self._recent_rows, self._counted_by):
            while (first := next(iter(recent), math.inf)) < oldest:
                del recent[int(first)]

    def _add_missed(self, until_s: float) -> None:
        """The revolutions that a gauge missed count where no other sensor has counted them."""
        for name, gauge in self._gauges.items():
            for missed in gauge.missed_until(until_s, self._recent_rows):
                numbers = (missed.times_s / self._context.row_s).astype(np.intp)
                for number in np.unique(numbers).tolist():
                    row = self._recent_rows.get(number)
                    counter = (row.counted_by or _SENSOR) if row and row.load.speed_rpm else name
                    if self._counted_by.setdefault(number, counter) == name:
                        self._add_revolutions(
                            number, name, missed, missed.torques_nm[numbers == number]
                        )

    def _add_revolutions(
        self, row: int, name: str, missed: MissedEngagements, torques_nm: Floats
    ) -> None:
        revolutions = np.full(len(torques_nm), 1 / self._speed_ratio(name))
        load = PinionLoad(torques_nm, revolutions, missed.speed_rpm, missed.negative_torque)
        damage, total = self._flank_damage(load), float(revolutions.sum())
        self.loads.add_missed(total, damage)
        self._add_to(row, damage | {"revolutions": total})
