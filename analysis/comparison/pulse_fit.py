"""A fit of the mean pulse that separates the strain in the metal from the measuring chain.

The chain is a low-pass filter, followed by the interpolation and averaging that form the mean
pulse. The factors of the components are linear, so they are solved for inside each iteration.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from analysis.comparison.low_pass import AnalogueFilter, Spectrum
from analysis.comparison.pulse_model import CYCLES_PER_PITCH, Ramp, pulse_model
from analysis.features.engagement_kernel import SHAPE_PITCHES
from analysis.features.load_steps import StepEngagements
from bench_config.common.arrays import Floats
from calc_core.fe.meshing_tooth import GaugeModel

_MEASURED = len(SHAPE_PITCHES)
_MIN_RAMP_PITCHES = 0.025
_HALF_WEIGHT_LEVEL = 0.15  # of the peak; the mesh rings in proportion to the load
_PRIOR = np.diag([1e-4, 0.02, *[0.005] * 12, 1e-4]) ** 2  # holds the factors that a filter blurs
# The parameters: shift, centre of the ramp, its relative length, curvature, log of the corner.
_LOWEST, _HIGHEST = np.array([-1, -0.2, 0, 0, -3]), np.array([1, 0.2, 1, 1, 3])
_STEPS = np.array([0.001, 0.003, 0.05, 0.1, 0.02])
_FIRST_CENTRES = (-0.12, -0.06, -0.02, 0.02, 0.06, 0.11)
_FIRST_SHIFTS = np.arange(-10, 11, 2)  # in points of the grid
_ROUGH_MISFIT = 4e-3
_MIN_EXTENSION_PITCHES = 0.08  # less hardly changes the reading in single contact


@dataclass(frozen=True, eq=False)
class PulseFit:
    """The fitted pulse in µm/m, at `positions` in pitches from the calculated start of contact.

    `metal` is the strain itself, and `filtered` the signal behind the filter. `on_path` is the
    strain if contact kept to the path of contact. The mean pulse belongs at `measured_positions`.
    `calculated` is the finite-element tooth with the fitted ramp, relative to its static peak.
    `misfit` is the weighted RMS of the residuals, divided by the peak.
    """

    low_pass: AnalogueFilter | None
    ramp: Ramp
    misfit: float
    parameters: Floats = field(repr=False)
    positions: Floats = field(repr=False)
    measured_positions: Floats = field(repr=False)
    metal: Floats = field(repr=False)
    filtered: Floats = field(repr=False)
    on_path: Floats = field(repr=False)
    calculated: Floats = field(repr=False)

    @property
    def extension(self) -> float:
        """The pitches of contact beyond each end of the path; 0 if they are too few to matter."""
        return self.ramp.extension if self.ramp.extension > _MIN_EXTENSION_PITCHES else 0.0

    @property
    def rough(self) -> bool:
        """Whether the pulse has much that the model lacks, usually the ringing of the mesh."""
        return self.misfit > _ROUGH_MISFIT

    @property
    def relative_ramp_length(self) -> float:
        """The length of the ramp, from 0 for the shortest to 1 for the longest that is allowed."""
        return float(self.parameters[2])


@dataclass(frozen=True, eq=False)
class _Solution:
    """The linear part of the fit at one set of parameters. `seen` has the weighted components."""

    parameters: Floats
    factors: Floats
    spectrum: Spectrum
    chain: Spectrum
    seen: Floats
    residuals: Floats


class PulseFitter:
    """Fits one mean pulse. `slack` is how far a ramp may reach to both sides of the path's end."""

    def __init__(
        self,
        model: GaugeModel,
        measured: StepEngagements,
        mesh_hz: float,
        rate_hz: float,
        slack: float,
    ) -> None:
        self.mesh_hz, self._model, self._slack = mesh_hz, pulse_model(model), slack
        self._peak = float(measured.shape_um_m.max())
        shape = measured.shape_um_m / self._peak
        self._weights = 1 / (1 + np.abs(shape) / _HALF_WEIGHT_LEVEL)
        self._target = self._weights * shape
        jitter = _jitter(measured, mesh_hz / rate_hz)
        interpolation = np.sinc(CYCLES_PER_PITCH * mesh_hz / rate_hz) ** 2
        self._averaging = interpolation * np.exp(-2 * (math.pi * jitter * CYCLES_PER_PITCH) ** 2)

    def fit(self, low_pass: AnalogueFilter | None, *, free_corner: bool = False) -> PulseFit:
        """The best fit with this filter. With `free_corner`, its corner is only the first guess."""
        start = np.array([*self._first_guess(low_pass), 0.0][: 4 + free_corner])
        latest = self._solve(start, low_pass)

        def solution(x: Floats) -> _Solution:
            nonlocal latest
            if (x != latest.parameters).any():
                latest = self._solve(x.copy(), low_pass)
            return latest

        def residuals(x: Floats) -> Floats:
            return solution(x).residuals

        def jacobian(x: Floats) -> Floats:
            return _without(solution(x).seen, self._derivatives(solution(x), low_pass)).T

        best = optimize.least_squares(
            residuals,
            start,
            jacobian,
            bounds=(_LOWEST[: len(start)], _HIGHEST[: len(start)]),
            x_scale=_STEPS[: len(start)],
            ftol=0.04,
            gtol=None,
            max_nfev=15,
        )
        return self._result(solution(best.x), low_pass)

    def explained_by(self, fit: PulseFit, responses: Spectrum) -> Floats:
        """The share of the squared residuals that has the shape of each further filter's effect."""
        at = self._solve(fit.parameters[:4], fit.low_pass)
        free = np.vstack([at.seen, self._derivatives(at, fit.low_pass)])
        effects = self._weighted(at.spectrum * at.chain * (1 - responses))
        effects = _without(free, effects)
        products = np.maximum(effects @ at.residuals, 0)
        shares: Floats = products**2 / ((effects**2).sum(axis=1) * (at.residuals**2).sum() + 1e-30)
        return shares

    def _first_guess(self, low_pass: AnalogueFilter | None) -> Floats:
        """The best shift and ramp on a coarse grid, because each edge gives a local minimum."""
        guesses = np.array([[self._model.centroid, centre, 0.35, 0.5] for centre in _FIRST_CENTRES])
        spectra = np.fft.rfft([self._model.components(self._ramp(x)) for x in guesses])
        pulses = np.fft.irfft(spectra * self._chain(guesses[0], low_pass))
        padding = (0, pulses.shape[-1] - _MEASURED)
        weights, target = (np.pad(each, padding) for each in (self._weights, self._target))
        points = (np.arange(len(weights)) - _FIRST_SHIFTS[:, None]) % len(weights)
        rows, columns = np.triu_indices(len(_PRIOR))
        products = np.empty((len(guesses), len(points), *_PRIOR.shape))
        for of_guess, pulse in zip(products, pulses, strict=True):
            sums = weights[points] ** 2 @ (pulse[rows] * pulse[columns]).T
            of_guess[:, rows, columns] = of_guess[:, columns, rows] = sums
        moments = (weights * target)[points] @ pulses.transpose(0, 2, 1)
        explained = (np.linalg.solve(products + _PRIOR, moments[..., None])[..., 0] * moments).sum(
            -1
        )
        guess, shift = np.unravel_index(explained.argmax(), explained.shape)
        spacing = SHAPE_PITCHES[1] - SHAPE_PITCHES[0]
        return np.asarray(guesses[guess] + [_FIRST_SHIFTS[shift] * spacing, 0, 0, 0])

    def _ramp(self, x: Floats) -> Ramp:
        """A long ramp lies outside the path, from bending, or inside it, from a tip relief."""
        centre, relative_length, curvature = x[1:4].tolist()
        length = _MIN_RAMP_PITCHES + relative_length * (self._slack + 2 * abs(centre))
        return Ramp(centre, length, curvature)

    def _response(self, low_pass: AnalogueFilter | None) -> Spectrum | float:
        return low_pass.response(CYCLES_PER_PITCH * self.mesh_hz) if low_pass else 1.0

    def _chain(self, x: Floats, low_pass: AnalogueFilter | None) -> Spectrum:
        shifted = self._averaging * np.exp(2j * math.pi * x[0] * CYCLES_PER_PITCH)
        return np.asarray(shifted * self._response(_tuned(low_pass, x)))

    def _weighted(self, spectra: Spectrum) -> Floats:
        return np.asarray(np.fft.irfft(spectra)[:, :_MEASURED] * self._weights)

    def _solve(self, x: Floats, low_pass: AnalogueFilter | None) -> _Solution:
        spectra, chain = (
            np.fft.rfft(self._model.components(self._ramp(x))),
            self._chain(x, low_pass),
        )
        seen = self._weighted(spectra * chain)
        factors = np.linalg.solve(seen @ seen.T + _PRIOR, seen @ self._target)
        return _Solution(x, factors, factors @ spectra, chain, seen, factors @ seen - self._target)

    def _derivatives(self, at: _Solution, low_pass: AnalogueFilter | None) -> Floats:
        """Of the weighted pulse by each parameter, at constant factors."""
        steps = _STEPS[: len(at.parameters)]
        moved = at.parameters + np.diag(steps)
        ramped = [at.factors @ self._model.components(self._ramp(x)) for x in moved[1:4]]
        shifted, *tuned = (at.spectrum * self._chain(x, low_pass) for x in moved[::4])
        spectra = np.array([shifted, *np.fft.rfft(ramped) * at.chain, *tuned])
        return np.asarray(self._weighted(spectra - at.spectrum * at.chain) / steps[:, None])

    def _result(self, at: _Solution, first_guess: AnalogueFilter | None) -> PulseFit:
        ramp, low_pass = self._ramp(at.parameters), _tuned(first_guess, at.parameters)
        inside = Ramp(min(ramp.centre, 0.0), _MIN_RAMP_PITCHES, ramp.curvature)
        return PulseFit(
            low_pass=low_pass,
            ramp=ramp,
            misfit=float(np.sqrt(np.mean(at.residuals**2))),
            parameters=at.parameters,
            positions=self._model.positions,
            measured_positions=self._model.positions[:_MEASURED] + at.parameters[0],
            metal=self._peak * np.fft.irfft(at.spectrum),
            filtered=self._peak * np.fft.irfft(at.spectrum * self._response(low_pass)),
            on_path=self._peak * at.factors @ self._model.components(inside),
            calculated=self._model.calculated(ramp),
        )


def _tuned(low_pass: AnalogueFilter | None, x: Floats) -> AnalogueFilter | None:
    """The filter with the corner that the parameters give, if they include one."""
    if low_pass and len(x) > 4:
        return replace(low_pass, corner_hz=low_pass.corner_hz * math.exp(x[4]))
    return low_pass


def _without(rows: Floats, others: Floats) -> Floats:
    """What remains of each of the `others` after the best sum of `rows` is subtracted."""
    products = rows @ rows.T + 1e-6 * np.eye(len(rows))
    return np.asarray(others - np.linalg.solve(products, rows @ others.T).T @ rows)


def _jitter(measured: StepEngagements, sample_pitches: float) -> float:
    """The standard deviation of the place of an edge in the pulses that were averaged."""
    slopes = np.abs(np.gradient(measured.shape_um_m, SHAPE_PITCHES))
    edge, scatter = int(slopes.argmax()), measured.shape_scatter_um_m
    if slopes[edge] < 1e-6 * measured.peak_um_m:
        return 0.0
    of_the_level = measured.peak_scatter_um_m * measured.shape_um_m[edge] / measured.peak_um_m
    variance = (scatter[edge] ** 2 - of_the_level**2 - np.median(scatter) ** 2) / slopes[edge] ** 2
    return math.sqrt(max(variance - (0.2 * sample_pitches) ** 2, 0.0))
