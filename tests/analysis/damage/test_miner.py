import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from analysis import count_cycles, miner_damage
from analysis.damage.miner import MinerSum, curve_stresses
from bench_config import InputError
from calc_core import MeanStress, SNCurve
from tests.helpers.support import shared

CURVE = SNCurve(
    knee_stress_mpa=100,
    knee_cycles=1e6,
    slope=5,
    measure="amplitude",
    stress_ratio=-1,
    failure_probability=0.5,
    reference="nominal",
)
PULSATING = replace(CURVE, measure="maximum", stress_ratio=0, running_gears=True)


def damage(samples, curve=CURVE, rule="elementary", mean_stress="none", **options):
    return miner_damage(
        count_cycles(samples),
        curve,
        reference="nominal",
        rule=rule,
        mean_stress=MeanStress(mean_stress),
        **options,
    )


def test_the_residue_counts_and_a_range_is_two_amplitudes():
    assert damage([-200, 200, -200]).damage == pytest.approx(3.2e-5)
    by_range = replace(CURVE, measure="range", knee_stress_mpa=200)
    assert damage([-200, 200, -200], by_range).damage == pytest.approx(3.2e-5)


@pytest.mark.parametrize("order", list(permutations(["original", "haibach", "elementary"])))
def test_the_three_rules_below_the_knee(order):
    expected = {"original": 0, "haibach": 1.953125e-9, "elementary": 3.125e-8}
    assert {rule: damage([-50, 50, -50], rule=rule).damage for rule in order} == pytest.approx(
        expected, abs=0
    )


def test_a_cycle_at_the_knee_counts_under_the_original_rule():
    assert damage([-100, 100, -100], rule="original").damage == pytest.approx(1e-6)


def test_compression_is_cut_off_unless_the_load_reverses():
    pulse = [-40, 200, -40]
    assert damage(pulse, PULSATING, mean_stress="swt").damage == pytest.approx(3.2e-5)
    reversing = damage(pulse, PULSATING, mean_stress="swt", load_reverses=True)
    assert reversing.highest_stress_mpa == pytest.approx(np.sqrt(200 * 240))


def test_ripple_on_a_pulse_is_no_second_tooth_load():
    rippled = damage([0, 200, 190, 200, 0], PULSATING, mean_stress="swt")
    assert rippled.damage == pytest.approx(3.2e-5 * (1 + 0.05**2.5))


def test_another_kind_of_stress_is_refused():
    with pytest.raises(InputError, match="nominal stresses but the curve is for local"):
        damage([0, 1], replace(CURVE, reference="local"))


def test_equivalents_and_reserves_by_hand():
    total = MinerSum(CURVE, "elementary")
    total.add(np.array([200.0, 100.0]), np.array([1e3, 1e5]))
    result = total.result(limit=0.5)
    assert result.damage == pytest.approx(0.032 + 0.1)
    assert result.reserve == pytest.approx(0.368)
    assert result.equivalent_stress_mpa == pytest.approx(100 * (132e3 / 101e3) ** 0.2)
    assert result.equivalent_cycles == pytest.approx(1e3 + 1e5 / 32)
    assert result.stress_reserve == pytest.approx((0.5 / 0.132) ** 0.2)


def test_no_damage_has_no_equivalents():
    result = damage([5, 5])
    assert (result.damage, result.equivalent_stress_mpa, result.stress_reserve) == (0, None, None)


@pytest.mark.parametrize(("place", "symbol"), [("root", "F"), ("flank", "H")])
def test_the_spectrum_of_iso_6336_6(place, symbol):
    case = json.loads(shared("cases/iso_6336_6_spectrum.json").read_text(encoding="utf-8"))
    given, expected = case["inputs"], case["expected"]
    cycles = np.array(given["seconds_in_70_days"]) * given["rpm"] / 60 * 30 * 365.25 / 70
    curve = replace(
        PULSATING,
        knee_stress_mpa=given[f"sigma{symbol}P"],
        knee_cycles=given[place]["knee"],
        slope=given[place]["p_above"],
        slope_below_knee=given[place]["p_below"],
    )
    stresses = np.array(given[f"sigma{symbol}_times_S{symbol}"], float)
    safety = float(expected[f"S{symbol}"])
    total = MinerSum(curve, "two_slope")
    total.add(stresses / safety, cycles)
    assert cycles.sum() == pytest.approx(float(expected["total_cycles"]), rel=1e-3)
    assert total.result().stress_reserve == pytest.approx(safety, rel=1e-3)
    # The table's stresses are rounded to 1 MPa, which the exponent magnifies.
    rounding = curve.slope * 0.5 / curve.knee_stress_mpa
    miner = cycles @ curve.damage_per_cycle(stresses, "two_slope")
    assert miner == pytest.approx(float(expected[f"miner_{place}"]), rel=1e-3 + rounding)


def summed(stresses_mpa, counts, rule="elementary", curve=CURVE):
    total = MinerSum(curve, rule)
    total.add(np.array(stresses_mpa, float), np.array(counts, float))
    return total


def test_a_sum_goes_on_and_returns_the_damage_of_each_entry():
    total = summed([200], [1e3])
    assert total.add(np.array([100.0, 0.0]), np.array([1e5, 1e9])) == pytest.approx([0.1, 0])
    result = total.result(loads=132e3, limit=0.1)
    assert (result.damage, result.highest_stress_mpa) == pytest.approx((0.132, 200))
    assert result.equivalent_stress_mpa == pytest.approx(100)
    assert result.reserve == 0


def test_an_empty_sum_has_no_stress():
    assert summed([], []).result().highest_stress_mpa == 0


@pytest.mark.parametrize(("rule", "slope"), [("original", 5), ("elementary", 5), ("haibach", 9)])
def test_an_equivalent_stress_below_the_knee(rule, slope):
    result = summed([100], [1e3], rule).result(loads=1e3 * 2**slope)
    assert result.equivalent_stress_mpa == pytest.approx(50)


def test_the_stress_reserve_tells_stresses_apart_that_differ_by_over_a_thousandth():
    """The original rule counts only what a factor lifts to the knee: here the higher stress."""
    for lower in np.linspace(50, 50.05, 20):
        total = summed([lower, lower * 1.00101], [1e7, 1e7], "original")
        assert total.result().stress_reserve == pytest.approx(100 / (lower * 1.00101))


def test_the_stress_reserve_of_very_small_and_very_large_stresses():
    assert summed([0.5], [1], curve=replace(CURVE, knee_cycles=1)).result(
        limit=0.5**5
    ).stress_reserve == pytest.approx(100)
    large = replace(CURVE, knee_stress_mpa=1e5)
    reserve = summed([2e5, 4e5], [1e6, 1e6], curve=large).result().stress_reserve
    assert reserve == pytest.approx((2**5 + 4**5) ** -0.2)
    assert summed([1e7], [1e6], curve=large).result().stress_reserve == pytest.approx(0.01)


def test_a_cycle_wholly_in_compression_does_nothing_to_a_running_gear():
    cycles = count_cycles([-300, -100, -300])
    for rule in ("none", "swt"):
        assert curve_stresses(cycles, PULSATING, MeanStress(rule)).tolist() == [0, 0]


def test_the_elementary_damage_counts_stresses_below_the_knee_whatever_the_rule():
    total = MinerSum(CURVE, "original")
    total.add(np.array([200.0, 50, 0]), np.array([3.0, 64, 9]))
    assert total.elementary_damage() * 1e6 == pytest.approx(3 * 2**5 + 64 / 2**5)
    small = MinerSum(CURVE, "original")
    small.add(np.array([0.5]), np.array([1.0]))
    assert small.elementary_damage() * 1e6 * 200**5 == pytest.approx(1)
