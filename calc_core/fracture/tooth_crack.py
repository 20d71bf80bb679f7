"""A crack through the root of a tooth, over the whole face width."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from bench_config.common.arrays import Flags, Floats
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.fracture import Fracture
from bench_config.schema.gears import GearName
from calc_core.fe.meshing_tooth import MeshingTooth
from calc_core.fracture import growth
from calc_core.fracture.initiation import StrainLife
from calc_core.fracture.intensity import edge_intensity
from calc_core.gears.rating import rate

_MAX_DEPTH_RATIO = 0.7  # of the root thickness; the ligament then yields at any K
_STEPS = 600


@dataclass(frozen=True, eq=False)
class CrackLife:
    """The life of a root crack. A cycle is one engagement; a life is infinite if the crack stops.

    The arrays run from the initial to the critical length. `intensities` is K at the highest load,
    including the residual stress, and `steps` is the number of cycles between two lengths.
    """

    highest_stress_mpa: float
    fillet_stress_mpa: float
    thickness_mm: float
    strain_life: StrainLife
    basquin_cycles: float
    initiation_cycles: float
    endurance_range_mpa: float
    kitagawa_length_mm: float
    ends_by: Literal["toughness", "ligament"]
    lengths_mm: Floats
    intensities: Floats
    steps: Floats
    linear: Flags
    plane_strain: Flags

    @property
    def propagation_cycles(self) -> float:
        """The cycles from the initial to the critical length."""
        return float(self.steps.sum())

    @property
    def arrest_mm(self) -> float | None:
        """The length at which the crack stops, if it does."""
        stopped = np.isinf(self.steps)
        return float(self.lengths_mm[stopped.argmax()]) if stopped.any() else None

    @property
    def runs_from_mm(self) -> float | None:
        """The shortest crack that grows to fracture without stopping."""
        if np.isinf(self.steps[-1]):
            return None
        return float(self.lengths_mm[np.flatnonzero(np.isinf(self.steps)).max(initial=-1) + 1])

    @property
    def total_cycles(self) -> float:
        """Initiation plus growth. Arrest is ignored, as short cracks grow below the threshold."""
        grown = self.cycles_left(self.runs_from_mm * (1 + 1e-9)) if self.runs_from_mm else math.inf
        return self.initiation_cycles + grown

    def cycles_left(self, length_mm: float) -> float:
        """The cycles from a crack of this length to fracture."""
        logs = np.log(self.lengths_mm)
        ahead = np.clip((logs[1:] - math.log(length_mm)) / np.diff(logs), 0, 1)
        return float(self.steps[ahead > 0] @ ahead[ahead > 0])


def crack_life(bench: Bench, gear: GearName, stresses_mpa: Floats, counts: Floats) -> CrackLife:
    """The life under loads from zero to the given ISO 6336 root stresses, with their counts.

    The order of the loads is ignored, so an overload does not retard the crack.
    """
    constants, material = bench.fracture, bench.material(gear)
    tooth, shares = MeshingTooth(bench, gear), counts / counts.sum()
    depths, opening = tooth.section()
    local = tooth.fillet_stress(1.0).fe_root_stress_mpa / tooth.nominal_stress_mpa
    residual = _residual(constants, depths)
    endurance = local * rate(bench, 1.0, 1.0).gear(gear).root_curve.knee_stress_mpa
    kitagawa = growth.kitagawa_length_mm(constants.threshold_mpa_sqrt_m, endurance)
    first, last = constants.initial_length_mm or kitagawa, _MAX_DEPTH_RATIO * depths[-1]
    if first >= last:
        raise InputError(
            f"{bench.origin}: a crack would start at {first:.3g} mm, in a root that is "
            f"{depths[-1]:.3g} mm thick; give a smaller fracture.initial_length_mm"
        )

    def intensities(lengths: Floats) -> tuple[Floats, Floats, Floats]:
        """K for 1 MPa, K of the residual stress, and the total K at the highest load."""
        unit = edge_intensity(lengths, depths, opening / tooth.nominal_stress_mpa)
        residual_k = edge_intensity(lengths, depths, residual)
        return unit, residual_k, stresses_mpa.max() * unit + residual_k

    lengths = np.geomspace(first, last, _STEPS)
    reached = np.maximum.accumulate(intensities(lengths)[2])
    critical = float(np.interp(constants.toughness_mpa_sqrt_m, reached, lengths))
    lengths = np.geomspace(first, max(critical, first * (1 + 1e-6)), _STEPS)
    unit, residual_k, highest = intensities(lengths)
    ranges = growth.driving_range(stresses_mpa[:, None] * unit, residual_k, constants)
    law, width = StrainLife.of(material, constants), bench.gears.gear(gear).face_width_mm

    def by_miner(cycles: Callable[[float, float], float]) -> float:
        halves = (local * stresses_mpa / 2).tolist()
        lives = [cycles(half, half + constants.residual_stress_mpa) for half in halves]
        return float(1 / (shares / lives).sum())

    shorter_mm, strength = np.minimum(lengths, depths[-1] - lengths), material.proof_stress_mpa
    return CrackLife(
        highest_stress_mpa=float(stresses_mpa.max()),
        fillet_stress_mpa=local * float(stresses_mpa.max()),
        thickness_mm=float(depths[-1]),
        strain_life=law,
        basquin_cycles=by_miner(law.basquin_cycles),
        initiation_cycles=by_miner(law.coffin_manson_cycles),
        endurance_range_mpa=endurance,
        kitagawa_length_mm=kitagawa,
        ends_by="toughness" if reached[-1] >= constants.toughness_mpa_sqrt_m else "ligament",
        lengths_mm=lengths,
        intensities=highest,
        steps=growth.cycles_along(lengths, shares @ growth.growth_rate(ranges, constants)),
        linear=growth.is_linear(highest, strength, width, shorter_mm),
        plane_strain=growth.is_plane_strain(highest, strength, width),
    )


def tooth_ranges(
    bench: Bench, gear: GearName, stress_mpa: float
) -> tuple[Callable[[Floats], Floats], float]:
    """The effective ΔK as a function of the crack length, and the max. length for it."""
    tooth = MeshingTooth(bench, gear)
    depths, opening = tooth.section()
    applied = opening * stress_mpa / tooth.nominal_stress_mpa
    return partial(_ranges, bench.fracture, depths, applied), _MAX_DEPTH_RATIO * float(depths[-1])


def _ranges(constants: Fracture, depths_mm: Floats, stress: Floats, lengths_mm: Floats) -> Floats:
    applied = edge_intensity(lengths_mm, depths_mm, stress)
    residual = edge_intensity(lengths_mm, depths_mm, _residual(constants, depths_mm))
    return np.maximum(growth.driving_range(applied, residual, constants), 1e-9)


def _residual(constants: Fracture, depths_mm: Floats) -> Floats:
    fraction = np.maximum(1 - depths_mm / constants.residual_depth_mm, 0)
    return constants.residual_stress_mpa * fraction
