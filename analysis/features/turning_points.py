"""Reducing a piece of a signal to what a gated rainflow count needs of it."""

import numpy as np

from bench_config.common.arrays import Ints
from bench_config.common.jit import jit


@jit
def gated_points(codes: Ints, step: float, gate: float) -> Ints:
    """The first and last sample and the turning points, without the closed cycles up to the gate.

    A cycle that the four-point rule closes within a piece closes in any longer signal too. So
    the pieces, put end to end, have the same cycles above the gate as the signal itself.
    """
    stack, depth = np.empty(codes.size, np.int32), 0
    for code in codes:
        if depth and code == stack[depth - 1]:
            continue
        if depth >= 2 and (code > stack[depth - 1]) == (stack[depth - 1] > stack[depth - 2]):
            depth -= 1
        while depth >= 3:
            a, b, c = stack[depth - 3], stack[depth - 2], stack[depth - 1]
            closes = (b <= code and a <= c) if c < b else (b >= code and a >= c)
            if not closes or abs(b * step - c * step) > gate:
                break
            depth -= 2
        stack[depth] = code
        depth += 1
    return stack[:depth].copy()
