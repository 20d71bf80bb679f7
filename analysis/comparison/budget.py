"""The uncertainty of a reading ratio, after the GUM.

A tolerance of ± a is taken as evenly spread, so its standard uncertainty is a / √3.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.comparison.shape import plateau_um_m
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating

COVERAGE = 2.0
_MODEL_TOLERANCE, _HELICAL_MODEL_TOLERANCE = 0.015, 0.25
_RINGING_AMPLITUDE = 0.3
_LEAST_STATE_DOUBT = 0.25


@dataclass(frozen=True)
class UncertaintyBudget:
    """Relative standard uncertainties."""

    gauge_factor: float
    position: float
    modulus: float
    stress_state: float
    torque: float
    sampling: float
    ringing: float
    model: float
    face_load: float

    @property
    def expanded(self) -> float:
        """Of the reading ratio, for about 95 % coverage."""
        return COVERAGE * math.hypot(*vars(self).values())

    @property
    def own(self) -> float:
        """The standard uncertainty that does not cancel between two gauges of one gear."""
        return math.hypot(self.gauge_factor, self.position, self.sampling)

    @property
    def of_step(self) -> float:
        """The standard uncertainty that changes from step to step."""
        return math.hypot(self.sampling, self.ringing)


def reading_budget(
    bench: Bench,
    gauge: RootGauge,
    model: GaugeModel,
    rating: Rating,
    sample_pitches: float,
    signal_error: float,
) -> UncertaintyBudget:
    """The budget of one gauge at one step; `signal_error` is that of the mean engagement."""
    given, gear, plateau = bench.analysis.tolerances, rating.gear(gauge.gear), plateau_um_m(model)
    places = np.clip(model.place_mm + np.array([-1, 1]) * given.position_mm, *model.reach_mm)
    moved = max(abs(plateau_um_m(model.moved(p - model.place_mm)) / plateau - 1) for p in places)
    # Plane strain gives way to plane stress within about half a tooth's thickness of each end.
    width = rating.geometry.gear(gauge.gear).face_width_mm
    from_end = (width / 2 - abs(gauge.face_position_mm)) / (gear.root_section.chord_mm / 2)
    near_end = math.exp(-from_end)
    doubt = near_end if bench.analysis.stress_state == "plane_strain" else 1 - near_end
    nu = bench.material(gauge.gear).poisson_ratio
    uneven = rating.factors["root_face_load_factor"].value - 1
    in_part = rating.factors["flank_face_load_factor"].value > 2  # a part of the face may be idle
    simple = not rating.geometry.helix_angle and rating.contact_ratio < 2
    even = math.sqrt(3)
    return UncertaintyBudget(
        gauge_factor=given.gauge_factor / even,
        position=moved / even,
        modulus=given.modulus / even,
        stress_state=nu**2 / (1 - nu**2) * max(doubt, _LEAST_STATE_DOUBT) / even,
        torque=given.torque / even,
        sampling=math.hypot(_blur(model, sample_pitches, plateau) / even, signal_error),
        ringing=_ringing(model, rating) / even,
        model=(_MODEL_TOLERANCE if simple else _HELICAL_MODEL_TOLERANCE) / even,
        face_load=(1.0 if in_part else abs(uneven * 2 * gauge.face_position_mm / width)) / even,
    )


def _blur(model: GaugeModel, sample_pitches: float, plateau: float) -> float:
    """Twice what straight lines between samples cut off, and the ringing that they alias."""
    offsets = np.linspace(-1, 1, 11)[1:-1]
    means = [plateau_um_m(model, round(offset * sample_pitches, 3)) for offset in offsets]
    cut_off = 2 * abs(float(np.average(means, weights=1 - np.abs(offsets))) / plateau - 1)
    window = 1 - model.tooth.contact_ratio % 1
    return cut_off + _RINGING_AMPLITUDE * min(sample_pitches / window, 1) ** 2


def _ringing(model: GaugeModel, rating: Rating) -> float:
    """The part of the mesh's ringing that a Hann mean over single contact lets through."""
    single, mesh = (rating.factors[f"{k}_stiffness_n_mm_um"].value for k in ("single", "mesh"))
    period_pitches = rating.resonance_ratio * math.sqrt(mesh / single)
    periods = (1 - model.tooth.contact_ratio % 1) / period_pitches
    if periods < 1:  # nothing averages out, and the teeth may lose contact
        return 1.0
    return _RINGING_AMPLITUDE / max(math.pi * periods * (periods**2 - 1), 1.0)
