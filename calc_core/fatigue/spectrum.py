"""The safety of a load spectrum."""

import math

from bench_config.common.arrays import Floats
from bench_config.schema.analysis import MinerRule
from calc_core.fatigue.curve import SNCurve


def spectrum_safety(
    curve: SNCurve, rule: MinerRule, stresses_mpa: Floats, cycles: Floats, limit: float = 1.0
) -> float | None:
    """The factor on all stresses that brings the Miner sum to the limit, if any does."""

    def reaches_limit(factor: float) -> bool:
        return bool(cycles @ curve.damage_per_cycle(stresses_mpa * factor, rule) >= limit)

    low, high = 1e-6, 1e6
    if reaches_limit(low) or not reaches_limit(high):
        return None
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if reaches_limit(middle) else (middle, high)
    return high
