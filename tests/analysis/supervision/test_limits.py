"""The bench file's limits against readings that each test sets."""

import math
from types import SimpleNamespace

import pytest

from analysis.condition.monitor import ToothAlert
from analysis.supervision.limits import AnalysisCallbacks, LimitMonitor
from analysis.supervision.readings import Readings
from daq.blocks import Channel
from tests.helpers.support import make_bench, ni_gauge, steps, wired

SENSORS = {
    "root": ni_gauge(device="", input=""),
    "torque": {"kind": "torque"},
    "angle": {"kind": "angle"},
    "oil": {"kind": "oil_temperature"},
}
AT_ONCE = {"delay_s": {"max_torque_loss": 0, "min_speed_rpm": 0}}


class Harness:
    """A bench at 400 N·m and 1500 rpm. Its gauge shows 0.25 MPa for 1 µm/m, by default."""

    def __init__(self, limits, sensors=SENSORS, callbacks=None, **tables):
        channels = {name: SENSORS[name] for name in sensors}
        bench = make_bench(wired(channels, {}, limits=AT_ONCE | limits, **tables) | steps((400, 9)))
        channels = {name: Channel(name, "", 8.0) for name in sensors}
        self.readings, self.damages = Readings(bench, channels, 0.0), {}
        callbacks = callbacks or AnalysisCallbacks({"root": -0.25}, lambda: self.damages)
        self.monitor = LimitMonitor(bench, channels, callbacks)

    def at(self, now_s, *, state="running", peak=0, loss=0.0, damage=0, silent=(), **values):
        readings, self.damages = self.readings, {"root": damage}
        normal = {"peak_torque_nm": 400, "speed_rpm": 1500, "oil_c": 60}
        vars(readings).update(normal | values, now_s=now_s)
        readings.last_valid_s |= {
            name: now_s for name in readings.last_valid_s if name not in silent
        }
        sequencer = state and SimpleNamespace(state=state)
        return list(self.monitor.check(readings, sequencer, {"root": peak}, loss))

    def keys_at(self, now_s, **values):
        return [alarm[:2] for alarm in self.at(now_s, **values)]


LIMITS = [
    ("max_torque_nm", 500, "peak_torque_nm", 500, 501, "torque read 501 N·m, above"),
    ("max_torque_loss", 0.1, "loss", 0.1, 0.11, "torque shows a loss of 11%, above"),
    ("max_speed_rpm", 1600, "speed_rpm", 1600, 1601, "angle read 1601 rpm, above"),
    ("min_speed_rpm", 1400, "speed_rpm", 1400, 1399, "angle read 1399 rpm, below"),
    ("max_oil_temperature_c", 100, "oil_c", 100, 100.1, "oil read 100.1 °C, above"),
    ("max_strain_um_m", 2000, "peak", 2000, 2001, "root read 2001 µm/m, above"),
    ("max_stress_mpa", 700, "peak", 2800, 2804, "root showed 701 MPa, above"),
    ("max_damage", 0.5, "damage", 0.5, 0.51, "root has a damage sum of 0.51, above"),
]
ALL = {key: level for key, level, *_ in LIMITS}


@pytest.mark.parametrize("level", ["stop", "warning"])
@pytest.mark.parametrize(
    ("key", "value", "reading", "within", "beyond", "words"), LIMITS, ids=list(ALL)
)
def test_a_limit_trips_once_stays_active_and_clears(
    level, key, value, reading, within, beyond, words
):
    harness = Harness({key: value} if level == "stop" else {"warn": {key: value}})
    place = f"limits.{'warn.' * (level == 'warning')}{key} = {value}"
    assert harness.at(1, **{reading: within}) == []
    assert harness.at(2, **{reading: beyond}) == [(level, key, f"{words} {place}")]
    assert harness.at(3, **{reading: beyond}) == []
    assert list(harness.monitor.active.values()) == [f"{words} {place}"]
    assert harness.at(13) == [("cleared", key, f"{words.split()[0]} is within {place} again")]
    assert not harness.monitor.active


def test_a_warning_and_a_stop_of_the_same_reading_are_independent():
    harness = Harness({"max_torque_nm": 600, "warn": {"max_torque_nm": 500}})
    assert harness.keys_at(1, peak_torque_nm=550) == [("warning", "max_torque_nm")]
    assert harness.keys_at(2, peak_torque_nm=650) == [("stop", "max_torque_nm")]


@pytest.mark.parametrize(("dip_c", "stopped_s"), [(91, 3), (89, 5)])
def test_the_delay_and_the_hysteresis_are_the_bench_files(dip_c, stopped_s):
    key = "max_oil_temperature_c"
    harness = Harness({key: 100, "delay_s": {key: 2}, "hysteresis": 0.1})
    stops = [at for at in range(1, 7) if harness.at(at, oil_c=dip_c if at == 2 else 101)]
    assert stops == [stopped_s]


@pytest.mark.parametrize(
    ("state", "stops"), [(None, False), ("waiting", False), ("running", True), ("paused", True)]
)
def test_the_min_speed_is_armed_once_a_step_has_begun(state, stops):
    assert bool(Harness({"min_speed_rpm": 1400}).at(1, state=state, speed_rpm=0)) == stops


@pytest.mark.parametrize(("rpm", "levels"), [(1449, []), (1450, ["stop", "warning"])])
def test_without_a_programme_the_min_speed_is_armed_once_it_was_reached(rpm, levels):
    harness = Harness({"min_speed_rpm": 1400, "warn": {"min_speed_rpm": 1450}})
    assert harness.at(1, state=None, speed_rpm=rpm) == []
    assert [alarm.level for alarm in harness.at(2, state=None, speed_rpm=500)] == levels


def test_the_min_speed_needs_no_warning_limit():
    harness = Harness({"min_speed_rpm": 1400})
    harness.at(1, state=None)
    assert harness.keys_at(2, state=None, speed_rpm=500) == [("stop", "min_speed_rpm")]


@pytest.mark.parametrize(
    ("limits", "on", "alarms"),
    [
        ({}, True, {0.21: "stop"}),
        ({}, False, {0.21: "warning"}),
        ({"max_torque_loss": 0.3}, True, {0.31: "stop"}),
        ({"max_torque_loss": 0.3}, False, {0.31: "warning"}),
        ({"warn": {"max_torque_loss": 0.1}}, True, {0.11: "warning", 0.21: "stop"}),
        ({"warn": {"max_torque_loss": 0.1}}, False, {0.11: "warning"}),
    ],
)
def test_a_loss_of_torque_stops_the_test_unless_that_is_turned_off(limits, on, alarms):
    harness = Harness(limits, protection={"torque_loss": on})
    losses = enumerate([None, math.nan, 0.1, 0.11, 0.2, 0.21, 0.3, 0.31, 1.0])
    assert {loss: a.level for at, loss in losses for a in harness.at(at, loss=loss)} == alarms


def test_without_the_analysis_only_the_strain_of_a_gauge_is_monitored():
    harness = Harness(ALL, callbacks=AnalysisCallbacks())
    assert harness.keys_at(1, peak=9000) == [("stop", "max_strain_um_m")]


def test_a_limit_without_its_sensor_does_not_trip():
    assert Harness(ALL, ["root"]).at(99, speed_rpm=9000, loss=1.0) == []


@pytest.mark.parametrize(
    ("missing", "keys"),
    [
        ("nothing", []),
        ("root", ["max_damage", "max_strain_um_m", "max_stress_mpa"]),
        ("torque", ["max_torque_loss", "max_torque_nm"]),
        ("angle", ["max_speed_rpm", "min_speed_rpm"]),
        ("oil", ["max_oil_temperature_c"]),
    ],
)
def test_limits_without_a_sensor_are_named(missing, keys):
    sensors = [name for name in SENSORS if name != missing]
    for limits, expected in ((ALL, keys), ({"warn": ALL}, keys), ({}, [])):
        harness = Harness(limits, sensors)
        assert harness.monitor.unmonitored(harness.readings) == expected


@pytest.mark.parametrize(
    ("limits", "name", "key"),
    [
        (ALL, "torque", "max_torque_nm"),
        ({"max_torque_loss": 0.1}, "torque", "max_torque_loss"),
        ({}, "torque", "max_torque_loss"),
        ({"min_speed_rpm": 1400}, "angle", "min_speed_rpm"),
        (ALL, "oil", "max_oil_temperature_c"),
    ],
)
def test_a_sensor_that_a_stop_needs_may_be_silent_for_two_periods_more_than_allowed(
    limits, name, key
):
    harness = Harness(limits | {"max_silence_s": 3})
    harness.at(10)
    assert harness.at(13.25, silent=[name]) == []
    text = f"{name} was silent for 3 s, so limits.{key} cannot be monitored"
    assert harness.at(13.26, silent=[name]) == [("stop", "max_silence_s", text)]


@pytest.mark.parametrize("limits", [{}, {"warn": ALL}, {"max_torque_loss": 0.1}])
def test_other_sensors_may_be_silent(limits):
    assert Harness(limits).at(99, silent=["root", "angle", "oil"]) == []
    assert Harness(limits, protection={"torque_loss": False}).at(99, silent=SENSORS) == []


def test_an_alert_comes_from_the_vibration_by_default():
    """That decides which switch of [protection] it obeys."""
    assert not ToothAlert(True, "tooth 1", 0.0, "louder").of_gauge
