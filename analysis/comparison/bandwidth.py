"""Recognising a low-pass filter in the mean pulse, and what filter and sampling do to the peak."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.comparison.low_pass import AnalogueFilter, Spectrum
from analysis.comparison.pulse_fit import PulseFit, PulseFitter
from analysis.comparison.pulse_model import CYCLES_PER_PITCH
from bench_config.common.arrays import Floats
from bench_config.schema.channels import FilterType

# The filters that are tried first, and for each the orders that are tried if it fits best.
_FILTERS: dict[tuple[FilterType, int], tuple[int, ...]] = {
    ("butterworth", 1): (),
    ("butterworth", 2): (3,),
    ("butterworth", 4): (3, 5),
    ("butterworth", 7): (5, 6, 8),
    ("bessel", 4): (2, 8),
}
_CORNERS = np.geomspace(0.7, 12, 14)  # in mesh frequencies, as are the two limits below
# Above this corner, a filter that does not ring looks like teeth that take up their load softly.
_MAX_SMOOTH_CORNER, _MAX_RINGING_CORNER = 9.0, 16.0
_MIN_EXPLAINED, _SOFT_RAMP = 0.12, 0.7
_MAX_MISFIT_RATIO, _MAX_MISFIT_RATIO_TO_STATED, _MIN_IMPROVEMENT = 0.78, 0.5, 4e-4
_PHASES, _LOCKED_SAMPLES = 12, 0.05
# The fit knows neither the true sharpness of the peak nor the mesh ringing, if a filter or coarse
# sampling hides them.
_MARGIN, _HIDDEN_PEAK_AT_MESH_FREQUENCY = 1.5, 0.1
_FINE_SAMPLE_PITCHES, _HIDDEN_PEAK_PER_PITCH = 0.055, 0.5


@dataclass(frozen=True)
class PeakError:
    """Relative errors of the mean peak, negative if it is too low.

    `of_cycle` is the error of √(peak · range), on which the damage depends; a filter that rings
    enlarges the range. `bound` is the largest plausible magnitude of both. `by_phase` is by how
    much the peaks may differ with the phase of the samples.
    """

    from_filter: float
    from_sampling: float
    of_cycle: float
    bound: float
    by_phase: float

    @property
    def total(self) -> float:
        """The error from filter and sampling together."""
        return (1 + self.from_filter) * (1 + self.from_sampling) - 1


def peak_error(fit: PulseFit, mesh_hz: float, rate_hz: float, teeth: int) -> PeakError:
    """The errors that the fitted pulse suffers on a gear with this number of teeth."""
    peak, filtered_peak = float(fit.metal.max()), max(float(fit.filtered.max()), 0.0)
    from_filter, sample_pitches = filtered_peak / peak - 1, mesh_hz / rate_hz
    of_cycle = math.sqrt((1 + from_filter) * np.ptp(fit.filtered) / np.ptp(fit.metal)) - 1
    losses = 1 - _highest_samples(fit, sample_pitches)
    loss = float(losses.mean())
    # With a whole number of samples in a revolution, every pulse is sampled at the same phase.
    locked = abs(math.remainder(teeth / sample_pitches, 1)) < _LOCKED_SAMPLES
    hidden = _HIDDEN_PEAK_PER_PITCH * max(sample_pitches - _FINE_SAMPLE_PITCHES, 0)
    worst_loss = hidden + (float(losses.max()) if locked else _MARGIN * loss)
    bound = max(worst_loss - min(from_filter, of_cycle), from_filter, of_cycle)
    if fit.low_pass:
        bound += (_MARGIN - 1) * max(abs(from_filter), abs(of_cycle))
        bound += _HIDDEN_PEAK_AT_MESH_FREQUENCY * mesh_hz / fit.low_pass.corner_hz
    of_cycle, by_phase = (1 + of_cycle) * (1 - loss) - 1, float(losses.max()) + 2 * hidden
    return PeakError(from_filter, -loss, of_cycle, min(bound, 0.99), by_phase)


def _highest_samples(fit: PulseFit, sample_pitches: float) -> Floats:
    """The highest sample divided by the peak, for each phase of the sampling."""
    peak_is_unknown = fit.rough or sample_pitches > _FINE_SAMPLE_PITCHES
    pulse = fit.calculated if peak_is_unknown and not fit.low_pass else fit.filtered
    top = fit.positions[pulse.argmax()]
    count = min(math.ceil(1 / sample_pitches), 20)
    offsets = np.add.outer(np.arange(_PHASES) / _PHASES, np.arange(-count, count + 1))
    samples = np.interp(top + offsets * sample_pitches, fit.positions, pulse)
    return np.asarray(samples.max(axis=1) / pulse.max())


def filter_in_pulses(
    unfiltered: Sequence[tuple[PulseFitter, PulseFit]], stated: AnalogueFilter | None
) -> AnalogueFilter | None:
    """The stated filter, unless another one or none explains a gauge's pulses much better.

    The search uses the step whose fit without a filter shows the most signs of one.
    """
    if not unfiltered:
        return stated
    screened = [(_signs_of_filters(*pair), *pair) for pair in unfiltered]
    shares, fitter, best = max(screened, key=lambda entry: entry[0].max())
    if shares.max() > _MIN_EXPLAINED or (shares.any() and best.relative_ramp_length > _SOFT_RAMP):
        best = _best_filter(fitter, best, _CORNERS[shares.argmax(axis=1)] * fitter.mesh_hz) or best
    if stated and not _improves(best, fitter.fit(stated), _MAX_MISFIT_RATIO_TO_STATED):
        return stated
    return best.low_pass


def _signs_of_filters(fitter: PulseFitter, plain: PulseFit) -> Floats:
    """The share of the misfit that each filter (row) at each corner (column) could explain."""
    if plain.misfit < _MIN_IMPROVEMENT:
        return np.zeros((len(_FILTERS), len(_CORNERS)))
    return fitter.explained_by(plain, _responses()).reshape(len(_FILTERS), -1)


def _best_filter(fitter: PulseFitter, plain: PulseFit, corners_hz: Floats) -> PulseFit | None:
    fits = {
        (kind, order): fitter.fit(AnalogueFilter(corner_hz, order, kind), free_corner=True)
        for (kind, order), corner_hz in zip(_FILTERS, corners_hz.tolist(), strict=True)
    }
    (kind, order), best = min(fits.items(), key=lambda entry: entry[1].misfit)
    # A filter can imitate some of the mesh ringing.
    max_ratio = _MAX_MISFIT_RATIO ** (2 if best.rough else 1)
    if not (best.low_pass and _improves(best, plain, max_ratio)):
        return None
    others = [AnalogueFilter(best.low_pass.corner_hz, each, kind) for each in _FILTERS[kind, order]]
    refined = [best, *(fitter.fit(other, free_corner=True) for other in others)]
    best = min(refined, key=lambda fit: fit.misfit)
    rings = kind == "butterworth" and order > 2
    limit_hz = (_MAX_RINGING_CORNER if rings else _MAX_SMOOTH_CORNER) * fitter.mesh_hz
    return best if best.low_pass and best.low_pass.corner_hz < limit_hz else None


def _improves(fit: PulseFit, other: PulseFit, max_ratio: float) -> bool:
    removed = other.misfit**2 - fit.misfit**2
    return fit.misfit < max_ratio * other.misfit and removed > _MIN_IMPROVEMENT**2


@cache
def _responses() -> Spectrum:
    filters = [
        AnalogueFilter(corner, order, kind) for kind, order in _FILTERS for corner in _CORNERS
    ]
    return np.array([each.response(CYCLES_PER_PITCH) for each in filters])
