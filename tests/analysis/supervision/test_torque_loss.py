"""The reference of a torque loss, and when the loss is a collapse."""

import math
from functools import cache
from types import SimpleNamespace

import pytest

from analysis.supervision.torque_loss import TorqueLoss, is_turning, min_monitored_torque_nm
from tests.helpers.support import make_bench, wired

NAN = math.nan


@cache
def bench_with(range_nm=2000, rate_hz=50, **limits):
    torque = {"torque": {"kind": "torque", "range_nm": range_nm, "sample_rate_hz": rate_hz}}
    channels = torque if range_nm else {"angle": {"kind": "angle"}}
    return make_bench(wired(channels, {}, limits=limits))


def readings_at(rpm, *, may_be_turning=False, **values):
    known = not math.isnan(rpm)
    return SimpleNamespace(
        speed_rpm=rpm, knows_speed=known, may_be_turning=may_be_turning, **values
    )


def step(torque_nm, *, begun=True, rpm=1500):
    return SimpleNamespace(
        begun=begun,
        step=SimpleNamespace(torque_nm=torque_nm),
        is_turning=lambda readings: readings.speed_rpm >= rpm / 10,
    )


class Harness:
    def __init__(self, **options):
        self.loss = TorqueLoss(bench_with(**options))
        self.name = "torque" if options.get("range_nm", True) else None

    def at(self, now_s, torque_nm, sequencer=None, *, rpm=1500, median_nm=None):
        """The fraction that is lost."""
        recent = SimpleNamespace(median=torque_nm if median_nm is None else median_nm)
        values = {"torque_nm": torque_nm, "torque_name": self.name, "recent_torque": recent}
        self.loss.read(readings_at(rpm, now_s=now_s, **values), sequencer)
        return self.loss.fraction if self.loss.fraction is None else round(self.loss.fraction, 6)


@pytest.mark.parametrize(
    ("rpm", "may_be", "sequencer", "turning"),
    [
        (10.1, False, None, True),
        (10, False, None, False),
        (0, True, None, True),
        (NAN, False, None, True),
        (NAN, False, step(400), True),
        (NAN, False, step(400, begun=False), False),
        (10.1, False, step(400, begun=False), True),
        (10, False, step(400, begun=False), False),
        (5, False, step(400, begun=False, rpm=50), True),
        (0, True, step(400, begun=False), True),
    ],
)
def test_when_the_shaft_is_taken_to_turn(rpm, may_be, sequencer, turning):
    assert is_turning(readings_at(rpm, may_be_turning=may_be), sequencer) is turning


def test_nothing_is_lost_before_the_first_block():
    loss = Harness().loss
    assert (loss.fraction, loss.falling, loss.collapsed) == (None, False, False)


def test_without_a_programme_the_reference_is_the_highest_torque():
    harness = Harness()
    torques = enumerate([100, 400, 300, 200])
    assert [harness.at(at, torque_nm) for at, torque_nm in torques] == [0, 0, 0.25, 0.5]


def test_a_spike_does_not_raise_the_highest_torque():
    harness = Harness()
    harness.at(1, 800, median_nm=400)
    assert harness.at(2, 400) == 0


def test_the_reference_is_the_torque_of_the_step_once_that_is_reached():
    harness = Harness()
    assert harness.at(1, 200, step(400, begun=False)) == 0
    assert harness.at(2, 150, step(400, begun=False)) == 0.25
    assert harness.at(3, 380, step(400)) == 0.05


@pytest.mark.parametrize("begun", [False, True])
def test_a_torque_above_that_of_the_step_may_be_released(begun):
    harness = Harness()
    harness.at(1, 800, step(400, begun=begun))
    assert harness.at(2, 400, step(400, begun=begun)) == 0


@pytest.mark.parametrize(("next_nm", "fraction"), [(600, 0.5), (250, 0.2)])
def test_between_two_steps_the_reference_is_the_lower_torque(next_nm, fraction):
    harness = Harness()
    harness.at(1, 500, step(400))
    assert harness.at(2, 200, step(next_nm, begun=False)) == fraction


def test_on_the_way_to_a_higher_step_the_reference_is_the_torque_reached():
    harness = Harness()
    harness.at(1, 400, step(400))
    harness.at(2, 500, step(600, begun=False))
    assert harness.at(3, 400, step(600, begun=False)) == 0.2


@pytest.mark.parametrize(
    ("rate_hz", "newest_nm", "median_nm", "fraction"),
    [(2.1, 100, 400, 0.75), (2, 100, 400, 0), (50, 400, 100, 0.75), (2, 400, 100, 0.75)],
)
def test_the_median_counts_and_so_does_the_newest_reading_of_a_sensor_faster_than_2_hz(
    rate_hz, newest_nm, median_nm, fraction
):
    harness = Harness(rate_hz=rate_hz)
    harness.at(1, 400, step(400))
    assert harness.at(2, newest_nm, step(400), median_nm=median_nm) == fraction


def test_a_median_that_is_still_on_its_way_to_the_step_is_no_loss():
    assert Harness().at(1, 400, step(400), median_nm=100) == 0


@pytest.mark.parametrize("follows", [False, True])
@pytest.mark.parametrize(("torque_nm", "fraction"), [(40, None), (40.5, 1)])
def test_only_a_torque_above_two_percent_of_the_range_is_monitored(follows, torque_nm, fraction):
    harness, sequencer = Harness(), step(torque_nm) if follows else None
    harness.at(1, torque_nm, sequencer)
    assert harness.at(2, 0, sequencer) == fraction


def test_without_a_sensor_nothing_is_monitored():
    assert Harness(range_nm=0).at(1, NAN, step(400)) is None
    assert min_monitored_torque_nm(bench_with(range_nm=0)) == 0


@pytest.mark.parametrize(("standing_s", "fraction"), [(0.5, 1), (0.51, None)])
def test_the_loop_may_be_unloaded_half_a_second_after_the_shaft_stands(standing_s, fraction):
    harness = Harness()
    harness.at(10, 400)
    assert harness.at(10 + standing_s, 0, rpm=0) == fraction


def test_a_loss_that_began_before_that_goes_on_at_a_standstill():
    harness = Harness()
    harness.at(10, 400)
    harness.at(10.25, 100, rpm=0)
    assert (harness.at(20, 100, rpm=0), harness.loss.collapsed) == (0.75, True)


@pytest.mark.parametrize("turned_before", [False, True])
def test_only_the_torque_since_the_shaft_began_to_turn_counts(turned_before):
    harness = Harness(range_nm=10)
    if turned_before:
        harness.at(1, 8)
    assert harness.at(2, 8, rpm=0) is None
    assert harness.at(3, 0.5) == 0


@pytest.mark.parametrize(
    ("limits", "torque_nm", "falling"),
    [
        ({}, 410, False),
        ({}, 409, True),
        ({"max_torque_loss": 0.125}, 448, False),
        ({"max_torque_loss": 0.125}, 447, True),
        ({"max_torque_loss": 0.5}, 409, True),
    ],
)
def test_the_load_is_falling_beyond_20_percent_or_a_smaller_limit(limits, torque_nm, falling):
    harness = Harness(**limits)
    harness.at(1, 512)
    harness.at(2, torque_nm)
    assert harness.loss.falling == falling


def test_it_has_collapsed_after_half_a_second_and_until_the_torque_is_back():
    harness, collapsed = Harness(), []
    for now_s, torque_nm in {1: 400, 2: 100, 2.49: 100, 2.5: 100, 2.6: 400}.items():
        harness.at(now_s, torque_nm)
        collapsed.append(harness.loss.collapsed)
    assert collapsed == [False, False, False, True, False]
