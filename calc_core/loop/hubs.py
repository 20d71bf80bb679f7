"""The checks of each kind of hub, after Debongnie's chapter 10."""

import math
from collections.abc import Iterator
from statistics import fmean

from bench_config.schema.hubs import Clamp, Contact, Hub, Key, Pin, ShrinkFit, Spline
from bench_config.schema.loop import Loop
from calc_core.loop import shrink_fit
from calc_core.loop.checks import Check, Loading
from calc_core.loop.tables import key_size_mm, tables

_LOADED_FRACTION, _MAX_HUB_C = 0.75, 350.0
_PIN_SAFETY = {"poor": 4.0, "average": 3.0, "excellent": 2.0}


def flank_pressure_mpa(hub: Key | Spline | Pin | Contact, torque_nm: float) -> float:
    """The max. pressure, by (10.4), (10.8), (10.10), (10.11), or Louarn and Teixido (contacts)."""
    moment, length = 1000 * torque_nm, hub.length_mm
    if isinstance(hub, Key):
        _, height, depth = key_size_mm(hub.diameter_mm)
        keys = 1 if hub.count == 1 else _LOADED_FRACTION * hub.count
        return 2 * moment / (hub.diameter_mm * keys * length * (height - depth))
    if isinstance(hub, Spline):
        ring = hub.outer_diameter_mm**2 - hub.inner_diameter_mm**2
        return 8 * moment / (_LOADED_FRACTION * hub.teeth * length * ring)
    if isinstance(hub, Pin):
        d, wall = hub.diameter_mm, (length - hub.diameter_mm) / 2
        return moment / hub.pin_mm * max(6 / d**2, 1 / (wall * (d + wall)))
    mean = moment / (hub.radius_mm * hub.count * hub.width_mm * length)
    return mean * (1 + 6 * hub.eccentricity_mm / length)


def hub_checks(
    name: str, hub: Hub, loop: Loop, loading: Loading, axial_n: float
) -> Iterator[Check]:
    """The checks at the peak torque. Friction must also carry the gears' axial force (10.27)."""
    element, peak, torque = f"hub {name}", loading.peak_nm(hub.turns_with), loading.torque_nm
    if isinstance(hub, ShrinkFit | Clamp) and hub.takes_axial_force:
        peak = math.hypot(peak, (1 + loading.ripple) * axial_n * hub.diameter_mm / 2000)
    if isinstance(hub, ShrinkFit):
        yield from _shrink_checks(element, hub, loop, loading, peak)
    elif isinstance(hub, Clamp):
        # The peak p_0 of a cosine pressure distribution (10.4.4)
        pressure = 4 * hub.bolt_force_n / (math.pi * hub.length_mm * hub.diameter_mm)
        slip = hub.friction * pressure * hub.length_mm * hub.diameter_mm**2 / 1000
        values = {"slip_torque_nm": slip}
        yield Check(element, "slip", slip / peak, loop.required.slip, values).at(torque)
        yield _pressure(element, pressure * hub.tightening_factor, hub.permissible_pressure_mpa)
    else:
        default = fmean(tables()["pressure"][hub.sliding][loop.conditions])
        allowed = hub.permissible_pressure_mpa or default
        yield _pressure(element, flank_pressure_mpa(hub, peak), allowed).at(torque)
    if isinstance(hub, Pin):
        shear = 4000 * peak / (math.pi * hub.pin_mm**2 * hub.diameter_mm)
        safety, required = 0.8 * hub.tensile_strength_mpa / shear, _PIN_SAFETY[loop.conditions]
        yield Check(element, "shear", safety, required, {"shear_mpa": shear}).at(torque)


def _pressure(element: str, pressure: float, allowed: float) -> Check:
    values = {"pressure_mpa": pressure, "permissible_mpa": allowed}
    return Check(element, "pressure", allowed / pressure, values=values)


def _shrink_checks(
    element: str, hub: ShrinkFit, loop: Loop, loading: Loading, peak_nm: float
) -> Iterator[Check]:
    min_um, max_um = shrink_fit.interference_um(hub.fit, hub.diameter_mm)
    spin = shrink_fit.spin_loss_mpa(hub, loading.speed_rpm / loading.torque_ratio(hub.turns_with))
    low = max(shrink_fit.pressure_mpa(hub, min_um - hub.smoothing_um) - spin, 0)
    slip, high = shrink_fit.slip_torque_nm(hub, low), shrink_fit.pressure_mpa(hub, max_um)
    values = {"least_interference_um": min_um, "pressure_mpa": low, "slip_torque_nm": slip}
    safety = slip / peak_nm
    yield Check(element, "slip", safety, loop.required.slip, values).at(loading.torque_nm)
    values = {"most_interference_um": max_um, "pressure_mpa": high}
    values["hub_stress_mpa"] = shrink_fit.hub_stress_mpa(hub, high)
    if hub.pressed:
        values["press_force_n"] = 2000 * shrink_fit.slip_torque_nm(hub, high) / hub.diameter_mm
    safety = shrink_fit.limit_pressure_mpa(hub) / high
    yield Check(element, "yield", safety, loop.required.yielding, values)
    if not hub.pressed:
        temperature = shrink_fit.mounting_temperature_c(hub, max_um)
        values = {"temperature_c": temperature, "permissible_c": _MAX_HUB_C}
        yield Check(element, "mounting by heat", _MAX_HUB_C / temperature, values=values)
