"""The growth rate of a crack, and the limits of linear fracture mechanics."""

import math

import numpy as np

from bench_config.common.arrays import Flags, Floats
from bench_config.schema.fracture import Fracture


def opening_ratio(ratio: Floats) -> Floats:
    """The fraction U of the load range in which the crack is open (Schijve 1981)."""
    fraction: Floats = 0.55 + 0.33 * ratio + 0.12 * ratio**2
    return fraction


def driving_range(applied: Floats, residual: Floats, constants: Fracture) -> Floats:
    """The equivalent ΔK at R = 0, for a K from zero to `applied` plus a residual K."""
    k_max = np.maximum(applied + residual, 0)
    if constants.closure == "none":
        return np.minimum(k_max, np.maximum(applied, 0))
    ratio = np.clip(residual / np.maximum(k_max, 1e-12), -1, 1)
    return k_max * (1 - ratio) * opening_ratio(ratio) / opening_ratio(np.zeros(1))


def growth_rate(ranges: Floats, constants: Fracture) -> Floats:
    """da/dN in mm by the Paris law. It is zero below the threshold."""
    rates = constants.paris_mm * ranges**constants.paris_exponent
    return np.where(ranges >= constants.threshold_mpa_sqrt_m * (1 - 1e-9), rates, 0.0)


def cycles_along(lengths_mm: Floats, rates_mm: Floats) -> Floats:
    """The cycles from each length to the next. They are infinite where the crack stops."""
    with np.errstate(divide="ignore"):
        per_log = lengths_mm / rates_mm
    steps: Floats = np.sqrt(per_log[1:] * per_log[:-1]) * np.diff(np.log(lengths_mm))
    return steps


def kitagawa_length_mm(threshold_mpa_sqrt_m: float, endurance_range_mpa: float) -> float:
    """The length a_th, below which a crack does not lower the endurance limit."""
    return 1000 / math.pi * (threshold_mpa_sqrt_m / endurance_range_mpa) ** 2


def is_plane_strain(intensities: Floats, yield_mpa: float, thickness_mm: float) -> Flags:
    """Whether the thickness is enough for plane strain: t ≥ 2.5 (K / σ_y)² (Maifi IV.9)."""
    return thickness_mm >= 2500 * (intensities / yield_mpa) ** 2


def is_linear(intensities: Floats, yield_mpa: float, thickness_mm: float, size_mm: Floats) -> Flags:
    """Whether crack and ligament are each at least 8 plastic zone radii long (Maifi IV.8)."""
    divisor = np.where(is_plane_strain(intensities, yield_mpa, thickness_mm), 6 * np.pi, 2 * np.pi)
    valid: Flags = size_mm >= 8000 * (intensities / yield_mpa) ** 2 / divisor
    return valid
