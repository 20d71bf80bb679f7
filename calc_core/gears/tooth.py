"""The rack-generated tooth in the normal section, and its root dimensions by ISO 6336-3.

The origin is the gear's centre, and the y axis is the tooth's centre line.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError

_FILLET_POINTS = 600


def involute(angle: float) -> float:
    """inv α = tan α - α."""
    return math.tan(angle) - angle


def inverse_involute(value: float) -> float:
    """The angle whose involute is `value`, by Newton's method. scipy takes longer for this."""
    angle = min(math.cbrt(3 * value), math.atan(value + math.pi / 2))
    for _ in range(50):
        angle -= (involute(angle) - value) / math.tan(angle) ** 2
    return angle


@dataclass(frozen=True)
class RootSection:
    """The section between the 30° tangents, and the load on the outer point of single contact."""

    chord_mm: float  # s_Fn
    fillet_radius_mm: float  # ρ_F
    lever_mm: float  # h_Fe
    load_angle: float  # α_Fen
    load_diameter_mm: float  # d_en

    @property
    def notch_parameter(self) -> float:
        """The notch parameter q_s."""
        return self.chord_mm / (2 * self.fillet_radius_mm)


@dataclass(frozen=True)
class Tooth:
    """A tooth of the virtual spur gear. Angles are in radians, and rack dimensions in modules."""

    module_mm: float
    teeth: float
    pressure_angle: float
    tip_radius_mm: float
    flank_shift: float
    fillet_shift: float
    rack_dedendum: float
    rack_root_radius: float
    rack_protuberance: float

    @property
    def base_radius_mm(self) -> float:
        """The base radius r_bn."""
        return self.teeth * self.module_mm / 2 * math.cos(self.pressure_angle)

    @property
    def root_radius_mm(self) -> float:
        """The root radius r_fn."""
        return (self.teeth / 2 - self.rack_dedendum + self.fillet_shift) * self.module_mm

    @property
    def base_pitch_mm(self) -> float:
        """The normal base pitch p_bn."""
        return math.pi * self.module_mm * math.cos(self.pressure_angle)

    @property
    def tip_roll_mm(self) -> float:
        """The length of the tangent from the tip to the base circle."""
        return math.sqrt(self.tip_radius_mm**2 - self.base_radius_mm**2)

    @property
    def rack_land(self) -> float:
        """E: half the width of the flat between the two radii of the rack's tip."""
        alpha = self.pressure_angle
        rounding = (1 - math.sin(alpha)) * self.rack_root_radius - self.rack_protuberance
        return math.pi / 4 - self.rack_dedendum * math.tan(alpha) - rounding / math.cos(alpha)

    @property
    def rounding_height(self) -> float:
        """G: the height of the centre of the rack's tip radius above the rolling line."""
        return self.rack_root_radius - self.rack_dedendum + self.fillet_shift

    def half_angle(self, radius_mm: Floats) -> Floats:
        """The angle between the centre line and the involute at each radius."""
        alpha = self.pressure_angle
        at_base = (math.pi / 2 + 2 * self.flank_shift * math.tan(alpha)) / self.teeth
        pressure = np.arccos(np.minimum(self.base_radius_mm / radius_mm, 1.0))
        angles: Floats = at_base + involute(alpha) - (np.tan(pressure) - pressure)
        return angles

    def load_point(self, roll_mm: float) -> tuple[float, float, float]:
        """x and y of the flank at a roll length, and the angle of its normal to the x axis."""
        radius = math.hypot(roll_mm, self.base_radius_mm)
        gamma = float(self.half_angle(np.array(radius)))
        pressure = math.atan2(roll_mm, self.base_radius_mm)
        return radius * math.sin(gamma), radius * math.cos(gamma), pressure - gamma

    @cached_property
    def fillet(self) -> Floats:
        """Points of the fillet from the root circle up to the involute.

        The fillet is the envelope of the rack's tip radius. Its normal at the cutting point passes
        through the pitch point.
        """
        g, rho, r = self.rounding_height, self.rack_root_radius, self.teeth / 2
        last = math.pi / 2 - self.pressure_angle
        normal = np.linspace(0, last, _FILLET_POINTS)
        roll = (math.pi / 2 - self.rack_land - g * np.tan(normal)) / r
        across, up = g * np.tan(normal) - rho * np.sin(normal), r + g - rho * np.cos(normal)
        radius = np.hypot(across, up) * self.module_mm
        angle = roll + np.arctan2(across, up)
        keep = angle <= math.pi / self.teeth
        # An undercut fillet runs inside the involute and ends where it crosses it.
        inside = (angle < self.half_angle(radius) - 1e-9) & (radius > self.base_radius_mm)
        if inside.any():
            keep[np.flatnonzero(inside)[-1] + 1 :] = False
        return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])[keep]

    @property
    def form_radius_mm(self) -> float:
        """The radius at which the fillet ends and the involute begins."""
        return max(math.hypot(*self.fillet[-1]), self.base_radius_mm)

    def root_section(self, contact_ratio: float) -> RootSection:
        """The critical section by ISO 6336-3 method B, for the virtual contact ratio ε_αn."""
        z, g, rho, m = self.teeth, self.rounding_height, self.rack_root_radius, self.module_mm
        theta = self.tangent_parameter()
        chord = z * math.sin(math.pi / 3 - theta) + math.sqrt(3) * (g / math.cos(theta) - rho)
        radius = rho + 2 * g**2 / (math.cos(theta) * (z * math.cos(theta) ** 2 - 2 * g))
        height = (z * math.cos(math.pi / 3 - theta) + g / math.cos(theta) - rho) / 2
        roll = self.tip_roll_mm - self.base_pitch_mm * max(contact_ratio - 1, 0)
        x, y, load_angle = self.load_point(roll)
        lever = y - x * math.tan(load_angle) - height * m
        if min(chord, radius, lever) <= 0:
            raise InputError(
                "the rack leaves no usable root section (a sharp corner, or a root cut through); "
                "check rack_root_radius, rack_dedendum and the shifts"
            )
        return RootSection(chord * m, radius * m, lever, load_angle, 2 * math.hypot(x, y))

    def tangent_parameter(self) -> float:
        """The angle θ that locates the 30° tangent, by fixed-point iteration."""
        h = 2 / self.teeth * (math.pi / 2 - self.rack_land) - math.pi / 3
        theta = math.pi / 6
        for _ in range(500):
            step = 2 * self.rounding_height / self.teeth * math.tan(theta) - h - theta
            theta += step / 2
            if abs(step) < 1e-13:
                return theta
        raise InputError("the fillet has no 30° tangent; check the profile shift and the rack")
