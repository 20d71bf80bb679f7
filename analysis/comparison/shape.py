"""Alignment of a mean engagement with the predicted one."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from analysis.comparison.pulse_fit import PulseFit
from analysis.comparison.pulse_model import CYCLES_PER_PITCH
from analysis.features.engagement_kernel import SHAPE_PITCHES
from bench_config.common.arrays import Floats
from calc_core.fe.meshing_tooth import GaugeModel, MeshingTooth

_EDGE_PITCHES = 0.3
_MIN_RISE = 0.1  # of the peak; a smaller change at the start of contact is not a clear edge


@dataclass(frozen=True, eq=False)
class AlignedShape:
    """A mean engagement, positive, at `positions` in base pitches from the start of contact.

    `restored_um_m` is the same without the effects of a filter and of contact beyond the path.
    """

    positions: Floats = field(repr=False)
    strain_um_m: Floats = field(repr=False)
    restored_um_m: Floats = field(repr=False)
    contact_ratio: float | None

    def plateau_um_m(self, model: GaugeModel, later: float = 0.0) -> float:
        """The mean restored strain in single contact, or `later` pitches after it."""
        return mean_in_single_contact(self.positions - later, self.restored_um_m, model)


def mean_in_single_contact(positions: Floats, strain: Floats, model: GaugeModel) -> float:
    """The weighted mean of a pulse over single contact."""
    inside = single_contact(model.tooth.contact_ratio)
    return float(_hann_mean(np.interp(inside, positions, strain)))


def single_contact(contact_ratio: float) -> Floats:
    """Positions in the middle of the path of contact, where the fewest pairs share the load.

    With one pair in contact, neither pitch error nor tip relief changes the tooth load, so the
    gauge and the calculation must agree there.
    """
    whole = math.floor(contact_ratio)
    start = contact_ratio - whole + (whole - 1) // 2
    return np.linspace(start, math.floor(start) + 1, 43)[1:-1]


def _hann_mean(values: Floats) -> Floats:
    """A mean with Hann weights, which suppresses most of the mesh ringing."""
    return np.asarray(np.average(values, axis=0, weights=np.hanning(len(values) + 2)[1:-1]))


def predicted_shape(model: GaugeModel, positions: Floats | None = None) -> Floats:
    """The strain per N·m with a positive pulse, by default at all positions of the tooth."""
    strain = model.passage_um_m if positions is None else model.strain(positions)
    return strain * (-1 if model.coast else 1)


def plateau_um_m(model: GaugeModel, later: float = 0.0) -> float:
    """The predicted mean strain per N·m in single contact, or `later` pitches after it."""
    return float(model.read(_mean_stress(model.tooth, model.coast, later)))


@lru_cache(maxsize=64)
def _mean_stress(tooth: MeshingTooth, coast: bool, later: float) -> Floats:
    stress = tooth.stress(single_contact(tooth.contact_ratio) + later, coast=coast)
    return _hann_mean(-stress if coast else stress)


def align(shape_um_m: Floats, model: GaugeModel) -> AlignedShape:
    """Shift the pulse so that its two edges are centred on the path of contact.

    The centroids give a first guess, but a pitch error moves the centroid and not the edges.
    """
    ratio = model.tooth.contact_ratio
    positions = SHAPE_PITCHES + _centroid(model)
    entry = _edge(positions, shape_um_m)
    exit_ = _edge(ratio - positions[::-1], shape_um_m[::-1])
    # If the pulse seems much longer, one edge belongs to a neighbouring tooth.
    if entry is None or exit_ is None or entry + exit_ < -_EDGE_PITCHES:
        return AlignedShape(positions, shape_um_m, shape_um_m, None)
    centred = positions - (entry - exit_) / 2
    return AlignedShape(centred, shape_um_m, shape_um_m, ratio - entry - exit_)


def restore(shape_um_m: Floats, fit: PulseFit, model: GaugeModel) -> AlignedShape:
    """Align a pulse by its fit, and add what the filter and the longer contact took from it."""
    positions, sharp = fit.measured_positions, fit.on_path if fit.extension else fit.metal
    restored = shape_um_m + np.interp(positions, fit.positions, sharp - fit.filtered)
    contact_ratio = model.tooth.contact_ratio + 2 * fit.ramp.extension
    return AlignedShape(positions, shape_um_m, restored, contact_ratio)


def predicted_pulse(model: GaugeModel, fit: PulseFit, mesh_hz: float) -> tuple[Floats, Floats]:
    """Positions and the strain per N·m, with the filter and the longer contact of the fit."""
    if not (fit.low_pass or fit.extension):
        return model.tooth.positions, predicted_shape(model)
    if fit.extension:
        strain = fit.calculated * abs(model.peak_um_m)
    else:
        strain = predicted_shape(model, fit.positions)
    if fit.low_pass:
        strain = np.fft.irfft(
            np.fft.rfft(strain) * fit.low_pass.response(CYCLES_PER_PITCH * mesh_hz)
        )
    return fit.positions, strain


@lru_cache(maxsize=128)
def _centroid(model: GaugeModel) -> float:
    grid = np.linspace(-0.5, model.tooth.contact_ratio + 0.5, 400)
    return float(np.average(grid, weights=np.maximum(predicted_shape(model, grid), 0)))


def _edge(positions: Floats, strain: Floats) -> float | None:
    """The start of the pulse: near position 0, or later if the teeth are shorter than stated."""
    for guess in (0.0, _EDGE_PITCHES / 2, _EDGE_PITCHES):
        edge = _rise(positions - guess, strain)
        if edge is not None and edge < _EDGE_PITCHES / 3:
            return guess + edge
    return None


def _rise(positions: Floats, strain: Floats) -> float | None:
    """The start of the rise near position 0, where its tangent meets the level before it."""
    outside = strain[(positions > -_EDGE_PITCHES) & (positions < -_EDGE_PITCHES / 2)].mean()
    inside = strain[(positions > _EDGE_PITCHES / 2) & (positions < _EDGE_PITCHES)].mean()
    if inside - outside < _MIN_RISE * strain.max():
        return None
    near = np.abs(positions) < _EDGE_PITCHES
    risen = np.maximum.accumulate((strain[near] - outside) / (inside - outside))
    low, high = np.interp([0.15, 0.45], risen, positions[near])
    return float(low - (high - low) / 2)
