"""Geometry of an external gear pair. Angles are in radians."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from bench_config.common.errors import InputError
from bench_config.schema.gears import GEAR_NAMES, GearName, Gears
from calc_core.gears.cache_key import CacheKey, cache_key
from calc_core.gears.tooth import Tooth, inverse_involute, involute


@dataclass(frozen=True)
class GearGeometry:
    """The geometry of one gear. The active tip is below the tip if the mate is undercut there."""

    name: GearName
    teeth: int
    face_width_mm: float
    profile_shift: float
    reference_diameter_mm: float
    base_diameter_mm: float
    tip_diameter_mm: float
    active_tip_diameter_mm: float
    root_diameter_mm: float
    form_diameter_mm: float
    undercut: bool
    tooth: Tooth

    @property
    def tooth_depth_mm(self) -> float:
        """The tooth depth h."""
        return (self.tip_diameter_mm - self.root_diameter_mm) / 2

    def roll_mm(self, diameter_mm: float) -> float:
        """The length of the tangent from a diameter to the base circle."""
        return math.sqrt(max(diameter_mm**2 - self.base_diameter_mm**2, 0)) / 2

    def diameter_mm(self, roll_mm: float) -> float:
        """The diameter at a roll length."""
        return math.hypot(2 * roll_mm, self.base_diameter_mm)


@dataclass(frozen=True)
class PairGeometry:
    """Two gears in mesh."""

    pinion: GearGeometry
    wheel: GearGeometry
    module_mm: float
    pressure_angle: float
    helix_angle: float
    helices: int
    transverse_pressure_angle: float
    working_pressure_angle: float
    centre_distance_mm: float
    warnings: tuple[str, ...] = ()

    def gear(self, name: GearName) -> GearGeometry:
        """The pinion or the wheel."""
        return self.pinion if name == "pinion" else self.wheel

    def mate(self, name: GearName) -> GearGeometry:
        """The other gear."""
        return self.wheel if name == "pinion" else self.pinion

    @property
    def ratio(self) -> float:
        """The gear ratio u."""
        return self.wheel.teeth / self.pinion.teeth

    @property
    def face_width_mm(self) -> float:
        """The face width that is in contact."""
        return min(self.pinion.face_width_mm, self.wheel.face_width_mm)

    @property
    def base_helix_angle(self) -> float:
        """The base helix angle β_b."""
        return math.atan(math.tan(self.helix_angle) * math.cos(self.transverse_pressure_angle))

    @property
    def base_pitch_mm(self) -> float:
        """The transverse base pitch p_bt."""
        return math.pi * self.pinion.base_diameter_mm / self.pinion.teeth

    @property
    def line_of_action_mm(self) -> float:
        """The length of the line of action between its tangent points on the base circles."""
        return self.centre_distance_mm * math.sin(self.working_pressure_angle)

    @cached_property
    def contact_ratio(self) -> float:
        """The transverse contact ratio ε_α."""
        rolls = sum(gear.roll_mm(gear.active_tip_diameter_mm) for gear in (self.pinion, self.wheel))
        return (rolls - self.line_of_action_mm) / self.base_pitch_mm

    @property
    def overlap_ratio(self) -> float:
        """The overlap ratio ε_β of one helix."""
        width = self.face_width_mm / self.helices
        return width * math.sin(self.helix_angle) / (math.pi * self.module_mm)

    @property
    def total_contact_ratio(self) -> float:
        """The total contact ratio ε_γ."""
        return self.contact_ratio + self.overlap_ratio

    @cached_property
    def virtual_contact_ratio(self) -> float:
        """The contact ratio ε_αn of the virtual spur gears."""
        return self.contact_ratio / math.cos(self.base_helix_angle) ** 2

    def tangential_force_n(self, torque_nm: float) -> float:
        """The tangential force F_t at the reference circle."""
        return 2000 * torque_nm / self.pinion.reference_diameter_mm

    def pitch_line_speed_m_s(self, speed_rpm: float) -> float:
        """The speed v at the reference circle."""
        return math.pi * self.pinion.reference_diameter_mm * speed_rpm / 60000

    def root_width_mm(self, name: GearName) -> float:
        """The width that carries the root stress: at most one module more on each side."""
        return min(self.gear(name).face_width_mm, self.face_width_mm + 2 * self.module_mm)


def pair_geometry(gears: Gears) -> PairGeometry:
    """The geometry of a pair. Gears that cannot be made or cannot mesh are refused."""
    return _pair_geometry(cache_key(gears))


@lru_cache(maxsize=16)  # a search for a torque rates the same gears many times
def _pair_geometry(key: CacheKey[Gears]) -> PairGeometry:
    gears = key.section
    alpha, beta = math.radians(gears.pressure_angle_deg), math.radians(gears.helix_angle_deg)
    alpha_t = math.atan(math.tan(alpha) / math.cos(beta))
    pinion, wheel = (_gear_geometry(gears, name, alpha_t) for name in GEAR_NAMES)
    base_radii = (pinion.base_diameter_mm + wheel.base_diameter_mm) / 2

    def without_backlash(shifts: float) -> float:
        teeth = pinion.teeth + wheel.teeth
        working_involute = involute(alpha_t) + 2 * math.tan(alpha) * shifts / teeth
        if working_involute <= 1e-6:
            raise InputError(f"gears: the shifts add up to {shifts:g}, too little for any mesh")
        return base_radii / math.cos(inverse_involute(working_involute))

    nominal = without_backlash(pinion.profile_shift + wheel.profile_shift)
    min_distance = without_backlash(pinion.tooth.flank_shift + wheel.tooth.flank_shift)
    distance, module = gears.centre_distance_mm or nominal, gears.normal_module_mm
    if distance < max(min_distance - 0.02 * module, base_radii * (1 + 1e-6)):
        raise InputError(
            f"gears.centre_distance_mm is {distance:g}, but with these shifts the teeth jam "
            f"below {min_distance:.3f} mm (interference)"
        )
    pair = PairGeometry(
        pinion=pinion,
        wheel=wheel,
        module_mm=module,
        pressure_angle=alpha,
        helix_angle=beta,
        helices=2 if gears.double_helical else 1,
        transverse_pressure_angle=alpha_t,
        working_pressure_angle=math.acos(base_radii / distance),
        centre_distance_mm=distance,
    )
    warnings = [text for name in GEAR_NAMES for text in _check_gear(pair, name)]
    if distance < min_distance - 0.002 * module:
        warnings.append(f"the teeth jam below {min_distance:.3f} mm unless they are cut thinner")
    if distance > nominal + 0.1 * module:
        warnings.append(
            f"the centre distance is {distance - nominal:.2f} mm more than the profile shifts "
            "require; check that they are entered"
        )
    pair = replace(pair, pinion=_with_active_tip(pair, "pinion"))
    pair = replace(pair, wheel=_with_active_tip(pair, "wheel"))
    return replace(pair, warnings=(*warnings, *_check_contact_ratio(pair)))


def _gear_geometry(gears: Gears, name: GearName, alpha_t: float) -> GearGeometry:
    gear, m = gears.gear(name), gears.normal_module_mm
    alpha, beta = math.radians(gears.pressure_angle_deg), math.radians(gears.helix_angle_deg)
    diameter = gear.teeth * m / math.cos(beta)
    base = diameter * math.cos(alpha_t)
    tip = gear.tip_diameter_mm or diameter + 2 * m * (1 + gear.profile_shift)
    flank_shift = gear.profile_shift if gear.generating_shift is None else gear.generating_shift
    fillet_shift = flank_shift if gear.prefinish_shift is None else gear.prefinish_shift
    base_helix = math.asin(math.sin(beta) * math.cos(alpha))
    virtual_teeth = gear.teeth / (math.cos(base_helix) ** 2 * math.cos(beta))
    to_virtual = virtual_teeth * m - diameter
    tooth = Tooth(
        module_mm=m,
        teeth=virtual_teeth,
        pressure_angle=alpha,
        tip_radius_mm=(tip + to_virtual) / 2,
        flank_shift=flank_shift,
        fillet_shift=fillet_shift,
        rack_dedendum=gear.rack_dedendum,
        rack_root_radius=gear.rack_root_radius,
        rack_protuberance=gear.rack_protuberance_mm / m,
    )
    if tooth.root_radius_mm - to_virtual / 2 <= 0.2 * m or len(tooth.fillet) < 10:
        raise InputError(f"gears.{name}: this rack and shift leave no root; check them")
    straight = gear.rack_dedendum - gear.rack_root_radius * (1 - math.sin(alpha)) - fillet_shift
    form_roll = diameter / 2 * math.sin(alpha_t) - straight * m / math.sin(alpha_t)
    form = math.hypot(2 * form_roll, base)
    if form_roll < 0:
        form = max(2 * tooth.form_radius_mm - to_virtual, base)
    if tip <= form:
        raise InputError(
            f"gears.{name}.tip_diameter_mm is {tip:g}, but the involute only begins at {form:.2f}"
        )
    return GearGeometry(
        name=name,
        teeth=gear.teeth,
        face_width_mm=gear.face_width_mm,
        profile_shift=gear.profile_shift,
        reference_diameter_mm=diameter,
        base_diameter_mm=base,
        tip_diameter_mm=tip,
        active_tip_diameter_mm=tip,
        root_diameter_mm=diameter - 2 * m * (gear.rack_dedendum - gear.profile_shift),
        form_diameter_mm=form,
        undercut=form_roll < 0,
        tooth=tooth,
    )


def _check_gear(pair: PairGeometry, name: GearName) -> Iterator[str]:
    gear, mate, m = pair.gear(name), pair.mate(name), pair.module_mm
    tip_thickness = 2 * gear.tooth.load_point(gear.tooth.tip_roll_mm)[0]
    if tip_thickness <= 0:
        raise InputError(
            f"gears.{name}: the teeth are pointed below the tip diameter of "
            f"{gear.tip_diameter_mm:g} mm; reduce it or the profile shift"
        )
    cut_root = gear.root_diameter_mm + 2 * m * (gear.tooth.fillet_shift - gear.profile_shift)
    clearance = pair.centre_distance_mm - (cut_root + mate.tip_diameter_mm) / 2
    lowest_roll = pair.line_of_action_mm - mate.roll_mm(mate.tip_diameter_mm)
    into_fillet = (gear.form_diameter_mm - gear.diameter_mm(max(lowest_roll, 0))) / 2
    if clearance < 0 or (into_fillet > 0.1 * m and not gear.undercut):
        place = "root" if clearance < 0 else "fillet"
        raise InputError(
            f"gears: interference, the {mate.name}'s tip runs into the {name}'s {place}; reduce "
            f"gears.{mate.name}.tip_diameter_mm or cut the {name} deeper"
        )
    if gear.undercut:
        yield f"the {name} is undercut; a larger profile shift avoids that"
    if into_fillet > 0 and gear.undercut:
        yield f"the {name}'s undercut shortens the path of contact, which the result includes"
    elif into_fillet > 0:
        yield f"the {mate.name}'s tip reaches {into_fillet:.2f} mm into the {name}'s fillet"
    if tip_thickness < 0.2 * m:
        yield f"the {name}'s tip is only {tip_thickness:.2f} mm thick"
    if gear.tooth.rack_land < -0.005:
        yield f"gears.{name}.rack_root_radius is more than fits on the rack's tip"


def _with_active_tip(pair: PairGeometry, name: GearName) -> GearGeometry:
    gear, mate = pair.gear(name), pair.mate(name)
    reach = gear.diameter_mm(pair.line_of_action_mm - mate.roll_mm(mate.form_diameter_mm))
    if mate.undercut and reach < gear.tip_diameter_mm:
        return replace(gear, active_tip_diameter_mm=reach)
    return gear


def _check_contact_ratio(pair: PairGeometry) -> list[str]:
    if pair.total_contact_ratio < 1 or pair.contact_ratio <= 0.1:
        gears = (pair.pinion, pair.wheel)
        cut_short = any(gear.active_tip_diameter_mm < gear.tip_diameter_mm for gear in gears)
        cause = (
            "undercut from interference has removed too much of the flank; raise the profile shift"
            if cut_short
            else "check the tip diameters and the centre distance"
        )
        raise InputError(
            f"gears: the contact ratio is {max(pair.contact_ratio, 0):.3f}, below 1, so the "
            f"teeth lose contact; {cause}"
        )
    if not 1 <= pair.contact_ratio <= 2.5:
        return [f"the contact ratio of {pair.contact_ratio:.2f} is outside ISO 6336's 1 to 2.5"]
    return []
