"""Plane linear elasticity on a meshed body, for a thickness of 1 mm."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriP2, ElementVector

from bench_config.common.arrays import Floats
from bench_config.schema.analysis import StressState
from calc_core.fe.mesh import Body, Edges


def surface_modulus(modulus: float, poisson_ratio: float, state: StressState) -> float:
    """The ratio of stress to strain along a free surface."""
    return modulus / (1 - poisson_ratio**2) if state == "plane_strain" else modulus


class ElasticBody:
    """The factorised stiffness matrix of a body that is clamped at the boundaries named "fixed".

    Forces and displacements are arrays of (node, x or y). The elastic modulus is 1, so strains
    must be divided by the real modulus. Stresses do not depend on it.
    """

    def __init__(self, body: Body, poisson_ratio: float, state: StressState) -> None:
        self.body = body
        nu = poisson_ratio
        self._shear = 1 / (2 * (1 + nu))
        self._lame = 2 * self._shear * nu / (1 - 2 * nu if state == "plane_strain" else 1 - nu)
        self._basis = Basis(body.mesh, ElementVector(ElementTriP2()), intorder=3)
        self._dofs = np.concatenate([self._basis.nodal_dofs, self._basis.facet_dofs], axis=1).T
        fixed = np.concatenate([edges.nodes.ravel() for edges in body.edges["fixed"]])
        self._free = np.setdiff1d(self._dofs, self._dofs[fixed])
        stiffness = BilinearForm(self._virtual_work).assemble(self._basis)
        self._factors = splu(
            stiffness[self._free][:, self._free].tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def point_force(self, edges: Edges, place_mm: float, force: tuple[float, float]) -> Floats:
        """The nodal forces for a point force at a distance along a boundary."""
        edge = int(np.clip(np.searchsorted(edges.ends_mm, place_mm) - 1, 0, len(edges.nodes) - 1))
        start, end = edges.ends_mm[edge : edge + 2]
        t = (place_mm - start) / (end - start)
        shapes = [(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)]
        forces = np.zeros(self._dofs.shape)
        forces[edges.nodes[edge]] = np.outer(shapes, force)
        return forces

    def displacements(self, forces: Floats) -> Floats:
        """The nodal displacements for one load case."""
        vector = np.zeros(self._dofs.size)
        vector[self._free] = self._factors.solve(self._as_vector(forces)[self._free])
        by_node: Floats = vector[self._dofs]
        return by_node

    def surface_strain(self, edges: Edges, displacements: Floats) -> Floats:
        """The strain along a boundary, in the middle of each edge."""
        first, last = edges.nodes[:, 0], edges.nodes[:, 2]
        chord = self.body.nodes[last] - self.body.nodes[first]
        elongation = displacements[last] - displacements[first]
        strain: Floats = (elongation * chord).sum(axis=1) / (chord**2).sum(axis=1)
        return strain

    def corner_stresses(self, displacements: Floats) -> Floats:
        """σ_xx, σ_yy and σ_xy at the corner nodes, averaged over the elements that meet there."""
        mesh = self.body.mesh
        corners = (np.array([[0.0, 1, 0], [0, 0, 1]]), np.ones(3))
        basis = Basis(mesh, self._basis.elem, quadrature=corners)
        stresses = self._stresses(basis.interpolate(self._as_vector(displacements)).grad)
        nodes = mesh.t.T.ravel()
        return np.array([np.bincount(nodes, s.ravel()) / np.bincount(nodes) for s in stresses])

    def _as_vector(self, by_node: Floats) -> Floats:
        vector = np.zeros(self._dofs.size)
        vector[self._dofs] = by_node
        return vector

    def _stresses(self, gradient: Floats) -> tuple[Floats, Floats, Floats]:
        (xx, xy), (yx, yy) = gradient
        volumetric, g = self._lame * (xx + yy), self._shear
        return volumetric + 2 * g * xx, volumetric + 2 * g * yy, g * (xy + yx)

    def _virtual_work(self, u: Any, v: Any, _: Any) -> Any:
        xx, yy, xy = self._stresses(u.grad)
        return xx * v.grad[0, 0] + yy * v.grad[1, 1] + xy * (v.grad[0, 1] + v.grad[1, 0])
