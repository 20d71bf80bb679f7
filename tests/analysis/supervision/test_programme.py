"""The states of a step, what counts towards it, and how a programme ends."""

import math
from dataclasses import astuple
from types import SimpleNamespace

import pytest

from analysis.supervision.programme import ProgrammeProgress, StepSequencer
from bench_config.schema.programme import Programme

NAN = math.nan
ENDLESS = {"torque_nm": 400}


def timed(seconds, torque_nm=400, **more):
    return {"torque_nm": torque_nm, "duration_s": seconds} | more


def counted(revolutions, torque_nm=400, **more):
    return {"torque_nm": torque_nm, "revolutions": revolutions} | more


def programme_of(*steps, **settings):
    """At ten revolutions a second, within ±75 rpm."""
    usual = {"speed_rpm": 600, "speed_tolerance": 0.125, "steps": list(steps) or [ENDLESS]}
    return Programme.model_validate(usual | settings)


class Sequenced:
    """The sensor may be off by 4 N·m, so the tolerance at 400 N·m is ±24 N·m."""

    def __init__(self, *steps, progress=None, loads_itself=False, **settings):
        self.progress, self.now_s = progress or ProgrammeProgress(), 100.0
        programme = programme_of(*steps, **settings)
        self.sequencer = StepSequencer(programme, self.progress, 4.0, loads_itself=loads_itself)

    def run(self, seconds=1.0, nm=400, rpm=600, *, medians=None, **others):
        """One block; the state after it. The revolutions are not known if `rpm` is NaN."""
        self.now_s += seconds
        recent_nm, recent_rpm = (SimpleNamespace(median=each) for each in medians or (nm, rpm))
        usual = {"torque_name": "torque", "may_be_turning": False, "interval_s": 1.0}
        readings = SimpleNamespace(
            now_s=self.now_s,
            seconds=seconds,
            torque_nm=nm,
            speed_rpm=rpm,
            revolutions=seconds * rpm / 60,
            knows_speed=not math.isnan(rpm),
            recent_torque=recent_nm,
            recent_speed=recent_rpm,
            **usual | others,
        )
        self.sequencer.update(readings)
        return self.sequencer.state

    @property
    def place(self):
        """The step, its seconds and its revolutions."""
        return astuple(self.progress)[:3]

    @property
    def revolutions(self):
        """All, those outside the tolerances, and the estimated ones."""
        return astuple(self.progress)[3:]

    @property
    def end(self):
        end = self.sequencer.end
        return end and (end.reason, end.alarm)


def test_a_test_begins_by_waiting_for_its_first_step():
    sequenced = Sequenced()
    assert (sequenced.sequencer.state, sequenced.end) == ("waiting", None)
    assert sequenced.place == sequenced.revolutions == (0, 0, 0)
    assert sequenced.sequencer.instruction == "for step 1, lock in 400 N·m and run at 600 rpm"


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        ((376, 600), (375.9, 600)),
        ((424, 600), (424.1, 600)),
        ((400, 525), (400, 524.9)),
        ((400, 675), (400, 675.1)),
    ],
)
def test_a_step_runs_within_its_tolerances(within, beyond):
    sequenced = Sequenced()
    states = [sequenced.run(1, *load) for load in (beyond, within, within, beyond)]
    assert states == ["waiting", "running", "running", "out of tolerance"]


def test_a_step_waits_for_a_silent_torque_sensor_but_not_for_a_missing_one():
    assert Sequenced().run(nm=NAN) == "waiting"
    sequenced = Sequenced()
    assert [sequenced.run(1, NAN, NAN, torque_name=None) for _ in range(2)] == ["running"] * 2
    assert sequenced.place == (0, 2, 20)


def test_the_last_speed_of_a_silent_sensor_is_ignored():
    sequenced = Sequenced()
    sequenced.run()
    assert sequenced.run(rpm=NAN, medians=(400, 300)) == "running"


@pytest.mark.parametrize(
    ("nearly", "back"), [((378.3, 600), (378.5, 600)), ((400, 667.6), (400, 667.4))]
)
def test_it_must_come_back_within_90_percent_of_a_tolerance(nearly, back):
    sequenced = Sequenced()
    states = [sequenced.run(1, *load) for load in ((400, 600), (350, 600), nearly, back)]
    assert states == ["running", "out of tolerance", "out of tolerance", "running"]


def test_only_the_medians_take_it_out_of_tolerance():
    sequenced = Sequenced()
    sequenced.run()
    assert sequenced.run(1, 500, 900, medians=(400, 600)) == "running"


@pytest.mark.parametrize(("later_s", "state"), [(2.74, "running"), (2.75, "out of tolerance")])
def test_the_medians_have_a_little_over_half_their_interval_to_reach_the_step(later_s, state):
    sequenced = Sequenced()
    assert sequenced.run(medians=(0, 0), interval_s=5) == "running"
    assert sequenced.run(later_s, medians=(0, 0), interval_s=5) == state


@pytest.mark.parametrize(("rpm", "state"), [(60, "out of tolerance"), (59.9, "paused")])
def test_it_is_paused_below_a_tenth_of_its_speed(rpm, state):
    sequenced = Sequenced()
    sequenced.run()
    assert sequenced.run(rpm=rpm) == state


def test_a_pause_lasts_until_the_load_and_the_speed_are_back():
    sequenced = Sequenced(timed(9, running_in=True))
    loads = [(400, 600), (400, 0), (400, 300), (300, 600), (400, 600)]
    states = [sequenced.run(1, *load) for load in loads]
    assert states == ["running in", "paused", "paused", "paused", "running in"]
    assert (sequenced.place, sequenced.revolutions) == ((0, 2, 20), (35, 15, 0))


def test_every_revolution_counts_for_the_specimen_but_not_for_the_step_or_the_run_out():
    sequenced = Sequenced()
    for torque_nm in (100, 400, 350, 400, 400):
        sequenced.run(2, torque_nm, 630)
    assert (sequenced.place, sequenced.revolutions) == ((0, 6, 63), (105, 42, 0))
    assert sequenced.progress.towards_run_out == 63


@pytest.mark.parametrize(
    ("tolerance", "torque_nm", "ends"),
    [(0.05, 316, True), (0.05, 315.9, False), (0.5, 196, True), (0.5, 195.9, False)],
)
def test_no_step_ends_in_a_collapse_that_the_median_does_not_show_yet(tolerance, torque_nm, ends):
    sequenced = Sequenced(timed(2), torque_tolerance=tolerance)
    sequenced.run()
    assert sequenced.run(nm=torque_nm, medians=(400, 600)) != "out of tolerance"
    assert bool(sequenced.end) == ends


def test_without_a_speed_the_planned_one_is_assumed_once_the_step_has_begun():
    sequenced = Sequenced()
    for torque_nm in (100, 400, 400, 350):
        sequenced.run(2, torque_nm, NAN)
    assert sequenced.revolutions == (60, 20, 60)


def test_revolutions_after_the_pulses_have_vanished_are_estimated():
    sequenced = Sequenced()
    sequenced.run(rpm=630, may_be_turning=True)
    assert sequenced.revolutions == (10.5, 0, 10.5)


@pytest.mark.parametrize("first", [timed(2), counted(21)])
def test_a_step_ends_by_its_time_or_its_revolutions_and_the_next_is_waited_for(first):
    sequenced = Sequenced(first, timed(9, 600, speed_rpm=900), ENDLESS)
    assert sequenced.run(1.9375, rpm=630) == "running"
    assert sequenced.run(0.0625, rpm=630) == "waiting"
    assert (sequenced.place, sequenced.end) == ((1, 0, 0), None)
    assert sequenced.sequencer.instruction == "for step 2, lock in 600 N·m and run at 900 rpm"
    assert [sequenced.run(1, 600, rpm) for rpm in (600, 900)] == ["waiting", "running"]


@pytest.mark.parametrize("loads_itself", [False, True])
def test_rounding_does_not_make_a_step_longer(loads_itself):
    sequenced = Sequenced(timed(0.8), ENDLESS, loads_itself=loads_itself)
    assert 0.7 + 0.1 < 0.8
    sequenced.run(0.7)
    sequenced.run(0.1)
    assert sequenced.place == (1, 0, 0)


def test_the_programme_ends_with_its_last_step():
    sequenced = Sequenced(timed(1, 200), timed(1, 300), timed(1, 400))
    ends = []
    for torque_nm in (200, 300, 400):
        sequenced.run(nm=torque_nm)
        ends.append(sequenced.end)
    assert ends == [None, None, ("programme_end", False)]
    assert sequenced.sequencer.step.torque_nm == 400


@pytest.mark.parametrize("step", [ENDLESS, counted(20)])
def test_the_run_out_is_reached_by_the_revolutions_within_the_tolerances(step):
    sequenced = Sequenced(step, runout_revolutions=20)
    sequenced.run(9, nm=100)
    sequenced.run(1.9375)
    assert sequenced.end is None
    sequenced.run(0.0625)
    assert sequenced.end == ("run_out", False)


def test_a_bench_that_loads_itself_goes_through_the_steps_by_the_clock():
    plan = timed(2), counted(10), timed(1), timed(4, speed_rpm=1200)
    sequenced, places = Sequenced(*plan, loads_itself=True), []
    for seconds in (1.5, 0.75, 2, 9):
        sequenced.run(seconds, nm=0, rpm=0)
        places.append(sequenced.place)
    assert places == [(0, 1.5, 15), (1, 0.25, 2.5), (3, 0.25, 5), (3, 9.25, 185)]
    assert (sequenced.sequencer.behind, sequenced.end) == (False, None)


def test_it_turns_at_the_planned_speed_if_nothing_measures_that():
    sequenced = Sequenced(loads_itself=True)
    sequenced.run(2, nm=0, rpm=NAN)
    assert sequenced.revolutions == (20, 20, 20)


@pytest.mark.parametrize("earlier", [[], [timed(5)]])
def test_its_ramp_to_each_step_counts_for_half_a_second_and_four_revolutions(earlier):
    sequenced = Sequenced(*earlier, timed(9, 600, speed_rpm=480), loads_itself=True)
    if earlier:
        sequenced.run(5)
    for seconds, off in ((0.5, 0), (0.5, 0), (1 / 128, 1 / 16)):
        sequenced.run(seconds, nm=0, rpm=480)
        assert sequenced.progress.off_revolutions == off


def test_the_ramp_is_over_once_the_step_is_reached_and_an_operator_has_none():
    sequenced = Sequenced(loads_itself=True)
    sequenced.run(0.25)
    assert not (sequenced.sequencer.ramping)
    assert not (Sequenced().sequencer.ramping)


def test_the_clock_ends_a_bench_that_loads_itself_and_is_on_time():
    sequenced = Sequenced(runout_revolutions=20, loads_itself=True)
    sequenced.run(3)
    assert (sequenced.sequencer.behind, sequenced.end) == (False, None)


@pytest.mark.parametrize("resumed", [False, True])
def test_a_bench_that_is_behind_continues_to_its_run_out(resumed):
    progress = ProgrammeProgress(revolutions=5, off_revolutions=5) if resumed else None
    sequenced = Sequenced(progress=progress, runout_revolutions=20, loads_itself=True)
    if not resumed:
        sequenced.run(rpm=0)
    assert (sequenced.sequencer.behind, sequenced.end) == (True, None)
    sequenced.run(2)
    assert sequenced.end == ("run_out", False)


@pytest.mark.parametrize("loads_itself", [False, True])
def test_only_a_bench_that_loads_itself_is_stopped_after_losing_its_planned_time(loads_itself):
    sequenced = Sequenced(runout_revolutions=20, loads_itself=loads_itself)
    sequenced.run(2, nm=0)
    assert sequenced.end is None
    sequenced.run(0.125, nm=0)
    assert sequenced.end == (("load_not_held", True) if loads_itself else None)


PLAN = timed(10), counted(100, speed_rpm=1200), timed(20, speed_rpm=300)  # 100 revolutions each


@pytest.mark.parametrize(
    ("progress", "elapsed_s"),
    [
        (ProgrammeProgress(0, 4, 45), 4),
        (ProgrammeProgress(1, 3, 40), 12),
        (ProgrammeProgress(1, 9, 110), 15),
        (ProgrammeProgress(2, 1, 6), 16),
        (ProgrammeProgress(3), 35),
    ],
)
def test_the_time_that_is_done_and_that_is_left_are_those_at_the_planned_speeds(
    progress, elapsed_s
):
    assert progress.elapsed_s(programme_of(*PLAN)) == elapsed_s
    assert Sequenced(*PLAN, progress=progress).sequencer.left_s == 35 - elapsed_s


@pytest.mark.parametrize(("run_out", "left_s"), [(30, 0), (90, 5), (160, 9), (1200, 211)])
def test_the_run_out_cuts_the_time_that_is_left(run_out, left_s):
    progress = ProgrammeProgress(0, 4, 40, revolutions=70, off_revolutions=30)
    plan = *PLAN[:2], ENDLESS | {"speed_rpm": 300}
    assert (
        Sequenced(*plan, progress=progress, runout_revolutions=run_out).sequencer.left_s == left_s
    )
