"""Friction, flash temperature and film thickness of a line contact."""

import math

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.gears import Lubricant
from calc_core.contact.oil import dynamic_viscosity_pa_s, pressure_coefficient_m2_n

STEEL_EFFUSIVITY = math.sqrt(46 * 7830 * 465)  # √(λ ρ c) in W·√s/(m²·K)
_MAX_CONTACT_C = 400.0  # the formula for α fails near 500 °C


def mean_friction(
    load_n_mm: float, sum_speed_m_s: float, radius_mm: float, viscosity_pa_s: float, ra_um: float
) -> float:
    """The mean friction coefficient μ_mZ of a mineral oil (Schlenk), from pitch point values."""
    load_term = max(load_n_mm, 150) / (min(sum_speed_m_s, 50) * radius_mm)
    value = 0.048 * math.pow(load_term, 0.2) * math.pow(1000 * viscosity_pa_s, -0.05) * ra_um**0.25
    return min(float(value), 0.2)


def flash_temperature_k(
    friction: float, load_n_mm: Floats, speeds_m_s: tuple[Floats, Floats], half_width_mm: Floats
) -> Floats:
    """The flash temperature between two fast-moving steel surfaces (Blok)."""
    first, second = speeds_m_s
    heat_w_m = friction * 1000 * load_n_mm * np.abs(first - second)
    cooling = STEEL_EFFUSIVITY * (np.sqrt(first) + np.sqrt(second)) * np.sqrt(half_width_mm / 500)
    rise: Floats = 1.11 * heat_w_m / np.maximum(cooling, 1e-30)
    return rise


def film_thickness_um(
    oil: Lubricant,
    temperatures_c: tuple[float, Floats],
    load_n_mm: Floats,
    sum_speed_m_s: Floats,
    radius_mm: Floats,
    modulus_mpa: float,
) -> Floats:
    """The min. film thickness (Dowson and Higginson), with the sliding term of ISO/TS 6336-22.

    `temperatures_c` are the bulk and the contact temperature. Without load the result is NaN.
    """
    bulk, contact = temperatures_c[0], np.minimum(temperatures_c[1], _MAX_CONTACT_C)
    viscosity, alpha = dynamic_viscosity_pa_s(oil, bulk), pressure_coefficient_m2_n(oil, bulk)
    reduced = 2 * modulus_mpa
    material = 1e6 * alpha * reduced
    speed = viscosity * sum_speed_m_s / (2000 * reduced * radius_mm)
    load = np.where(load_n_mm > 0, load_n_mm, np.nan) / (reduced * radius_mm)
    heated = pressure_coefficient_m2_n(oil, contact) * dynamic_viscosity_pa_s(oil, contact)
    sliding = heated / (alpha * viscosity)
    film: Floats = 1600 * radius_mm * material**0.6 * speed**0.7 * load**-0.13 * sliding**0.22
    return film
