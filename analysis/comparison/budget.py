"""The uncertainty of a reading ratio, according to the GUM.

A tolerance of ± a is taken as a rectangular distribution, so its standard uncertainty is a / √3.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.comparison.pulse_fit import PulseFit
from analysis.comparison.shape import AlignedShape, mean_in_single_contact, plateau_um_m
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating

COVERAGE = 2.0
_MODEL_TOLERANCE, _COAST_MODEL_TOLERANCE, _HELICAL_MODEL_TOLERANCE = 0.015, 0.04, 0.25
_RINGING_AMPLITUDE = 0.3
_MIN_STATE_ERROR = 0.25
_CORRECTION_TOLERANCE, _SHARING_TOLERANCE, _NO_SINGLE_CONTACT_TOLERANCE = 0.5, 0.03, 0.3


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
    smoothing: float

    @property
    def expanded(self) -> float:
        """The expanded uncertainty of the reading ratio, for about 95 % coverage."""
        return COVERAGE * math.hypot(*vars(self).values())

    @property
    def gauge_specific(self) -> float:
        """The standard uncertainty that does not cancel between two gauges of one gear."""
        return math.hypot(self.gauge_factor, self.position, self.sampling, self.smoothing)

    @property
    def step_specific(self) -> float:
        """The standard uncertainty that changes from step to step."""
        return math.hypot(self.sampling, self.ringing, self.smoothing)


def reading_budget(
    bench: Bench,
    gauge: RootGauge,
    model: GaugeModel,
    rating: Rating,
    sample_pitches: float,
    signal_error: float,
    smoothing: float,
) -> UncertaintyBudget:
    """The budget of one gauge at one step; `signal_error` is that of the mean engagement."""
    given, gear, plateau = bench.analysis.tolerances, rating.gear(gauge.gear), plateau_um_m(model)
    places = np.clip(model.place_mm + np.array([-1, 1]) * given.position_mm, *model.reach_mm)
    moved = max(abs(plateau_um_m(model.moved(p - model.place_mm)) / plateau - 1) for p in places)
    # Plane strain changes to plane stress within about half a tooth thickness of each end.
    width = rating.geometry.gear(gauge.gear).face_width_mm
    from_end = (width / 2 - abs(gauge.face_position_mm)) / (gear.root_section.chord_mm / 2)
    near_end = math.exp(-from_end)
    state_error = near_end if bench.analysis.stress_state == "plane_strain" else 1 - near_end
    nu = bench.material(gauge.gear).poisson_ratio
    face_excess = rating.factors["root_face_load_factor"].value - 1
    partial = rating.factors["flank_face_load_factor"].value > 2  # the face may be partly unloaded
    face_load = abs(face_excess * 2 * gauge.face_position_mm / width)
    simple = not rating.geometry.helix_angle and rating.contact_ratio < 2
    spur = _COAST_MODEL_TOLERANCE if model.coast else _MODEL_TOLERANCE
    sqrt_3 = math.sqrt(3)
    return UncertaintyBudget(
        gauge_factor=given.gauge_factor / sqrt_3,
        position=moved / sqrt_3,
        modulus=given.modulus / sqrt_3,
        stress_state=nu**2 / (1 - nu**2) * max(state_error, _MIN_STATE_ERROR) / sqrt_3,
        torque=given.torque / sqrt_3,
        sampling=math.hypot(_sampling(model, sample_pitches, plateau) / sqrt_3, signal_error),
        ringing=_ringing(model, rating) / sqrt_3,
        model=(spur if simple else _HELICAL_MODEL_TOLERANCE) / sqrt_3,
        face_load=(1.0 if partial else face_load) / sqrt_3,
        smoothing=smoothing,
    )


def smoothing_uncertainty(
    shape: AlignedShape, model: GaugeModel, fit: PulseFit, filter_doubt: float
) -> float:
    """The standard uncertainty from allowing for a filter and for contact beyond the path.

    `filter_doubt` is the error that an estimated filter may cause, and 0 for a stated one.
    """
    if not (fit.low_pass or fit.extension):
        return 0.0
    recorded = mean_in_single_contact(shape.positions, shape.strain_um_m, model)
    correction = abs(shape.plateau_um_m(model) / recorded - 1) if recorded > 0 else 1.0
    # Where little single contact is left, the pulse hardly shows how the pairs share the load.
    shared = 2 * fit.extension / (1 - model.tooth.contact_ratio % 1)
    lost = _SHARING_TOLERANCE * shared**2 if shared < 1.1 else _NO_SINGLE_CONTACT_TOLERANCE
    return math.hypot(_CORRECTION_TOLERANCE * correction, lost, filter_doubt) / math.sqrt(3)


def _sampling(model: GaugeModel, sample_pitches: float, plateau: float) -> float:
    """Twice the error of linear interpolation between samples, plus the aliased ringing."""
    offsets = np.linspace(-1, 1, 11)[1:-1]
    means = [plateau_um_m(model, round(offset * sample_pitches, 3)) for offset in offsets]
    cut_off = 2 * abs(float(np.average(means, weights=1 - np.abs(offsets))) / plateau - 1)
    single_pitches = 1 - model.tooth.contact_ratio % 1
    return cut_off + _RINGING_AMPLITUDE * min(sample_pitches / single_pitches, 1) ** 2


def _ringing(model: GaugeModel, rating: Rating) -> float:
    """The fraction of the mesh ringing that remains in a Hann mean over single contact."""
    single, mesh = (rating.factors[f"{k}_stiffness_n_mm_um"].value for k in ("single", "mesh"))
    period_pitches = rating.resonance_ratio * math.sqrt(mesh / single)
    periods = (1 - model.tooth.contact_ratio % 1) / period_pitches
    if periods < 1:  # nothing averages out, and the teeth may lose contact
        return 1.0
    return _RINGING_AMPLITUDE / max(math.pi * periods * (periods**2 - 1), 1.0)
