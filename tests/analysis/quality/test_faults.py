"""Known faults on pulses of the beam model. The true damage is by the `rainflow` package."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import analyze
from tests.helpers.mixtures import mixture, swt_damage
from tests.helpers.support import (
    MemoryRecording,
    analyze_simulated,
    make_bench,
    steps,
    warnings_of,
)

SHARED = Path(__file__).parents[4] / "shared" / "inputs" / "signals"
BENCH = {
    "pinion_teeth": 25,
    "wheel_teeth": 41,
    "module_mm": 3.5,
    "gear": "pinion",
    "speed_rpm": 1500.0,
    "mains_hz": 50.0,
    "rate_hz": 40_000.0,
    "revolutions": 80,
    "peak_um_m": 2000.0,
    "encoder": False,
    "extension": 0.0,
}
PERIOD = 1600  # samples


def record(seed=1, **faults):
    return mixture(seed, faults=False, **BENCH | faults)


def analysed(made, change=None, block_s=1.0, **options):
    signals = dict(made.frame.signals)
    unit, rate, values = signals["root_1"]
    signals["root_1"] = (unit, rate, change(values.copy()) if change else values)
    result = analyze(MemoryRecording(signals, block_s), made.bench, **options)
    return result, result.channels["root_1"]


def ratio(gauge, made):
    """Over the damage of the true strain at the times of the samples."""
    return gauge.damage / swt_damage(made.true_strain_um_m)


def peak_at(made, revolution):
    first = int(np.argmax(made.true_strain_um_m[:PERIOD])) + revolution * PERIOD - PERIOD // 2
    return first + int(np.argmax(made.true_strain_um_m[first : first + PERIOD]))


def test_a_clean_record_keeps_its_damage_to_the_last_bit():
    made = record()
    result, gauge = analysed(made)
    assert (
        gauge.damage
        == gauge.raw_damage
        == pytest.approx(swt_damage(made.frame.signals["root_1"][2]), rel=1e-3)
    )
    assert (gauge.reliable, gauge.artefacts, gauge.overloads, gauge.measured_share) == (
        True,
        (),
        (),
        1,
    )
    assert result.revolutions == pytest.approx(made.true_revolutions, abs=0.1)


@pytest.mark.parametrize(
    ("faults", "artefacts"),
    [
        ({"spikes": {"count": 9, "size": 3.0, "on_pulse": False}}, {"spike": 9}),
        ({"spikes": {"count": 5, "size": 2.0, "on_pulse": True}}, {"spike": 5}),
        ({"spikes": {"count": 5, "size": -3.0, "on_pulse": True, "samples": 6}}, {"spike": 5}),
        ({"bursts": {"rms": 0.3, "pitches": 2.0, "position": 12.0}}, {"noise_burst": 80}),
        ({"bursts": {"rms": 0.2, "pitches": 1.0, "position": 1.8}}, {"noise_burst": 80}),
        ({"hum": {"size": 0.1, "frequency_hz": 50.0}, "speed_wander": 0.0}, {"hum": 80}),
        ({"hum": {"size": 0.3, "frequency_hz": 60.15}}, {"hum": 80}),
        ({"drift": {"offset": 0.0, "drift": 0.25}}, {"offset": 80, "drift": 80}),
        ({"drift": {"offset": 2.0, "drift": 0.0}}, {"offset": 80}),
    ],
)
def test_an_artefact_is_counted_and_kept_out_of_the_damage(faults, artefacts):
    made = record(**faults)
    result, gauge = analysed(made, verify=True)
    assert ratio(gauge, made) == pytest.approx(1, abs=0.06)
    assert gauge.raw_damage == pytest.approx(swt_damage(made.frame.signals["root_1"][2]), rel=1e-3)
    assert abs(gauge.raw_damage / gauge.damage - 1) > 0.3
    assert dict(gauge.artefacts) == pytest.approx(artefacts, abs=1)
    assert (gauge.overloads, result.verified) == ((), True)
    assert result.revolutions == pytest.approx(made.true_revolutions, rel=0.005)


@pytest.mark.parametrize("kind", ["held", "zero", "rail", "missing"])
@pytest.mark.parametrize(
    ("times_s", "duration_s"), [([0.5, 1.9], 0.2), ([0.0, 3.0], 0.2), ([0.7], 1.7)]
)
def test_lost_engagements_are_counted_from_the_rhythm(kind, times_s, duration_s):
    made = record(dropouts={"kind": kind, "times_s": times_s, "duration_s": duration_s})
    result, gauge = analysed(made)
    assert ratio(gauge, made) == pytest.approx(1, abs=0.08)
    assert result.revolutions == pytest.approx(made.true_revolutions, rel=0.01)
    assert gauge.measured_share == pytest.approx(1 - len(times_s) * duration_s / 3.2, abs=0.03)
    assert dict(gauge.artefacts) == ({} if kind == "missing" else {"dropout": len(times_s)})
    assert [doubt.cause for doubt in gauge.doubts] == ["dropouts"]


def test_a_dropout_behind_an_analogue_receiver_has_noise_and_is_still_bridged():
    def held_with_noise(values):
        values[30_000:38_000] = np.random.default_rng(1).normal(900, 3, 8000)
        return values

    made = record()
    result, gauge = analysed(made, held_with_noise)
    assert (ratio(gauge, made), gauge.lost_loads) == pytest.approx((1, 5), rel=0.03)
    assert result.revolutions == pytest.approx(made.true_revolutions, rel=0.005)


def test_no_load_is_invented_while_the_gears_run_unloaded():
    made = record()
    unit, rate, torque = made.frame.signals["torque"]
    made.frame.signals["torque"] = (
        unit,
        rate,
        torque * (np.abs(np.arange(len(torque)) / rate - 1.5) > 0.6),
    )
    loaded = np.abs(np.arange(len(made.true_strain_um_m)) / 40_000 - 1.5) > 0.5
    result, gauge = analysed(made, lambda values: values - made.true_strain_um_m * ~loaded)
    assert (gauge.lost_loads, gauge.damage) == (0, gauge.raw_damage)
    assert result.revolutions == pytest.approx(made.true_revolutions, rel=0.005)


def test_a_gauge_that_never_comes_back_is_marked():
    _, gauge = analysed(
        record(), lambda values: np.where(np.arange(len(values)) < 30_000, values, 0)
    )
    assert (gauge.lost_loads, gauge.reliable) == (0, False)
    assert gauge.signal.uncounted_loads == pytest.approx(61, abs=2)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**4), st.floats(1.5, 2.5), st.sampled_from(["spikes", "hum", "drift"]))
def test_a_real_overload_counts_in_full_and_is_an_event(seed, factor, other):
    made = record(seed, overloads={"count": 1, "factor": factor}, **{other: {}})
    result, gauge = analysed(made)
    (found,), (true,) = gauge.overloads, made.overloads
    assert found.time_s == pytest.approx(true.time_s, abs=0.002)
    assert found.peak_um_m == pytest.approx(true.peak_um_m, rel=0.04)
    assert ratio(gauge, made) == pytest.approx(1, abs=0.2)
    assert "overload" in warnings_of(result)
    assert gauge.steps[0].peak_scatter_um_m < 0.06 * gauge.steps[0].peak_um_m


def test_a_clipped_overload_is_estimated_from_its_flanks_and_marked():
    made = record(overloads={"count": 1, "factor": 2.0})
    _, gauge = analysed(made, lambda values: np.minimum(values, 3200))
    (found,) = gauge.overloads
    assert found.peak_um_m == pytest.approx(made.overloads[0].peak_um_m, rel=0.05)
    assert (found.certain, gauge.reliable) == (False, False)


def test_a_wide_hump_on_one_pulse_is_no_spike():
    made = record()
    top = peak_at(made, 40)

    def hump(values):
        values[top - 20 : top + 21] += 1500 * np.hanning(41)
        return values

    _, gauge = analysed(made, hump)
    assert (gauge.damage, gauge.artefacts, len(gauge.overloads)) == (gauge.raw_damage, (), 1)


def test_noise_on_every_peak_is_averaged_and_marked():
    made = record(bursts={"rms": 0.2, "pitches": 2.0, "position": -0.1})
    _, gauge = analysed(made)
    assert gauge.raw_damage > 4 * made.true_damage
    assert ratio(gauge, made) == pytest.approx(1, abs=0.25)
    assert "disturbed_peaks" in [doubt.cause for doubt in gauge.doubts]


@pytest.mark.parametrize("top", [0.06, 0.15])
def test_clipping_is_named_with_its_size(top):
    made = record(clipping={"top": top}, torque_ripple=0.0, load_scatter=0.0)
    result, gauge = analysed(made)
    assert gauge.signal.clipping_error == pytest.approx(-top, abs=0.05)
    assert (gauge.reliable, "clipping" in warnings_of(result)) == (False, True)
    assert ratio(gauge, made) < 0.75


def test_clipping_before_the_noise_is_marked():
    made = record(torque_ripple=0.0)
    _, gauge = analysed(made, lambda v: v - np.maximum(made.true_strain_um_m - 1600, 0))
    assert "clipping" in [doubt.cause for doubt in gauge.doubts]


@pytest.mark.parametrize(("every", "after_peak"), [(1, -40), (2, -30), (2, 20)])
def test_a_spike_at_the_same_angle_of_many_pulses_is_no_load(every, after_peak):
    made = record(speed_wander=0.0)

    def spiked(values):
        values[peak_at(made, 1) + after_peak :: every * PERIOD] += 4000
        return values

    _, gauge = analysed(made, spiked)
    assert (ratio(gauge, made), gauge.overloads) == (pytest.approx(1, abs=0.05), ())


def test_a_signal_full_of_spikes_ends_and_is_marked():
    def spiked(values):
        random = np.random.default_rng(1)
        values[random.integers(0, len(values), 12_000)] += random.uniform(-4000, 4000, 12_000)
        return values

    assert not analysed(record(), spiked)[1].reliable


def test_a_long_dropout_that_has_noise_is_marked():
    made = record(revolutions=150)
    silent = np.abs(np.arange(len(made.true_strain_um_m)) / 40_000 - 3) < 1.5
    _, gauge = analysed(made, lambda values: values - made.true_strain_um_m * silent)
    assert (gauge.reliable, gauge.signal.uncounted_loads) == (False, pytest.approx(75, abs=2))


@pytest.mark.parametrize("step_um_m", [2.44, 9.77])
def test_a_coarse_converter_is_no_artefact(step_um_m):
    _, gauge = analysed(record(noise_um_m=0.5), lambda v: np.rint(v / step_um_m) * step_um_m)
    assert (gauge.artefacts, gauge.reliable) == ((), True)


def test_low_pulses_after_a_step_of_the_load_are_engagements():
    made = record(speed_wander=0.0)
    low = np.arange(len(made.true_strain_um_m)) > peak_at(made, 35) + PERIOD // 2
    _, gauge = analysed(made, lambda values: values - 0.85 * made.true_strain_um_m * low)
    assert (gauge.engagements, gauge.artefacts) == (made.true_engagements, ())
    assert gauge.damage == gauge.raw_damage


def test_each_of_several_overloads_in_a_row_is_an_event():
    made = record(speed_wander=0.0)
    high = np.abs(np.arange(len(made.true_strain_um_m)) - peak_at(made, 35)) < 2.5 * PERIOD
    _, gauge = analysed(made, lambda values: values + made.true_strain_um_m * high)
    assert ([each.certain for each in gauge.overloads], gauge.damage) == (
        [True] * 5,
        gauge.raw_damage,
    )


def test_after_a_reversal_the_life_is_that_of_the_side_under_load():
    """Forward torque has done most of the damage, but the other side is loaded at the end."""
    plain = {f"channels.{name}": None for name in ("root_2", "root_3", "root_4", "vibration")}
    forward = analyze_simulated(steps((800, 7)) | plain)
    result = analyze_simulated(steps((800, 7)) | plain | {"simulation.torque_reverses_at_s": 4.9})
    gauge, flank = result.channels["root_1"], result.flanks["pinion"]
    assert flank.remaining_h == pytest.approx(forward.flanks["pinion"].remaining_h, rel=0.05)
    assert gauge.damage == gauge.damage_by_flank["right"] > gauge.damage_by_flank["left"]
    assert gauge.remaining_h == pytest.approx(2.1 / 3600 / gauge.damage_by_flank["left"], rel=0.15)


def test_gauges_on_both_gears_count_the_revolutions_without_a_bias():
    gears = {"gears.wheel.teeth": 47, "gears.centre_distance_mm": None, "loop": None}
    gears |= {"gears.wheel.tip_diameter_mm": None, "channels.root_2.gear": "wheel"}
    plain = {f"channels.{name}": None for name in ("root_3", "root_4", "vibration", "angle")}
    result = analyze_simulated(steps((500, 10, 1230)) | gears | plain)
    assert result.revolutions == pytest.approx(205, abs=0.3)


def test_the_ringing_of_the_mesh_is_no_noise_burst():
    changes = {"simulation": {"pulse_model": "beam", "speed_wander": 0.005}}
    for gauge in analyze_simulated(steps((800, 3, 1500)) | changes).channels.values():
        assert (gauge.artefacts, gauge.damage) == ((), gauge.raw_damage)


def test_the_switch_turns_the_stage_off():
    made = record(spikes={"count": 3, "size": 3.0})
    result, gauge = analysed(made, signal_quality=False)
    assert gauge.damage == gauge.raw_damage == analysed(made)[1].raw_damage
    assert (gauge.reliable, gauge.artefacts, "reliable" in warnings_of(result)) == (False, (), True)


@pytest.mark.parametrize("block_s", [0.0137, 100])
def test_a_dirty_record_gives_the_same_in_blocks_of_any_size(block_s):
    made = record(3, spikes={}, hum={}, drift={}, dropouts={"duration_s": 0.1}, overloads={})
    (first, a), (second, b) = analysed(made), analysed(made, block_s=block_s)
    assert (a.damage, a.artefacts, a.overloads) == (b.damage, b.artefacts, b.overloads)
    assert (first.revolutions, a.lost_loads) == (second.revolutions, b.lost_loads)
    assert a.lost_loads > 0


def test_a_stated_delay_pairs_each_pulse_with_its_own_torque():
    made = record(torque_ripple=0.05, ripple_hz=3.0, torque_rate_hz=100.0, load_scatter=0.0)
    unit, rate, values = made.frame.signals["root_1"]
    late = MemoryRecording(
        made.frame.signals | {"root_1": (unit, rate, np.roll(values, 4 * PERIOD))}
    )
    gauge = made.bench.channels["root_1"].model_copy(update={"delay_s": 0.16})
    stated = made.bench.model_copy(update={"channels": made.bench.channels | {"root_1": gauge}})
    wrong, right = (analyze(late, b).channels["root_1"].steps[0] for b in (made.bench, stated))
    assert right.peak_scatter_um_m < 25 < 75 < wrong.peak_scatter_um_m


@pytest.mark.parametrize("mean_stress", ["swt", "goodman", "none"])
@pytest.mark.parametrize(("peak_um_m", "flagged"), [(5700, False), (5950, True)])
def test_a_peak_above_the_tensile_strength_is_flagged(mean_stress, peak_um_m, flagged):
    """1200 MPa are 5825 µm/m. The cycles are small, and their mean is below that."""
    curve = record().bench.analysis.root_curve.model_dump(exclude_none=True)
    settings = {"root_curve": curve, "stress_state": "plane_stress", "mean_stress": mean_stress}
    values = np.tile([5000.0, peak_um_m], 20)
    result = analyze(
        MemoryRecording({"root_1": ("µm/m", 100, values)}), make_bench({"analysis": settings})
    )
    assert ("tensile_strength" in warnings_of(result)) == flagged


@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared signals")
@pytest.mark.parametrize(
    ("name", "true_damage", "artefacts"),
    [
        ("clean", 6.72e-5, {}),
        ("spikes", 6.58e-5, {"spike": 8}),
        ("brush_noise", 6.55e-5, {"noise_burst": 75}),
        ("hum", 6.78e-5, {"hum": 75}),
        ("held_dropouts", 6.50e-5, {"dropout": 6}),
        ("rail_dropouts", 6.52e-5, {"dropout": 4}),
    ],
)
def test_the_shared_signals(name, true_damage, artefacts):
    result = analyze(SHARED / f"{name}.tdms", SHARED / "bench.toml")
    gauge = result.channels["root_1"]
    assert gauge.damage == pytest.approx(true_damage, rel=0.07)
    assert (dict(gauge.artefacts), gauge.verdict.agrees) == (artefacts, True)
    assert result.revolutions == pytest.approx(75, abs=0.2)
