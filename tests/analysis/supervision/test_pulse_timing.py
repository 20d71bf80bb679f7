"""Times are in periods of 1/16 s, which is 960 rpm, unless a test says otherwise."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.supervision.pulse_timing import PulseTiming

PERIOD_S = 1 / 16
STEADY = [10, 11, 12, 13]


def after(pulses, now=None, period_s=PERIOD_S):
    timing = PulseTiming()
    timing.update([at * period_s for at in pulses], (now or pulses[-1]) * period_s)
    return timing


@pytest.mark.parametrize("pulses", [[], [3]])
def test_a_speed_needs_two_pulses(pulses):
    timing = after(pulses, 3.5)
    assert (timing.speed_rpm, timing.is_late, timing.revolutions) == (0, True, len(pulses))


@pytest.mark.parametrize(
    ("pulses", "periods"), [([5, 7], 2), ([1, 4, 6], 2.5), ([1, 9, 12, 14, 15], 2)]
)
def test_the_speed_is_that_of_the_last_three_periods(pulses, periods):
    timing = after(pulses)
    assert (timing.speed_rpm, timing.revolutions) == (pytest.approx(960 / periods), len(pulses))


@pytest.mark.parametrize(
    ("pulses", "steady"),
    [
        (STEADY[1:], False),
        (STEADY, True),
        ([10, 10.976, 11.952, 13], True),
        ([10, 10.974, 11.948, 13], False),
        ([10, 11.024, 12.048, 13], True),
        ([10, 11.026, 12.052, 13], False),
    ],
)
def test_it_is_steady_if_the_last_period_is_within_5_per_cent_of_the_mean(pulses, steady):
    assert after(pulses).is_steady == steady


@pytest.mark.parametrize(("now", "late", "rpm"), [(13.5, False, 960), (13.6, True, 960 / 2.6)])
def test_the_speed_falls_once_a_pulse_is_late(now, late, rpm):
    timing = after([10, 11], now)
    assert (timing.is_late, timing.speed_rpm) == (late, pytest.approx(rpm))
    assert timing.revolutions == 2


@pytest.mark.parametrize(("now", "revolutions"), [(15.5, 4), (15.9, 6), (113.2, 104)])
def test_a_fast_and_steady_shaft_is_assumed_to_keep_turning(now, revolutions):
    timing = after(STEADY, now)
    assert (timing.revolutions, timing.speed_rpm) == (revolutions, 960)


@pytest.mark.parametrize(("rpm", "revolutions"), [(610, 14), (590, 4)])
def test_a_slow_shaft_may_have_stopped(rpm, revolutions):
    assert after(STEADY, 23.5, 60 / rpm).revolutions == revolutions


@pytest.mark.parametrize(
    ("later", "revolutions"),
    [
        ([15], 6),
        ([15.6], 7),
        ([17, 19], 10),
        ([16, 17, 20], 11),
        ([13.79, 14], 5),
        ([13.3, 13.6, 14, 15, 15.5, 16], 7),
        ([14.3], 5),
    ],
)
def test_missed_pulses_are_counted_and_early_ones_are_not(later, revolutions):
    assert after(STEADY + later).revolutions == revolutions


def test_the_speed_holds_across_missed_and_early_pulses():
    for later in ([15], [17], [17, 18], [13.5, 14], [17, 18, 19]):
        timing = after(STEADY + later)
        assert (timing.speed_rpm, timing.is_steady) == (pytest.approx(960), True)


def test_a_pulse_that_is_only_a_little_early_counts():
    assert (after([*STEADY, 13.81]).revolutions, after([*STEADY, 13.79]).revolutions) == (5, 4)


@pytest.mark.parametrize(("period", "miscounted"), [(2, 1), (0.5, -1), (0.25, -3)])
def test_a_sudden_change_of_speed_is_accepted_the_second_time(period, miscounted):
    timing = after(STEADY + [13 + period * n for n in range(1, 21)])
    assert timing.speed_rpm == pytest.approx(960 / period)
    assert timing.revolutions == 24 + miscounted


def test_what_was_counted_for_late_pulses_is_not_counted_again_or_taken_back():
    timing = after([*STEADY, 17], 20.5)
    assert timing.revolutions == 11
    timing.update([21 * PERIOD_S], 21 * PERIOD_S)
    assert timing.revolutions == 11
    timing = after(STEADY, 20.5)
    timing.update([21 * PERIOD_S], 21 * PERIOD_S)
    assert timing.revolutions == 12


@given(st.floats(5, 100), st.floats(-0.4, 3), st.integers(1, 9))
def test_a_shaft_that_changes_its_speed_is_counted_exactly(per_s, change, in_a_block):
    """The speed goes evenly to 1 + change times its first value, in 60 revolutions."""
    timing, times = PulseTiming(), [0.0]
    for turn in range(59):
        times.append(times[-1] + 1 / (per_s * (1 + change * turn / 60)))
    for first in range(0, 60, in_a_block):
        block = times[first : first + in_a_block]
        timing.update(block, block[-1])
    assert timing.revolutions == 60
