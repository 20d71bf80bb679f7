"""A stepped shaft as a Timoshenko beam on two supports."""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh

from bench_config.common.arrays import Floats
from bench_config.schema.shafts import Shaft
from calc_core.loop.tables import STEEL_KG_MM3, STEEL_MODULUS_MPA, STEEL_POISSON

SHEAR_MODULUS_MPA = STEEL_MODULUS_MPA / (2 * (1 + STEEL_POISSON))
_ELEMENTS, _RIGID_N_UM = 40, 1e7


class Beam:
    """A beam with nodes at `places_mm`. A shaft without bearings is supported at its ends."""

    def __init__(self, shaft: Shaft) -> None:
        length = shaft.ends_mm[-1]
        self.supports = [(b.at_mm, b.stiffness_n_um or _RIGID_N_UM) for b in shaft.bearings]
        self.supports = self.supports or [(0.0, _RIGID_N_UM), (length, _RIGID_N_UM)]
        marks = [0, shaft.gear_at_mm or 0, *shaft.ends_mm, *(at for at, _ in self.supports)]
        spans = pairwise(np.unique(np.round(marks, 2)))
        nodes = [
            np.linspace(a, b, math.ceil((b - a) / length * _ELEMENTS) + 1)[1:] for a, b in spans
        ]
        self.places_mm: Floats = np.concatenate([[0.0], *nodes])
        self.lengths_mm = np.diff(self.places_mm)
        middles = np.minimum(self.places_mm[:-1] + self.lengths_mm / 2, length)
        sections = [shaft.sections_at(at)[0] for at in middles.tolist()]
        self.diameters_mm, bores = np.array([(s.diameter_mm, s.bore_mm) for s in sections]).T
        self._areas = math.pi / 4 * (self.diameters_mm**2 - bores**2)
        self._bores = bores / self.diameters_mm
        self.polar_mm4: Floats = math.pi / 32 * (self.diameters_mm**4 - bores**4)
        self.twisted = middles > (shaft.gear_at_mm or 0)
        self._stiffness = self._stiffness_matrix()

    def node(self, at_mm: float) -> int:
        """The index of the nearest node."""
        return int(np.abs(self.places_mm - at_mm).argmin())

    def reactions(self, at_mm: float, force_n: float, couple_nmm: float) -> tuple[float, float]:
        """The support reactions. A positive couple acts like the force about a point left of it."""
        (first, _), (second, _) = self.supports
        far = (force_n * (at_mm - first) + couple_nmm) / (second - first)
        return force_n - far, far

    def moments_nmm(
        self, places: Floats, at_mm: float, force_n: float, couple_nmm: float
    ) -> Floats:
        """The bending moment at the given places, for a force and a couple."""
        moments: Floats = couple_nmm * (places > at_mm) - force_n * np.maximum(places - at_mm, 0)
        reactions = self.reactions(at_mm, force_n, couple_nmm)
        for (support, _), reaction in zip(self.supports, reactions, strict=True):
            moments = moments + reaction * np.maximum(places - support, 0)
        return moments

    def deflection(self, at_mm: float, force_n: float, couple_nmm: float) -> tuple[Floats, Floats]:
        """The deflection in mm and the slope of the cross-section, at each node."""
        loads = np.zeros((len(self.places_mm), 2))
        loads[self.node(at_mm)] = force_n, couple_nmm
        shape = np.linalg.solve(self._stiffness, loads.ravel())
        return shape[::2], shape[1::2]

    @property
    def twist_rad_nm(self) -> float:
        """The twist per torque of the length that carries the torque."""
        compliance = float((self.lengths_mm / self.polar_mm4)[self.twisted].sum())
        return 1000 * compliance / SHEAR_MODULUS_MPA

    def frequencies_hz(self, masses: list[tuple[float, float]], count: int) -> list[float]:
        """The lowest bending frequencies at standstill, with point masses given as (mm, kg)."""
        inertia = np.zeros((len(self.places_mm), 2))
        halves = np.column_stack([self._areas, self.polar_mm4 / 2]) * self.lengths_mm[:, None] / 2
        inertia[1:] += STEEL_KG_MM3 * halves
        inertia[:-1] += STEEL_KG_MM3 * halves
        for at_mm, mass_kg in masses:
            inertia[self.node(at_mm), 0] += mass_kg
        inverses = eigh(np.diag(inertia.ravel() / 1000), self._stiffness, eigvals_only=True)
        return [1 / (2 * math.pi * math.sqrt(each)) for each in inverses[::-1][:count]]

    def _stiffness_matrix(self) -> Floats:
        matrix = np.zeros((2 * len(self.places_mm),) * 2)
        bending, nu, m = STEEL_MODULUS_MPA * self.polar_mm4 / 2, STEEL_POISSON, self._bores**2
        # Cowper's shear coefficient of a tube
        kappa = 6 * (1 + nu) * (1 + m) ** 2 / ((7 + 6 * nu) * (1 + m) ** 2 + (20 + 12 * nu) * m)
        shear = 12 * bending / (kappa * SHEAR_MODULUS_MPA * self._areas * self.lengths_mm**2)
        for i, (h, ei, phi) in enumerate(zip(self.lengths_mm, bending, shear, strict=True)):
            sway, rotation = np.array([1, h / 2, -1, h / 2]), np.array([0, 1, 0, -1])
            element = 12 * ei / (h**3 * (1 + phi)) * np.outer(sway, sway)
            element += ei / h * np.outer(rotation, rotation)
            matrix[2 * i : 2 * i + 4, 2 * i : 2 * i + 4] += element
        for at_mm, stiffness_n_um in self.supports:
            matrix[(2 * self.node(at_mm),) * 2] += 1000 * stiffness_n_um
        return matrix
