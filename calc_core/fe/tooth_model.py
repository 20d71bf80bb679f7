"""The stress along both fillets of a tooth, for a load anywhere on it or on a neighbour."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, CubicSpline

from bench_config.common.arrays import Floats, Ints
from bench_config.schema.analysis import StressState
from calc_core.fe.elasticity import ElasticBody, surface_modulus
from calc_core.fe.mesh import graded_size, mesh_outline
from calc_core.fe.outline import arc_lengths, points_along, rotated, sector_outline, tooth_side
from calc_core.gears.tooth import Tooth

NEIGHBOURS = (-1, 0, 1)
_LOAD_POSITIONS = 13
# A smaller sector hardly changes the peak, but underestimates the compression from the neighbour.
_MAX_TEETH, _BODY_DEPTH_MODULES = 29, 7.0
_ABOVE_FILLET_MODULES = 0.25


@dataclass(frozen=True, eq=False)
class StressField:
    """The principal stress of largest magnitude at the corner nodes, for plotting."""

    points_mm: Floats
    triangles: Ints
    stress_mpa: Floats
    load_point_mm: tuple[float, float]
    load_angle: float


class ToothModel:
    """A sector of a solid gear, clamped at its cut faces, with 1 N/mm on a right flank.

    Tooth 0 is the tooth of interest, and tooth 1 is next to its right (loaded) flank. A place is
    a distance along the surface from the 30° tangent, positive towards the tip.
    """

    def __init__(
        self,
        tooth: Tooth,
        lowest_roll_mm: float,
        poisson_ratio: float,
        state: StressState,
        element_modules: float = 0.025,
    ) -> None:
        self.tooth, self.side = tooth, tooth_side(tooth)
        m = tooth.module_mm
        reach = self.side.fillet_end_mm + _ABOVE_FILLET_MODULES * m
        self._mesh_settings = (reach, element_modules * m, poisson_ratio, state)
        self._modulus = surface_modulus(1.0, poisson_ratio, state)
        self.span_mm = (-self.side.tangent_30_mm, reach - self.side.tangent_30_mm)
        self.places_mm = np.linspace(*self.span_mm, 241)
        # The load positions are denser near the root, where the contact stress reaches the fillet.
        steps = np.linspace(0, 1, _LOAD_POSITIONS) ** 1.5
        rolls = lowest_roll_mm + steps * (tooth.tip_roll_mm - lowest_roll_mm)
        self._splines = {}
        for number in NEIGHBOURS:
            sides = self._surface_stresses([self._solve(number, roll) for roll in rolls])
            self._splines[number] = [CubicSpline(rolls, stresses) for stresses in sides]
        del self._elastic  # it is large, and seldom needed again

    @cached_property
    def _elastic(self) -> ElasticBody:
        tooth, (reach_mm, element_mm, poisson_ratio, state) = self.tooth, self._mesh_settings
        fine = points_along(self.side.points, np.linspace(0, reach_mm, 200))
        min_size = min(element_mm, tooth.root_section(1.5).fillet_radius_mm / 8)
        size = graded_size(np.concatenate([fine, fine * [-1, 1]]), min_size, 0.4 * tooth.module_mm)
        teeth = min(2 * int(tooth.teeth / 2) - 1, _MAX_TEETH)
        outline = sector_outline(tooth, teeth, _BODY_DEPTH_MODULES)
        return ElasticBody(mesh_outline(outline, size), poisson_ratio, state)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_elastic"}

    def stress(self, loaded_tooth: int, roll_mm: Floats | float, *, coast: bool = False) -> Floats:
        """The surface stress at `places_mm` (last axis) on the loaded or the coast side."""
        return self._splines[loaded_tooth][coast](roll_mm)

    def field(self, roll_mm: float, load_n_mm: float) -> StressField:
        """The stress field with the load on tooth 0."""
        xx, yy, xy = self._elastic.corner_stresses(self._solve(0, roll_mm)) * load_n_mm
        centre, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        body, (x, y, angle) = self._elastic.body, self.tooth.load_point(roll_mm)
        stress = centre + np.copysign(radius, centre)
        return StressField(body.nodes[: len(stress)], body.mesh.t.T, stress, (x, y), angle)

    def section(self, roll_mm: float, place_mm: float) -> tuple[Floats, Floats]:
        """Depths along the crack path through the root, and the stress normal to that path.

        The path is the circular arc that meets both fillets at right angles.
        """
        place = place_mm + self.side.tangent_30_mm
        x, y = points_along(self.side.points, np.array([place]))[0]
        tilt = self.side.tangent_angle_deg(place)
        radius, angles = x / math.sin(math.radians(tilt)), np.radians(np.linspace(tilt, -tilt, 401))
        inside = 0.9995 * angles  # the mesh's edges are chords, and may lie within the outline
        path = radius * np.array([np.sin(inside), np.cos(angles[0]) - np.cos(inside)]).T + [0, y]
        stresses = self._elastic.corner_stresses(self._solve(0, roll_mm))
        corners = self._elastic.body.nodes[: stresses.shape[1]]
        xx, yy, xy = CloughTocher2DInterpolator(corners, stresses.T)(path).T
        sine, cosine = -np.sin(angles), np.cos(angles)
        return radius * (angles[0] - angles), xx * sine**2 + yy * cosine**2 + 2 * xy * sine * cosine

    def _solve(self, number: int, roll_mm: float) -> Floats:
        x, y, angle = self.tooth.load_point(roll_mm)
        lengths = arc_lengths(self.side.points)
        place = np.interp(math.hypot(x, y), np.hypot(*self.side.points.T), lengths)
        inwards = np.array([-math.cos(angle), -math.sin(angle)])
        force = rotated(inwards, number * 2 * math.pi / self.tooth.teeth)
        flank = self._elastic.body.edges[f"right {number}"][0]
        forces = self._elastic.point_force(flank, lengths[-1] - place, (force[0], force[1]))
        return self._elastic.displacements(forces)

    def _surface_stresses(self, load_cases: list[Floats]) -> Floats:
        """The stress by side, load case and place, from the displacements of each load case."""
        sides = []
        for label, upwards in (("right 0", False), ("left 0", True)):
            edges = self._elastic.body.edges[label][0]
            strains = np.array([self._elastic.surface_strain(edges, each) for each in load_cases])
            places = self.places_mm + self.side.tangent_30_mm
            places = places if upwards else edges.ends_mm[-1] - places
            sides.append(self._modulus * CubicSpline(edges.middles_mm, strains, axis=1)(places))
        return np.array(sides)


tooth_model = lru_cache(maxsize=8)(ToothModel)
