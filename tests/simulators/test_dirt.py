"""The keys that make the simulated bench dirty, each against a closed form."""

import math
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from scipy import signal

import simulators.bench
from bench_config.common.errors import InputError
from daq.clock import InstantClock
from simulators.bench import SimulatedBench
from simulators.devices.rig import Rig
from simulators.devices.world import World
from simulators.physics.beam.pulse import BeamGauge
from tests.helpers.support import make_bench, simulate, steps

RATE, STEP = 50000, 10000 / 2**15
QUIET = dict.fromkeys(
    ("pitch_error_um", "misalignment_um", "load_scatter", "noise_um_m", "hum_um_m", "drift_um_m"), 0
)
MODELS = ("finite_element", "beam")


def bench_with(torque_nm=500, rpm=1500, changes=None, **keys):
    return make_bench(steps((torque_nm, 100, rpm)) | {"simulation": QUIET | keys} | (changes or {}))


def run(seconds=0.2, **keys):
    return {name: v for name, (_, _, v) in simulate(bench_with(**keys), seconds).items()}


def peaks(values):
    return values[signal.find_peaks(values, 0.3 * values.max(), distance=500)[0]]


def turns(signals):
    return np.unwrap(signals["angle"], period=360) / 360


def slow_turns(signals):
    """At 60 rpm, more exact than the encoder's counts."""
    seconds = np.arange(len(signals["angle"])) / RATE
    return np.polyval(np.polyfit(seconds, turns(signals) + 0.5 / 4096, 1), seconds)


def test_a_stated_spike_is_exact_and_on_its_own_gauge():
    spike = {"at_s": [0.09996], "height_um_m": -700, "samples": 4}
    signals = run(torque_nm=0, gauges={"root_2": {"spikes": [spike]}})
    assert np.flatnonzero(signals["root_2"]).tolist() == [4998, 4999, 5000, 5001]
    assert signals["root_2"][4998:5002] == pytest.approx(-700, abs=STEP)
    assert not signals["root_1"].any()


def test_random_spikes_come_at_their_rate_with_both_signs():
    signals = run(1, torque_nm=0, spikes=[{"per_s": 400, "height_um_m": 1000, "samples": 1}])
    heights = signals["root_1"][signals["root_1"] != 0]
    assert len(heights) == pytest.approx(400, abs=3 * 400**0.5)
    assert np.mean(heights > 0) == pytest.approx(0.5, abs=0.08)
    assert np.median(abs(heights)) == pytest.approx(650, abs=50)
    assert np.array_equal(signals["root_1"], signals["root_4"])


def test_a_burst_keeps_its_angle_while_the_speed_wanders():
    burst = {"angle_deg": 200, "duration_s": 0.004, "rms_um_m": 300}
    signals = run(1, torque_nm=0, speed_wander=0.02, bursts=[burst])
    noisy = np.flatnonzero(signals["root_1"])
    starts = noisy[np.diff(noisy, prepend=-100) > 50]
    assert signals["angle"][starts] == pytest.approx(np.full(25, 200), abs=0.3)
    assert len(noisy) == pytest.approx(25 * 200, abs=5)
    assert signals["root_1"][noisy].std() == pytest.approx(300, rel=0.03)


@pytest.mark.parametrize(
    ("dropout", "level"),
    [
        ({"kind": "held"}, None),
        ({"kind": "zero"}, 0),
        ({"kind": "rail"}, 10000),
        ({"kind": "rail", "rail_um_m": -5000}, -5000),
        ({"kind": "missing"}, math.nan),
    ],
)
def test_a_dropout_of_the_link_replaces_all_gauges_and_nothing_else(dropout, level):
    expected = run(noise_um_m=5)
    signals = run(noise_um_m=5, dropouts=[dropout | {"at_s": [0.08], "duration_s": 0.05}])
    for name, values in expected.items():
        if name.startswith("root"):
            values[4000:6500] = values[3999] if level is None else level
        assert np.array_equal(signals[name], values, equal_nan=True), name


def test_the_hum_has_its_harmonics():
    gauge = run(torque_nm=0, hum_um_m=100, mains_hz=60, hum_harmonics=[0, 0.3, 0.1])["root_1"]
    amplitudes = 2 * abs(np.fft.rfft(gauge))[[12, 24, 36, 48, 60]] / len(gauge)
    assert amplitudes == pytest.approx([100, 0, 30, 10, 0], abs=0.05)


def test_the_mains_frequency_drifts():
    gauge = run(2, torque_nm=0, hum_um_m=1000, mains_drift_hz=2)["root_1"][::10]
    phase = np.unwrap(np.angle(signal.hilbert(gauge * np.hanning(len(gauge)))))
    frequency_hz = (phase[5500] - phase[4500]) / math.tau / 0.2
    assert frequency_hz == pytest.approx(50 + 2 * math.sin(math.tau / 60), abs=0.002)


def test_zero_errors_of_all_gauges_and_of_one_add_up():
    own = {"zero_error_um_m": 30, "zero_drift_um_m": -200, "zero_drift_time_s": 0.1}
    signals = run(torque_nm=0, zero_error_um_m=50, gauges={"root_1": own})
    assert signals["root_1"][[0, 5000]] == pytest.approx(
        [80, 80 - 200 * (1 - 1 / math.e)], abs=STEP
    )
    assert signals["root_2"] == pytest.approx(np.full(10000, 50), abs=STEP)


def test_the_filter_and_the_delay_act_as_analogue_ones():
    own = {"low_pass": {"corner_hz": 1500, "order": 4}, "delay_s": 0.00123}
    true, signals = run()["root_1"], run(gauges={"root_1": own})
    hz = np.fft.rfftfreq(len(true), 1 / RATE)
    _, response = signal.freqs(*signal.butter(4, 1500, analog=True), hz)
    expected = np.fft.irfft(np.fft.rfft(true) * response * np.exp(-1j * math.tau * hz * 0.00123))
    assert abs(signals["root_1"] - expected).max() < 0.005 * true.max()
    assert np.array_equal(signals["root_2"], true)


def test_a_channel_has_the_filter_and_the_delay_that_it_states_unless_they_are_replaced():
    stated = {"filter_hz": 2000, "filter_order": 2, "filter_type": "bessel", "delay_s": 0.001}
    changes = {f"channels.root_{n}.{key}": value for n in (2, 3) for key, value in stated.items()}
    real = {"low_pass": {"corner_hz": 2000, "order": 2, "kind": "bessel"}, "delay_s": 0.001}
    absent = {"low_pass": {"corner_hz": 1e6}, "delay_s": 0}
    signals = run(changes=changes, gauges={"root_1": real, "root_3": absent})
    assert np.array_equal(signals["root_2"], signals["root_1"])
    assert np.array_equal(signals["root_3"], run()["root_3"])
    assert signals["root_2"].max() < 0.97 * signals["root_3"].max()


def test_the_torque_comes_as_late_as_its_channel_states():
    torque = run(0.6, torque_reverses_at_s=0.3, changes={"channels.torque.delay_s": 0.2})["torque"]
    assert torque[[12, 25]] == pytest.approx([500, -500], abs=3)


def test_an_amplifier_clips_below_the_range():
    assert run(clip_um_m=1500)["root_1"] == pytest.approx(
        run()["root_1"].clip(-1500, 1500), abs=STEP
    )


@pytest.mark.parametrize("reverses", [{}, {"torque_reverses_at_s": 0}])
@pytest.mark.parametrize("gear", ["pinion", "wheel"])
def test_an_overload_is_one_engagement_that_the_torque_sensor_misses(gear, reverses):
    keys = {"seconds": 1, "rpm": 300, "changes": {"channels.root_4.gear": gear}} | reverses
    overload = {"at_s": 0.3, "factor": 2, "gear": gear, "tooth": 16}
    usual, signals = run(**keys), run(overloads=[overload], **keys)
    ratios = peaks(abs(signals["root_4"])) / peaks(abs(usual["root_4"]))
    assert ratios == pytest.approx([1, 1, 2, 1, 1], rel=0.005)
    assert np.array_equal(signals["torque"], usual["torque"])


def test_the_speed_wanders_for_encoder_and_tachometer_alike():
    tachometer = {"channels.speed": {"kind": "speed", "sample_rate_hz": 100}}
    signals = run(2, speed_wander=0.02, speed_wander_revolutions=20, changes=tachometer)
    assert 0.018 < abs(signals["speed"] / 1500 - 1).max() <= 0.0202
    from_encoder = np.diff(turns(signals)[::500]) * 6000
    assert from_encoder == pytest.approx((signals["speed"][1:] + signals["speed"][:-1]) / 2, abs=2)


def test_torque_ripple_is_in_the_teeth_as_well_as_in_the_sensor():
    signals = run(0.8, torque_ripple=0.05, torque_ripple_order=0.1)
    ripple = 1 + 0.05 * np.sin(math.tau * 2.5 * np.arange(40) / 50)
    assert signals["torque"] == pytest.approx(500 * ripple, abs=2.5)
    at_peaks = 1 + 0.05 * np.sin(math.tau * 0.1 * (np.arange(20) + 0.78))
    assert peaks(signals["root_1"]) / peaks(run(0.8)["root_1"]) == pytest.approx(
        at_peaks, abs=0.002
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("gear", "centre_deg"), [("pinion", 12.921), ("wheel", 6.921)])
def test_reversed_torque_mirrors_the_pulse_of_the_other_fillet(model, gear, centre_deg):
    # Equal gears: half the contact ratio of 1.654 lies before the pitch point, and the tooth's
    # centre is a quarter pitch of 12° from its flank.
    gauges = {f"channels.root_{n}.gear": gear for n in (1, 2)} | {"channels.root_2.flank": "left"}
    signals = run(2, rpm=60, changes=gauges, pulse_model=model, torque_reverses_at_s=1.2)
    degrees, beside = 360 * slow_turns(signals), np.linspace(-24, 24, 400)
    before = np.interp(360 + centre_deg - beside, degrees, signals["root_2"])
    after = np.interp(720 + centre_deg + beside, degrees, signals["root_1"])
    assert after.min() < -2000
    assert abs(after - before).max() < 0.03 * abs(before).max()  # ringing is not mirrored
    assert signals["torque"][[0, 47, 60, -1]] == pytest.approx([500, 500, -500, -500], abs=3)


@pytest.mark.parametrize("model", MODELS)
def test_contact_extends_beyond_both_ends_of_the_path(model):
    signals = run(1, rpm=60, pulse_model=model, contact_extension_pitches=0.2)
    loaded = 30 * (turns(signals)[signals["root_1"] != 0] - 1)  # includes both neighbours
    assert loaded[[0, -1]] == pytest.approx([-1.2, 1.654 + 1.2], abs=0.03)


@pytest.mark.parametrize("reverses", [{}, {"torque_reverses_at_s": 0}])
def test_a_slow_mesh_gives_the_static_pulse_of_the_beam(reverses):
    bench, signals = bench_with(), run(1, rpm=60, pulse_model="beam", **reverses)
    positions = 30 * (slow_turns(signals)[30000:45000] - 1)
    gauge = BeamGauge(bench, bench.channels["root_1"])
    static = 500 * gauge.strain(positions, reversed_torque=bool(reverses))
    assert (
        np.percentile(abs(signals["root_1"][30000:45000] - static), 99) < 0.01 * abs(static).max()
    )


EVERYTHING = {
    "pulse_model": "beam",
    "noise_um_m": 3,
    "load_scatter": 0.01,
    "speed_wander": 0.02,
    "torque_ripple": 0.05,
    "torque_reverses_at_s": 0.35,
    "hum_um_m": 50,
    "hum_harmonics": [0.1, 0.3],
    "mains_drift_hz": 0.2,
    "zero_drift_um_m": 5000,
    "low_pass": {"corner_hz": 5000},
    "delay_s": 0.0003,
    "overloads": [{"at_s": 0.05, "factor": 2, "tooth": 23}],
    "spikes": [{"per_s": 200, "height_um_m": 3000, "samples": 50, "decaying": True}],
    "bursts": [{"per_s": 20, "angle_deg": 260, "duration_s": 0.01, "rms_um_m": 200}],
    "dropouts": [{"kind": k, "per_s": 15, "duration_s": 0.01} for k in ("held", "missing")],
}


def test_the_dirt_does_not_depend_on_the_size_of_the_blocks(monkeypatch):
    def gauge(blocks_per_s):
        monkeypatch.setattr(simulators.bench, "BLOCKS_PER_S", blocks_per_s)
        source = SimulatedBench(bench_with(**EVERYTHING), 1, InstantClock())
        blocks = islice(source.blocks(), round(0.4 * blocks_per_s))
        return np.concatenate([block.samples["root_1"].values for block in blocks])

    # The oil warms once in each block, which may move a sample by one step of the converter.
    np.testing.assert_allclose(gauge(10), gauge(185), atol=1.01 * STEP)


def test_the_dirt_depends_only_on_the_seed():
    bench = bench_with(**EVERYTHING)
    first, again, other = (simulate(bench, 0.3, seed)["root_1"][2] for seed in (1, 1, 2))
    assert np.array_equal(first, again, equal_nan=True)
    assert not np.array_equal(np.isnan(first), np.isnan(other))


def test_a_resumed_run_keeps_the_times_of_the_run():
    spikes = [{"at_s": [4, 10.05], "height_um_m": 9000, "samples": 1}]
    overloads = [{"at_s": 5, "factor": 2}]
    bench = bench_with(spikes=spikes, overloads=overloads, torque_reverses_at_s=8)
    block = next(SimulatedBench(bench, 1, InstantClock(), elapsed_s=10).blocks())
    gauge = block.samples["root_1"].values
    assert np.flatnonzero(abs(gauge) > 3500).tolist() == [2500]
    assert block.samples["torque"].values.max() < -490


def test_a_crack_does_not_grow_under_reversed_torque():
    crack = {"onset_revolutions": 0, "growth_revolutions": 20}
    for reverses_s, broken in ((0.5, False), (1.5, True)):
        bench = bench_with(crack=crack, torque_reverses_at_s=reverses_s)
        running, resumed = (SimulatedBench(bench, 1, InstantClock(), s) for s in (0, 1))
        list(islice(running.blocks(), 10))
        assert running.specimen.broken == resumed.specimen.broken == broken


def test_on_devices_a_fault_is_timed_from_the_start_of_the_run():
    bench = bench_with(torque_nm=0, dropouts=[{"kind": "rail", "at_s": [0.35], "duration_s": 0.02}])
    with closing(World(bench, 1, dict.fromkeys(bench.channels, 1000.0), 5)) as world:
        world.values("root_1", np.array([0.4]))  # waits
        world.restart()
        before_s, _, after_s = world.now_s(), world.begin(), world.now_s()
        times = np.arange(round(1000 * after_s) + 400) / 1000
        at_rail = times[world.values("root_1", times) > 1e4]
    assert len(at_rail) == 20
    assert before_s <= at_rail[0] - 0.35 <= after_s + 0.001


def test_a_simulated_instrument_cannot_read_a_missing_sample():
    dropouts = [{"kind": "missing", "at_s": [1], "duration_s": 1}]
    with pytest.raises(InputError, match=r"root_2\.dropouts of kind .missing. need --simulate"):
        Rig(bench_with(gauges={"root_2": {"dropouts": dropouts}}), 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speed_wander": 2}, r"speed_wander is 2.*0\.02 for"),
        ({"spikes": [{"height_um_m": 9}]}, r"simulation\.spikes\[1\] never occurs"),
        (
            {"gauges": {"root_1": {"bursts": [{"rms_um_m": 9, "duration_s": 1, "per_s": 2}]}}},
            r"root_1\.bursts\[1\] lasts longer",
        ),
        (
            {"dropouts": [{"kind": "held", "duration_s": 1, "at_s": [1], "rail_um_m": 5}]},
            "rail_um_m has no effect",
        ),
        ({"overloads": [{"at_s": 1, "factor": 2, "tooth": 31}]}, "pinion has 30 teeth"),
        ({"overloads": [{"at_s": 1, "factor": 0.5}]}, r"overloads\[1\]\.factor is 0\.5"),
        ({"spikes": [{"height_um_m": 9, "at_s": [-1]}]}, r"at_s\[1\] is -1"),
    ],
)
def test_senseless_values_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        bench_with(**keys)
