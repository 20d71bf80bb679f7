"""The strain of an engagement as a sum of components, on an even grid of positions.

The finite-element tooth gives the components. Their factors are left free, because a real tooth
shares its load differently, and its gauge has another gain and position.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analysis.features.engagement_kernel import SHAPE_PITCHES
from bench_config.common.arrays import Floats
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.stiffness import pair_stiffness

_POINTS_PER_PITCH, _PITCHES = 80, 6  # the grid of the mean pulse, continued for a filter's decay
FROM_MIDDLE = SHAPE_PITCHES[0] + np.arange(_POINTS_PER_PITCH * _PITCHES) / _POINTS_PER_PITCH
CYCLES_PER_PITCH = np.fft.rfftfreq(len(FROM_MIDDLE), 1 / _POINTS_PER_PITCH)


class Ramp(NamedTuple):
    """How the stiffness of a tooth pair rises at each end of the path of contact.

    `centre` is the middle of the rise in pitches, positive outside the path. `curvature` is 0 for
    a straight rise and 1 for a parabola.
    """

    centre: float
    length: float
    curvature: float

    @property
    def extension(self) -> float:
        """How many pitches the contact reaches beyond each end of the path."""
        return self.centre + self.length / 2


class PulseModel:
    """`positions` are in pitches from the start of contact. The tooth's own peak is about 1."""

    def __init__(self, model: GaugeModel) -> None:
        ratio = model.tooth.contact_ratio
        self.positions = positions = FROM_MIDDLE + ratio / 2
        self._stiffness = pair_stiffness(np.clip(positions, 0, ratio), ratio)
        self._inside = ratio / 2 - np.abs(FROM_MIDDLE)
        self._influences = [model.influence(n, positions + n) / model.peak_um_m for n in (-1, 0, 1)]
        own = self._influences[1]
        along = np.clip(FROM_MIDDLE, -ratio / 2, ratio / 2)
        powers = np.array([along**power for power in range(3)])
        in_double_contact = 2 * np.abs(along) - 1
        self._own, self._neighbour = own * powers[:2], powers
        self._sharing = own * np.array(
            [side * in_double_contact**n for n in range(3) for side in (along < 0, along >= 0)]
        )
        pulse = np.maximum(self.components(Ramp(0.0, 0.05, 0.0))[0], 0)
        self.centroid = float(np.average(FROM_MIDDLE, weights=pulse))

    def components(self, ramp: Ramp) -> Floats:
        """Rows: the own signal, its tilt, changes of the sharing, the two neighbours, an offset."""
        share = self._share(ramp)
        rows, pitch = np.zeros((15, len(share))), _POINTS_PER_PITCH
        rows[:2], rows[2:8] = share * self._own, share * (1 - share) * self._sharing
        neighbour = share * self._neighbour
        rows[8:11, pitch:], rows[11:14, :-pitch] = neighbour[:, :-pitch], neighbour[:, pitch:]
        rows[14] = 1
        return rows

    def calculated(self, ramp: Ramp) -> Floats:
        """The pulse of the finite-element tooth with this ramp, and with nothing fitted."""
        share = self._share(ramp)
        shares = np.roll(share, _POINTS_PER_PITCH), share, np.roll(share, -_POINTS_PER_PITCH)
        return np.asarray(np.sum(np.multiply(shares, self._influences), axis=0))

    def _share(self, ramp: Ramp) -> Floats:
        risen = ((self._inside + ramp.centre) / ramp.length + 0.5).clip(0, 1)
        stiffness = self._stiffness * risen * (1 + ramp.curvature * (1 - risen))
        pairs = stiffness.reshape(_PITCHES, _POINTS_PER_PITCH)
        return np.asarray(pairs / (pairs.sum(axis=0) + 1e-12)).ravel()


pulse_model = lru_cache(maxsize=16)(PulseModel)
