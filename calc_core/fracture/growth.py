"""How fast a crack grows, and whether linear fracture mechanics may say so."""

import math

import numpy as np

from bench_config.common.arrays import Flags, Floats
from bench_config.schema.fracture import Fracture


def open_share(ratio: Floats) -> Floats:
    """U, the part of the range in which the crack is open (Schijve 1981)."""
    share: Floats = 0.55 + 0.33 * ratio + 0.12 * ratio**2
    return share


def driving_range(applied: Floats, residual: Floats, constants: Fracture) -> Floats:
    """The ΔK at R = 0 that equals a load from zero to `applied`, with a residual K on top."""
    top = np.maximum(applied + residual, 0)
    if constants.closure == "none":
        return np.minimum(top, np.maximum(applied, 0))
    ratio = np.clip(residual / np.maximum(top, 1e-12), -1, 1)
    return top * (1 - ratio) * open_share(ratio) / open_share(np.zeros(1))


def growth_rate(ranges: Floats, constants: Fracture) -> Floats:
    """Paris's da/dN in mm; nothing below the threshold."""
    rates = constants.paris_mm * ranges**constants.paris_exponent
    return np.where(ranges >= constants.threshold_mpa_sqrt_m * (1 - 1e-9), rates, 0.0)


def cycles_along(lengths_mm: Floats, rates_mm: Floats) -> Floats:
    """The cycles of each step from one length to the next; infinite where the crack stops."""
    with np.errstate(divide="ignore"):
        per_log = lengths_mm / rates_mm
    steps: Floats = np.sqrt(per_log[1:] * per_log[:-1]) * np.diff(np.log(lengths_mm))
    return steps


def kitagawa_length_mm(threshold_mpa_sqrt_m: float, endurance_range_mpa: float) -> float:
    """a_th: a shorter crack does not lower the endurance limit."""
    return 1000 / math.pi * (threshold_mpa_sqrt_m / endurance_range_mpa) ** 2


def is_plane_strain(intensities: Floats, yield_mpa: float, thickness_mm: float) -> Flags:
    """t ≥ 2.5 (K / σ_y)² (Maifi IV.9)."""
    return thickness_mm >= 2500 * (intensities / yield_mpa) ** 2


def is_linear(intensities: Floats, yield_mpa: float, thickness_mm: float, room_mm: Floats) -> Flags:
    """Whether crack and ligament are each 8 radii of the plastic zone or more (Maifi IV.8)."""
    divisor = np.where(is_plane_strain(intensities, yield_mpa, thickness_mm), 6 * np.pi, 2 * np.pi)
    holds: Flags = room_mm >= 8000 * (intensities / yield_mpa) ** 2 / divisor
    return holds
