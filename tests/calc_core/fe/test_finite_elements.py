import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from bench_config import InputError
from calc_core import rate
from calc_core.fe.elasticity import ElasticBody, surface_modulus
from calc_core.fe.mesh import mesh_outline
from calc_core.fe.meshing_tooth import MeshingTooth, gauge_models
from calc_core.fe.outline import Boundary, circle, points_along, tooth_side
from calc_core.fe.tooth_model import ToothModel
from tests.helpers.fe_trial import TORQUE, compare_trial, gauge_mpa, thirds
from tests.helpers.support import make_bench


@pytest.fixture(scope="module")
def tooth():
    return MeshingTooth(make_bench(), "pinion", thirds)


def test_the_reference_trial(tooth):
    for label, trial, ours in compare_trial():
        # The trial prints whole MPa, and the neighbour's -6 depend on where the gear is held.
        assert abs(ours - trial) <= (1.5 if trial == -6 else 0.015 * abs(trial) + 0.5), label
    assert tooth.fillet_stress(TORQUE).fe_peak_tangent_deg == pytest.approx(39, abs=2)
    assert tooth.field(TORQUE).stress_mpa.min() < -340


@pytest.mark.parametrize(("state", "strain"), [("plane_stress", 1438), ("plane_strain", 1308)])
def test_the_strain_in_both_states(state, strain):
    tooth = MeshingTooth(make_bench({"analysis.stress_state": state}), "pinion")
    assert tooth.fillet_stress(
        TORQUE
    ).fe_root_stress_mpa / tooth.modulus_mpa * 1e6 == pytest.approx(strain, rel=0.005)


def test_the_neighbour_compresses_before_contact_on_the_driver_and_after_it_on_the_driven(tooth):
    driven = MeshingTooth(make_bench(), "wheel", thirds)
    first, second = (gauge_mpa(each, -1, each.positions) for each in (tooth, driven))
    assert tooth.positions[first.argmin()] < 0
    assert driven.positions[second.argmin()] > driven.contact_ratio
    assert second.min() == pytest.approx(first.min())


def test_the_peak_converges(tooth):
    shape = tooth.model.tooth
    roll = shape.tip_roll_mm - 0.65 * shape.base_pitch_mm
    models = [ToothModel(shape, 7.0, 0.3, "plane_strain", size) for size in (0.06, 0.025, 0.01)]
    coarse, usual, fine = (model.stress(0, roll)[model.places_mm < 0.5].max() for model in models)
    assert abs(usual - fine) < 0.002 * fine
    assert abs(usual - fine) < abs(coarse - fine)


@pytest.mark.parametrize("state", ["plane_stress", "plane_strain"])
def test_a_curved_bar_against_golovins_closed_form(state):
    """Half a ring, held at one end, with a radial force of 1 at the other (Timoshenko, art. 33)."""
    a, b = 10.0, 20.0
    outer, inner = (
        circle(b, -math.pi / 2, math.pi / 2, 2000),
        circle(a, math.pi / 2, -math.pi / 2, 2000),
    )
    curves = [
        Boundary(outer, "outer"),
        Boundary(np.array([outer[-1], inner[0]]), "end"),
        Boundary(inner, "inner"),
        Boundary(np.array([inner[-1], outer[0]]), "fixed"),
    ]
    elastic = ElasticBody(
        mesh_outline(curves, lambda points: np.full(len(points), 0.8)), 0.3, state
    )
    edges = {label: found[0] for label, found in elastic.body.edges.items()}
    moved = elastic.displacements(elastic.point_force(edges["end"], 5.0, (-1.0, 0.0)))
    n = a**2 - b**2 + (a**2 + b**2) * math.log(b / a)
    for label, r in (("inner", a), ("outer", b)):
        strain = elastic.surface_strain(edges[label], moved)
        middle = np.interp(math.pi * r / 2, edges[label].middles_mm, strain)
        exact = (3 * r - a**2 * b**2 / r**3 - (a**2 + b**2) / r) / n
        assert middle * surface_modulus(1, 0.3, state) == pytest.approx(exact, rel=0.005)


@settings(max_examples=4)
@example(12, 0.5, 0.15, 0.0)
@example(200, -0.3, 0.38, 25.0)
@given(
    st.integers(9, 200), st.floats(-0.3, 0.7), st.floats(0.15, 0.38), st.sampled_from([0.0, 25.0])
)
def test_the_generated_fillet_has_the_standards_chord_and_about_its_stress(
    teeth, shift, radius, helix
):
    gear = {
        "teeth": teeth,
        "face_width_mm": 20.0,
        "profile_shift": shift,
        "rack_root_radius": radius,
    }
    wheel = {"teeth": 40, "face_width_mm": 20.0}
    gears = {"normal_module_mm": 3.0, "helix_angle_deg": helix, "pinion": gear, "wheel": wheel}
    bench, rating = make_bench({"gears": gears, "channels": {}}), None
    with suppress(InputError):
        rating = rate(bench, 1, 1)
    assume(rating)
    side = tooth_side(rating.geometry.pinion.tooth)
    half_chord = points_along(side.points, np.array([side.tangent_30_mm]))[0, 0]
    assert 2 * half_chord == pytest.approx(rating.pinion.root_section.chord_mm, rel=1e-4)
    ratio = (
        MeshingTooth(bench, "pinion").fillet_stress(1).fe_root_stress_mpa
        / rating.pinion.nominal_root_stress_mpa
    )
    assert 0.8 < ratio < 1.15  # two methods, not one: this catches a broken mesh


def test_a_gear_is_modelled_once():
    models = gauge_models(make_bench())
    assert models["root_1"].tooth.model is MeshingTooth(make_bench({"name": "x"}), "pinion").model


def test_gauges_outside_the_fillet_are_all_refused():
    bench = make_bench(
        {"channels.root_1.fillet_position_mm": 3.0, "channels.root_2.grid_length_mm": 6.0}
    )
    with pytest.raises(
        InputError, match=r"(?s)root_1.*must lie from -1.28 to 1.57.*root_2.*longer"
    ):
        gauge_models(bench)
