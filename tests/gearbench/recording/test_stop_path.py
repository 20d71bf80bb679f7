"""Each cause of a stop sets the drive enable low within 250 ms, before the recording ends.

Times are those of the samples that have been delivered, so the PC's speed does not matter.
`pytest -rP` shows them. benchmarks/stop_latency.py measures by the wall clock.
"""

import shutil
import signal
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from analysis.condition.monitor import ConditionMonitor
from analysis.evaluation.evaluator import Evaluator
from analysis.live.observer import LiveAnalysis
from daq.errors import DeviceError
from daq.readers.open import open_run
from daq.storage.run_writer import RunWriter
from daq.storage.segment_writer import SegmentWriter
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.session import record_run
from gearbench.recording.sources import hardware_source, simulated_bench
from simulators.devices.ni_modules import NiError
from tests.helpers.scripted_bench import STOP_LINE, ScriptedBench, from_then_on, scripted_bench
from tests.helpers.support import make_bench, ni_gauge, on_simulated_devices, steps, wired

TARGET_S = 0.25
AT_S = 1.01  # early in a block, so that the cause waits longest for its delivery
PULSE_S = 1.04  # the next load of tooth 1
CLIPPED = 1e5


def check_halt(source, cause_s):
    """The first halt comes in time, not before its cause, and before the run is closed."""
    order = [what for what, _ in source.log]
    assert "halt" in order[: order.index("run closed")]
    latency_s = source.log[order.index("halt")][1] - cause_s
    print(f"latency: {1000 * latency_s:.0f} ms")
    assert -1e-9 <= latency_s <= TARGET_S


@pytest.fixture
def stops(tmp_path, monkeypatch):
    """Records a source, checks the halt against the time of its cause, and gives the stop."""

    def check(source, cause_s, **options):
        stop = source.record(tmp_path / "run", monkeypatch, **options)
        check_halt(source, cause_s() if callable(cause_s) else cause_s)
        return stop

    return check


def case(words, sensors, changes, delay_s=0.0, reason="limit", name=None, **script):
    script = {signal: from_then_on(AT_S, change) for signal, change in script.items()}
    return pytest.param(sensors, changes, script, delay_s, reason, words, id=name or words)


def limit(key, level, sensors, delay_s=0.0, **script):
    """A limit with its default delay, which is `delay_s`."""
    return case(f"limits.{key}", sensors, {f"limits.{key}": level}, delay_s, **script)


def doubled(values, _):
    return 2 * values


def without_pulses(values, _):
    return np.minimum(values, values % 3)


TO_THE_PULSE_S, THREE_REVOLUTIONS_S = PULSE_S - AT_S, 0.12
STOP_ON_GAUGE = {"limits.stop_on_failed_gauge": True, "limits.max_silence_s": 1}
ALARMS = [
    limit("max_torque_nm", 500, "torque", torque=-510),
    limit("max_torque_loss", 0.1, "torque", 0.5, torque=355),
    limit("max_speed_rpm", 1600, "angle", rpm=1610),
    limit("min_speed_rpm", 1400, "angle", 0.5, rpm=1390),
    limit("max_strain_um_m", 2000, "root_1", TO_THE_PULSE_S, root_1=doubled),
    limit("max_stress_mpa", 700, "root_1", TO_THE_PULSE_S, root_1=doubled),
    limit("max_oil_temperature_c", 100, "oil", oil=101),
    case(
        "limits.max_oil_temperature_c",
        "oil",
        {"limits.max_oil_temperature_c": 100, "limits.delay_s.max_oil_temperature_c": 0.7},
        0.7,
        name="a limit with a delay",
        oil=101,
    ),
    case("shows a loss of 22%", "torque", {}, 0.5, name="the default torque loss", torque=312),
    case(
        "the torque fell",
        "root_1 opposite torque angle",
        {},
        TO_THE_PULSE_S,
        "tooth_failure",
        name="pulse loss and torque",
        root_1=without_pulses,
        torque=360,
    ),
    case(
        "the vibration rose",
        "root_1 opposite vibration angle",
        {},
        TO_THE_PULSE_S,
        "tooth_failure",
        name="pulse loss and vibration",
        root_1=without_pulses,
        vibration=lambda values, _: 3 * values,
    ),
    case(
        "the pulses of root_1 and root_2 collapsed",
        "root_1 root_2 opposite",
        {},
        TO_THE_PULSE_S,
        "tooth_failure",
        name="pulse loss of two gauges",
        root_1=without_pulses,
        root_2=without_pulses,
    ),
    case(
        "all gauges of tooth 1 of the pinion reached the end",
        "root_1 root_2 opposite",
        {},
        name="clipping",
        root_1=CLIPPED,
        root_2=CLIPPED,
    ),
    case("root_1 reached the end", "root_1 opposite", STOP_ON_GAUGE, root_1=CLIPPED),
    case("root_1 no longer changes", "root_1 opposite", STOP_ON_GAUGE, 2.0, root_1=7.0),
    case("root_1 is silent", "root_1 opposite", STOP_ON_GAUGE, 1.0, root_1=np.nan),
    case(
        "torque was silent",
        "torque",
        {"limits.max_torque_nm": 500, "limits.max_silence_s": 1},
        1.0,
        torque=np.nan,
    ),
    # Only the twentieth block with a pulse proves that the shaft turns.
    case("angle stands still", "root_1 angle", {}, 19 * 0.05, angle=90.0),
]


@pytest.mark.parametrize(("sensors", "changes", "script", "delay_s", "reason", "words"), ALARMS)
def test_an_alarm(stops, sensors, changes, script, delay_s, reason, words):
    source = ScriptedBench(scripted_bench(sensors, changes), script, seconds=5)
    stop = stops(source, AT_S + delay_s)
    assert (stop.reason, stop.alarm, words in stop.message) == (reason, True, True), stop
    (_, halted_s), *_ = source.log
    assert source.run.duration_s == pytest.approx(halted_s + 0.2)


def softer(values, times):
    """The mesh tone of tooth 5 is half as large again."""
    return values * np.where((times * 25 % 1 * 30) // 1 == 4, 1.5, 1)


@pytest.mark.parametrize(
    ("sensors", "change", "method", "averages", "words"),
    [
        (
            "root_1 root_2 torque",
            lambda values, _: 0.9 * values,
            "feed_engagements",
            3,
            "torque of root_",
        ),
        ("vibration angle", softer, "feed_vibration", 5, "its residual in vibration"),
    ],
    ids=["strain", "vibration"],
)
def test_a_failing_tooth(stops, monkeypatch, sensors, change, method, averages, words):
    """Condition monitoring averages 40 revolutions, so the time counts from its result."""
    onset_s, verdicts_s, judge = 13.0, [], getattr(ConditionMonitor, method)
    script = dict.fromkeys(("root_1", "root_2", "vibration"), from_then_on(onset_s, change))
    source = ScriptedBench(scripted_bench(sensors), script)

    def noting(*arguments):
        for sign in judge(*arguments):
            verdicts_s.extend([source.now_s] * sign.failed)
            yield sign

    monkeypatch.setattr(ConditionMonitor, method, noting)
    stop = stops(source, lambda: verdicts_s[0])
    assert (stop.reason, stop.alarm, words in stop.message) == ("tooth_failure", True, True)
    assert 0 < (verdicts_s[0] - onset_s) * 25 / 40 < averages


@pytest.mark.parametrize(
    ("key", "reason"),
    [("limits.max_damage", "limit"), ("programme.target_damage", "target_damage")],
)
def test_a_damage_sum(stops, monkeypatch, key, reason):
    """Cycles are summed frame by frame, so the time counts from the sum that passes."""
    level, passed_s = 1e-9, []
    script = {"root_1": from_then_on(AT_S, doubled)}
    source = ScriptedBench(scripted_bench("root_1", {key: level}), script, seconds=5)

    def noting(evaluator, *arguments, original=Evaluator.add):
        original(evaluator, *arguments)
        passed_s.extend([source.now_s] * (evaluator.roots["root_1"].total.damage > level))

    monkeypatch.setattr(Evaluator, "add", noting)
    assert stops(source, lambda: passed_s[0]).reason == reason
    assert 0 < passed_s[0] - AT_S <= 1.3


RUN_OUT = {"programme.runout_revolutions": AT_S * 25}


@pytest.mark.parametrize(
    ("changes", "options", "reason"),
    [
        (RUN_OUT, {}, "run_out"),
        (RUN_OUT, {"loads_itself": True}, "run_out"),
        (steps((400, AT_S)), {}, "programme_end"),
        (steps((400, AT_S)), {"loads_itself": True}, "programme_end"),
        (steps((400, AT_S), (600, 9)), {}, "reload"),
        ({}, {"plan": {"duration_s": AT_S}}, "duration"),
    ],
    ids=["run-out", "run-out by the clock", "end", "end by the clock", "reload", "duration"],
)
def test_a_planned_end(stops, changes, options, reason):
    source = ScriptedBench(scripted_bench("torque angle", changes), seconds=5)
    stop = stops(source, AT_S, **options)
    assert (stop.reason, stop.alarm, source.log[0][0]) == (reason, False, "halt")


def test_a_run_out_that_a_wrong_load_has_put_off(stops):
    """The median of the torque leaves its tolerance for as long as the torque, but later."""
    bench = scripted_bench("torque angle", {"programme.runout_revolutions": 3.01 * 25})
    script = {"torque": lambda values, times: values + 50 * ((times >= 1) & (times < 2))}
    source = ScriptedBench(bench, script, seconds=9)
    assert stops(source, 4.01, loads_itself=True).reason == "run_out"


def test_a_load_that_is_never_reached(stops):
    bench = scripted_bench("torque angle", {"programme.runout_revolutions": 2.01 * 25})
    source = ScriptedBench(bench, {"torque": from_then_on(0, 500)}, seconds=9)
    ramp_s = 0.65  # which a bench that loads itself is allowed
    assert stops(source, ramp_s + 2.01, loads_itself=True).reason == "load_not_held"


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (lambda source: source.shared.stop_asked.set(), "interrupted"),
        (lambda _: signal.raise_signal(signal.SIGINT), "interrupted"),
        (lambda _: signal.raise_signal(signal.SIGTERM), "interrupted"),
        (raising(KeyboardInterrupt()), "interrupted"),
        (raising(DeviceError("unplugged")), "device_failed"),
    ],
    ids=["the stop button", "Ctrl-C", "SIGTERM", "KeyboardInterrupt", "a failing device"],
)
def test_the_operator_or_a_device(stops, event, reason):
    source = ScriptedBench(scripted_bench("torque"), events={AT_S: event}, seconds=5)
    with_default = signal.signal(signal.SIGTERM, raising(AssertionError("nothing handles SIGTERM")))
    try:
        assert stops(source, AT_S).reason == source.run.stop.reason == reason
    finally:
        signal.signal(signal.SIGTERM, with_default)


@pytest.mark.parametrize("real_time", [False, True], ids=["at once", "in a thread"])
def test_a_full_disk(stops, monkeypatch, real_time):
    def fill(_):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))

    source = ScriptedBench(scripted_bench("torque"), events={AT_S: fill}, seconds=5)
    assert stops(source, AT_S, real_time=real_time).reason == source.run.stop.reason == "disk_full"


@pytest.mark.parametrize("real_time", [False, True], ids=["at once", "in a thread"])
def test_a_failing_writer(stops, monkeypatch, real_time):
    def commit(segment, original=SegmentWriter.commit):
        if source.now_s > AT_S:
            failed_s.append(source.now_s)
            segment.close()
            raise OSError("I/O error")
        original(segment)

    source, failed_s = ScriptedBench(scripted_bench("torque"), seconds=5), []
    monkeypatch.setattr(SegmentWriter, "commit", commit)
    stop = stops(source, lambda: failed_s[0], real_time=real_time)
    assert (stop.reason, "I/O error" in stop.message) == ("device_failed", True)


def test_an_exception_in_an_observer(tmp_path, monkeypatch):
    def spoil(_):
        monkeypatch.setattr(LiveAnalysis, "observe", raising(ZeroDivisionError()))

    source = ScriptedBench(scripted_bench("torque"), events={AT_S: spoil}, seconds=5)
    with pytest.raises(ZeroDivisionError):
        source.record(tmp_path, monkeypatch)
    check_halt(source, AT_S)
    assert source.run.stop.reason == "crashed"


def test_a_healthy_bench_is_not_halted_before_its_end(stops):
    sensors = "root_1 root_2 opposite torque angle vibration oil"
    limits = {"max_torque_nm": 500, "max_torque_loss": 0.1, "max_oil_temperature_c": 100}
    limits |= {"max_speed_rpm": 1600, "min_speed_rpm": 1400, "max_stress_mpa": 700}
    bench = scripted_bench(sensors, {"limits": limits | {"max_strain_um_m": 2000}} | STOP_ON_GAUGE)
    assert stops(ScriptedBench(bench, seconds=4), 4).reason == "source_ended"


def test_the_simulated_bench_runs_down_after_an_alarm(tmp_path):
    angle = {"kind": "angle", "sample_rate_hz": 1000}
    oil = {"kind": "oil_temperature", "sample_rate_hz": 10}
    limits = {"max_oil_temperature_c": 30, "after_alarm_s": 1.0}
    bench = make_bench(wired({"angle": angle, "oil": oil}, {}, limits=limits))
    assert record_run(RecordingPlan(bench, tmp_path), simulated_bench(bench, 1, fast=True)).alarm
    run = open_run(tmp_path)
    angles = run.read("angle", 0, run.length("angle"))
    assert (np.ptp(angles[:100]) > 300, np.ptp(angles[-200:])) == (True, 0)


class OnTheChassis:
    """Records through the drivers, and notes the line's level whenever they are to go on."""

    def __init__(self, folder, monkeypatch, changes, duration_s=None, on_block=lambda *_: None):
        devices = {"daq": {"driver": "nidaqmx", "stop_line": STOP_LINE}}
        channels = {"root_1": ni_gauge(sample_rate_hz=5000)}
        bench = make_bench(wired(channels, devices, limits={}) | changes)
        self.blocks = []  # each with whether the line was high after it
        with on_simulated_devices(bench, enable=True) as (live, rig):
            chassis = rig.servers["daq"].chassis

            def blocks(original=live.blocks):
                with closing(original()) as acquired:
                    for block in acquired:
                        try:
                            yield block
                        finally:
                            self.blocks.append((block, chassis.line_levels[-1][1]))
                        on_block(block, chassis)

            def close(writer, stop, original=RunWriter.close):
                self.levels_at_the_end = [high for _, high in chassis.line_levels]
                original(writer, stop)

            live.blocks = blocks
            monkeypatch.setattr(RunWriter, "close", close)
            self.stop = record_run(
                RecordingPlan(bench, folder, "", duration_s), hardware_source(bench, live)
            )
        self.blocks = [(block, high) for block, high in self.blocks if block.samples]

    def check_low_from(self, is_cause):
        """The line is high up to the first block with the cause, and low before the next read."""
        first = next(n for n, (block, _) in enumerate(self.blocks) if is_cause(block))
        levels = [high for _, high in self.blocks]
        assert levels == [True] * first + [False] * (len(levels) - first)
        assert self.levels_at_the_end == [False, True, False]


def test_an_alarm_drops_the_line_of_the_chassis_while_the_recording_goes_on(tmp_path, monkeypatch):
    limits = {"limits": {"max_strain_um_m": 2000, "after_alarm_s": 0.2}}
    limits["analysis.signal_quality"] = False  # its check would hold samples back
    run = OnTheChassis(tmp_path, monkeypatch, steps((200, 0.3), (900, 99)) | limits)
    run.check_low_from(lambda block: block.samples["root_1"].values.max() > 2000)
    assert (run.stop.reason, run.blocks[-2][1]) == ("limit", False)


def test_a_planned_end_drops_the_line_of_the_chassis(tmp_path, monkeypatch):
    run = OnTheChassis(tmp_path, monkeypatch, {}, duration_s=0.2)
    run.check_low_from(lambda block: block.end_s >= 0.2 - 1e-9)
    assert run.stop.reason == "duration"


def test_a_failing_read_drops_the_line_of_the_chassis(tmp_path, monkeypatch):
    def spoil(block, chassis):
        if block.samples:
            chassis.read = raising(NiError(-50405, "No transfer is in progress."))

    run = OnTheChassis(tmp_path, monkeypatch, {}, on_block=spoil)
    assert (run.stop.reason, [high for _, high in run.blocks]) == ("device_failed", [True])
    assert run.levels_at_the_end == [False, True, False]
