"""Times are in periods of 1/16 s, which is 960 rpm, unless a test says otherwise."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.supervision.pulse_timing import PulseTiming

PERIOD_S, SLOW_S = 1 / 16, 1 / 4
STEADY = [10, 11, 12, 13]


def after(pulses, now=None, period_s=PERIOD_S, gaps=()):
    timing, gaps_s = PulseTiming(), [(start * period_s, end * period_s) for start, end in gaps]
    timing.update([at * period_s for at in pulses], (now or pulses[-1]) * period_s, gaps_s)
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


def test_a_pulse_is_due_a_whole_number_of_periods_after_the_last_steady_one():
    timing, times = after([10.5, 11.5, 12.5, 13.5]), (14.2, 14.25, 14.5, 17.75, 17.8)
    assert [at for at in times if timing.is_due(at * PERIOD_S, PERIOD_S / 4)] == [
        14.25,
        14.5,
        17.75,
    ]
    assert after([10.25, 11.27, 12.23, 13.25]).is_due(14.25 * PERIOD_S, PERIOD_S / 100)
    assert after([10, 11, 12, 13.03]).is_due(14.04 * PERIOD_S, PERIOD_S / 100)
    assert after(STEADY[1:]).is_due(14 * PERIOD_S, PERIOD_S / 4) is False


@pytest.mark.parametrize(
    ("gap", "hidden"),
    [
        ((13.5, 14.5), 1),
        ((13.5, 16.895), 3),
        ((13.5, 16.905), 4),
        ((14.095, 16.5), 3),
        ((14.105, 16.5), 0),
    ],
)
def test_pulses_that_are_due_in_a_dropout_or_a_tenth_of_a_period_from_it_count(gap, hidden):
    assert after(STEADY, gap[1], SLOW_S, [gap]).revolutions == 4 + hidden


def test_a_dropout_between_two_pulses_hides_no_change_of_speed():
    timing = after([*STEADY, 14.3], gaps=[(13.2, 13.5)])
    assert (timing.revolutions, timing.speed_rpm) == (5, pytest.approx(960 / 1.1))


@pytest.mark.parametrize(
    ("period_s", "at", "revolutions"),
    [(SLOW_S, 17, 8), (SLOW_S, 18.3, 9), (SLOW_S, 21, 10), (PERIOD_S, 21, 12)],
)
def test_after_a_dropout_a_slow_shaft_may_have_missed_only_one_more_pulse(
    period_s, at, revolutions
):
    """The pulse at 17 is taken to lie in the dropout."""
    timing = after([*STEADY, at], None, period_s, [(13.5, 16.95)])
    assert (timing.revolutions, timing.speed_rpm) == (revolutions, pytest.approx(60 / period_s))


def test_the_speed_is_measured_again_from_the_first_pulse_after_a_dropout():
    timing = after([*STEADY, 17.2, 18.5], gaps=[(13.5, 16.95)])
    assert (timing.revolutions, timing.speed_rpm) == (9, pytest.approx(960 / 1.1))


def test_a_pulse_that_is_reported_after_the_dropout_that_hid_it_is_not_counted_again():
    timing = after(STEADY, 16.5, SLOW_S, [(13.5, 16.5)])
    timing.update([15 * SLOW_S, 17.3 * SLOW_S], 17.3 * SLOW_S)
    assert (timing.revolutions, timing.speed_rpm) == (8, pytest.approx(240))


def test_a_dropout_takes_back_nothing_that_was_counted_for_late_pulses():
    timing = after(STEADY, 20.5)
    timing.update([], 16.5 * PERIOD_S, [(13.5 * PERIOD_S, 16.5 * PERIOD_S)])
    assert timing.revolutions == 11


@pytest.mark.parametrize(
    ("first", "gaps", "hidden"),
    [
        ([10], [(10.5, 12.5)], 2),
        ([], [(10.095, 12.5)], 3),
        ([], [(10.105, 12.5)], 2),
        ([1], [], 0),
        ([1], [(1.5, 3.2)], 3),
        ([1], [(1.5, 2.5), (1.5, 3.2)], 3),
        ([1], [(1.5, 2.4), (5, 5.9)], 3),
        ([12.2, 12.4, 12.6], [(12.7, 12.8)], 0),
    ],
)
def test_dropouts_before_steady_pulses_add_at_most_their_length_and_a_revolution(
    first, gaps, hidden
):
    pulses = [*first, 13, 14, 15, 16, 17]
    assert after(pulses[:-1], gaps=gaps).revolutions == len(pulses) - 1 + hidden
    assert after(pulses, gaps=gaps).revolutions == len(pulses) + hidden
