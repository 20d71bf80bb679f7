from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_config import InputError
from bench_config.schema.analysis import CurveSettings
from calc_core import MeanStress, SNCurve, rate
from calc_core.fatigue.curve import typed_curve
from calc_core.fatigue.spectrum import spectrum_safety
from tests.helpers.support import make_bench

RULES = ["goodman", "gerber", "soderberg", "swt", "sensitivity", "none"]


def at_ratio(rule, ratio, amplitude, mean):
    model = MeanStress(rule, strength_mpa=1000, sensitivity=0.3)
    return model.amplitude_at(ratio, np.array([amplitude], float), np.array([mean], float))[0]


@pytest.mark.parametrize(
    ("rule", "mean", "expected"),
    [
        ("goodman", 200, 100 / 0.8),
        ("soderberg", 200, 100 / 0.8),
        ("gerber", 200, 100 / 0.96),
        ("gerber", -200, 100),
        ("swt", 300, 200),
        ("swt", -150, 0),
        ("none", 300, 100),
        ("sensitivity", 50, 115),
        ("sensitivity", -300, 70),
        ("sensitivity", 200, 1.3 / 1.1 * 120),
        ("sensitivity", 900, 100 * 3 * 1.3**2 / 3.3),
        ("goodman", 1000, np.inf),
    ],
)
def test_the_textbook_formulas(rule, mean, expected):
    assert at_ratio(rule, -1, 100, mean) == pytest.approx(expected)


@given(st.sampled_from(RULES), st.floats(-1, 0.8), st.floats(1, 300), st.floats(0, 600))
def test_a_converted_cycle_stays_on_its_line_of_equal_life(rule, ratio, amplitude, mean):
    moved = at_ratio(rule, ratio, amplitude, mean)
    again = at_ratio(rule, -1, moved, moved * (1 + ratio) / (1 - ratio))
    assert again == pytest.approx(at_ratio(rule, -1, amplitude, mean))


@pytest.mark.parametrize("rule", ["goodman", "sensitivity", "Goodmann"])
def test_a_rule_needs_its_constant(rule):
    with pytest.raises(InputError, match="mean stress rule"):
        MeanStress(rule)


def test_a_fit_typed_into_the_bench_file():
    typed = CurveSettings(
        measure="maximum",
        stress_ratio=0,
        reference="nominal",
        failure_probability=0.01,
        slope=5,
        knee_cycles=1e7,
        intercept=20,
        scatter=0.2,
    )
    life = 1 / typed_curve(typed).damage_per_cycle(1000, "original")
    assert life == pytest.approx(10 ** (5 - 0.2 * 2.32635), rel=1e-5)


def test_iso_curves_have_the_exponents_of_part_6():
    root = ["notch_sensitivity_factor", "static_notch_sensitivity_factor", "root_roughness_factor"]
    flank = ["lubricant_factor", "velocity_factor", "flank_roughness_factor"]
    changes = {
        "gears.pinion.factors": dict.fromkeys(root, 1.0),
        "gears.factors": dict.fromkeys(flank, 1.0),
    }
    gear = rate(make_bench(changes), 300, 1500).pinion
    values = [
        (c.knee_stress_mpa, c.slope, c.slope_below_knee)
        for c in (gear.root_curve, gear.flank_curve)
    ]
    assert values[0] == pytest.approx((860, 8.737249, 49.912503), rel=1e-4)
    assert values[1] == pytest.approx((1500, 13.222469, 32.601229), rel=1e-4)


def test_the_curve_with_limited_pitting_passes_through_its_three_knots():
    flank = dict.fromkeys(["lubricant_factor", "velocity_factor", "flank_roughness_factor"], 1.0)
    bench = make_bench({"gears.pitting_allowed": True, "gears.factors": flank})
    curve = rate(bench, 300, 1500).pinion.flank_curve
    for cycles, factor in ((6e5, 1.6), (1e7, 1.3), (1e9, 1.0), (1e10, 0.85)):
        assert curve.stress_at(cycles, "two_slope") == pytest.approx(1500 * factor)
        assert curve.damage_per_cycle(1500 * factor, "two_slope") * cycles == pytest.approx(1)


CURVE = SNCurve(
    knee_stress_mpa=100,
    knee_cycles=1e6,
    slope=5,
    measure="maximum",
    stress_ratio=0,
    failure_probability=0.5,
    reference="nominal",
)
TYPED = {key: getattr(CURVE, key) for key in ("measure", "stress_ratio", "reference", "slope")}
TYPED |= {"knee_cycles": 1e6, "failure_probability": 0.5}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("knee_stress_mpa", 0),
        ("knee_cycles", np.inf),
        ("slope", np.nan),
        ("stress_ratio", 1),
        ("stress_ratio", -1.5),
        ("measure", "peak"),
        ("reference", "banana"),
        ("reference", None),
        ("failure_probability", 50),
        ("failure_probability", 0),
        ("failure_probability", 1),
        ("failure_probability", np.nan),
        ("slope_below_knee", -3),
        ("static_limit_mpa", np.nan),
        ("static_limit_mpa", 0),
        ("bend", 200),
        ("bend", (200, 3, 1)),
        ("bend", (200, 0)),
        ("running_gears", "no"),
        ("source", 3),
    ],
)
def test_an_impossible_curve_is_refused(key, value):
    with pytest.raises(InputError, match=f"curve's {key}"):
        replace(CURVE, **{key: value})


@pytest.mark.parametrize(
    ("rule", "message"), [("two_slope", "needs a curve with"), ("miner", "no Miner rule miner")]
)
def test_a_rule_that_cannot_be_applied_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        CURVE.damage_per_cycle(50, rule)


def test_numbers_may_come_from_numpy_but_not_as_text():
    curve = replace(CURVE, slope=np.int64(5), knee_cycles=np.array(1e6), slope_below_knee=np.inf)
    assert curve.cycles_at([200, 50]).tolist() == [1e6 / 32, np.inf]
    with pytest.raises(InputError, match="slope is '5'; it must be a number"):
        replace(CURVE, slope="5")


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
@pytest.mark.parametrize(
    ("rule", "exponent"), [("elementary", 5), ("haibach", 9), ("two_slope", 12), (None, 12)]
)
def test_a_curve_takes_arrays_in_both_directions(kind, rule, exponent):
    """Above the bend at 200 MPa, the life falls from 1e6 / 2⁵ with the slope 3."""
    curve = replace(CURVE, slope_below_knee=12, bend=(200, 3))
    stresses, lives = [50, 100, 200, 400], [1e6 * 2**exponent, 1e6, 1e6 / 32, 1e6 / 32 / 8]
    for method, given_values, expected in (
        (curve.cycles_at, stresses, lives),
        (curve.stress_at, lives, stresses),
    ):
        array, singles = method(kind(given_values), rule), [method(v, rule) for v in given_values]
        assert (type(array), {type(each) for each in singles}) == (np.ndarray, {float})
        assert [array.tolist(), singles] == [pytest.approx(expected, rel=1e-14)] * 2


def test_lives_below_the_knee():
    assert CURVE.cycles_at([[0, 99], [100, 200]], "original").tolist() == [
        [np.inf, np.inf],
        [1e6, 1e6 / 32],
    ]
    assert CURVE.stress_at([1e9, np.inf], "original").tolist() == [100, 100]
    assert (CURVE.cycles_at(50), CURVE.stress_at(512e6)) == pytest.approx((512e6, 50))  # Haibach
    assert CURVE.cycles_at(100, "two_slope") == CURVE.stress_at([1e6], "two_slope")[0] * 1e4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CURVE.cycles_at([1, -2]), "stress_mpa must be 0 or more, not -2"),
        (lambda: CURVE.cycles_at(np.nan), "stress_mpa must be 0 or more, not nan"),
        (lambda: CURVE.cycles_at("high"), "stress_mpa must be a number"),
        (lambda: CURVE.cycles_at(200, "miner"), "rule: there is no"),
        (lambda: CURVE.stress_at(0, "haibach"), "cycles must be positive, not 0"),
        (lambda: CURVE.stress_at(10.0, "miner"), "rule: there is no"),
        (lambda: MeanStress("swt", strength_mpa=-1), "strength_mpa is -1"),
        (lambda: MeanStress("goodman", strength_mpa=np.nan), "strength_mpa is nan"),
        (lambda: MeanStress("goodman", strength_mpa=0), "positive strength_mpa"),
        (lambda: MeanStress("sensitivity", sensitivity=np.nan), "sensitivity is nan"),
        (lambda: MeanStress(None), "rule is None"),
    ],
)
def test_an_error_names_the_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(("limit", "expected"), [(0.5, 2), (10, 2), (320, 4)])
def test_the_safety_under_the_original_rule_stops_at_the_jump(limit, expected):
    """At a factor of 2 the level reaches the knee, and the damage jumps from 0 to 10."""
    safety = spectrum_safety(CURVE, "original", np.array([50.0]), np.array([1e7]), limit)
    assert safety == pytest.approx(expected, rel=1e-12)


def test_at_a_ratio_of_one_half_the_maximum_is_four_amplitudes():
    assert replace(CURVE, stress_ratio=0.5).per_amplitude == 4


@pytest.mark.parametrize("bend", [None, (200, 3)])
def test_one_cycle_uses_up_between_nothing_and_one_life(bend):
    damage = replace(CURVE, bend=bend).damage_per_cycle([0, 1e5, 1e300, np.inf], "haibach")
    assert damage.tolist() == [0, 1, 1, 1]


def test_a_small_damage_of_single_precision_stresses_is_not_lost():
    damage = replace(CURVE, slope=50).damage_per_cycle(np.float32([10]), "elementary")
    assert damage == pytest.approx([1e-56], rel=1e-9, abs=0)


def test_the_knee_needs_no_slope_below_it():
    assert CURVE.stress_at(1e6, "two_slope") == 100


@pytest.mark.parametrize(
    ("rule", "stress_mpa", "expected_mpa"),
    [
        ("elementary", 100, 400),
        ("original", 25, 25),
        ("original", 40, 64),
        ("haibach", 25, 100 * 0.5 ** (19 / 9)),
        ("two_slope", 25, 50),
        ("elementary", 1000, 1000),  # no life is left on either curve
        ("elementary", 0, 0),
    ],
)
def test_the_stress_of_the_same_life_on_another_curve(rule, stress_mpa, expected_mpa):
    ours = replace(CURVE, slope_below_knee=30)
    other = replace(ours, knee_stress_mpa=50, slope=10)
    assert ours.same_life(other, stress_mpa, rule) == pytest.approx(expected_mpa)
    assert ours.same_life(other, 40) == pytest.approx(64)


@pytest.mark.parametrize(
    ("keys", "knee_mpa", "source"),
    [
        ({"knee_stress_mpa": 300}, 300, "typed into the bench file"),
        ({"intercept": 16}, 100, "a fit in the bench file"),
        ({"intercept": 16, "failure_probability": 0.1, "scatter": 0, "source": "lab"}, 100, "lab"),
    ],
)
def test_a_typed_curve_has_its_knee_and_its_source(keys, knee_mpa, source):
    curve = typed_curve(CurveSettings(**TYPED | keys))
    assert (curve.knee_stress_mpa, curve.source) == (pytest.approx(knee_mpa), source)


def test_a_sensitivity_may_be_zero_but_not_negative():
    without = MeanStress("sensitivity", sensitivity=0)
    assert without.amplitude_at(0, np.array([100.0]), np.array([50.0])) == pytest.approx([100])
    with pytest.raises(InputError, match="0 or more"):
        MeanStress("sensitivity", sensitivity=-0.1)


def test_stresses_may_be_given_as_fractions_of_the_strength():
    rule = MeanStress("goodman", strength_mpa=1)
    assert rule.amplitude_at(-1, np.array([0.1]), np.array([0.5])) == pytest.approx([0.2])


@pytest.mark.parametrize("rule", ["goodman", "gerber"])
def test_a_mean_beyond_the_strength(rule):
    """Any amplitude then fails, as does the pulsating cycle whose mean is the strength."""
    assert at_ratio(rule, 0, 100, 1500) == pytest.approx(1000)
    assert at_ratio(rule, -1, 0, 1500) == 0


def test_the_safety_of_a_spectrum():
    def safety(stress_mpa, cycles, rule="elementary"):
        return spectrum_safety(CURVE, rule, np.array([stress_mpa]), np.array([cycles]))

    assert safety(50.0, 1e6) == pytest.approx(2, rel=1e-12)
    assert safety(50.0, 1.0) == pytest.approx(2 * 1e6**0.2)  # one cycle uses up the whole life
    assert safety(50.0, 0.5) is None
    assert [safety(stress, 1e6) for stress in (1.01e8, 0.99e-4)] == [None, None]
    within = [safety(stress, 1e6) for stress in (0.99e8, 1.01e-4)]
    assert within == pytest.approx([1e-6 / 0.99, 1e6 / 1.01])


PLAIN = {"knee_stress_mpa": 400, "knee_cycles": 1e6, "slope": 2, "measure": "maximum"}
PLAIN |= {"stress_ratio": 0, "failure_probability": 0.5, "reference": "local"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stress_ratio": "0"}, "^stress_ratio is"),
        ({"failure_probability": "half"}, "^failure_probability is"),
        ({"bend": ("900", 3)}, "^bend is"),
        ({"bend": (900, np.inf)}, "bend is .* a positive stress"),
        ({"slope_below_knee": 0}, "must be positive$"),
        ({"source": 3}, "must be text$"),
    ],
)
def test_a_wrong_argument_of_a_curve_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        SNCurve(**PLAIN | changes)


@pytest.mark.parametrize(
    ("name", "value"), [("strength_mpa", "9"), ("sensitivity", "0.3"), ("sensitivity", np.inf)]
)
def test_a_wrong_constant_of_a_mean_stress_rule_is_named(name, value):
    with pytest.raises(InputError, match=f"^{name} is"):
        MeanStress("swt", **{name: value})


def test_values_at_the_edges_of_a_curve():
    curve = SNCurve(**PLAIN)
    assert SNCurve(**PLAIN, slope_below_knee=0.5, bend=(900, 0.5)).cycles_at(400) == 1e6
    assert curve.stress_at([0.25]) == pytest.approx([400 * 2000])
    assert curve.cycles_at(1e-200) == np.inf
    with pytest.raises(InputError, match="stress_mpa"):
        curve.cycles_at(-0.5)
