"""The load factors against ISO 6336-1's formulas, worked out by hand."""

import math

import pytest

from calc_core import rate
from calc_core.gears.load_factors import (
    dynamic_factor,
    face_load_factor,
    resonance_speed_rpm,
    transverse_load_factor,
)
from tests.helpers.support import make_bench

# Total contact ratio: C_v1 to C_v7.
COEFFICIENTS = {
    1.4: (0.32, 0.34, 0.23, 0.90, 0.47, 0.47, 0.75),
    1.6: (0.32, 0.34, 0.23, 0.90, 0.47, 0.47, 0.756118),
    2.0: (0.32, 0.34, 0.23, 0.90, 0.47, 0.47, 0.875),
    2.3: (0.32, 0.285, 0.129730, 0.529070, 0.47, 0.214286, 0.976127),
    2.7: (0.32, 0.2375, 0.084211, 0.345238, 0.47, 0.125, 1.0),
    12.0: (0.32, 0.048718, 0.009195, 0.0, 0.47, 0.011696, 1.0),  # C_v4 would be negative
}
# The spur-30 gears have d = 90 mm, b = 20 mm and h = 6.75 mm, so 180 N·m are 200 N/mm.
TORQUE_NM, CONTACT_RATIO = 180, 1.6535
STIFFNESSES = {
    "single_stiffness_n_mm_um": 14.0,
    "mesh_stiffness_n_mm_um": 20.0,
    "face_stiffness_n_mm_um": 16.0,
}
MASS = {"reduced_mass_kg_mm": 20.0 / (12 * math.pi) ** 2}  # resonance at 12 000 rpm
STEADY = {"dynamic_factor": 1.0}
EVEN = STEADY | {"flank_face_load_factor": 1.0}


def rated(given, speed_rpm=1200, *, both=None, pinion=None, wheel=None, **gears):
    changes = {f"gears.{key}": value for key, value in gears.items()}
    for name, own in (("pinion", pinion), ("wheel", wheel)):
        keys = {"tip_diameter_mm": None} | (both or {}) | (own or {})
        changes |= {f"gears.{name}.{key}": value for key, value in keys.items()}
    changes |= {"gears.centre_distance_mm": None, "gears.factors": STIFFNESSES | given}
    return rate(make_bench(changes), TORQUE_NM, speed_rpm)


def factor(key, *arguments, **changes):
    return rated(*arguments, **changes).factors[key].value


@pytest.mark.parametrize("contact_ratio", COEFFICIENTS)
def test_each_coefficient_of_the_dynamic_factor_in_each_range_of_speed(contact_ratio):
    c1, c2, c3, c4, c5, c6, c7 = COEFFICIENTS[contact_ratio]
    ratios = (0.4, 0.85, 0.86, 1.15, 1.22, 1.5, 3.0)
    for b_p, b_f, b_k in ((0, 0, 0), (2, 0, 0), (0, 2, 0), (0, 0, 2)):
        slope = c1 * b_p + c2 * b_f + c3 * b_k
        resonant = 1 + c1 * b_p + c2 * b_f + c4 * b_k
        above = c5 * b_p + c6 * b_f + c7
        between = 0.8 * resonant + 0.2 * above
        expected = [1 + 0.4 * slope, 1 + 0.85 * slope, resonant, resonant, between, above, above]
        found = [dynamic_factor(n, contact_ratio, (b_p, b_f, b_k), 200) for n in ratios]
        assert found == pytest.approx(expected, abs=2e-6)


def test_resonance_begins_earlier_at_a_light_load():
    """N_S = 0.5 + 0.35 √0.25 = 0.675 at 25 N/mm."""
    assert dynamic_factor(0.674, 1.6, (0, 0, 1), 25) == pytest.approx(1 + 0.674 * 0.23)
    assert dynamic_factor(0.676, 1.6, (0, 0, 1), 25) == pytest.approx(1.9)


def test_the_resonance_speed_is_that_of_a_mass_on_a_spring():
    hertz = math.sqrt(20e6 / 0.01) / (2 * math.pi)
    pair = rated({}).geometry
    assert resonance_speed_rpm(pair, 20.0, 0.01) == pytest.approx(hertz * 60 / 30, rel=1e-9)


@pytest.mark.parametrize(
    ("ratio", "warned", "marked"),
    [(0.85, False, False), (0.86, True, True), (1.15, True, True), (1.16, False, True)],
)
def test_resonance_gives_a_warning(monkeypatch, ratio, warned, marked):
    monkeypatch.setattr("calc_core.gears.load_factors.resonance_speed_rpm", lambda *_: 1024.0)
    rating = rated({}, 1024 * ratio)  # a power of two keeps the ratio exact
    assert (f"the mesh is in resonance (N = {ratio})" in rating.warnings) == warned
    assert ("K_V" in rating.unconfirmed) == marked


@pytest.mark.parametrize(
    ("classes", "relief_um", "b_k"),
    [((5, 5), 10, 0.3), ((5, 5), 20, 0.4), ((5, 6), 10, 1.0), ((6, 5), 10, 1.0)],
)
def test_the_dynamic_factor_of_a_pair(classes, relief_um, b_k):
    """Each µm is 14 / 200 of the deflection, and running in takes 7.5 % off the worse gear."""
    pinion = {"accuracy_class": classes[0], "pitch_error_um": 10, "profile_form_error_um": 1}
    wheel = {"accuracy_class": classes[1], "pitch_error_um": 1, "profile_form_error_um": 8}
    rating = rated(MASS, 6000, pinion=pinion, wheel=wheel, tip_relief_um=relief_um)
    b_p, b_f = 0.07 * 0.925 * 9.396926, 0.07 * 0.925 * 8
    assert rating.resonance_ratio == pytest.approx(0.5)
    assert rating.factors["dynamic_factor"].value == pytest.approx(
        1 + 0.5 * (0.32 * b_p + 0.34 * b_f + 0.23 * b_k)
    )


@pytest.mark.parametrize(("rim_mm", "bore_mm"), [(None, 0), (10, 62.5), (50, 0)])
def test_the_reduced_mass_is_that_of_two_rings(rim_mm, bore_mm):
    def mass(bore_mm):
        inertia = 7830e-9 * math.pi / 32 * (89.25**4 - bore_mm**4)
        return inertia / (45 * math.cos(math.radians(20))) ** 2

    rating = rated({}, wheel={"rim_thickness_mm": rim_mm})
    expected = 1 / (1 / mass(0) + 1 / mass(bore_mm))
    assert rating.factors["reduced_mass_kg_mm"].value == pytest.approx(expected, 1e-12, 0)
    assert ("m_red" in rating.unconfirmed) == bool(rim_mm)


@pytest.mark.parametrize(("misalignment_um", "expected"), [(10, 1.4), (25, 2), (36, 2.4)])
def test_the_face_load_factor_is_the_peak_of_a_trapezium_or_triangle(misalignment_um, expected):
    assert face_load_factor(misalignment_um, 16, 200) == pytest.approx(expected)
    rating = rated(STEADY | {"effective_misalignment_um": misalignment_um})
    assert rating.factors["flank_face_load_factor"].value == pytest.approx(expected)
    warned = "K_Hβ: only a part of the face carries load" in rating.warnings
    assert warned == ("K_Hβ" in rating.unconfirmed) == (expected > 2)


@pytest.mark.parametrize(
    ("widths_mm", "exponent"), [((13.5, 13.5), 9 / 13), ((27, 54), 16 / 21), ((54, 27), 16 / 21)]
)
def test_the_face_load_factor_is_smaller_for_the_root(widths_mm, exponent):
    """b / h is 2, which counts as 3, or 4 for the narrower gear."""
    pinion, wheel = ({"face_width_mm": width} for width in widths_mm)
    given = {"flank_face_load_factor": 1.5}
    found = factor("root_face_load_factor", given, pinion=pinion, wheel=wheel)
    assert found == pytest.approx(1.5**exponent)


def test_a_double_helical_pair_counts_the_width_of_one_helix():
    given = STEADY | {"flank_face_load_factor": 1.5}
    helical = {"helix_angle_deg": 30.0, "double_helical": True}
    factors = rated(given, both={"face_width_mm": 54}, **helical).factors
    diameter = 90 / math.cos(math.radians(30))
    load = 2000 * TORQUE_NM / diameter / 54
    assert factors["root_face_load_factor"].value == pytest.approx(1.5 ** (16 / 21))
    assert factors["deflection_misalignment_um"].value == pytest.approx(
        0.069 * load * (27 / diameter) ** 2
    )


@pytest.mark.parametrize(
    ("contact_ratio", "error", "expected"), [(1.6, 1.5, 1.2), (3.125, 1, 1.36648), (1.6, 0, 1)]
)
def test_the_transverse_load_factor(contact_ratio, error, expected):
    assert transverse_load_factor(contact_ratio, error) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("pitch_um", "form_um", "relieved", "error_um"),
    [(12, 5, False, 12 * 0.939693), (5, 12, False, 12), (5, 24, True, 12)],
)
def test_the_larger_error_shares_the_load_between_pairs(pitch_um, form_um, relieved, error_um):
    errors = {"pitch_error_um": pitch_um, "profile_form_error_um": form_um}
    factors = rated(EVEN, both=errors, relief_matches_load=relieved).factors
    expected = CONTACT_RATIO / 2 * (0.9 + 0.4 * 20 * 0.925 * error_um / 200)
    for place in ("root", "flank"):
        assert factors[f"{place}_transverse_load_factor"].value == pytest.approx(expected, 1e-4)


def test_at_worst_one_pair_carries_the_whole_load():
    factors = rated(EVEN, both={"pitch_error_um": 100}).factors
    root, flank = (factors[f"{p}_transverse_load_factor"].value for p in ("root", "flank"))
    assert root == pytest.approx(1 / (0.25 + 0.75 / CONTACT_RATIO), 1e-4)
    assert flank == pytest.approx(3 / (4 - CONTACT_RATIO), 1e-4)


def test_the_application_factor_is_1_unless_given():
    assert factor("application_factor", {}) == 1
