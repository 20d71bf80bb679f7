"""Deflection and load sharing of error-free teeth at low speed.

The face width is divided into slices. In a helical gear each slice is at a different position on
the path of contact, counted in transverse base pitches from the pinion's lowest point of contact.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from calc_core.gears.rating import Rating
from calc_core.gears.stiffness import pair_stiffness

_PHASES, _HELICAL_SLICES = 720, 101
HARMONICS = 6


@dataclass(frozen=True, eq=False)
class StaticMesh:
    """Stiffness and transmission error at equal steps through one mesh cycle."""

    phases: Floats
    stiffness_n_mm_um: Floats
    transmission_error_um: Floats

    @property
    def harmonics_um(self) -> Floats:
        """The amplitudes of the transmission error at 1, 2, ... times the mesh frequency."""
        spectrum = np.fft.rfft(self.transmission_error_um)[1 : HARMONICS + 1]
        amplitudes: Floats = 2 * np.abs(spectrum) / len(self.phases)
        return amplitudes


class LoadedMesh:
    """Tooth pairs as springs with the stiffness of ISO 6336, and a linear tip relief."""

    def __init__(self, rating: Rating, tip_relief_um: float) -> None:
        pair = rating.geometry
        self._ratio, self._relief = pair.contact_ratio, tip_relief_um
        self._single = rating.factors["single_stiffness_n_mm_um"].value
        self._load = rating.tangential_force_n / pair.face_width_mm
        count = _HELICAL_SLICES if pair.overlap_ratio else 1
        self._slices = ((np.arange(count) + 0.5) / count - 0.5) * pair.overlap_ratio

    def cycle(self) -> StaticMesh:
        """Stiffness and transmission error over one mesh cycle."""
        phases = (np.arange(_PHASES) + 0.5) / _PHASES
        deflections, stiffnesses = self._equilibrium(phases)
        return StaticMesh(phases, stiffnesses, deflections)

    def shares(self, positions: Floats) -> Floats:
        """The line load divided by (total load / face width), with one row for each slice."""
        stiffness, gap = self._springs(positions)
        if len(self._slices) == 1:
            deflections = self._equilibrium(positions)[0][None]
        else:
            cycle, phases = self.cycle(), np.add.outer(-self._slices, positions)
            deflections = np.interp(phases, cycle.phases, cycle.transmission_error_um, period=1)
        loads: Floats = stiffness * np.maximum(deflections - gap, 0) / self._load
        return loads

    def _springs(self, positions: Floats) -> tuple[Floats, Floats]:
        from_end = np.minimum(positions, self._ratio - positions)
        relieved = min(max(self._ratio - 1, 0.1), self._ratio / 2)
        gap = self._relief * np.maximum(1 - from_end / relieved, 0)
        return self._single * pair_stiffness(positions, self._ratio), gap

    def _equilibrium(self, phases: Floats) -> tuple[Floats, Floats]:
        """The deflection under the load, and the stiffness of the springs that are in contact."""
        first = np.add.outer(phases, self._slices) % 1
        positions = np.add.outer(first, np.arange(math.ceil(self._ratio))).reshape(len(phases), -1)
        stiffness, gap = self._springs(positions)
        stiffness /= len(self._slices)
        while True:
            total = stiffness.sum(axis=1)
            deflection = (self._load + (stiffness * gap).sum(axis=1)) / np.maximum(total, 1e-9)
            lifted = (gap > deflection[:, None]) & (stiffness > 0)
            if not lifted.any():
                return deflection, total
            stiffness[lifted] = 0
