"""The properties of a mineral oil at a temperature, by the formulas of ISO/TS 6336-22."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats
from bench_config.schema.gears import Lubricant

MAX_TEMPERATURE_C = 140.0  # above it the viscosity is extrapolated further than the standard allows


def viscosity_100c_mm2_s(oil: Lubricant) -> float:
    """The given viscosity at 100 °C, or that of a gear oil with a viscosity index near 95."""
    return oil.viscosity_100c_mm2_s or 0.553 * math.pow(oil.viscosity_40c_mm2_s, 0.652)


def kinematic_viscosity_mm2_s(oil: Lubricant, temperature_c: ArrayLike) -> Floats:
    """The viscosity ν by Walther's law: log log(ν + 0.7) is linear in the log of temperature."""
    at_40, at_100 = np.log(np.log([oil.viscosity_40c_mm2_s + 0.7, viscosity_100c_mm2_s(oil) + 0.7]))
    fraction = np.log((np.asarray(temperature_c, float) + 273) / 313) / math.log(373 / 313)
    viscosity: Floats = np.exp(np.exp(at_40 + fraction * (at_100 - at_40))) - 0.7
    return viscosity


def dynamic_viscosity_pa_s(oil: Lubricant, temperature_c: ArrayLike) -> Floats:
    """The dynamic viscosity η."""
    at_15 = 43.37 * math.log10(oil.viscosity_40c_mm2_s) + 805.5
    density = at_15 - 0.7 * (np.asarray(temperature_c, float) - 15)
    viscosity: Floats = 1e-6 * kinematic_viscosity_mm2_s(oil, temperature_c) * density
    return viscosity


def pressure_coefficient_m2_n(oil: Lubricant, temperature_c: ArrayLike) -> Floats:
    """The pressure-viscosity coefficient α in η = η0 exp(α p)."""
    at_38 = 2.657e-8 * math.pow(float(dynamic_viscosity_pa_s(oil, 38.0)), 0.1348)
    alpha: Floats = at_38 * (1 + 516 * (1 / (np.asarray(temperature_c, float) + 273) - 1 / 311))
    return alpha
