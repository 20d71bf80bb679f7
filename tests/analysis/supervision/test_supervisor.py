"""The parts of the supervision together, on a bench whose readings each test sets."""

import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest

from analysis.condition.monitor import ToothAlert
from analysis.supervision.counts import LoadCycleCount
from analysis.supervision.limits import AnalysisCallbacks
from analysis.supervision.programme import ProgrammeProgress
from analysis.supervision.supervisor import StartState, Supervisor, sequencer_of
from daq.blocks import Block, Channel, Samples
from daq.interfaces import Response, Stop
from tests.helpers.support import make_bench, ni_gauge, steps, wired

RATE_HZ, UM_M_PER_NM = 1280, 2.5
SENSORS = {
    "torque": {"kind": "torque"},
    "speed": {"kind": "speed"},
    "a": ni_gauge(device="", input="", tooth=1),
    "b": ni_gauge(device="", input="", tooth=1),
    "c": ni_gauge(device="", input="", tooth=16),
}
NO_PROGRAMME = {"programme": None}
ONLY_WARNS = {"protection": {"torque_loss": False, "pulse_loss": False}}
STOP_LINE = {"devices.daq": {"driver": "nidaqmx", "stop_line": "cDAQ1Mod4/port0/line4"}}


def bench_with(changes=None, sensors="torque speed"):
    """It is to run at 400 N·m and ten revolutions a second."""
    channels = {name: SENSORS[name] for name in sensors.split()}
    usual = wired(channels, {}, limits={}) | steps((400, 9999)) | {"programme.speed_rpm": 600}
    return make_bench(usual | (changes or {}))


class Supervised:
    def __init__(self, changes=None, sensors="torque speed", **start):
        names, start = sensors.split(), StartState(**start)
        self.channels = {name: Channel(name, "", RATE_HZ, 0.1, -9000, 9000) for name in names}
        self.damages, self.alerts, self.notified = {}, [], []
        callbacks = AnalysisCallbacks(
            {}, lambda: self.damages, lambda: self.alerts, dict.fromkeys("abc", UM_M_PER_NM)
        )
        self.supervisor = Supervisor(
            bench_with(changes, sensors),
            self.channels,
            start,
            callbacks,
            lambda *event: self.notified.append(event),
        )
        self.now_s, self.revolutions, self.responses = start.time_s, 0.0, []

    def run(self, seconds, torque=400, speed=600, *, block_s=0.25, silent=(), rail=(), **gauges):
        """Each gauge shows the given fraction of its calculated pulses, or is at the `rail`."""
        for _ in range(round(seconds / block_s)):
            first, length = round(self.now_s * RATE_HZ), round(block_s * RATE_HZ)
            revolutions = self.revolutions + np.arange(length) * speed / 60 / RATE_HZ
            self.now_s, self.revolutions = (
                self.now_s + block_s,
                self.revolutions + block_s * speed / 60,
            )
            noise, samples = np.sin(first + np.arange(length)), {}
            for name in self.channels.keys() - silent:
                values = {"torque": torque + noise / 100, "speed": np.full(length, speed)}.get(name)
                if values is None:
                    meshing = abs(revolutions % 1 - (0.75 if name == "c" else 0.25)) < 0.02
                    values = meshing * gauges.get(name, 1) * UM_M_PER_NM * torque + noise
                samples[name] = Samples(first, np.full(length, 9e3) if name in rail else values)
            self.keep(self.supervisor.observe(Block(samples, self.now_s)))
        return self

    def finish(self):
        self.keep(self.supervisor.finish())
        return self

    def keep(self, response):
        assert all(self.supervisor.tables[n] == rows.dtype for n, rows in response.rows.items())
        self.responses.append((self.now_s, response))

    def rows(self, table):
        return [row for _, response in self.responses for row in response.rows.get(table, ())]

    def events(self, *levels):
        """The time and the key of each."""
        rows = [row for row in self.rows("events") if row["level"].decode() in levels]
        return [(row["time_s"], row["key"].decode()) for row in rows]

    @property
    def counts(self):
        return [(row["kind"].decode(), row["revolutions"]) for row in self.rows("counts")]

    @property
    def stops(self):
        return [(at, response.stop) for at, response in self.responses if response.stop]

    @property
    def reasons(self):
        return [(at, stop.reason) for at, stop in self.stops]

    @property
    def saved(self):
        return json.loads(self.responses[-1][1].checkpoint)


def test_the_torque_sensor_may_be_off_by_two_thousandths_of_its_range():
    assert sequencer_of(bench_with(), StartState()).tolerance_nm == 0.05 * 400 + 4
    assert sequencer_of(bench_with(NO_PROGRAMME), StartState()) is None


def test_each_change_of_state_or_step_is_reported_and_stored():
    test = Supervised(steps((400, 2), (400, 1)))
    test.run(1, speed=0).run(1).run(1, speed=0).run(2).finish()
    assert test.events("state") == [
        (0.25, "waiting"),
        (1.25, "running"),
        (2.25, "paused"),
        (3.25, "running"),
        (4, "waiting"),
        (4.25, "running"),
        (5, "ended"),
    ]
    assert test.notified[:2] == [
        ("state", "waiting: for step 1, lock in 400 N·m and run at 600 rpm"),
        ("state", "running, step 1"),
    ]
    assert test.rows("events")[-1]["text"] == b"ended after 30 load cycles"
    assert (test.reasons, test.counts) == ([(5, "programme_end")], [("stop", 30)])


def test_a_bench_that_loads_itself_says_so_and_is_warned_of_as_soon_as_its_ramp_is_over():
    test = Supervised(loads_itself=True).run(2, torque=300)
    assert test.notified[0][1].endswith("600 rpm; the simulated bench does that")
    assert test.events("warning") == [(1, "step")]


def test_a_warning_is_reported_stored_and_stays_active_but_the_test_continues():
    test = Supervised({"limits.warn.max_torque_nm": 440}).run(1)
    assert (test.supervisor.active_alarms, test.responses[0][1].warnings) == (set(), ())
    test.run(1, torque=450)
    assert test.events("warning") == [(1.25, "max_torque_nm"), (1.5, "tolerance")]
    warnings = [text for level, text in test.notified if level == "warning"]
    assert [text for _, response in test.responses for text in response.warnings] == warnings
    assert (test.supervisor.active_alarms, len(warnings), test.stops) == (set(warnings), 2, [])


def test_a_limit_stops_the_test_before_it_is_reported():
    test = Supervised({"limits.max_speed_rpm": 700} | NO_PROGRAMME).run(1).run(0.25, speed=720)
    text = "speed read 720 rpm, above limits.max_speed_rpm = 700"
    assert test.stops == [(1.25, Stop("limit", text, alarm=True))]
    assert [row.item() for row in test.rows("events")] == [
        (1.25, b"stop", b"max_speed_rpm", text.encode())
    ]
    assert (test.notified, test.responses[-1][1].warnings, test.supervisor.active_alarms) == (
        [],
        (),
        {text},
    )


def test_a_min_speed_stops_a_jammed_shaft_but_not_one_that_has_yet_to_start():
    test = Supervised({"limits.min_speed_rpm": 500}).run(1, speed=0).run(1).run(1, speed=0)
    assert test.events("stop") == [(2.75, "min_speed_rpm")]


def test_a_speed_sensor_that_stands_beside_pulsing_gauges_stops_the_test():
    test = Supervised({}, "speed a")
    for now_s in range(1, 25):
        values = {"speed": Samples(0, np.zeros(2)), "a": Samples(0, np.array([0, 1000.0]))}
        test.keep(test.supervisor.observe(Block(values, now_s)))
    assert test.events("stop") == [(20, "sensor")]


def test_a_stop_is_latched_and_the_run_down_counts_only_for_a_resume():
    test = Supervised({"limits.max_speed_rpm": 700}).run(1).run(0.25, speed=720).run(1, torque=0)
    assert [response for _, response in test.responses[5:]] == [Response()] * 4
    test.finish()
    assert (test.counts, test.supervisor.count.revolutions) == ([("stop", 13)], 13)
    assert test.saved["progress"]["revolutions"] == 23
    assert test.saved["parts"]["off_revolutions"] == 10


def test_an_alarm_in_the_last_block_is_no_run_out():
    changes = {"limits.max_speed_rpm": 700, "programme.runout_revolutions": 12}
    assert Supervised(changes).run(1).run(0.25, speed=720).reasons == [(1.25, "limit")]


def test_a_silent_torque_sensor_is_shown_and_then_stops_the_test():
    test = Supervised().run(1)
    assert test.supervisor.silent_sensors == set()
    test.run(11, silent=["torque"], block_s=1)
    assert (test.supervisor.silent_sensors, test.events("stop")) == (
        {"torque"},
        [(12, "max_silence_s")],
    )


@pytest.mark.parametrize(
    ("changes", "speed", "frozen"), [({}, 600, True), ({}, 0, False), (NO_PROGRAMME, 600, False)]
)
def test_a_frozen_sensor_is_a_warning_while_a_step_runs(changes, speed, frozen):
    test = Supervised(changes)
    for now_s in (1, 2, 63):
        values = {"torque": Samples(0, np.full(8, 400.0)), "speed": Samples(0, np.full(8, speed))}
        test.keep(test.supervisor.observe(Block(values, now_s)))
    assert test.events("warning") == [(63, "sensor")] * frozen
    assert test.supervisor.silent_sensors == ({"torque"} if frozen else set())


def test_limits_without_a_sensor_are_named():
    test = Supervised({"limits.max_oil_temperature_c": 100})
    assert test.supervisor.unmonitored_limits == ["max_oil_temperature_c"]


@pytest.mark.parametrize("level", ["warning", "stop"])
def test_a_failed_gauge_is_no_failed_tooth(level):
    changes = {"limits.stop_on_failed_gauge": level == "stop", "limits.max_strain_um_m": 5000}
    test = Supervised(changes, "torque speed a b c").run(1).run(1, b=10)
    assert test.events(level) == test.events("warning", "stop") == [(1.25, "failed gauge 3")]
    assert test.reasons == [(1.25, "limit")] * (level == "stop")
    assert test.supervisor.failed_gauges == {"b"}


@pytest.mark.parametrize(
    ("limits", "keys"),
    [({}, ["gauge_clipping"]), ({"max_strain_um_m": 5000}, ["max_strain_um_m"] * 2)],
)
def test_gauges_that_clip_together_stop_the_test_if_nothing_else_does(limits, keys):
    test = Supervised({"limits": limits}, "torque speed a c").run(1).run(1, a=10, c=10)
    assert (test.events("stop"), test.reasons) == ([(1.25, key) for key in keys], [(1.25, "limit")])


def test_a_broken_tooth_gives_the_reason_though_a_limit_trips_with_it():
    test = Supervised({"limits.delay_s.max_torque_loss": 0}, "torque speed a c").run(4)
    assert test.supervisor.pulsing_gauges == ["a", "c"]
    test.run(0.5, a=0).run(0.25, torque=300, a=0)
    assert test.events("stop") == [(4.75, "tooth"), (4.75, "max_torque_loss")]
    assert test.reasons == [(4.75, "tooth_failure")]


@pytest.mark.parametrize(
    ("changes", "of_gauge", "stops"),
    [
        ({"protection": {"tooth_vibration": False}}, True, True),
        ({"protection": {"tooth_vibration": False}}, False, False),
        ({"protection": {"tooth_strain": False}}, True, False),
        ({"protection": {"tooth_strain": False}}, False, True),
        ({"condition.stop": False}, True, False),
    ],
)
def test_a_failing_tooth_stops_the_test_or_warns_once_if_its_protection_is_off(
    changes, of_gauge, stops
):
    test = Supervised(changes).run(1)
    test.alerts = [ToothAlert(True, "tooth 7", 4.5, "it changed", of_gauge)]
    test.run(1)
    text = "tooth 7 is failing, first seen at revolution 8: it changed"
    assert test.stops == [(1.25, Stop("tooth_failure", text, alarm=True))] * stops
    assert test.notified[1:] == ([] if stops else [("warning", text)])


def test_an_alert_that_only_warns_does_not_hide_a_later_one_that_stops():
    test = Supervised({"protection": {"tooth_strain": False}})
    for of_gauge in (True, False):
        test.alerts = [ToothAlert(True, "tooth 7", 99, "it changed", of_gauge)]
        test.run(0.25)
    assert test.reasons == [(0.5, "tooth_failure")]
    assert "first seen at revolution 0:" in test.stops[0][1].message


def test_a_change_during_a_pause_is_a_warning_that_names_the_tooth():
    test = Supervised()
    test.alerts = [ToothAlert(False, "tooth 7", 0, "it changed", True, in_pause=True)]
    assert (test.run(0.25).events("warning"), test.stops) == ([(0.25, "gauge")], [])
    assert test.notified[-1][1] == "it changed during the pause; check the gauge and tooth 7"


def test_an_unconfirmed_alert_is_a_warning():
    test = Supervised()
    test.alerts = [ToothAlert(False, "tooth 7", 0, "it changed", True)]
    assert (test.run(0.25).events("warning"), test.stops) == ([(0.25, "gauge")], [])


@pytest.mark.parametrize(
    ("target", "damage", "failed", "ends"),
    [(0.7, 0.7, (), True), (0.7, 0.69, (), False), (0.7, 9, ("c",), False), (None, 9, (), False)],
)
def test_a_working_gauge_that_reaches_the_target_damage_ends_the_test(target, damage, failed, ends):
    changes = {"programme.target_damage": target}
    test = Supervised(changes, "torque speed a c", failed_gauges=failed)
    test.damages = {"a": 0.1, "c": damage}
    stop = Stop("target_damage", "c reached the target damage")
    assert test.run(0.25).stops == [(0.25, stop)] * ends


def test_with_a_drive_enable_a_new_torque_ends_the_recording():
    devices = STOP_LINE | {"devices.sensor": {"driver": "dyn200", "port": "COM3"}}
    test = Supervised(steps((400, 1), (400, 1), (600, 1)) | devices).run(3)
    assert test.stops == [(2, Stop("reload", "step 3 is due: lock in 600 N·m, then --resume"))]


@pytest.mark.parametrize(
    ("changes", "loads_itself", "reasons"),
    [
        ({"devices.daq": {"driver": "nidaqmx"}}, False, []),
        ({"devices.sensor": {"driver": "dyn200", "port": "COM3"}}, False, []),
        (STOP_LINE, True, []),
        (STOP_LINE | {"programme.runout_revolutions": 10}, False, [(1, "run_out")]),
    ],
    ids=["no drive enable", "no chassis", "loads itself", "run-out"],
)
def test_a_new_torque_does_not_end_the_recording_in_other_cases(changes, loads_itself, reasons):
    test = Supervised(steps((400, 1), (600, 9)) | changes, loads_itself=loads_itself)
    assert test.run(1.5).reasons == reasons


@pytest.mark.parametrize("changes", [{}, NO_PROGRAMME, steps((400, 1), (600, 9))])
def test_a_loss_of_torque_stops_the_test_and_the_count_ends_where_it_began(changes):
    test = Supervised(changes).run(2).run(1, torque=100)
    assert test.events("stop") == [(2.75, "max_torque_loss")]
    assert test.counts == [("collapse", 20), ("stop", 20)]
    count = test.supervisor.count
    assert (count.torque_nm, count.collapsed_to_nm) == pytest.approx((400, 100), abs=0.01)


@pytest.mark.parametrize(("delay_s", "stopped_s"), [(0, 2.25), (2, 4.25)])
def test_the_count_ends_where_the_loss_began_whatever_the_delay(delay_s, stopped_s):
    test = Supervised({"limits.delay_s.max_torque_loss": delay_s}).run(2).run(3, torque=100)
    assert test.reasons == [(stopped_s, "limit")]
    assert test.counts == [("collapse", 20), ("stop", 20)]


def test_neither_a_dip_nor_unloading_in_a_pause_is_a_collapse():
    test = Supervised().run(2).run(0.25, torque=100).run(2)
    test.run(1, speed=0).run(2, torque=0, speed=0).finish()
    assert (test.stops, test.counts) == ([], [("stop", 42.5)])
    assert test.supervisor.count.torque_nm == pytest.approx(400, abs=0.01)


@pytest.mark.parametrize("changes", [{}, NO_PROGRAMME])
def test_the_count_goes_on_if_the_load_comes_back(changes):
    test = Supervised(ONLY_WARNS | changes).run(2).run(2, torque=100)
    assert test.counts == [("collapse", 20)]
    test.run(2).finish()
    assert test.counts == [("collapse", 20), ("recovery", 47.5), ("stop", 60)]


@pytest.mark.parametrize(("changes", "torque"), [({}, 300), (NO_PROGRAMME, 0)])
def test_an_earlier_collapse_holds_until_the_bench_runs_at_its_load(changes, torque):
    collapse, progress = LoadCycleCount(9, 90, collapsed=True), ProgrammeProgress(revolutions=100)
    test = Supervised(changes, time_s=10, progress=progress, collapse=collapse).run(1, torque)
    assert test.counts == [("collapse", 90)]
    assert test.run(1, block_s=1).counts == [("collapse", 90), ("recovery", 120)]


def test_with_neither_a_programme_nor_a_torque_sensor_it_stands_until_ten_pulses_are_back():
    collapse, progress = LoadCycleCount(9, 90, collapsed=True), ProgrammeProgress(revolutions=100)
    test = Supervised(NO_PROGRAMME, "speed a", time_s=10, progress=progress, collapse=collapse)
    assert test.run(3, a=0).run(2.5).counts == [("collapse", 90)]
    assert test.run(0.25).counts == [("collapse", 90), ("recovery", 157.5)]


def test_a_recording_that_ends_while_the_load_falls_ends_with_a_collapse():
    test = Supervised().run(2).run(0.25, torque=100).finish()
    assert (test.stops, test.counts) == ([], [("collapse", 20), ("stop", 20)])


def test_without_a_torque_sensor_the_count_ends_where_the_pulses_collapsed():
    test = Supervised({}, "speed a c").run(4).run(2, a=0.5, c=0.5)
    assert [key for _, key in test.events("stop")] == ["pulse_loss"]
    assert test.counts == [("collapse", 40), ("stop", 40)]


def test_a_torque_sensor_that_has_fallen_silent_does_not_say_what_was_left():
    test = Supervised({}, "torque speed a c").run(4)
    test.run(2, silent=["torque"]).run(2, silent=["torque"], a=0, c=0)
    assert test.counts == [("collapse", 60), ("stop", 60)]
    assert math.isnan(test.supervisor.count.collapsed_to_nm)


def test_the_count_stands_still_for_as_long_as_the_pulses_are_lost():
    test = Supervised(ONLY_WARNS, "speed a c").run(4).run(3, a=0.5, c=0.5)
    assert (test.stops, test.counts) == ([], [("collapse", 40)])


@pytest.mark.parametrize(
    ("changes", "sensors", "torque", "by_pulses"),
    [
        (steps((64, 99)), "a", 64, True),
        (steps((56, 99)), "a", 56, False),
        (NO_PROGRAMME, "torque a", 64, True),
        (NO_PROGRAMME, "torque a", 56, False),
        (NO_PROGRAMME, "a", 56, True),
    ],
)
def test_the_gauges_count_if_the_torque_gives_pulses_of_three_times_the_gate(
    changes, sensors, torque, by_pulses
):
    assert Supervised(changes, sensors).run(1, torque).supervisor.readings.by_pulses == by_pulses


def test_without_a_programme_revolutions_are_estimated_only_after_the_pulses_vanish():
    test = Supervised(NO_PROGRAMME, "a").run(2, speed=640)
    count = test.supervisor.count
    assert (count.revolutions, count.estimated_revolutions) == (22, 0)
    count = test.run(1.5, speed=640, a=0).supervisor.count
    assert (count.revolutions, count.estimated_revolutions) == (38, 16)


def test_without_a_programme_or_a_speed_nothing_is_counted():
    test = Supervised(NO_PROGRAMME | {"limits.max_torque_nm": 500}, "torque")
    test.run(1).run(1, torque=600).finish()
    assert (test.saved["progress"]["revolutions"], test.events("state")) == (0, [])


def test_the_progress_is_saved_in_the_form_that_older_versions_read():
    before = datetime.now(UTC).replace(microsecond=0)
    test = Supervised(time_s=7, progress=ProgrammeProgress(0, 5, 50, 70, 20, 3))
    assert test.supervisor.count.time_s == 7
    saved = test.run(0.5).saved
    utc = datetime.fromisoformat(saved.pop("utc"))
    assert before <= utc <= datetime.now(UTC).replace(microsecond=0)
    assert saved == {
        "progress": {"step": 0, "seconds": 5.5, "turns": 55, "revolutions": 75},
        "parts": {"off_revolutions": 20, "reckoned_revolutions": 3},
    }
    assert test.supervisor.name == "supervisor"


def test_the_progress_is_saved_every_half_second_whatever_the_rounding():
    test = Supervised().run(2.1, block_s=0.1)
    saved_s = [at for at, response in test.responses if response.checkpoint]
    assert saved_s == pytest.approx([0.5, 1, 1.5, 2])


@pytest.mark.parametrize(("end_s", "saved"), [(0.499, True), (0.49895, False)])
def test_a_block_that_ends_a_millisecond_early_is_in_time_for_that(end_s, saved):
    assert bool(Supervised().supervisor.observe(Block({}, end_s)).checkpoint) == saved


def test_a_block_without_events_adds_no_rows():
    assert Supervised().run(1).responses[-1][1].rows == {}


def kept(test):
    return [time_range for _, response in test.responses for time_range in response.keep_s]


@pytest.mark.parametrize(("speed", "length_s"), [(600, 3), (120, 10), (10, 60)])
def test_a_step_begins_with_a_snapshot_of_twenty_revolutions_but_at_most_a_minute(speed, length_s):
    test = Supervised(steps((400, 99, speed))).run(1, speed=0).run(1, speed=speed)
    assert kept(test) == [(1.25, 1.25 + length_s)]


def test_the_time_around_each_alarm_is_kept_and_not_that_of_its_end():
    test = Supervised({"limits": {"max_speed_rpm": 650, "warn": {"max_speed_rpm": 620}}})
    test.run(1).run(1, speed=630, block_s=1).run(10, block_s=5).run(1, speed=655, block_s=1)
    assert test.events("cleared") == [(12, "max_speed_rpm")]
    assert kept(test)[1:] == [(2 - 10, 2 + 2), (13 - 10, 13 + 2), (13 - 10, 13 + 2)]


def test_a_gauge_that_stays_at_the_rail_failed_when_it_got_there():
    test = Supervised({}, "torque speed a c").run(1).run(1, rail="a")
    assert (test.supervisor.failed_gauges, test.events("warning")) == ({"a"}, [])
    assert test.run(1.5, rail="a").finish().events("warning") == [(1.25, "failed gauge 2")]


@pytest.mark.parametrize("changes", [{}, NO_PROGRAMME])
@pytest.mark.parametrize("comes_back", [True, False])
def test_a_gauge_at_the_rail_has_failed_if_it_is_not_back_by_the_end(changes, comes_back):
    test = Supervised(changes, "torque speed a c").run(1).run(0.5, rail="a")
    test.run(0.5 * comes_back).finish()
    assert test.events("warning") == ([] if comes_back else [(1.25, "failed gauge 2")])
    texts = b"".join(row["text"] for row in test.rows("events"))
    assert (b"the gauge a reached the end of its range" in texts) != comes_back


def test_three_dropouts_are_a_warning_and_their_revolutions_count():
    test = Supervised(steps((400, 99, 300)), "torque a").run(2, speed=300)
    for _ in range(3):
        test.run(0.5, speed=300, rail="a", block_s=0.1).run(0.5, speed=300)
    assert [key for _, key in test.events("warning", "stop")] == ["dropouts"]


@pytest.mark.parametrize(("protected", "stops"), [(True, []), (False, [(4.25, "gauge_clipping")])])
def test_all_gauges_may_drop_out_at_the_rail_while_their_pulses_are_watched(protected, stops):
    test = Supervised({"protection": {"pulse_loss": protected}}, "torque speed a c").run(4)
    assert test.run(0.5, rail="ac").events("stop") == stops


def test_gauges_at_the_rail_and_a_drop_in_torque_are_a_broken_tooth():
    test = Supervised({}, "torque speed a c").run(4).run(0.5, torque=360, rail="a")
    assert test.reasons == [(4.5, "tooth_failure")]


@pytest.mark.parametrize(("checked", "stops"), [(True, []), (False, [(1.25, "max_strain_um_m")])])
def test_a_spike_trips_a_limit_only_if_the_signals_are_not_checked(checked, stops):
    changes = {"limits.max_strain_um_m": 3000, "analysis.signal_quality": checked}
    test = Supervised(changes | steps((400, 99, 60)), "a").run(1, a=0)
    values = np.sin(np.arange(320)) + 5000 * (np.arange(320) == 100)
    test.keep(test.supervisor.observe(Block({"a": Samples(RATE_HZ, values)}, 1.25)))
    assert test.events("stop") == stops


@pytest.mark.parametrize(("changes", "speed"), [(steps((400, 99, 20)), 600), (NO_PROGRAMME, 600)])
def test_pulses_are_no_spikes_if_the_shaft_turns_faster_than_planned(changes, speed):
    test = Supervised(changes | {"limits.max_strain_um_m": 1500}, "speed a").run(1, speed=speed)
    assert test.run(0.25, speed=speed, a=2).events("stop") == [(1.25, "max_strain_um_m")]
