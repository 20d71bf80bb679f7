"""The strain that a root gauge sees while its tooth and both neighbours pass through the mesh."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from simulators.physics.beam.involute import InvoluteGear, InvolutePair

NEIGHBOUR_SHARE = 0.04  # of the neighbour's fillet stress, which reaches across the tooth gap
_FAR_NEIGHBOUR = 0.15  # the neighbour behind the tooth, relative to the one across the gap
_STIFFNESS_AT_ENDS = 0.7  # relative to the middle of the path
_LOAD_TRANSFER_PITCHES = 0.07
_PEAK_WIDTH_MODULES = 0.6  # along the fillet, the stress falls to 1/e within this distance


def fillet_stress_mpa(gear: InvoluteGear, rolls_mm: Floats, *, loaded_side: bool) -> Floats:
    """Return the stress at the 30° tangent for a normal force of 1 N per mm of face width.

    The formula is Aida and Terauchi's: σ = (1 + 0.08 s/ρ) (0.66 σb + 0.4 √(σb² + 36 τ²) + 1.15 σc).
    σb and τ come from the force across the tooth, and σc from the force along it.
    """
    section, half_angle = gear.root_section(), gear.half_angle(rolls_mm)
    s, radius = section.thickness_mm, np.hypot(gear.base_radius_mm, rolls_mm)
    force_angle = np.arctan(rolls_mm / gear.base_radius_mm) - half_angle
    across, along = np.cos(force_angle), np.sin(force_angle)
    bending = 6 * across * (radius * np.cos(half_angle) - section.height_mm) / s**2
    off_centre = 6 * along * radius * np.sin(half_angle) / s**2
    tension = 0.66 * bending + 0.4 * np.hypot(bending, 6 * across / s) - 1.15 * off_centre
    stress: Floats = (tension if loaded_side else -tension) - 1.15 * along / s
    return (1 + 0.08 * s / section.fillet_radius_mm) * stress


def pair_stiffness(positions: Floats, contact_ratio: float, extension: float = 0.0) -> Floats:
    """Return the stiffness of one tooth pair, relative to that in the middle of the path.

    Bent teeth touch up to `extension` pitches beyond each end of the path. The gap that they
    must close there grows with the square of the distance.
    """
    from_middle = np.minimum(np.abs(2 * positions / contact_ratio - 1), 1)
    inside = np.minimum(positions, contact_ratio - positions) + extension
    transfer = max(min(_LOAD_TRANSFER_PITCHES, (contact_ratio - 1) / 2), extension, 1e-9)
    gap = np.clip(1 - inside / transfer, 0, 1) ** 2
    stiffness: Floats = (1 - (1 - _STIFFNESS_AT_ENDS) * from_middle**2) * (1 - gap)
    return stiffness


def load_share(positions: Floats, contact_ratio: float, extension: float = 0.0) -> Floats:
    """Return the fraction of the load that one pair carries, among springs side by side."""
    reach = math.ceil(contact_ratio + 2 * extension)
    pairs = positions + np.arange(-reach, reach + 1)[:, None]
    stiffness = pair_stiffness(pairs, contact_ratio, extension)
    share: Floats = stiffness[reach] / np.maximum(stiffness.sum(axis=0), 1e-12)
    return share


@dataclass(frozen=True)
class BeamGauge:
    """The reading of one gauge in µm/m, for 1 N·m on the pinion."""

    bench: Bench
    gauge: RootGauge
    position_error_mm: float = 0.0
    neighbour_share: float = NEIGHBOUR_SHARE

    def strain(
        self, positions: Floats, extension: float = 0.0, *, reversed_torque: bool = False
    ) -> Floats:
        """Return the reading at each position, with static load sharing.

        Reversed torque gives the mirror image in time of what the opposite fillet saw before.
        """
        pair = InvolutePair(self.bench.gears)
        if reversed_torque:
            positions = 2 * pair.centre_position(self.gauge.gear) - positions
        strain = np.zeros(len(positions))
        for ahead in (-1, 0, 1):
            share = load_share(positions + ahead, max(pair.contact_ratio, 1.0), extension)
            strain += share * self.influence(ahead, positions + ahead, opposite=reversed_torque)
        return strain

    def influence(self, ahead: int, positions: Floats, *, opposite: bool = False) -> Floats:
        """Return the reading with the whole load on the tooth `ahead` of the gauged one.

        With `opposite`, the gauge is in the same place of the tooth's other fillet.
        """
        gears, name = self.bench.gears, self.gauge.gear
        pair, weight = InvolutePair(gears), 1.0
        loaded_side = (self.gauge.flank == gears.working_flank) != opposite
        if ahead:
            # The loaded flank of a driving tooth faces the tooth ahead.
            faces_loaded_flank = (ahead > 0) == (name == gears.driver)
            across_gap = faces_loaded_flank == loaded_side
            weight = self.neighbour_share * (1 if across_gap else _FAR_NEIGHBOUR)
            loaded_side = not faces_loaded_flank
        rolls = pair.rolls_mm(name, positions)
        stress = fillet_stress_mpa(pair.gears[name], rolls, loaded_side=loaded_side)
        normal_load = pair.load_n_mm / math.cos(math.radians(gears.pressure_angle_deg))
        return weight * self._um_m_per_mpa() * normal_load * stress

    def _um_m_per_mpa(self) -> float:
        """Return the mean strain under the grid for 1 MPa at the 30° tangent, in plane strain."""
        material, gauge = self.bench.material(self.gauge.gear), self.gauge
        grid = np.linspace(-0.5, 0.5, 21) * gauge.grid_length_mm
        places = grid + gauge.fillet_position_mm + self.position_error_mm
        width = _PEAK_WIDTH_MODULES * self.bench.gears.normal_module_mm
        under_grid = float(np.exp(-((places / width) ** 2)).mean())
        return 1e6 * under_grid * (1 - material.poisson_ratio**2) / material.elastic_modulus_mpa
