"""Gears of 30 and 60 teeth, whose pinion is planned for 300 rpm: 5 revolutions a second."""

import math

import numpy as np
import pytest

from analysis.supervision.pulses import PulseCounter
from daq.blocks import Block, Channel, Samples
from tests.helpers.support import make_bench, steps

RATE = 1500
GAUGES = ("root_1", "root_2", "root_3", "root_4")
PLAN = steps((400, 9, 300)) | {"gears.wheel.teeth": 60, "gears.centre_distance_mm": None}
PLAN |= {"loop": None}
BENCH = make_bench(PLAN)
ON_THE_WHEEL = make_bench(PLAN | {"channels.root_1.gear": "wheel"})


def train(per_s, phase=0.0, start=0.0, end=math.inf, width=0.06):
    return lambda t: 1000.0 * ((t * per_s - phase - 0.2) % 1 < width) * (t >= start) * (t < end)


class Counted:
    """A gauge without a signal has no calculated peak, so it is not used."""

    def __init__(
        self, seconds, bench=BENCH, torque_nm=400, failed=lambda _: (), rate=RATE, **signals
    ):
        channels = {name: Channel(name, "µm/m", rate) for name in GAUGES}
        self.counter = counter = PulseCounter(bench, channels, dict.fromkeys(signals, 2.5))
        self.revolutions, size = [], rate // 10
        for number in range(round(10 * seconds)):
            times = (number * size + np.arange(size)) / rate
            samples = {name: Samples(number * size, of(times)) for name, of in signals.items()}
            now_s = (number + 1) / 10
            counter.read(Block(samples, now_s), now_s, torque_nm, failed(now_s))
            self.revolutions.append(counter.revolutions)
        self.total, self.speed_rpm = sum(self.revolutions), counter.speed_rpm


def test_nothing_is_known_before_the_first_block():
    counter = Counted(0, root_1=train(5)).counter
    assert np.isnan([counter.revolutions, counter.speed_rpm]).all()
    assert counter.vanished is False


@pytest.mark.parametrize(("bench", "per_s"), [(BENCH, 5), (ON_THE_WHEEL, 2.5)])
def test_a_gauge_on_either_gear_gives_the_revolutions_of_the_pinion(bench, per_s):
    run = Counted(4, bench, root_1=train(per_s))
    assert (run.total, run.speed_rpm) == (20, pytest.approx(300, rel=0.01))
    assert (min(run.revolutions), run.counter.vanished) == (0, False)


@pytest.mark.parametrize(("torque_nm", "total"), [(60, 5), (59, math.nan)])
def test_pulses_near_the_gate_are_not_relied_on(torque_nm, total):
    assert Counted(1, torque_nm=torque_nm, root_1=train(5)).total == pytest.approx(
        total, nan_ok=True
    )


def test_without_a_working_gauge_nothing_is_known():
    signals = {"root_1": train(5, end=2), "failed": lambda now_s: ["root_1"] * (now_s > 3)}
    assert Counted(3, **signals).counter.vanished
    counter = Counted(3.1, **signals).counter
    assert np.isnan([counter.revolutions, counter.speed_rpm]).all()
    assert counter.vanished is False


def test_pulses_that_slow_down_have_not_vanished():
    run = Counted(
        5, root_1=lambda t: train(5)(np.minimum(t, 1) + np.tanh(np.maximum(t - 1, 0) * 2) / 2)
    )
    assert (run.counter.vanished, run.speed_rpm < 20) == (False, True)


@pytest.mark.parametrize("phase", [0.1, 0.5, 0.7])
@pytest.mark.parametrize("how", ["ends", "fails", "begins late"])
def test_another_gauge_takes_over_without_losing_a_revolution(phase, how):
    first = {"ends": train(5, end=2), "fails": train(5), "begins late": train(5, start=2)}[how]
    failed = ["root_1"] * (how == "fails")
    run = Counted(5, failed=lambda at: failed * (at > 2), root_1=first, root_2=train(5, phase))
    assert (run.total, run.speed_rpm) == (25, pytest.approx(300, rel=0.01))


def test_a_gauge_that_was_dead_for_long_takes_over_within_a_revolution():
    run = Counted(7, root_1=train(5, end=5), root_2=train(5, start=3))
    assert (run.total, min(run.revolutions)) == (34, 0)


def test_a_gauge_that_ran_ahead_adds_at_most_three_revolutions_when_it_takes_over():
    def junk(t):
        return np.where(t < 3, train(10)(t), train(5)(t))

    run = Counted(7, root_1=train(5, end=5), root_2=junk)
    assert run.total == 35 + 1  # it is held three ahead, of which two were the leader's last


def test_a_gauge_that_is_behind_never_lowers_the_count():
    run = Counted(3, failed=lambda at: ["root_1"] * (at > 2), root_1=train(5), root_2=train(0))
    assert (run.total, min(run.revolutions)) == (10, 0)


def test_gauges_on_both_gears_take_over_from_each_other_without_losing_a_revolution():
    late = {"failed": lambda at: ["root_2"] * (at < 1), "root_2": train(5)}
    wheel_first = Counted(8, ON_THE_WHEEL, root_1=train(2.5, end=4), **late)
    pinion_first = Counted(8, ON_THE_WHEEL, root_1=train(2.5, 0.5), root_2=train(5, end=4))
    assert (wheel_first.total, pinion_first.total) == (pytest.approx(40, abs=1), 40)


def test_among_equals_the_first_gauge_counts():
    assert Counted(3, root_1=train(5), root_2=train(5.2)).speed_rpm == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize(("per_s", "rpm"), [(5.47, 328), (5.53, 300), (4.53, 272), (4.47, 300)])
def test_the_first_gauge_counts_while_it_is_within_a_tenth_of_the_majority(per_s, rpm):
    others = dict.fromkeys(GAUGES[1:], train(5, 0.5))
    run = Counted(3, rate=15000, root_1=train(per_s), **others)
    assert run.speed_rpm == pytest.approx(rpm, abs=1.5)


def test_the_leader_stays_when_an_earlier_gauge_comes_back_and_when_all_are_late():
    run = Counted(3, root_1=train(5.3, start=1), root_2=train(5))
    assert run.speed_rpm == pytest.approx(300, rel=0.01)
    assert Counted(4, root_1=train(0), root_2=train(5, end=2)).speed_rpm > 20


@pytest.mark.parametrize(
    ("changes", "rate", "works"),
    [
        (steps((400, 9, 60), (400, 9, 1000)), 760, True),
        (steps((400, 9, 60), (400, 9, 1000)), 740, False),
        ({"programme": None}, 1130, True),
        ({"programme": None}, 1120, False),
    ],
)
def test_the_fastest_step_needs_one_and_a_half_samples_to_a_pitch(changes, rate, works):
    plan = {key: value for key, value in PLAN.items() if not key.startswith("programme")}
    run = Counted(0.1, make_bench(plan | changes), rate=rate, root_1=train(5))
    assert math.isnan(run.total) != works


@pytest.mark.parametrize(
    ("rpm", "gear", "history_s"), [(300, "pinion", 0.5), (30, "pinion", 2), (30, "wheel", 4)]
)
def test_a_high_pulse_hides_small_ones_for_half_a_second_or_the_slowest_revolution(
    rpm, gear, history_s
):
    plan = steps((400, 9, 300), (400, 9, rpm)) | {"channels.root_1.gear": gear}
    bench = make_bench(PLAN | plan)

    def seen(after_s):
        def two(t):
            high = (t >= 1 - after_s % 0.1 - 0.02) & (t < 1 - after_s % 0.1)
            small = np.abs(t - (1.05 + after_s // 0.1 / 10)) < 0.01
            return 1e4 * high + 1e3 * small

        return np.count_nonzero(Counted(history_s + 2, bench, root_1=two).revolutions)

    assert (seen(history_s - 0.02), seen(history_s + 0.02)) == (1, 2)


def test_the_revolutions_in_a_dropout_count():
    counter = Counted(1, root_1=train(5)).counter
    counter.read(Block({}, 1.6), 1.6, 400, (), {"root_1": [(1.0, 1.6)]})
    assert counter.revolutions == 3
