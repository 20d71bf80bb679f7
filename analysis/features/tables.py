"""The tables in which a run stores its features, and reading them back in order of time."""

from collections.abc import Callable, Iterator

import numpy as np

from analysis.features.engagements import Engagements
from analysis.features.extractor import Features
from analysis.features.turning_points import TurningPoints
from bench_config.common.arrays import Floats, Ints
from daq.interfaces import Rows
from daq.storage.layout import THINNING_TABLES
from daq.storage.run import Run

POINTS_PER_ROW, SPEEDS_PER_CHUNK = 29, 50
POINT_ROW = np.dtype(
    [("channel", "u1"), ("count", "u1"), ("first_sample", "<i8"), ("codes", "<i4", POINTS_PER_ROW)]
)
ENGAGEMENT_ROW = np.dtype(
    [("channel", "u1"), ("sign", "i1"), ("time_s", "<f8")]
    + [(name, "<f4") for name in ("peak_um_m", "torque_nm", "speed_rpm")]
)
SPEED_ROW = np.dtype([("first_sample", "<i8"), ("speeds_rpm", "<f4", SPEEDS_PER_CHUNK)])
DAMAGE_ROW = np.dtype([("channel", "u1"), ("time_s", "<f8"), ("cycles", "<f8"), ("damage", "<f8")])
TABLES = {
    "turning_points": POINT_ROW,
    "engagements": ENGAGEMENT_ROW,
    "speeds": SPEED_ROW,
    "damage": DAMAGE_ROW,
}
_OUT_OF_ORDER_S = 120.0  # rows of different gauges are written up to a frame apart


def pack_points(channel: int, first_sample: int, codes: Ints) -> Rows:
    """Turning points as rows of the table."""
    rows = np.zeros(-(-len(codes) // POINTS_PER_ROW), POINT_ROW)
    rows["channel"], rows["first_sample"] = channel, first_sample
    rows["count"] = np.minimum(len(codes) - POINTS_PER_ROW * np.arange(len(rows)), POINTS_PER_ROW)
    padded = np.zeros(len(rows) * POINTS_PER_ROW, np.int32)
    padded[: len(codes)] = codes
    rows["codes"] = padded.reshape(-1, POINTS_PER_ROW)
    return rows


def unpack_points(rows: Rows, channel: int) -> Ints:
    """The turning points of one channel in these rows."""
    own = rows[rows["channel"] == channel]
    codes: Ints = own["codes"][np.arange(POINTS_PER_ROW) < own["count"][:, None]]
    return codes


def pack_engagements(channel: int, found: Engagements) -> Rows:
    """Engagements as rows of the table."""
    rows = np.zeros(len(found), ENGAGEMENT_ROW)
    rows["channel"], rows["sign"], rows["time_s"] = channel, found.signs, found.times_s
    rows["peak_um_m"], rows["torque_nm"] = found.peaks_um_m, found.torques_nm
    rows["speed_rpm"] = found.speeds_rpm
    return rows


def unpack_engagements(rows: Rows, channel: int, factor: float = 1.0) -> Engagements:
    """The engagements of one channel in these rows. The table does not say which are steady."""
    own = rows[rows["channel"] == channel]
    loads = own["torque_nm"].astype(float), own["speed_rpm"].astype(float)
    steady = np.zeros(len(own), bool)
    return Engagements(
        own["sign"], own["time_s"], own["peak_um_m"] * factor, *loads, steady, steady
    )


def stored_gauge_features(run: Run, gauges: list[str]) -> Iterator[tuple[Features, float]]:
    """Only the engagements and turning points, which is quick. Also yields the progress."""
    numbers, share = {name: run.number(name) for name in gauges}, 0.5 / run.segment_count
    for done, rows in enumerate(run.table("engagements"), 1):
        features = Features()
        for name, number in numbers.items():
            features.gauges[name].engagements.append(unpack_engagements(rows, number))
        yield features, done * share
    for done, rows in enumerate(run.table("turning_points"), 1):
        features = Features()
        for name, number in numbers.items():
            strains = unpack_points(rows, number) * run.channels[name].resolution
            features.gauges[name].turning_points.append(TurningPoints(0, None, strains))
        yield features, 0.5 + done * share


class RowQueue:
    """Reads a table of a run in order of time, in bounded memory."""

    def __init__(self, run: Run, table: str, times: Callable[[Rows], Floats]) -> None:
        self._segments, self._times_of = run.table(table), times
        self._rows: Rows = np.empty(0, {**TABLES, **THINNING_TABLES}[table])
        self._times: Floats = np.empty(0)

    def until(self, time_s: float) -> Rows:
        """Remove and return the rows before a time."""
        while not len(self._times) or self._times[-1] < time_s + _OUT_OF_ORDER_S:
            if (more := next(self._segments, None)) is None:
                break
            rows = np.concatenate([self._rows, more])
            order = np.argsort(times := self._times_of(rows), kind="stable")
            self._rows, self._times = rows[order], times[order]
        cut = int(np.searchsorted(self._times, time_s - 1e-9))
        due, self._rows, self._times = self._rows[:cut], self._rows[cut:], self._times[cut:]
        return due
