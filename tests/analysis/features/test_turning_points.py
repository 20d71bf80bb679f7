from collections import Counter
from itertools import pairwise

import numpy as np
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.features.tables import packed, unpacked
from analysis.features.turning_points import gated_points


def cycles_above(gate, values):
    """By the rainflow package."""
    found = Counter()
    for size, mean, count, *_ in rainflow.extract_cycles([-99, 99, *values]):
        found[size, mean] += count * (size > gate)
    return +found


@settings(max_examples=300)
@given(
    st.lists(st.integers(-12, 12), min_size=1, max_size=120),
    st.lists(st.integers(0, 120), max_size=4).map(sorted),
    st.integers(0, 12),
    st.integers(0, 3),
)
def test_pieces_keep_every_cycle_above_their_gate(codes, cuts, gate, raised):
    pieces = [np.array(codes[a:b], np.int32) for a, b in pairwise([0, *cuts, len(codes)])]
    rows = np.concatenate([packed(2, 0, gated_points(p, 1.0, float(gate))) for p in pieces])
    kept = unpacked(rows, 2).tolist()
    assert cycles_above(gate + raised, kept) == cycles_above(gate + raised, codes)


def test_noise_below_the_gate_is_left_out():
    noise = np.random.default_rng(1).integers(-5, 6, 25_000)
    pulses = 1000 * (np.arange(25_000) % 2500 > 2400)
    assert len(gated_points((noise + pulses).astype(np.int32), 1.0, 50.0)) < 2 * 10 + 12
