"""The integrals over a specimen's own endurance limit, which the random-limit model needs."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit_holding_gil

DENSITY, SURVIVAL, FAILURE = 0, 1, 2
_EDGES = np.array([-8, -6, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 6, 8.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_ROOT_TWO, _ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)


@cache
def compiled_integrals() -> Callable[..., Floats]:
    """`_integrals` as machine code. The other models need no numba, so it is loaded late."""
    return jit_holding_gil(_integrals)


def _integrals(
    x: Floats, y: Floats, kinds: Ints, b0: float, slope: float, sigma: float, mu: float, s: float
) -> Floats:
    """For each specimen, exp(−z²/2) of its life or its probability of survival or of failure.

    Either scatter may be the smaller one, so the integration intervals follow both.
    """
    totals, last = np.zeros(len(x)), len(_EDGES) - 1
    for i in range(len(x)):
        load, top = math.exp(x[i]), (x[i] - mu) / s
        low, next_limit, next_life = _EDGES[0], 1, last
        while low < top and next_limit <= last:
            high = _EDGES[next_limit]
            if next_life >= 0:
                excess = math.exp(min((b0 - y[i] + sigma * _EDGES[next_life]) / slope, 50))
                high = min(high, (math.log(max(load - excess, 1e-300)) - mu) / s)
            if high < _EDGES[next_limit]:
                next_life -= 1
            else:
                next_limit += 1
            half = (min(high, top) - low) / 2
            for k in range(len(_NODES) if half > 0 else 0):
                u = low + half * (1 + _NODES[k])
                above = math.log(max(load - math.exp(mu + s * u), 1e-300))
                z = (y[i] - b0 + slope * above) / sigma
                if kinds[i] == DENSITY:
                    value = math.exp(-z * z / 2)
                else:
                    value = math.erfc((z if kinds[i] == SURVIVAL else -z) / _ROOT_TWO) / 2
                totals[i] += value * half * _WEIGHTS[k] * math.exp(-u * u / 2) / _ROOT_TWO_PI
            low = max(low, high)
        if kinds[i] == SURVIVAL:
            totals[i] += math.erfc(top / _ROOT_TWO) / 2  # the limit is above the load
    return totals
