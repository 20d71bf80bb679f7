"""Blocks of 1/8 s with one revolution each. A working gauge shows 4 µm/m per N·m."""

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
    """`heights` are fractions of the normal pulse at the present torque; None is no pulse."""

    def __init__(
        self, gauges=(*TOOTH_1, TOOTH_16), bench=BENCH, speed_ratio=1.0, learn=12, sequencer=True
    ):
        self.finders = {
            name: SimpleNamespace(can_detect=lambda peak: peak >= 150) for name in gauges
        }
        found = {
            n: SimpleNamespace(finder=f, speed_ratio=speed_ratio) for n, f in self.finders.items()
        }
        self.loss, self.failed = PulseLoss(bench, found), set()
        sensor = bench.channel_of(type(BENCH.channels["torque"]))
        self.readings = SimpleNamespace(now_s=0.0, seconds=0.125, revolutions=1.0, speed_rpm=480.0)
        vars(self.readings).update(torque_name=sensor, torque_varies=bool(sensor), interval_s=1.0)
        vars(self.readings).update(may_be_turning=False, knows_speed=True)
        self.step = SimpleNamespace(torque_nm=400.0)
        self.sequencer = SimpleNamespace(step=self.step, progress=SimpleNamespace(step=0))
        vars(self.sequencer).update(running=True, begun=True, is_turning=lambda _: False)
        self.sequencer = self.sequencer if sequencer else None
        self.dropouts = SimpleNamespace(at_rail={}, gaps_s={})
        self.run(learn)

    def run(
        self, blocks=1, torque=400.0, vibration=10.0, clipped=(), high=False, all=1.0, **heights
    ):
        """Each alarm as its block from 1, its level and its key."""
        readings, alarms = self.readings, []
        readings.torque_nm, readings.vibration_m_s2 = (
            torque if readings.torque_name else NAN,
            vibration,
        )
        readings.recent_torque = SimpleNamespace(
            earlier=[readings.torque_nm, 2 * readings.torque_nm]
        )
        readings.recent_vibration = SimpleNamespace(earlier=[vibration / 2, vibration])
        self.failed.update(clipped)
        for block in range(1, blocks + 1):
            readings.now_s += readings.seconds
            for name, finder in self.finders.items():
                height = heights.get(name, all)
                finder.peak_um_m, finder.is_high = 4 * torque * (height or 0.0), high
                finder.times_s = [readings.now_s] if height and not high else []
            new = clipped if block == 1 else ()
            for alarm in self.loss.check(readings, self.sequencer, self.failed, new, self.dropouts):
                alarms.append((block, alarm.level, alarm.key))
                self.message = alarm.message
        return alarms

    def next_step(self, torque_nm):
        self.sequencer.progress.step += 1
        self.step.torque_nm = torque_nm


def both(height):
    return {"root_1": height, "root_2": height}


def test_ten_pulses_are_learned_first():
    assert Rig(learn=0).loss.monitored_gauges == []
    rig = Rig(learn=10)
    assert (rig.loss.monitored_gauges, rig.loss.falling, rig.loss.load_lost) == ([], False, False)
    rig.run()
    assert rig.loss.monitored_gauges == [*TOOTH_1, TOOTH_16]
    assert Rig(learn=9).run(30, **both(None)) == []


@pytest.mark.parametrize(("height", "alarms"), [(0.49, [(4, "stop", "tooth")]), (0.5, [])])
@pytest.mark.parametrize("sequencer", [True, False])
def test_two_gauges_of_a_tooth_below_half_for_three_revolutions(height, alarms, sequencer):
    """The other tooth must show its load once more."""
    rig = Rig(sequencer=sequencer)
    assert rig.run(4, **both(height)) == alarms
    assert not rig.loss.load_lost


def test_the_message_and_the_switch():
    rig = Rig(bench=OFF)
    assert rig.run(30, torque=360, vibration=25, root_4=None) == [(4, "warning", "tooth")]
    assert rig.message == (
        "tooth 16 of the pinion has broken: the pulses of root_4 collapsed, and the torque fell "
        "from 400 to 360 N·m, and the vibration rose by a factor of 2.5"
    )
    assert rig.loss.monitored_gauges == TOOTH_1


@pytest.mark.parametrize(
    ("sign", "stops"),
    [
        ({"torque": 379.9}, True),
        ({"torque": 380}, False),
        ({"vibration": 20.1}, True),
        ({"vibration": 20}, False),
    ],
)
def test_a_drop_in_torque_or_a_rise_in_vibration_confirms_one_gauge(sign, stops):
    assert Rig().run(4, root_4=None, **sign) == [(4, "stop", "tooth")] * stops


def test_a_rise_in_vibration_from_zero_confirms_nothing():
    rig = Rig()
    rig.run(vibration=0.0)
    assert rig.run(4, root_4=None, vibration=0.5) == []
    rig = Rig()
    rig.run(vibration=0.2)
    assert rig.run(4, root_4=None, vibration=0.5) == [(4, "stop", "tooth")]


@pytest.mark.parametrize(("interval_s", "at"), [(1, 20), (2, 36)])
def test_one_gauge_alone_is_a_warning_after_two_seconds_and_is_learned_anew(interval_s, at):
    rig = Rig()
    rig.readings.interval_s = interval_s
    assert rig.run(60, root_4=0.3) == [(at, "warning", "pulse_loss")]
    assert rig.run(9, torque=300, root_4=0.3) == []
    assert rig.run(4, torque=250, root_4=None) == [(4, "stop", "tooth")]


def test_the_confirmation_may_come_two_seconds_later():
    rig = Rig()
    assert rig.run(19, root_4=None) + rig.run(torque=300, root_4=None) == [(1, "stop", "tooth")]


def test_a_pulse_that_comes_back_cancels_the_loss():
    rig = Rig()
    assert rig.run(5, root_4=None) + rig.run() + rig.run(3, torque=300, root_4=None) == []


def test_pulses_that_follow_the_torque_raise_no_alarm():
    assert Rig().run(30, torque=100) == []


@pytest.mark.parametrize(("torque", "alarms"), [(41, [(4, "stop", "tooth")]), (40, [])])
def test_teeth_within_2_per_cent_of_the_sensors_range_are_unloaded(torque, alarms):
    assert Rig().run(4, torque=torque, **both(None)) == alarms


def test_pulses_too_small_to_detect_reliably_are_not_monitored():
    rig = Rig(learn=0)
    rig.run(12, all=0.09, root_4=1.0)
    assert (rig.loss.monitored_gauges, rig.run(30, **both(None), root_3=0.09)) == ([TOOTH_16], [])


def test_a_gap_is_ignored():
    rig = Rig()
    assert rig.run(2, **both(None)) + rig.run(30, **both(NAN)) == []
    assert rig.run(2, **both(None)) == [(2, "stop", "tooth")]


def test_the_usual_height_follows_the_last_thousand_pulses():
    """After n pulses of 2, an average of that memory has come from 1 to 2 - 0.999^n."""
    for share, alarms in ((0.9999, [(4, "stop", "tooth")]), (1.0001, [])):
        rig = Rig(("root_1", "root_2", TOOTH_16), learn=1000)
        rig.run(700, all=2.0)
        assert rig.run(4, all=2.0, **both(share * (2 - 0.999**700) / 2)) == alarms


def test_a_pulse_across_two_blocks_is_learned_at_its_highest():
    rig = Rig(learn=0)
    for _ in range(11):
        rig.run(high=True)
        rig.run(all=0.1)
    assert rig.run(4, **both(0.49)) == [(4, "stop", "tooth")]


def test_a_high_level_that_was_not_a_pulse_is_forgotten():
    rig = Rig()
    rig.run(high=True)
    rig.run(all=None)
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


def test_a_block_that_ends_one_pulse_and_begins_the_next_is_not_kept():
    rig = Rig()
    rig.readings.now_s += 0.125
    for finder in rig.finders.values():
        finder.is_high = True
    assert list(rig.loss.check(rig.readings, rig.sequencer, (), ())) == []
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


@pytest.mark.parametrize(
    ("speed_ratio", "revolutions", "rpm", "at"),
    [
        (0.5, 1, 480, 7),
        (1, 0.99, 480, 5),
        (1, 9, 0, 4),
        (0.5, 9, 481, 3),
        (0.5, 9, 479, 4),
    ],
)
def test_missed_revolutions_are_those_of_the_gauged_gear_and_limited_by_the_speed(
    speed_ratio, revolutions, rpm, at
):
    rig = Rig(speed_ratio=speed_ratio)
    rig.readings.revolutions, rig.readings.speed_rpm = revolutions, rpm
    assert rig.run(at, **both(None)) == [(at, "stop", "tooth")]


@pytest.mark.parametrize("revolutions", [0.0, NAN])
def test_no_pulse_is_missed_at_standstill(revolutions):
    rig = Rig()
    rig.readings.revolutions = revolutions
    assert rig.run(30, all=None) == []
    rig.readings.revolutions = 1.0
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


def test_a_lower_torque_after_a_pause_confirms_nothing():
    rig = Rig()
    rig.sequencer.begun, rig.readings.revolutions, rig.readings.speed_rpm = False, 0.0, 0.0
    rig.run(all=None)
    rig.sequencer.begun, rig.readings.revolutions, rig.readings.speed_rpm = True, 1.0, 480.0
    assert rig.run(9, torque=300, vibration=50, root_4=None) == []


@pytest.mark.parametrize(("torque", "alarms"), [(300, [(2, "stop", "tooth")]), (400, [])])
def test_a_gauge_that_is_torn_off_counts_if_another_sensor_confirms_it(torque, alarms):
    rig = Rig()
    assert rig.run(30, torque=torque, clipped=[TOOTH_16]) == alarms
    assert rig.loss.monitored_gauges == TOOTH_1


def test_two_clipped_gauges_do_not_confirm_each_other_but_a_weak_one_does():
    assert Rig().run(30, clipped=TOOTH_1[:2]) == []
    assert Rig().run(9, clipped=["root_1"], root_2=None) == [(3, "stop", "tooth")]


def test_a_gauge_that_failed_otherwise_is_left_out():
    rig = Rig(("root_1", TOOTH_16))
    rig.failed.add(TOOTH_16)
    assert (rig.run(), rig.loss.monitored_gauges) == ([], ["root_1"])
    assert rig.run(9, torque=300, all=None) == [(3, "stop", "pulse_loss")]


def test_a_gauge_that_fails_after_its_pulses_collapsed_can_still_be_confirmed():
    rig = Rig()
    rig.run(3, root_4=None)
    rig.failed.add(TOOTH_16)
    assert (rig.run(), rig.loss.monitored_gauges) == ([], [*TOOTH_1, TOOTH_16])
    assert rig.run(torque=300) == [(1, "stop", "tooth")]


def test_the_first_gauge_to_collapse_sets_the_time():
    rig = Rig()
    rig.run(9, root_4=None)
    assert rig.run(30, clipped=["root_1"], root_4=None) == [(1, "stop", "pulse_loss")]
    assert not rig.loss.load_lost


def test_all_teeth_at_once_under_an_unchanged_torque_is_the_amplifier():
    assert Rig().run(30, all=0.3) == [(20, "warning", "pulse_loss")]
    assert Rig(("root_1", TOOTH_16)).run(30, all=0.3) == [(20, "warning", "pulse_loss")]


def test_all_teeth_with_a_confirmation_stop_at_once_and_name_no_tooth():
    rig = Rig()
    assert rig.run(9, torque=300, all=0.3) == [(3, "stop", "pulse_loss")]
    assert (rig.message.endswith("; a tooth may have broken"), rig.loss.load_lost) == (True, False)


@pytest.mark.parametrize(("seconds", "at"), [(0.125, 8), (0.13, 7)])
def test_all_gauges_on_one_tooth_have_half_a_second_to_come_back(seconds, at):
    rig = Rig(TOOTH_1)
    rig.readings.seconds = seconds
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
    rig.sequencer.running = running
    assert rig.run(9, all=height) == [(8, "stop", "pulse_loss")] * stops
    assert rig.loss.load_lost == stops


def test_a_frozen_torque_sensor_is_as_good_as_none_and_one_gauge_is_not_enough():
    rig = Rig()
    rig.readings.torque_varies = False
    assert rig.run(9, all=0.7) == [(8, "stop", "pulse_loss")]
    assert Rig([TOOTH_16], NO_SENSOR).run(30, all=None) == [(20, "warning", "pulse_loss")]


@pytest.mark.parametrize("bench", [BENCH, NO_SENSOR])
@pytest.mark.parametrize(("height", "lost"), [(0.74, True), (0.75, False)])
def test_the_load_is_back_once_a_gauge_shows_three_quarters_of_it(bench, height, lost):
    rig = Rig(bench=bench)
    rig.readings.torque_varies = False
    rig.run(30, all=0.3)
    rig.run(all=0.3, root_2=height)
    assert rig.loss.load_lost == lost


def test_a_local_failure_is_no_loss_of_the_load():
    rig = Rig(bench=NO_SENSOR)
    assert rig.run(4, root_1=None, root_4=None) == [(4, "stop", "pulse_loss")]
    assert not rig.loss.load_lost


def test_the_load_is_falling_once_all_gauges_have_missed_over_one_revolution():
    rig, seen = Rig(), []
    for heights in ({"all": None}, {"all": None}, {"all": None, "root_4": 1.0}):
        rig.run(**heights)
        seen.append(rig.loss.falling)
    assert seen == [False, True, False]


def test_a_new_step_is_learned_anew():
    rig = Rig()
    rig.next_step(800)
    assert (rig.run(10, torque=800, all=0.4), rig.loss.monitored_gauges) == ([], [])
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


@pytest.mark.parametrize(
    ("gaps_s", "at"), [([(5, 5.0625)], 7), ([(5, 5.125)], None), ([(5, 5.0625), (6, 6.0625)], None)]
)
def test_no_pulse_is_missed_in_a_dropout_or_in_one_revolution_beside_it(gaps_s, at):
    """A block has two revolutions here, and 1/16 s is half a revolution."""
    rig = Rig()
    rig.readings.seconds, rig.readings.revolutions = 0.25, 2.0
    rig.dropouts.gaps_s = both(gaps_s)
    assert rig.run(9, **both(None)) == ([(at, "stop", "tooth")] if at else [])
    rig = Rig()
    rig.dropouts.gaps_s = both(gaps_s)
    rig.run(9, **both(None))
    rig.dropouts = None
    assert rig.run(4, **both(None)) == [(4, "stop", "tooth")]


@pytest.mark.parametrize(("torque", "alarms"), [(300, [(2, "stop", "tooth")]), (400, [])])
def test_gauges_at_the_rail_count_only_if_another_sensor_confirms_it(torque, alarms):
    rig = Rig()
    rig.dropouts.at_rail = both(0.0)
    assert rig.run(30, torque=torque) == alarms


def test_a_gauge_that_comes_back_from_the_rail_is_not_lost():
    rig = Rig()
    rig.dropouts.at_rail = {TOOTH_16: 0.0}
    rig.run(2, root_4=NAN)
    rig.dropouts.at_rail = {}
    assert rig.run(4, torque=300, root_4=NAN) == []
    assert rig.run(4, torque=300, root_4=None) == [(4, "stop", "tooth")]


def test_a_gauge_that_stays_at_the_rail_is_lost_only_once():
    rig = Rig()
    rig.dropouts.at_rail = {TOOTH_16: 0.0}
    assert rig.run(19) + rig.run(9, root_1=None) == []


def test_a_gauge_that_fails_at_the_rail_can_still_be_confirmed():
    rig = Rig()
    rig.dropouts.at_rail = {TOOTH_16: 0.0}
    rig.run(2)
    rig.dropouts.at_rail, rig.failed = {}, {TOOTH_16}
    assert rig.run(torque=300) == [(1, "stop", "tooth")]


def test_a_gauge_at_the_rail_from_the_start_confirms_a_weak_one():
    rig = Rig(learn=0)
    rig.dropouts.at_rail = {"root_1": 0.0}
    assert rig.run(11) + rig.run(3, root_2=None) == [(3, "stop", "tooth")]
