import math

import numpy as np
import pytest
from scipy import integrate, special

from bench_config.schema.gears import Lubricant
from calc_core import rate
from calc_core.contact import oil, tribology
from calc_core.contact.hertz import line_contact, point_contact
from calc_core.contact.path import contact_path
from tests.helpers.published_cases import load_case, rate_case
from tests.helpers.support import make_bench

STEEL = 206000 / 2 / 0.91
VG_460 = Lubricant(viscosity_40c_mm2_s=460, viscosity_100c_mm2_s=28)


def path_of(changes=None, torque=300, speed=1500, oil_c=60, preset="spur-30"):
    bench = make_bench(changes, preset)
    rating = rate(bench, torque, speed)
    return rating, contact_path(bench, rating, oil_c)


def test_line_contact_of_steel_by_the_handbook_formulas():
    contact = line_contact(np.array(500.0), np.array(8.0), STEEL)
    assert contact.pressure_mpa == pytest.approx(0.418 * math.sqrt(500 * 206000 / 8), rel=1e-3)
    assert contact.half_width_mm == pytest.approx(1.522 * math.sqrt(500 * 8 / 206000), rel=1e-3)


def test_the_largest_shear_by_summing_flamants_line_loads():
    def shear(z):
        def of_load(x):
            return math.sqrt(1 - x * x) * z * (z * z - x * x) / (x * x + z * z) ** 2 / math.pi

        return integrate.quad(of_load, -1, 1)[0]

    depths = np.linspace(0.6, 1, 401)
    shears = np.array([shear(z) for z in depths])
    contact = line_contact(np.array(500.0), np.array(8.0), STEEL)
    assert contact.shear_mpa / contact.pressure_mpa == pytest.approx(shears.max(), rel=1e-5)
    assert contact.shear_depth_mm / contact.half_width_mm == pytest.approx(
        depths[shears.argmax()], abs=1e-3
    )


def test_two_spheres():
    contact = point_contact(1000, (10, 10), STEEL)
    radius = math.cbrt(3 * 1000 * 10 / (4 * STEEL))
    assert (contact.long_mm, contact.short_mm) == pytest.approx((radius, radius))
    assert contact.pressure_mpa == pytest.approx(
        math.cbrt(6 * 1000 * STEEL**2 / (math.pi**3 * 100))
    )


@pytest.mark.parametrize("radii", [(10, 20), (300, 8), (8, 5000)])
def test_an_elliptical_contact_satisfies_hertzs_equations(radii):
    """In Legendre's form, as in Johnson, Contact Mechanics, 4.26."""
    contact = point_contact(1000, radii, STEEL)
    a, b = contact.long_mm, contact.short_mm
    m = 1 - (b / a) ** 2
    scale, k, e = (
        contact.pressure_mpa * b / (STEEL * m * a * a),
        special.ellipk(m),
        special.ellipe(m),
    )
    curvatures = (scale * (k - e), scale * ((a / b) ** 2 * e - k))
    assert curvatures == pytest.approx((0.5 / max(radii), 0.5 / min(radii)))


def test_crowning_raises_the_pressure_until_the_contact_fills_the_face():
    _, light = path_of({"gears.crowning_um": 15.0}, torque=50)
    _, heavy = path_of({"gears.crowning_um": 15.0}, torque=900)
    assert light.crowned.pressure_mpa > 1.3 * light.pitch_pressure_mpa
    assert heavy.crowned is None
    assert "does not apply" in heavy.warnings[0]


def test_fzg_type_c_against_gearpie():
    """GEARpie's report C14 at 5 N·m. Its sharing is rigid, so only single contact is compared."""
    tips = {"gears.pinion.tip_diameter_mm": 82.456, "gears.wheel.tip_diameter_mm": 118.364}
    _, path = path_of(tips, torque=5, speed=500, preset="fzg-c")
    assert [path.marks_mm[p] for p in "BCDE"] == pytest.approx(
        [5.81, 9.50, 13.28, 19.10], abs=0.007
    )
    assert path.pitch_pressure_mpa == pytest.approx(213.0, abs=0.1)
    single = path.load_share > 0.999
    assert path.contact.pressure_mpa[single].max() == pytest.approx(228.9, abs=0.1)
    # The report's "half-width" of 16.101 µm is half of the one that carries its load.
    assert path.contact.half_width_mm[single].max() * 1000 == pytest.approx(2 * 16.101, abs=0.005)
    assert [abs(s).max() for s in path.specific_sliding] == pytest.approx([3.5, 2.1], abs=0.05)
    assert path.loss_factor == pytest.approx(0.1950, rel=0.02)


@pytest.mark.parametrize("helix", [0.0, 20.0])
def test_the_pitch_point_pressure_is_not_the_iso_contact_stress(helix):
    gears = make_bench().gears.model_dump(
        exclude_unset=True,
        exclude={
            "centre_distance_mm": True,
            "pinion": {"tip_diameter_mm"},
            "wheel": {"tip_diameter_mm"},
        },
    )
    rating, path = path_of({"gears": gears | {"helix_angle_deg": helix}})
    factors = [rating.factors[f"flank_{key}_factor"].value for key in ("contact_ratio", "helix")]
    assert path.pitch_pressure_mpa * math.prod(factors) == pytest.approx(
        rating.nominal_contact_stress_mpa
    )
    assert path.mesh.stiffness_n_mm_um.mean() == pytest.approx(
        rating.factors["mesh_stiffness_n_mm_um"].value, rel=2e-3
    )


@pytest.mark.parametrize("relief", [0.0, 15.0, 60.0])
def test_the_pairs_carry_the_whole_load_between_them(relief):
    _, path = path_of({"gears.tip_relief_um": relief})
    first = np.linspace(0.1, path.marks_mm["B"] - 0.1, 20)
    shares = [
        np.interp(first + n * path.marks_mm["D"], path.distances_mm, path.load_share)
        for n in (0, 1)
    ]
    assert shares[0] + shares[1] == pytest.approx(1, abs=2e-3)


def test_transmission_error_is_load_over_stiffness_and_the_right_relief_flattens_it():
    _, plain = path_of()
    deflection = 6666.7 / 20 / 12.785
    assert plain.mesh.transmission_error_um.max() == pytest.approx(deflection, rel=0.02)
    height, duty = np.ptp(plain.mesh.transmission_error_um), 2 - 1.6535
    square_wave = 2 * height * math.sin(math.pi * duty) / math.pi
    assert plain.mesh.harmonics_um[0] == pytest.approx(square_wave, rel=0.03)
    _, relieved = path_of({"gears.tip_relief_um": deflection})
    assert np.ptp(relieved.mesh.transmission_error_um) < 0.4 * height


def test_schlenks_friction_is_that_of_gearpie():
    case = load_case("gearpie_losses_fzg_c")
    given = case["inputs"]
    rating = rate_case(given | {"edition": "din"})
    pair = rating.geometry
    roll_mm = pair.line_of_action_mm / (1 + pair.ratio)
    friction = tribology.mean_friction(
        rating.normal_force_n / given["b"],
        2 * roll_mm / 1000 * given["n1"] * math.pi / 30,
        roll_mm * pair.ratio / (1 + pair.ratio),
        given["eta_mpa_s"] / 1000,
        sum(given["Ra"]) / 2,
    )
    assert given["XL"] * friction == pytest.approx(float(case["expected"]["mu_schlenk"]), rel=0.005)


def test_friction_loss_by_ohlendorfs_closed_form():
    _, path = path_of({"lubricant.friction_coefficient": 0.05})
    loss_factor = math.pi * 2 / 30 * (1 - 1.6535 + 2 * (1.6535 / 2) ** 2)
    # Ohlendorf halves the load in double contact; really the pair that slides more takes less.
    assert 0.96 < path.loss_w / (0.05 * loss_factor * 300 * 50 * math.pi) < 1
    assert np.interp(path.marks_mm["C"], path.distances_mm, path.sliding_m_s) == pytest.approx(
        0, abs=1e-9
    )
    assert abs(path.sliding_m_s).max() == pytest.approx(
        2 * 50 * math.pi * 1.6535 * 8.8564 / 2000, rel=1e-4
    )


def test_blok_against_a_fast_band_of_heat():
    """Each surface warms as a half space does while an elliptical flux passes over it."""
    half, speeds, heat = 2e-4, (3.0, 1.0), 0.06 * 5e5 * 2.0

    def rise(x):
        flux = integrate.quad(lambda s: math.sqrt(1 - s * s), -1, x, weight="alg", wvar=(0, -0.5))[
            0
        ]
        return 2 * heat / (math.pi * half) * flux * math.sqrt(half / math.pi)

    exact = (
        max(map(rise, np.linspace(0, 1, 101))) / tribology.STEEL_EFFUSIVITY / sum(np.sqrt(speeds))
    )
    ours = tribology.flash_temperature_k(0.06, np.array(500.0), np.array(speeds), np.array(0.2))
    assert ours == pytest.approx(exact, rel=0.005)


def test_viscosity_follows_the_data_sheet():
    assert oil.kinematic_viscosity_mm2_s(VG_460, [40, 100]) == pytest.approx([460, 28])
    assert oil.viscosity_100c_mm2_s(Lubricant(viscosity_40c_mm2_s=460)) == pytest.approx(
        28, rel=0.1
    )


def test_the_film_without_sliding_against_dowsons_later_formula():
    eta, alpha = oil.dynamic_viscosity_pa_s(VG_460, 60), oil.pressure_coefficient_m2_n(VG_460, 60)
    radius, modulus, speed, load = 8e-3, 2e6 * STEEL, 2.5, 4e5
    groups = (
        (alpha * modulus) ** 0.54
        * (eta * speed / modulus / radius) ** 0.7
        * (load / modulus / radius) ** -0.13
    )
    film = tribology.film_thickness_um(
        VG_460, (60, np.array(60.0)), np.array(400.0), np.array(5.0), np.array(8.0), STEEL
    )
    assert film == pytest.approx(2.65 * radius * groups * 1e6, rel=0.03)


def test_the_film_thins_in_warm_oil_and_where_the_flanks_slide():
    (_, cool), (_, warm) = path_of(oil_c=40), path_of(oil_c=90)
    assert np.nanmin(warm.film_ratio) < 0.5 * np.nanmin(cool.film_ratio)
    assert warm.film_ratio == pytest.approx(warm.film_um / 0.6)
    assert warm.distances_mm[warm.film_um.argmax()] == pytest.approx(warm.marks_mm["C"], abs=0.1)
