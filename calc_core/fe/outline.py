"""The outline of a sector of a few teeth."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from calc_core.gears.tooth import Tooth

_FLANK_POINTS = 400
_BLEND_MODULES = 0.15


def arc_lengths(points: Floats) -> Floats:
    """The distance along a polyline to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def points_along(points: Floats, distances: Floats) -> Floats:
    """The points at the given distances along a polyline."""
    lengths = arc_lengths(points)
    return np.column_stack([np.interp(distances, lengths, axis) for axis in points.T])


def rotated(points: Floats, angle: float) -> Floats:
    """The points, rotated clockwise about the gear's centre."""
    cosine, sine = math.cos(angle), math.sin(angle)
    result: Floats = points @ np.array([[cosine, -sine], [sine, cosine]])
    return result


def circle(radius: float, start: float, end: float, count: int = 60) -> Floats:
    """An arc, with angles clockwise from the y axis."""
    angles = np.linspace(start, end, count)
    return np.column_stack([radius * np.sin(angles), radius * np.cos(angles)])


@dataclass(frozen=True, eq=False)
class Side:
    """The right side of a tooth. Distances run from the middle of the gap up to the tip."""

    points: Floats
    tangent_30_mm: float
    fillet_end_mm: float

    def tangent_angle_deg(self, place_mm: float) -> float:
        """The angle between the surface and the tooth's centre line."""
        step = 1e-3 * self.fillet_end_mm
        below, above = points_along(self.points, np.array([place_mm - step, place_mm + step]))
        return math.degrees(math.atan2(below[0] - above[0], above[1] - below[1]))


def tooth_side(tooth: Tooth) -> Side:
    """The outline of one side: root circle, generated fillet and involute."""
    fillet = tooth.fillet
    root = circle(tooth.root_radius_mm, math.pi / tooth.teeth, math.atan2(*fillet[0]))[:-1]
    if abs(math.pi / tooth.teeth - math.atan2(*fillet[0])) < 1e-6 or tooth.rack_land <= 0:
        root = root[:0]
    start = tooth.form_radius_mm
    if tooth.rack_protuberance or tooth.fillet_shift != tooth.flank_shift:
        start += _BLEND_MODULES * tooth.module_mm  # the fillet does not end on the ground flank
    radii = np.linspace(start, tooth.tip_radius_mm, _FLANK_POINTS)[1:]
    angles = tooth.half_angle(radii)
    points = np.concatenate([root, fillet, (radii * [np.sin(angles), np.cos(angles)]).T])
    in_fillet = arc_lengths(points)[len(root) : len(root) + len(fillet)]
    steps = np.diff(fillet, axis=0)
    slope = np.unwrap(np.arctan2(-steps[:, 0], steps[:, 1]))
    middles = (in_fillet[1:] + in_fillet[:-1]) / 2
    tangent_30 = float(np.interp(-math.pi / 6, np.maximum.accumulate(-slope), middles))
    return Side(points, tangent_30, float(in_fillet[-1]))


@dataclass(frozen=True, eq=False)
class Boundary:
    """A smooth section of an outline. The solver finds it by its `label`."""

    points: Floats
    label: str


def sector_outline(tooth: Tooth, teeth: int, depth_modules: float) -> list[Boundary]:
    """The closed outline, clockwise. Tooth 0 is in the middle, tooth 1 to its right."""
    pitch = 2 * math.pi / tooth.teeth
    right = tooth_side(tooth).points
    corner = math.atan2(*right[-1])
    parts = {
        "left": right * [-1, 1],
        "tip": circle(tooth.tip_radius_mm, -corner, corner),
        "right": right[::-1],
    }
    curves = [
        Boundary(rotated(points, number * pitch), f"{name} {number}")
        for number in range(-(teeth // 2), teeth // 2 + 1)
        for name, points in parts.items()
    ]
    inner = max(tooth.root_radius_mm - depth_modules * tooth.module_mm, tooth.root_radius_mm / 3)
    bore = circle(inner, teeth * pitch / 2, -teeth * pitch / 2, 200)
    fixed = ([curves[-1].points[-1], bore[0]], bore, [bore[-1], curves[0].points[0]])
    return curves + [Boundary(np.array(points), "fixed") for points in fixed]
