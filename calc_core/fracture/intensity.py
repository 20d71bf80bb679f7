"""Stress intensity factors. Lengths are in mm, and K in MPa√m."""

import math
from typing import Literal

import numpy as np

from bench_config.common.arrays import Floats

Panel = Literal["centre", "edge"]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_ROOTS = (1 + _NODES) / 2  # √(distance behind the crack tip / crack length)


def strip_factors(depths: Floats) -> tuple[Floats, Floats]:
    """K / (σ √(πa)) of an edge crack at a/W, in tension and in bending (Tada, within 0.5 %)."""
    angle = np.pi * depths / 2
    common, rest = np.sqrt(np.tan(angle) / angle) / np.cos(angle), 1 - np.sin(angle)
    return common * (0.752 + 2.02 * depths + 0.37 * rest**3), common * (0.923 + 0.199 * rest**4)


def panel_intensity(kind: Panel, lengths_mm: Floats, width_mm: float) -> Floats:
    """K of a test panel for 1 MPa. The length of a centre crack is its half length."""
    if kind == "edge":
        factors = strip_factors(lengths_mm / width_mm)[0]
    else:
        factors = 1 / np.sqrt(np.cos(np.pi * lengths_mm / width_mm))
    intensities: Floats = factors * np.sqrt(np.pi * lengths_mm / 1000)
    return intensities


def edge_intensity(lengths_mm: Floats, depths_mm: Floats, stress_mpa: Floats) -> Floats:
    """K of edge cracks in a section as wide as `depths_mm`, from the uncracked stress.

    The weight function is that of Shen and Glinka, 2 (1 + M1 u + 3 u² + M3 u³) / √(2π (a − x))
    with u² = 1 − x/a. M1 and M3 are chosen to reproduce a strip in tension and in bending.
    """
    depths = lengths_mm / depths_mm[-1]
    tension, bending = strip_factors(depths)
    # Two reference cases: a uniform stress, and one that rises from 0 at the mouth to 1 at the tip.
    # For short cracks the difference between tension and bending is mostly the formulas' error, so
    # the second case then uses 0.6829, the value for a half plane (Hartranft and Sih).
    blend = np.clip((depths - 0.1) / 0.2, 0, 1)
    short_crack = 0.6829 + 0.4 * (tension - 1.1215)
    rising = blend * (tension - bending) / (2 * depths) + (1 - blend) * short_crack
    uniform, linear = (math.pi / math.sqrt(8) * factor for factor in (tension, rising))
    first, third = np.linalg.solve(
        [[1 / 2, 1 / 4], [1 / 4, 1 / 12]], [uniform - 2, linear - 16 / 15]
    )
    weights = 1 + first[:, None] * _ROOTS + 3 * _ROOTS**2 + third[:, None] * _ROOTS**3
    stresses = np.interp(lengths_mm[:, None] * (1 - _ROOTS**2), depths_mm, stress_mpa)
    intensities: Floats = np.sqrt(2 * lengths_mm / 1000 / np.pi) * ((stresses * weights) @ _WEIGHTS)
    return intensities
