"""At 1000 samples/s. With a pitch of 3 ms a bin is one sample, and with one of 15 ms it is five."""

import math
from itertools import pairwise
from statistics import median_high

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.supervision.pulse_finder import PulseFinder
from daq.blocks import Samples


def finder(pitch_s=0.003, history_s=0.5, gate_um_m=50):
    return PulseFinder(1000, pitch_s, history_s, gate_um_m)


def signal(*pulses, length=400, level=0.0):
    """Each pulse is its first sample, its width and its height."""
    values = np.full(length, float(level))
    for first, width, height in pulses:
        values[first : first + width] += height
    return values


def found(values, start=0, into=None):
    into = into or finder()
    into.feed(Samples(start, values))
    return [round(1000 * time_s) for time_s in into.times_s]


@pytest.mark.parametrize(("level", "height"), [(0, 1000), (0, -1000), (-9000, 1000)])
def test_pulses_of_either_sign_from_any_zero(level, height):
    into, values = finder(), signal((20, 8, height), (120, 8, 0.7 * height), level=level)
    assert (found(values, 7000, into), into.peak_um_m) == ([7020, 7120], 1000)


@pytest.mark.parametrize(
    ("heights", "count"), [((50, 0), 0), ((51, 0), 1), ((1000, 200), 1), ((1000, 201), 2)]
)
def test_a_pulse_passes_the_gate_and_a_fifth_of_the_highest(heights, count):
    assert len(found(signal((20, 8, heights[0]), (120, 8, heights[1])))) == count


@pytest.mark.parametrize(("height", "count"), [(750, 0), (751, 1)])
def test_a_pulse_stands_out_of_the_noise(height, count):
    """The level is 0, and the median deviation 100."""
    values = np.resize([0.0, 100, -100, 100, -100], 400)
    values[21] = height
    assert len(found(values)) == count


def test_the_level_is_the_median():
    into = finder()
    found(np.array([0.0, 10, 30, 70, 150]), into=into)
    assert into.peak_um_m == 120


def test_which_pulse_heights_can_be_detected():
    into = finder()
    assert (into.can_detect(149), into.can_detect(150), into.can_detect(math.nan)) == (
        False,
        True,
        False,
    )
    found(np.resize([0.0, 100, -100, 100, -100], 400), into=into)
    assert (into.can_detect(2249), into.can_detect(2250)) == (False, True)
    assert [finder(pitch_s).can_detect(1e4) for pitch_s in (0.0014, 0.0015)] == [False, True]
    assert found(signal((20, 2, 1000)), into=finder(0.0015)) == [20]


@pytest.mark.parametrize(("pitch_s", "widest"), [(0.015, 2), (0.0179, 2), (0.021, 3)])
def test_a_spike_of_less_than_half_a_bin_is_no_pulse(pitch_s, widest):
    for height in (5000, -5000):
        assert found(signal((105, widest, height)), into=finder(pitch_s)) == []
        assert found(signal((105, widest + 1, height)), into=finder(pitch_s)) == [105]


@pytest.mark.parametrize(
    ("pulses", "times"),
    [
        ([(20, 20, 900), (69, 2, 900)], [20]),
        ([(20, 20, 900), (71, 2, 900)], [20, 71]),
        ([(20, 2, -400), (51, 20, 900)], [20]),
        ([(20, 2, -400), (53, 20, 900)], [20, 53]),
        ([(20, 20, 900), (42, 1, 900), (60, 1, 900)], [20]),
    ],
    ids=["ringing", "the next", "the neighbour's load", "another", "twice"],
)
def test_what_lies_within_one_and_a_half_widths_is_the_same_pulse(pulses, times):
    assert found(signal(*pulses)) == times


def test_a_pulse_at_exactly_that_distance_is_the_same_one():
    into = PulseFinder(1024, 0.003, 0.5, 50)  # so that the times have no rounding
    assert len(found(signal((20, 20, 900), (70, 2, 900)), into=into)) == 1


def test_a_pulse_counts_when_it_ends():
    into, values = finder(), signal((195, 10, 900))
    assert (into.is_high, into.times_s, math.isnan(into.peak_um_m)) == (False, [], True)
    assert (found(values[:200], 0, into), into.is_high) == ([], True)
    assert (found(values[200:], 200, into), into.is_high) == ([195], False)


@pytest.mark.parametrize(("quiet", "times"), [(490, []), (510, [1020])])
def test_the_highest_pulse_is_forgotten_after_the_history(quiet, times):
    into = finder(0.015)
    found(signal((980 - quiet, 20, 5000), length=1000), 0, into)
    assert found(signal((20, 20, 500), length=100), 1000, into) == times
    assert into.peak_um_m == 500


@pytest.mark.parametrize(
    "samples", [None, Samples(400, np.full(50, np.nan)), Samples(400, np.full(50, 7.0))]
)
def test_a_gap_or_a_held_value_has_no_peak(samples):
    into = finder()
    assert found(signal((20, 8, 1000)), into=into) == [20]
    into.feed(samples)
    assert (into.times_s, math.isnan(into.peak_um_m)) == ([], True)


def test_missing_samples_do_not_move_a_pulse():
    into, values = finder(0.015), signal((200, 20, 1000), length=403)
    values[50:150] = np.nan
    assert (found(values, into=into), into.peak_um_m) == ([200], 1000)
    assert found(signal((100, 20, 1000)), 1000, into) == [1100]


@given(st.lists(st.integers(0, 600), max_size=6))
def test_the_result_does_not_depend_on_the_block_size(cuts):
    values = signal(*((first, 15, 1000) for first in range(250, 800, 100)), length=800)
    edges, into, times = [0, *(200 + cut for cut in sorted(cuts)), 800], finder(0.015), []
    for first, end in pairwise(edges):
        times += found(values[first:end], first, into)
    assert times == list(range(250, 800, 100))


def test_the_level_between_the_pulses_and_the_width_of_the_last_one_outlast_a_gap():
    into = finder()
    assert np.isnan([into.level_um_m, into.width_s]).all()
    found(signal((20, 4, 900), (120, 8, 900), (130, 2, 900), level=70), into=into)
    assert (into.level_um_m, into.width_s) == pytest.approx((70, 0.008))
    found(np.full(50, np.nan), 400, into)
    assert (into.level_um_m, into.can_detect(150)) == (70, True)


def test_a_gap_ends_a_pulse_and_may_come_first():
    into = finder()
    assert (found(np.full(50, np.nan), 0, into), into.can_detect(150)) == ([], True)
    assert found(signal((20, 8, 900), (28, 372, np.nan)), 50, into) == [70]


def test_the_level_is_the_upper_median_of_any_samples():
    random = np.random.default_rng(0)
    for size in [*range(1, 13)] * 5:
        into, values = finder(), random.integers(-9, 9, size).tolist()
        found(np.array(values, float), into=into)
        level = median_high(values)
        peak = max(abs(value - level) for value in values) or math.nan
        assert (into.level_um_m, into.peak_um_m) == pytest.approx((level, peak), nan_ok=True)


def test_the_peak_is_that_of_the_new_block_alone():
    into = finder()
    found(signal((399, 1, 900)), into=into)
    found(signal((0, 1, 500)), 400, into)
    assert into.peak_um_m == 500


@pytest.mark.parametrize("values", [[7, 7, 7.5], [7, 8, 7], [np.nan, 7, 8]])
def test_any_change_within_a_block_gives_it_a_peak(values):
    into = finder()
    found(np.array(values, float), into=into)
    assert into.peak_um_m > 0


def test_a_high_pulse_hides_a_small_one_before_the_history_is_full():
    into = finder()
    found(signal((20, 8, 5000)), into=into)
    assert found(signal((20, 8, 500), length=100), 400, into) == []
