"""What the watch over the teeth noted in a run, in few enough points to draw."""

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
    """A gauge's relative change for one N·m, or an accelerometer's highest score of any tooth."""

    of_gauge: bool
    times_s: Floats
    values: Floats


def condition_trends(run: Run) -> dict[str, ConditionTrend]:
    """By channel. Where points are joined, the one furthest from zero stands for them."""
    histories: dict[int, TimeBins] = {}
    for rows in run.table("condition"):
        for number in np.unique(rows["channel"]).tolist():
            own = rows[rows["channel"] == number]
            history = histories.setdefault(number, TimeBins(1.0, {"min": "min", "max": "max"}))
            for column in ("min", "max"):
                history.add_at(column, own["time_s"].astype(np.intp), own["score"])
    names, gauges, trends = list(run.channels), run.bench().sensors(RootGauge), {}
    for number, history in sorted(histories.items()):
        values = np.where(-history["min"] > history["max"], history["min"], history["max"])
        known, times_s = np.isfinite(values), history.row_ends_s(run.duration_s)
        trends[names[number]] = ConditionTrend(
            names[number] in gauges, times_s[known], values[known]
        )
    return trends


def worst_teeth(run: Run, parts: Iterable[Rows]) -> tuple[ToothIndicator, ...]:
    """The most that these rows hold of each tooth. A row has only the worst tooth of its time."""
    bench, names = run.bench(), list(run.channels)
    watches: dict[tuple[int, int], ToothIndicator] = {}
    for rows in parts:
        for number, wheel, tooth, score in rows[["channel", "wheel", "tooth", "score"]].tolist():
            gear, of_gauge = GEAR_NAMES[wheel], names[number] in bench.sensors(RootGauge)
            unknown = np.full(bench.gears.gear(gear).teeth, np.nan)
            numbered = of_gauge or numbers_teeth(bench, gear)
            new = ToothIndicator(names[number], gear, of_gauge, numbered, unknown)
            shares, settings = watches.setdefault((number, wheel), new).shares, bench.condition
            limit = settings.strain_change if of_gauge else settings.vibration_score
            if score:  # it is exactly 0 while the baseline is learnt
                shares[tooth - 1] = np.fmax(shares[tooth - 1], abs(score) / limit)
    return tuple(watches.values())
