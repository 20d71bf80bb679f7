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

from analysis import RainflowCounter, count_cycles, miner_damage
from analysis.rainflow.cycles import Cycles
from analysis.rainflow.kernel import BATCH
from analysis.rainflow.matrix import MatrixBuilder
from bench_config import InputError
from calc_core import MeanStress, SNCurve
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


def reference_count(samples, gate=0):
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
        following = RainflowCounter(gate)
        closed += [following.feed(samples[a:b]), whole.merge(following)]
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


def test_a_gap_across_blocks_and_counters_is_one_gap():
    counter, following = RainflowCounter(), RainflowCounter()
    counter.feed([1, 2, np.nan])
    counter.skip(4)
    following.feed([np.nan, 3, np.nan])
    counter.merge(following)
    assert (counter.gaps, counter.samples) == (((2, 6), (9, 1)), 10)


@given(small_signals, gates)
def test_equals_the_rainflow_package_split_at_every_position(samples, gate):
    expected = reference_count(samples, gate)
    for cut in range(len(samples) + 1):
        assert streamed(samples, [cut], gate) == expected
        assert merged(samples, [cut], gate) == expected
    assert streamed(samples, range(len(samples)), gate) == expected


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kind", ["noise", "coarse", "plateaus", "walk", "spiral", "ties"])
@pytest.mark.parametrize("gate", [0, 1.5])
def test_long_signals_equal_the_rainflow_package(kind, dtype, gate):
    random, size = np.random.default_rng(5), 4 * BATCH + 77
    noise, alternating = random.standard_normal(size), (-1.0) ** np.arange(size)
    samples = {
        "noise": noise,
        "coarse": np.rint(noise * 1.5),
        "plateaus": np.repeat(np.rint(noise * 3), random.integers(1, 150, size))[:size],
        "walk": np.cumsum(np.rint(noise)),
        "spiral": alternating * np.abs(np.arange(size) - size // 2),
        "ties": alternating,
    }[kind].astype(dtype)
    cuts = sorted(random.integers(0, size, 6))
    expected = reference_count(samples, gate)
    assert tally(count_cycles(samples, gate)) == expected
    assert streamed(samples, cuts, gate) == expected
    assert merged(samples, cuts, gate) == expected


def test_gaps_deep_in_a_long_signal():
    samples = np.random.default_rng(2).standard_normal(3 * BATCH)
    samples[BATCH + 5 : BATCH + 9] = samples[-1] = np.nan
    cycles = count_cycles(samples)
    assert tally(cycles) == reference_count(samples[np.isfinite(samples)])
    assert cycles.gaps == ((BATCH + 5, 4), (3 * BATCH - 1, 1))


@given(small_signals.filter(len), gates)
def test_a_repeated_residue_is_the_signal_begun_and_ended_at_its_peak(samples, gate):
    top = int(np.argmax(samples))
    cycles = count_cycles(samples, gate, residue="repeated")
    assert tally(cycles) == reference_count(samples[top:] + samples[: top + 1], gate)
    assert set(cycles.counts) <= {1}


@given(small_signals, small_signals)
def test_counting_continues_from_a_saved_state(first, second):
    counter = RainflowCounter(1)
    closed = counter.feed(np.array(first, "float32"))
    restored = RainflowCounter.from_state(json.loads(json.dumps(counter.state())))
    assert tally(closed, restored.feed(second), restored.open_cycles()) == reference_count(
        first + second, 1
    )


@given(st.lists(st.floats(-1e4, 1e4, width=32), min_size=2, max_size=80), st.integers(0, 80))
def test_the_matrix_is_a_histogram_in_any_order(samples, cut):
    pairs = np.array(samples[: len(samples) // 2 * 2]).reshape(-1, 2)
    pairs = pairs[np.ptp(pairs, axis=1) > 1e-3]
    whole, split, cycles = MatrixBuilder(16), MatrixBuilder(16), Cycles(pairs)
    whole.add(cycles)
    for part in (pairs[cut:], pairs[:cut]):
        split.add(Cycles(part))
    matrix = split.result()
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


def test_cycles_as_a_table():
    cycles = count_cycles([0, 500, 100, 110, np.nan, 0])
    assert cycles.to_frame().to_dict("list") == {
        "range": [10, 500, 500],
        "mean": [105, 250, 250],
        "count": [1, 0.5, 0.5],
    }
    assert repr(cycles) == "<Cycles: 2 cycles, max range 500; 1 warning>"
    assert "missing samples: 1" in cycles._repr_html_()
    assert repr(count_cycles([])) == "<Cycles: 0 cycles, max range 0>"


def test_the_damage_of_a_spectrum_equals_the_closed_form():
    curve = SNCurve(
        knee_stress_mpa=200,
        knee_cycles=1e6,
        slope=5,
        measure="amplitude",
        stress_ratio=-1,
        failure_probability=0.5,
        reference="local",
    )
    cycles = Cycles.from_spectrum([2000, 800, 400, 40], 0, [0, 2.25, 1e5, 1e9])
    result = miner_damage(
        cycles, curve, reference="local", rule="elementary", mean_stress=MeanStress("none")
    )
    assert result.damage == pytest.approx((2.25 * 2**5 + 1e5 + 1e9 * 0.1**5) / 1e6, rel=1e-12)
    assert result.highest_stress_mpa == 400  # the empty class does not count
    assert (cycles.total, len(cycles.to_frame())) == (1_000_100_002.25, 3)


def test_a_spectrum_keeps_its_values_and_can_be_scaled():
    table = pd.DataFrame({"range": [0.1, 3], "mean": [-1e6, 7], "count": [4.0, 1e12]})
    cycles = Cycles.from_spectrum(table["range"], table["mean"], table["count"])
    assert cycles.to_frame().equals(table)
    scaled = cycles.scaled(2, zero=1)
    assert (scaled.ranges[1], scaled.means[1], scaled.counts.tolist()) == (6, 12, [4, 1e12])
    assert (Cycles.from_spectrum(5, 0, 3).total, Cycles.from_spectrum([], [], []).total) == (3, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([-1], [0], [1]), "ranges contains -1"),
        (([1], [np.nan], [1]), "means contains nan"),
        (([1], [0], -2), "counts contains -2"),
        (([1], [0], [np.inf]), "counts contains inf"),
        (([1, 2], 0, [1]), "ranges has 2, counts has 1"),
        (([[1, 2]], 0, 1), "ranges has shape"),
        (([1], ["a"], 1), "means must be real numbers"),
    ],
)
def test_a_bad_spectrum(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Cycles.from_spectrum(*arguments)
