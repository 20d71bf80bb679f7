"""The stress in one tooth during an engagement, and the reading of a gauge on that tooth.

A position is the number of base pitches since the tooth came into contact. Its neighbours are
at that position plus and minus 1. A helical gear is replaced by its virtual spur gear, and the
stresses are scaled by the factors of the standard.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.notebook import TabularResult
from bench_config.schema.analysis import Reference
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.gears import GearName
from calc_core.arguments import errors_in
from calc_core.fe.elasticity import surface_modulus
from calc_core.fe.tooth_model import NEIGHBOURS, StressField, tooth_model
from calc_core.gears.rating import rate
from calc_core.gears.stiffness import contact_grid, load_share

if TYPE_CHECKING:
    import pandas as pd

Sharing = Callable[[Floats, float], Floats]
_UNMODELLED_FACTORS = ("root_helix_factor", "deep_tooth_factor")


@dataclass(frozen=True, eq=False, repr=False)
class FilletStress(TabularResult):
    """The stress along both fillets, with the load on the outer point of single contact.

    Positions are distances along the surface from the 30° tangent, positive towards the tip.
    """

    fe_root_stress_mpa: float
    fe_peak_position_mm: float
    fe_peak_tangent_deg: float
    fe_coast_side_stress_mpa: float
    position_mm: Floats
    loaded_side_mpa: Floats
    coast_side_mpa: Floats

    def peaks(self) -> dict[str, float]:
        """The four values that are single numbers."""
        return {key: value for key, value in vars(self).items() if key.startswith("fe_")}

    def to_frame(self) -> "pd.DataFrame":
        """The stress on the loaded side and on the coast side at each position."""
        import pandas as pd

        return pd.DataFrame({k: v for k, v in vars(self).items() if k not in self.peaks()})

    def _summary(self) -> str:
        return f"peak {self.fe_root_stress_mpa:.4g} MPa at {self.fe_peak_position_mm:.2f} mm"


class MeshingTooth:
    """One tooth in mesh. Results are for 1 N·m on the pinion, spread evenly over the face width."""

    def __init__(self, bench: Bench, name: GearName, sharing: Sharing = load_share) -> None:
        rating = rate(bench, 1.0, 1.0)
        pair, own, material = rating.geometry, rating.gear(name), bench.material(name)
        gear, state = pair.gear(name), bench.analysis.stress_state
        self.name, self.teeth, self.drives = name, gear.teeth, bench.gears.driver == name
        self.contact_ratio = max(pair.virtual_contact_ratio, 1.0)
        self.nominal_stress_mpa = own.nominal_root_stress_mpa
        poisson_ratio, base_radius = material.poisson_ratio, gear.tooth.base_radius_mm
        self.modulus_mpa = surface_modulus(material.elastic_modulus_mpa, poisson_ratio, state)
        self._sharing = sharing
        self._other_way_round: MeshingTooth | None = None
        self._outer_roll = math.sqrt(own.root_section.load_diameter_mm**2 / 4 - base_radius**2)
        self._lowest_roll = max(self._outer_roll - gear.tooth.base_pitch_mm, 0.0)
        with errors_in(f"{bench.origin}: gears.{name}"):
            self.model = tooth_model(gear.tooth, self._lowest_roll, poisson_ratio, state)

        scale = math.prod(rating.factors[key].value for key in _UNMODELLED_FACTORS)
        scale *= own.factors["rim_factor"].value
        load = rating.tangential_force_n / math.cos(pair.pressure_angle) / pair.root_width_mm(name)
        self._rated_load = load * scale * rating.factors["root_contact_ratio_factor"].value
        # For spur gears f_ε accounts for load sharing, which the engagement already includes.
        self._load = self._rated_load if pair.helix_angle else load * scale

    def other_way_round(self) -> "MeshingTooth":
        """The same tooth, with driving and driven gear exchanged."""
        if self._other_way_round is None:
            other = copy(self)
            other.drives, other._other_way_round = not self.drives, self
            self._other_way_round = other
        return self._other_way_round

    def share(self, positions: Floats) -> Floats:
        """The fraction of the load that the tooth pair carries at each position."""
        return self._sharing(positions, self.contact_ratio)

    def influence(self, ahead: int, positions: Floats, *, coast: bool) -> Floats:
        """The stress along the fillet with the whole load on the tooth `ahead` of this one."""
        travelled = np.clip(positions, 0, self.contact_ratio)
        pitches = travelled if self.drives else self.contact_ratio - travelled
        rolls = self._lowest_roll + pitches * self.model.tooth.base_pitch_mm
        # The driving gear rotates towards its loaded flank, and the driven gear away from it.
        return self._load * self.model.stress(ahead if self.drives else -ahead, rolls, coast=coast)

    def stress(self, positions: Floats, *, coast: bool = False) -> Floats:
        """The stress along the fillet (last axis) at each position, with load sharing."""
        contributions = [
            self.share(positions + n)[:, None] * self.influence(n, positions + n, coast=coast)
            for n in NEIGHBOURS
        ]
        return np.asarray(np.sum(contributions, axis=0))

    @cached_property
    def positions(self) -> Floats:
        """A fine grid over the engagement, with a point on each side of every change of contact."""
        return contact_grid(self.contact_ratio, -1, self.contact_ratio + 1, 730)

    @cached_property
    def peak_stress_mpa(self) -> float:
        """The max. tensile stress in the fillet during the engagement."""
        return float(self._in_fillet(_passage_mpa(self, False)).max())

    def fillet_stress(self, torque_nm: float) -> FilletStress:
        """The stress along the fillets for the load case of ISO 6336-3."""
        model, side = self.model, self.model.side
        loaded, coast = (
            model.stress(0, self._outer_roll, coast=each) * self._rated_load * torque_nm
            for each in (False, True)
        )
        tension, compression = self._in_fillet(loaded), self._in_fillet(coast)
        # The maximum is flat, so the centre of its top 2 % is steadier than its highest point.
        top = np.maximum(tension - 0.98 * tension.max(), 0)
        place = float(np.average(model.places_mm[: len(top)], weights=top))
        angle = side.tangent_angle_deg(place + side.tangent_30_mm)
        peaks = float(tension.max()), place, angle, float(compression.min())
        return FilletStress(*peaks, model.places_mm.copy(), loaded, coast)

    def field(self, torque_nm: float) -> StressField:
        """The stress field for the load case of ISO 6336-3."""
        return self.model.field(self._outer_roll, self._rated_load * torque_nm)

    def section(self) -> tuple[Floats, Floats]:
        """Depths below the peak in the fillet, and the crack opening stress in that load case."""
        peak_mm = self.fillet_stress(1.0).fe_peak_position_mm
        depths, stress = self.model.section(self._outer_roll, peak_mm)
        return depths, stress * self._rated_load

    def _in_fillet(self, stress: Floats) -> Floats:
        side = self.model.side
        return stress[..., self.model.places_mm <= side.fillet_end_mm - side.tangent_30_mm]


@lru_cache(maxsize=4)  # shared by the gauges of a tooth, and too large to keep with each result
def _passage_mpa(tooth: MeshingTooth, coast: bool) -> Floats:
    return tooth.stress(tooth.positions, coast=coast)


class GaugeModel:
    """The predicted reading of a gauge in µm/m for 1 N·m: the mean strain under its grid."""

    def __init__(
        self, tooth: MeshingTooth, place_mm: float, grid_length_mm: float, *, coast: bool
    ) -> None:
        self.tooth, self.place_mm, self.grid_length_mm = tooth, place_mm, grid_length_mm
        self.coast = coast
        low, high = self.reach_mm
        if low > high:
            raise InputError(f"a grid of {grid_length_mm:g} mm is longer than the whole fillet")
        if not low <= place_mm <= high:
            raise InputError(
                f"a grid of {grid_length_mm:g} mm at {place_mm:g} mm is not in the fillet; its "
                f"centre must lie from {low:.2f} to {high:.2f} mm"
            )
        places = tooth.model.places_mm
        grid = np.linspace(-0.5, 0.5, 64 + 1) * grid_length_mm + place_mm
        shapes = 1 - np.abs(places - (grid[1:, None] + grid[:-1, None]) / 2) / np.diff(places)[0]
        self._weights = np.maximum(shapes, 0).mean(axis=0) * 1e6 / tooth.modulus_mpa

    @property
    def reach_mm(self) -> tuple[float, float]:
        """The range of the gauge's centre in which the whole grid lies in the modelled fillet."""
        low, high = self.tooth.model.span_mm
        return low + self.grid_length_mm / 2, high - self.grid_length_mm / 2

    def moved(self, towards_tip_mm: float) -> "GaugeModel":
        """The same gauge, moved along the fillet."""
        place = self.place_mm + towards_tip_mm
        return GaugeModel(self.tooth, place, self.grid_length_mm, coast=self.coast)

    @cached_property
    def at_reversed_torque(self) -> "GaugeModel":
        """The same gauge at the same rotation: the other flank is loaded, the other gear drives."""
        tooth = self.tooth.other_way_round()
        return GaugeModel(tooth, self.place_mm, self.grid_length_mm, coast=not self.coast)

    def read(self, stress_mpa: Floats) -> Floats:
        """The reading for a stress along the fillet (last axis)."""
        reading: Floats = stress_mpa @ self._weights
        return reading

    def strain(self, positions: Floats) -> Floats:
        """The reading at each position."""
        return self.read(self.tooth.stress(positions, coast=self.coast))

    def influence(self, ahead: int, positions: Floats) -> Floats:
        """The reading with the whole load on the tooth `ahead` of the gauged one."""
        return self.read(self.tooth.influence(ahead, positions, coast=self.coast))

    @cached_property
    def passage_um_m(self) -> Floats:
        """The reading at each of the tooth's `positions`."""
        return self.read(_passage_mpa(self.tooth, self.coast))

    @cached_property
    def peak_um_m(self) -> float:
        """The peak reading under the tooth's own load. It is negative on the coast side."""
        strain = self.passage_um_m
        return float(strain.min() if self.coast else strain.max())

    def mpa_per_um_m(self, reference: Reference) -> float:
        """The factor from a reading to the stress under the gauge, at the peak, or by ISO 6336."""
        stresses = {
            "gauge": abs(self.peak_um_m) * self.tooth.modulus_mpa / 1e6,
            "local": self.tooth.peak_stress_mpa,
            "nominal": self.tooth.nominal_stress_mpa,
        }
        return stresses[reference] / self.peak_um_m


def gauge_models(bench: Bench) -> dict[str, GaugeModel]:
    """The model of each root gauge of a bench."""
    gauges = bench.sensors(RootGauge)
    teeth = {gear: MeshingTooth(bench, gear) for gear in {gauge.gear for gauge in gauges.values()}}
    models, errors = {}, []
    for name, gauge in gauges.items():
        coast = gauge.flank != bench.gears.working_flank
        try:
            models[name] = GaugeModel(
                teeth[gauge.gear], gauge.fillet_position_mm, gauge.grid_length_mm, coast=coast
            )
        except InputError as error:
            errors.append(f"{bench.origin}: channels.{name}.fillet_position_mm: {error}")
    if errors:
        raise InputError("\n".join(errors))
    return models
