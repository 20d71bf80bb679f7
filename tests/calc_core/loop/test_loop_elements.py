"""The machine elements, against Debongnie's worked examples and closed forms.

J.-F. Debongnie, Conception et calcul des éléments de machines, Liège 2013.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from bench_config import InputError
from bench_config.schema.hubs import Hub, ShrinkFit
from bench_config.schema.loop import Clutch, Loop, RequiredSafety
from bench_config.schema.programme import LoadLevel
from bench_config.schema.shafts import Bearing, Notch, Shaft
from calc_core.loop import bearings, shrink_fit
from calc_core.loop.beam import Beam
from calc_core.loop.bolts import BoltedJoint, clutch_checks
from calc_core.loop.checks import Loading
from calc_core.loop.hubs import hub_checks
from calc_core.loop.notches import cross_section, notched_sections
from calc_core.loop.shaft import LoadedShaft, ShaftLoad
from calc_core.loop.tables import tables
from calc_core.loop.vibration import ring_frequencies_hz

E, G, KAPPA = 210000, 210000 / 2.6, 7.8 / 8.8


def steady(torque):
    return Loading((LoadLevel(torque, 1, 1e6),), 1.0, 0.0)


def bearing(at=0.0, kind="ball", rating=45000, **more):
    return Bearing(kind=kind, at_mm=at, dynamic_rating_n=rating, static_rating_n=30000, **more)


def shaft(sections, supports, gear=None, **more):
    return Shaft(
        sections=[{"length_mm": length, "diameter_mm": d} for length, d in sections],
        bearings=[bearing(at) for at in supports],
        gear_at_mm=gear,
        **{"tensile_strength_mpa": 800, "yield_strength_mpa": 600} | more,
    )


def checks_of(torque, axial=0.0, **hub):
    found = hub_checks("h", TypeAdapter(Hub).validate_python(hub), Loop(), steady(torque), axial)
    return {check.what: check for check in found}


@pytest.mark.parametrize(("rating", "hours"), [(40500, 3047), (45000, 4180)])
def test_the_bearing_spectrum_of_7_6(rating, hours):
    """The book states C = 45000 N, and computes with 40500."""
    revolutions = np.array([0.1 * 750, 0.1 * 1050, 0.8 * 1500])
    load = bearings.mean_load_n(bearing(), np.array([10260, 7840, 5780.0]), revolutions)
    assert load == pytest.approx(6409, abs=1)
    life = bearings.life_revolutions(bearing(rating=rating), load, 0.9)
    assert life / revolutions.sum() / 60 == pytest.approx(hours, abs=1.5)


@pytest.mark.parametrize(
    ("share", "factor"), [(0.5, 5.23), (0.95, 0.547), (0.99, 0.165), (0.999, 0.064)]
)
def test_the_reliabilities_of_7_3(share, factor):
    assert bearings.reliability_factor(share) == pytest.approx(factor, rel=6e-3)


def test_equivalent_loads_and_hertz_pressure():
    ball = bearing(e=0.3, x=0.56, y=1.5)
    assert bearings.equivalent_loads_n(ball, 1000, 200) == (1000, 1000)
    assert bearings.equivalent_loads_n(ball, 1000, 1000) == pytest.approx((2060, 1100))
    assert bearings.hertz_pressure_mpa(ball, 30000 / 8) == pytest.approx(4200 / 2)
    assert bearings.hertz_pressure_mpa(bearing(kind="roller"), 30000 / 4) == pytest.approx(4000 / 2)


M12 = {"bolts": 6, "size_mm": 12, "bolt_circle_mm": 100, "clamped_length_mm": 50}
M12 |= {"flange_width_mm": 40, "tightening_factor": 1.8, "embedding_um": 17}
M12 |= {"rolled_after_hardening": True}


def test_the_m12_bolt_of_9_14():
    joint = BoltedJoint(Clutch(**M12))
    assert joint.load_factor == pytest.approx(0.12425, rel=1e-3)
    assert joint.embedding_n == pytest.approx(3956, rel=1e-3)
    assert joint.clamping_n(21640, 20000) == pytest.approx(170, abs=5)
    assert joint.stress_mpa(38950, 20000) == pytest.approx(607.7, rel=1e-3)
    assert joint.endurance_mpa / joint.amplitude_mpa(5000) == pytest.approx(11.61, rel=2e-3)
    assert 41440 / joint.head_mm2 == pytest.approx(318.7, rel=4e-3)
    assert 38950 * joint.lever_mm == pytest.approx(90860, rel=1e-3)


def test_a_clutch_of_those_bolts():
    clutch = Clutch(**M12, tightening_torque_nm=81.77, friction=0.1, bending_moment_nm=750)
    slip, static, _, fatigue = clutch_checks(clutch, RequiredSafety(), steady(300))
    torque = 0.1 * 6 * (21640 - 3956) * 0.05
    assert slip.values["slip_torque_nm"] == pytest.approx(torque, rel=1e-3)
    assert slip.max_torque_nm == pytest.approx(torque / 1.3, rel=1e-3)
    assert static.values["most_preload_n"] == pytest.approx(38950, rel=1e-3)
    assert fatigue.safety == pytest.approx(11.61, rel=2e-3)  # 4 M / (z D) = 5000 N


FIT = {"kind": "shrink_fit", "diameter_mm": 40, "outer_diameter_mm": 80, "length_mm": 50}
FIT |= {"friction": 0.07, "yield_strength_mpa": 300, "plastic": True, "fit": "H7/x6"}


def test_the_shrink_fit_of_10_4_2():
    """The book finds 96.63 MPa, and goes on with 93.63."""
    hub = ShrinkFit(**FIT)
    assert shrink_fit.slip_torque_nm(hub, 96.63) == pytest.approx(850, rel=1e-4)
    assert shrink_fit.needed_interference_um(hub, 96.63) + 5 == pytest.approx(54.1, abs=0.05)
    assert shrink_fit.limit_pressure_mpa(hub) / 1.25 == pytest.approx(166.4, abs=0.05)
    assert shrink_fit.needed_interference_um(hub, 166.4) == pytest.approx(101, abs=1)  # by a chart
    assert shrink_fit.pressure_mpa(hub, 100.4) == pytest.approx(166.4, rel=2e-3)
    assert shrink_fit.spin_loss_mpa(hub, 26620) == pytest.approx(30, rel=0.01)


def test_the_books_fit_is_that_of_the_next_size():
    """It gives 40 v6 as +81 to +97 µm, which ISO 286 has for over 40 mm. At 40, x6 holds."""
    assert shrink_fit.interference_um("H7/v6", 41) == (56, 97)
    assert checks_of(850, **FIT | {"fit": "H7/v6"})["slip"].safety < 1
    found = checks_of(850, **FIT)
    assert (found["slip"].safety > 1, found["yield"].ok) == (True, True)
    assert found["mounting by heat"].values["temperature_c"] == pytest.approx(
        20 + 0.121 / 40 / 1.25e-5, 0.01
    )


@pytest.mark.parametrize(
    ("letter", "factor"), [("s", 0.4), ("t", 0.63), ("u", 1), ("v", 1.25), ("x", 1.6)]
)
def test_the_deviations_follow_the_standards_formulas(letter, factor):
    """ei = IT7 + factor · D, with the geometric mean of the row; for s above 50 mm."""
    edges = tables()["deviations"]["edges"]
    for low, high, value in zip(edges, edges[1:], tables()["deviations"][letter], strict=False):
        if low >= (50 if letter == "s" else 30):
            formula = shrink_fit.tolerance_um("7", high) + factor * math.sqrt(low * high)
            assert value == pytest.approx(formula, abs=2)


def test_the_clamp_of_10_4_4():
    clamp = {"kind": "clamp", "diameter_mm": 40, "length_mm": 35.5, "friction": 0.08}
    found = checks_of(150, **clamp, bolt_force_n=37170, permissible_pressure_mpa=60)
    assert found["slip"].safety == pytest.approx(35.5 / 35.16, rel=1e-3)
    assert found["pressure"].values["pressure_mpa"] == pytest.approx(60, rel=1e-3)


@pytest.mark.parametrize(
    ("hub", "pressure"),
    [  # 100 N·m, as force over area
        ({"kind": "key", "diameter_mm": 40, "length_mm": 50}, 5000 / (50 * 3)),
        (
            {"kind": "key", "diameter_mm": 44.1, "length_mm": 50, "count": 2},
            1e5 / 22.05 / (75 * 3.5),
        ),
        (
            {"kind": "straight_spline", "teeth": 8, "length_mm": 30}
            | {"inner_diameter_mm": 36, "outer_diameter_mm": 42},
            1e5 / 19.5 / (6 * 30 * 3),
        ),
        (
            {
                "kind": "pin",
                "diameter_mm": 40,
                "pin_mm": 10,
                "length_mm": 80,
                "tensile_strength_mpa": 500,
            },
            6e5 / (40**2 * 10),
        ),
        (
            {
                "kind": "flat_contact",
                "width_mm": 10,
                "length_mm": 24,
                "radius_mm": 50,
                "eccentricity_mm": 4,
            },
            2 * 2000 / 240,
        ),
        (
            {
                "kind": "cylindrical_contact",
                "width_mm": 10,
                "length_mm": 20,
                "radius_mm": 50,
                "count": 4,
            },
            500 / 200,
        ),
    ],
)
def test_the_pressure_on_flanks(hub, pressure):
    check = checks_of(100, **hub)["pressure"]
    assert check.values["pressure_mpa"] == pytest.approx(pressure)
    assert check.max_torque_nm == pytest.approx(100 * 80 / pressure)


@given(st.floats(20, 380), st.floats(15, 60))
def test_a_plain_beam_has_the_closed_forms(a, d):
    a, force = round(a, 1), 1000
    loaded = LoadedShaft(
        shaft([(400, d)], (0, 400), a), ShaftLoad(100, 0.8 * force, 0.6 * force), 0
    )
    b, inertia, node = 400 - a, math.pi * d**4 / 64, loaded.beam.node(a)
    assert loaded.reactions_n == pytest.approx([force * b / 400, force * a / 400])
    assert loaded.moments_nm(np.array([a]))[0] == pytest.approx(force * a * b / 400e3)
    sag = force * a * b / 400 * (a * b / (3 * E * inertia) + 1 / (KAPPA * G * math.pi * d**2 / 4))
    assert loaded.deflections_mm[node] == pytest.approx(sag, rel=1e-3)
    assert loaded.slopes[0] == pytest.approx(
        force * a * b * (400 + b) / (2400 * E * inertia), rel=1e-3
    )
    assert loaded.twist_deg == pytest.approx(math.degrees(1e5 * b / (2 * G * inertia)))


def test_a_stepped_overhang_by_castigliano():
    stepped = shaft([(50, 20), (250, 40)], (100, 300), 0.0, fillet_mm=2)
    loaded = LoadedShaft(stepped, ShaftLoad(10, 1000), 0)
    thin, thick = (E * math.pi * d**4 / 64 for d in (20, 40))
    bending = 50**3 / 3 / thin + ((100**3 - 50**3) / 3 + 100**2 * 200 / 3) / thick
    shear = (50 / 100 + (50 + 0.25 * 200) / 400) / (KAPPA * G * math.pi)
    assert loaded.deflections_mm[0] == pytest.approx(1000 * (bending + shear), rel=1e-4)
    assert loaded.reactions_n == pytest.approx([1500, 500])


def test_an_axial_force_tilts_the_shaft():
    loaded = LoadedShaft(shaft([(200, 40)], (0, 200), 100.0), ShaftLoad(1, 0, 600, 1000, 40), 0)
    assert loaded.reactions_n == pytest.approx([500, 500])  # 300 ± 200, for either hand
    assert loaded.moments_nm(np.array([100.0, 200.0])) == pytest.approx([50, 0], abs=1e-9)
    moved = loaded.beam.deflection(100, 0, 4e4)[1][loaded.beam.node(100)]
    bending = 200 / (12 * E * math.pi * 40**4 / 64)
    assert moved == pytest.approx(4e4 * (bending + 1 / (200 * KAPPA * G * math.pi * 400)), rel=1e-3)


def test_bending_frequencies():
    slender = Beam(shaft([(1000, 15)], ()))
    first = math.pi / 2 * 0.015 / 4 * math.sqrt(210e9 / 7850)
    assert slender.frequencies_hz([], 2) == pytest.approx([first, 4 * first], rel=2e-3)
    stiffness = 48 * 210e9 * math.pi * 0.015**4 / 64
    mass = 50 + 17 / 35 * 7850 * math.pi * 0.015**2 / 4
    assert slender.frequencies_hz([(500, 50)], 1)[0] == pytest.approx(
        math.sqrt(stiffness / mass) / (2 * math.pi), rel=1e-3
    )


def test_a_loop_with_stiff_meshes_vibrates_like_two_discs():
    lines = [[(4e4, 0.01, 0.03)], [(9e4, 0.04, 0.08)]]
    found = ring_frequencies_hz(lines, (0.04, 0.08), (1e13, 1e13))
    spring, first, second = 4e4 + 9e4 / 4, 0.01 + 0.04 / 4, 0.03 + 0.08 / 4
    assert found[0] == pytest.approx(
        math.sqrt(spring * (1 / first + 1 / second)) / 2 / math.pi, 1e-4
    )


def test_the_fatigue_safety_at_a_shoulder_by_hand():
    """Tables 1, 8 and 9 of the notes, and their equations 22 and 23."""
    own = shaft([(100, 50), (100, 40)], (0, 200), 50.0, fillet_mm=2, tensile_strength_mpa=1200)
    loaded = LoadedShaft(own, ShaftLoad(400, 10000), 0.1)
    at = next(each for each in loaded.critical_sections if each.section.kind == "shoulder")
    sigma, tau = 1.1 * 250e3 / (math.pi * 2000), 400e3 / (math.pi * 4000)
    bending = 540 / (2.2 / (0.73 * 0.8) * sigma)
    torsion = 1 / (1.7 / (0.73 * 0.8) * 0.1 * tau / 324 + tau / (1200 / math.sqrt(3)))
    safety = bending * torsion / math.hypot(bending, torsion)
    assert at.fatigue_safety == pytest.approx(safety)
    assert at.haigh_mpa[0] / 540 + at.haigh_mpa[1] / 1200 == pytest.approx(1 / safety)
    assert at.yield_safety == pytest.approx(600 / math.hypot(sigma, math.sqrt(3) * 1.1 * tau))
    assert loaded.damage(np.array([2 * safety]), np.array([1e3])) == pytest.approx(1e3 * 2**9 / 1e6)


@pytest.mark.parametrize(
    ("notch", "factors", "lost"),
    [
        ({"kind": "keyway"}, (1.8333, 1.7333), 12 * 5 * 35**2 / 80),
        (
            {"kind": "hole", "hole_mm": 4},
            (1.9 + 0.4 * 3 / 7, 1.8 + 0.2 * 3 / 7),
            0.15 * math.pi * 2000,
        ),
        ({"kind": "fit"}, (2.8, 2.0333), 0),
    ],
)
def test_notch_factors_lie_between_the_tables_columns(notch, factors, lost):
    found = cross_section(shaft([(100, 40)], ()), 50, Notch(at_mm=50, **notch))
    assert found.notch == pytest.approx(factors, rel=1e-4)
    assert found.moduli_mm3[0] == pytest.approx(math.pi * 2000 - lost)


@pytest.mark.parametrize(
    ("sections", "more", "cause"),
    [
        ([(50, 50), (50, 40)], {"fillet_mm": 0.5}, "radius / d is 0.0125, outside"),
        ([(50, 90), (50, 40)], {"fillet_mm": 2}, "D/d is 2.25, outside"),
        ([(50, 50), (50, 40)], {}, "needs a radius"),
        ([(50, 12), (50, 10)], {"fillet_mm": 1}, "size_factor"),
        ([(50, 50), (50, 40)], {"fillet_mm": 2, "tensile_strength_mpa": 1300}, "is 1300, outside"),
    ],
)
def test_nothing_is_extrapolated(sections, more, cause):
    with pytest.raises(InputError, match=cause):
        notched_sections(shaft(sections, (), **more))


def test_friction_also_carries_the_axial_force():
    plain, pushed = (checks_of(600, force, **FIT)["slip"].safety for force in (0, 40000))
    assert pushed == pytest.approx(plain * 600 / 1000)  # 40 kN at 20 mm are 800 N·m


def test_a_tight_fit_takes_table_7a_where_that_is_worse():
    own = shaft([(100, 50)], (), alloyed=False, tensile_strength_mpa=700, surface_factor=1)
    assert cross_section(own, 50, Notch(kind="fit", at_mm=50)).weakening[0] == pytest.approx(3.7)
