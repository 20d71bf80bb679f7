"""The geometry of an involute gear pair. A helical gear is replaced by its virtual spur gear.

A *roll* is a distance along the line of action, from the point where it touches the base circle.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.gears import GEAR_NAMES, GearName, Gears

_FILLET_POINTS = 2001


@dataclass(frozen=True)
class BeamSection:
    """The section between the two points where the fillets are inclined by 30°."""

    thickness_mm: float
    height_mm: float  # above the centre of the gear
    fillet_radius_mm: float


class InvoluteGear:
    """One gear, as the rack cuts it."""

    def __init__(self, gears: Gears, name: GearName) -> None:
        gear, helix = gears.gear(name), math.radians(gears.helix_angle_deg)
        self._gear, self._module = gear, gears.normal_module_mm
        self._angle = math.radians(gears.pressure_angle_deg)
        self._shift = gear.profile_shift if gear.generating_shift is None else gear.generating_shift
        real_radius = gear.teeth * self._module / math.cos(helix) / 2
        addendum = self._module * (1 + gear.profile_shift)
        if gear.tip_diameter_mm:
            addendum = gear.tip_diameter_mm / 2 - real_radius
        self.radius_mm = real_radius / math.cos(helix) ** 2
        self.real_radius_mm = real_radius
        self.base_radius_mm = self.radius_mm * math.cos(self._angle)
        self.tip_roll_mm = math.sqrt((self.radius_mm + addendum) ** 2 - self.base_radius_mm**2)

    def half_angle(self, rolls_mm: Floats) -> Floats:
        """Return the angle between the tooth's centre line and points of its flank."""
        thickness = self._module * (math.pi / 2 + 2 * self._shift * math.tan(self._angle))
        at_base = thickness / (2 * self.radius_mm) + math.tan(self._angle) - self._angle
        unwound = rolls_mm / self.base_radius_mm
        angles: Floats = at_base - unwound + np.arctan(unwound)
        return angles

    def root_section(self) -> BeamSection:
        """Roll the rack's rounded tip along the pitch circle, and search the fillet it leaves."""
        module, angle, radius = self._module, self._angle, self.radius_mm
        rounding, dedendum = self._gear.rack_root_radius * module, self._gear.rack_dedendum * module
        # The centre of the rounding: below the rolling line, and beside the tooth's centre line.
        depth = dedendum - rounding - self._shift * module
        beside = math.pi * module / 4 + (dedendum - rounding) * math.tan(angle)
        beside += (rounding - self._gear.rack_protuberance_mm) / math.cos(angle)
        # The rack cuts where its normal passes through the pitch point.
        normal = np.linspace(angle, math.pi / 2, _FILLET_POINTS)
        along = depth / np.tan(normal)
        turned = (beside + along) / radius
        x, y = -along - rounding * np.cos(normal), radius - depth - rounding * np.sin(normal)
        x, y = x * np.cos(turned) + y * np.sin(turned), y * np.cos(turned) - x * np.sin(turned)
        tangent = normal - turned
        radii = np.hypot(np.gradient(x), np.gradient(y)) / np.abs(np.gradient(tangent))
        half, height, fillet = (float(np.interp(math.pi / 6, tangent, v)) for v in (x, y, radii))
        return BeamSection(2 * half, height, max(fillet, 0.01 * module))


class InvolutePair:
    """Two gears in mesh. A *position* is the number of base pitches since the start of contact."""

    def __init__(self, gears: Gears) -> None:
        self.gears = {name: InvoluteGear(gears, name) for name in GEAR_NAMES}
        self.driver, angle = gears.driver, math.radians(gears.pressure_angle_deg)
        self.base_pitch_mm = math.pi * gears.normal_module_mm * math.cos(angle)
        self.face_width_mm = min(gears.pinion.face_width_mm, gears.wheel.face_width_mm)
        # The tangential force for 1 N·m on the pinion.
        self.load_n_mm = 1000 / self.gears["pinion"].real_radius_mm / self.face_width_mm
        self._slope = math.tan(self._working_angle(gears))
        beyond_pitch_point = {
            name: (gear.tip_roll_mm - gear.base_radius_mm * self._slope) / self.base_pitch_mm
            for name, gear in self.gears.items()
        }
        self.contact_ratio = sum(beyond_pitch_point.values())
        self._approach = self.contact_ratio - beyond_pitch_point[self.driver]

    def rolls_mm(self, name: GearName, positions: Floats) -> Floats:
        """Return where a gear's flank is touched. Beyond the path, contact stays at its end."""
        from_pitch_point = np.clip(positions, 0, self.contact_ratio) - self._approach
        direction = 1 if name == self.driver else -1
        at_pitch_point = self.gears[name].base_radius_mm * self._slope
        rolls: Floats = at_pitch_point + direction * from_pitch_point * self.base_pitch_mm
        return np.maximum(rolls, 0)

    def centre_position(self, name: GearName) -> float:
        """Return the position at which a gear's tooth points at the centre of the other gear."""
        gear = self.gears[self.driver]
        half_angle = gear.half_angle(np.array([gear.base_radius_mm * self._slope]))[0]
        driving = self._approach + float(half_angle) * gear.base_radius_mm / self.base_pitch_mm
        return driving if name == self.driver else driving - 0.5

    def _working_angle(self, gears: Gears) -> float:
        angle, pair = math.radians(gears.pressure_angle_deg), self.gears.values()
        reference = sum(gear.radius_mm for gear in pair)
        if gears.centre_distance_mm:
            moved = gears.centre_distance_mm - sum(gear.real_radius_mm for gear in pair)
            return math.acos(min(reference * math.cos(angle) / (reference + moved), 1))
        shift_mm = (gears.pinion.profile_shift + gears.wheel.profile_shift) * gears.normal_module_mm
        involute = math.tan(angle) - angle + math.tan(angle) * shift_mm / reference
        angles = np.linspace(0, 1.2, 4801)
        return float(np.interp(involute, np.tan(angles) - angles, angles))
