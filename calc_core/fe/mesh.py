"""A graded mesh of curved quadratic triangles inside an outline."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri1, MeshTri2

from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.errors import InputError
from calc_core.fe.outline import Curve, along, arc_lengths

SizeField = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Edges:
    """The element edges along one curve, in its direction."""

    nodes: Ints  # start, middle and end node of each edge
    ends_mm: Floats  # distance along the curve of the edges' ends

    @property
    def middles_mm(self) -> Floats:
        """The distance along the curve of each edge's middle."""
        return (self.ends_mm[1:] + self.ends_mm[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Body:
    """A scikit-fem mesh with its boundary edges by label."""

    mesh: Any
    edges: dict[str, list[Edges]]

    @property
    def nodes(self) -> Floats:
        """x and y of the corner nodes, then of the nodes in the middle of the edges."""
        return np.asarray(self.mesh.doflocs.T)


def growing_from(fine_points: Floats, smallest: float, largest: float) -> SizeField:
    """Element sizes that grow with the distance from some points."""
    tree = KDTree(fine_points)
    return lambda points: np.minimum(smallest + 0.3 * tree.query(points)[0], largest)


def mesh_outline(curves: Sequence[Curve], size: SizeField) -> Body:
    """Mesh the inside of a closed outline."""
    stations = [_stations(curve.points, size) for curve in curves]
    pieces = list(zip(curves, stations, strict=True))
    rim = np.concatenate([along(curve.points, at[:-1]) for curve, at in pieces])
    middles = np.concatenate([along(c.points, (at[1:] + at[:-1]) / 2) for c, at in pieces])
    points = np.concatenate([rim, _inner_points(rim, middles, size)])
    triangles = Delaunay(points).simplices
    corners = points[triangles]
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
    keep = _inside(corners.mean(axis=1), rim) & (area > 1e-6 * (first**2).sum(axis=1))
    straight = MeshTri1(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles[keep].T))

    starts = np.arange(len(rim))
    ends = np.roll(starts, -1)
    facet_of = {(a, b): i for i, (a, b) in enumerate(np.sort(straight.facets.T).tolist())}
    wanted = [(min(a, b), max(a, b)) for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
    if len(straight.boundary_facets()) != len(rim) or not facet_of.keys() >= set(wanted):
        raise InputError("the finite-element mesh cannot follow this outline; check the tooth form")
    middle_nodes = len(points) + np.array([facet_of[edge] for edge in wanted])
    mesh = MeshTri2.from_mesh(straight)
    locations = mesh.doflocs.copy()
    locations[:, middle_nodes] = middles.T

    nodes = np.column_stack([starts, middle_nodes, ends])
    edges: dict[str, list[Edges]] = {}
    for curve, at in pieces:
        edges.setdefault(curve.label, []).append(Edges(nodes[: len(at) - 1], at))
        nodes = nodes[len(at) - 1 :]
    return Body(replace(mesh, doflocs=locations), edges)


def _stations(points: Floats, size: SizeField) -> Floats:
    """Distances along a curve, about one element size apart."""
    distances = np.linspace(0, arc_lengths(points)[-1], 400)
    density = 1 / size(along(points, (distances[1:] + distances[:-1]) / 2))
    elements = np.concatenate([[0], np.cumsum(density * np.diff(distances))])
    return np.interp(np.linspace(0, elements[-1], math.ceil(elements[-1]) + 1), elements, distances)


def _inner_points(rim: Floats, middles: Floats, size: SizeField) -> Floats:
    """The centres of a quadtree's cells, split until they have the local size."""
    low, high = rim.min(axis=0), rim.max(axis=0)
    # A whole number of halvings then ends at the largest size, and not at half of it.
    coarsest = 1.399 * float(size(rim).max())
    width = coarsest * 2 ** math.ceil(math.log2((high - low).max() / coarsest))
    centres, leaves = ((low + high) / 2)[None], []
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
    while len(centres):
        split = width > 1.4 * size(centres)
        leaves.append(centres[~split])
        centres = (centres[split, None] + quarters * width).reshape(-1, 2)
        width /= 2
    points = np.concatenate(leaves)
    clear = KDTree(np.concatenate([rim, middles])).query(points)[0] > 0.6 * size(points)
    return points[clear][_inside(points[clear], rim)]


def _inside(points: Floats, polygon: Floats) -> Flags:
    """The even-odd rule."""
    x, y = points.T
    inside = np.zeros(len(points), bool)
    for (x1, y1), (x2, y2) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return inside
