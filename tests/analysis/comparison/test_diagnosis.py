"""The simulator is given faults, and the analysis must identify them."""

import numpy as np
import pytest

from analysis import analyze
from analysis.evaluation.dynamic_factors import dynamic_factors
from tests.helpers.support import (
    MemoryRecording,
    analyze_simulated,
    make_bench,
    simulate,
    steps,
    warnings_of,
)

ONE_STEP, THREE_STEPS = steps((750, 2)), steps((400, 2), (600, 2), (800, 2))
GAUGES = ("root_1", "root_2", "root_3", "root_4")


def causes(result):
    return {name: v.causes for name, v in result.diagnosis.verdicts.items() if v.causes}


def finding(result, topic):
    (text,) = (each.text for each in result.findings if each.topic == topic)
    return text


def fault(gauge, **values):
    return {f"simulation.gauges.{gauge}": values}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("preset", "programme"),
    [
        ("spur-30", THREE_STEPS),
        ("spur-30", steps((150, 2, 3000), (900, 2, 2300))),
        ("fzg-c", steps((135, 2), (450, 2))),
        ("fzg-a", steps((450, 2))),
        ("fzg-c", steps((13.7, 2))),
        ("spur-30", steps((20, 2))),
    ],
)
def test_a_healthy_bench_gives_no_warning(preset, programme, seed):
    result = analyze_simulated(programme, seed, preset)
    # At a very light load, warnings about missing pulses, a zero offset or noise are correct.
    light = (
        {"zero", "gate", "engagements", "reliable"} if result.last_load.torque_nm < 50 else set()
    )
    assert (causes(result), set(warnings_of(result)) - {"gears"} - light) == ({}, set())
    assert len(result.diagnosis.verdicts) >= 2


@pytest.mark.parametrize("error", [0.3, -0.3])
@pytest.mark.parametrize(
    "mounting", [{}, {"gear": "wheel"}, {"flank": "left"}, {"fillet_position_mm": -0.5}]
)
def test_a_misplaced_gauge_is_found_by_its_shape(error, mounting):
    changes = {f"channels.root_1.{key}": value for key, value in mounting.items()}
    result = analyze_simulated(ONE_STEP | changes | fault("root_1", position_error_mm=error))
    verdict = result.diagnosis.verdicts["root_1"]
    assert causes(result) == {"root_1": ("position",)}
    assert verdict.position.error_mm == pytest.approx(error, abs=0.03)
    assert verdict.unexplained_ratio == pytest.approx(1, abs=0.015)


def test_the_advice_on_a_misplaced_gauge_restores_its_damage():
    hidden = make_bench(ONE_STEP | fault("root_1", position_error_mm=0.3))
    recording = MemoryRecording(simulate(hidden))
    wrong = analyze(recording, hidden)
    corrected = analyze(recording, make_bench({"channels.root_1.fillet_position_mm": 0.3}))
    true = analyze_simulated(ONE_STEP).channels["root_1"].life.damage.equivalent_stress_mpa
    assert "set fillet_position_mm = 0.30" in finding(wrong, "position")
    assert causes(corrected) == {}
    assert corrected.channels["root_1"].life.damage.equivalent_stress_mpa == pytest.approx(
        true, rel=0.01
    )


def test_a_misplaced_gauge_with_a_wrong_gauge_factor_shows_both():
    result = analyze_simulated(ONE_STEP | fault("root_1", position_error_mm=0.3, gain=1.12))
    assert causes(result) == {"root_1": ("position", "gauge_gain")}
    assert result.diagnosis.verdicts["root_1"].unexplained_ratio == pytest.approx(1.12, abs=0.015)


@pytest.mark.parametrize("gap", [30.0, -20.0])
@pytest.mark.parametrize("programme", [ONE_STEP, THREE_STEPS])
def test_a_misalignment_is_recovered(gap, programme):
    result = analyze_simulated(programme | {"simulation.misalignment_um": gap})
    assert causes(result) == {"root_2": ("face_load",), "root_3": ("face_load",)}
    assert [load.misalignment_um for load in result.diagnosis.face_loads] == pytest.approx(
        [gap] * len(programme["programme.steps"]), abs=1
    )
    assert ("end at the" if gap > 0 else "end opposite the") in finding(result, "face_load")


def test_two_gauges_show_a_misalignment_only_through_the_torque():
    changes = {"simulation.misalignment_um": 40.0, "channels.root_2": None, "channels.root_4": None}
    assert causes(analyze_simulated(THREE_STEPS | changes)) == {"root_3": ("face_load",)}
    one_torque = analyze_simulated(ONE_STEP | changes)
    assert "uneven across the face" in finding(one_torque, "gauge_gain")


@pytest.mark.parametrize(
    ("gauge", "gain"), [("root_1", 2.27 / 2.1), ("root_4", 0.92), ("root_3", 1.2)]
)
def test_a_wrong_gauge_factor_is_assigned_to_its_gauge(gauge, gain):
    result = analyze_simulated(THREE_STEPS | fault(gauge, gain=gain))
    assert causes(result) == {gauge: ("gauge_gain",)}
    assert result.diagnosis.verdicts[gauge].reading_ratio == pytest.approx(gain, rel=0.02)
    assert "Possible causes are a wrong gauge factor" in finding(result, "gauge_gain")


def test_a_common_gain_error_looks_the_same_as_a_torque_error():
    bench = make_bench(ONE_STEP)
    signals = simulate(bench)
    by_gauges = signals | {name: (*signals[name][:2], signals[name][2] * 1.15) for name in GAUGES}
    by_torque = signals | {"torque": (*signals["torque"][:2], signals["torque"][2] / 1.15)}
    for each in (by_gauges, by_torque):
        result = analyze(MemoryRecording(each), bench)
        assert causes(result) == dict.fromkeys(GAUGES, ("common_gain",))
        assert "causes are the torque calibration, the gauge factor" in finding(
            result, "common_gain"
        )


def test_a_torque_sensors_zero_shows_in_the_straight_line():
    bench = make_bench(THREE_STEPS)
    signals = simulate(bench)
    signals["torque"][2][:] += 100
    result = analyze(MemoryRecording(signals), bench)
    assert result.diagnosis.verdicts["root_1"].linearity.zero_torque_nm == pytest.approx(100, abs=5)
    assert "sensor's zero" in finding(result, "common_gain")


def test_a_gauge_that_is_not_linear():
    bench = make_bench(THREE_STEPS)
    signals = simulate(bench)
    signals["root_1"][2][100_000:200_000] *= 1.08
    verdicts = analyze(MemoryRecording(signals), bench).diagnosis.verdicts
    assert "nonlinear" in verdicts["root_1"].causes
    assert verdicts["root_1"].linearity.deviation == pytest.approx(
        0.08 * 600 / 800 * 2 / 3, abs=0.003
    )
    assert verdicts["root_4"].linearity.mpa_per_nm == pytest.approx(303.2 / 300, rel=0.01)


def test_swapped_wires_are_distinguished_from_the_other_flank():
    swapped = analyze_simulated(ONE_STEP | fault("root_1", gain=-1.0))
    assert causes(swapped) == {"root_1": ("polarity",)}
    assert "swapped wires fit better" in finding(swapped, "polarity")
    on_the_left = MemoryRecording(
        simulate(make_bench(ONE_STEP | {"channels.root_1.flank": "left"}))
    )
    result = analyze(on_the_left, make_bench())
    assert causes(result) == {"root_1": ("flank",)}
    assert "correct the key flank" in finding(result, "polarity")


def test_shorter_teeth_show_in_the_contact_ratio():
    turned_down = {f"gears.{gear}.tip_diameter_mm": 95.0 for gear in ("pinion", "wheel")}
    for changes, ratio in (({}, 1.654), (turned_down, 1.410)):
        recording = MemoryRecording(simulate(make_bench(ONE_STEP | changes)))
        verdict = analyze(recording, make_bench()).diagnosis.verdicts["root_1"]
        assert verdict.contact_ratio == pytest.approx(ratio, abs=0.03)
        assert verdict.causes == (("contact_ratio",) if changes else ())


def test_the_dynamic_factor_from_runs_at_several_speeds():
    results, peaks = [], []
    for rpm in (300, 1500, 3000):
        bench = make_bench(steps((600, 3, rpm)) | fault("root_1", gain=1.04))
        signals = simulate(bench)
        revolutions = np.array_split(signals["root_1"][2], rpm // 20)
        peaks.append(np.mean([revolution.max() for revolution in revolutions]))
        results.append(analyze(MemoryRecording(signals), bench))
    factors = dynamic_factors(results)
    assert [each.factor for each in factors] == pytest.approx(np.divide(peaks, peaks[0]), rel=0.01)
    assert (
        factors[0].calculated_factor < factors[1].calculated_factor < factors[2].calculated_factor
    )
    assert dynamic_factors(results[:1]) == []


@pytest.mark.parametrize("rpm", [2000, 2500, 3000, 4500, 12000])
def test_the_budget_covers_the_ringing_of_a_fast_mesh(rpm):
    result = analyze_simulated(steps((500, 1, rpm)) | {"limits": {}})
    theory = result.channels["root_1"].steps[0].calculated
    assert abs(theory.reading_ratio - 1) < 2 * theory.budget.step_specific
    assert causes(result) == {}
    assert "ringing" in [each.topic for each in result.findings]


def test_the_budget_follows_the_tolerances():
    tolerances = {"gauge_factor": 0.03, "position_mm": 0.5, "modulus": 0.0, "torque": 0.06}
    result = analyze_simulated(ONE_STEP | {"analysis.tolerances": tolerances})
    budget, sqrt_3 = result.diagnosis.verdicts["root_1"].budget, np.sqrt(3)
    assert (budget.gauge_factor, budget.modulus, budget.torque) == pytest.approx(
        (0.03 / sqrt_3, 0, 0.06 / sqrt_3)
    )
    assert budget.position * sqrt_3 == pytest.approx(
        0.2, abs=0.02
    )  # half a millimetre changes it by 20 %


def test_a_helical_gear_gets_no_confident_verdict():
    wheel = {"teeth": 30, "face_width_mm": 20.0}
    gears = {"normal_module_mm": 3.0, "helix_angle_deg": 20.0, "pinion": wheel, "wheel": wheel}
    result = analyze_simulated(ONE_STEP | {"gears": gears})
    assert "too uncertain" in finding(result, "verdict")
    assert any("virtual spur gear" in line for line in result.assumptions)


def test_the_film_is_that_of_the_recorded_oil_temperature():
    bench = make_bench(steps((400, 3), (800, 3)))
    signals = simulate(bench) | {"oil_temperature": ("°C", 2, np.repeat([50.0, 90.0], 6))}
    paths = analyze(MemoryRecording(signals), bench).contact_paths
    assert [path.oil_c for _, path in paths] == [50, 90]


def test_the_wrong_driver_is_not_taken_for_misplaced_gauges():
    recording = MemoryRecording(simulate(make_bench(ONE_STEP | {"gears.driver": "wheel"})))
    assert causes(analyze(recording, make_bench())) == dict.fromkeys(GAUGES, ("driver",))


def test_a_large_misalignment_is_not_reported_as_a_gauge_error():
    result = analyze_simulated(steps((200, 2)) | {"simulation.misalignment_um": 60.0})
    assert set(causes(result).values()) == {("face_load",)}


@pytest.mark.parametrize(("programme", "gauge"), [(ONE_STEP, "root_1"), (THREE_STEPS, "root_3")])
def test_a_misalignment_beside_a_wrong_gauge_factor(programme, gauge):
    result = analyze_simulated(
        programme | {"simulation.misalignment_um": 30.0} | fault(gauge, gain=0.85)
    )
    assert [name for name, found in causes(result).items() if "gauge_gain" in found] == [gauge]
    assert result.diagnosis.uneven["pinion"].misalignment_um == pytest.approx(30, rel=0.12)


def test_opposite_errors_in_the_outer_gauges_are_not_a_fixed_gap():
    result = analyze_simulated(
        THREE_STEPS | fault("root_2", gain=0.88) | fault("root_3", gain=1.12)
    )
    assert "not a fixed gap" in finding(result, "face_load")


def test_a_large_position_error_is_named_as_a_possible_cause():
    result = analyze_simulated(ONE_STEP | fault("root_4", position_error_mm=-1.0))
    texts = " ".join(each.text for each in result.findings)
    assert "nearer the root" in texts or "a misplaced gauge" in texts


def test_a_large_uncertainty_gives_no_verdict_and_a_large_overshoot_is_reported():
    fast = analyze_simulated(steps((750, 2, 3000)) | fault("root_4", gain=1.2))
    assert fast.diagnosis.verdicts["root_4"].agrees is None
    both = analyze_simulated(steps((750, 2, 300), (750, 2, 3000)))
    assert "more than the standard's K_V" in finding(both, "dynamics")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_low_sample_rate_is_not_reported_as_a_gear_fault(seed):
    slow = {f"channels.{name}.sample_rate_hz": 5000.0 for name in GAUGES}
    result = analyze_simulated(THREE_STEPS | slow, seed)
    assert (causes(result), warnings_of(result)) == ({}, ["reliable", "sampling"])
