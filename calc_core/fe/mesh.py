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
from calc_core.fe.outline import Boundary, arc_lengths, points_along

SizeField = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Edges:
    """The element edges along one boundary, in its direction."""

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
        """The coordinates of the corner nodes, followed by those of the midside nodes."""
        return np.asarray(self.mesh.doflocs.T)


def graded_size(fine_points: Floats, min_size: float, max_size: float) -> SizeField:
    """Element sizes that grow with the distance from the given points."""
    tree = KDTree(fine_points)
    return lambda points: np.minimum(min_size + 0.3 * tree.query(points)[0], max_size)


def mesh_outline(curves: Sequence[Boundary], size: SizeField) -> Body:
    """Mesh the inside of a closed outline."""
    distances = [_node_distances(curve.points, size) for curve in curves]
    divided = list(zip(curves, distances, strict=True))
    outline = np.concatenate([points_along(curve.points, at[:-1]) for curve, at in divided])
    middles = np.concatenate([points_along(c.points, (at[1:] + at[:-1]) / 2) for c, at in divided])
    points = np.concatenate([outline, _inner_points(outline, middles, size)])
    triangles = Delaunay(points).simplices
    corners = points[triangles]
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
    keep = _inside(corners.mean(axis=1), outline) & (area > 1e-6 * (first**2).sum(axis=1))
    straight = MeshTri1(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles[keep].T))

    starts = np.arange(len(outline))
    ends = np.roll(starts, -1)
    facet_of = {(a, b): i for i, (a, b) in enumerate(np.sort(straight.facets.T).tolist())}
    wanted = [(min(a, b), max(a, b)) for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
    if len(straight.boundary_facets()) != len(outline) or not facet_of.keys() >= set(wanted):
        raise InputError("the finite-element mesh does not fit this outline; check the tooth form")
    middle_nodes = len(points) + np.array([facet_of[edge] for edge in wanted])
    mesh = MeshTri2.from_mesh(straight)
    locations = mesh.doflocs.copy()
    locations[:, middle_nodes] = middles.T

    nodes = np.column_stack([starts, middle_nodes, ends])
    edges: dict[str, list[Edges]] = {}
    for curve, at in divided:
        edges.setdefault(curve.label, []).append(Edges(nodes[: len(at) - 1], at))
        nodes = nodes[len(at) - 1 :]
    return Body(replace(mesh, doflocs=locations), edges)


def _node_distances(points: Floats, size: SizeField) -> Floats:
    """The distances of the nodes along a boundary, about one element size apart."""
    distances = np.linspace(0, arc_lengths(points)[-1], 400)
    density = 1 / size(points_along(points, (distances[1:] + distances[:-1]) / 2))
    elements = np.concatenate([[0], np.cumsum(density * np.diff(distances))])
    return np.interp(np.linspace(0, elements[-1], math.ceil(elements[-1]) + 1), elements, distances)


def _inner_points(outline: Floats, middles: Floats, size: SizeField) -> Floats:
    """The centres of a quadtree's cells, split until they have the local size."""
    low, high = outline.min(axis=0), outline.max(axis=0)
    # With this width, repeated halving ends at the max. element size and not at half of it.
    coarsest = 1.399 * float(size(outline).max())
    width = coarsest * 2 ** math.ceil(math.log2((high - low).max() / coarsest))
    centres, leaves = ((low + high) / 2)[None], []
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
    while len(centres):
        split = width > 1.4 * size(centres)
        leaves.append(centres[~split])
        centres = (centres[split, None] + quarters * width).reshape(-1, 2)
        width /= 2
    points = np.concatenate(leaves)
    clear = KDTree(np.concatenate([outline, middles])).query(points)[0] > 0.6 * size(points)
    return points[clear][_inside(points[clear], outline)]


def _inside(points: Floats, polygon: Floats) -> Flags:
    """Which points lie inside the polygon, by the even-odd rule."""
    x, y = points.T
    inside = np.zeros(len(points), bool)
    for (x1, y1), (x2, y2) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return inside
