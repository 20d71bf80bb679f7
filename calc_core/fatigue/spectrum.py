"""The safety factor of a load spectrum."""

import math

from bench_config.common.arrays import Floats
from bench_config.schema.analysis import MinerRule
from calc_core.fatigue.curve import SNCurve

_LOG_MAX_FACTOR = math.log(1e6)


def spectrum_safety(
    curve: SNCurve, rule: MinerRule, stresses_mpa: Floats, cycles: Floats, limit: float = 1.0
) -> float | None:
    """The smallest factor on all stresses at which the Miner sum reaches the limit, if any."""
    from scipy.optimize import brentq

    def excess(log_factor: float) -> float:
        damage = cycles @ curve.damage_per_cycle(stresses_mpa * math.exp(log_factor), rule)
        # The sum can stay at the limit over a range of factors, and brentq would stop at any zero.
        return math.log(max(float(damage) / limit, 1e-300)) or 1e-300

    if not excess(-_LOG_MAX_FACTOR) < 0 < excess(_LOG_MAX_FACTOR):
        return None
    # Under the original rule the sum jumps at the knee. brentq then bisects, and finds the jump.
    return math.exp(brentq(excess, -_LOG_MAX_FACTOR, _LOG_MAX_FACTOR, xtol=1e-14, maxiter=500))
