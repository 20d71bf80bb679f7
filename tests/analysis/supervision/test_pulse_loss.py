"""Blocks of 1/8 s with one revolution each. A sound gauge shows 4 µm/m for one N·m."""

import math
from types import SimpleNamespace

import pytest

from analysis.supervision.pulse_loss import PulseLoss
from tests.helpers.support import make_bench

NAN = math.nan
TOOTH_1, TOOTH_16 = ["root_1", "root_2", "root_3"], "root_4"
BENCH, NO_SENSOR = make_bench(), make_bench({"channels.torque": None})
OFF = make_bench({"protection.pulse_loss": False})


class Rig:
    """`heights` are shares of a sound gauge's pulse at the present torque; None is no pulse."""

    def __init__(
        self, gauges=(*TOOTH_1, TOOTH_16), bench=BENCH, turns=1.0, learn=12, follower=True
    ):
        self.finders = {name: SimpleNamespace(shows=lambda peak: peak >= 150) for name in gauges}
        found = {n: SimpleNamespace(finder=f, turns=turns) for n, f in self.finders.items()}
        self.loss, self.failed = PulseLoss(bench, found), set()
        sensor = bench.channel_of(type(BENCH.channels["torque"]))
        self.meters = SimpleNamespace(now_s=0.0, seconds=0.125, turns=1.0, speed_rpm=480.0)
        vars(self.meters).update(torque_name=sensor, torque_varies=bool(sensor), window_s=1.0)
        vars(self.meters).update(may_be_turning=False, knows_speed=True)
        self.step = SimpleNamespace(torque_nm=400.0)
        self.follower = SimpleNamespace(step=self.step, progress=SimpleNamespace(step=0))
        vars(self.follower).update(running=True, begun=True, is_turning=lambda _: False)
        self.follower = self.follower if follower else None
        self.run(learn)

    def run(self, blocks=1, torque=400.0, shaking=10.0, clipped=(), high=False, all=1.0, **heights):
        """Each alarm as its block from 1, its level and its key."""
        meters, alarms = self.meters, []
        meters.torque_nm, meters.vibration_m_s2 = torque if meters.torque_name else NAN, shaking
        meters.recent_torque = SimpleNamespace(earlier=[meters.torque_nm, 2 * meters.torque_nm])
        meters.recent_vibration = SimpleNamespace(earlier=[shaking / 2, shaking])
        self.failed.update(clipped)
        for block in range(1, blocks + 1):
            meters.now_s += meters.seconds
            for name, finder in self.finders.items():
                height = heights.get(name, all)
                finder.peak_um_m, finder.is_high = 4 * torque * (height or 0.0), high
                finder.times_s = [meters.now_s] if height and not high else []
            new = clipped if block == 1 else ()
            for alarm in self.loss.check(meters, self.follower, self.failed, new):
                alarms.append((block, alarm.level, alarm.key))
                self.message = alarm.message
        return alarms

    def next_step(self, torque_nm):
        self.follower.progress.step += 1
        self.step.torque_nm = torque_nm


def both(height):
    return {"root_1": height, "root_2": height}


def test_ten_pulses_are_learnt_first():
    assert Rig(learn=0).loss.watched == []
    rig = Rig(learn=10)
    assert (rig.loss.watched, rig.loss.falling, rig.loss.load_lost) == ([], False, False)
    rig.run()
    assert rig.loss.watched == [*TOOTH_1, TOOTH_16]
    assert Rig(learn=9).run(30, **both(None)) == []


@pytest.mark.parametrize(("height", "alarms"), [(0.49, [(4, "stop", "tooth")]), (0.5, [])])
@pytest.mark.parametrize("follower", [True, False])
def test_two_gauges_of_a_tooth_below_half_for_three_turns(height, alarms, follower):
    """The other tooth must show its load once more."""
    rig = Rig(follower=follower)
    assert rig.run(4, **both(height)) == alarms
    assert not rig.loss.load_lost


def test_the_message_and_the_switch():
    rig = Rig(bench=OFF)
    assert rig.run(30, torque=360, shaking=25, root_4=None) == [(4, "warning", "tooth")]
    assert rig.message == (
        "tooth 16 of the pinion has broken: the pulses of root_4 collapsed, and the torque fell "
        "from 400 to 360 N·m, and the vibration rose by a factor of 2.5"
    )
    assert rig.loss.watched == TOOTH_1


@pytest.mark.parametrize(
    ("sign", "stops"),
    [
        ({"torque": 379.9}, True),
        ({"torque": 380}, False),
        ({"shaking": 20.1}, True),
        ({"shaking": 20}, False),
    ],
)
def test_the_second_sign_of_one_gauge(sign, stops):
    assert Rig().run(4, root_4=None, **sign) == [(4, "stop", "tooth")] * stops


def test_a_vibration_from_nothing_is_no_sign():
    rig = Rig()
    rig.run(shaking=0.0)
    assert rig.run(4, root_4=None, shaking=0.5) == []
    rig = Rig()
    rig.run(shaking=0.2)
    assert rig.run(4, root_4=None, shaking=0.5) == [(4, "stop", "tooth")]


@pytest.mark.parametrize(("window_s", "at"), [(1, 20), (2, 36)])
def test_one_gauge_alone_is_a_warning_after_two_seconds_and_is_learnt_anew(window_s, at):
    rig = Rig()
    rig.meters.window_s = window_s
    assert rig.run(60, root_4=0.3) == [(at, "warning", "pulse_loss")]
    assert rig.run(9, torque=300, root_4=0.3) == []
    assert rig.run(4, torque=250, root_4=None) == [(4, "stop", "tooth")]


def test_a_second_sign_may_come_two_seconds_later():
    rig = Rig()
    assert rig.run(19, root_4=None) + rig.run(torque=300, root_4=None) == [(1, "stop", "tooth")]


def test_a_pulse_that_comes_back_ends_the_doubt():
    rig = Rig()
    assert rig.run(5, root_4=None) + rig.run() + rig.run(3, torque=300, root_4=None) == []


def test_pulses_that_follow_the_torque_are_no_sign():
    assert Rig().run(30, torque=100) == []


@pytest.mark.parametrize(("torque", "alarms"), [(41, [(4, "stop", "tooth")]), (40, [])])
def test_teeth_within_2_per_cent_of_the_sensors_range_are_unloaded(torque, alarms):
    assert Rig().run(4, torque=torque, **both(None)) == alarms


def test_pulses_too_small_to_be_missed_are_not_watched():
    rig = Rig(learn=0)
    rig.run(12, all=0.09, root_4=1.0)
    assert (rig.loss.watched, rig.run(30, **both(None), root_3=0.09)) == ([TOOTH_16], [])


def test_a_gap_says_nothing():
    rig = Rig()
    assert rig.run(2, **both(None)) + rig.run(30, **both(NAN)) == []
    assert rig.run(2, **both(None)) == [(2, "stop", "tooth")]


def test_the_usual_height_follows_the_last_thousand_pulses():
    """After n pulses of 2, an average of that memory has come from 1 to 2 - 0.999^n."""
    for share, alarms in ((0.9999, [(4, "stop", "tooth")]), (1.0001, [])):
        rig = Rig(("root_1", "root_2", TOOTH_16), learn=1000)
        rig.run(700, all=2.0)
        assert rig.run(4, all=2.0, **both(share * (2 - 0.999**700) / 2)) == alarms


def test_a_pulse_across_two_blocks_is_learnt_at_its_highest():
    rig = Rig(learn=0)
    for _ in range(11):
        rig.run(high=True)
        rig.run(all=0.1)
    assert rig.run(4, **both(0.49)) == [(4, "stop", "tooth")]


def test_a_high_stretch_that_was_no_pulse_is_forgotten():
    rig = Rig()
    rig.run(high=True)
    rig.run(all=None)
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


def test_a_block_that_ends_one_pulse_and_begins_the_next_is_not_kept():
    rig = Rig()
    rig.meters.now_s += 0.125
    for finder in rig.finders.values():
        finder.is_high = True
    assert list(rig.loss.check(rig.meters, rig.follower, (), ())) == []
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


@pytest.mark.parametrize(
    ("gear_turns", "turns", "rpm", "at"),
    [
        (0.5, 1, 480, 7),
        (1, 0.99, 480, 5),
        (1, 9, 0, 4),
        (0.5, 9, 481, 3),
        (0.5, 9, 479, 4),
    ],
)
def test_the_turns_are_those_of_the_gauges_gear_and_no_more_than_the_speed_allows(
    gear_turns, turns, rpm, at
):
    rig = Rig(turns=gear_turns)
    rig.meters.turns, rig.meters.speed_rpm = turns, rpm
    assert rig.run(at, **both(None)) == [(at, "stop", "tooth")]


@pytest.mark.parametrize("turns", [0.0, NAN])
def test_no_pulse_is_missed_without_a_turn(turns):
    rig = Rig()
    rig.meters.turns = turns
    assert rig.run(30, all=None) == []
    rig.meters.turns = 1.0
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


def test_a_lower_torque_after_a_pause_is_no_sign():
    rig = Rig()
    rig.follower.begun, rig.meters.turns, rig.meters.speed_rpm = False, 0.0, 0.0
    rig.run(all=None)
    rig.follower.begun, rig.meters.turns, rig.meters.speed_rpm = True, 1.0, 480.0
    assert rig.run(9, torque=300, shaking=50, root_4=None) == []


@pytest.mark.parametrize(("torque", "alarms"), [(300, [(2, "stop", "tooth")]), (400, [])])
def test_a_gauge_that_is_torn_off_counts_with_a_second_sign(torque, alarms):
    rig = Rig()
    assert rig.run(30, torque=torque, clipped=[TOOTH_16]) == alarms
    assert rig.loss.watched == TOOTH_1


def test_two_clipped_gauges_do_not_confirm_each_other_but_a_weak_one_does():
    assert Rig().run(30, clipped=TOOTH_1[:2]) == []
    assert Rig().run(9, clipped=["root_1"], root_2=None) == [(3, "stop", "tooth")]


def test_a_gauge_that_failed_otherwise_is_left_out():
    rig = Rig(("root_1", TOOTH_16))
    rig.failed.add(TOOTH_16)
    assert (rig.run(), rig.loss.watched) == ([], ["root_1"])
    assert rig.run(9, torque=300, all=None) == [(3, "stop", "pulse_loss")]


def test_a_gauge_that_fails_after_its_pulses_collapsed_is_still_in_doubt():
    rig = Rig()
    rig.run(3, root_4=None)
    rig.failed.add(TOOTH_16)
    assert (rig.run(), rig.loss.watched) == ([], [*TOOTH_1, TOOTH_16])
    assert rig.run(torque=300) == [(1, "stop", "tooth")]


def test_the_first_gauge_to_collapse_sets_the_time():
    rig = Rig()
    rig.run(9, root_4=None)
    assert rig.run(30, clipped=["root_1"], root_4=None) == [(1, "stop", "pulse_loss")]
    assert not rig.loss.load_lost


def test_all_teeth_at_once_under_an_unchanged_torque_is_the_amplifier():
    assert Rig().run(30, all=0.3) == [(20, "warning", "pulse_loss")]
    assert Rig(("root_1", TOOTH_16)).run(30, all=0.3) == [(20, "warning", "pulse_loss")]


def test_all_teeth_with_a_second_sign_stop_at_once_and_name_no_tooth():
    rig = Rig()
    assert rig.run(9, torque=300, all=0.3) == [(3, "stop", "pulse_loss")]
    assert (rig.message.endswith("; a tooth may have broken"), rig.loss.load_lost) == (True, False)


@pytest.mark.parametrize(("seconds", "at"), [(0.125, 8), (0.13, 7)])
def test_all_gauges_on_one_tooth_have_half_a_second_to_come_back(seconds, at):
    rig = Rig(TOOTH_1)
    rig.meters.seconds = seconds
    assert rig.run(30, all=None) == [(at, "stop", "pulse_loss")]


def test_a_gauge_that_is_yet_to_miss_its_pulses_is_waited_for():
    rig = Rig()
    rig.run(root_4=None)
    assert rig.run(2, torque=300, all=None) == []
    assert rig.run(torque=300, all=None) == [(1, "stop", "pulse_loss")]


@pytest.mark.parametrize(
    ("running", "height", "stops"), [(True, 0.74, True), (True, 0.75, False), (False, 0.74, False)]
)
def test_without_a_torque_sensor_the_gauges_show_the_load_of_a_running_step(running, height, stops):
    rig = Rig(bench=NO_SENSOR)
    rig.follower.running = running
    assert rig.run(9, all=height) == [(8, "stop", "pulse_loss")] * stops
    assert rig.loss.load_lost == stops


def test_a_frozen_torque_sensor_is_as_good_as_none_and_one_gauge_is_not_enough():
    rig = Rig()
    rig.meters.torque_varies = False
    assert rig.run(9, all=0.7) == [(8, "stop", "pulse_loss")]
    assert Rig([TOOTH_16], NO_SENSOR).run(30, all=None) == [(20, "warning", "pulse_loss")]


@pytest.mark.parametrize("bench", [BENCH, NO_SENSOR])
@pytest.mark.parametrize(("height", "lost"), [(0.74, True), (0.75, False)])
def test_the_load_is_back_once_a_gauge_shows_three_quarters_of_it(bench, height, lost):
    rig = Rig(bench=bench)
    rig.meters.torque_varies = False
    rig.run(30, all=0.3)
    rig.run(all=0.3, root_2=height)
    assert rig.loss.load_lost == lost


def test_a_local_failure_is_no_loss_of_the_load():
    rig = Rig(bench=NO_SENSOR)
    assert rig.run(4, root_1=None, root_4=None) == [(4, "stop", "pulse_loss")]
    assert not rig.loss.load_lost


def test_it_is_falling_once_all_gauges_have_missed_more_than_a_turn():
    rig, seen = Rig(), []
    for heights in ({"all": None}, {"all": None}, {"all": None, "root_4": 1.0}):
        rig.run(**heights)
        seen.append(rig.loss.falling)
    assert seen == [False, True, False]


def test_a_new_step_is_learnt_anew():
    rig = Rig()
    rig.next_step(800)
    assert (rig.run(10, torque=800, all=0.4), rig.loss.watched) == ([], [])
    rig.next_step(100)
    rig.run(12, torque=100, all=3.0)
    assert rig.run(4, torque=100, all=3.0, **both(1.4)) == [(4, "stop", "tooth")]


@pytest.mark.parametrize("between", [[], [300], [100, 300]])
@pytest.mark.parametrize(("torque", "stops"), [(151, False), (149, True)])
def test_without_a_torque_sensor_a_lower_step_may_begin_at_the_old_torque(between, torque, stops):
    rig = Rig(bench=NO_SENSOR)
    for torque_nm in between:
        rig.next_step(torque_nm)
        rig.run(12 * (torque_nm == 100) + 1)
    rig.next_step(200)
    assert rig.run(12) + rig.run(9, torque=torque) == [(8, "stop", "pulse_loss")] * stops


@pytest.mark.parametrize(("first_nm", "learn"), [(0.0, 12), (400.0, 5)])
def test_a_step_without_a_known_load_sets_no_expectation(first_nm, learn):
    rig = Rig(bench=NO_SENSOR, learn=0)
    rig.step.torque_nm = first_nm
    rig.run(learn, torque=50)
    rig.next_step(400)
    assert rig.run(12) + rig.run(9, torque=290) == [(8, "stop", "pulse_loss")]
