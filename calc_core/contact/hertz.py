"""Hertzian contact of two elastic bodies. The modulus is E*, with 1/E* the sum of (1 - ν²)/E."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats

# Below a line contact τ/p0 = ζ - ζ²/√(1 + ζ²), with the depth ζ in half widths; it is largest
# where ζ⁴ + ζ² = 1.
_SHEAR_DEPTH = math.sqrt((math.sqrt(5) - 1) / 2)
_SHEAR_PER_PRESSURE = _SHEAR_DEPTH - _SHEAR_DEPTH**2 / math.hypot(1, _SHEAR_DEPTH)


@dataclass(frozen=True, eq=False)
class LineContact:
    """The contact of two parallel cylinders. Shear is in the rolling plane, without friction."""

    half_width_mm: Floats
    pressure_mpa: Floats

    @property
    def shear_mpa(self) -> Floats:
        """The max. shear stress τ_max."""
        return _SHEAR_PER_PRESSURE * self.pressure_mpa

    @property
    def shear_depth_mm(self) -> Floats:
        """The depth of τ_max below the surface."""
        return _SHEAR_DEPTH * self.half_width_mm


def line_contact(load_n_mm: Floats, radius_mm: Floats, modulus_mpa: float) -> LineContact:
    """The contact under a line load, for the reduced radius of curvature."""
    half_width = np.sqrt(4 * load_n_mm * radius_mm / (math.pi * modulus_mpa))
    return LineContact(half_width, half_width * modulus_mpa / (2 * radius_mm))


@dataclass(frozen=True)
class PointContact:
    """An elliptical contact: its semi-axes and the pressure at its centre."""

    long_mm: float
    short_mm: float
    pressure_mpa: float


def point_contact(
    force_n: float, radii_mm: tuple[float, float], modulus_mpa: float
) -> PointContact:
    """The contact for the two principal reduced radii, with Carlson's elliptic integrals."""
    from scipy.optimize import brentq  # slow to import, and only crowned gears need it
    from scipy.special import elliprd

    min_radius, max_radius = sorted(radii_mm)

    def mismatch(log_aspect: float) -> float:
        squared = math.exp(2 * log_aspect)
        return math.log(elliprd(0, 1, squared) / elliprd(0, squared, 1) * min_radius / max_radius)

    aspect = math.exp(brentq(mismatch, -20, 1e-6, xtol=1e-14))
    long = math.cbrt(force_n * max_radius * elliprd(0, aspect**2, 1) / (math.pi * modulus_mpa))
    return PointContact(long, long * aspect, 1.5 * force_n / (math.pi * long**2 * aspect))
