"""The tables that the live analysis stores, and reading them back in order of time."""

from collections.abc import Callable, Iterator

import numpy as np

from bench_config.common.arrays import Floats, Ints
from daq.interfaces import Rows
from daq.storage.run import Run

POINTS_PER_ROW, SPEEDS_PER_CHUNK = 29, 50
POINT_ROW = np.dtype(
    [("channel", "u1"), ("count", "u1"), ("first_sample", "<i8"), ("codes", "<i4", POINTS_PER_ROW)]
)
ENGAGEMENT_ROW = np.dtype(
    [
        ("channel", "u1"),
        ("sign", "i1"),
        ("time_s", "<f8"),
        ("peak_um_m", "<f4"),
        ("torque_nm", "<f4"),
        ("speed_rpm", "<f4"),
    ]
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


def packed(channel: int, first_sample: int, codes: Ints) -> Rows:
    """The turning points of one chunk as rows."""
    rows = np.zeros(-(-len(codes) // POINTS_PER_ROW), POINT_ROW)
    rows["channel"], rows["first_sample"] = channel, first_sample
    rows["count"] = np.minimum(len(codes) - POINTS_PER_ROW * np.arange(len(rows)), POINTS_PER_ROW)
    rows["codes"] = np.pad(codes, (0, -len(codes) % POINTS_PER_ROW)).reshape(-1, POINTS_PER_ROW)
    return rows


def unpacked(rows: Rows, channel: int) -> Ints:
    """One channel's turning points in these rows."""
    own = rows[rows["channel"] == channel]
    codes: Ints = own["codes"][np.arange(POINTS_PER_ROW) < own["count"][:, None]]
    return codes


def stored_points(run: Run, name: str) -> Iterator[Floats]:
    """A gauge's turning points in its unit, a segment at a time."""
    for rows in run.table("turning_points"):
        yield unpacked(rows, run.number(name)) * run.channels[name].resolution


class RowQueue:
    """A table of a run, handed out by time."""

    def __init__(
        self, run: Run, table: str, dtype: np.dtype, times: Callable[[Rows], Floats]
    ) -> None:
        self._parts, self._times_of = run.table(table), times
        self._rows: Rows = np.empty(0, dtype)
        self._times: Floats = np.empty(0)

    def until(self, time_s: float) -> Rows:
        """The rows before a time that have not been given yet."""
        while not len(self._times) or self._times[-1] < time_s + _OUT_OF_ORDER_S:
            if (more := next(self._parts, None)) is None:
                break
            rows = np.concatenate([self._rows, more])
            order = np.argsort(times := self._times_of(rows), kind="stable")
            self._rows, self._times = rows[order], times[order]
        cut = int(np.searchsorted(self._times, time_s - 1e-9))
        due, self._rows, self._times = self._rows[:cut], self._rows[cut:], self._times[cut:]
        return due


def gate_for(run: Run, wanted: float) -> float:
    """A run in endurance storage cannot be counted below the gate that it was recorded with."""
    stored = run.bench().analysis.gate_um_m
    note = f"its endurance storage has no cycles up to {stored:g} µm/m, so that is the gate"
    if wanted < stored and note not in run.notes:
        run.notes.append(note)
    return max(wanted, stored)
