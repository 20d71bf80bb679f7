"""The tables in which a run stores its features."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from analysis.features.engagements import Engagements, LostLoads
from analysis.features.extractor import GaugeFeatures
from analysis.features.packed_points import LOAD, PACKED_ROW, RAW, pack_points
from analysis.quality.report import FrameReport, OverloadEvent
from daq.interfaces import Rows

SPEEDS_PER_CHUNK = 50
ENGAGEMENT_ROW = np.dtype(
    [("channel", "u1"), ("sign", "i1"), ("time_s", "<f8")]
    + [(name, "<f4") for name in ("peak_um_m", "torque_nm", "speed_rpm")]
)
SPEED_ROW = np.dtype([("first_sample", "<i8"), ("speeds_rpm", "<f4", SPEEDS_PER_CHUNK)])
DAMAGE_ROW = np.dtype([("channel", "u1"), ("time_s", "<f8"), ("cycles", "<f8"), ("damage", "<f8")])


def _row_of(
    record: type[FrameReport | OverloadEvent | LostLoads], number: str = "<f8"
) -> np.dtype[Any]:
    """The channel's number and the fields of a record. Points in time need eight bytes."""
    types = {float: number, int: "<u4", bool: "?"}
    fields = [
        (name, "<f8" if name in ("start_s", "end_s") else types[kind])
        for name, kind in record.__annotations__.items()
    ]
    return np.dtype([("channel", "u1"), *fields])


TABLES = {
    "packed_points": PACKED_ROW,
    "engagements": ENGAGEMENT_ROW,
    "quality": _row_of(FrameReport, "<f4"),
    "overloads": _row_of(OverloadEvent),
    "lost_loads": _row_of(LostLoads),
    "speeds": SPEED_ROW,
    "damage": DAMAGE_ROW,
}
# Format 1 has this table in place of `packed_points`.
FORMAT_1_POINTS = "turning_points"
FORMAT_1_POINT_ROW = np.dtype(
    [("channel", "u1"), ("count", "u1"), ("first_sample", "<i8"), ("codes", "<i4", 29)]
)


def rows_of(channel: int, step: float, gauge: GaugeFeatures) -> Iterator[tuple[str, Rows]]:
    """New rows by table for one gauge, whose samples are stored in this `step`.

    The points of a frame that the signal-quality stage left as it was are stored only once.
    """
    changed = [points for points in gauge.load_points if points.changed]
    for kind, every in ((RAW, gauge.turning_points), (LOAD, changed)):
        for points in every:
            codes = np.rint(points.strains_um_m / step)
            yield "packed_points", pack_points(channel, kind, points.first_sample, codes)
    for found in gauge.engagements:
        yield "engagements", pack_engagements(channel, found)
    records: dict[str, Iterable[Iterable[Any]]] = {
        "quality": gauge.reports,
        "overloads": gauge.overloads,
        "lost_loads": gauge.lost_loads,
    }
    for table, own in records.items():
        if rows := [(channel, *record) for record in own]:
            yield table, np.array(rows, TABLES[table])


def pack_engagements(channel: int, found: Engagements) -> Rows:
    """Engagements as rows of the table. The torque has its sign, but not in format 1."""
    rows = np.zeros(len(found), ENGAGEMENT_ROW)
    rows["channel"], rows["sign"], rows["time_s"] = channel, found.signs, found.times_s
    rows["torque_nm"] = np.where(found.negative_torque, -found.torques_nm, found.torques_nm)
    rows["peak_um_m"], rows["speed_rpm"] = found.peaks_um_m, found.speeds_rpm
    return rows


def unpack_engagements(rows: Rows, channel: int, factor: float = 1.0) -> Engagements:
    """The engagements of one channel in these rows. The table does not say which are steady."""
    own = rows[rows["channel"] == channel]
    peaks, torques, speeds = (
        own[key].astype(float) for key in ("peak_um_m", "torque_nm", "speed_rpm")
    )
    loads = np.abs(torques), speeds, np.zeros(len(own), bool), torques < 0
    return Engagements(own["sign"], own["time_s"], peaks * factor, *loads)
