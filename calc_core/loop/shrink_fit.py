"""An interference fit, after Debongnie 10.4.2."""

import math
import re

from scipy.optimize import brentq

from bench_config.common.errors import InputError
from bench_config.schema.hubs import ShrinkFit
from calc_core.loop.tables import STEEL_KG_MM3, STEEL_MODULUS_MPA, STEEL_POISSON, row_of, tables

_ROOM_C, _EXPANSION, _EXPANSION_PER_K = 20.0, 1.10e-5, 0.39e-5 / 700


def tolerance_um(grade: str, diameter_mm: float) -> float:
    """The ISO 286 standard tolerance IT of a grade."""
    table = tables()["grades"]
    return float(table[grade][row_of("the diameter of a fit", diameter_mm, table["edges"])])


def interference_um(fit: str, diameter_mm: float) -> tuple[float, float]:
    """The min. and max. interference of an ISO 286 fit with an H hole."""
    table = tables()["deviations"]
    found = re.fullmatch(r"H([5-8]) ?[/-]? ?([nprstuvx])([4-8])", fit)
    if not found:
        raise InputError(f'the fit "{fit}" is not in the table: H5 to H8, with n to x in 4 to 8')
    lower = table[found[2]][row_of("the diameter of a fit", diameter_mm, table["edges"])]
    if math.isnan(lower):
        raise InputError(f"ISO 286 has no {found[2]} for {diameter_mm:g} mm")
    return lower - tolerance_um(found[1], diameter_mm), lower + tolerance_um(found[3], diameter_mm)


def needed_interference_um(hub: ShrinkFit, pressure_mpa: float) -> float:
    """The interference for a pressure, without smoothing. The hub yields from its bore (10.33)."""
    q, q_shaft = hub.diameter_mm / hub.outer_diameter_mm, hub.bore_mm / hub.diameter_mm
    strength, nu = hub.yield_strength_mpa, STEEL_POISSON
    of_hub = pressure_mpa * ((1 + q**2) / (1 - q**2) + nu)
    if hub.plastic and pressure_mpa > strength * (1 - q**2) / 2:
        share = min(pressure_mpa / strength, math.log(1 / q) - 1e-12)
        psi = brentq(lambda x: math.log(x / q) + (1 - x**2) / 2 - share, q, 1)
        of_hub = strength * (psi / q) ** 2 * (1 - (1 - nu) * (1 - psi**2) / 2)
    of_shaft = pressure_mpa * ((1 + q_shaft**2) / (1 - q_shaft**2) - nu)
    return 1000 * hub.diameter_mm * (of_hub + of_shaft) / STEEL_MODULUS_MPA


def pressure_mpa(hub: ShrinkFit, interference: float) -> float:
    """The pressure for an interference in µm: the inverse of `needed_interference_um`."""
    if interference <= 0:
        return 0.0
    if not hub.plastic:
        return interference / needed_interference_um(hub, 1.0)
    if interference >= needed_interference_um(hub, limit := _hub_limit_mpa(hub)):
        return limit
    return float(brentq(lambda p: needed_interference_um(hub, p) - interference, 0, limit))


def _hub_limit_mpa(hub: ShrinkFit) -> float:
    q = hub.diameter_mm / hub.outer_diameter_mm
    return hub.yield_strength_mpa * (math.log(1 / q) if hub.plastic else (1 - q**2) / 2)


def limit_pressure_mpa(hub: ShrinkFit) -> float:
    """The pressure at which shaft or hub starts to yield (Tresca), or a plastic hub fully does."""
    of_shaft = (1 - (hub.bore_mm / hub.diameter_mm) ** 2) / 2 if hub.bore_mm else 1.0
    return min(_hub_limit_mpa(hub), hub.yield_strength_mpa * of_shaft)


def hub_stress_mpa(hub: ShrinkFit, pressure: float) -> float:
    """The Tresca stress at the bore of the hub."""
    elastic = 2 * pressure / (1 - (hub.diameter_mm / hub.outer_diameter_mm) ** 2)
    return min(elastic, hub.yield_strength_mpa) if hub.plastic else elastic


def spin_loss_mpa(hub: ShrinkFit, speed_rpm: float) -> float:
    """The loss of pressure due to the centrifugal force (10.41)."""
    ring = hub.outer_diameter_mm**2 - hub.diameter_mm**2
    return (3 + STEEL_POISSON) * STEEL_KG_MM3 / 1000 * (speed_rpm * math.pi / 30) ** 2 * ring / 32


def slip_torque_nm(hub: ShrinkFit, pressure: float) -> float:
    """The torque at which the hub slips (10.25)."""
    return hub.friction * pressure * math.pi * hub.diameter_mm**2 * hub.length_mm / 2000


def mounting_temperature_c(hub: ShrinkFit, interference: float) -> float:
    """The hub temperature for a clearance of IT7 (10.39). Expansion rises with temperature."""
    strain = (interference + tolerance_um("7", hub.diameter_mm)) / 1000 / hub.diameter_mm
    return brentq(lambda t: (t - _ROOM_C) * (_EXPANSION + _EXPANSION_PER_K * t) - strain, 0, 5000)
