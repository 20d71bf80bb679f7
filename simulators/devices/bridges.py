"""Wheatstone bridges: the circuit's output for a strain, and NI's equations for the reverse.

R1 and R2 form one divider, and R4 and R3 the other. The ratio of output to excitation is
R3/(R3 + R4) - R2/(R1 + R2).
"""

from bench_config.common.arrays import Floats
from bench_config.schema.channels import Bridge


def circuit_ratio(
    bridge: Bridge,
    strain: Floats,
    gauge_factor: float,
    poisson_ratio: float,
    leads: float = 0.0,
    shunt: float = 0.0,
) -> Floats:
    """Return output / excitation. `leads` is R_lead / R_gauge, and `shunt` R_gauge / R_shunt."""
    nu = poisson_ratio
    weights = {
        "quarter_1": (0, 0, 0, 1),
        "quarter_2": (0, 0, 0, 1),
        "half_1": (0, 0, -nu, 1),
        "half_2": (0, 0, -1, 1),
        "full_1": (-1, 1, -1, 1),
        "full_2": (-nu, nu, -1, 1),
        "full_3": (-nu, 1, -nu, 1),
    }[bridge]
    r1, r2, r3, r4 = (1 + weight * gauge_factor * strain for weight in weights)
    r3 = r3 / (1 + shunt * r3)
    if not bridge.startswith("full"):  # a full bridge has remote sense
        r3, r4 = r3 + leads, r4 + leads
    ratio: Floats = r3 / (r3 + r4) - r2 / (r1 + r2)
    return ratio


def scaled_strain(
    bridge: Bridge, ratio: Floats, gauge_factor: float, poisson_ratio: float, leads: float
) -> Floats:
    """Return the strain that NI-DAQmx computes from an output ratio."""
    nu, lead_factor = poisson_ratio, 1 + leads
    forms: dict[str, tuple[float, Floats | float]] = {
        "quarter_1": (4 * lead_factor, 1 + 2 * ratio),
        "quarter_2": (4 * lead_factor, 1 + 2 * ratio),
        "half_1": (4 * lead_factor, 1 + nu - 2 * ratio * (nu - 1)),
        "half_2": (2 * lead_factor, 1),
        "full_1": (1, 1),
        "full_2": (2, 1 + nu),
        "full_3": (2, 1 + nu - ratio * (nu - 1)),
    }
    numerator, denominator = forms[bridge]
    strain: Floats = -numerator * ratio / (gauge_factor * denominator)
    return strain
