import json
import tracemalloc
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from analysis import RainflowCounter, count_cycles
from analysis.rainflow.cycles import Cycles
from analysis.rainflow.kernel import BATCH
from analysis.rainflow.matrix import MatrixBuilder
from bench_config import InputError
from tests.helpers.support import shared

small_signals = st.lists(st.integers(-6, 6).map(float), max_size=200)
gates = st.sampled_from([0, 1, 2.5, 5])


def tally(*parts):
    total = Counter()
    for cycles in parts:
        for key, count in zip(
            zip(cycles.ranges, cycles.means, strict=True), cycles.counts, strict=True
        ):
            total[key] += count
    return total


def peer(samples, gate=0):
    total = Counter()
    for size, mean, count, _, _ in rainflow.extract_cycles([float(x) for x in samples]):
        if size > gate:
            total[size, mean] += count
    return total


def streamed(samples, cuts, gate=0):
    counter = RainflowCounter(gate)
    closed = [counter.feed(samples[a:b]) for a, b in pairwise([0, *cuts, len(samples)])]
    return tally(*closed, counter.open_cycles())


def merged(samples, cuts, gate=0):
    whole, closed = RainflowCounter(gate), []
    for a, b in pairwise([0, *cuts, len(samples)]):
        piece = RainflowCounter(gate)
        closed += [piece.feed(samples[a:b]), whole.merge(piece)]
    return tally(*closed, whole.open_cycles())


def by_range(cycles):
    total = Counter()
    for (size, _), count in tally(cycles).items():
        total[size] += count
    return total


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        pytest.param(
            [-2, 1, -3, 5, -1, 3, -4, 4, -2],
            {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5},
            id="ASTM E1049",
        ),
        ([], {}),
        ([3], {}),
        ([0, 5], {5: 0.5}),
        ([0, 10, 20], {20: 0.5}),
        ([7] * 5000, {}),
        ([1, -1, 1, -1, 1], {2: 2}),
        ([0, 500, 100, 110, 0], {10: 1, 500: 1}),
        (np.array([0, 200, 0], np.int16), {200: 1}),
        (np.array([-30000, 30000, -30000], np.int16), {60000: 1}),
        (np.array([0, 2**24 + 1, 0], np.int32), {2**24 + 1: 1}),
        (np.array([0, 200, 0], ">f4"), {200: 1}),
        ([0, 0, 2, 2, 4, 4, 4, 1, 1, 3, 3], {4: 0.5, 3: 0.5, 2: 0.5}),
        (pd.Series([0.0, 5, 0], pd.date_range("2026-01-01", periods=3)), {5: 1}),
        (np.ma.array([0, 99, 5], mask=[0, 1, 0]), {5: 0.5}),
    ],
)
def test_known_counts(samples, expected):
    cycles = count_cycles(samples)
    assert by_range(cycles) == expected
    assert cycles.total == sum(expected.values())


@pytest.mark.parametrize("hole", [np.nan, np.inf, -np.inf])
def test_a_peak_beside_a_gap_is_kept(hole):
    cycles = count_cycles([0, 2, 9, hole, 1, 4, 0])
    assert by_range(cycles) == {9: 1, 3: 1}
    assert cycles.gaps == ((3, 1),)


def test_a_gap_across_blocks_and_pieces_is_one_gap():
    counter, piece = RainflowCounter(), RainflowCounter()
    counter.feed([1, 2, np.nan])
    counter.skip(4)
    piece.feed([np.nan, 3, np.nan])
    counter.merge(piece)
    assert (counter.gaps, counter.samples) == (((2, 6), (9, 1)), 10)


@given(small_signals, gates)
def test_equals_the_peer_split_at_every_position(samples, gate):
    expected = peer(samples, gate)
    for cut in range(len(samples) + 1):
        assert streamed(samples, [cut], gate) == expected
        assert merged(samples, [cut], gate) == expected
    assert streamed(samples, range(len(samples)), gate) == expected


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kind", ["noise", "coarse", "plateaus", "walk", "spiral", "ties"])
@pytest.mark.parametrize("gate", [0, 1.5])
def test_long_signals_equal_the_peer(kind, dtype, gate):
    random, size = np.random.default_rng(5), 4 * BATCH + 77
    noise, turn = random.standard_normal(size), (-1.0) ** np.arange(size)
    samples = {
        "noise": noise,
        "coarse": np.rint(noise * 1.5),
        "plateaus": np.repeat(np.rint(noise * 3), random.integers(1, 150, size))[:size],
        "walk": np.cumsum(np.rint(noise)),
        "spiral": turn * np.abs(np.arange(size) - size // 2),
        "ties": turn,
    }[kind].astype(dtype)
    cuts = sorted(random.integers(0, size, 6))
    expected = peer(samples, gate)
    assert tally(count_cycles(samples, gate)) == expected
    assert streamed(samples, cuts, gate) == expected
    assert merged(samples, cuts, gate) == expected


def test_gaps_deep_in_a_long_signal():
    samples = np.random.default_rng(2).standard_normal(3 * BATCH)
    samples[BATCH + 5 : BATCH + 9] = samples[-1] = np.nan
    cycles = count_cycles(samples)
    assert tally(cycles) == peer(samples[np.isfinite(samples)])
    assert cycles.gaps == ((BATCH + 5, 4), (3 * BATCH - 1, 1))


@given(small_signals.filter(len), gates)
def test_a_repeated_residue_is_the_signal_begun_and_ended_at_its_peak(samples, gate):
    top = int(np.argmax(samples))
    cycles = count_cycles(samples, gate, residue="repeated")
    assert tally(cycles) == peer(samples[top:] + samples[: top + 1], gate)
    assert set(cycles.counts) <= {1}


@given(small_signals, small_signals)
def test_counting_goes_on_from_a_saved_state(first, second):
    counter = RainflowCounter(1)
    closed = counter.feed(np.array(first, "float32"))
    restored = RainflowCounter.from_state(json.loads(json.dumps(counter.state())))
    assert tally(closed, restored.feed(second), restored.open_cycles()) == peer(first + second, 1)


@given(st.lists(st.floats(-1e4, 1e4, width=32), min_size=2, max_size=80), st.integers(0, 80))
def test_the_matrix_is_a_histogram_in_any_order(samples, cut):
    pairs = np.array(samples[: len(samples) // 2 * 2]).reshape(-1, 2)
    pairs = pairs[np.ptp(pairs, axis=1) > 1e-3]
    whole, pieces, cycles = MatrixBuilder(16), MatrixBuilder(16), Cycles(pairs)
    whole.add(cycles)
    for part in (pairs[cut:], pairs[:cut]):
        pieces.add(Cycles(part))
    matrix = pieces.result()
    assert np.array_equal(matrix.counts, whole.result().counts)
    assert matrix.total == matrix.coarsened(4).total == len(pairs)
    for each in (matrix, matrix.coarsened(4)) if len(pairs) else ():
        edges = (each.range_edges, each.mean_edges)
        assert np.array_equal(each.counts, np.histogram2d(cycles.ranges, cycles.means, edges)[0])


def test_memory_stays_flat_while_streaming():
    counter, random = RainflowCounter(), np.random.default_rng(1)
    counter.feed(random.standard_normal(100))
    tracemalloc.start()
    for _ in range(300):
        counter.feed(random.standard_normal(10_000))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 200_000  # the cycles alone would take 16 MB


@pytest.mark.parametrize(
    ("name", "column", "total", "fifth_moment"),
    [
        ("munich_bridge_strain.csv", 1, 22313.5, 277750.1151),
        ("wafo_sea.csv", 1, 1085.5, 7458.138836),
        ("rfcnt_long_series.csv", 0, 2363.5, 2.4398974263e18),
    ],
)
def test_public_signals(name, column, total, fifth_moment):
    samples = np.loadtxt(
        shared(f"data/loads/{name}"), delimiter=",", skiprows=column, usecols=column
    )
    cycles = count_cycles(samples)
    assert cycles.total == total
    assert cycles.counts @ cycles.ranges**5 == pytest.approx(fifth_moment, rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], -1), "gate"),
        (([1, 2], np.nan), "gate"),
        (([[1, 2], [3, 4]],), "one channel"),
        ((["a"],), "real numbers"),
        (([1j],), "real numbers"),
        (([1, 2], 0, "full"), "residue"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        count_cycles(*arguments)
