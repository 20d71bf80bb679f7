"""Laying a mean engagement over the predicted one."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.features.engagement_kernel import SHAPE_PITCHES
from bench_config.common.arrays import Floats
from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth

_EDGE_PITCHES = 0.3
_LEAST_STEP = 0.1  # of the peak; a smaller change at the start of contact is no clear edge


@dataclass(frozen=True, eq=False)
class AlignedShape:
    """A mean engagement, positive, at `positions` in base pitches from the start of contact."""

    positions: Floats
    strain_um_m: Floats
    contact_ratio: float | None

    def mean(self, window: Floats) -> float:
        """The strain averaged over positions that `single_contact` gave."""
        return float(weighted(np.interp(window, self.positions, self.strain_um_m)))


def single_contact(contact_ratio: float) -> Floats:
    """Positions across the middle stretch in which the fewest pairs share the load.

    With one pair in contact neither pitch error nor tip relief changes the tooth's load, so
    this is where a gauge and the calculation have to agree.
    """
    whole = math.floor(contact_ratio)
    start = contact_ratio - whole + (whole - 1) // 2
    return np.linspace(start, math.floor(start) + 1, 43)[1:-1]


def weighted(values: Floats) -> Floats:
    """A mean with Hann's weights, which lets little of the mesh's ringing through."""
    return np.asarray(np.average(values, axis=0, weights=np.hanning(len(values) + 2)[1:-1]))


def predicted(model: GaugeModel, positions: Floats | None = None) -> Floats:
    """The reading for 1 N·m, turned so that the tooth's own pulse is positive.

    Without `positions` it is at those of the whole passage.
    """
    strain = model.passage_um_m if positions is None else model.strain(positions)
    return strain * (-1 if model.coast else 1)


def plateau_um_m(model: GaugeModel, later: float = 0.0) -> float:
    """The predicted mean in single contact for 1 N·m, or `later` pitches after it."""
    return float(model.read(_mean_stress(model.tooth, model.coast, later)))


@lru_cache(maxsize=64)
def _mean_stress(tooth: MeshingTooth, coast: bool, later: float) -> Floats:
    stress = tooth.stress(single_contact(tooth.contact_ratio) + later, coast=coast)
    return weighted(-stress if coast else stress)


def align(shape_um_m: Floats, model: GaugeModel) -> AlignedShape:
    """Put the middle between the pulse's edges on the middle of the path of contact.

    The centroids give a first guess, but a pitch error moves the centroid and not the edges.
    """
    ratio = model.tooth.contact_ratio
    positions = SHAPE_PITCHES + _centroid(model)
    entry = _edge(positions, shape_um_m)
    exit_ = _edge(ratio - positions[::-1], shape_um_m[::-1])
    # A much longer pulse has taken a neighbour's edge for its own.
    if entry is None or exit_ is None or entry + exit_ < -_EDGE_PITCHES:
        return AlignedShape(positions, shape_um_m, None)
    return AlignedShape(positions - (entry - exit_) / 2, shape_um_m, ratio - entry - exit_)


@lru_cache(maxsize=128)
def _centroid(model: GaugeModel) -> float:
    grid = np.linspace(-0.5, model.tooth.contact_ratio + 0.5, 400)
    return float(np.average(grid, weights=np.maximum(predicted(model, grid), 0)))


def _edge(positions: Floats, strain: Floats) -> float | None:
    """Where the pulse begins: near position 0, or later if the teeth are shorter than stated."""
    for guess in (0.0, _EDGE_PITCHES / 2, _EDGE_PITCHES):
        edge = _rise(positions - guess, strain)
        if edge is not None and edge < _EDGE_PITCHES / 3:
            return guess + edge
    return None


def _rise(positions: Floats, strain: Floats) -> float | None:
    """Where the rise near position 0 begins: its tangent, followed down to the level before it."""
    outside = strain[(positions > -_EDGE_PITCHES) & (positions < -_EDGE_PITCHES / 2)].mean()
    inside = strain[(positions > _EDGE_PITCHES / 2) & (positions < _EDGE_PITCHES)].mean()
    if inside - outside < _LEAST_STEP * strain.max():
        return None
    near = np.abs(positions) < _EDGE_PITCHES
    risen = np.maximum.accumulate((strain[near] - outside) / (inside - outside))
    low, high = np.interp([0.15, 0.45], risen, positions[near])
    return float(low - (high - low) / 2)
