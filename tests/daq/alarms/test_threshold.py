"""One threshold: when it trips, and when it is released."""

import math

import pytest

from daq.alarms.threshold import Flag, Threshold


def changes(limit, readings):
    """The time of each change, and whether the limit is tripped after it."""
    return [(at, limit.tripped) for at, value in readings.items() if limit.check(at, value)]


@pytest.mark.parametrize(
    ("lower", "value", "trips"),
    [(False, 100, False), (False, 100.01, True), (True, 100, False), (True, 99.99, True)],
)
def test_only_a_value_beyond_the_level_trips_it(lower, value, trips):
    assert changes(Threshold(100, lower, 0.1, 0), {5: value}) == [(5, True)] * trips


@pytest.mark.parametrize(("later_s", "trips"), [(0.299999, False), (0.3, True), (9, True)])
def test_it_trips_at_the_end_of_its_delay(later_s, trips):
    assert 2.3 - 2 < 0.3  # rounding must not cost a block
    readings = {1: 50, 2: 101, 2.1: 101, 2 + later_s: 101}
    assert changes(Threshold(100, False, 0, 0.3), readings) == [(2 + later_s, True)] * trips


@pytest.mark.parametrize(
    ("lower", "beyond", "back", "tripped_s"),
    [(False, 201, 150.1, 3), (False, 201, 150, 5), (True, 199, 249.9, 3), (True, 199, 250, 5)],
)
def test_the_delay_begins_anew_only_after_a_return_by_the_hysteresis(
    lower, beyond, back, tripped_s
):
    readings = {1: beyond, 2: back, 3: beyond, 4: beyond, 5: beyond}
    assert changes(Threshold(200, lower, 0.25, 2), readings) == [(tripped_s, True)]


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize(("between", "tripped_s"), [(math.nan, 3), (None, 5)])
def test_nan_is_ignored_and_none_disarms_the_threshold(lower, between, tripped_s):
    beyond = 50 if lower else 150
    readings = {1: beyond, 2: between, 3: beyond, 4: beyond, 5: beyond}
    assert changes(Threshold(100, lower, 0, 2), readings) == [(tripped_s, True)]


def test_it_is_released_ten_seconds_after_the_last_value_beyond_it():
    readings = {1: 101, 2: 0, 5: 101, 6: 0, 14.99: 0, 15: 0, 16: 0, 17: 101}
    assert changes(Threshold(100, False, 0, 0), readings) == [(1, True), (15, False), (17, True)]


def test_it_stays_tripped_through_a_new_delay_and_through_missing_values():
    readings = {1: 101, 3: 101, 4: 0, 5: 101, 6: 0, 20: math.nan, 21: None}
    assert changes(Threshold(100, False, 0, 2), readings) == [(3, True), (21, False)]


def test_a_flag_trips_at_once_and_is_released_ten_seconds_after_its_cause():
    readings = {1: False, 2: True, 3: False, 11.99: False, 12: False}
    assert changes(Flag(), readings) == [(2, True), (12, False)]


def test_the_delay_of_a_flag_begins_anew_after_any_break():
    readings = {1: True, 2: False, 3: True, 4.99: True, 5: True}
    assert changes(Flag(2), readings) == [(5, True)]
