from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.features.tables import pack_points, unpack_points
from analysis.features.turning_points import TurningPointFinder, gated_points
from daq.blocks import Channel, Samples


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
def test_the_points_keep_every_cycle_above_their_gate(codes, cuts, gate, raised):
    blocks = [np.array(codes[a:b], np.int32) for a, b in pairwise([0, *cuts, len(codes)])]
    rows = np.concatenate([pack_points(2, 0, gated_points(p, float(gate))) for p in blocks])
    kept = unpack_points(rows, 2).tolist()
    assert cycles_above(gate + raised, kept) == cycles_above(gate + raised, codes)


def test_noise_below_the_gate_is_left_out():
    noise = np.random.default_rng(1).integers(-5, 6, 25_000)
    pulses = 1000 * (np.arange(25_000) % 2500 > 2400)
    assert len(gated_points((noise + pulses), 50.0)) < 2 * 10 + 12


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("gate", [0, 1, 7])
@pytest.mark.parametrize("size", [37, 5000, 30_000])
def test_long_noisy_blocks_with_gaps_keep_their_cycles(size, gate, rounded):
    """Long enough for the kernel's sweeps, at a rate that fits no half second."""
    random = np.random.default_rng(gate)
    values = 10 * np.sin(np.arange(30_000) / 90) + random.normal(0, 3, 30_000)
    values[7000:13_000], values[20_000] = np.nan, np.inf
    finder = TurningPointFinder(Channel("a", "µm/m", 9846.15, 1.0), gate, 0.5, 1.0, rounded=rounded)
    blocks = [Samples(at, values[at : at + size]) for at in range(0, len(values), size)]
    found = [points for block in blocks for points in finder.feed(block, 0.0)]
    found += finder.feed(None, np.inf)
    assert [(p.first_sample, p.row) for p in found][1:4] == [(4924, 0), (9847, 1), (14_770, 1)]
    valid = values[np.isfinite(values)]
    kept = np.concatenate([points.strains_um_m for points in found])
    assert cycles_above(gate, kept) == cycles_above(gate, np.rint(valid) if rounded else valid)
