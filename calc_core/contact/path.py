"""Pressure, sliding, friction and oil film along the path of contact, at nominal load."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES
from calc_core.arguments import check_range
from calc_core.contact import oil, tribology
from calc_core.contact.hertz import LineContact, PointContact, line_contact, point_contact
from calc_core.contact.static_mesh import LoadedMesh, StaticMesh
from calc_core.gears.flank_stress import contact_modulus_mpa
from calc_core.gears.rating import Rating
from calc_core.gears.stiffness import contact_grid

DEFAULT_OIL_C, OIL_RANGE_C = 60.0, (-30.0, 250.0)
_POINTS = 401


@dataclass(frozen=True, eq=False)
class ContactPath:
    """The flank contact. Arrays run along `distances_mm`, from the pinion's root to its tip.

    For a helical gear the values are those of the most heavily loaded point of the face width.
    `marks_mm` locates the points A to E. `pitch_pressure_mpa` is the Hertz pressure with the whole
    load on one tooth pair at the pitch point; σ_H0 of ISO 6336 is this times Z_ε Z_β. `crowned` is
    the contact of crowned flanks at the pitch point, if its ellipse fits on the face.
    """

    distances_mm: Floats
    marks_mm: dict[str, float]
    load_share: Floats
    mesh: StaticMesh
    sliding_m_s: Floats
    specific_sliding: tuple[Floats, Floats]
    contact: LineContact
    pitch_pressure_mpa: float
    crowned: PointContact | None
    friction: float
    loss_factor: float
    loss_w: float
    oil_c: float
    flash_temperature_k: Floats
    film_um: Floats
    film_ratio: Floats
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """The main values, by their JSON keys."""
        contact, mesh = self.contact, self.mesh
        return {
            "oil_temperature_c": float(self.oil_c),
            "pitch_point_hertz_pressure_mpa": self.pitch_pressure_mpa,
            "crowned_hertz_pressure_mpa": self.crowned and float(self.crowned.pressure_mpa),
            "max_hertz_pressure_mpa": float(contact.pressure_mpa.max()),
            "max_shear_mpa": float(contact.shear_mpa.max()),
            "shear_depth_mm": float(contact.shear_depth_mm[contact.pressure_mpa.argmax()]),
            "max_sliding_m_s": float(np.abs(self.sliding_m_s).max()),
            "max_specific_sliding": float(np.abs(self.specific_sliding).max()),
            "mean_stiffness_n_mm_um": float(mesh.stiffness_n_mm_um.mean()),
            "transmission_error_um": float(np.ptp(mesh.transmission_error_um)),
            "friction_coefficient": self.friction,
            "friction_loss_w": self.loss_w,
            "max_flash_temperature_k": float(self.flash_temperature_k.max()),
            "min_film_um": float(np.nanmin(self.film_um)),
            "min_film_ratio": float(np.nanmin(self.film_ratio)),
            "transmission_error_harmonics_um": mesh.harmonics_um.tolist(),
        }

    def curves(self) -> dict[str, list[float]]:
        """The values along the path, by their JSON keys."""
        return {
            "distance_mm": self.distances_mm.tolist(),
            "load_share": self.load_share.tolist(),
            "sliding_m_s": self.sliding_m_s.tolist(),
            "hertz_pressure_mpa": self.contact.pressure_mpa.tolist(),
            "flash_temperature_k": self.flash_temperature_k.tolist(),
            "film_um": self.film_um.tolist(),
        }


def contact_path(bench: Bench, rating: Rating, oil_c: float | None = None) -> ContactPath:
    """The contact at a rating's torque and speed, with the teeth at the oil temperature."""
    assumptions = _assumptions(bench, oil_c)
    oil_c = DEFAULT_OIL_C if oil_c is None else oil_c
    check_range("the oil temperature in °C", oil_c, *OIL_RANGE_C)
    pair, modulus, lubricant = rating.geometry, contact_modulus_mpa(bench), bench.lubricant
    line, ratio = pair.line_of_action_mm, pair.contact_ratio
    cosine = math.cos(pair.base_helix_angle)
    start = max(line - pair.wheel.roll_mm(pair.wheel.active_tip_diameter_mm), 1e-3 * pair.module_mm)
    positions = contact_grid(ratio, 1e-9, ratio - 1e-9, _POINTS)
    rolls = np.minimum(start + positions * pair.base_pitch_mm, line - 1e-3 * pair.module_mm)
    radii = rolls * (line - rolls) / line / cosine
    per_mm = rating.speed_rpm * math.pi / 30 / 1000
    speeds = (per_mm * rolls, per_mm / pair.ratio * (line - rolls))
    sliding = speeds[0] - speeds[1]

    mesh = LoadedMesh(rating, bench.gears.tip_relief_um)
    shares, whole_load = mesh.shares(positions), rating.normal_force_n * cosine / pair.face_width_mm
    share = shares.max(axis=0)
    loads = share * whole_load
    contact = line_contact(loads, radii, modulus)
    pitch_roll = line / (1 + pair.ratio)
    pitch_radius = pitch_roll * (line - pitch_roll) / line / cosine
    pitch = line_contact(np.array(whole_load), np.array(pitch_radius), modulus)

    roughness = sum(bench.gears.gear(name).mean_roughness_um for name in GEAR_NAMES) / 2
    viscosity = float(oil.dynamic_viscosity_pa_s(lubricant, oil_c))
    friction = lubricant.friction_coefficient or tribology.mean_friction(
        whole_load, 2 * per_mm * pitch_roll, pitch_radius, viscosity, roughness
    )
    base_speed = per_mm * pair.pinion.base_diameter_mm / 2
    sliding_work = float(np.trapezoid(shares.mean(axis=0) * np.abs(sliding), positions))
    loss_factor = sliding_work / base_speed / cosine
    flash = tribology.flash_temperature_k(friction, loads, speeds, contact.half_width_mm)
    film = tribology.film_thickness_um(
        lubricant, (oil_c, oil_c + flash), loads, speeds[0] + speeds[1], radii, modulus
    )
    crowned, warnings = _crowned(bench, rating, pitch_radius)
    if oil_c + flash.max() > oil.MAX_TEMPERATURE_C:
        assumptions += (f"viscosity extrapolated above {oil.MAX_TEMPERATURE_C:g} °C (contact)",)
    pitch_position = (pitch_roll - start) / pair.base_pitch_mm
    marks = {"A": 0.0, "B": ratio - 1, "C": pitch_position, "D": 1.0, "E": ratio}
    return ContactPath(
        distances_mm=positions * pair.base_pitch_mm,
        marks_mm={k: v * pair.base_pitch_mm for k, v in marks.items() if 0 <= v <= ratio},
        load_share=share,
        mesh=mesh.cycle(),
        sliding_m_s=sliding,
        specific_sliding=(sliding / speeds[0], -sliding / speeds[1]),
        contact=contact,
        pitch_pressure_mpa=float(pitch.pressure_mpa),
        crowned=crowned,
        friction=friction,
        loss_factor=loss_factor,
        loss_w=friction * loss_factor * rating.torque_nm * rating.speed_rpm * math.pi / 30,
        oil_c=oil_c,
        flash_temperature_k=flash,
        film_um=film,
        film_ratio=film / roughness,
        assumptions=assumptions,
        warnings=warnings,
    )


def _crowned(
    bench: Bench, rating: Rating, radius_mm: float
) -> tuple[PointContact | None, tuple[str, ...]]:
    crowning, half = bench.gears.crowning_um / 1000, rating.geometry.face_width_mm / 2
    if not crowning:
        return None, ()
    warning = "crowning raises the pressure, shear and heat above those given for straight flanks"
    radii = (radius_mm, half**2 / (2 * crowning))
    contact = point_contact(rating.normal_force_n, radii, contact_modulus_mpa(bench))
    if rating.geometry.helix_angle or contact.long_mm > half:
        return None, (f"{warning}; the Hertz ellipse does not apply, so it is not calculated",)
    return contact, (warning,)


def _assumptions(bench: Bench, oil_c: float | None) -> tuple[str, ...]:
    lubricant, gears = bench.lubricant, bench.gears
    viscosity = f"lubricant.viscosity_100c_mm2_s = {oil.viscosity_100c_mm2_s(lubricant):.3g}"
    lines = (
        (oil_c is None, f"oil at {DEFAULT_OIL_C:g} °C"),
        (True, "mineral oil, and steel teeth at the oil temperature"),
        (not lubricant.viscosity_100c_mm2_s, viscosity),
        (not lubricant.friction_coefficient, "friction by Schlenk's formula"),
        (not (gears.pinion.flank_ra_um and gears.wheel.flank_ra_um), "flank_ra_um = Rz / 6"),
        (gears.tip_relief_um > 0, "a straight tip relief over the whole double contact"),
    )
    return tuple(text for applies, text in lines if applies)
