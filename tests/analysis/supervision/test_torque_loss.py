"""From what a loss of torque counts, and when it is a collapse."""

import math
from functools import cache
from types import SimpleNamespace

import pytest

from analysis.supervision.torque_loss import TorqueLoss, is_turning, least_watched_torque_nm
from tests.helpers.support import make_bench, wired

NAN = math.nan


@cache
def bench_with(range_nm=2000, rate_hz=50, **limits):
    torque = {"torque": {"kind": "torque", "range_nm": range_nm, "sample_rate_hz": rate_hz}}
    channels = torque if range_nm else {"angle": {"kind": "angle"}}
    return make_bench(wired(channels, {}, limits=limits))


def meters_at(rpm, *, may_be_turning=False, **readings):
    known = not math.isnan(rpm)
    return SimpleNamespace(
        speed_rpm=rpm, knows_speed=known, may_be_turning=may_be_turning, **readings
    )


def step(torque_nm, *, begun=True, rpm=1500):
    return SimpleNamespace(
        begun=begun,
        step=SimpleNamespace(torque_nm=torque_nm),
        is_turning=lambda meters: meters.speed_rpm >= rpm / 10,
    )


class Watched:
    def __init__(self, **options):
        self.loss = TorqueLoss(bench_with(**options))
        self.name = "torque" if options.get("range_nm", True) else None

    def at(self, now_s, torque_nm, follower=None, *, rpm=1500, median_nm=None):
        """The share that is lost."""
        recent = SimpleNamespace(median=torque_nm if median_nm is None else median_nm)
        readings = {"torque_nm": torque_nm, "torque_name": self.name, "recent_torque": recent}
        self.loss.read(meters_at(rpm, now_s=now_s, **readings), follower)
        return self.loss.share if self.loss.share is None else round(self.loss.share, 6)


@pytest.mark.parametrize(
    ("rpm", "may_be", "follower", "turning"),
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
def test_when_the_shaft_is_taken_to_turn(rpm, may_be, follower, turning):
    assert is_turning(meters_at(rpm, may_be_turning=may_be), follower) is turning


def test_nothing_is_lost_before_the_first_block():
    loss = Watched().loss
    assert (loss.share, loss.falling, loss.collapsed) == (None, False, False)


def test_without_a_programme_it_counts_from_the_highest_torque():
    watched = Watched()
    torques = enumerate([100, 400, 300, 200])
    assert [watched.at(at, torque_nm) for at, torque_nm in torques] == [0, 0, 0.25, 0.5]


def test_a_spike_does_not_raise_the_highest_torque():
    watched = Watched()
    watched.at(1, 800, median_nm=400)
    assert watched.at(2, 400) == 0


def test_it_counts_from_the_steps_torque_once_that_is_reached():
    watched = Watched()
    assert watched.at(1, 200, step(400, begun=False)) == 0
    assert watched.at(2, 150, step(400, begun=False)) == 0.25
    assert watched.at(3, 380, step(400)) == 0.05


@pytest.mark.parametrize("begun", [False, True])
def test_a_torque_above_the_steps_may_be_let_off(begun):
    watched = Watched()
    watched.at(1, 800, step(400, begun=begun))
    assert watched.at(2, 400, step(400, begun=begun)) == 0


@pytest.mark.parametrize(("next_nm", "share"), [(600, 0.5), (250, 0.2)])
def test_between_two_steps_it_counts_from_the_lower_torque(next_nm, share):
    watched = Watched()
    watched.at(1, 500, step(400))
    assert watched.at(2, 200, step(next_nm, begun=False)) == share


def test_on_the_way_to_a_higher_step_it_counts_from_what_was_reached():
    watched = Watched()
    watched.at(1, 400, step(400))
    watched.at(2, 500, step(600, begun=False))
    assert watched.at(3, 400, step(600, begun=False)) == 0.2


@pytest.mark.parametrize(
    ("rate_hz", "newest_nm", "median_nm", "share"),
    [(2.1, 100, 400, 0.75), (2, 100, 400, 0), (50, 400, 100, 0.75), (2, 400, 100, 0.75)],
)
def test_the_median_counts_and_so_does_the_newest_reading_of_a_sensor_faster_than_2_hz(
    rate_hz, newest_nm, median_nm, share
):
    watched = Watched(rate_hz=rate_hz)
    watched.at(1, 400, step(400))
    assert watched.at(2, newest_nm, step(400), median_nm=median_nm) == share


def test_a_median_that_is_still_on_its_way_to_the_step_is_no_loss():
    assert Watched().at(1, 400, step(400), median_nm=100) == 0


@pytest.mark.parametrize("follows", [False, True])
@pytest.mark.parametrize(("torque_nm", "share"), [(40, None), (40.5, 1)])
def test_only_a_torque_above_two_percent_of_the_range_is_watched(follows, torque_nm, share):
    watched, follower = Watched(), step(torque_nm) if follows else None
    watched.at(1, torque_nm, follower)
    assert watched.at(2, 0, follower) == share


def test_without_a_sensor_nothing_is_watched():
    assert Watched(range_nm=0).at(1, NAN, step(400)) is None
    assert least_watched_torque_nm(bench_with(range_nm=0)) == 0


@pytest.mark.parametrize(("standing_s", "share"), [(0.5, 1), (0.51, None)])
def test_the_loop_may_be_unloaded_half_a_second_after_the_shaft_stands(standing_s, share):
    watched = Watched()
    watched.at(10, 400)
    assert watched.at(10 + standing_s, 0, rpm=0) == share


def test_a_loss_that_began_before_that_goes_on_at_a_standstill():
    watched = Watched()
    watched.at(10, 400)
    watched.at(10.25, 100, rpm=0)
    assert (watched.at(20, 100, rpm=0), watched.loss.collapsed) == (0.75, True)


@pytest.mark.parametrize("turned_before", [False, True])
def test_only_the_torque_since_the_shaft_began_to_turn_counts(turned_before):
    watched = Watched(range_nm=10)
    if turned_before:
        watched.at(1, 8)
    assert watched.at(2, 8, rpm=0) is None
    assert watched.at(3, 0.5) == 0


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
    watched = Watched(**limits)
    watched.at(1, 512)
    watched.at(2, torque_nm)
    assert watched.loss.falling == falling


def test_it_has_collapsed_after_half_a_second_and_until_the_torque_is_back():
    watched, collapsed = Watched(), []
    for now_s, torque_nm in {1: 400, 2: 100, 2.49: 100, 2.5: 100, 2.6: 400}.items():
        watched.at(now_s, torque_nm)
        collapsed.append(watched.loss.collapsed)
    assert collapsed == [False, False, False, True, False]
