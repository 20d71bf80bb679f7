"""Behaviour of a real NI chassis that a driver must handle."""

import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_config import InputError
from daq.calibration.model import wiring_of
from daq.commissioning.wiring_check import gather, inspect_channels
from daq.drivers.encoder import angle_steps_deg
from daq.drivers.ni import acquisition
from daq.drivers.ni.access import NiAccess
from daq.drivers.ni.counter import Unwrapper
from daq.drivers.ni.lateness import LatenessMonitor
from daq.errors import DeviceError
from daq.readers.open import open_run
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.session import record_run
from gearbench.recording.sources import hardware_source
from simulators.devices.ni_modules import NiError
from tests.daq.drivers.test_ni import ENCODER, STOP_LINE, fault, ni_bench
from tests.helpers.support import ni_gauge, on_simulated_devices

SHAKER = {"kind": "vibration", "device": "daq", "input": "cDAQ1Mod2/ai0", "sensitivity_mv_g": 10}


def with_encoder(device=None, more=None, **keys):
    return ni_bench({"a": ni_gauge(), "angle": ENCODER | keys}, device, **more or {})


def levels(rig):
    return [high for _, high in rig.servers["daq"].chassis.line_levels]


def test_the_simulated_chassis_names_its_clock_only_after_a_reservation():
    with on_simulated_devices(ni_bench({"a": ni_gauge()})) as (_, rig):
        access = NiAccess(rig.addresses["daq"])
        with (
            closing(access),
            closing(access.task()) as task,
            pytest.raises(DeviceError, match="-200983"),
            access.explained("clock"),
        ):
            _ = task.timing.samp_clk_term


def test_a_saved_zero_and_a_new_one_do_not_conflict():
    bench = ni_bench({"a": ni_gauge()}, **{"simulation.gauges.a.offset_um_m": 800.0})
    with on_simulated_devices(bench) as (source, _):
        source.ni.restore("a", 1e-3, None)
        source.apply_calibration(source.calibration)
        # 800 µm/m at a gauge factor of 2.1 are -0.42 mV/V; the tooth's pulses add a little.
        assert source.ni.null("a") == pytest.approx(-0.42e-3, abs=0.06e-3)
        source.apply_calibration(source.calibration)


@pytest.mark.parametrize("backwards", [False, True])
def test_the_angle_is_continuous_when_the_counter_overflows(backwards):
    first = (2**31 - 35_000) * (-1 if backwards else 1)  # 0.35 s before the end
    errors = {"simulation.encoder_first_count": first, "simulation.encoder_reversed": backwards}
    bench = with_encoder(more=errors, counts_per_revolution=4000, index=False)
    with on_simulated_devices(bench) as (source, _):
        steps = angle_steps_deg(gather(source, 0.2)["angle"])
    assert np.abs(steps).max() < 0.5  # 0.18° at 1500 rpm; the overflow is 63°


@given(
    st.sampled_from([20, 4000, 4096, 10_000]),
    st.lists(st.integers(-(2**30), 2**30), min_size=1, max_size=40),
    st.integers(0, 40),
    st.sampled_from([np.int32, np.uint32]),
)
def test_any_overflow_is_removed(per_revolution, steps, cut, register):
    counts, unwrapper = np.cumsum(steps), Unwrapper(per_revolution)
    shown = counts.astype(register).astype(float) * 360 / per_revolution
    angles = np.append(unwrapper.take(shown[:cut]), unwrapper.take(shown[cut:]))
    assert np.rint(angles * per_revolution / 360).tolist() == counts.tolist()


def test_an_encoder_with_another_phase_on_other_pins():
    pins = {"a_terminal": "PFI4", "b_terminal": "cDAQ1Mod8/PFI5", "z_terminal": "/cDAQ1Mod8/PFI6"}
    bench = with_encoder({"stop_line": "cDAQ1Mod8/port0/line0"}, index_phase="a_low_b_low", **pins)
    with on_simulated_devices(bench, enable=True) as (source, _):
        steps = angle_steps_deg(gather(source, 0.05)["angle"])
        assert (source.ni.index_found, source.take_warnings()) == (True, [])
    assert steps.mean() == pytest.approx(0.18, rel=0.01)


def test_an_index_in_another_phase_is_explained():
    with on_simulated_devices(with_encoder(), with_encoder(index_phase="a_low_b_high")) as (
        source,
        _,
    ):
        gather(source, 0.05)
        assert "wire Z to /cDAQ1Mod8/PFI1, try another index_phase" in source.take_warnings()[0]


def test_an_output_among_the_encoders_pins_is_explained():
    with (
        pytest.raises(DeviceError, match="lines 0 to 3 are all inputs or all outputs"),
        on_simulated_devices(with_encoder({"stop_line": "cDAQ1Mod8/port0/line3"}), enable=True),
    ):
        pass


def test_the_encoders_pins_are_checked_and_belong_to_its_calibration():
    with pytest.raises(InputError, match=r"angle\.a_terminal must name one NI terminal"):
        with_encoder(a_terminal="pin 14")
    plain = wiring_of(with_encoder(), "angle")
    assert wiring_of(with_encoder(a_terminal="PFI2"), "angle") == plain | {"a_terminal": "PFI2"}
    assert not plain.keys() & {"index_phase", "a_terminal"}  # as in calibrations of format 1


def test_a_late_counter_loses_nothing_and_delays_no_gauge(tmp_path):
    bench, leads = with_encoder(), []
    with on_simulated_devices(bench) as (source, rig):
        chassis = rig.servers["daq"].chassis
        available = chassis.available

        def late_by_samples(task):
            """The counter catches up once the gauge has been read to 0.9 s, at any PC speed."""
            counter, gauge = sorted(chassis.tasks.values(), key=lambda t: not t.clock_source)
            leads.append((gauge.taken - counter.taken) / 50_000)
            if task is counter and gauge.taken < 57_500:
                return max(min(17_500, gauge.taken) - task.taken, 0)
            return available(task) if task is gauge else gauge.taken - task.taken

        chassis.available = late_by_samples
        stop = record_run(
            RecordingPlan(bench, tmp_path, duration_s=1.0), hardware_source(bench, source)
        )
    run = open_run(tmp_path)
    assert (stop.reason, run.gaps, max(leads) >= 0.8) == ("duration", [], True)
    steps = angle_steps_deg(run.read("angle", 0, 50_000))
    assert (steps.sum(), np.abs(steps).max() < 0.5) == (pytest.approx(9000, abs=3), True)
    assert "the counter's samples are over 0.5 s late" in " ".join(text for _, text in run.remarks)


@pytest.mark.parametrize(
    ("kind", "message"),
    [("silent", "NI-DAQmx: the samples"), ("late_counter", "angle: the counter's samples")],
)
def test_missing_samples_stop_the_drive(kind, message):
    bench = with_encoder(STOP_LINE | {"timeout_s": 0.2}, fault(kind, 0.05))
    with on_simulated_devices(bench, enable=True) as (source, rig):
        chassis, waits_s = rig.servers["daq"].chassis, {}

        def read(task, wanted, timeout_s, real=chassis.read):
            waits_s[task.name] = timeout_s
            return real(task, wanted, timeout_s)

        chassis.read = read
        with pytest.raises(DeviceError, match=f"{message} are over 0.2 s late"):
            gather(source, 30)
        assert levels(rig) == [False, True, False]
    assert sum(waits_s.values()) < 0.15  # the max delay of an operator's stop


def test_the_drive_is_not_enabled_before_samples_come():
    bench = with_encoder(STOP_LINE | {"timeout_s": 0.2}, fault("silent"))
    with on_simulated_devices(bench, enable=True) as (source, rig):
        with pytest.raises(DeviceError, match="late"):
            gather(source, 30)
        assert levels(rig) == [False]


def test_repeated_overflows_stop_the_drive():
    def overflow(*_):
        raise NiError(-200361, "Onboard device memory overflow.", 0)

    bench = with_encoder(STOP_LINE | {"timeout_s": 0.2})
    with (
        on_simulated_devices(bench, enable=True) as (source, rig),
        closing(source.blocks()) as blocks,
    ):
        next(blocks)
        rig.servers["daq"].chassis.read, deadline = overflow, time.monotonic() + 30
        with pytest.raises(DeviceError, match="late"):
            any(time.monotonic() > deadline for _ in blocks)
        assert levels(rig) == [False, True, False]
        assert sum("overflowed" in add_warning for add_warning in source.take_warnings()) == 1


def test_a_backlog_gives_one_warning():
    bench = ni_bench({"a": ni_gauge(sample_rate_hz=2000)})
    with on_simulated_devices(bench) as (source, rig), closing(source.blocks()) as blocks:
        next(blocks)
        (task,) = rig.servers["daq"].chassis.tasks.values()
        task.started_s -= 6  # as after a stall of 6 s
        for _ in range(4):
            next(blocks)
        (add_warning,) = source.take_warnings()
    assert "s behind the samples, so a stop would be equally late" in add_warning


def test_each_long_delay_is_one_warning():
    lateness = LatenessMonitor("the samples", "check the cable", 2.0)
    results = [lateness.check(late_s) for late_s in (0.5, 0.51, 2.0, 0.0, 0.6)]
    assert [len(remarks) for remarks in results] == [0, 1, 0, 0, 1]
    assert "cannot be monitored until they arrive; the run ends after 2 s" in results[1][0]
    with pytest.raises(DeviceError, match=r"over 2 s late \(timeout_s\); check the cable"):
        lateness.check(2.01)


def test_the_run_and_the_drive_wait_for_an_iepe_sensor():
    bench = ni_bench({"shake": SHAKER}, STOP_LINE, **{"simulation.iepe_bias_v": 10.0})
    with on_simulated_devices(bench, enable=True) as (source, rig):
        began_s, health = rig.world.now_s(), inspect_channels(bench, source, 0.1)["shake"]
        _, (high_s, _), _ = rig.servers["daq"].chassis.line_levels
    assert (health.fault, abs(health.mean) < 5) == (None, True)
    assert high_s - began_s > 2.4  # 10 V take 7.6 time constants of 0.32 s to fall to 5 mV


def test_an_iepe_sensor_that_does_not_settle_is_not_ok(monkeypatch):
    monkeypatch.setattr(acquisition, "_MAX_SETTLING_S", 0.25)
    bench = ni_bench({"shake": SHAKER}, **{"simulation.iepe_bias_v": 4.0})
    with on_simulated_devices(bench) as (source, _):
        assert inspect_channels(bench, source, 0.1)["shake"].fault == "unsettled"
        assert "shake has not settled in 0.25 s" in source.take_warnings()[0]


def test_the_range_is_limited_to_the_modules_range():
    volts = {"kind": "torque", "device": "daq", "input": "cDAQ1Mod2/ai1", "scale": 100.0}
    channels = {
        "shake": SHAKER | {"sensitivity_mv_g": 100},
        "torque": volts | {"range_nm": 1000},
        "full": ni_gauge(bridge="full_1", gauge_factor=3.0),
    }
    with on_simulated_devices(ni_bench(channels)) as (source, _):
        highs, remarks = (
            [channel.high for channel in source.channels.values()],
            source.take_warnings(),
        )
    assert highs == pytest.approx([50 * 9.80665, 500, 25e3 / 3], rel=0.002)  # 5 V and 25 mV/V
    assert remarks == [
        "torque is clipped at 500 N·m, the range limit of cDAQ1Mod2/ai1, although its range_nm "
        "is 1000"
    ]


def test_the_watchdog_drops_a_line_that_cannot_be_written():
    def refuse(*_):
        raise NiError(-50405, "No transfer is in progress.")

    bench = with_encoder(STOP_LINE | {"watchdog": "cDAQ1", "watchdog_s": 1.0})
    with (
        on_simulated_devices(bench, enable=True) as (source, rig),
        closing(source.blocks()) as blocks,
    ):
        next(blocks)
        rig.servers["daq"].chassis.write_line = refuse
        with pytest.raises(DeviceError, match="may still be high; stop the drive by hand"):
            source.halt()
    assert levels(rig) == [False, True, False]
