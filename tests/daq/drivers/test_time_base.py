from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.drivers.timebase import ChannelDecimator, ClockLink, Resampler


@pytest.mark.parametrize("ppm", [100, -100])
def test_clock_drift_is_tracked_for_four_days(ppm):
    """Samples arrive at least 1 ms late, often much later, and not at all for 15 s each hour."""
    random, link = np.random.default_rng(1), ClockLink()
    run_s = np.arange(0, 4 * 86400, 0.5)
    run_s = run_s[run_s % 3600 < 3585]
    host_s = 1e6 + run_s * (1 + ppm * 1e-6)
    late_s = (
        0.001 + random.exponential(0.003, len(run_s)) + 0.3 * (random.random(len(run_s)) < 0.02)
    )
    errors = []
    for run, host, late in zip(run_s.tolist(), host_s.tolist(), late_s.tolist(), strict=True):
        link.observe(host + late, run)
        errors.append(link.run_time_s(host) - run)
    assert abs(run_s[-1] - (host_s[-1] - 1e6)) > 34  # the total drift between the clocks
    assert np.abs(errors[2:]).max() < 0.02


def resampled(times, values, cuts=(), average=False):
    resampler, blocks = Resampler(10, average=average), []
    for a, b in pairwise([0, *cuts, len(times)]):
        blocks.append(resampler.take(times[a:b], values[a:b], times[b - 1] if b else -1))
    assert all(first.end == second.start for first, second in pairwise(blocks))
    return np.concatenate([block.values for block in blocks])


@given(st.lists(st.integers(0, 60), max_size=8).map(sorted))
def test_uneven_readings_are_resampled_to_even_times(cuts):
    times = np.cumsum(np.random.default_rng(1).uniform(0.02, 0.2, 60)) - 0.3
    values = resampled(times.tolist(), (3 * times + 1).tolist(), cuts)
    assert values == pytest.approx(3 * np.arange(np.ceil(times[-1] * 10)) / 10 + 1)


@given(st.lists(st.integers(0, 3000), max_size=8).map(sorted), st.floats(0, 6))
def test_a_fast_streams_ripple_does_not_alias(cuts, phase):
    times = np.arange(3000) / 1000 - 0.2003
    stream = 400 + 3 * times + 40 * np.sin(2 * np.pi * 50 * times + phase)
    values = resampled(times.tolist(), stream.tolist(), cuts, average=True)
    assert values == pytest.approx(400 + 3 * np.arange(28) / 10)


def test_an_average_does_not_reach_into_a_pause():
    values = resampled([-0.05, 0.22, 1.08, 1.3], [1.0, 1.0, 9.0, 9.0], average=True)
    assert values == pytest.approx([1] * 3 + [np.nan] * 8 + [9] * 2, nan_ok=True)


def test_a_pause_is_a_gap_and_time_goes_on_during_it():
    values = resampled([-0.05, 0.25, 1.05, 1.25], [1.0] * 4)
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(3, 11))
    silent = Resampler(10).take([], [], 2.0)
    assert (len(silent.values), np.isnan(silent.values).all()) == (13, True)


@given(
    st.integers(0, 45),
    st.integers(1, 7),
    st.integers(-60, 60),
    st.lists(st.integers(0, 200), max_size=5).map(sorted),
)
def test_the_decimator_puts_each_sample_at_its_true_time(delay, decimation, origin, cuts):
    decimator = ChannelDecimator(delay, decimation)
    decimator.restart(origin, "")
    true_times = np.arange(200.0) + origin - delay
    blocks = [decimator.take(true_times[a:b]) for a, b in pairwise([0, *cuts, 200])]
    for block in blocks:
        assert block.values == pytest.approx(
            np.arange(block.start, block.end) * decimation + (decimation - 1) / 2
        )
    assert all(first.end == second.start for first, second in pairwise(blocks))
    assert blocks[-1].end == (origin - delay + 200) // decimation
