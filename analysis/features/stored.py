"""Reading the gauges' features back from the tables of a run, in order of time."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from analysis.features import tables
from analysis.features.engagements import LostLoads
from analysis.features.extractor import Features, GaugeFeatures
from analysis.features.packed_points import LOAD, RAW, unpack_points
from analysis.features.turning_points import LoadPoints, TurningPoints
from analysis.quality.report import FrameReport, OverloadEvent
from bench_config.common.arrays import Floats, Ints
from daq.interfaces import Rows
from daq.storage.layout import PAUSED, THINNING_TABLES
from daq.storage.run import Run

_ROW_TYPES = {**tables.TABLES, **THINNING_TABLES, tables.FORMAT_1_POINTS: tables.FORMAT_1_POINT_ROW}
_OUT_OF_ORDER_S = 120.0  # rows of different gauges are written up to a frame apart
_AT_ONCE_S = 300.0


class RowQueue:
    """Reads a table of a run in order of time, in bounded memory."""

    def __init__(self, run: Run, table: str, times: Callable[[Rows], Floats]) -> None:
        self._segments, self._times_of = run.table(table), times
        self._rows: Rows = np.empty(0, _ROW_TYPES[table])
        self._times: Floats = np.empty(0)

    def until(self, time_s: float) -> Rows:
        """Remove and return the rows before a time."""
        while not len(self._times) or self._times[-1] < time_s + _OUT_OF_ORDER_S:
            if (more := next(self._segments, None)) is None:
                break
            rows = np.concatenate([self._rows, more])
            order = np.argsort(times := self._times_of(rows), kind="stable")
            self._rows, self._times = rows[order], times[order]
        cut = int(self._times.searchsorted(time_s - 1e-9))
        due, self._rows, self._times = self._rows[:cut], self._rows[cut:], self._times[cut:]
        return due


def pauses_s(run: Run) -> list[float]:
    """The times at which the recording of a run was paused."""
    return sorted({gap.start_s for gap in run.gaps if gap.cause.startswith(PAUSED)})


def raw_points(run: Run, column: str) -> Iterator[Floats]:
    """The turning points of a gauge's raw samples, a segment at a time."""
    number, step = run.number(column), run.channels[column].resolution
    for rows in run.table(tables.FORMAT_1_POINTS):  # a resumed run has these segments first
        yield _format_1_points(rows[rows["channel"] == number]) * step
    for rows in run.table("packed_points"):
        yield unpack_points(rows[(rows["channel"] == number) & (rows["kind"] == RAW)]) * step


def stored_gauge_features(run: Run, gauges: list[str]) -> Iterator[tuple[Features, float]]:
    """Only what the damage needs, without the timeline, which is quick. With the progress."""
    stored = StoredGauges(run, {name: (name, 1.0) for name in gauges})
    for end_s in [*np.arange(_AT_ONCE_S, run.duration_s, _AT_ONCE_S).tolist(), math.inf]:
        features = Features()
        stored.add_frames(features.gauges, end_s)
        stored.add_points(features.gauges, end_s, None)
        stored.add_lost_loads(features.gauges, end_s)
        yield features, min(end_s / max(run.duration_s, 1.0), 1.0)


class StoredGauges:
    """`origins` has the column of each gauge, and the factor on its values."""

    def __init__(self, run: Run, origins: Mapping[str, tuple[str, float]]) -> None:
        rates = np.array([channel.rate_hz for channel in run.channels.values()])
        self._gauges = {n: (run.number(c), run.channels[c], f) for n, (c, f) in origins.items()}
        self._old_points, self._points = (
            RowQueue(run, table, lambda rows: rows["first_sample"] / rates[rows["channel"]])
            for table in (tables.FORMAT_1_POINTS, "packed_points")
        )
        self._engagements, self._overloads, self._lost = (
            RowQueue(run, table, lambda rows: rows["time_s"])
            for table in ("engagements", "overloads", "lost_loads")
        )
        self._quality = RowQueue(run, "quality", lambda rows: rows["start_s"])
        self._reports = {name: deque[FrameReport]() for name in origins}

    def add_frames(self, gauges: Mapping[str, GaugeFeatures], end_s: float) -> None:
        """Add the engagements, reports and overloads before a time."""
        queues = self._engagements, self._quality, self._overloads
        engagements, quality, overloads = (queue.until(end_s) for queue in queues)
        quality_rows, overload_rows = quality.tolist(), overloads.tolist()
        for name, (number, _, factor) in self._gauges.items():
            gauge = gauges[name]
            if found := tables.unpack_engagements(engagements, number, factor):
                gauge.engagements.append(found)
            reports = [FrameReport(*row).times(factor) for row in _own(quality_rows, number)]
            gauge.reports += reports
            self._reports[name] += reports
            for time_s, peak, usual, certain in _own(overload_rows, number):
                gauge.overloads.append(
                    OverloadEvent(time_s, peak * factor, usual * factor, certain)
                )

    def add_lost_loads(self, gauges: Mapping[str, GaugeFeatures], end_s: float) -> None:
        """Add the lost loads as the live analysis counted them."""
        rows = self._lost.until(end_s).tolist()
        for name, (number, *_) in self._gauges.items():
            gauges[name].lost_loads += [LostLoads(*row) for row in _own(rows, number)]

    def add_points(
        self, gauges: Mapping[str, GaugeFeatures], end_s: float, row: int | None
    ) -> None:
        """Add the turning points before a time, as those of one row. Call `add_frames` first."""
        old, packed = self._old_points.until(end_s), self._points.until(end_s)
        codes, ends = unpack_points(packed), np.cumsum(packed["count"], dtype=np.intp).tolist()
        keys = packed["channel"].tolist(), packed["kind"].tolist(), packed["first_sample"].tolist()
        parts: dict[int, dict[tuple[int, int], list[Ints]]] = {}
        for number, kind, first, start, end in zip(*keys, [0, *ends], ends, strict=False):
            parts.setdefault(number, {}).setdefault((first, kind), []).append(codes[start:end])
        for name, (number, channel, factor) in self._gauges.items():
            raw = [_format_1_points(old[old["channel"] == number]) if len(old) else codes[:0]]
            load: list[tuple[float, list[Ints]]] = [(0.0, raw[:])] if len(raw[0]) else []
            for (first, kind), own in parts.get(number, {}).items():
                raw += own if kind == RAW else []
                report = self._report_at(name, (first + 0.5) / channel.rate_hz)
                if kind == LOAD or not (report and report.changed):
                    _append(load, report.offset if report else math.nan, own)
            step, gauge = channel.resolution, gauges[name]
            gauge.turning_points.append(TurningPoints(0, row, np.concatenate(raw) * step * factor))
            gauge.load_points += [
                LoadPoints(0, row, np.concatenate(own) * step * factor, offset, changed=False)
                for offset, own in load
            ]

    def _report_at(self, name: str, time_s: float) -> FrameReport | None:
        reports = self._reports[name]
        while reports and reports[0].end_s <= time_s:
            reports.popleft()
        return reports[0] if reports and reports[0].start_s <= time_s else None


def _append(groups: list[tuple[float, list[Ints]]], offset: float, points: list[Ints]) -> None:
    """Points with the same offset are counted at once."""
    if groups and groups[-1][0] == offset:
        groups[-1][1].extend(points)
    else:
        groups.append((offset, points))


def _own(rows: list[tuple[Any, ...]], number: int) -> list[tuple[Any, ...]]:
    return [row[1:] for row in rows if row[0] == number]


def _format_1_points(rows: Rows) -> Ints:
    codes: Ints = rows["codes"][np.arange(rows["codes"].shape[1]) < rows["count"][:, None]]
    return codes
