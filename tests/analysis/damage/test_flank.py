"""From torque and revolutions to the damage of the flanks, for gears with 16 and 24 teeth."""

import math

import numpy as np
import pytest

from analysis.damage.flank import FlankDamage
from analysis.features.shaft_load import PinionLoad
from bench_config.schema.gears import GEAR_NAMES
from calc_core import rate
from calc_core.fatigue.curve import typed_curve
from tests.helpers.support import make_bench

CURVE = {
    "measure": "maximum",
    "stress_ratio": 0,
    "reference": "nominal",
    "failure_probability": 0.5,
    "slope": 6,
    "knee_cycles": 1e7,
    "knee_stress_mpa": 1000,
}
FACTORS = {"zone_factor": 2.5, "elasticity_factor": 190.0, "flank_contact_ratio_factor": 0.9}
FACTORS |= dict.fromkeys(
    ["dynamic_factor", "flank_face_load_factor", "flank_transverse_load_factor"], 1.0
)


def with_given_factors(limit=1.0, rule="elementary", **curve):
    changes = {
        "analysis.damage_limit": limit,
        "analysis.flank_curve": CURVE | curve,
        "analysis.miner_rule": rule,
        "gears.factors": FACTORS,
        "gears.pinion.factors": {"single_contact_factor": 1.1},
        "gears.wheel.factors": {"single_contact_factor": 1.0},
    }
    bench = make_bench(changes, "fzg-c")
    return FlankDamage(bench, dict.fromkeys(GEAR_NAMES, typed_curve(bench.analysis.flank_curve)))


def by_hand(torque_nm, revolutions):
    nominal = 2.5 * 190 * 0.9 * math.sqrt(2000 * torque_nm / 72 / (72 * 14) * 2.5 / 1.5)
    per_cycle = (nominal / 1000) ** 6 / 1e7
    return {"pinion": revolutions * 1.1**6 * per_cycle, "wheel": revolutions * 16 / 24 * per_cycle}


def load(torques_nm, revolutions, speed_rpm=1500.0):
    return PinionLoad(np.array(torques_nm, float), np.array(revolutions, float), speed_rpm)


def added(flanks, row, negative_torque=False):
    return {f.gear: d for f, d in flanks.add(row).items() if f.negative_torque == negative_torque}


def test_reversed_torque_loads_the_other_flank():
    flanks = with_given_factors()
    row = PinionLoad(np.array([300.0, 300]), np.array([10.0, 30]), 1500.0, np.array([False, True]))
    assert added(flanks, row, negative_torque=True) == pytest.approx(by_hand(300, 30))
    assert flanks.result("pinion", negative_torque=True).damage == pytest.approx(
        by_hand(300, 30)["pinion"]
    )
    flanks.add(load([300], [25]))
    assert flanks.result("pinion").damage == pytest.approx(by_hand(300, 35)["pinion"])


@pytest.mark.parametrize("curve", [{}, {"measure": "amplitude", "knee_stress_mpa": 500}])
def test_each_revolution_of_a_gear_is_one_cycle(curve):
    flanks = with_given_factors(**curve)
    heavy, light = by_hand(300, 100), by_hand(150, 400)
    both = {name: heavy[name] + light[name] for name in GEAR_NAMES}
    assert added(flanks, load([300, 150], [100, 400])) == pytest.approx(both)
    assert added(flanks, load([300], [100])) == pytest.approx(heavy)
    assert flanks.result("wheel").damage == pytest.approx(both["wheel"] + heavy["wheel"])


def test_revolutions_without_a_torque_are_counted_apart():
    flanks = with_given_factors()
    assert added(flanks, load([300, np.nan, 900], [0.5, 7, 0])) == pytest.approx(by_hand(300, 0.5))
    assert added(flanks, load([np.nan, 900], [4, 0])) == {"pinion": 0, "wheel": 0}
    flanks.add(load([300], [2]))
    assert (flanks.revolutions, flanks.revolutions_without_torque) == (2.5, 11)
    assert flanks.levels == [(300, 1500, 2.5)]


@pytest.mark.parametrize("speed_rpm", [0.0, 1e9])
def test_readings_beyond_all_reason_are_rated_too(speed_rpm):
    flanks = with_given_factors()
    assert added(flanks, load([0], [30], speed_rpm))["pinion"] < 1e-18
    assert added(flanks, load([1e12], [30], speed_rpm)) == pytest.approx(
        {"pinion": 30, "wheel": 20}
    )


def test_the_levels_are_means_over_the_turns():
    flanks = with_given_factors()
    flanks.add(load([300, 100], [30, 5], 1000))
    flanks.add(load([301], [10], 2000))
    assert np.array(flanks.levels) == pytest.approx(np.array([(300.25, 1250, 40), (100, 1000, 5)]))


@pytest.mark.parametrize(
    ("highest_nm", "levels"),
    [(104, [(102, 1500, 20)]), (104.1, [(100, 1500, 10), (104.1, 1500, 10)])],
)
def test_a_torque_that_stays_within_4_percent_is_one_level(highest_nm, levels):
    flanks = with_given_factors()
    flanks.add(load([100, highest_nm], [10, 10]))
    assert np.array(flanks.levels) == pytest.approx(np.array(levels))


def test_levels_are_2_percent_apart_and_each_is_rated_once(monkeypatch):
    ratings = []
    monkeypatch.setattr(
        "analysis.damage.flank.rate", lambda *point: ratings.append(point) or rate(*point)
    )
    flanks = with_given_factors()
    for _ in range(2):
        flanks.add(load(np.exp(np.linspace(5, 5.2, 100)), np.ones(100)))
    assert len(flanks.levels) == len(ratings) == 11


@pytest.mark.parametrize("rule", ["elementary", "haibach", "two_slope", "original"])
@pytest.mark.parametrize("torque_nm", [math.exp(4.6), math.exp(5), math.exp(5.8)])
def test_the_standards_curve_is_that_of_the_actual_speed(rule, torque_nm):
    """The oil film is thinner at 55 rpm than at the planned 3000, and the flank weaker."""
    bench = make_bench({"analysis.miner_rule": rule}, "fzg-c")
    planned, actual = rate(bench, 300, 3000), rate(bench, torque_nm, math.exp(4))
    flanks = FlankDamage(bench, {name: planned.gear(name).flank_curve for name in GEAR_NAMES})
    curve = actual.pinion.flank_curve
    level, k = actual.pinion.contact_stress_mpa / curve.knee_stress_mpa, curve.slope
    below = {"elementary": k, "haibach": 2 * k - 1, "two_slope": 32.601229, "original": math.inf}
    expected = 100 / 5e7 * level ** (k if level > 1 else below[rule])
    found = added(flanks, load([torque_nm], [100], math.exp(4)))["pinion"]
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_result_counts_each_gears_own_revolutions_against_the_damage_limit():
    flanks = with_given_factors(limit=0.3)
    flanks.add(load([300], [900]))
    wheel = flanks.result("wheel")
    assert wheel.reserve == pytest.approx(0.3 - by_hand(300, 900)["wheel"])
    assert wheel.equivalent_cycles == pytest.approx(900 * 16 / 24)
    assert wheel.equivalent_stress_mpa == pytest.approx(wheel.highest_stress_mpa)


def test_each_flank_has_its_own_name_and_its_own_revolutions():
    flanks = with_given_factors()
    assert list(map(str, flanks.loaded("wheel"))) == ["wheel"]
    for _ in range(2):
        flanks.add(PinionLoad(np.array([300.0]), np.array([0.5]), 1500.0, np.array([True])))
    flanks.add(load([100], [10]))
    assert list(map(str, flanks.loaded("wheel"))) == ["wheel", "wheel reversed"]
    pinion = flanks.result("pinion", negative_torque=True)
    assert pinion.equivalent_stress_mpa == pytest.approx(pinion.highest_stress_mpa)
