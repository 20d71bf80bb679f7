"""Rolling bearings, after Debongnie's chapter 7."""

import math
from typing import NamedTuple

from bench_config.common.arrays import Floats
from bench_config.schema.shafts import Bearing

_SURE_LIFE, _WEIBULL_SLOPE = 0.05, 1.11


class Kind(NamedTuple):
    """`axial` holds usual values of e, X, Y, X_0 and Y_0. The pressure is that at C_0."""

    exponent: float
    pressure_mpa: float
    pressure_exponent: float
    max_slope_arcmin: float
    friction: float
    axial: tuple[float, float, float, float, float]


KINDS = {
    "ball": Kind(3.0, 4200.0, 1 / 3, 10.0, 0.0015, (0.3, 0.56, 1.45, 0.6, 0.5)),
    "roller": Kind(10 / 3, 4000.0, 1 / 2, 4.0, 0.0011, (0.2, 0.92, 0.6, 1.0, 0.0)),
}


def equivalent_loads_n(bearing: Bearing, radial_n: float, axial_n: float) -> tuple[float, float]:
    """P = X F_r + Y F_a above the ratio e, and the static P_0; neither is below F_r."""
    given = (bearing.e, bearing.x, bearing.y, bearing.static_x, bearing.static_y)
    pairs = zip(given, KINDS[bearing.kind].axial, strict=True)
    e, x, y, x_0, y_0 = (usual if own is None else own for own, usual in pairs)
    dynamic = x * radial_n + y * axial_n if axial_n > e * radial_n else radial_n
    return max(dynamic, radial_n), max(x_0 * radial_n + y_0 * axial_n, radial_n)


def mean_load_n(bearing: Bearing, loads_n: Floats, revolutions: Floats) -> float:
    """The constant load that gives the same life (7.10)."""
    p = KINDS[bearing.kind].exponent
    return float((revolutions @ loads_n**p / revolutions.sum()) ** (1 / p))


def reliability_factor(reliability: float) -> float:
    """a_1, from Weibull's law with a life that all reach (7.2)."""
    share = math.log(reliability) / math.log(0.9)
    return _SURE_LIFE + (1 - _SURE_LIFE) * math.pow(share, 1 / _WEIBULL_SLOPE)


def life_revolutions(bearing: Bearing, load_n: float, reliability: float) -> float:
    """L = a_1 (C / P)^p · 10⁶, without a factor for the lubrication."""
    ratio = bearing.dynamic_rating_n / max(load_n, 1e-6)
    return reliability_factor(reliability) * 1e6 * math.pow(ratio, KINDS[bearing.kind].exponent)


def hertz_pressure_mpa(bearing: Bearing, static_load_n: float) -> float:
    """On the most loaded ball or roller, scaled from the pressure that defines C_0 (6.23, 6.32)."""
    kind = KINDS[bearing.kind]
    return kind.pressure_mpa * math.pow(
        static_load_n / bearing.static_rating_n, kind.pressure_exponent
    )
