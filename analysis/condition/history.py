"""The condition monitoring that a run has stored, reduced to few enough points to plot."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.condition.monitor import ToothIndicator, numbers_teeth
from analysis.features.time_bins import TimeBins
from bench_config.common.arrays import Floats
from bench_config.schema.channels import RootGauge
from bench_config.schema.gears import GEAR_NAMES
from daq.interfaces import Rows
from daq.storage.run import Run


@dataclass(frozen=True, eq=False)
class ConditionTrend:
    """A gauge's change in strain per torque, or an accelerometer's highest score of any tooth."""

    of_gauge: bool
    times_s: Floats
    values: Floats


def condition_trends(run: Run) -> dict[str, ConditionTrend]:
    """By channel. Of points that are merged, the one furthest from zero is kept."""
    histories: dict[int, TimeBins] = {}
    for rows in run.table("condition"):
        for number in np.unique(rows["channel"]).tolist():
            own = rows[rows["channel"] == number]
            history = histories.setdefault(number, TimeBins(1.0, {"min": "min", "max": "max"}))
            history.add(own["time_s"].astype(np.intp), {"min": own["score"], "max": own["score"]})
    names, gauges, trends = list(run.channels), run.bench().sensors(RootGauge), {}
    for number, history in sorted(histories.items()):
        values = np.where(-history["min"] > history["max"], history["min"], history["max"])
        known, times_s = np.isfinite(values), history.row_ends_s(run.duration_s)
        name = names[number]
        trends[name] = ConditionTrend(name in gauges, times_s[known], values[known])
    return trends


def worst_teeth(run: Run, tables: Iterable[Rows]) -> tuple[ToothIndicator, ...]:
    """The highest value of each tooth in these rows. A row holds only the worst tooth."""
    bench, names = run.bench(), list(run.channels)
    indicators: dict[tuple[int, int], ToothIndicator] = {}
    for rows in tables:
        for number, wheel, tooth, score in rows[["channel", "wheel", "tooth", "score"]].tolist():
            gear, of_gauge = GEAR_NAMES[wheel], names[number] in bench.sensors(RootGauge)
            unknown = np.full(bench.gears.gear(gear).teeth, np.nan)
            numbered = of_gauge or numbers_teeth(bench, gear)
            new = ToothIndicator(names[number], gear, of_gauge, numbered, unknown)
            shares, settings = indicators.setdefault((number, wheel), new).shares, bench.condition
            limit = settings.strain_change if of_gauge else settings.vibration_score
            if score:  # it is exactly 0 while the baseline is learned
                shares[tooth - 1] = np.fmax(shares[tooth - 1], abs(score) / limit)
    return tuple(indicators.values())
