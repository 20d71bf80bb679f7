from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.features.packed_points import RAW, pack_points, unpack_points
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
    rows = np.concatenate([pack_points(2, RAW, 0, gated_points(p, float(gate))) for p in blocks])
    kept = unpack_points(rows).tolist()
    assert cycles_above(gate + raised, kept) == cycles_above(gate + raised, codes)


@settings(max_examples=200)
@given(
    st.lists(st.integers(-(2**20), 2**20) | st.integers(-3, 3), max_size=700), st.integers(0, 10)
)
def test_any_points_are_read_back_as_they_were_packed(codes, shift):
    codes = np.array(codes, np.int64) << shift
    rows = pack_points(1, RAW, 5, codes)
    assert unpack_points(rows).tolist() == codes.tolist()
    assert unpack_points(rows[1:]).tolist() == codes[rows["count"][:1].sum() :].tolist()


def test_the_bits_are_exponential_golomb_codes():
    """Distances of 3, 9 and 1 give the order 2, and so the codes 111, 01101 and 101."""
    (row,) = pack_points(1, RAW, 5, np.array([10, 13, 4, 5]))
    assert (row["first"], row["count"], row["rising"], row["order"]) == (10, 4, 1, 2)
    assert "".join(map(str, np.unpackbits(row["bits"][:2]))) == "111" + "01101" + "101" + "00000"


def test_noise_below_the_gate_is_left_out():
    noise = np.random.default_rng(1).integers(-5, 6, 25_000)
    pulses = 1000 * (np.arange(25_000) % 2500 > 2400)
    assert len(gated_points((noise + pulses), 50.0)) < 2 * 10 + 12


@pytest.mark.parametrize("gate", [0, 1, 7])
@pytest.mark.parametrize("size", [37, 5000, 30_000])
def test_long_noisy_blocks_with_gaps_keep_their_cycles(size, gate):
    """Long enough for the kernel's sweeps, at a rate that fits no half second."""
    random = np.random.default_rng(gate)
    values = 10 * np.sin(np.arange(30_000) / 90) + random.normal(0, 3, 30_000)
    values[7000:13_000], values[20_000] = np.nan, np.inf
    finder = TurningPointFinder(Channel("a", "µm/m", 9846.15, 1.0), gate, 0.5, 1.0)
    blocks = [Samples(at, values[at : at + size]) for at in range(0, len(values), size)]
    found = [points for block in blocks for points in finder.feed(block, 0.0)]
    found += finder.feed(None, np.inf)
    assert [(p.first_sample, p.row) for p in found][1:4] == [(4924, 0), (9847, 1), (14_770, 1)]
    valid = values[np.isfinite(values)]
    kept = np.concatenate([points.strains_um_m for points in found])
    assert cycles_above(gate, kept) == cycles_above(gate, valid)
