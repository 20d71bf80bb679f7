import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_config import InputError
from bench_config.io.bench_file import parse_bench
from bench_config.schema.factors import GEAR_FACTORS, PAIR_FACTORS
from bench_config.schema.materials import built_in_materials
from bench_config.schema.programme import LoadLevel
from calc_core import rate
from calc_core.gears.accuracy import Deviations, class_tolerances
from calc_core.gears.service_life import rate_spectrum
from tests.helpers.published_cases import CASES, NOT_MET, compare_case, is_met
from tests.helpers.support import ROOT, make_bench, to_toml


def pair(z1=30, z2=30, pinion=None, wheel=None, **gears):
    gears = {"normal_module_mm": 3.0} | gears
    gears["pinion"] = {"teeth": z1, "face_width_mm": 20.0} | (pinion or {})
    gears["wheel"] = {"teeth": z2, "face_width_mm": 20.0} | (wheel or {})
    return parse_bench(to_toml({"gears": gears}), "pair.toml")


@pytest.mark.parametrize("name", CASES)
def test_published_cases(name):
    rows = compare_case(name)
    assert len(rows) >= 12
    missed = {s: value / float(text) for s, text, value in rows if not is_met(text, value)}
    assert missed == pytest.approx(dict.fromkeys(NOT_MET.get(name, ()), 1), abs=0.0045)


def test_the_nrel_stresses_are_met_with_its_own_transverse_load_factors():
    rows = compare_case("nrel_5mw_stage_3", KHalpha_given=1.069, KFalpha_given=1.069)
    assert [s for s, text, value in rows if not is_met(text, value)] == ["hFe 1", "hFe 2"]


def test_the_readme_counts_the_published_values():
    met = [is_met(text, value) for name in CASES for _, text, value in compare_case(name)]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert f"meets {sum(met)} of the {len(met)} values" in readme


def of_pinion(*symbols):
    return {f"pinion's {symbol}" for symbol in symbols}


def made_of(treatment, **more):
    limits = {"root_limit_mpa": 400, "flank_limit_mpa": 1200, "tensile_strength_mpa": 1100}
    own = {"treatment": treatment} | limits | more
    return make_bench({"gears.pinion.material": "own", "materials.own": own})


BOTH_Z_B = {"pinion's Z_B/D", "wheel's Z_B/D"}


@pytest.mark.parametrize(
    ("bench", "marked"),
    [
        (pair(), set()),
        (pair(standard="ISO 6336:2006", helix_angle_deg=30.0), set()),
        (pair(standard="ISO 6336:2006", helix_angle_deg=15.0), BOTH_Z_B),
        (pair(standard="DIN 3990:1987", helix_angle_deg=30.0), BOTH_Z_B | {"c_γβ"}),
        (pair(helix_angle_deg=15.0, flank_modification="optimised"), set()),
        (pair(helix_angle_deg=15.0, flank_modification="by_experience"), {"f_ZCa"}),
        (pair(helix_angle_deg=15.0, double_helical=True), {"Y_β", "Z_ε", "f_sh"}),
        (pair(pinion={"pitch_error_um": 200}), set()),
        (pair(pinion={"rack_protuberance_mm": 0.05}), of_pinion("Y_F", "Y_S")),
        (pair(pinion={"prefinish_shift": 0.05}), of_pinion("Y_F", "Y_S")),
        (pair(pinion={"rim_thickness_mm": 6.75}), of_pinion("Y_B") | {"m_red"}),
        (pair(normal_module_mm=12.0), {"c'"}),
        (made_of("nitrided"), of_pinion("ρ'", "Y_RrelT", "Y_NT", "Z_NT") | {"running-in"}),
        (made_of("through_hardened", yield_strength_mpa=800), of_pinion("Y_δrelT,stat")),
        (made_of("through_hardened", yield_strength_mpa=900), of_pinion("Y_δrelT,stat", "ρ'")),
    ],
)
def test_unconfirmed_formulas_are_marked(bench, marked):
    assert set(rate(bench, 300, 1500).unconfirmed) == marked


def test_the_dynamic_factor_is_confirmed_only_below_resonance():
    wide = pair(pinion={"face_width_mm": 40}, wheel={"face_width_mm": 40}, helix_angle_deg=20.0)
    marks = [rate(wide, 600, speed).unconfirmed for speed in (1500, 12000, 40000)]
    assert marks == [(), ("K_V",), ("K_V",)]


def test_the_reference_pair():
    rating = rate(pair(), 300, 1500)
    assert rating.contact_ratio == pytest.approx(1.6535, abs=5e-5)
    assert rating.pinion.nominal_root_stress_mpa == pytest.approx(303.2, abs=0.05)
    assert rating.nominal_contact_stress_mpa == pytest.approx(1139.7, abs=0.05)
    sharper = rate(pair(pinion={"rack_root_radius": 0.25}), 300, 1500).pinion
    assert sharper.nominal_root_stress_mpa / 303.2 == pytest.approx(1.105, abs=5e-4)


def test_forces_of_a_helical_pair():
    rating, alpha, beta = rate(pair(helix_angle_deg=20.0), 300, 1500), *map(math.radians, (20, 20))
    tangential = 2000 * 300 / (90 / math.cos(beta))
    expected = (
        tangential,
        tangential * math.tan(alpha) / math.cos(beta),
        tangential * math.tan(beta),
    )
    forces = (rating.tangential_force_n, rating.radial_force_n, rating.axial_force_n)
    assert forces == pytest.approx(expected)
    assert rating.normal_force_n == pytest.approx(math.hypot(*expected))
    assert rate(pair(helix_angle_deg=20.0, double_helical=True), 300, 1500).axial_force_n == 0


def test_the_editions_agree_on_spur_gears_and_differ_on_helical_ones():
    editions = ("ISO 6336:2019", "ISO 6336:2006", "DIN 3990:1987")
    spur = [rate(pair(standard=edition), 300, 1500) for edition in editions]
    assert (
        len({(r.pinion.nominal_root_stress_mpa, r.nominal_contact_stress_mpa) for r in spur}) == 1
    )
    new, old, din = (rate(pair(standard=e, helix_angle_deg=30.0), 300, 1500) for e in editions)
    cosine = math.cos(math.radians(30))
    assert din.nominal_contact_stress_mpa == pytest.approx(old.nominal_contact_stress_mpa * cosine)
    assert new.pinion.nominal_root_stress_mpa == pytest.approx(
        old.pinion.nominal_root_stress_mpa
        / cosine**3
        / math.sqrt(new.geometry.virtual_contact_ratio)
    )


def test_class_tolerances_are_those_of_iso_tr_6336_30():
    assert class_tolerances(5, 8, 141.3, 100) == Deviations(8.5, 9.5, 8)
    assert class_tolerances(8, 8, 141.3, 100) == Deviations(24, 27, 23)
    assert class_tolerances(6, 8, 856.4, 100) == Deviations(13, 13, 13)


def outputs(rating):
    gear = rating.pinion
    limits = (gear.root_limit_mpa, gear.contact_limit_mpa)
    return (gear.root_stress_mpa, gear.contact_stress_mpa, *limits)


@pytest.mark.parametrize("key", [*PAIR_FACTORS, *GEAR_FACTORS])
def test_every_factor_can_be_given_and_takes_effect(key):
    def factors(rating):
        return rating.factors | rating.pinion.factors

    before = rate(pair(helix_angle_deg=15.0), 300, 1500, 1e6)
    given = {"factors": {key: factors(before)[key].value * 1.1}}
    bench = pair(helix_angle_deg=15.0, **(given if key in PAIR_FACTORS else {"pinion": given}))
    after = rate(bench, 300, 1500, 1e6)
    assert factors(before)[key].origin in ("computed", "assumed")
    assert (factors(after)[key].origin, factors(after)[key].value) == (
        "given",
        given["factors"][key],
    )
    assert outputs(after) != pytest.approx(outputs(before), rel=1e-6)


def test_a_thin_rim():
    thin = rate(pair(pinion={"rim_thickness_mm": 6.75}), 300, 1500).pinion
    assert thin.factors["rim_factor"].value == pytest.approx(1.6 * math.log(2.242))
    assert thin.nominal_root_stress_mpa == pytest.approx(303.2 * 1.2918, rel=1e-3)


def test_defaults_are_named():
    assumed = rate(pair(pinion={"rack_dedendum": 1.25}), 300, 1500).assumptions
    assert {"rack_dedendum = 1.25 (wheel)", "tip_diameter_mm = 96 (both gears)"} <= set(assumed)


@pytest.mark.parametrize(
    ("bench", "speed", "warning"),
    [
        (pair(14, 14), 1500, "pinion is undercut"),
        (pair(12, 40), 1500, "shortens the path of contact"),
        (pair(factors={"dynamic_factor": 1.2}), 12000, "in resonance"),
        (pair(centre_distance_mm=89.95), 1500, "jam below 90.000"),
        (pair(pinion={"rim_thickness_mm": 3.0}), 1500, "no rim this thin"),
        (pair(200, 200, {"rack_root_radius": 0.02}), 1500, "outside the range 1 to 8"),
        (pair(helix_angle_deg=40.0), 1500, "taken as 30°"),
        (pair(centre_distance_mm=90.8), 1500, "more than the profile shifts"),
    ],
)
def test_a_warning_does_not_prevent_the_result(bench, speed, warning):
    rating = rate(bench, 300, speed)
    assert warning in " ".join(rating.warnings)
    assert rating.pinion.root_safety > 0


@pytest.mark.parametrize(
    ("bench", "cause"),
    [
        (pair(12, 40, {"profile_shift": 1.0}), "pinion: the teeth are pointed"),
        (pair(centre_distance_mm=92.5), "contact ratio is 0.899"),
        (pair(centre_distance_mm=89.0), "interference"),
        (pair(wheel={"tip_diameter_mm": 98.0}), "interference, the wheel's tip"),
        (pair(7, 80), "interference"),
        (pair(pinion={"tip_diameter_mm": 80.0}), "involute only begins"),
    ],
)
def test_impossible_gears_are_refused(bench, cause):
    with pytest.raises(InputError, match=f"pair.toml: gears.*{cause}"):
        rate(bench, 300, 1500)


@pytest.mark.parametrize(
    "point", [(0, 1500), (-5, 1500), (math.nan, 1500), (300, 0), (300, math.inf)]
)
def test_a_bad_operating_point_is_refused(point):
    with pytest.raises(InputError, match="must be from"):
        rate(make_bench(), *point)


any_gear = st.fixed_dictionaries(
    {
        "profile_shift": st.floats(-1, 1.5),
        "rack_root_radius": st.floats(0, 0.6),
        "rack_dedendum": st.floats(1, 1.6),
        "material": st.sampled_from(sorted(built_in_materials())),
    }
)


@settings(max_examples=300)
@given(
    st.integers(5, 150),
    st.integers(5, 300),
    any_gear,
    any_gear,
    st.sampled_from([0.0, 0.0, 8.0, 45.0]),
    st.floats(12, 30),
    st.floats(0.01, 1e4),
    st.floats(1, 4e4),
)
def test_exchanging_pinion_and_wheel_gives_the_same_rating_or_refusal(
    z1, z2, a, b, helix, alpha, torque, speed
):
    shared = {"helix_angle_deg": helix, "pressure_angle_deg": alpha}
    try:
        one = rate(pair(z1, z2, a, b, **shared), torque, speed)
    except InputError:
        with pytest.raises(InputError):
            rate(pair(z2, z1, b, a, **shared), torque, speed)
        return
    other = rate(pair(z2, z1, b, a, **shared), torque * z2 / z1, speed * z1 / z2)
    assert all(0 < value < math.inf for value in outputs(one))
    assert one.pinion.nominal_root_stress_mpa == pytest.approx(other.wheel.nominal_root_stress_mpa)
    assert one.nominal_contact_stress_mpa == pytest.approx(other.nominal_contact_stress_mpa)
    assert one.resonance_ratio == pytest.approx(other.resonance_ratio, rel=0.1)


def test_a_slow_level_of_a_spectrum_does_the_damage_that_it_does_alone():
    """It lies below the knee, and its flank curve is not that of the fast level."""
    fast, slow = LoadLevel(250, 3000, 1e6), LoadLevel(200, 50, 1e8)
    both, *alone = (
        rate_spectrum(pair(), levels).gears["pinion"].flank_damage
        for levels in ([fast, slow], [fast], [slow])
    )
    assert both == pytest.approx(sum(alone))


def test_an_earlier_rating_does_not_leak_into_a_later_one():
    plain = rate(make_bench(), 300, 1500)
    plain.factors.clear()
    plain.pinion.factors.clear()
    again = rate(make_bench(), 300, 1500)
    assert (len(again.factors) > 5, len(again.pinion.factors) > 5) == (True, True)
    thin_oil = rate(make_bench({"lubricant.viscosity_40c_mm2_s": 32}), 300, 1500)
    assert thin_oil.pinion.contact_limit_mpa < plain.pinion.contact_limit_mpa
    given, left_out = (make_bench({"gears.tip_relief_um": value}) for value in (0.0, None))
    assumed = [" ".join(rate(bench, 300, 1500).assumptions) for bench in (given, left_out)]
    assert ["tip_relief_um" in text for text in assumed] == [False, True]
