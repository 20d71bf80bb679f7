"""Sensors that freeze, and an encoder that stands while the gauges pulse."""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from analysis.supervision.sensors import SensorMonitor
from daq.blocks import Block, Samples
from tests.helpers.support import make_bench

SENSORS = ("torque", "vibration")


@cache
def bench_with(gate_um_m):
    return make_bench({"analysis.gate_um_m": gate_um_m})


class Harness:
    """It starts at 100 s."""

    def __init__(self, gate_um_m=50):
        self.monitor = SensorMonitor(bench_with(gate_um_m), 100.0)

    def at(self, now_s, max_range_um_m=0, *, rpm=0.0, by_pulses=False, running=False, **values):
        block = Block({n: Samples(0, np.array(v, float)) for n, v in values.items()}, now_s)
        readings = SimpleNamespace(
            now_s=now_s, speed_rpm=rpm, by_pulses=by_pulses, speed_name="angle"
        )
        return list(self.monitor.check(block, readings, max_range_um_m, running=running))

    def frozen_at(self, now_s, **values):
        """The sensors that are warned of."""
        alarms = self.at(now_s, running=True, **values)
        assert all(alarm[:2] == ("warning", "sensor") for alarm in alarms)
        return [alarm.message.split()[0] for alarm in alarms]

    def stops(self, times_s, max_range_um_m=2000, **options):
        """The times at which the test is stopped."""
        found = [(at, alarm) for at in times_s for alarm in self.at(at, max_range_um_m, **options)]
        text = "the gauges show a turning shaft, but angle stands still"
        assert all(alarm == ("stop", "sensor", text) for _, alarm in found)
        return [at for at, _ in found]


def test_sensors_that_never_send_are_warned_of_once_after_a_minute():
    harness = Harness()
    assert [harness.frozen_at(at) for at in (160, 160.1, 300)] == [[], list(SENSORS), []]
    assert harness.monitor.frozen == set(SENSORS)


@pytest.mark.parametrize("later", [[7, 7], [math.nan], [math.inf], []])
def test_a_constant_value_counts_as_frozen(later):
    harness = Harness()
    harness.frozen_at(110, torque=[5, 6, 7, math.nan], vibration=[1])
    assert harness.frozen_at(170, torque=later, vibration=[2]) == []
    assert harness.frozen_at(170.1, torque=later, vibration=[3]) == ["torque"]


def test_a_new_value_ends_the_warning():
    harness = Harness()
    harness.frozen_at(200)
    assert (harness.frozen_at(201, torque=[7]), harness.monitor.frozen) == ([], {"vibration"})
    assert harness.frozen_at(262) == ["torque"]


def test_the_minute_counts_only_while_the_bench_runs():
    harness = Harness()
    harness.frozen_at(101, torque=[7], vibration=[7])
    assert harness.at(500, torque=[7]) == []
    assert harness.frozen_at(510, torque=[7], vibration=[7]) == []
    assert harness.frozen_at(560.1) == list(SENSORS)


def test_the_twentieth_pulse_at_a_standstill_stops_the_test():
    assert Harness().stops(range(101, 140)) == [120]


@pytest.mark.parametrize(
    ("options", "stops"),
    [
        ({"rpm": 0.99}, True),
        ({"rpm": 1.0}, False),
        ({"rpm": math.nan}, False),
        ({"by_pulses": True}, False),
    ],
)
def test_only_a_sensor_that_reads_a_standstill_contradicts_the_gauges(options, stops):
    assert bool(Harness().stops(range(101, 140), **options)) == stops


@pytest.mark.parametrize(
    ("gate_um_m", "max_range_um_m", "stops"),
    [(50, 300, False), (50, 301, True), (100, 500, False), (100, 501, True)],
)
def test_a_pulse_must_stand_well_clear_of_the_noise(gate_um_m, max_range_um_m, stops):
    assert bool(Harness(gate_um_m).stops(range(101, 140), max_range_um_m)) == stops


@pytest.mark.parametrize(("pause_s", "stopped_s"), [(5, 124), (5.25, 134.25)])
def test_the_count_begins_anew_after_five_seconds_without_a_pulse(pause_s, stopped_s):
    times_s = [*range(101, 111), *(110 + pause_s + n for n in range(30))]
    assert Harness().stops(times_s) == [stopped_s]


def test_the_count_begins_anew_when_the_shaft_is_seen_to_turn():
    harness = Harness()
    harness.stops(range(101, 120))
    harness.at(120, rpm=100)
    assert harness.stops(range(121, 150)) == [140]


@pytest.mark.parametrize("values", [[8, 7], [8, math.inf]])
def test_a_change_counts_though_the_block_ends_at_the_old_value_or_at_none(values):
    harness = Harness()
    harness.frozen_at(101, torque=[7])
    assert harness.frozen_at(170, torque=values) == ["vibration"]
