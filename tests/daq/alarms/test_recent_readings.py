"""The readings of the last second or so."""

import math

import pytest

from daq.alarms.recent_readings import RecentReadings


def after(readings, interval_s=1.0):
    recent = RecentReadings(interval_s)
    for now_s, value in readings.items():
        recent.add(now_s, value)
    return recent


def test_without_readings_nothing_is_known():
    assert math.isnan(after({}).median)
    assert math.isnan(after({1: math.nan}).median)
    assert after({1: 5}).earlier == pytest.approx([math.nan], nan_ok=True)


@pytest.mark.parametrize(("low", "median"), [(9, 400), (11, 100)])
def test_the_median_follows_a_change_after_half_a_second(low, median):
    readings = {n / 20: 400 if n < 60 else 100 for n in range(60 + low)}
    assert after(readings).median == median


@pytest.mark.parametrize(("later_s", "median"), [(0.9999, 15), (1, 20), (5, 20)])
def test_a_reading_is_forgotten_after_a_second(later_s, median):
    assert 1.1 - 1 > 0.1 > 1.2 - 1.1  # whichever way the times are rounded
    for first_s in (0.1, 0.2, 0.3, 1.1):
        assert after({first_s: 10, first_s + later_s: 20}).median == median


@pytest.mark.parametrize(("later_s", "median"), [(3.9, 15), (4, 20)])
def test_a_longer_interval_keeps_a_reading_longer(later_s, median):
    assert after({1: 10, 1 + later_s: 20}, interval_s=4).median == median


def test_all_old_readings_go_at_once_but_not_for_a_missing_one():
    assert after({1: 1, 1.1: 2, 1.2: 3, 9: 7}).median == 7
    assert after({1: 1, 1.1: 2, 1.2: 3, 9: math.nan}).median == 2


def test_the_earlier_readings_leave_out_only_the_newest():
    assert after({1: 3, 1.1: 2, 1.2: 5, 1.3: 9}).earlier == [3, 2, 5]
