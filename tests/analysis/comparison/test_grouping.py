"""Steps, omitted engagements and drift, from made-up engagements."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.comparison import gauges
from analysis.comparison.drift import drift
from analysis.comparison.grouping import group_into_steps
from analysis.features.engagement_kernel import SHAPE_PITCHES
from analysis.features.engagements import Engagements, Pulses
from analysis.features.load_steps import PulseSums
from calc_core.fe.meshing_tooth import gauge_models
from tests.helpers.support import make_bench

PULSE = np.maximum(1 - (SHAPE_PITCHES / 0.85) ** 4, 0)


def sums_of(torques, speeds=1500.0, gains=1.0, signs=1, steady=True, per_frame=25):
    """Engagements at 25 Hz whose peak is four times the torque, merged frame by frame."""
    torques, speeds, gains, signs, steady = np.broadcast_arrays(
        torques, speeds, gains, signs, steady
    )
    times, peaks, total = np.arange(len(torques)) / 25, 4.0 * torques * gains, PulseSums()
    for first in range(0, len(torques), per_frame):
        columns = signs, times, peaks, torques, speeds, steady, signs < 0
        found = Engagements(*(column[first : first + per_frame].copy() for column in columns))
        total.merge(PulseSums(Pulses(found, 0.0, 1.0, np.outer(found.peaks_um_m, PULSE))))
    return total


def sizes(sums):
    return [step.engagements for step in group_into_steps([(sums, 1)])]


def drift_of(sums):
    (step,) = group_into_steps([(sums, 1)])
    return drift(sums.step(step.classes, 1), 0.0)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(50, 900), st.floats(0, 0.05), st.floats(0.3, 8), st.floats(0, 0.02))
def test_ripple_and_wander_do_not_split_a_step(torque, ripple, ripple_hz, wander):
    times = np.arange(200) / 25
    torques = torque * (1 + ripple * np.sin(2 * np.pi * ripple_hz * times))
    assert sizes(sums_of(torques, 1500 * (1 + wander * np.sin(1.7 * times)))) == [200]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(50, 900), st.integers(1, 4))
def test_steps_five_percent_apart_stay_apart(torque, repeats):
    levels = np.repeat(np.tile([1, 1.05, 1.1025], repeats), 50)
    torques = torque * levels * np.random.default_rng(1).normal(1, 0.002, len(levels))
    assert sizes(sums_of(torques)) == [50 * repeats] * 3


def test_both_signs_in_one_frame_are_separate_steps():
    steps = group_into_steps([(sums_of(500.0, signs=np.repeat([-1, 1], [15, 10])), -1)])
    assert [(step.reversed_torque, step.engagements) for step in steps] == [(False, 15), (True, 10)]


def test_every_engagement_is_compared_or_counted(monkeypatch):
    monkeypatch.setattr(gauges, "MAX_STEPS", 1)
    torques = np.repeat([500.0, 500, 700, 300], [30, 7, 20, 3])
    sums = sums_of(torques, steady=np.repeat([True, False, True], [30, 7, 23]))
    bench = make_bench()
    pulses = gauges.ComparedGauge(gauge_models(bench)["root_1"], sums, 5e4, 1060, 1, False, False)
    result = gauges.compare(bench, {"root_1": pulses}, [])
    assert [step.engagements for step in result.steps["root_1"]] == [30]
    assert result.left_out["root_1"].to_dict() == {
        "unsteady_or_disturbed": 7,
        "in_small_steps": 3,
        "beyond_max_steps": 20,
        "outside_snapshots": 1000,
    }


@pytest.mark.parametrize("count", [75, 3000])
@pytest.mark.parametrize("change", [-0.2, 0.07])
def test_a_drift_is_recovered_whatever_the_frames(change, count):
    gains = np.linspace(1, 1 + change, count) * np.random.default_rng(2).normal(1, 0.005, count)
    found = drift_of(sums_of(500.0, gains=gains))
    assert found.change == pytest.approx(change, abs=0.01)
    assert drift_of(sums_of(500.0, gains=gains, per_frame=61)) == found


def test_a_short_warm_up_of_a_long_step_is_a_drift():
    gains = 1.1 - 0.1 * np.exp(-np.arange(4000) / 150)
    assert drift_of(sums_of(500.0, gains=gains)).change == pytest.approx(0.1, abs=0.015)


def test_scatter_an_overload_and_a_slow_loss_of_torque_are_no_drift():
    for seed in range(20):
        gains = np.random.default_rng(seed).normal(1, 0.03, 75)
        gains[-2] = 2
        assert drift_of(sums_of(np.linspace(500, 475, 75), gains=gains)) is None
