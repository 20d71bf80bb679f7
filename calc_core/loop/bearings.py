"""Rolling bearings, after Debongnie's chapter 7."""

import math
from typing import NamedTuple

from bench_config.common.arrays import Floats
from bench_config.schema.shafts import Bearing

_MIN_LIFE_FACTOR, _WEIBULL_SLOPE = 0.05, 1.11


class BearingKind(NamedTuple):
    """Constants of a bearing type. `axial` is typical e, X, Y, X_0, Y_0; the pressure is at C_0."""

    exponent: float
    pressure_mpa: float
    pressure_exponent: float
    max_slope_arcmin: float
    friction: float
    axial: tuple[float, float, float, float, float]


KINDS = {
    "ball": BearingKind(3.0, 4200.0, 1 / 3, 10.0, 0.0015, (0.3, 0.56, 1.45, 0.6, 0.5)),
    "roller": BearingKind(10 / 3, 4000.0, 1 / 2, 4.0, 0.0011, (0.2, 0.92, 0.6, 1.0, 0.0)),
}


def equivalent_loads_n(bearing: Bearing, radial_n: float, axial_n: float) -> tuple[float, float]:
    """The equivalent loads P (X F_r + Y F_a above the ratio e) and P_0, each at least F_r."""
    given = (bearing.e, bearing.x, bearing.y, bearing.static_x, bearing.static_y)
    pairs = zip(given, KINDS[bearing.kind].axial, strict=True)
    e, x, y, x_0, y_0 = (default if own is None else own for own, default in pairs)
    dynamic = x * radial_n + y * axial_n if axial_n > e * radial_n else radial_n
    return max(dynamic, radial_n), max(x_0 * radial_n + y_0 * axial_n, radial_n)


def mean_load_n(bearing: Bearing, loads_n: Floats, revolutions: Floats) -> float:
    """The constant load that gives the same life (7.10)."""
    p = KINDS[bearing.kind].exponent
    return float((revolutions @ loads_n**p / revolutions.sum()) ** (1 / p))


def reliability_factor(reliability: float) -> float:
    """The life factor a_1, from a Weibull distribution with a minimum life (7.2)."""
    ratio = math.log(reliability) / math.log(0.9)
    return _MIN_LIFE_FACTOR + (1 - _MIN_LIFE_FACTOR) * math.pow(ratio, 1 / _WEIBULL_SLOPE)


def life_revolutions(bearing: Bearing, load_n: float, reliability: float) -> float:
    """The life L = a_1 (C / P)^p · 10⁶, without a factor for the lubrication."""
    ratio = bearing.dynamic_rating_n / max(load_n, 1e-6)
    return reliability_factor(reliability) * 1e6 * math.pow(ratio, KINDS[bearing.kind].exponent)


def hertz_pressure_mpa(bearing: Bearing, static_load_n: float) -> float:
    """The pressure on the most loaded ball or roller, scaled from that at C_0 (6.23, 6.32)."""
    kind, ratio = KINDS[bearing.kind], static_load_n / bearing.static_rating_n
    return kind.pressure_mpa * math.pow(ratio, kind.pressure_exponent)
