"""What is read from a block."""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from analysis.supervision.readings import Readings
from daq.blocks import Block, Channel, Samples
from tests.helpers.support import make_bench, steps, wired

NAN, RATE_HZ = math.nan, 8
KINDS = {
    "torque": {"kind": "torque"},
    "oil": {"kind": "oil_temperature"},
    "angle": {"kind": "angle"},
    "speed": {"kind": "speed"},
    "shake": {"kind": "vibration"},
}
PULSING = SimpleNamespace(revolutions=3.0, speed_rpm=900.0, vanished=False)
VANISHED = SimpleNamespace(revolutions=3.0, speed_rpm=900.0, vanished=True)
BLIND = SimpleNamespace(revolutions=NAN, speed_rpm=NAN, vanished=False)


@cache
def bench_with(*names):
    return make_bench(wired({name: KINDS[name] for name in names}, {}, limits={}))


def readings_of(*names):
    """They start at 10 s."""
    return Readings(bench_with(*names), {name: Channel(name, "", RATE_HZ) for name in names}, 10.0)


def block(end_s, first=0, **values):
    return Block({n: Samples(first, np.array(v, float)) for n, v in values.items()}, end_s)


def test_nothing_is_known_before_the_first_sample():
    readings = readings_of(*KINDS)
    for _ in range(2):
        values = readings.torque_nm, readings.peak_torque_nm, readings.speed_rpm, readings.oil_c
        assert np.isnan([*values, readings.vibration_m_s2]).all()
        assert (readings.now_s, readings.seconds, readings.by_pulses) == (10, 0, False)
        assert not (readings.may_be_turning)
        assert not (readings.torque_varies)
        readings.read(block(10, torque=[], angle=[], oil=[NAN]))


def test_the_time_is_that_of_the_newest_sample_and_never_runs_back():
    readings = readings_of("torque")
    readings.read(block(10.25, 80, torque=[1] * 5))
    assert (readings.now_s, readings.seconds) == (10.5, 0.5)
    readings.read(block(10.25))
    assert (readings.now_s, readings.seconds) == (10.5, 0)


def test_readings_are_of_the_valid_samples_and_without_sign():
    readings = readings_of("torque", "oil", "shake")
    readings.read(
        block(11, torque=[-500, NAN, 100, -200], oil=[60, 70, np.inf], shake=[7, 13, NAN])
    )
    assert (readings.torque_nm, readings.peak_torque_nm) == (200, 500)
    assert (readings.oil_c, readings.vibration_m_s2) == (70, 3)
    assert (readings.recent_torque.median, readings.recent_vibration.median) == (200, 3)


def test_a_block_without_samples_keeps_the_readings_but_not_the_vibration():
    readings = readings_of("torque", "oil", "shake", "speed")
    readings.read(block(11, torque=[400], oil=[60], shake=[7, 13], speed=[600]))
    readings.read(block(12, torque=[NAN], shake=[NAN]))
    assert (readings.torque_nm, readings.oil_c, readings.speed_rpm, readings.revolutions) == (
        400,
        60,
        600,
        0,
    )
    assert math.isnan(readings.vibration_m_s2)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_encoder_gives_the_revolutions_across_blocks_and_beside_a_gap(sign):
    readings = readings_of("angle", "speed")
    readings.read(block(11, 0, angle=sign * np.array([180, 270]) % 360, speed=[9, 9]))
    assert (readings.speed_name, readings.revolutions, readings.speed_rpm) == ("angle", 0.25, 120)
    readings.read(block(11.1, 2, angle=sign * np.array([45, 180, NAN, 0, 135]) % 360))
    assert (readings.revolutions, readings.speed_rpm, readings.recent_speed.median) == (
        1.125,
        180,
        150,
    )
    readings.read(block(11.2))
    assert (readings.revolutions, readings.speed_rpm) == (0, 180)


def test_a_tachometer_gives_the_revolutions_too():
    readings = readings_of("speed")
    readings.read(block(11, speed=[-1200, -1680, NAN]))
    assert (readings.revolutions, readings.speed_rpm, readings.knows_speed) == (6, 1440, True)


@pytest.mark.parametrize(("now_s", "silent"), [(12.25, False), (12.26, True)])
def test_a_sensor_is_silent_after_a_second_and_two_of_its_periods(now_s, silent):
    readings = readings_of("torque", "oil")
    readings.read(block(11, torque=[400, NAN], oil=[60]))
    readings.read(block(now_s, torque=[NAN], oil=[60]))
    assert (readings.is_silent("torque"), readings.is_silent("oil")) == (silent, False)
    assert readings.fresh("torque", 400) == pytest.approx(NAN if silent else 400, nan_ok=True)


def test_silence_counts_from_the_start_and_a_missing_sensor_is_silent():
    readings = readings_of("torque")
    assert (readings.is_silent("torque"), readings.is_silent(None)) == (False, True)


def test_without_a_speed_sensor_the_speed_is_known_only_while_the_gauges_show_pulses():
    readings = readings_of("torque")
    readings.read(block(11))
    assert (readings.knows_speed, math.isnan(readings.revolutions)) == (False, True)
    readings.read(block(12), PULSING)
    assert (readings.knows_speed, readings.revolutions, readings.speed_rpm) == (True, 3, 900)
    readings.read(block(13), BLIND)
    assert not readings.knows_speed
    assert np.isnan([readings.revolutions, readings.speed_rpm]).all()


@pytest.mark.parametrize(
    ("now_s", "pulses", "expected"),
    [(12, PULSING, (False, 600)), (13, PULSING, (True, 900)), (13, BLIND, (False, 600))],
)
def test_pulses_stand_in_only_for_a_speed_sensor_that_is_silent(now_s, pulses, expected):
    readings = readings_of("speed")
    readings.read(block(11, speed=[600]), pulses)
    readings.read(block(now_s), pulses)
    assert (readings.by_pulses, readings.speed_rpm) == expected


@pytest.mark.parametrize(
    ("now_s", "pulses", "may_be"),
    [(13, VANISHED, True), (13, PULSING, False), (12, VANISHED, False)],
)
def test_the_shaft_may_be_turning_if_the_pulses_that_stand_in_have_vanished(now_s, pulses, may_be):
    readings = readings_of("speed")
    readings.read(block(11, speed=[600]), PULSING)
    readings.read(block(now_s), pulses)
    assert readings.may_be_turning == may_be


@pytest.mark.parametrize(
    ("first", "now_s", "known"), [([600], 12, True), ([600], 13, False), ([], 13, True)]
)
def test_the_revolutions_are_unknown_once_a_speed_sensor_is_silent(first, now_s, known):
    """One that has sent nothing yet is waited for, without estimating revolutions."""
    readings = readings_of("speed")
    readings.read(block(11, speed=first), BLIND)
    readings.read(block(now_s), BLIND)
    assert readings.knows_speed == known


@pytest.mark.parametrize(
    ("torques", "varies"),
    [([400, 401, 401], True), ([401, 400, 400], True), ([400, 400, 100], False)],
)
def test_the_torque_varies_if_it_did_before_the_newest_block(torques, varies):
    readings = readings_of("torque")
    for number, torque_nm in enumerate(torques):
        readings.read(block(11 + number / 4, torque=[torque_nm]))
    assert readings.torque_varies == varies


@pytest.mark.parametrize(
    ("sensor", "rate_hz", "speeds_rpm", "interval_s"),
    [
        ("torque", 8, [], 1),
        ("torque", 8, [1500], 1),
        ("torque", 8, [1500, 20], 3),
        ("torque", 1.5, [1500], 2),
        ("oil", 0.5, [1500], 1),
        ("torque", 8, [5], 6),
    ],
)
def test_the_interval_holds_a_revolution_and_three_torque_readings_within_1_to_6_s(
    sensor, rate_hz, speeds_rpm, interval_s
):
    plan = steps(*((400, 9, rpm) for rpm in speeds_rpm)) if speeds_rpm else {"programme": None}
    bench = make_bench(wired({sensor: KINDS[sensor]}, {}, limits={}) | plan)
    assert Readings(bench, {sensor: Channel(sensor, "", rate_hz)}, 0.0).interval_s == interval_s
