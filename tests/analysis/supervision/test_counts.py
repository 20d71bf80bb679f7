"""The specimen's cycle count through a collapse of the load, a recovery and a stop."""

import math
from dataclasses import astuple

import pytest

from analysis.supervision.counts import LoadCycleCount, LoadCycleCounter
from analysis.supervision.programme import ProgrammeProgress

NAN = math.nan


class Counted:
    """The shaft makes ten revolutions in a second, and the recording starts at 1 s."""

    def __init__(self, collapse=None):
        self.progress = ProgrammeProgress(
            revolutions=10, off_revolutions=3, estimated_revolutions=2
        )
        self.counter = LoadCycleCounter(self.progress, 1.0, collapse)

    def at(self, now_s, torque_nm=400, *, falling=False):
        self.progress.revolutions = 10 * now_s
        self.counter.update(now_s, torque_nm, falling=falling)
        return self.counter.count

    def rows(self):
        return self.counter.take_rows()[["kind", "revolutions"]].tolist()


def has(count, *figures):
    return astuple(count) == pytest.approx(figures, nan_ok=True)


def test_a_count_by_default_is_measured_and_within_the_tolerances():
    assert has(LoadCycleCount(5, 50), 5, 50, 0, 0, NAN, NAN, False)


def test_the_count_follows_the_progress():
    counted = Counted()
    assert has(counted.counter.count, 1, 10, 3, 2, NAN, NAN, False)
    assert has(counted.at(2), 2, 20, 3, 2, 400, NAN, False)
    assert (counted.counter.count.towards_run_out, counted.rows()) == (17, [])


def test_its_torque_is_the_last_one_of_a_turning_shaft_before_any_fall():
    counted = Counted()
    counted.at(2, 410)
    assert counted.at(3, NAN).torque_nm == 410
    assert counted.at(4, 100, falling=True).torque_nm == 410


def test_a_collapse_takes_the_count_back_to_before_the_fall_and_holds_it_there():
    counted = Counted()
    counted.at(2)
    assert counted.at(3, 300, falling=True).revolutions == 30
    counted.counter.collapse(100)
    counted.at(9)
    counted.counter.collapse(50)
    assert has(counted.counter.count, 2, 20, 3, 2, 400, 100, True)
    assert counted.rows() == [(b"collapse", 20)]


@pytest.mark.parametrize(("back_s", "revolutions"), [(4, 20), (4.0625, 40.625)])
def test_a_torque_that_swings_back_for_a_second_has_not_recovered(back_s, revolutions):
    counted = Counted()
    counted.at(2)
    counted.at(3, falling=True)
    counted.at(back_s)
    counted.at(5, falling=True)
    counted.counter.collapse(0)
    assert counted.counter.count.revolutions == revolutions


def test_after_a_recovery_all_revolutions_count_again():
    counted = Counted()
    counted.counter.recover(1)
    counted.counter.collapse(100)
    counted.at(5)
    counted.counter.recover(5)
    assert counted.at(6, falling=True).revolutions == 60
    counted.counter.collapse(100)
    assert counted.rows() == [(b"collapse", 10), (b"recovery", 50), (b"collapse", 50)]


def test_a_collapse_is_kept_across_a_resume():
    earlier = LoadCycleCount(0.5, 5, collapsed=True)
    counted = Counted(earlier)
    assert (counted.at(2), counted.rows()) == (earlier, [(b"collapse", 5)])


def test_a_row_is_handed_over_once_and_gives_the_count_back():
    counted = Counted()
    count = counted.at(2.1)
    counted.counter.stop()
    counted.counter.collapse(100.1)
    stop, collapse = rows = counted.counter.take_rows()
    assert (stop["kind"], counted.rows()) == (b"stop", [])
    assert has(LoadCycleCount.of_row(stop), *astuple(count))
    assert LoadCycleCount.of_row(collapse) == LoadCycleCount(2.1, 21, 3, 2, 400, 100.1, True)
    assert LoadCycleCount.of_row(collapse).collapsed is True
    assert rows.itemsize == 8 + 6 * 8 + 1  # a resumed run appends to the stored table
    assert " ".join(rows.dtype.names) == (
        "kind time_s revolutions off_revolutions reckoned_revolutions torque_nm collapsed_to_nm "
        "collapsed"
    )


@pytest.mark.parametrize(
    ("left_nm", "collapsed", "suddenly"),
    [(380, True, True), (381, True, False), (NAN, True, True), (0, False, False)],
)
def test_a_collapse_is_sudden_unless_over_95_percent_of_the_last_torque_is_left(
    left_nm, collapsed, suddenly
):
    count = LoadCycleCount(1, 10, torque_nm=400, collapsed_to_nm=left_nm, collapsed=collapsed)
    assert count.collapsed_suddenly == suddenly
