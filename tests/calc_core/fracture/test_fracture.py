import math

import numpy as np
import pytest
from scipy.integrate import quad

from analysis.crack_growth.paris import fit_readings
from bench_config.schema.fracture import Fracture
from calc_core.fe.elasticity import ElasticBody
from calc_core.fe.mesh import graded_size, mesh_outline
from calc_core.fe.meshing_tooth import MeshingTooth
from calc_core.fe.outline import Boundary, arc_lengths, points_along, sector_outline
from calc_core.fracture import growth
from calc_core.fracture.initiation import StrainLife
from calc_core.fracture.intensity import edge_intensity, panel_intensity
from calc_core.fracture.tooth_crack import crack_life, tooth_ranges
from tests.helpers.support import make_bench, shared

X = np.linspace(0, 1, 100_001)


def factor(depth, stress):
    return edge_intensity(np.array([depth]), X, stress)[0] / math.sqrt(math.pi * depth / 1000)


def life_at(stress, **constants):
    return crack_life(make_bench({"fracture": constants}), "pinion", np.array([stress]), np.ones(1))


@pytest.mark.parametrize("depth", [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
def test_a_strip_against_brown_and_srawley(depth):
    tension = np.polyval([30.39, -21.72, 10.55, -0.231, 1.12], depth)
    bending = np.polyval([14.0, -13.08, 7.33, -1.40, 1.122], depth)
    assert [factor(depth, X**0), factor(depth, 1 - 2 * X)] == pytest.approx(
        [tension, bending], rel=0.03
    )


def test_a_half_plane_under_powers_of_the_depth():
    found = [factor(0.002, (X / 0.002) ** power) for power in range(4)]
    assert found == pytest.approx([1.1215, 0.6829, 0.5255, 0.4410], rel=0.015)  # Hartranft and Sih


def released_intensity(tooth, force, depth):
    """K from the energy that a meshed crack releases as it grows."""
    model, peak, field = tooth.model, tooth.fillet_stress(1), tooth.field(1)
    side, place = model.side.points, peak.fe_peak_position_mm + model.side.tangent_30_mm
    mouth, tilt = points_along(side, np.array([place]))[0], math.radians(peak.fe_peak_tangent_deg)
    radius, lengths = mouth[0] / math.sin(tilt), arc_lengths(side)

    def path(length):
        angles = tilt - np.linspace(0, length, 50) / radius
        return np.column_stack(
            [radius * np.sin(angles), mouth[1] + radius * (math.cos(tilt) - np.cos(angles))]
        )

    def work(length):
        gap = np.linspace(1, 0, 50)[:, None] * [-math.sin(tilt), math.cos(tilt)] * depth / 400
        upper, lower = path(length) + gap, path(length) - gap
        flank = np.vstack([side[lengths > place + 0.01][::-1], upper[0]])
        rest = np.vstack([lower[0], side[lengths < place - 0.01][::-1]])
        boundaries = [
            Boundary(flank, "flank"),
            Boundary(upper, "a"),
            Boundary(lower[::-1], "b"),
            Boundary(rest, "c"),
        ]
        outline = [
            c
            for curve in sector_outline(model.tooth, 7, 5)
            for c in (boundaries if curve.label == "right 0" else [curve])
        ]
        size = graded_size(path(1.2 * depth)[30:], depth / 60, 1.2)
        body = ElasticBody(mesh_outline(outline, size), 0.3, "plane_strain")
        # A spread load, because the work of a point force depends on the mesh.
        edges, at = (
            body.body.edges["flank"][0],
            np.argmin(np.hypot(*(flank - field.load_point_mm).T)),
        )
        push = -force * np.array([math.cos(field.load_angle), math.sin(field.load_angle)])
        spread, weights = np.linspace(-1, 1, 201), np.hanning(201) / 100
        forces = sum(
            body.point_force(edges, arc_lengths(flank)[at] + x, push * w)
            for x, w in zip(spread, weights, strict=True)
        )
        return np.sum(forces * body.displacements(forces)) / 2

    rate_of_release = (work(1.15 * depth) - work(0.85 * depth)) / (0.3 * depth)
    return math.sqrt(rate_of_release / (1 - 0.3**2) / 1000)


@pytest.mark.parametrize(("depth", "max_ratio"), [(0.3, 1.13), (1.0, 1.13), (3.0, 1.2)])
def test_the_weight_function_is_on_the_safe_side_of_a_meshed_crack(depth, max_ratio):
    bench = make_bench()
    tooth = MeshingTooth(bench, "pinion")
    depths, stress = tooth.section()
    assert stress[0] == pytest.approx(tooth.fillet_stress(1).fe_root_stress_mpa, rel=0.01)
    force = 1000 / 45 / math.cos(math.radians(20)) / 20
    ratio = edge_intensity(np.array([depth]), depths, stress)[0] / released_intensity(
        tooth, force, depth
    )
    assert 1 < ratio < max_ratio


def test_growth_against_the_closed_form():
    lengths, constants = np.geomspace(0.5, 20, 300), Fracture(paris_mm=1e-8, paris_exponent=3)
    rates = growth.growth_rate(200 * np.sqrt(np.pi * lengths / 1000), constants)
    exact = 2 * (0.5**-0.5 - 20**-0.5) / (1e-8 * (200 * math.sqrt(math.pi / 1000)) ** 3)
    assert growth.cycles_along(lengths, rates).sum() == pytest.approx(exact, rel=1e-4)
    assert growth.growth_rate(np.array([5.9]), constants) == 0
    assert growth.kitagawa_length_mm(6, 600) == pytest.approx(0.1 / math.pi)


@pytest.mark.parametrize(
    ("closure", "residual", "expected"),
    [
        ("schijve", 0, 10),
        ("schijve", 10, 10 * 0.745 / 0.55),
        ("schijve", -5, 10 * 0.34 / 0.55),
        ("none", -4, 6),
        ("none", 4, 10),
        ("schijve", -11, 0),
    ],
)
def test_residual_stress_and_closure(closure, residual, expected):
    found = growth.driving_range(
        np.array([10.0]), np.array([float(residual)]), Fracture(closure=closure)
    )
    assert found == pytest.approx(expected)


def test_initiation_by_hand():
    law = StrainLife(200_000, 1000, -0.1, 0.5, -0.6)
    assert law.basquin_cycles(900 * 2e5**-0.1, 100) == pytest.approx(1e5)
    stress, strain = 1000 * 2e3**-0.1, 1000 / 200_000 * 2e3**-0.1 + 0.5 * 2e3**-0.6
    assert law.coffin_manson_cycles(math.sqrt(200_000 * stress * strain), 0) == pytest.approx(1e3)
    assert law.coffin_manson_cycles(80, 0) == pytest.approx(law.basquin_cycles(80, 0), rel=0.01)


def test_a_tooth_against_an_independent_integration():
    life, (ranges, _) = life_at(900), tooth_ranges(make_bench(), "pinion", 900)
    assert ranges(life.lengths_mm[-1:]) == pytest.approx(60, rel=1e-3)
    left = quad(
        lambda a: 1 / (1.35e-7 * ranges(np.array([a]))[0] ** 2.25),
        0.5,
        life.lengths_mm[-1],
        epsrel=1e-4,
    )[0]
    assert life.cycles_left(0.5) == pytest.approx(left, rel=1e-3)
    shallow = 1.1215 * life.fillet_stress_mpa * math.sqrt(math.pi * life.lengths_mm[0] / 1000)
    assert life.intensities[0] == pytest.approx(shallow, rel=0.03)
    assert life.linear[-1] and not life.linear[0] and life.plane_strain.all()  # noqa: PT018
    assert not life_at(900, toughness_mpa_sqrt_m=100).plane_strain.all()  # beyond 76 MPa√m


def test_peening_and_a_low_load_stop_a_crack_and_a_spectrum_follows_miner():
    for life in (life_at(900, residual_stress_mpa=-500), life_at(400)):
        assert (life.propagation_cycles, life.arrest_mm) == (math.inf, life.lengths_mm[0])
        assert life.cycles_left(1.0) < 1e6
    assert (
        life_at(900, residual_stress_mpa=-500).initiation_cycles
        > 10 * life_at(900).initiation_cycles
    )
    mixed = crack_life(make_bench(), "pinion", np.array([900.0, 1.0]), np.array([1.0, 3.0]))
    alone = life_at(900)
    assert mixed.propagation_cycles == pytest.approx(4 * alone.propagation_cycles)
    assert mixed.initiation_cycles == pytest.approx(4 * alone.initiation_cycles)


def test_known_constants_are_recovered():
    lengths = np.linspace(2, 20, 12)
    cycles = 2 * (2**-0.5 - lengths**-0.5) / (1e-8 * (200 * math.sqrt(math.pi / 1000)) ** 3)
    rows = np.column_stack([lengths, cycles + 5000])[::-1]
    fit = fit_readings({"a": rows}, lambda a: 200 * np.sqrt(np.pi * a / 1000))
    assert (fit.paris_mm, fit.paris_exponent) == pytest.approx((1e-8, 3), rel=1e-3)


@pytest.mark.parametrize("half", [slice(0, 34), slice(34, 68), slice(0, 68, 2), slice(1, 68, 2)])
def test_half_of_virklers_specimens_predict_the_others(half):
    table = np.loadtxt(shared("data/crack/virkler.csv"), delimiter=",", skiprows=1)
    chosen = np.arange(68)[half]
    readings = {str(i): table[:, [0, i + 1]] for i in chosen}
    fit = fit_readings(readings, lambda a: 48.28 * panel_intensity("centre", a, 152.4))
    others = np.delete(table[-1, 1:], chosen).mean()
    assert fit.cycles(np.array([9, 49.8]))[-1] == pytest.approx(others, rel=0.05)
