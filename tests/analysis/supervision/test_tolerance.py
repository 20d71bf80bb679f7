"""The warnings that the bench does not run at the load and speed of its step."""

from types import SimpleNamespace

import pytest

from analysis.supervision.tolerance import ToleranceMonitor

OFF = "which does not count towards the run-out; set the load"


class Harness:
    """The step's speed is 1500 rpm, so the shaft is seen to turn from 150 rpm."""

    def __init__(self, *, loads_itself=False):
        self.sequencer = SimpleNamespace(
            instruction="set the load",
            loads_itself=loads_itself,
            is_turning=lambda readings: readings.speed_rpm >= 150,
            has_torque=lambda readings: readings.torque_nm == 400,
        )
        self.monitor = ToleranceMonitor(self.sequencer)

    def at(self, now_s, state="running", rpm=1500, *, ramping=False, **values):
        begun = state in ("running", "out of tolerance")
        vars(self.sequencer).update(state=state, begun=begun, ramping=ramping)
        usual = {"torque_nm": 400, "torque_name": "torque", "knows_speed": True, "by_pulses": False}
        readings = SimpleNamespace(
            now_s=now_s, speed_rpm=rpm, recent_speed=SimpleNamespace(median=rpm), **usual | values
        )
        return list(self.monitor.check(readings))

    def warnings(self, *arguments, **options):
        """The time and the key of each, while the same goes on for over a minute."""
        times_s = (100, 159.9, 160, 170)
        return [(at, alarm.key) for at in times_s for alarm in self.at(at, *arguments, **options)]


def test_leaving_a_tolerance_warns_once_and_clears_ten_seconds_after_the_return():
    harness, text = Harness(), f"the bench runs at 350 N·m and 1500 rpm, {OFF}"
    assert harness.at(1) == []
    assert harness.at(2, "out of tolerance", torque_nm=350) == [("warning", "tolerance", text)]
    assert harness.at(3, "out of tolerance") == harness.at(12.9) == []
    assert harness.monitor.active == {"tolerance": text}
    assert harness.at(13) == [("cleared", "tolerance", f"this warning has ended: {text}")]
    assert harness.monitor.active == {}


@pytest.mark.parametrize(
    ("values", "load"), [({"torque_name": None}, "1500 rpm"), ({"knows_speed": False}, "400 N·m")]
)
def test_the_warning_quotes_only_what_is_measured(values, load):
    (alarm,) = Harness().at(1, "out of tolerance", **values)
    assert alarm.message == f"the bench runs at {load}, {OFF}"


@pytest.mark.parametrize(("rpm", "stays_active"), [(10, False), (10.1, True)])
def test_the_warning_stays_active_in_a_pause_in_which_the_shaft_creeps(rpm, stays_active):
    harness = Harness()
    harness.at(1, "out of tolerance")
    harness.at(20, "paused", rpm)
    assert bool(harness.monitor.active) == stays_active


@pytest.mark.parametrize(
    ("state", "rpm", "warns"),
    [
        ("waiting", 1500, True),
        ("waiting", 100, True),
        ("waiting", 10, False),
        ("paused", 10.1, True),
        ("paused", 10, False),
        ("running", 1500, False),
    ],
)
def test_turning_for_a_minute_without_reaching_the_step_is_a_warning(state, rpm, warns):
    assert Harness().warnings(state, rpm) == [(160, "step")] * warns


@pytest.mark.parametrize("ramping", [False, True])
def test_a_bench_that_loads_itself_has_only_the_time_of_its_ramp(ramping):
    warnings = Harness(loads_itself=True).warnings("waiting", ramping=ramping)
    assert warnings == ([] if ramping else [(100, "step")])


@pytest.mark.parametrize(
    ("rpm", "torque_nm", "by_pulses", "warns"),
    [(10, 400, True, True), (10.1, 400, True, False), (0, 0, True, False), (0, 400, False, False)],
)
def test_a_minute_under_load_without_the_pulses_that_count_is_a_warning(
    rpm, torque_nm, by_pulses, warns
):
    harness = Harness()
    warnings = harness.warnings("waiting", rpm, torque_nm=torque_nm, by_pulses=by_pulses)
    assert ((160, "pulses") in warnings) == warns
    assert (
        any("no pulses for a minute" in text for text in harness.monitor.active.values()) == warns
    )


def test_a_slow_step_is_turning_below_10_rpm_too():
    harness = Harness()
    harness.sequencer.is_turning = lambda readings: True
    assert harness.warnings("waiting", 5) == [(160, "step")]
